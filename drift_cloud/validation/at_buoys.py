"""Pairing drift with buoys, by the criteria of Lavergne and Down (2023, section 3.6)."""

import statistics
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drift_cloud.grids import Grid, pole_sign
from drift_cloud.readers.drift import DriftField
from drift_cloud.science.buoys.collocation import are_apart, collocate
from drift_cloud.science.buoys.quality import Tracks
from drift_cloud.seasons import DAY_SECONDS, day_of
from drift_cloud.validation.drift_fields import fields, summed
from drift_cloud.validation.matchups import (
    AGAINST,
    ESTIMATE,
    HEMISPHERES,
    REFUSAL,
    REFUSALS,
    days_of,
    refuse,
    repeated,
)
from drift_cloud.validation.products import Series, Step
from drift_cloud.validation.selection import Selection

_LEAST_LONGER = 1.2


def match_buoys(
    tracks: Tracks, series: Series, other: Series | None, selection: Selection, by_own_times: bool
) -> pd.DataFrame | None:
    """A row for each buoy and field. Of two products, the one with shorter windows is summed over the other's."""
    firsts = np.flatnonzero(np.diff(tracks.buoy, prepend=-1))
    is_there = tracks.latitude[firsts] * pole_sign(series.hemisphere) > 0
    buoys = tracks.buoy[firsts[is_there] if series.has_both_poles else firsts]
    first, last = days_of([tracks.seconds.min(), tracks.seconds.max() + DAY_SECONDS])

    def steps_of(each: Series, margin_days: int = 0) -> list[Step]:
        days = days_of([step.end for step in each.steps])
        is_chosen = selection.holds(days) | selection.holds(days - margin_days) | selection.holds(days + margin_days)
        return [each.steps[index] for index in np.flatnonzero(is_chosen & (days >= first) & (days <= last))]

    def table_of(own: Series, beside: Series | None, margin_days: int) -> pd.DataFrame | None:
        if beside and _seconds(beside) > _LEAST_LONGER * _seconds(own):
            found = summed(own, steps_of(beside), by_own_times)
        else:
            found = fields(own, steps_of(own, margin_days), by_own_times)
        return _buoy_days(tracks, buoys, found, series.grid if other else None)

    if not len(buoys) or (table := table_of(series, other, 0)) is None:
        return None
    refuse(table, is_listed(tracks.names, selection.without_buoys)[table["origin"]], "buoy")
    selection.refuse_other_regions(table)
    # A buoy that is left out shows as that, whatever else is wrong with it.
    table["refusal"] = table["refusal"].where(table["refusal"] != "", table.pop("criterion"))
    if other:
        table = _beside(table, table_of(other, series, 1), min(max(_seconds(series), _seconds(other)), DAY_SECONDS))
    is_close, places = np.zeros(len(table), bool), table.pop("place").to_numpy()
    # A buoy that is left out displaces no neighbour. Of the others the first by name is kept, so that the scores do
    # not depend on the order of the files.
    is_open = (table["refusal"] == "").to_numpy()
    for rows in table.groupby("field").indices.values():
        is_close[rows[is_open[rows]]] = ~are_apart(places[rows[is_open[rows]]])
    refuse(table, is_close, "separation")
    count = len(table)
    return table.drop(columns=["field", "window_end"]).assign(
        source=repeated(series.source, count), hemisphere=repeated(series.hemisphere, count, HEMISPHERES)
    )


def is_listed(names: np.ndarray, listed: Sequence[str]) -> np.ndarray:
    """Namesakes have their files after their names, and one name stands for them all."""
    return np.array([name in listed or name.rpartition(" (")[0] in listed for name in map(str, names)], bool)


def _seconds(series: Series) -> float:
    return statistics.median(step.end - step.start for step in series.steps)


def _buoy_days(
    tracks: Tracks, buoys: np.ndarray, drift: Iterable[DriftField], axes: Grid | None
) -> pd.DataFrame | None:
    """The displacements lie along the given axes, or else along each field's own."""
    parts = []
    for number, field in enumerate(drift):
        grid, (start, end) = field.grid, field.window
        t0, t1 = (np.broadcast_to(time, grid.shape) for time in (field.t0, field.t1))
        found = collocate(tracks, buoys, grid, field.displacement, t0, t1, start)
        cells = found.pop("cell")
        for name in ("reference", "product") if axes else ():
            found[name] = grid.carry(found["place"], found[name], axes or grid)
        found["sigma"] = np.full(len(cells), np.nan) if field.uncertainty is None else field.uncertainty.take(cells)
        found["flag"] = np.full(len(cells), -1, np.int8) if field.flags is None else field.flags.take(cells)
        facts = {"field": number, "window_end": end, "day": days_of(end), "hours": round((end - start) / 3600)}
        parts.append(found | {name: np.full(len(cells), value) for name, value in facts.items()})
    if not sum(len(part["buoy"]) for part in parts):
        return None
    table = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    table = table.rename(columns={"buoy": "origin", "refusal": "criterion"}).astype({"criterion": REFUSAL})
    measure = table["hours"].astype("category").cat.rename_categories("{} h".format)
    return table.assign(measure=measure, refusal=repeated("", len(table), list(REFUSAL.categories)))


def _beside(table: pd.DataFrame, other: pd.DataFrame | None, spacing_seconds: float) -> pd.DataFrame:
    """With the other's matchup of the same buoy and day. Each is set against the buoy's drift over its own times."""
    names = {name: AGAINST + name for name in ESTIMATE}
    if other is None:
        table = table.assign(**{against: table[name] * np.nan for name, against in names.items()})
    else:
        # A window that ends at midnight so goes with the one that ends at the noon before.
        other = other[other["criterion"] == ""].assign(window_end=lambda rows: rows["window_end"] - spacing_seconds / 2)
        table, other = (each.sort_values("window_end", kind="stable") for each in (table, other))
        other = other[["window_end", "origin", "hours", *ESTIMATE]].rename(columns=names)
        table = pd.merge_asof(table, other, on="window_end", by=["origin", "hours"], tolerance=spacing_seconds - 1)
    refuse(table, table[AGAINST + "product"].isna(), "against")
    return table


def accounts_of_buoys(tracks: Tracks, positions_read: np.ndarray, table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """For every buoy that was read: its positions, and how many of its days were turned away for each cause."""
    causes = pd.crosstab(table["origin"], table["refusal"]).reindex(range(len(tracks.names)), fill_value=0)
    bounds = np.searchsorted(tracks.buoy, np.arange(len(tracks.names) + 1))
    accounts = {}
    for number, (name, counts) in enumerate(zip(tracks.names, causes.to_dict("records"), strict=True)):
        seconds = tracks.seconds[bounds[number] : bounds[number + 1]]
        accounts[str(name)] = {
            "positions_read": int(positions_read[number]),
            "positions_kept": len(seconds),
            "period": [str(day_of(seconds[end])) for end in (0, -1)] if len(seconds) else [],
            "refused": {cause: counts[cause] for cause in REFUSALS if counts.get(cause)},
            "n": counts.get("", 0),
        }
    return accounts
