"""A model as one ONNX file, with its classes and preprocessing in the metadata."""

import json
import logging
import warnings
from pathlib import Path

import torch

from beatimg.classifier.model import Model
from beatimg.errors import BeatimgError
from beatimg.files import write_bytes

FORMAT_VERSION = 1


def export_onnx(model: Model, path: Path) -> None:
    """The graph takes `input`, a batch as `BeatDataset` makes it, and gives `logits`."""
    try:
        import onnx
        import onnxscript  # noqa: F401
    except ImportError as error:
        raise BeatimgError(
            f"Export needs {error.name}, which is missing. Install beatimg's onnx extra."
        ) from error

    config, log = model.config, logging.getLogger("torch.onnx")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            program = torch.onnx.export(
                model.network.eval(),
                (torch.zeros(2, *config.input.shape(config.dims)),),
                input_names=["input"],
                output_names=["logits"],
                dynamic_shapes=({0: torch.export.Dim.DYNAMIC},),
                dynamo=True,
                verbose=False,
            )
    except torch.onnx.OnnxExporterError as error:
        raise BeatimgError(f"torch cannot export {config.model}: {str(error)[:300]}") from error
    finally:
        log.setLevel(level)
    assert program is not None
    graph = program.model_proto
    for node in graph.graph.node:
        # The exporter's stack traces hold this machine's paths.
        del node.metadata_props[:]
    metadata = {
        "format_version": str(FORMAT_VERSION),
        "beatimg_version": config.beatimg_version,
        "model": config.model,
        "classes": json.dumps(config.classes),
        "preprocessing": config.input.model_dump_json(),
    }
    onnx.helper.set_model_props(graph, metadata)
    write_bytes(path, graph.SerializeToString())
