"""Drift vectors as a table of numbers, with the columns dX and dY. With no times or projection it is no run input."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.files.text import decode
from drift_cloud.lazy import xr
from drift_cloud.readers.buoys.cells import numbers
from drift_cloud.readers.buoys.tables import named_columns
from drift_cloud.readers.file_format import Format, ReaderOptions

_NEEDED = ("dX", "dY")


class VectorTableOptions(ReaderOptions):
    """The header says it all."""

    holds: ClassVar[str] = "vectors"


def recognises(container: Container) -> bool:
    return named_columns(decode(container.content[:20_000]), _NEEDED) is not None


def read(container: Container) -> dict[str, np.ndarray]:
    table = named_columns(decode(container.content, container.account), _NEEDED)
    assert table is not None
    return {name: numbers(table[name]) for name in table}


def as_dataset(container: Container, options: VectorTableOptions) -> xr.Dataset:
    return xr.Dataset({name: ("vector", values) for name, values in read(container).items()})


FORMAT = Format("table of drift vectors", VectorTableOptions, recognises, as_dataset)
