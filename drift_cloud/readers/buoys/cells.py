"""What the cells of a column look like, and the numbers in them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from drift_cloud.lazy import pd

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?")
# Spreadsheets give a time of day the date of their origin.
CLOCK = re.compile(
    r"(?:(?:1899-12-3[01]|1900-01-0[01])[ T]|0 days )?(\d\d?)[:h](\d\d?)(?::(\d\d?(?:[.,]\d+)?))?(\D.*)?"
)
DATE = re.compile(
    rf"(?i)(\d{{4}}|\d\d?)([-/.])\d\d?\2\d{{1,4}}(?![\d.]).*|\d{{8}}[T _]\d.*"
    rf"|(?=.*\d\d).*(?<![a-z])({'|'.join(MONTHS)}).*"
)
_BLANK = {"", "na", "nan", "nat", "n/a", "null", "none", "-", "--"}


def filled(cells: Sequence[str]) -> list[str]:
    return [cell[:100] for cell in map(str.strip, cells) if cell.lower() not in _BLANK]


def sample(column: pd.Series) -> list[str]:
    """Some cells that are not blank, without going through a long column for them."""
    first = filled(column.head(200).dropna().astype(str).tolist())
    return first if len(first) >= 100 else filled(column.dropna().drop_duplicates().head(200).astype(str).tolist())


def mostly(pattern: re.Pattern[str] | str, cells: Sequence[str]) -> bool:
    matches = re.compile(pattern).fullmatch
    return 2 * sum(matches(cell) is not None for cell in cells) > len(cells)


def within(values: np.ndarray, least: float, beyond: np.ndarray | float, shift: float = 0) -> np.ndarray:
    return np.where((values >= least) & (values < beyond), values + shift, np.nan)


def has_fractions(values: np.ndarray) -> bool:
    return bool((values[np.isfinite(values)] % 1 != 0).any())


def typical(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def numbers(column: pd.Series) -> np.ndarray:
    """Floats, NaN for anything else. Takes decimal commas, a compass letter, and any way of writing a minus sign."""
    if column.dtype.kind in "fiu":
        return column.to_numpy(float)
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, copy=True)
    odd = np.isnan(values) & column.notna().to_numpy()
    text = column[odd].astype(str).str.replace("\u00ba", "°").str.normalize("NFKC").str.upper().str.strip()
    text = text.str.replace("[\u2212\u2013]", "-", regex=True).str.replace(",", ".")
    is_negative = text.str.contains(r"^[SW]|[SW]$|\d-$|^\([\d.]+\)$").to_numpy(bool)
    text = text.str.replace(r"(?<=\d)-$|^\((?=[\d.]+\)$)", "", regex=True).str.strip("NSEW°' )")
    found = pd.to_numeric(text, errors="coerce").to_numpy(float)
    values[odd] = np.where(is_negative, -np.abs(found), found)
    return values
