"""What a buoy file yields, and which of its rows are junk."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.lazy import pd

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Positions:
    """Rows of `id`, `seconds`, `lat` and `lon` (-180 to 180) in file order, and how many were dropped as junk."""

    rows: DataFrame
    junk: int


def sound_positions(file: str, rows: pd.DataFrame, name: Callable[[pd.DataFrame], pd.Categorical]) -> Positions:
    """`name` gives the buoy of each row that it is handed. It sees no junk, which would look like another track."""
    latitude, longitude = rows["lat"], rows["lon"]
    # IABP marks a missing fix with -999, -90 or 180, and GPS receivers with 0, 0.
    sound = (latitude > -90) & (latitude <= 90) & (longitude > -180) & (longitude <= 360) & (longitude != 180)
    sound &= ((latitude != 0) | (longitude != 0)) & rows["seconds"].notna()
    kept = rows[sound]
    if len(kept):
        kept = kept.assign(
            lon=np.where(kept["lon"] > 180, kept["lon"] - 360, kept["lon"]), seconds=kept["seconds"].round()
        )
        kept = kept.assign(id=name(kept)).dropna(subset="id")
    if not len(kept):
        raise FileError(file, f"none of its {len(rows)} rows has a valid time and position")
    return Positions(kept.reset_index(drop=True), len(rows) - len(kept))
