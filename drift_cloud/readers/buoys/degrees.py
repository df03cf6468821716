"""Degrees north and east, wherever a table says which hemisphere they are in."""

from __future__ import annotations

import logging

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.headings import LETTERS, runs_backwards, states_sign
from drift_cloud.readers.buoys.tables import numbers

_log = logging.getLogger(__name__)


def degrees(file: str, table: pd.DataFrame, axis: str, heading: str) -> np.ndarray:
    """Of `lat` or `lon`. A letter in the cell comes first, then one in a column of its own, then the heading."""
    values = numbers(table[axis])
    if f"{axis}_minutes" in table:
        minutes = np.abs(numbers(table[f"{axis}_minutes"]))
        with_minutes = values + np.copysign(np.where(minutes < 60, minutes / 60, np.nan), values)
        values = np.where(values % 1 == 0, with_minutes, values)
    if f"{axis}_letter" in table:
        signed = _by_letters(values, table[f"{axis}_letter"], axis)
    elif runs_backwards(heading, axis):
        signed = _backwards(file, np.where(_has_letter(table[axis]), np.nan, values), axis, heading)
    else:
        return values
    # 200 W is 160 E.
    signed = np.where((signed < -180) & (signed >= -360), signed + 360, signed) if axis == "lon" else signed
    return np.where(_has_letter(table[axis]), values, signed)


def _has_letter(column: pd.Series) -> np.ndarray | bool:
    return column.dtype.kind not in "fiu" and column.astype(str).str.contains(r"(?i)^\s*[NSEW]|[NSEW]\s*$").to_numpy()


def _by_letters(values: np.ndarray, letters: pd.Series, axis: str) -> np.ndarray:
    signs = letters.str.strip().str.lower().map(dict(zip(LETTERS[axis], (1, 1, -1, -1), strict=True))).to_numpy(float)
    # A minus sign agrees with west or south, and contradicts east or north.
    return np.where(values < 0, np.where(signs > 0, np.nan, values), values * signs)


def _backwards(file: str, values: np.ndarray, axis: str, heading: str) -> np.ndarray:
    limit, side = (90, "south") if axis == "lat" else (180, "west")
    real = values[(np.abs(values) < limit) & (values != 0)]
    if states_sign(heading) or not (real < 0).any():
        return -values
    if (real > 0).any():
        advice = f"add '{side} positive' or '{side} negative' in its brackets"
        raise FileError(file, f"the column '{heading}' has both signs, so either could be {side}; {advice}")
    _log.warning("%s: the negative degrees under '%s' are taken to be %s", file, heading, side)
    return values
