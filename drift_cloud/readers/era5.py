"""Hourly ERA5 surface fields: ARCO Zarr, NCAR's files, and the Climate Data Store's netCDF, zips and GRIB."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import ClassVar

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.files.opening import PRELIMINARY, InputFile
from drift_cloud.lazy import xr
from drift_cloud.readers.cf import history, units
from drift_cloud.readers.cf.layout import Layout
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.datasets import on_grid
from drift_cloud.readers.file_format import ReaderOptions, Series, series_format
from drift_cloud.seasons import DAY_SECONDS, days_between, days_of, to_datetime, to_seconds

# Our name, which is the Climate Data Store's: the units, then the field's names in the other archives, and from cdo.
FIELDS = {
    "u10": ("m s-1", "10u", "VAR_10U", "U10M", "var165", "10m_u_component_of_wind"),
    "v10": ("m s-1", "10v", "VAR_10V", "V10M", "var166", "10m_v_component_of_wind"),
    "t2m": ("K", "2t", "VAR_2T", "T2M", "var167", "2m_temperature"),
    "skt": ("K", "SKT", "var235", "skin_temperature"),
    "sst": ("K", "SSTK", "var34", "sea_surface_temperature"),
    "tcwv": ("kg m-2", "TCWV", "var137", "total_column_water_vapour"),
    "tclw": ("kg m-2", "TCLW", "var78", "total_column_cloud_liquid_water"),
    "msl": ("Pa", "MSL", "var151", "mean_sea_level_pressure"),
}
# Between these lies the median size of a field's values, in those units, in any region.
_USUAL_SIZES = {
    **dict.fromkeys(("u10", "v10"), (0, 50)),
    **dict.fromkeys(("t2m", "skt", "sst"), (170, 340)),
    "tcwv": (0.02, 100),
    "tclw": (0, 5),
    "msl": (85_000, 110_000),
}
_NCAR_NAME = re.compile(r"e5\.oper\.an\.sfc\.128_\d+_\w+\.ll025sc\.(\d{8})00_(\d{8})23\.nc")
_ECMWF_TABLE = 128
_STEPS_AT_ONCE = 12
_MOST_VALUES_AT_ONCE = 2**27
_LAST_HOUR_OF_A_WHOLE_DAY = 23


class Era5Options(ReaderOptions):
    """ERA5's files describe themselves."""

    holds: ClassVar[str] = "era5"


def coverage_from_name(name: str) -> Coverage | None:
    match = _NCAR_NAME.match(name)
    return match and Coverage(tuple(days_between(*map(date.fromisoformat, match.groups()))))


def recognises(container: Container) -> bool:
    return bool(variables(container))


def variables(container: Container) -> dict[str, str]:
    """The file's own name for each field that it has."""
    found = {field: name for field, (_, *names) in FIELDS.items() for name in (field, *names) if name in container}
    # cdo names GRIB 1 by its code alone, which means something else in each centre's table.
    return {
        field: name
        for field, name in found.items()
        if not name.startswith("var") or container[name].attrs.get("table") == _ECMWF_TABLE
    }


def fields_in(container: Container) -> list[str]:
    """The fields of a file that must have some, unless it has no data at all."""
    if not (names := variables(container)) and not container.is_without_data:
        container.refuse(f"holds none of the ERA5 fields {', '.join(FIELDS)}")
    return list(names)


def coverage(container: Container, options: Era5Options) -> Coverage:
    """ARCO replaces the days after `valid_time_stop`, which are ERA5T, in place."""
    seconds = instants(container)
    days = days_of(seconds)
    revisions = [(date.min, "")]
    if final_until := container.attrs.text("valid_time_stop"):
        revisions = [(date.min, "final"), (date.fromisoformat(final_until[:10]) + timedelta(days=1), PRELIMINARY)]
    if days and (last_hour := np.nanmax(seconds) % DAY_SECONDS / 3600) < _LAST_HOUR_OF_A_WHOLE_DAY:
        # A store that grows by the hour has more of this day tomorrow.
        revisions = [revision for revision in revisions if revision[0] <= days[-1]]
        revisions.append((days[-1], f"{revisions[-1][1]} until {last_hour:g} h"))
    return Coverage(days, revisions=tuple(revisions))


def last_instant(container: Container) -> float:
    return float(np.fmax.reduce(instants(container), initial=-np.inf))


def instants(container: Container) -> np.ndarray:
    fields = fields_in(container)
    return Era5Field(container, fields[0]).seconds if fields else np.zeros(0)


def preliminary_notes(files: Iterable[InputFile]) -> list[str]:
    """What to say of a day that is made from these files."""
    return (
        ["from preliminary ERA5T; remade when the final data come"]
        if any(file.is_preliminary for file in files)
        else []
    )


class Era5Field:
    """One field of a file. `seconds` is NaN for steps that the archive has laid out but not yet filled."""

    def __init__(self, container: Container, field: str) -> None:
        self._field, self._array = field, container[variables(container)[field]]
        self._layout = Layout(container, self._array)
        self.grid = self._layout.grid
        if not self.grid.is_geographic:
            raise FileError(
                container.file, "is not on a latitude-longitude grid, so its winds may not be east and north"
            )
        history.time_statistic(container, self._array)
        units.give_account(self._array, field, assumed=FIELDS[field][0])
        self.seconds = self._layout.steps.middles
        if (first := container.attrs.text("valid_time_start")) and (last := container.attrs.text("valid_time_stop")):
            last = max(last, container.attrs.text("valid_time_stop_era5t"))
            filled = (self.seconds >= to_seconds(first[:10])) & (self.seconds < to_seconds(last[:10]) + DAY_SECONDS)
            self.seconds = np.where(filled, self.seconds, np.nan)
        leads = self._layout.steps.leads
        self._leads = dict(zip(self.seconds.round().tolist(), leads.tolist(), strict=True)) if leads.any() else {}

    def lead_seconds(self, instant: float) -> float:
        """Of a forecast; an analysis has 0."""
        return self._leads.get(instant, 0.0)

    def maps(self, first: float, last: float, rows: slice = slice(None)) -> Iterator[tuple[float, np.ndarray]]:
        """Each instant of an inclusive range, in order, with its map, north at the top."""
        steps = np.flatnonzero((self.seconds >= first) & (self.seconds <= last))
        return self.at(steps[np.argsort(self.seconds[steps], kind="stable")], rows)

    def at(self, steps: np.ndarray, rows: slice = slice(None)) -> Iterator[tuple[float, np.ndarray]]:
        slabs = steps // self._steps_at_once()
        for run in np.split(steps, np.flatnonzero((np.diff(steps) != 1) | (np.diff(slabs) != 0)) + 1):
            if len(run):
                slab = slice(int(run[0]), int(run[-1]) + 1)
                values = self._converted(self._layout.read(self._array, slab, rows=rows))
                yield from zip(self.seconds[slab].round().tolist(), values, strict=True)

    def _converted(self, stored: np.ndarray) -> np.ndarray:
        wanted, label = FIELDS[self._field][0], self._array.attrs.text("units")
        if wanted == "kg m-2" and units.conversion(label, "mm"):
            # A millimetre of water weighs a kilogram on a square metre.
            wanted = "mm"
        values = units.converted(stored, self._array, wanted, assumed=wanted)
        sample = values[..., :: 1 + values.shape[-2] // 30, :: 1 + values.shape[-1] // 30]
        least, most = _USUAL_SIZES[self._field]
        if (known := sample[np.isfinite(sample)]).size and not least <= np.median(np.abs(known)) <= most:
            raise units.contradiction(self._array, float(np.nanmedian(stored)))
        return values

    def _steps_at_once(self) -> int:
        """Whole chunks of the file, so that none is fetched and unpacked twice, unless they would fill the memory."""
        chunk = self._array.chunk_length(self._layout.steps.dims[0])
        most = max(_MOST_VALUES_AT_ONCE // int(np.prod(self.grid.shape)), _STEPS_AT_ONCE)
        return min(chunk * max(_STEPS_AT_ONCE // chunk, 1), most)


def series(container: Container, options: Era5Options) -> Series:
    fields = {name: Era5Field(container, name) for name in variables(container)}
    first = next(iter(fields.values()))
    if odd := [name for name, field in fields.items() if field.grid != first.grid]:
        container.refuse(f"its {odd[0]} lies on another grid than its {next(iter(fields))}")
    seconds = first.seconds[np.isfinite(first.seconds)]
    # In GRIB, each field has times of its own.
    if not (is_alike := all(np.array_equal(each.seconds, first.seconds, equal_nan=True) for each in fields.values())):
        seconds = np.unique(np.concatenate([each.seconds[np.isfinite(each.seconds)] for each in fields.values()]))
    times = xr.Dataset(coords={"time": to_datetime(seconds)})

    def maps_of(field: Era5Field, steps: range) -> np.ndarray:
        if is_alike:
            return np.array([values for _, values in field.at(np.flatnonzero(np.isfinite(field.seconds))[steps])])
        found = dict(field.at(np.flatnonzero(np.isin(field.seconds, seconds[steps]))))
        absent = np.full(first.grid.shape, np.nan, np.float32)
        return np.array([found.get(instant, absent) for instant in seconds[steps].round().tolist()])

    def read(steps: range) -> xr.Dataset:
        maps = {name: (("time",), maps_of(field, steps), {"units": FIELDS[name][0]}) for name, field in fields.items()}
        return on_grid(first.grid, maps, time=times["time"].values[steps])

    leads = [max(field.lead_seconds(instant) for field in fields.values()) for instant in seconds.round().tolist()]
    return Series(times, read, np.array(leads))


FORMAT = series_format(
    "ERA5 reanalysis", Era5Options, recognises, series, coverage_from_name=coverage_from_name, coverage=coverage
)
