"""Collocating whole drift products with buoys, a chunk of days to a dask task."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial
from typing import Any

import dask
import numpy as np
import pandas as pd

from drift_cloud.errors import RequestError
from drift_cloud.files.container import Container
from drift_cloud.files.listing import files_matching, without_notes
from drift_cloud.files.locations import Location, absolute
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.grids import Hemisphere, pole_sign
from drift_cloud.readers import drift
from drift_cloud.readers.whole_file import checked_options
from drift_cloud.science.buoys.collocation import CRITERIA, collocate
from drift_cloud.science.buoys.quality import Tracks
from drift_cloud.seasons import DAY_SECONDS, day_of, season_of
from drift_cloud.stores.outputs import find_stores

_FIELDS_A_TASK = 32
_OSI_455_SOURCE = re.compile(r"ice_drift_[ns]h_ease2-\d+_\w+-v\dp\d-?(\S*)_\d\dh-")


def match(
    product: str, tracks: Tracks, first: date, last: date, by_own_times: bool, options: Mapping[str, Any]
) -> tuple[pd.DataFrame, Counter[str]]:
    """One row for each pair, and how many buoy-days each criterion turned away. Fields are dated by their end."""
    shared = dask.delayed(tracks, traverse=False, name=f"tracks-{id(tracks)}")
    buoy_days = day_of(tracks.seconds.min()), day_of(tracks.seconds.max() + DAY_SECONDS)
    tasks, days = [], []
    for file in _drift_files(product):
        named = drift.coverage_from_name(file.name)
        chosen = checked_options(drift.DriftOptions, options, str(file))
        ends = [named.days[-1]] if named else with_file(file, partial(_end_days, options=chosen))
        days += [min(ends), max(ends)] if ends else []
        steps = [step for step, day in enumerate(ends) if max(first, buoy_days[0]) <= day <= min(last, buoy_days[1])]
        for start in range(0, len(steps), _FIELDS_A_TASK):
            chunk = partial(_match_chunk, file, steps[start : start + _FIELDS_A_TASK], by_own_times, chosen)
            tasks.append(dask.delayed(chunk, pure=False)(shared))
    results = [result for chunk in dask.compute(*tasks) for result in chunk]
    refused = sum((counts for _, counts in results), Counter[str]())
    pairs = [pairs for pairs, _ in results if len(pairs)]
    if pairs:
        table = pd.concat(pairs, ignore_index=True)
        return table.assign(buoy=tracks.names[table["buoy"]]), refused
    if refused:
        causes = "; ".join(f"{refused[name]} {meaning}" for name, meaning in CRITERIA.items() if refused[name])
        raise RequestError(f"no matchups. Of {refused.total()} buoy-days, {causes}.")
    if not days:
        raise RequestError(f"no matchups. {Location(product)} holds no data variable.")
    asked = "" if (first, last) == (date.min, date.max) else ", and no day of both lies between --start and --end"
    raise RequestError(
        f"no matchups. The drift runs from {min(days)} to {max(days)}, the buoys from {buoy_days[0]} to "
        f"{day_of(tracks.seconds.max())}{asked}."
    )


def _drift_files(product: str) -> list[InputFile]:
    """An output stands for all its drift stores. Those of its sources have no one span, and are not its own."""
    found = find_stores(Location(absolute(product))).values()
    stores = [store for store in found if "dX" in store.variables and store.layout["span_days"]]
    return [InputFile(store.location.url) for store in stores] or without_notes(files_matching([product]))


def _end_days(container: Container, options: drift.DriftOptions) -> list[date]:
    if container.is_without_data:
        return []
    return [day_of(end) for end in drift.DriftFile(container, options).windows[:, 1]]


def _source(container: Container) -> str:
    """Our name for what made the vectors, where that can be told."""
    if "format_version" in container.attrs:
        return container.attrs.text("sensor") or "merged"
    if found := _OSI_455_SOURCE.match(container.name):
        return {"": "merged", "wind": "era5-wind"}.get(found[1], found[1])
    return "product"


def _match_chunk(
    file: InputFile, steps: list[int], by_own_times: bool, options: drift.DriftOptions, tracks: Tracks
) -> list[tuple[pd.DataFrame, Counter[str]]]:
    firsts = np.flatnonzero(np.diff(tracks.buoy, prepend=-1))

    def fields(container: Container, hemisphere: Hemisphere) -> Iterator[tuple[pd.DataFrame, Counter[str]]]:
        product = drift.DriftFile(container, options.for_side(hemisphere))
        reached, is_there = product.layout.hemisphere, tracks.latitude[firsts] * pole_sign(hemisphere) > 0
        # A global model is scored in each hemisphere that has buoys.
        is_scored = reached == hemisphere if reached else is_there.any() and options.side in (None, hemisphere)
        if not is_scored:
            return
        buoys = tracks.buoy[firsts if reached else firsts[is_there]]
        for field in map(product.read, steps):
            times = (field.t0, field.t1) if by_own_times else field.window
            t0, t1 = (np.broadcast_to(time, field.grid.shape) for time in times)
            pairs, refused = collocate(tracks, buoys, field.grid, field.displacement, t0, t1, field.window[0])
            cells, day = (pairs.pop("row"), pairs.pop("column")), day_of(field.window[1])
            facts = {
                "source": _source(container),
                "hemisphere": hemisphere,
                "year": day.year,
                "season": season_of(day.month, hemisphere),
                "hours": round((field.window[1] - field.window[0]) / 3600),
                "flag": -1 if field.flags is None else field.flags[cells],
            }
            yield pd.DataFrame(pairs).assign(**facts), refused

    return with_file(file, lambda container: [*fields(container, "nh"), *fields(container, "sh")])
