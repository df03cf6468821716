"""Tables of points with the share of old ice, or the concentration, that a chart or an observer gives there.

```text
date,lat,lon,old_ice_fraction
2017-11-06,75.31,-131.20,0.8
```

`read` gives `time`, `lat`, `lon`, and `multiyear_fraction` or `concentration` or both, along `point`. Times and degrees
follow the rules of a buoy table, except that a date without a time stands for its noon.

- Old ice has a heading such as `old_ice_fraction`, `multiyear_fraction` or `myi`, and the total one such as
  `concentration` or `sic`. A blank cell is unknown.
- Values are fractions, unless the heading or the option `units` says `%` or `tenths`. One outside its range is refused.
- A table with a column of buoy ids is a buoy table. So is one that has only a concentration, unless it has no other
  column and most of its rows share their time with another place.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.files.container import Container
from drift_cloud.files.text import as_it_looks, decode
from drift_cloud.lazy import pd, xr
from drift_cloud.readers.buoys.cells import numbers
from drift_cloud.readers.buoys.columns import Column, is_complete
from drift_cloud.readers.buoys.degrees import positions
from drift_cloud.readers.buoys.headings import BRACKETS, TIME_ROLES, plain_name, words
from drift_cloud.readers.buoys.options import NO_OPTIONS, TableOptions, columns_named_in
from drift_cloud.readers.buoys.positions import SoundRows, require_any
from drift_cloud.readers.buoys.table import Table, checked_layout, note_the_rest
from drift_cloud.readers.buoys.tables import find_layout, head_of
from drift_cloud.readers.buoys.times import row_seconds
from drift_cloud.readers.charts.chart import SHARES
from drift_cloud.readers.concentration import ATTRIBUTES
from drift_cloud.readers.file_format import Claim, Format, ReaderOptions
from drift_cloud.seasons import to_datetime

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


class IcePointOptions(ReaderOptions, TableOptions):
    holds: ClassVar[str] = "ice points"

    units: Literal["1", "%", "tenths"] | None = None
    """Of the shares, where their headings do not say. By default they are fractions."""


def recognises(container: Container, options: TableOptions = NO_OPTIONS) -> bool:
    """Buoys carry a concentration too. So with that alone, a table must have no other column, and not be one track."""
    text = head_of(container.content)
    if (layout := find_layout(text, options)) is None:
        return False
    found = _columns(layout.columns)
    if not found or any(each.role == "id" and plain_name(each.name) not in _PLAIN_IDS for each in layout.columns):
        return False
    if "multiyear_fraction" in found:
        return True
    others = [each for each in layout.columns if each.name and each.role in ("", "id")]
    if len(others) > 1 or not is_complete(layout.columns):
        return False
    table = Table.read(Account(container.file), text, layout, options)
    return bool(
        table.cells.drop_duplicates().duplicated([each.number for each in table.having(*TIME_ROLES)]).mean() > 0.5
    )


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    named = columns_named_in(options)
    return Claim.BY_NAME if named.names_columns and recognises(container, named) else Claim.NONE


def read(container: Container, options: IcePointOptions) -> SoundRows:
    """`seconds`, `longitude`, `latitude`, and `multiyear_fraction` or `concentration` or both, NaN if blank."""
    file, account = container.file, container.account
    text = as_it_looks(decode(container.content, account))
    layout = checked_layout(account, text, options)
    shares = _share_columns(file, layout.columns)
    roles = {column: replace(column, role=name) for name, column in shares.items()}
    layout = replace(layout, columns=[roles.get(column, column) for column in layout.columns])
    table = Table.read(account, text, layout, options)
    latitude, longitude = positions(table).values()
    seconds = row_seconds(table, bare_date_hour=12)
    sound = np.isfinite(seconds) & (np.abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)
    require_any(account, int(sound.sum()), len(sound), "a valid time and position")
    longitude = np.where(longitude > 180, longitude - 360, longitude)
    found = pd.DataFrame({"seconds": seconds[sound], "longitude": longitude[sound], "latitude": latitude[sound]})
    for name, column in shares.items():
        table.note(column, name.replace("_", " "))
        found[name] = _fractions(file, table[column][sound], column.heading, options.units)
    note_the_rest(account, layout)
    return SoundRows(found, int((~sound).sum()))


def _columns(columns: Sequence[Column]) -> dict[str, list[Column]]:
    found = {
        name: [each for each in columns if form.fullmatch(plain_name(each.name))] for name, form in _HEADINGS.items()
    }
    return {name: own for name, own in found.items() if own}


def _share_columns(file: str, columns: Sequence[Column]) -> dict[str, Column]:
    if not (found := _columns(columns)):
        raise FileError(file, "has no column such as old_ice_fraction, multiyear_fraction or concentration")
    for name, (first, *others) in found.items():
        if others:
            raise FileError(file, f"both '{first.name}' and '{others[0].name}' could be its {name}; keep one")
    return {name: own[0] for name, own in found.items()}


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


FORMAT = Format("table of ice at points", IcePointOptions, recognises, as_dataset, claims=claims)
