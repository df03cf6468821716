"""Which days a file holds."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np

from drift_cloud.files.clock import date_in_name as date_in_name
from drift_cloud.lazy import pd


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
    # In seconds. Forecasts with different starts may hold the same day.
    forecast_start: float | None = None
    # What its reader assumed, if it was opened.
    assumed: tuple[str, ...] = ()
    # What it says of who made it, if that was asked.
    credits: tuple[str, ...] = ()


def coverage_of_rows(rows: pd.DataFrame) -> Coverage:
    """For a table whose index is the day. Each day's revision is a digest of its own rows, a slash, and their count."""
    steps, day, counts = np.unique(rows.index, return_inverse=True, return_counts=True)
    digests = np.zeros(len(steps), np.uint64)
    if len(rows):
        np.add.at(digests, day, pd.util.hash_pandas_object(rows, index=False).to_numpy())
    revisions = {
        date.fromordinal(step): f"{digest:x}/{count}"
        for step, digest, count in zip(steps.tolist(), digests.tolist(), counts.tolist(), strict=True)
        if 0 < step <= date.max.toordinal()
    }
    return Coverage(tuple(revisions), revisions=tuple(revisions.items()))
