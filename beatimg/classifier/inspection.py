"""`beatimg.embed` and `beatimg.gradcam`: what a network makes of a dataset's items."""

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import nn

from beatimg.arrays import as_array, kind_of
from beatimg.classifier.bundled import get_model
from beatimg.classifier.gradcam import grad_cam
from beatimg.classifier.inputs import Inputs
from beatimg.classifier.model import Model
from beatimg.devices import Device, current, device_of, moved, using
from beatimg.errors import BeatimgError, unknown
from beatimg.files import PathLike
from beatimg.models.network import Network
from beatimg.models.parts import head_of
from beatimg.raster.styles import normalisation

_VALUES_A_BATCH = 1_600_000


def embed(
    model: Model | nn.Module | PathLike | None,
    data: Inputs,
    rows: ArrayLike | slice | None = None,
    *,
    device: Device = "auto",
) -> np.ndarray:
    """The features that a network's last layer classifies, for clustering or a linear probe.

    Args:
        model: a `Model`, a name or folder as for `load_model`, or a torch module.
        data: a `BeatDataset`. Its `transform` applies, and its augmentation keys do not.
        rows: indices, a mask or a slice of `data`. The default is all items.
        device: as for `beatimg.classify`.

    Returns:
        (rows, features) float32.

    Example:
        >>> model, recording = beatimg.load_model(), beatimg.read("my-folder/r0", annotations="atr")
        >>> data = beatimg.BeatDataset.from_recordings([recording], like=model)
        >>> beatimg.embed(model, data, rows=[0, 1]).shape
        (2, 128)
    """
    network, _ = _copy_for(model, data, device)
    layers = [network.head[-1]] if isinstance(network, Network) else head_of(network)
    parts: list[np.ndarray] = []
    for layer in layers[:1]:
        layer.register_forward_pre_hook(lambda _, x: parts.append(x[0].flatten(1).cpu().numpy()))
    with torch.no_grad():
        for _, inputs in _batches(data, _rows_of(rows, data), network):
            network(inputs)
    if not parts:
        raise BeatimgError("The network has no last layer whose input could be the embedding.")
    return np.concatenate(parts)


def gradcam(
    model: Model | nn.Module | PathLike | None,
    data: Inputs,
    rows: ArrayLike | slice | None = None,
    *,
    target: str | int | None = None,
    layer: str | None = None,
    device: Device = "auto",
) -> np.ndarray:
    """Grad-CAM maps (Selvaraju et al., 2017): where a network finds evidence for a class.

    Args:
        model, data, rows, device: as for `embed`.
        target: a class's name or index. The default is each item's predicted class.
        layer: a name from the network's `named_modules()`. The default is the last layer whose
            maps are at least 8 cells wide.

    Returns:
        (rows, size, size) float32 in 0..1, or (rows, points) for a 1D model. A map is all 0 where
        no part of the input counts for the class.

    Example:
        >>> model, recording = beatimg.load_model(), beatimg.read("my-folder/r0", annotations="atr")
        >>> data = beatimg.BeatDataset.from_recordings([recording], like=model)
        >>> beatimg.gradcam(model, data, rows=[0], target="V").shape
        (1, 96, 96)
    """
    network, classes = _copy_for(model, data, device)
    layers = {name: module for name, module in network.named_modules() if name}
    if layer is not None and layer not in layers:
        raise unknown("layer", layer, layers)
    if target is not None and target not in (*classes, *range(len(classes))):
        raise unknown("class", target, classes)
    index = classes.index(target) if isinstance(target, str) else target
    parts = []
    for count, inputs in _batches(data, _rows_of(rows, data), network):
        targets = None if index is None else torch.full((count,), int(index), device=inputs.device)
        if (maps := grad_cam(network, inputs, targets, layers.get(layer or ""))) is None:
            raise BeatimgError(
                f"{layer or 'The network'} gives no feature maps. Pass layer=, the name of a "
                "convolution or of a block of them."
            )
        parts.append(maps)
    return np.concatenate(parts)


def _copy_for(model: Any, data: Any, device: Device) -> tuple[nn.Module, tuple[str, ...]]:
    """A copy of the network in eval mode, so that the caller's gets no hooks, and its classes."""
    if not isinstance(data, Inputs):
        hint = " Pass its .dataset." * hasattr(data, "dataset")
        raise BeatimgError(f"data takes a BeatDataset, not {kind_of(data)}.{hint}")
    if isinstance(model, nn.Module):
        network, classes = model, getattr(data, "classes", ())
    else:
        loaded = get_model(model)
        _check_inputs(loaded, data)
        network, classes = loaded.network, loaded.classes
    with using(device):
        return moved(copy.deepcopy(network), current(), data.dims).eval(), classes


def _check_inputs(model: Model, data: Inputs) -> None:
    theirs, given = model.config.input, data.preparation
    sides: dict[str, Any] = {"shape": (theirs.shape(model.config.dims), given.shape(data.dims))}
    if "image" not in (theirs.segmentation, given.segmentation):
        sides |= {"style": (theirs.style, given.style)}
        sides |= {"encoding": (theirs.encoding, given.encoding)}
    if data.dims == 2 and data.transform is None:
        sides["normalisation"] = normalisation(theirs), normalisation(given)
    for key, (wanted, found) in sides.items():
        if found != wanted:
            raise BeatimgError(
                f"The data does not fit the model: its {key} is {found}, not {wanted}. Make it "
                "with like=model."
            )


def _rows_of(rows: Any, data: Inputs) -> np.ndarray:
    index = rows if isinstance(rows, slice) else slice(None) if rows is None else None
    try:
        chosen = np.arange(len(data))[as_array(rows, "rows") if index is None else index]
    except (IndexError, TypeError) as error:
        raise BeatimgError(
            f"rows takes indices, a mask or a slice of the {len(data):,} items: {error}."
        ) from None
    if not chosen.size:
        raise BeatimgError("rows selects no item.")
    return chosen.reshape(-1)


def _batches(
    data: Inputs, rows: np.ndarray, network: nn.Module
) -> Iterator[tuple[int, torch.Tensor]]:
    size = max(1, min(256, _VALUES_A_BATCH // math.prod(data.preparation.shape(data.dims))))
    for part in np.split(rows, range(size, len(rows), size)):
        yield len(part), data.unpacked(data.packed(part), device_of(network))
