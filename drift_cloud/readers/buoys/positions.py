"""What a buoy file yields, and which of its rows are junk."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from drift_cloud.errors import NoRowsError
from drift_cloud.files.account import Account
from drift_cloud.lazy import pd

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class SoundRows:
    """Rows in file order, with longitudes from -180 to 180, and how many were dropped as junk."""

    rows: DataFrame
    junk: int


def require_any(account: Account, sound_count: int, count: int, needed: str) -> None:
    """And account for the rest."""
    if not sound_count:
        raise NoRowsError(account.file, f"none of its {count} rows has {needed}")
    account.drop_rows(count - sound_count, count, f"lack {needed}")


def sound_positions(account: Account, rows: pd.DataFrame, name: Callable[[pd.DataFrame], pd.Categorical]) -> SoundRows:
    """Rows of `id`, `seconds`, `lat` and `lon`.

    `name` gives the buoy of each row that it is handed. It sees no junk, which would look like another track.
    """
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
    require_any(account, len(kept), len(rows), "a valid time and position")
    return SoundRows(kept.reset_index(drop=True), len(rows) - len(kept))
