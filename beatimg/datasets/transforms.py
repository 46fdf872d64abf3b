"""What a saved model keeps of a dataset's `transform`: its normalisation, and nothing else."""

from typing import Any

import numpy as np
import torch
from torch import nn

from beatimg.classifier.inputs import Inputs
from beatimg.errors import BeatimgError
from beatimg.models.normalisation import ATTRIBUTE
from beatimg.raster.styles import normalisation
from beatimg.segments.preparation import Preparation

_SAMPLED_ITEMS = 64


def stored_preparation(data: Inputs, network: nn.Module, augmentation_only: bool) -> Preparation:
    """The preparation that gives a reloaded `network` the inputs that it got from `data`."""
    steps = _steps(data.transform) if data.transform is not None else []
    normalising = [step for step in steps if _is_normalize(step) and data.dims == 2]
    if len(normalising) < len(steps) and not augmentation_only:
        step = next(step for step in steps if step not in normalising)
        name = getattr(step, "__name__", type(step).__name__)
        raise BeatimgError(
            f"The dataset's transform ({name}) cannot be saved, so `classify` and `evaluate` would "
            "give the network other inputs than it learnt from. If it only augments the training "
            "data, pass augmentation_only=True. If it makes the image, use "
            "beatimg.register_encoding and encoding= instead."
        )
    published = vars(network).get(ATTRIBUTE)
    if not normalising and not published:
        return data.preparation
    pairs = [*((step.mean, step.std) for step in normalising), normalisation(data.preparation)]
    if published:
        with torch.random.fork_rng(devices=[]):
            batch = data.tensor(np.linspace(0, len(data) - 1, _SAMPLED_ITEMS).astype(int))
        pairs.append(published.for_batch(batch))
    mean, std = np.zeros(1), np.ones(1)
    for pair in pairs:
        shift, scale = (np.array(torch.as_tensor(x, dtype=torch.float64).tolist()) for x in pair)
        mean, std = mean + std * shift.ravel(), std * scale.ravel()
    values = {"mean": mean.round(7).tolist(), "std": std.round(7).tolist()}
    return Preparation.parse(data.preparation.model_dump() | values, "The transform")


def _steps(transform: Any) -> list[Any]:
    from torchvision import transforms
    from torchvision.transforms import v2

    if type(transform) in (transforms.Compose, v2.Compose, nn.Sequential):
        inner = transform if isinstance(transform, nn.Sequential) else transform.transforms
        return [step for part in inner for step in _steps(part)]
    return [] if type(transform) in (nn.Identity, v2.Identity) else [transform]


def _is_normalize(step: Any) -> bool:
    from torchvision import transforms
    from torchvision.transforms import v2

    return type(step) in (transforms.Normalize, v2.Normalize)
