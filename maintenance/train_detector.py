"""Train the bundled detector on the training patients of the recipe `pretrained`.

python maintenance/train_detector.py beatimg/detection/detector.safetensors --start EARLIER
"""

import argparse
from pathlib import Path

import numpy as np
import safetensors.torch

from beatimg.datasets.artefacts import collect_artefacts
from beatimg.datasets.detector_windows import DetectorWindows
from beatimg.datasets.samplers import mixed_weights
from beatimg.datasets.synthetic import with_synthetic_findings
from beatimg.experiments.data import load_beats
from beatimg.experiments.folds import real_training_beats, split_beats
from beatimg.files import write_bytes
from beatimg.recipes.resolve import completed, resolve
from beatimg.segments.table import SYNTHETIC, WEAK
from beatimg.training.detector import in_flutter, teacher_series, train_detector

ALARMS = "challenge2015"
SHARES = {"": 0.5, WEAK: 0.25, ALARMS: 0.1, SYNTHETIC: 0.15}
MIX = {
    "N": 0.4,
    "S": 0.08,
    "V": 0.2,
    "F": 0.01,
    "AF": 0.08,
    "VT": 0.14,
    "paced": 0.05,
    "other": 0.08,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the safetensors file to write")
    parser.add_argument("--steps", type=int, default=8000)
    parser.add_argument("--budget", help="the budget of the recipe, such as smoke")
    parser.add_argument("--start", type=Path, help="earlier weights to go on from")
    options = parser.parse_args()
    recipe = completed(resolve("pretrained", {"data.rhythms": []}, options.budget)[0])
    beats = load_beats(recipe, teacher_series)
    train = real_training_beats(beats, split_beats(beats, recipe)[0][0], recipe)
    artefacts = collect_artefacts(train, recipe.input)
    train = with_synthetic_findings(train, recipe.input, recipe.train.made_up_records // 5, 0)
    role = np.where(train.of_track("database") == ALARMS, ALARMS, train.of_track("role"))
    weights = mixed_weights(train, [(role == x, SHARES[x], "record", MIX) for x in SHARES])
    windows = DetectorWindows(train, recipe.input, artefacts, in_flutter)
    start = options.start and safetensors.torch.load_file(options.start)
    state = train_detector(windows, weights, options.steps, recipe.seed, start).state_dict()
    write_bytes(options.out, safetensors.torch.save({k: t.contiguous() for k, t in state.items()}))


if __name__ == "__main__":
    main()
