"""Classify ECG heartbeats by drawing them as images. A research tool, not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from beatimg.errors import BeatimgError, BeatimgWarning
from beatimg.version import __version__

if TYPE_CHECKING:
    from beatimg.analysis.classify import classify, find_beats
    from beatimg.analysis.result import Classification
    from beatimg.beats import Episode, Event
    from beatimg.classifier.bundled import list_weights, load_model
    from beatimg.classifier.inspection import embed, gradcam
    from beatimg.classifier.model import Model
    from beatimg.databases.register import register_database
    from beatimg.datasets.dataset import BeatDataset
    from beatimg.datasets.saving import save_model
    from beatimg.evaluation.score import score
    from beatimg.experiments.evaluate import evaluate
    from beatimg.experiments.finetune import finetune
    from beatimg.experiments.folder import Run
    from beatimg.experiments.folds import load_dataset
    from beatimg.io.read import read
    from beatimg.models.registry import create_model, list_models, register_model
    from beatimg.raster.encodings import encode, register_encoding
    from beatimg.raster.plot import rasterize
    from beatimg.recording import Annotations, Recording
    from beatimg.review.api import Review
    from beatimg.sweeps.compare import compare
    from beatimg.sweeps.dispatch import run

# Imported on first use, so that `import beatimg` and `beatimg --help` do not wait for torch.
_HOMES = {
    "Annotations": "recording",
    "BeatDataset": "datasets.dataset",
    "Classification": "analysis.result",
    "Episode": "beats",
    "Event": "beats",
    "Model": "classifier.model",
    "Recording": "recording",
    "Review": "review.api",
    "Run": "experiments.folder",
    "classify": "analysis.classify",
    "compare": "sweeps.compare",
    "create_model": "models.registry",
    "embed": "classifier.inspection",
    "encode": "raster.encodings",
    "evaluate": "experiments.evaluate",
    "find_beats": "analysis.classify",
    "finetune": "experiments.finetune",
    "gradcam": "classifier.inspection",
    "list_models": "models.registry",
    "list_weights": "classifier.bundled",
    "load_dataset": "experiments.folds",
    "load_model": "classifier.bundled",
    "rasterize": "raster.plot",
    "read": "io.read",
    "register_database": "databases.register",
    "register_encoding": "raster.encodings",
    "register_model": "models.registry",
    "run": "sweeps.dispatch",
    "save_model": "datasets.saving",
    "score": "evaluation.score",
}

__all__ = [
    "Annotations",
    "BeatDataset",
    "BeatimgError",
    "BeatimgWarning",
    "Classification",
    "Episode",
    "Event",
    "Model",
    "Recording",
    "Review",
    "Run",
    "__version__",
    "classify",
    "compare",
    "create_model",
    "embed",
    "encode",
    "evaluate",
    "find_beats",
    "finetune",
    "gradcam",
    "list_models",
    "list_weights",
    "load_dataset",
    "load_model",
    "rasterize",
    "read",
    "register_database",
    "register_encoding",
    "register_model",
    "run",
    "save_model",
    "score",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'beatimg' has no attribute {name!r}")
    return getattr(import_module(f"beatimg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
