"""Tables of points with the share of old ice, or the concentration, that a chart or an observer gives there."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.files.text import as_it_looks, decode
from drift_cloud.lazy import pd, xr
from drift_cloud.readers.buoys import BuoyOptions
from drift_cloud.readers.buoys.degrees import degrees
from drift_cloud.readers.buoys.headings import BRACKETS, TIME_ROLES, plain_name, words
from drift_cloud.readers.buoys.identity import id_columns
from drift_cloud.readers.buoys.positions import SoundRows, require_any
from drift_cloud.readers.buoys.tables import Layout, find_layout, head_of, numbers, read_columns, refuse_other_headers
from drift_cloud.readers.buoys.times import row_seconds
from drift_cloud.readers.charts.chart import SHARES
from drift_cloud.readers.concentration import ATTRIBUTES
from drift_cloud.readers.file_format import Format
from drift_cloud.seasons import DAY_SECONDS, to_datetime

_AMOUNT = "(area)?frac(tion)?|share|conc(entration)?"
_UNIT = "(in)?(?P<unit>percent|pct|tenths)?"
_HEADINGS = {
    "multiyear_fraction": re.compile(
        f"((old|multiyear)(sea)?ice|multiyear|myic?|(old|my)(?={_AMOUNT}))({_AMOUNT})?{_UNIT}"
    ),
    "concentration": re.compile(f"((total)?((sea)?ice({_AMOUNT})|conc(entration)?)|sic|siconc){_UNIT}"),
}
_WHOLES = {"": 1, "1": 1, "01": 1, "fraction": 1, "%": 100, "percent": 100, "pct": 100, "tenths": 10}
# These may name a place as well as a buoy.
_PLAIN_IDS = ("id", "name", "station")


class IcePointOptions(BuoyOptions):
    holds: ClassVar[str] = "ice points"

    units: Literal["1", "%", "tenths"] | None = None
    """Of the shares, where their headings do not say. By default they are fractions."""


def recognises(container: Container) -> bool:
    """Buoys carry a concentration too. So with that alone, a table must have no other column, and not be one track."""
    text = head_of(container.content)
    if (layout := find_layout(text)) is None:
        return False
    found = {name: columns for name, columns in _columns(layout.headings).items() if columns}
    if not found or any(plain_name(layout.headings[each]) not in _PLAIN_IDS for each in id_columns(layout.headings)):
        return False
    if "multiyear_fraction" in found:
        return True
    if sum(map(bool, layout.headings)) > len(layout.roles) + 1:
        return False
    cells = read_columns(container.file, text, layout, set(layout.roles.values())).drop_duplicates()
    return bool(cells.duplicated([layout.roles[role] for role in TIME_ROLES if role in layout.roles]).mean() > 0.5)


def read(container: Container, options: IcePointOptions) -> SoundRows:
    """`seconds`, `longitude`, `latitude`, and `multiyear_fraction` or `concentration` or both, NaN if blank."""
    file = container.file
    text = as_it_looks(decode(container.content, file))
    if (layout := find_layout(text)) is None:
        raise FileError(file, "has no header that names a time, a latitude and a longitude")
    refuse_other_headers(file, text, layout)
    shares = _share_columns(file, layout.headings)
    layout = replace(layout, roles=layout.roles | shares)
    cells = read_columns(file, text, layout, set(layout.roles.values())).dropna(how="all")
    table = pd.DataFrame({role: cells[column] for role, column in layout.roles.items()})
    seconds = _seconds(file, table, layout, options.day_first)
    longitude, latitude = (degrees(file, table, axis, layout.heading(axis)) for axis in ("lon", "lat"))
    sound = np.isfinite(seconds) & (np.abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)
    require_any(file, int(sound.sum()), len(table), "a valid time and position")
    longitude = np.where(longitude > 180, longitude - 360, longitude)
    found = pd.DataFrame({"seconds": seconds[sound], "longitude": longitude[sound], "latitude": latitude[sound]})
    for name in shares:
        found[name] = _fractions(file, table[name][sound], layout.heading(name), options.units)
    return SoundRows(found, int((~sound).sum()))


def _columns(headings: Sequence[str]) -> dict[str, list[int]]:
    return {
        name: [column for column, heading in enumerate(headings) if pattern.fullmatch(plain_name(heading))]
        for name, pattern in _HEADINGS.items()
    }


def _share_columns(file: str, headings: Sequence[str]) -> dict[str, int]:
    found = {name: columns for name, columns in _columns(headings).items() if columns}
    if not found:
        raise FileError(file, "has no column such as old_ice_fraction, multiyear_fraction or concentration")
    for name, (first, *others) in found.items():
        if others:
            raise FileError(file, f"both '{headings[first]}' and '{headings[others[0]]}' could be its {name}; keep one")
    return {name: columns[0] for name, columns in found.items()}


def _seconds(file: str, table: pd.DataFrame, layout: Layout, day_first: bool | None) -> np.ndarray:
    """A date without a time of day stands for its noon."""
    seconds = row_seconds(file, table, layout, day_first)
    is_bare = (seconds % DAY_SECONDS == 0) & ("hour" not in table and "epoch" not in table)
    for role in {"time", "date"} & set(table):
        is_bare &= ~table[role].str.contains(r":|T\d|\d{9}", na=False).to_numpy(bool)
        is_bare &= not re.search(r"(?i)(second|minute|hour)s?[ _]since", layout.heading(role))
    return np.asarray(seconds + is_bare * (DAY_SECONDS / 2))


def _fractions(file: str, cells: pd.Series, heading: str, units: str | None) -> np.ndarray:
    named = next(filter(None, (pattern.fullmatch(plain_name(heading)) for pattern in _HEADINGS.values())))["unit"]
    stated = "%" if "%" in heading else named or "".join(words("".join(BRACKETS.findall(heading))))
    if (unit := units or stated) not in _WHOLES:
        raise FileError(file, f"the units of '{heading}' are not understood; set the option units to 1, % or tenths")
    values = numbers(cells) / _WHOLES[unit]
    is_odd = (values < -1e-6) | (values > 1 + 1e-6)
    is_odd[np.isnan(values)] = ~cells[np.isnan(values)].astype("string").fillna("").str.fullmatch(
        r"(?i)\s*(|nan?|n/a|null|-)\s*"
    )
    if is_odd.any():
        cause = f"'{heading}' holds {cells[is_odd].iloc[0]}, which is no share from 0 to {_WHOLES[unit]}"
        raise FileError(file, f"{cause}. Leave unknown ones blank, and set the option units for % or tenths")
    return np.asarray(values.clip(0, 1))


def as_dataset(container: Container, options: IcePointOptions) -> xr.Dataset:
    found = read(container, options)
    dataset = xr.Dataset({"time": ("point", to_datetime(found.rows["seconds"]))}, attrs={"junk_rows": found.junk})
    described = {
        "lat": ("latitude", {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("longitude", {"standard_name": "longitude", "units": "degrees_east"}),
        "multiyear_fraction": ("multiyear_fraction", {"long_name": SHARES["multiyear_fraction"], "units": "1"}),
        "concentration": ("concentration", ATTRIBUTES),
    }
    for name, (column, attrs) in described.items():
        if column in found.rows:
            dataset[name] = "point", found.rows[column].to_numpy(), attrs
    return dataset


FORMAT = Format("table of ice at points", IcePointOptions, recognises, as_dataset)
