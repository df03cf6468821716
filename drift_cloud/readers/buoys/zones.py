"""Time zones as headings and cells name them."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.lazy import pd
from drift_cloud.seasons import to_datetime, to_seconds

# Hours east. Those with several meanings, such as CST and AST, are left out.
_ABBREVIATIONS = (
    {"HST": -10, "AKST": -9, "AKDT": -8, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "EST": -5, "EDT": -4}
    | {"CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9}
    | {"AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
)
_OFFSET = r"([-+\u2212\u2013]) ?(\d\d?(?:\.\d+)?)(?:(?::|(?<=\d\d))([0-5]\d))?(?!\d)(?: ?h\b)?"
_REGIONS = "Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US"
# The more exact first, since "local time (UTC-8)" holds three of them.
_ZONES = [
    re.compile(f"(?<![A-Za-z])(?:{pattern})(?![A-Za-z])")
    for pattern in (
        rf"(?:{_REGIONS})[/.][\w/+-]+",
        rf"(?i:UTC?|GMT)[ _]?{_OFFSET}",
        rf"(?<![\w:)]){_OFFSET}(?=[)\]]|$)",
        # R and others turn the sign of an offset into a dot or an underscore, and then it tells nothing.
        r"(?i:UTC|GMT)[ ._]{0,3}(?:0?[1-9]|1[0-4])(?:[._]?[0-5]\d)?(?!\d)|(?<=\.\.)\.\d\d?(?:\.?\d\d)?(?=\.$)",
        f"(?i:{'|'.join(_ABBREVIATIONS)})",
        r"(?i:UTC?|GMT|Zulu)",
        r"[A-Z]{1,3}[SD]T|LT|(?i:local|lokal|ortszeit|solar|ship|alaskan?|pacific|mountain|central|eastern)",
    )
]


def zone_in(text: str) -> str | None:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text) if not re.search(f"(?:{_REGIONS})[/.]", text) else text
    found = next((found[0] for pattern in _ZONES if (found := pattern.search(text))), None)
    return "UTC" if found and found.upper() in ("UT", "UTC", "GMT", "ZULU") else found


def without_zone(heading: str) -> str:
    heading = re.sub(r"(?<=[a-z])(?=Local|UTC|GMT)|(?<=[Ll]ocal)(?=[A-Z])", " ", heading)
    for pattern in _ZONES:
        heading = pattern.sub("", heading)
    return heading


def is_local(zone: str | None) -> bool:
    """Whether a zone is named that does not tell how far it is from UTC."""
    return zone is not None and _rules(zone) is None


def to_utc(file: str, seconds: np.ndarray, zone: str) -> np.ndarray:
    """From the clocks of a zone. The hour that the end of summer time repeats cannot be placed, and is NaN."""
    rules = _rules(zone)
    if rules is None:
        advice = "set the option time_zone, as in UTC-8 or America/Anchorage"
        raise FileError(file, f"its time zone, '{zone}', does not tell the hours from UTC; {advice}")
    instants = pd.DatetimeIndex(to_datetime(seconds)).tz_localize(rules, ambiguous="NaT", nonexistent="NaT")
    return to_seconds(instants.tz_convert(None).to_numpy())


def _rules(zone: str) -> tzinfo | None:
    if zone.upper() in ("UTC", "Z", "0"):
        return timezone(timedelta())
    if zone.upper() in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[zone.upper()]))
    try:
        if re.match(f"(?:{_REGIONS})[/.]|.*/", zone):
            return ZoneInfo(zone.replace(".", "/"))
        if offset := re.search(_OFFSET, zone):
            size = timedelta(hours=float(offset[2]), minutes=int(offset[3] or 0))
            return timezone(size if offset[1] == "+" else -size)
    except (KeyError, ValueError, OSError, OverflowError):
        pass
    return None
