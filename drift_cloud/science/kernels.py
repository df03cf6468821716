"""How kernels are compiled: serial, without the GIL, and cached where a cache can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Result = TypeVar("Result")


def _compile(function: Callable[..., Result], **options: Any) -> Callable[..., Result]:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Callable[..., Result], numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # numba found no writable folder, as on a read-only image.
        return cast(Callable[..., Result], numba.njit(**options)(function))


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile with strict floating point."""
    return _compile(function)


def summing_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile with leave to reorder sums, so that they vectorise, and to be inlined. NaN keeps its meaning."""
    return _compile(function, forceinline=True, fastmath={"reassoc", "contract", "nsz", "arcp"})
