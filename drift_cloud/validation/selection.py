"""Which observations the user wants scored."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from drift_cloud.analysis.regions import Region, region_of
from drift_cloud.errors import RequestError
from drift_cloud.files.account import Account
from drift_cloud.files.locations import Location, absolute
from drift_cloud.files.text import decode
from drift_cloud.products.request import parse_day
from drift_cloud.validation.matchups import refuse


@dataclass(frozen=True)
class Selection:
    first: date
    last: date
    regions: Sequence[Region]
    without_regions: Sequence[Region]
    without_buoys: Sequence[str]

    @classmethod
    def of(cls, start: Any, end: Any, regions: Any, without_regions: Any, without_buoys: Any) -> "Selection":
        first, last = (
            parse_day(day if isinstance(day, str) else str(day)[:10]) if day else None for day in (start, end)
        )
        if first and last and first > last:
            raise RequestError(f"the start, {first}, is after the end, {last}")
        kept, left_out = ([region_of(each) for each in _several(given)] for given in (regions, without_regions))
        names = [name for each in _several(without_buoys) for name in _buoy_names(str(each))]
        return cls(first or date.min, last or date.max, kept, left_out, names)

    def holds(self, days: Any) -> np.ndarray:
        """Of ordinals."""
        return np.asarray((days >= self.first.toordinal()) & (days <= self.last.toordinal()))

    def refuse_other_regions(self, table: pd.DataFrame) -> None:
        place = table["longitude"].to_numpy(), table["latitude"].to_numpy()
        if self.regions:
            refuse(table, ~np.any([region.contains(*place) for region in self.regions], axis=0), "region")
        for region in self.without_regions:
            refuse(table, region.contains(*place), "region")


def _several(given: Any) -> list[Any]:
    """One thing, or a list of them. A list of pairs of numbers is one polygon."""
    if not isinstance(given, list | tuple | set | np.ndarray):
        return [] if given is None else [given]
    is_polygon = len(given) and all(
        isinstance(each, list | tuple | np.ndarray) and len(each) == 2 and np.isscalar(each[0]) for each in given
    )
    return [given] if is_polygon else list(given)


def _buoy_names(text: str) -> list[str]:
    """Names between commas, or a file with one on each line, where # begins a comment."""
    if os.path.isfile(text):
        lines = decode(Location(absolute(text)).read_bytes() or b"", Account(text)).splitlines()
        text = ",".join(line.partition("#")[0] for line in lines)
    return [name.strip() for name in text.split(",") if name.strip()]
