"""A variable's units, honoured or refused; and labels that its values contradict."""

import re
from functools import cache, lru_cache
from typing import Any

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array

# What files write, once in lower case, and what pint calls it.
_SPELLINGS = {
    r"^(fraction.*|\(?0 ?- ?1\)?|none|unitless)$": "1",
    r"^(%|percent.*)$": "percent",
    r"^tenths$": "0.1",
    r"^(deg(rees?)?[ _]?|°)?(k|kelvins?)$": "kelvin",
    r"^(deg(rees?)?[ _]?|°)?(c|celsius|centigrade)$": "degC",
    r"^(deg(rees?)?[ _]?|°)?(f|fahrenheit)$": "degF",
    r"^([ck]?m)(s|d|h)-1$": r"\1 \2-1",
    r"^(kts?|kn)$": "knot",
    r"^([hk]?)pa$": r"\1Pa",
    r"^mb$": "mbar",
    r"(?<=[a-z])\.(?=[a-z])": " ",
    r"(?<![\d.])([a-z]+)(?:\^|\*\*)?(-?\d)\b": r"\1**\2",
}
# pint evaluates arithmetic, so it gets only a factor and a few units with small powers.
_PLAIN = re.compile(r"([\d.]+(e-?\d\d?)?)?([ /*]*[A-Za-z_]+(\*\*-?\d)?){0,4}")
_MOST_CHARACTERS = 40
# These spare most runs the loading of pint.
_COMMONEST = {("percent", "1"): 0.01, ("m", "km"): 0.001, ("meters", "km"): 0.001}
_FILL_LIKE = re.compile(r"9{3}|^3276[78]|^6553[45]|^\d{10}")
# Codes for land and gaps are fewer than this, and measurements more.
_MOST_CODES = 8


def conversion(units: str, wanted: str) -> tuple[float, float] | None:
    """The factor and the offset from one to the other, or None if they are not of one kind."""
    return _conversion(_respelt(units), _respelt(wanted))


def factor_of(array: Array, wanted: str, assumed: str = "") -> float:
    """For units that need no offset. `assumed` stands in for units that the variable does not state."""
    return _required(array, wanted, assumed)[0]


def converted(values: np.ndarray, array: Array, wanted: str, assumed: str = "") -> np.ndarray:
    factor, offset = _required(array, wanted, assumed)
    return values if (factor, offset) == (1, 0) else values * np.float32(factor) + np.float32(offset)


def give_account(array: Array, meaning: str, assumed: str = "") -> None:
    """Note what a variable was taken for. `assumed` stands in for units that it does not state."""
    units = array.attrs.text("units")
    array.account.understand(array.name, f"{meaning}, in {units}" if units else meaning)
    if assumed and not units:
        array.account.assume(f"'{array.name}' has no units, and is taken to be in {assumed}")
    if array.is_packed:
        scale, offset = float(array.attrs.get("scale_factor", 1)), float(array.attrs.get("add_offset", 0))
        array.account.understand(f"{array.name}: packing", f"value = {scale:g} x count + {offset:g}")


def refuse_if_mostly_impossible(array: Array, stored: np.ndarray, impossible: np.ndarray) -> None:
    """A few impossible values are codes or faults. Most of a map means that its label is wrong."""
    count = np.count_nonzero(impossible)
    if not count or 2 * count <= (informative := np.count_nonzero(np.isfinite(stored) & (stored != 0))):
        return
    distinct = np.unique(np.abs(stored[impossible]))
    is_all_measured = count >= informative and not any(_FILL_LIKE.search(f"{value:.0f}") for value in distinct[:9])
    if len(distinct) > _MOST_CODES or is_all_measured:
        raise contradiction(array, float(np.median(stored[impossible])))


def contradiction(array: Array, value: float) -> FileError:
    label = f"the units '{array.attrs.text('units')}'" if array.attrs.text("units") else "no units"
    return FileError(array.file, f"'{array.name}' has {label}, which values such as {value:.4g} contradict")


def _required(array: Array, wanted: str, assumed: str) -> tuple[float, float]:
    units = array.attrs.text("units")
    if (found := conversion(units or assumed, wanted)) is None:
        stated = f"has the units '{units}'" if units else "has no units"
        raise FileError(array.file, f"'{array.name}' {stated}; it needs {wanted}, or units that convert to that")
    if not units:
        array.account.assume(f"'{array.name}' has no units, and is taken to be in {assumed}")
    return found


@lru_cache(maxsize=256)
def _respelt(units: str) -> str:
    units = " ".join(units.lower().split())
    for pattern, replacement in _SPELLINGS.items():
        units = re.sub(pattern, replacement, units)
    return units


@lru_cache(maxsize=256)
def _conversion(units: str, wanted: str) -> tuple[float, float] | None:
    if units == wanted:
        return 1.0, 0.0
    if (units, wanted) in _COMMONEST:
        return _COMMONEST[units, wanted], 0.0
    if not units or len(units) > _MOST_CHARACTERS or not _PLAIN.fullmatch(units):
        return None
    try:
        given = _registry().Quantity(units)
        zero, one = _registry().Quantity(np.array([0.0, given.magnitude]), given.units).m_as(wanted)
    except Exception:
        # pint has errors of its own, and lets those of Python's tokeniser through.
        return None
    return (float(f"{one - zero:.12g}"), float(zero)) if one != zero else None


@cache
def _registry() -> Any:
    # Half a second, which files in the usual units never spend.
    import pint

    return pint.UnitRegistry()
