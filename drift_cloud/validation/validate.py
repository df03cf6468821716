"""What `drift-cloud validate` does."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd
import yaml

from drift_cloud.files.locations import Location, save
from drift_cloud.products.request import parse_day
from drift_cloud.readers.whole_file import typed_options
from drift_cloud.science.buoys.quality import Tracks
from drift_cloud.validation import report, statistics
from drift_cloud.validation.matchups import match
from drift_cloud.validation.tracks import load_tracks, trajectory_file


@dataclass(frozen=True)
class Validation:
    product: str
    tracks: Tracks
    pairs: pd.DataFrame
    results: dict[str, Any]

    def save(self, page: str | None, uncertainty_table: str | None, trajectories: str | None) -> None:
        """Write those of the three files that are named."""
        if page:
            save(page, report.as_html(self.results, self.pairs, Location(self.product.rstrip("/")).name).encode())
        if trajectories:
            save(trajectories, trajectory_file(self.tracks))
        if uncertainty_table:
            save(uncertainty_table, yaml.safe_dump(statistics.uncertainty_table(self.pairs)).encode())


def validate(
    product: str,
    buoy_paths: Sequence[str],
    start: str | None = None,
    end: str | None = None,
    by_own_times: bool = True,
    speed_filter: bool = True,
    day_first: bool | None = None,
    options: Sequence[str] = (),
) -> Validation:
    """`by_own_times` is 3D collocation, with each vector's start and end, where the product gives them.

    `options` are for reading the product, as typed.
    """
    first, last = parse_day(start) if start else date.min, parse_day(end) if end else date.max
    tracks, counts, skipped = load_tracks(buoy_paths, day_first, speed_filter)
    pairs, refused = match(product, tracks, first, last, by_own_times, typed_options(options))
    accounts = {"quality_control": counts, "refused": dict(refused), "skipped_files": skipped}
    return Validation(product, tracks, pairs, statistics.summary(pairs) | accounts)
