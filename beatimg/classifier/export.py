"""A model as one ONNX file, with its classes and preprocessing in the metadata."""

import io
import json
import logging
import warnings
from pathlib import Path
from typing import Any

import torch

from beatimg.classes import FINDINGS
from beatimg.classifier.model import Model
from beatimg.errors import BeatimgError
from beatimg.files import write_bytes
from beatimg.models.network import with_findings

FORMAT_VERSION = 1
_INPUT, _OUTPUTS = "input", ("logits", "auxiliary_logits")


class _WithAuxiliaryOutputs(torch.nn.Module):
    def __init__(self, model: Model) -> None:
        super().__init__()
        self.network, self.classes = with_findings(model.network), len(model.classes)

    def forward(self, x: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        logits = self.network(x)
        return logits[:, : self.classes], logits[:, self.classes :]


def export_onnx(model: Model, path: Path) -> None:
    """The graph takes `input`, a batch as `BeatDataset` makes it, and gives `logits`.

    A model with auxiliary outputs also gives `auxiliary_logits`, each for a sigmoid.
    """
    try:
        import onnx
        import onnxscript  # noqa: F401
    except ImportError as error:
        raise BeatimgError(
            f"Export needs {error.name}, which is missing. Install beatimg's onnx extra."
        ) from error

    config, log = model.config, logging.getLogger("torch.onnx")
    network = _WithAuxiliaryOutputs(model) if config.findings else model.network
    outputs = list(_OUTPUTS[: 1 + config.findings])
    network, example = network.eval(), torch.zeros(2, *config.input.shape(config.dims))
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                graph = _exported(network, example, outputs)
            except torch.onnx.OnnxExporterError:
                # The exporter of torch 2.6 fails on batch normalisation. The older one does not.
                graph = onnx.load_from_string(_traced(network, example, outputs))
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
        "auxiliary_outputs": json.dumps(FINDINGS if config.findings else []),
        "preprocessing": config.input.model_dump_json(),
    }
    onnx.helper.set_model_props(graph, metadata)
    write_bytes(path, graph.SerializeToString())


def _exported(network: torch.nn.Module, example: torch.Tensor, outputs: list[str]) -> Any:
    names: dict[str, Any] = {"input_names": [_INPUT], "output_names": outputs}
    batch = ({0: torch.export.Dim.DYNAMIC},)
    program = torch.onnx.export(
        network, (example,), dynamic_shapes=batch, dynamo=True, verbose=False, **names
    )
    assert program is not None
    return program.model_proto


def _traced(network: torch.nn.Module, example: torch.Tensor, outputs: list[str]) -> bytes:
    names: dict[str, Any] = {"input_names": [_INPUT], "output_names": outputs}
    content: Any = io.BytesIO()
    batch = {name: {0: "batch"} for name in (_INPUT, *outputs)}
    torch.onnx.export(network, (example,), content, dynamic_axes=batch, dynamo=False, **names)
    return content.getvalue()
