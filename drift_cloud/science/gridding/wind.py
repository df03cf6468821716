"""East and north winds on a latitude-longitude grid, to daily means along the axes of the drift grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from drift_cloud.grids import Grid, east_direction
from drift_cloud.science.gridding.resampling import Bilinear, rows_covering
from drift_cloud.seasons import DAY_SECONDS
from drift_cloud.settings import Settings

_HOUR = 3600
_USUAL_GAP_HOURS = 6.0


class WindSettings(Settings):
    longest_gap_hours: Annotated[float, Field(ge=1, le=24)] = _USUAL_GAP_HOURS
    """A day whose winds lie further apart has no mean. Above 6, a day that lacks a step is done, with a note."""

    @property
    def expects_gaps(self) -> bool:
        return self.longest_gap_hours > _USUAL_GAP_HOURS

    def can_average(self, instants: np.ndarray) -> bool:
        """Whether winds as close as the two closest of these, which are in order, would give daily means."""
        step = np.diff(instants).min()
        reaches_both_noons = step == DAY_SECONDS and instants[0] % DAY_SECONDS == DAY_SECONDS / 2
        return bool(step <= self.longest_gap_hours * _HOUR and (step <= DAY_SECONDS / 2 or reaches_both_noons))


@dataclass(frozen=True)
class EastwardRemap:
    """Takes eastward wind, cut to `rows`, to complex vectors on the drift grid. Northward wind is i times that.

    Each source value is turned before it is interpolated, since east swings right round near the pole.
    """

    rows: slice
    corners: np.ndarray
    weights: np.ndarray

    def __call__(self, component: np.ndarray) -> np.ndarray:
        return np.asarray((component.ravel()[self.corners] * self.weights).sum(axis=0))


@lru_cache(maxsize=4)
def eastward_remap(source: Grid, target: Grid, hemisphere: str) -> EastwardRemap:
    longitude, latitude = target.longitudes_latitudes()
    rows, cut = rows_covering(source, target)
    sample = Bilinear.at(cut, *cut.project(longitude, latitude))
    corner_longitude, corner_latitude = (centres.ravel()[sample.corners] for centres in cut.centres())
    covered = sample.weights.sum(axis=0) > 0.999
    # East has no meaning at the pole, where ERA5 repeats one value along the whole row.
    weights = np.where(np.abs(corner_latitude) > 89.999, 0, sample.weights)
    corners = np.where(weights > 0, sample.corners, np.take_along_axis(sample.corners, weights.argmax(axis=0)[None], 0))
    with np.errstate(invalid="ignore", divide="ignore"):
        weights = (
            weights / np.where(covered, weights.sum(axis=0), np.nan) * east_direction(corner_longitude, hemisphere)
        )
    return EastwardRemap(rows, corners, weights.astype(np.complex64))


def daily_mean(winds: Mapping[float, np.ndarray], end: float, settings: WindSettings) -> tuple[np.ndarray | None, int]:
    """The mean over the 24 h up to `end` of winds by instant, linear between them; and how many steps are missing.

    Steps are expected as often as the two closest. The mean is None if a gap is too long.
    """
    instants = np.array(sorted(instant for instant in winds if end - DAY_SECONDS <= instant <= end))
    if len(instants) < 2:
        return None, 25 - len(instants)
    missing = round(DAY_SECONDS / np.diff(instants).min()) + 1 - len(instants)
    # Before the first wind and after the last there is nothing to interpolate towards, so those gaps count double.
    gaps = np.diff([2 * (end - DAY_SECONDS) - instants[0], *instants, 2 * end - instants[-1]])
    if gaps.max() > settings.longest_gap_hours * _HOUR:
        return None, missing
    shares = (gaps[:-1] + gaps[1:]) / (2 * DAY_SECONDS)
    return sum(float(share) * winds[instant] for share, instant in zip(shares, instants, strict=True)), missing  # type: ignore[return-value]
