"""Keeping freed memory at hand while a network runs on the CPU."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

# From glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4
_USUAL_MMAP_MAX = 65536
_USUAL_MMAP_THRESHOLD = 32 << 20
_inside = False


@cache
def _is_glibc() -> bool:
    return platform.libc_ver()[0] == "glibc"


@contextmanager
def reused_memory() -> Iterator[None]:
    """glibc hands each large tensor back to the kernel, which has to clear it for the next step.

    That can take a quarter of a step's time. Inside this block the memory is kept instead.
    """
    global _inside
    if _inside or not _is_glibc():
        yield
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_MMAP_MAX, 0)
    libc.mallopt(_TRIM_THRESHOLD, 2**31 - 1)
    _inside = True
    try:
        yield
    finally:
        _inside = False
        # Any setting ends glibc's own tuning, so these are the values at which that tuning ends.
        libc.mallopt(_MMAP_MAX, _USUAL_MMAP_MAX)
        libc.mallopt(_MMAP_THRESHOLD, _USUAL_MMAP_THRESHOLD)
        libc.mallopt(_TRIM_THRESHOLD, 2 * _USUAL_MMAP_THRESHOLD)
        libc.malloc_trim(0)
