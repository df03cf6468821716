"""A product's drift as series of fields, and as its motion over any stretch of time."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from drift_cloud.errors import FileError, RequestError
from drift_cloud.files.container import Container
from drift_cloud.grids import Grid, Hemisphere
from drift_cloud.products.product import SOURCES
from drift_cloud.readers.drift import DriftField, DriftFile, DriftOptions
from drift_cloud.readers.drift.windows import window_in_name
from drift_cloud.readers.whole_file import checked_options
from drift_cloud.seasons import DAY_SECONDS, day_of
from drift_cloud.validation.products import Product, Readable, Series, Step, gathered, open_any

MERGED = "merged"
_OSI_455_SOURCE = re.compile(r"ice_drift_[ns]h_ease2-\d+_\w+-v\dp\d-?(\S*)_\d\dh-")
_NAME_MARGIN_SECONDS = 3 * DAY_SECONDS


def drift_series(product: Product, first: float, last: float) -> list[Series]:
    """Files whose names put them far from these instants are not opened, but for the first and the last."""
    files, found = product.files_with(["dX"]), []
    for file in files:
        window = window_in_name(file.name)
        is_far = window and not first - _NAME_MARGIN_SECONDS < window[1] < last + _NAME_MARGIN_SECONDS
        if not is_far or file in (files[0], files[-1]):
            with open_any(file) as container:
                found += _series_in(container, file, checked_options(DriftOptions, product.options, container.file))
    if not (series := gathered(found)):
        raise RequestError(f"no matchups. {product.name} holds no data variable.")
    return [replace(each, has_both_poles=len({each.hemisphere for each in series}) == 2) for each in series]


def _series_in(container: Container, file: Readable, options: DriftOptions) -> list[Series]:
    found = []
    sides: Sequence[Hemisphere] = () if container.is_without_data else ("nh", "sh")
    for side in sides:
        drift = DriftFile(container, options.for_side(side))
        reached = drift.layout.hemisphere
        if reached == side if reached else options.side in (None, side):
            windows, leads = enumerate(drift.windows.tolist()), drift.layout.steps.leads
            steps = [Step(start, end, file, index, leads[index]) for index, (start, end) in windows if end > start]
            reader = partial(_reader, options=options.for_side(side))
            found.append(Series(_source(container), side, drift.layout.grid, reader, steps))
        if reached == side:
            break
    return found


def _reader(container: Container, options: DriftOptions) -> partial[DriftField]:
    return partial(DriftFile(container, options).read)


def _source(container: Container) -> str:
    """Our name for what made the vectors, where that can be told."""
    if "format_version" in container.attrs:
        return f"{SOURCES}/" * ("window_start" in container) + (container.attrs.text("sensor") or MERGED)
    if found := _OSI_455_SOURCE.match(container.name):
        return {"": MERGED, "wind": "era5-wind"}.get(found[1], found[1])
    return "product"


def the_one_record(series: Sequence[Series], product: Product) -> list[Series]:
    """In each hemisphere. The merged drift stands for an output."""
    sources = list(dict.fromkeys(each.source for each in series))
    if len(sources) > 1 and MERGED not in sources:
        raise RequestError(f"{product.name} holds the drift of {', '.join(sources)}, and no merged drift. Name one")
    return [each for each in series if len(sources) == 1 or each.source == MERGED]


def fields(series: Series, steps: Sequence[Step], by_own_times: bool) -> Iterator[DriftField]:
    for field in series.read(steps):
        yield field if by_own_times else replace(field, t0=field.window[0], t1=field.window[1])


@dataclass(frozen=True)
class Motion:
    """From `start` to `end`: complex km a second, and the km² that each component's variance grows by in a second."""

    start: float
    end: float
    grid: Grid
    velocity: np.ndarray
    variance: np.ndarray
    flags: np.ndarray

    @classmethod
    def of(cls, field: DriftField) -> "Motion":
        (start, end), shape = field.window, field.grid.shape
        own = np.asarray(field.t1 - field.t0)
        per_second = (1 / np.where(own > 0, own, end - start)).astype(np.float32)
        sigma = np.full(shape, np.nan, np.float32) if field.uncertainty is None else field.uncertainty
        variance = np.where(np.isfinite(field.displacement), sigma**2 * per_second, np.nan)
        flags = np.full(shape, -1, np.int8) if field.flags is None else field.flags
        return cls(start, end, field.grid, field.displacement * per_second, variance, flags)


def motions(series: Series, starts: np.ndarray, ends: np.ndarray, by_own_times: bool) -> Iterator[Motion]:
    """Between each two edges of the windows that overlap any of these intervals, which are in order of start.

    Where windows overlap each other, as those of 48 h do, each cell has the mean of those that have a vector there.
    """
    reached = np.append(-np.inf, np.maximum.accumulate(ends))
    steps = [step for step in series.steps if reached[np.searchsorted(starts, step.end)] > step.start]
    coming, live = fields(series, steps, by_own_times), list[Motion]()
    opening = {start: list(group) for start, group in itertools.groupby(steps, lambda step: step.start)}
    for start, end in itertools.pairwise(sorted({edge for step in steps for edge in step[:2]})):
        live = [motion for motion in live if motion.end > start]
        for step in opening.get(start, ()):
            live.append(Motion.of(next(coming)))
            if not live[-1].grid.coincides_with(series.grid):
                raise FileError(step.file.name, f"is on another grid than the drift before {day_of(start)}")
        if live:
            means = (_mean([getattr(motion, name) for motion in live]) for name in ("velocity", "variance"))
            yield Motion(start, end, series.grid, next(means), next(means), np.max([each.flags for each in live], 0))


def _mean(maps: list[np.ndarray]) -> np.ndarray:
    if len(maps) == 1:
        return maps[0]
    count = np.isfinite(maps).sum(axis=0)
    return np.asarray(np.nansum(maps, axis=0) * (1 / np.where(count, count, np.nan)))


def summed(series: Series, windows: Sequence[Step], by_own_times: bool) -> Iterator[DriftField]:
    """The series' drift over each of another's longer windows that it covers."""
    edges = np.reshape([window[:2] for window in windows], (-1, 2))
    coming, held = motions(series, edges[:, 0], edges[:, 1], by_own_times), list[Motion]()
    for start, end in edges.tolist():
        while (not held or held[-1].end < end) and (motion := next(coming, None)):
            held.append(motion)
        held = [motion for motion in held if motion.end > start]
        parts = [(min(each.end, end) - max(each.start, start), each) for each in held if each.start < end]
        if sum(seconds for seconds, _ in parts) > end - start - 1:
            drift = np.sum([seconds * motion.velocity for seconds, motion in parts], axis=0)
            variance = np.sum([seconds * motion.variance for seconds, motion in parts], axis=0)
            yield DriftField(series.grid, drift, np.sqrt(variance), parts[0][1].flags, start, end, (start, end))
