"""Where networks run. A public function names the device, and all that it calls follow."""

import copy
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Any

import torch
from torch import nn

from beatimg import distributed
from beatimg.errors import BeatimgError
from beatimg.threads import R, T, cores, in_threads

Device = str | torch.device
AUTO = "auto"
_asked: ContextVar[str] = ContextVar("device", default=AUTO)


def checked(device: Device) -> str:
    """The device's name, if this machine has it."""
    name = str(device).lower()
    if not re.fullmatch(r"auto|cpu|mps(:0)?|cuda(:\d{1,3})?", name):
        raise BeatimgError(f"A device is auto, cpu, cuda, cuda:N or mps, not {device!r:.40}.")
    kind, _, index = name.partition(":")
    if kind in ("cuda", "mps") and (count := _count(kind)) <= int(index or 0):
        raise BeatimgError(
            f"There is no device {name}: torch {torch.__version__} sees {count or 'no'} {kind} "
            f"device{'s' * (count > 1)} here. Leave the device at auto, or install a build of "
            "torch for your GPU."
        )
    return name


@contextmanager
def using(device: Device) -> Iterator[None]:
    """Run networks on `device` inside this block. "auto" leaves a caller's choice as it is."""
    name = checked(device)
    token = _asked.set(_asked.get() if name == AUTO else name)
    try:
        yield
    finally:
        _asked.reset(token)


@contextmanager
def training_on(device: Device) -> Iterator[None]:
    """`using`, after joining any other processes of this training on their kind of device."""
    with using(device):
        if distributed.world_size() > 1:
            distributed.accelerator(on_cpu=current().type == "cpu")
        yield


def asked() -> str:
    """The choice that holds, to hand on to another process."""
    return _asked.get()


def _count(kind: str) -> int:
    if kind == "mps":
        return int(torch.backends.mps.is_available())
    return torch.cuda.device_count() if torch.cuda.is_available() else 0


def current() -> torch.device:
    """Processes that work side by side take the CUDA devices in turn."""
    name = asked()
    if name == AUTO:
        # Processes cannot share a training on MPS.
        kinds = ("cuda", "mps")[: 1 if distributed.world_size() > 1 else 2]
        name = next((kind for kind in kinds if _count(kind)), "cpu")
    if name == "cuda":
        return torch.device(name, distributed.local_rank() % _count(name))
    return torch.device("mps:0" if name == "mps" else name)


def device_of(network: nn.Module) -> torch.device:
    return next(network.parameters(), torch.empty(0)).device


def needs_contiguous(device: torch.device) -> bool:
    """On MPS, the gradient of a batch normalisation of channels-last input can be silently wrong.

    See PyTorch's issues 175189, 181411 and 188371.
    """
    return device.type == "mps"


def in_layout(images: torch.Tensor) -> torch.Tensor:
    """(n, channels, height, width) images, in a memory layout that is safe on their device."""
    if not needs_contiguous(images.device):
        return images
    # With one channel `contiguous()` keeps the strides, by which torch tells channels-last.
    return images.clone(memory_format=torch.contiguous_format)


def moved(network: nn.Module, device: torch.device, dims: int) -> nn.Module:
    """`network` itself, on `device` and in the memory layout that suits it."""
    if dims != 2:
        return network.to(device)
    layout = torch.contiguous_format if needs_contiguous(device) else torch.channels_last
    return network.to(device, memory_format=layout)  # type: ignore[call-overload]


def on_device(network: nn.Module, dims: int) -> nn.Module:
    """`network` if it is where it should run, and else a copy there. A user's is never moved."""
    device = device_of(network)
    if (asked() == AUTO and device.type != "cpu") or device == current():
        return network
    return moved(copy.deepcopy(network), current(), dims)


def in_torch_threads(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`in_threads` for work that runs a small network on the CPU.

    Each thread gets a share of torch's threads. That is faster than dividing every operation
    among all of them, and the Python code of one thread overlaps the network of another.
    """
    count, items = torch.get_num_threads(), list(items)
    threads = min(count, cores(), len(items))
    if threads < 2:
        return [work(item) for item in items]

    def with_share(item: T) -> R:
        torch.get_num_threads()  # A thread's first call resets the number.
        torch.set_num_threads(count // threads)
        return work(item)

    try:
        return list(in_threads(with_share, items, threads))
    finally:
        torch.set_num_threads(count)


def autocast(device: torch.device, bf16: bool) -> AbstractContextManager[Any]:
    return torch.autocast(device.type, torch.bfloat16) if bf16 else nullcontext()


@contextmanager
def repeatable(device: torch.device) -> Iterator[None]:
    """On CUDA, take deterministic algorithms and true fp32, which are not torch's defaults.

    torch warns of a layer that has no such algorithm.
    """
    if device.type != "cuda":
        yield
        return
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    before = torch.are_deterministic_algorithms_enabled()
    only_warned = torch.is_deterministic_algorithms_warn_only_enabled()
    torch.use_deterministic_algorithms(True, warn_only=only_warned or not before)
    with ExitStack() as undo:
        undo.callback(torch.use_deterministic_algorithms, before, warn_only=only_warned)
        _set(undo, torch.backends.cudnn, "benchmark", False)
        _set(undo, torch.backends.cudnn, "deterministic", True)
        _turn_off_tf32(undo)
        yield


def _set(undo: ExitStack, owner: object, name: str, value: object) -> None:
    undo.callback(setattr, owner, name, getattr(owner, name))
    setattr(owner, name, value)


def _restore_tf32(operation: Any) -> None:
    """Matrix products that had TF32 from the global flag go on following that flag."""
    if operation is torch.backends.cuda.matmul:
        operation.fp32_precision = "none"
    if operation.fp32_precision != "tf32":
        operation.fp32_precision = "tf32"


def _turn_off_tf32(undo: ExitStack) -> None:
    """torch 2.9 added a second set of flags. Reading an old one raises if the sets disagree."""
    cudnn = torch.backends.cudnn
    operations = (
        getattr(cudnn, "conv", None),
        getattr(cudnn, "rnn", None),
        torch.backends.cuda.matmul,
    )
    in_tf32: list[Any] = [o for o in operations if getattr(o, "fp32_precision", "") == "tf32"]
    for operation in in_tf32:
        undo.callback(_restore_tf32, operation)
    with suppress(RuntimeError):
        if cudnn.allow_tf32:
            _set(undo, cudnn, "allow_tf32", False)
    with suppress(RuntimeError):
        if (precision := torch.get_float32_matmul_precision()) != "highest":
            undo.callback(torch.set_float32_matmul_precision, precision)
            torch.set_float32_matmul_precision("highest")
    for operation in in_tf32:
        operation.fp32_precision = "ieee"
