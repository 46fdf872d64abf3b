"""Ways to run the bundled network on ready images: what each gains, costs and changes."""

import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import torch

from beatimg.classifier.allocator import reused_memory
from beatimg.classifier.bundled import get_model
from beatimg.classifier.export import export_onnx
from beatimg.classifier.precision import folded, gains_from_bf16
from beatimg.classifier.quantize import in_int8
from beatimg.databases.catalogue import get_card
from beatimg.datasets.records import record_segments
from benchmarks.common import BATCH, medians, plain_network

RECORDS, CALIBRATION = ("111", "221", "232"), "208"
Forward = Callable[[torch.Tensor], torch.Tensor]


def images_of(record: str) -> torch.Tensor:
    model = get_model(None)
    beats = record_segments(get_card("mitdb"), record, model.config.input)
    return model.config.inputs(beats).tensor(slice(len(beats) // BATCH * BATCH))


def in_bf16(forward: Forward) -> Forward:
    return torch.autocast("cpu", torch.bfloat16)(forward)


def with_onnxruntime() -> Forward:
    import onnxruntime

    with tempfile.TemporaryDirectory() as folder:
        export_onnx(get_model(None), Path(folder, "model.onnx"))
        session = onnxruntime.InferenceSession(Path(folder, "model.onnx"))
    return lambda x: torch.from_numpy(session.run(None, {"input": x.numpy()})[0])


def measure() -> dict[str, Any]:
    network, images = get_model(None).network, torch.cat([*map(images_of, RECORDS)])
    calibration, stack = images_of(CALIBRATION)[::16], ExitStack()
    ways: dict[str, tuple[Callable[[], Forward], bool]] = {
        "plain fp32": (plain_network, False),
        "channels last": (lambda: network, True),
        "and folded normalisation": (lambda: folded(network), True),
        "folded, with `torch.compile`": (lambda: torch.compile(folded(network)), True),
        "onnxruntime, fp32": (with_onnxruntime, False),
        "int8": (lambda: stack.enter_context(in_int8(network, calibration)), True),
    }
    if gains_from_bf16(network, torch.device("cpu")):
        ways["folded, in bf16"] = (lambda: in_bf16(folded(network)), True)
    found, plain = {}, images.contiguous()
    with stack, torch.no_grad(), reused_memory(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        exact = torch.cat([network(batch) for batch in images.split(BATCH)]).argmax(1)
        for name, (prepare, channels_last) in ways.items():
            began, batches = time.perf_counter(), (images if channels_last else plain).split(BATCH)
            forward = prepare()
            forward(batches[0])
            setting_up_s = time.perf_counter() - began

            def labels(forward: Forward = forward, batches: Any = batches) -> torch.Tensor:
                return torch.cat([forward(batch) for batch in batches]).argmax(1)

            found[name] = {
                "beats_per_s": len(images) / medians({name: labels}, 2)[name],
                "setting_up_s": setting_up_s,
                "same_labels": (labels() == exact).double().mean().item(),
            }
    return found
