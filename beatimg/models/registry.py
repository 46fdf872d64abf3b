"""The networks by name."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from statistics import fmean
from typing import Any

import pydantic
import torch
from torch import nn

from beatimg.errors import BeatimgError, unknown
from beatimg.models.acharya import acharya
from beatimg.models.baber import baber
from beatimg.models.densenet import COMPACT, densenet
from beatimg.models.gruattnet import gruattnet
from beatimg.models.jun import jun
from beatimg.models.mansar import mansar
from beatimg.models.network import Network, Shape
from beatimg.models.normalisation import PublishedNormalisation
from beatimg.models.resnet1d import resnet1d
from beatimg.models.resnet20 import resnet20
from beatimg.models.resnet_compact import resnet_compact
from beatimg.models.rtacnn import rtacnn
from beatimg.models.small_cnn import small_cnn
from beatimg.models.taguchi import taguchi
from beatimg.models.timm_models import published_config, timm_model
from beatimg.plugins import how_to_register, load_plugins
from beatimg.settings import Settings

TIMM = "timm/"
BUILT_AS = "_beatimg_config"


@dataclass(frozen=True)
class Entry:
    """`build(num_classes, shape, **options)`, and the shape and rate of its study's input."""

    build: Callable[..., nn.Module]
    shape: Shape
    defaults: Mapping[str, Any] = field(default_factory=dict)
    fs: float | None = None
    ours: bool = True  # Only our own networks are known to build without storage.

    @property
    def dims(self) -> int:
        return len(self.shape) - 1


_MODELS = {
    "densenet": Entry(densenet, (3, 128, 128)),
    "densenet-compact": Entry(densenet, (3, 128, 128), COMPACT),
    "resnet-compact": Entry(resnet_compact, (3, 96, 96)),
    "small-cnn": Entry(small_cnn, (3, 64, 64)),
    "taguchi": Entry(taguchi, (3, 250, 250)),
    "jun2d": Entry(jun, (1, 128, 128)),
    "densenet1d": Entry(densenet, (1, 162)),
    "acharya": Entry(acharya, (1, 260), fs=360),
    "mansar": Entry(mansar, (1, 187)),
    "jun1d": Entry(jun, (1, 187)),
    "baber": Entry(baber, (1, 187)),
    "resnet20": Entry(resnet20, (1, 187)),
    "resnet1d": Entry(resnet1d, (1, 2500), fs=250),
    "gruattnet": Entry(gruattnet, (1, 5000), fs=500),
    "rtacnn": Entry(rtacnn, (1, 3000), fs=300),
}


def list_models() -> list[str]:
    """The names that `create_model` takes, beside `timm/<name>` for any network of timm.

    Example:
        >>> "densenet" in beatimg.list_models()
        True
    """
    load_plugins()
    return list(_MODELS)


def register_model(
    name: str, build: Callable[..., nn.Module], input_shape: Shape, *, fs: float | None = None
) -> None:
    """Make `name` a model for `create_model`, recipes and saved models, in this process.

    Args:
        name: letters, digits, "-" and "_". Registering a name again replaces it.
        build: `build(num_classes, input_shape, **options)` gives a module that turns
            (n, *input_shape) into (n, num_classes) logits. Its further arguments, each with a
            default, are the model's options in a recipe.
        input_shape: the usual one: (channels, height, width), or (channels, points) for a 1D
            model. A recipe's `input` decides the shape that `build` gets.
        fs: the sampling rate in Hz for a recipe that gives no `input.fs`.

    Example:
        >>> def linear(num_classes, input_shape):
        ...     layer = torch.nn.Linear(input_shape[1], num_classes)
        ...     return torch.nn.Sequential(torch.nn.Flatten(), layer)
        >>> beatimg.register_model("linear", linear, input_shape=(1, 162))
        >>> beatimg.create_model("linear", 3)(torch.zeros(2, 1, 162)).shape
        torch.Size([2, 3])
    """
    if not re.fullmatch(r"[\w-]+", name) or (name in _MODELS and _MODELS[name].ours):
        raise BeatimgError(f"{name!r} is a built-in model, or no plain name. Choose another.")
    if len(input_shape) not in (2, 3):
        raise BeatimgError("input_shape is (channels, points) or (channels, height, width).")
    _MODELS[name] = Entry(build, tuple(input_shape), fs=fs, ours=False)


def get_entry(name: str) -> Entry:
    if isinstance(name, str) and name.startswith(TIMM):
        published_config(name.removeprefix(TIMM))
        return Entry(partial(timm_model, name.removeprefix(TIMM)), (3, 128, 128), ours=False)
    if name not in list_models():
        remedy = how_to_register("model", name, "build, input_shape")
        raise BeatimgError(f"{unknown('model', name, [*_MODELS, 'timm/<name>'])} {remedy}")
    return _MODELS[name]


def full_options(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Check a model's options and add the rest, so that a saved model outlives new defaults."""
    entry = get_entry(name)
    parameters = list(inspect.signature(entry.build, eval_str=True).parameters.values())[2:]
    fields: dict[str, Any] = {
        p.name: (Any if p.annotation is p.empty else p.annotation, p.default)
        for p in parameters
        if p.default is not p.empty
    }
    schema = pydantic.create_model("Options", __base__=Settings, **fields)
    return schema.parse({**entry.defaults, **options}, f"model {name}").model_dump(mode="json")


def published_normalisation(name: str, channels: int) -> tuple[Any, Any] | None:
    """The mean and std that a timm network expects: for each channel, or else one for all."""
    if not name.startswith(TIMM):
        return None
    config = published_config(name.removeprefix(TIMM))
    if len(config.mean) == channels:
        return config.mean, config.std
    return (fmean(config.mean),), (fmean(config.std),)


def create_model(
    name: str, num_classes: int = 4, *, input_shape: Shape | None = None, **options: Any
) -> nn.Module:
    """Build a network with new weights.

    Args:
        name: one of `list_models()`, or `timm/<name>`.
        num_classes: the number of logits.
        input_shape: (channels, height, width) for an image model and (channels, points) for a 1D
            model. The default is the study's.
        **options: the model's own settings, such as `stem_stride=2`, `row=10` or
            `pretrained=True`. docs/models.md lists them. A pretrained network gives a
            `BeatDataset`'s images its published normalisation, unless they have it already.

    Returns:
        A module with `forward_features`, `forward_head` and `reset_classifier`.

    Example:
        >>> network = beatimg.create_model("small-cnn", 4, input_shape=(3, 64, 64))
        >>> network(torch.zeros(2, 3, 64, 64)).shape
        torch.Size([2, 4])
    """
    shape = tuple(input_shape or get_entry(name).shape)
    network = build_network(name, num_classes, shape, options)
    if options.get("pretrained") and (published := published_normalisation(name, shape[0])):
        PublishedNormalisation(*published).attach(network)
    return network


def build_network(
    name: str, num_classes: int, shape: Shape, options: Mapping[str, Any]
) -> nn.Module:
    """As `create_model`, for inputs that a preparation has normalised."""
    entry = get_entry(name)
    if len(shape) != len(entry.shape) or min(shape) < 1:
        raise BeatimgError(f"{name} takes an input_shape like {entry.shape}, not {shape}.")
    if not isinstance(num_classes, Integral) or num_classes < 1:
        raise BeatimgError(f"num_classes must be a whole number above 0, not {num_classes!r}.")
    try:
        options = full_options(name, options)
        network = entry.build(num_classes, shape, **options)
    except (ValueError, RuntimeError) as error:
        size = "×".join(map(str, shape))
        raise BeatimgError(f"Cannot build {name} for inputs of {size}: {error}.") from error
    # With this `save_model` can describe a network that was trained in a user's own loop.
    vars(network)[BUILT_AS] = {"model": name, "options": options}
    return network


def with_head(base: nn.Module, head: str, num_classes: int, shape: Shape) -> Network:
    """The convolutions of `base` under a whole new network, which takes their maps as its input."""
    foreign = head.startswith(TIMM) or (head in _MODELS and not _MODELS[head].ours)
    if foreign or not isinstance(base, Network):
        raise BeatimgError("A head network needs one of our own networks. Use the head `new`.")
    if head not in _MODELS:
        raise unknown("head", head, ["keep", "new", *_MODELS])
    if _MODELS[head].dims != len(shape) - 1:
        fitting = [name for name, entry in _MODELS.items() if entry.dims == len(shape) - 1]
        raise BeatimgError(
            f"The head {head} does not fit this base. These do: {', '.join(fitting)}."
        )
    with torch.no_grad():
        maps = base.eval().forward_features(torch.zeros(1, *shape)).shape[1:]
    top = create_model(head, num_classes, input_shape=tuple(maps))
    assert isinstance(top, Network)
    return Network(base.features, nn.Sequential(*top.features, *top.head)).train()
