"""The day of a chart, from its names, or else from its metadata."""

import contextlib
import re
from collections.abc import Iterable
from datetime import date

from drift_cloud.errors import FileError

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_PATTERNS = (
    # SIGRID-3's own, perhaps with a time of day.
    rf"(?<!\d){_YEAR}([-_.]?)(?P<month>\d\d)\2(?P<day>\d\d)(?:\d\d){{0,3}}(?!\d)",
    # The US National Ice Center's.
    r"(?:arctic|antarc)_?(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)(?!\d)",
    # With the year last, either may come first, except in the Canadian Ice Service's CEXPR files.
    rf"(?<!\d)(?P<day>\d\d)([-_.]?)(?P<month>\d\d)\2{_YEAR}(?!\d)",
    rf"(?<!\d)(?P<month>\d\d)([-_.]?)(?P<day>\d\d)\2{_YEAR}(?!\d|.*cexpr)",
)
# The day that the content is for, in the FGDC metadata that the standard asks for. Its sources have days of their own.
_METADATA_DAY = re.compile(rb"<timeperd>(?:(?!</timeperd>).)*?<caldate>\s*([\d-]+)", re.DOTALL)


def day_of_chart(file: str, names: Iterable[str], metadata: bytes) -> date:
    """`names` are those of the file and of its member or layer. Metadata is often a template, so it comes last."""
    named = [days for name in names if (days := _days_in(name))]
    stated = _days_in(match[1].decode()) if (match := _METADATA_DAY.search(metadata)) else set()
    possible = set.intersection(*named) if named else stated
    if len(settled := possible & stated or possible) == 1:
        return settled.pop()
    choices = " or ".join(map(str, sorted(set().union(*named))))
    cause = f"could be the chart of {choices}" if choices else "has no date in its name or metadata"
    raise FileError(file, f"{cause}; set the option date, or name it as in cis_arctic_20200131_pl_a")


def _days_in(name: str) -> set[date]:
    days = set()
    for match in (match for pattern in _PATTERNS for match in re.finditer(pattern, name.lower())):
        year = int(match["year"])
        year += 0 if year >= 100 else 2000 if year < 70 else 1900
        with contextlib.suppress(ValueError):
            days.add(date(year, int(match["month"]), int(match["day"])))
    return days
