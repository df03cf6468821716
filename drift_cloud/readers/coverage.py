"""Which days a file holds."""

import re
from dataclasses import dataclass
from datetime import date

_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?(0[1-9]|[12]\d|3[01])")


@dataclass(frozen=True)
class Coverage:
    """The days that a file has data for, and what else its name or header says."""

    days: tuple[date, ...]
    hemisphere: str | None = None
    sensor: str | None = None
    # Shared by files that hold the same observations, at another product level or version.
    granule: str | None = None
    # Whether the agency means to replace this file with a final one.
    is_interim: bool = False
    # For archives that change their days in place: what they call their data from each of these days on.
    revisions: tuple[tuple[date, str], ...] = ()


def date_in_name(name: str) -> date | None:
    match = _DATE_IN_NAME.search(name)
    try:
        return date(*map(int, match.groups())) if match else None
    except ValueError:
        return None
