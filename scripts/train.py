"""Train with choices of your own: beatimg gives the data and the network, and you the loop.

python scripts/train.py [RECIPE] [--budget smoke] [--steps 300]
"""

import argparse

import numpy as np
import torch
from sklearn.metrics import classification_report
from torch.utils.data import DataLoader
from torchvision.transforms import v2

import beatimg


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipe", nargs="?", default="demo", help="gives the data and the split")
    parser.add_argument("--budget")
    parser.add_argument("--steps", type=int, default=300)
    options = parser.parse_args()
    torch.manual_seed(0)

    data = beatimg.load_dataset(options.recipe, budget=options.budget)
    data.train.transform = v2.RandomErasing(p=0.25, scale=(0.01, 0.05))
    classes, sampler = data.train.classes, data.train.sampler(32 * options.steps)
    shape = data.train[0][0].shape
    model = beatimg.create_model("densenet-compact", len(classes), input_shape=shape, dropout=0.3)
    optimizer = torch.optim.AdamW(model.parameters(), lr=1e-3)

    for images, labels in DataLoader(data.train, batch_size=32, sampler=sampler):
        loss = torch.nn.functional.cross_entropy(model(images), labels, label_smoothing=0.05)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()

    model.eval()
    with torch.no_grad():
        logits = torch.cat([model(images) for images, _ in DataLoader(data.test, batch_size=128)])
    names = np.array(classes)
    print(f"Test scores on the data of the recipe {options.recipe}:")
    print(classification_report(names[data.test.targets], names[logits.argmax(1)], zero_division=0))


if __name__ == "__main__":
    main()
