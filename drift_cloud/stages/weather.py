"""Stage weather: hourly ERA5 to the daily maps that ice type needs, weighted in time as the imagery is."""

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.grids import Grid, drift_grid, ease2
from drift_cloud.products.daily_input import DailyInput
from drift_cloud.products.observations import WEATHER_FIELDS
from drift_cloud.products.product import Block, Context, MissingInputError, Need, Product, Result, Stage
from drift_cloud.readers import era5
from drift_cloud.science.gridding.daily_map import time_weight
from drift_cloud.science.gridding.resampling import bilinear, nearest, rows_covering
from drift_cloud.seasons import DAY_SECONDS, day_of, noon
from drift_cloud.states import State
from drift_cloud.stores.schema import Schema, Variable

_MEANINGS = {
    "t2m": ("2 m air temperature", "K", 0.01),
    "sst": ("sea-surface temperature", "K", 0.01),
    "tcwv": ("water vapour column", "kg m-2", 0.01),
    "tclw": ("cloud water column", "kg m-2", 1e-3),
    "wind_speed": ("10 m wind speed", "m s-1", 0.01),
}
# A field's name and an instant.
_Map = tuple[str, float]


def products(context: Context) -> list[Product]:
    if context.request.inputs.era5 is None:
        raise MissingInputError("stage weather needs inputs: era5")
    return [DailyWeather(context)]


@dataclass
class _Sums:
    """One file's part of a day: each scalar's mean and its weight, and by instant each wind component's square.

    `empty_maps` counts those that the file lays out, but has no value in. `leads` are those of the others, in seconds.
    """

    scalars: dict[str, tuple[np.ndarray, float]] = field(default_factory=dict)
    squares: dict[_Map, np.ndarray] = field(default_factory=dict)
    empty_maps: int = 0
    leads: dict[_Map, float] = field(default_factory=dict)


class DailyWeather(Product):
    stage = name = "weather"

    def __init__(self, context: Context) -> None:
        self.settings, self.needs = {}, (Need("era5", context.request.inputs.era5),)
        # The components may come in separate files, so each hour's must be kept. A coarser grid bounds that memory.
        self._wind_grid = drift_grid(context.hemisphere)
        variables = tuple(
            Variable(name, "uint16", {"long_name": meaning, "units": units}, scale, shuffle=True)
            for name, (meaning, units, scale) in _MEANINGS.items()
        )
        self.schema = Schema(
            ease2(context.hemisphere, 25), variables, {"title": "Daily ERA5 weather"}, context.chunk_steps(8)
        )

    def worker(self, block: Block) -> Callable[[int], Result]:
        days = DailyInput(block.files["era5"], self._read_days)

        def compute(step: int) -> Result:
            day, files = date.fromordinal(step), days.files.get(step, ())
            parts = days.get_all(step)
            parts = [self._without(day, *each) for each in zip(files, parts, _beaten(parts), strict=True)]
            return self._combine(parts, noon(day), files)

        return compute

    def _without(self, day: date, file: InputFile, part: _Sums, beaten: set[_Map]) -> _Sums:
        """A mean cannot be taken apart, so a file that overlaps another is read again."""
        return with_file(file, partial(self._read_days, days=[day], left_out=beaten))[day] if beaten else part

    def _combine(self, parts: list[_Sums], midday: float, files: Sequence[InputFile]) -> Result:
        values, notes, state = {}, era5.preliminary_notes(files), State.DONE
        for name in dict.fromkeys(name for part in parts for name in part.scalars):
            means, weights = zip(*(part.scalars[name] for part in parts if name in part.scalars), strict=True)
            values[name] = np.average(means, axis=0, weights=weights)
        squares = {key: square for part in parts for key, square in part.squares.items()}
        if instants := [instant for name, instant in squares if name == "u10" and ("v10", instant) in squares]:
            speeds = [np.sqrt(squares["u10", instant] + squares["v10", instant]) for instant in instants]
            mean = np.average(speeds, axis=0, weights=time_weight((np.array(instants) - midday) / 3600))
            values["wind_speed"] = bilinear(self._wind_grid, self.schema.grid)(mean, 0.2)
        absent = [name for name in WEATHER_FIELDS if name not in values and name != "sst"]
        if absent:
            notes = [f"no {', '.join(absent)}", *notes]
        # The gaps in a preliminary day are filled in without a sign, so it must be tried again.
        if any(file.is_preliminary for file in files) and (empty := sum(part.empty_maps for part in parts)):
            state, notes = State.INCOMPLETE, [f"{empty} of the day's maps are empty", *notes]
        return Result(values, state, "; ".join(notes)) if values else Result.no_input()

    def _read_days(
        self, container: Container, days: Collection[date], left_out: Collection[_Map] = ()
    ) -> dict[date, _Sums]:
        sums = {day: _Sums() for day in days}
        for name in (name for name in era5.fields_in(container) if name in (*WEATHER_FIELDS, "u10", "v10")):
            source = era5.Era5Field(container, name)
            rows, cut = rows_covering(source.grid, self.schema.grid)
            # In one pass, since a file's chunks do not end with the days.
            hourly = source.maps(noon(min(days)) - DAY_SECONDS / 2, noon(max(days)) + DAY_SECONDS / 2 - 1, rows)
            for day, of_day in itertools.groupby(hourly, lambda step: day_of(step[0])):
                if day in sums:
                    laid_out = {instant: values for instant, values in of_day if (name, instant) not in left_out}
                    maps = {instant: values for instant, values in laid_out.items() if not np.isnan(values).all()}
                    sums[day].empty_maps += len(laid_out) - len(maps)
                    sums[day].leads |= {(name, instant): source.lead_seconds(instant) for instant in maps}
                    self._add(sums[day], name, maps, cut, day)
        return sums

    def _add(self, sums: _Sums, name: str, maps: dict[float, np.ndarray], grid: Grid, day: date) -> None:
        if name not in WEATHER_FIELDS:
            sums.squares |= {
                (name, instant): nearest(values, grid, self._wind_grid, np.nan) ** 2 for instant, values in maps.items()
            }
        elif maps:
            weights = time_weight((np.array(list(maps)) - noon(day)) / 3600)
            mean = np.average(list(maps.values()), axis=0, weights=weights).astype(np.float32)
            sums.scalars[name] = bilinear(grid, self.schema.grid)(mean, 0.2), float(weights.sum())


def _beaten(parts: list[_Sums]) -> list[set[_Map]]:
    """Each file's maps that another has with a shorter lead, or an earlier one with the same."""
    best: dict[_Map, _Sums] = {}
    for part in parts:
        best |= {key: part for key, lead in part.leads.items() if key not in best or lead < best[key].leads[key]}
    return [{key for key in part.leads if best[key] is not part} for part in parts]


STAGE = Stage("weather", products, supporting=True, by_default=False)
