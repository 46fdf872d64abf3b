"""A model as one ONNX file, with its classes and preprocessing in the metadata."""

import io
import json
import logging
import warnings
from pathlib import Path
from typing import Any

import torch

from beatimg.classifier.model import Model
from beatimg.errors import BeatimgError
from beatimg.files import write_bytes

FORMAT_VERSION = 1
_NAMES: dict[str, Any] = {"input_names": ["input"], "output_names": ["logits"]}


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
    network, example = model.network.eval(), torch.zeros(2, *config.input.shape(config.dims))
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                graph = _exported(network, example)
            except torch.onnx.OnnxExporterError:
                # The exporter of torch 2.6 fails on batch normalisation. The older one does not.
                graph = onnx.load_from_string(_traced(network, example))
    except RuntimeError as error:
        raise BeatimgError(f"torch cannot export {config.model}: {str(error)[:300]}") from error
    finally:
        log.setLevel(level)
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


def _exported(network: torch.nn.Module, example: torch.Tensor) -> Any:
    batch = ({0: torch.export.Dim.DYNAMIC},)
    program = torch.onnx.export(
        network, (example,), dynamic_shapes=batch, dynamo=True, verbose=False, **_NAMES
    )
    assert program is not None
    return program.model_proto


def _traced(network: torch.nn.Module, example: torch.Tensor) -> bytes:
    content: Any = io.BytesIO()
    batch = {name: {0: "batch"} for (name,) in _NAMES.values()}
    torch.onnx.export(network, (example,), content, dynamic_axes=batch, dynamo=False, **_NAMES)
    return content.getvalue()
