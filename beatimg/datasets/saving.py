"""`beatimg.save_model`: a network from a user's own loop, with its dataset's preprocessing."""

from pathlib import Path
from typing import Any

import torch
from torch import nn

from beatimg.arrays import as_path, kind_of
from beatimg.classifier.model import CONFIG, Ancestor, Model, ModelConfig, check_fit, write_model
from beatimg.datasets.dataset import BeatDataset
from beatimg.datasets.transforms import stored_preparation
from beatimg.errors import BeatimgError
from beatimg.files import PathLike
from beatimg.models.registry import BUILT_AS, get_entry

_INHERITED = ("model", "options", "head", "findings", "most_leads", "decoder")
_SEEN = ("training_records", "training_patients", "training_fingerprints")


def save_model(
    network: nn.Module | Model,
    data: BeatDataset,
    folder: PathLike,
    *,
    overwrite: bool = False,
    augmentation_only: bool = False,
) -> Path:
    """Save a network that you trained, so that `classify`, `finetune` and `export` take it.

    Args:
        network: one that `create_model` built or `load_model` loaded. For a network of your own,
            call `register_model` and then `create_model`.
        data: the dataset that it was trained on. Its classes and preprocessing are saved. Of
            its `transform` only torchvision's `Normalize` can be, and any other step is an error.
        folder: where `model.safetensors` and `config.json` go.
        overwrite: whether to replace a model that is there.
        augmentation_only: states that those other steps only augment the training data, so that
            the model is right without them.

    Returns:
        The folder.

    Example:
        >>> data = beatimg.BeatDataset.from_beats(np.eye(2, 162), ["N", "V"], fs=250, size=64)
        >>> network = beatimg.create_model("small-cnn", 2, input_shape=(3, 64, 64))
        >>> beatimg.load_model(beatimg.save_model(network, data, "mine")).classes
        ('N', 'V')
    """
    path, network = as_path(folder, "folder"), _unwrapped(network)
    if not isinstance(data, BeatDataset):
        hint = " Pass its .dataset." * hasattr(data, "dataset")
        raise BeatimgError(
            f"data takes the BeatDataset of the training, not {kind_of(data)}.{hint}"
        )
    if (path / CONFIG).exists() and not overwrite:
        raise BeatimgError(f"{path} already holds a model. Choose another, or pass overwrite=True.")
    values = _described(vars(network)[BUILT_AS], data)
    values["input"] = stored_preparation(data, network, augmentation_only)
    config = ModelConfig.parse(values, "save_model")
    if get_entry(config.model).dims != data.dims:
        raise BeatimgError(
            f"{config.model} does not take the inputs of data with dims={data.dims}."
        )
    try:
        with torch.random.fork_rng(devices=[]):
            fresh = config.build(**config.without_download)
        check_fit(fresh, network.state_dict(), "the network", "one built for the data")
    except BeatimgError as error:
        raise BeatimgError(
            f"{error} Build it with create_model({config.model!r}, {len(data.classes)}, "
            f"input_shape={config.input.shape(data.dims)})."
        ) from None
    write_model(Model(network, config), path)
    return path


def _unwrapped(network: Any) -> nn.Module:
    """The network inside a `Model`, or a wrapper of torch.compile or of parallel training."""
    network = network.network if isinstance(network, Model) else network
    if not isinstance(network, nn.Module):
        raise BeatimgError(f"network takes a torch module, not {kind_of(network)}.")
    while BUILT_AS not in vars(network):
        inner = dict(network.named_children())
        if not (names := {"module", "_orig_mod"} & set(inner)):
            raise BeatimgError(
                f"beatimg could not build {kind_of(network)} again from its weights alone. Name it "
                "with beatimg.register_model, and build it with beatimg.create_model."
            )
        network = inner[names.pop()]
    return network


def _described(built: dict[str, Any], data: BeatDataset) -> dict[str, Any]:
    """The values of `config.json`. A network that was loaded passes on its lineage."""
    tracks = data.segments.used_tracks()
    seen = {
        "training_records": [f"{track.database}/{track.record}" for track in tracks],
        "training_patients": [track.patient for track in tracks],
        "training_fingerprints": [track.fingerprint for track in tracks],
    }
    values = {key: built[key] for key in _INHERITED if key in built}
    values |= {
        key: list(filter(None, dict.fromkeys([*built.get(key, ()), *seen[key]]))) for key in _SEEN
    }
    if "weights_sha256" in built:
        values["lineage"] = [*built["lineage"], {key: built[key] for key in Ancestor.model_fields}]
        values["task"] = built["task"] if built["classes"] == data.classes else None
    return values | {"classes": data.classes}
