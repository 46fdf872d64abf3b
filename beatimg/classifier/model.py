"""A trained model and its folder: `model.safetensors` and `config.json`. No pickle is involved."""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import safetensors
import safetensors.torch
import torch
from pydantic import Field, model_validator
from torch import nn

from beatimg.arrays import as_path
from beatimg.classes import FINDINGS, Classes
from beatimg.classifier.inputs import Inputs
from beatimg.decoding.settings import DecoderSettings
from beatimg.errors import BeatimgError
from beatimg.files import PathLike, read_json, write_bytes, write_json
from beatimg.models.network import Network
from beatimg.models.registry import BUILT_AS, build_network, full_options, get_entry, with_head
from beatimg.raster.encodings import check_encoding
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments
from beatimg.settings import Settings
from beatimg.version import __version__

FORMAT_VERSION = 1
WEIGHTS, CONFIG = "model.safetensors", "config.json"
_SMALL_INPUT = {1: 2000, 2: 3 * 128 * 128}  # In values, for signals and for images.


class Ancestor(Settings):
    """A model that another was fine-tuned from."""

    recipe: str
    budget: str
    seed: int
    classes: Classes
    weights_sha256: str


class ModelConfig(Settings):
    """`config.json`. docs/formats.md describes the fields."""

    format_version: int = FORMAT_VERSION
    beatimg_version: str = __version__
    model: str
    options: dict[str, Any]
    head: str | None = None
    findings: bool = False
    temperature: float = 1.0
    most_leads: int = Field(1, ge=1, le=12)
    classes: Classes
    task: dict[str, tuple[str, ...]] | None = None
    input: Preparation
    decoder: DecoderSettings = DecoderSettings()
    recipe: str = ""
    budget: str = ""
    seed: int = 0
    lineage: tuple[Ancestor, ...] = ()
    training_records: tuple[str, ...] = ()
    training_patients: tuple[str, ...] = ()
    training_fingerprints: tuple[str, ...] = ()
    weights_sha256: str = ""

    @model_validator(mode="after")
    def _with_network_quality(self) -> Self:
        """Auxiliary outputs imply it, and release 0.2 did not write it."""
        if self.findings:
            vars(self)["input"] = self.input.model_copy(update={"quality": "network"})
        return self

    @property
    def dims(self) -> int:
        return get_entry(self.model).dims

    @property
    def outputs(self) -> int:
        """How many logits the network gives for the classes and the auxiliary outputs."""
        return len(self.classes) + len(FINDINGS) * self.findings

    def inputs(self, segments: Segments) -> Inputs:
        return Inputs(segments, self.input, self.dims)

    @property
    def without_download(self) -> dict[str, Any]:
        """Options for `build` when saved weights will replace any published ones."""
        return {"pretrained": False} if "pretrained" in self.options else {}

    def build(self, **changed: Any) -> nn.Module:
        shape = self.input.shape(self.dims)
        options = self.options | changed
        network = build_network(self.model, len(self.classes), shape, options)
        if self.head:
            network = with_head(network, self.head, len(self.classes), shape)
        if self.findings:
            if not isinstance(network, Network):
                raise BeatimgError(f"Auxiliary outputs need a built-in network, not {self.model}.")
            network.add_findings(len(FINDINGS))
        return network


@dataclass(frozen=True, eq=False)
class Model:
    """A trained network with all that it needs to label beats. `beatimg.load_model` gives one.

    Attributes:
        network: the torch module, from a `BeatDataset`'s inputs to (n, classes) logits.
        config: the content of its `config.json`.
    """

    network: nn.Module
    config: ModelConfig

    @property
    def classes(self) -> tuple[str, ...]:
        """The class names, in the order of the network's outputs."""
        return self.config.classes


def write_model(model: Model, folder: Path, half: bool = False) -> None:
    """With `half`, the kernels and matrices are stored as float16. They load as float32."""
    state = {name: t.cpu().contiguous() for name, t in model.network.state_dict().items()}
    if half:
        state = {
            k: t.half() if t.is_floating_point() and t.ndim > 1 else t for k, t in state.items()
        }
    content = safetensors.torch.save(state)
    write_bytes(folder / WEIGHTS, content)
    config = model.config.model_dump(mode="json")
    write_json(folder / CONFIG, config | {"weights_sha256": hashlib.sha256(content).hexdigest()})


def read_model(path: PathLike) -> Model:
    """The model in a model folder, or in a run folder's `model/`. It is ready to predict."""
    folder = as_path(path, "model")
    if folder.name in (WEIGHTS, CONFIG):
        folder = folder.parent
    if (folder / "model").is_dir() and not (folder / CONFIG).exists():
        folder /= "model"
    for name in (CONFIG, WEIGHTS):
        if not (folder / name).is_file():
            raise BeatimgError(
                f"{folder / name} is missing. A model is a folder with {CONFIG} and {WEIGHTS}, "
                "such as a run's model/."
            )
    config = ModelConfig.parse(read_json(folder / CONFIG, FORMAT_VERSION), folder / CONFIG)
    state = _read_weights(folder / WEIGHTS, config.weights_sha256)
    try:
        check_encoding(config.input.encoding)
        sides = WEIGHTS, f"the network that {CONFIG} describes"
        if get_entry(config.model).ours and not _surely_small(config):
            # A network without storage shows a misfit before a false config can exhaust memory.
            with torch.device("meta"):
                check_fit(config.build(), state, *sides)
        with torch.random.fork_rng(devices=[]):
            network = config.build(**config.without_download)
        check_fit(network, state, *sides)
    except (BeatimgError, TypeError) as error:
        raise BeatimgError(f"{folder} is not a usable model. {error}") from error
    network.load_state_dict(state)
    vars(network)[BUILT_AS] = config.model_dump()
    return Model(network.eval(), config)


def _surely_small(config: ModelConfig) -> bool:
    """torch takes a second to prepare for networks without storage, which such a one can spare."""
    usual = full_options(config.model, config.options) == full_options(config.model, {})
    values = math.prod(config.input.shape(config.dims))
    return usual and not config.head and values <= _SMALL_INPUT[config.dims]


def _read_weights(path: Path, checksum: str) -> dict[str, torch.Tensor]:
    try:
        content = path.read_bytes()
        state = safetensors.torch.load(content)
    except (OSError, safetensors.SafetensorError) as error:
        raise BeatimgError(f"{path} is corrupt ({error}). Get a fresh copy.") from error
    if checksum and hashlib.sha256(content).hexdigest() != checksum:
        raise BeatimgError(
            f"{path} is corrupt or from another model: it does not match weights_sha256 in "
            f"{CONFIG}. Get a fresh copy."
        )
    for name, tensor in state.items():
        if not tensor.isfinite().all():
            raise BeatimgError(f"{path} is corrupt: {name} holds values that are not finite.")
    return state


def check_fit(network: nn.Module, state: dict[str, torch.Tensor], giver: str, taker: str) -> None:
    wanted = network.state_dict()
    for name in {**wanted, **state}:
        shapes = [tuple(side[name].shape) if name in side else "absent" for side in (state, wanted)]
        if shapes[0] != shapes[1]:
            raise BeatimgError(
                f"The layer {name} is {shapes[0]} in {giver}, and {shapes[1]} in {taker}."
            )
