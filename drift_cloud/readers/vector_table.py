"""Drift vectors as a table of numbers, with the columns dX and dY. With no times or projection it is no run input."""

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.files.text import decode
from drift_cloud.readers.buoys.tables import named_columns, numbers
from drift_cloud.settings import Settings

TITLE = "table of drift vectors"

_NEEDED = ("dX", "dY")


class VectorTableOptions(Settings):
    """The header says it all."""


def recognises(container: Container) -> bool:
    return named_columns(decode(container.content[:20_000]), _NEEDED) is not None


def read(container: Container) -> dict[str, np.ndarray]:
    table = named_columns(decode(container.content), _NEEDED)
    assert table is not None
    return {name: numbers(table[name]) for name in table}
