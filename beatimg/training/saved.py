"""A trained model and its folder: `model.safetensors` and `config.json`. No pickle is involved."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch
from pydantic import Field
from torch import nn

from beatimg.databases.labels import BeatClass
from beatimg.datasets.dataset import BeatDataset
from beatimg.errors import BeatimgError
from beatimg.files import PathLike, read_json, write_bytes, write_json
from beatimg.models.registry import create_model, get_entry
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments
from beatimg.settings import Settings
from beatimg.training.predict import with_channels_last
from beatimg.version import __version__

FORMAT_VERSION = 1
WEIGHTS, CONFIG = "model.safetensors", "config.json"


class ModelConfig(Settings):
    """`config.json`. docs/formats.md describes the fields."""

    format_version: int = FORMAT_VERSION
    beatimg_version: str = __version__
    model: str
    options: dict[str, Any]
    classes: tuple[BeatClass, ...] = Field(min_length=2)
    input: Preparation
    recipe: str = ""
    budget: str = ""
    seed: int = 0
    training_records: tuple[str, ...] = ()
    training_patients: tuple[str, ...] = ()
    training_fingerprints: tuple[str, ...] = ()
    weights_sha256: str = ""

    @property
    def dims(self) -> int:
        return get_entry(self.model).dims

    def build(self, **changed: Any) -> nn.Module:
        shape = self.input.shape(self.dims)
        options = self.options | changed
        return create_model(self.model, len(self.classes), input_shape=shape, **options)


@dataclass(frozen=True, eq=False)
class Model:
    network: nn.Module
    config: ModelConfig

    def dataset(self, segments: Segments) -> BeatDataset:
        config = self.config
        return BeatDataset(segments, config.input, config.classes, dims=config.dims)


def save_model(model: Model, folder: Path) -> None:
    state = {name: t.cpu().contiguous() for name, t in model.network.state_dict().items()}
    content = safetensors.torch.save(state)
    write_bytes(folder / WEIGHTS, content)
    config = model.config.model_dump(mode="json")
    write_json(folder / CONFIG, config | {"weights_sha256": hashlib.sha256(content).hexdigest()})


def load_model(path: PathLike) -> Model:
    """The model in a model folder, or in a run folder's `model/`. It is ready to predict."""
    folder = Path(path).expanduser()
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
        # The saved weights replace any published ones, so nothing is downloaded for them.
        changed = {"pretrained": False} if "pretrained" in config.options else {}
        if not changed:
            # A network without storage shows a misfit before a false config can exhaust memory.
            with torch.device("meta"):
                _check_fit(config.build(), state)
        with torch.random.fork_rng(devices=[]):
            network = config.build(**changed)
        _check_fit(network, state)
    except (BeatimgError, TypeError) as error:
        raise BeatimgError(f"{folder} is not a usable model. {error}") from error
    network.load_state_dict(state)
    return Model(with_channels_last(network, config.dims).eval(), config)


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


def _check_fit(network: nn.Module, state: dict[str, torch.Tensor]) -> None:
    wanted = network.state_dict()
    for name in {**wanted, **state}:
        shapes = [tuple(side[name].shape) if name in side else "absent" for side in (state, wanted)]
        if shapes[0] != shapes[1]:
            raise BeatimgError(
                f"The layer {name} is {shapes[0]} in {WEIGHTS}, and {shapes[1]} in the network "
                f"that {CONFIG} describes."
            )
