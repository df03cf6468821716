"""Flag values that stores and methods share."""

from enum import IntEnum, IntFlag
from typing import Any


class DriftFlag(IntEnum):
    """OSI-455's `status_flag`. Values of 20 and above carry a vector."""

    MISSING_INPUT_DATA = 0
    OVER_LAND = 1
    NO_ICE = 2
    CLOSE_TO_COAST_OR_EDGE = 3
    SUMMER_PERIOD = 4
    MASKED_OUTSIDE_ICEDRIFT = 5
    PROCESSING_FAILED = 10
    TOO_LOW_CORRELATION = 11
    NOT_ENOUGH_NEIGHBOURS = 12
    FILTERED_BY_NEIGHBOURS = 13
    SMALLER_PATTERN = 20
    CORRECTED_BY_NEIGHBOURS = 21
    INTERPOLATED = 22
    GAPFILLED_WIND_PARAMETER = 23
    FILLED_BY_WIND = 24
    BLENDED_WITH_WIND = 25
    NOMINAL_QUALITY = 30


FIRST_VECTOR_FLAG = 20


class ParameterFlag(IntEnum):
    """Where a cell's free-drift parameters come from, poorest first."""

    NONE = 0
    PUBLISHED = 1
    EXTRAPOLATED = 2
    FITTED = 3


class AgeFlag(IntFlag):
    """Bits of the age store's `status_flag`. With none set, nothing is known of the cell."""

    HAS_AGE = 1
    LAND = 2
    BEFORE_FIRST_MINIMUM = 4
    CONCENTRATION_BRIDGED = 8
    DRIFT_BRIDGED = 16
    AGE_IS_LOWER_BOUND = 32
    OUTSIDE_MESH = 64


class Surface(IntEnum):
    """What lies in an image pixel."""

    UNKNOWN = 0
    LAND = 1
    WATER = 2
    ICE = 3


def flag_attributes(flags: type[IntEnum] | type[IntFlag]) -> dict[str, Any]:
    """The CF description of an enumeration."""
    return {
        "flag_masks" if issubclass(flags, IntFlag) else "flag_values": [int(flag) for flag in flags],
        "flag_meanings": " ".join(str(flag.name).lower() for flag in flags),
    }
