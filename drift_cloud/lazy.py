"""Libraries that are slow to load, and that planning can do without. Each is imported when it is first used.

A module that names one of them in an annotation needs `from __future__ import annotations`. A dataclass's field
takes its type from an import under TYPE_CHECKING, since Python 3.15 looks up such a dotted name at once.
"""

import contextlib
import gc
import importlib
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

__all__ = [
    "fft",
    "lasting_imports",
    "linalg",
    "ndimage",
    "pd",
    "pyogrio",
    "shapely",
    "sparse",
    "spatial",
    "special",
    "xr",
]

# Two threads that import parts of one package at once can each see the other's half made.
_one_at_a_time = threading.RLock()


@contextlib.contextmanager
def lasting_imports() -> Iterator[None]:
    """For a process of our own. Modules never die, so looking for garbage among them only takes a fifth more time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class _LazyModule:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        # Tools that look through a module's contents, such as doctest, ask for such names.
        if name.startswith("_"):
            raise AttributeError(name)
        with _one_at_a_time:
            return getattr(importlib.import_module(self._module), name)


if TYPE_CHECKING:
    import pandas as pd
    import pyogrio
    import shapely
    import xarray as xr
    from scipy import fft, linalg, ndimage, sparse, spatial, special
else:
    pd, xr = _LazyModule("pandas"), _LazyModule("xarray")
    pyogrio, shapely = _LazyModule("pyogrio"), _LazyModule("shapely")
    fft, linalg, ndimage = _LazyModule("scipy.fft"), _LazyModule("scipy.linalg"), _LazyModule("scipy.ndimage")
    sparse, spatial, special = _LazyModule("scipy.sparse"), _LazyModule("scipy.spatial"), _LazyModule("scipy.special")
