"""A network in 8-bit integers, for long recordings on processors without bf16."""

import copy
import platform
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import nn

_ENGINE = "onednn"


def has_int8() -> bool:
    """torch has announced the end of this interface, so a later version may lack it."""
    try:
        from torch.ao.quantization import quantize_fx  # noqa: F401
    except ImportError:
        return False
    x86 = platform.machine() in ("x86_64", "AMD64")
    return x86 and _ENGINE in torch.backends.quantized.supported_engines


@contextmanager
def in_int8(network: nn.Module, images: torch.Tensor) -> Iterator[nn.Module]:
    """A copy of `network`, whose ranges are those that it meets on `images` (n, 3, h, w)."""
    from torch.ao.quantization import get_default_qconfig_mapping, quantize_fx

    before, torch.backends.quantized.engine = torch.backends.quantized.engine, _ENGINE
    try:
        with warnings.catch_warnings(), torch.no_grad():
            warnings.simplefilter("ignore")
            mapping = get_default_qconfig_mapping(_ENGINE)
            watched = quantize_fx.prepare_fx(copy.deepcopy(network).eval(), mapping, (images,))
            watched(images)
            rough = quantize_fx.convert_fx(watched)
            rough(images[:1])  # The first call warns too.
        yield rough
    finally:
        torch.backends.quantized.engine = before
