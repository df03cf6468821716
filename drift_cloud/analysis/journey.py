"""Following points through a series of drift, day after day, until land, open water or a gap stops them."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from drift_cloud.analysis.ice_maps import Maps
from drift_cloud.analysis.open_water import OpenWater
from drift_cloud.analysis.streaming import DriftStream
from drift_cloud.analysis.timing import DAY, NOON, noon_of
from drift_cloud.errors import RequestError
from drift_cloud.flags import DriftFlag
from drift_cloud.science.ensembles import Noise
from drift_cloud.science.error_correlation import of_satellites
from drift_cloud.science.gridding.polar import unproject
from drift_cloud.science.reach import Reach
from drift_cloud.science.shoreline import runs_ashore
from drift_cloud.science.trajectories import FLAG, UNCERTAINTY, Day, Fate, Points, advance
from drift_cloud.seasons import summer_share

# Of a day's drift from OSI-405 against IABP's buoys of 2024, in km: in winter and in summer.
_ASSUMED_KM = (1.6, 2.5)


@dataclass(frozen=True)
class Options:
    """As `trajectories` takes them."""

    longest_gap_days: int = 3
    reach_km: float = 0
    members: int = 0
    seed: int = 0
    concentration: Maps | None = None
    uncertainty_km: float | None = None


@dataclass
class Travellers:
    """The points at some noon, with each one's members side by side. `degrees` are rows of longitudes and latitudes."""

    step: int
    points: Points
    degrees: np.ndarray
    noise: Noise | None
    starts: np.ndarray
    # The product's own land, as far as it has been seen.
    flagged_land: np.ndarray
    reach: Reach | None = field(default=None, repr=False)

    def stop(self, which: np.ndarray, fate: Fate) -> None:
        self.points.stop(which, fate)
        self.degrees[:, which] = np.nan


class Journey:
    """From the `instants` at which the points are at their places, through the noons of `times`."""

    def __init__(
        self,
        drift: DriftStream,
        lon: np.ndarray,
        lat: np.ndarray,
        instants: pd.DatetimeIndex,
        end: pd.Timestamp,
        options: Options,
    ) -> None:
        _check(options, drift)
        self.drift, self.options, self.copies = drift, options, max(options.members, 1)
        noons = noon_of(instants)
        if noons.min() < end < noons.max():
            raise RequestError("end must be one day, either after all the starts or before them all")
        self.backward = end < noons.max()
        self.times = pd.date_range(noons.max(), end, freq="-1D") if self.backward else pd.date_range(noons.min(), end)
        if self.times.min() < drift.first - DAY or self.times.max() > drift.last:
            raise RequestError(f"the drift covers {drift.first - DAY:%Y-%m-%d} to {drift.last:%Y-%m-%d} only")
        x, y = drift.grid.project(lon, lat)
        self._places, self._instants = x + 1j * y, instants
        steps = self.times.get_indexer(noons).repeat(self.copies)
        self._starters = pd.Series(steps).groupby(steps).indices
        self.water = None if options.concentration is None else OpenWater(options.concentration, self.times)

    @property
    def is_deferred(self) -> bool:
        """Whether it is to be left to dask."""
        return self.drift.is_deferred and not (self.water and self.water.stream.cluster)

    def starters(self, step: int) -> np.ndarray:
        """The travellers that set out at this noon."""
        return np.asarray(self._starters.get(step, []), int)

    def begin(self) -> Travellers:
        grid, members, count = self.drift.grid, self.options.members, len(self._places) * self.copies
        noise = Noise.of(grid, members) if members else None
        starts, no_land = self._places_at_noon().repeat(self.copies), np.zeros(grid.shape, bool)
        travellers = Travellers(0, Points.waiting(count), np.full((2, count), np.nan), noise, starts, no_land)
        self._release(travellers)
        return travellers

    def follow(self, travellers: Travellers, last_step: int) -> Iterator[None]:
        """Move them on, a day at each turn."""
        grid, options, points = self.drift.grid, self.options, travellers.points
        noons, before = self.times[travellers.step : last_step + 1], np.empty_like(travellers.degrees)
        ends = noons[:-1] if self.backward else noons[1:]
        for end, maps in zip(ends, self.drift.maps(ends), strict=True):
            travellers.step += 1
            if travellers.noise:
                travellers.noise.draw(points.position, options.seed, travellers.step)
            advance(
                points,
                grid,
                self._day(end, maps, travellers),
                self.backward,
                options.longest_gap_days,
                travellers.noise,
            )
            before, travellers.degrees = travellers.degrees, before
            unproject(grid, points.position, *travellers.degrees)
            # The shoreline counts too, since many products flag no land, and their cells hide small islands.
            is_ashore = runs_ashore(before, travellers.degrees, points.fate != Fate.DRIFTING.value)
            travellers.stop(np.flatnonzero(is_ashore), Fate.LAND)
            if self.water:
                travellers.stop(np.flatnonzero(self.water.holds(travellers.step, *travellers.degrees)), Fate.OPEN_WATER)
            self._release(travellers)
            yield

    def _day(self, end: pd.Timestamp, maps: np.ndarray, travellers: Travellers) -> Day:
        options = self.options
        if options.uncertainty_km is not None:
            maps[..., UNCERTAINTY] = options.uncertainty_km
        elif options.members:
            assumed = np.interp(summer_share(end.date(), self.drift.hemisphere), (0, 1), _ASSUMED_KM)
            np.nan_to_num(maps[..., UNCERTAINTY], copy=False, nan=assumed)
        if options.reach_km:
            land = travellers.flagged_land | (maps[1:-1, 1:-1, FLAG] == DriftFlag.OVER_LAND)
            if travellers.reach is None or (land != travellers.flagged_land).any():
                travellers.flagged_land, travellers.reach = land, Reach(self.drift.grid, land, options.reach_km)
        return Day.of(maps, of_satellites(end.date(), self.drift.hemisphere), travellers.reach)

    def _release(self, travellers: Travellers) -> None:
        if len(which := self.starters(travellers.step)):
            travellers.points.release(which, travellers.starts[which])
            degrees = np.empty((2, len(which)))
            unproject(self.drift.grid, travellers.starts[which], *degrees)
            travellers.degrees[:, which] = degrees

    def _places_at_noon(self) -> np.ndarray:
        """A point that is given at another hour is carried to its day's noon, by the drift of the hours between."""
        # The result has one row for each noon, so all points must set out at one.
        noons, places = noon_of(self._instants), self._places.copy()
        shares = np.asarray((noons - self._instants) / DAY)
        ends = pd.Series(noons.where(shares >= 0, noons + DAY)).clip(self.drift.first, self.drift.last)[shares != 0]
        if len(ends):
            days, groups = pd.date_range(ends.min(), ends.max()), ends.groupby(ends).groups
            for day, maps in zip(days, self.drift.maps(days), strict=True):
                if day in groups:
                    trial = Points.at(places[groups[day]])
                    advance(trial, self.drift.grid, Day.of(maps, of_satellites(day.date(), self.drift.hemisphere)))
                    places[groups[day]] += shares[groups[day]] * np.nan_to_num(trial.last_move)
        return places


def _check(options: Options, drift: DriftStream) -> None:
    if not 0 <= options.reach_km < np.inf or (
        options.reach_km and not np.isclose(drift.grid.x_step, drift.grid.y_step)
    ):
        raise RequestError("reach_km must be 0 or more, and needs square cells")
    if not all(isinstance(number, int | np.integer) and number >= 0 for number in (options.members, options.seed)):
        raise RequestError("members and seed must be whole numbers, 0 or more")
    if options.uncertainty_km is not None and not 0 <= options.uncertainty_km < np.inf:
        raise RequestError("uncertainty_km must be 0 or more: the error of one day's drift along each axis")
    if options.members and options.uncertainty_km is None and not drift.has_uncertainty:
        winter, summer = _ASSUMED_KM
        warnings.warn(
            f"the drift states no uncertainty, so the members assume OSI-405's: {winter} km a day in winter and "
            f"{summer} in summer; give uncertainty_km for another",
            stacklevel=5,
        )


def starts_of(lon: Any, lat: Any, start: Any) -> tuple[np.ndarray, np.ndarray, pd.DatetimeIndex]:
    given = np.ravel(lon).astype(float), np.ravel(lat).astype(float), instants_of(start).values
    try:
        lon, lat, instants = np.broadcast_arrays(*given)
    except ValueError:
        raise RequestError("lon, lat and start must each be one value, or one for every point") from None
    if not len(lat) or not (np.abs(lat) <= 90).all():
        raise RequestError("latitudes must lie between -90 and 90; the order is lon, lat")
    return lon, lat, pd.DatetimeIndex(instants)


def instants_of(times: Any) -> pd.DatetimeIndex:
    """Of one time or many, in any form that pandas knows. A day that comes without an hour stands for its noon."""
    values = np.ravel(times)
    try:
        if values.dtype.kind == "M":
            instants = pd.DatetimeIndex(values) + NOON * int(values.dtype == "datetime64[D]")
        else:
            codes, distinct = pd.factorize(values.astype(object), use_na_sentinel=False)
            instants = pd.DatetimeIndex(pd.to_datetime([_instant(time) for time in distinct], utc=True))
            instants = instants.tz_localize(None)[codes]
    except (ValueError, TypeError) as error:
        raise RequestError(f"start and end must be days, such as 2020-01-31 ({error})") from None
    if instants.hasnans:
        raise RequestError("start and end must be days, such as 2020-01-31, but one is missing")
    return instants.as_unit("ns")


def _instant(time: Any) -> pd.Timestamp:
    instant = pd.Timestamp(time)
    if isinstance(time, str | np.datetime64):
        has_hour = re.search(r"\dT\d|\d:\d", str(time)) is not None or instant != instant.floor("D")
    else:
        has_hour = isinstance(time, datetime)
    return instant if has_hour else instant + NOON


def spread_km(places: np.ndarray) -> np.ndarray:
    """The standard deviation of each coordinate among the members, which lie along the last axis and may be NaN."""
    is_known = np.isfinite(places)
    count = is_known.sum(axis=-1)
    places = np.where(is_known, places, 0)
    offsets = (places - (places.sum(axis=-1) / np.maximum(count, 1))[..., None]) * is_known
    return np.asarray(np.sqrt((np.abs(offsets) ** 2).sum(axis=-1) / np.where(count > 1, 2 * (count - 1), np.nan)))
