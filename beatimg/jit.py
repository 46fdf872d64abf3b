"""numba's `njit`, with its cache on disk wherever one can be written."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def njit(**options: Any) -> Callable[[Function], Function]:
    """Compile without the GIL. A read-only install and home compile again in each process."""

    def compiled(function: Function) -> Function:
        try:
            return numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:  # numba found no folder for its cache.
            return numba.njit(nogil=True, **options)(function)

    return compiled
