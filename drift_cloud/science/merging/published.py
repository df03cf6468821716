"""One daily-complete field from the single-sensor and wind-driven ones (Lavergne and Down 2023, section 3.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag
from drift_cloud.grids import Grid
from drift_cloud.science.gridding.smoothing import gaussian_mean
from drift_cloud.science.masks import Masks
from drift_cloud.science.merging.vectors import NO_VECTOR, Merged, count_sensors, is_observed
from drift_cloud.science.seen_ice import seen_ice, surface_flags
from drift_cloud.seasons import season_of, summer_share
from drift_cloud.settings import Settings


class MergeSettings(Settings):
    least_coverage: Annotated[float, Field(ge=0, le=1)] = 0.4
    """Share of the trackable cells in which a sensor must have vectors, or it is left out that day."""
    coverage_latitude: float = 86.0
    """That share is taken south of this latitude, to be fair to wide pole holes."""
    nominal_only_latitude: float = 87.5
    """North of this, only vectors of nominal quality are used."""
    time_offset_quadratic: float = 0.015
    """km added to a vector's uncertainty for each squared hour from 12 UTC to the further of its two ends."""
    time_offset_linear: float = -0.005
    """km added for each such hour."""
    transition_uncertainty_km: PositiveFloat = 10.0
    """Uncertainty to which a source ramps as its season ends, and from which as it begins."""
    gap_sigma_km: PositiveFloat = 200.0
    """Standard deviation of the weights that fill gaps."""
    gap_radius_km: Annotated[float, Field(ge=0, le=1500)] = 300.0
    """How far a gap's neighbours may be."""
    alpha: PositiveFloat = 1.5
    """Factor on the combined uncertainty, for the correlations that the weights ignore."""
    representativeness_km: Annotated[float, Field(ge=0)] = 1.0
    """Added in quadrature to the `refined` tracker's uncertainty, since the tables' include it. Assumed."""
    daily_change_km: Annotated[float, Field(ge=0)] = 2.4
    """How far a day's drift departs from half of a 48 h vector; added in quadrature to theirs. Unpublished."""


@dataclass(frozen=True)
class DailyField:
    """A day's complex displacement and its uncertainty in km, its `DriftFlag`s, and its ends' hours from 12 UTC.

    A cell with flag 0 is ice only if the field was screened with concentration. It counts against a sensor's coverage,
    but not against that of a product, which may leave all its water so.
    """

    drift: np.ndarray
    uncertainty: np.ndarray
    flags: np.ndarray
    start_offset_hours: np.ndarray | float = 0.0
    pole_hole_latitude: float = 90.0
    end_offset_hours: np.ndarray | float = 0.0
    sensor: str = ""
    unseen_is_ice: bool = True
    unseen_is_missed: bool = True


def merge_day(
    satellites: Sequence[DailyField],
    wind: DailyField | None,
    wind_uncertainty_km: float,
    day: date,
    hemisphere: str,
    masks: Masks,
    settings: MergeSettings,
) -> Merged:
    """Merge at least one source. `wind_uncertainty_km` is the model's nominal value for the season."""
    grid, season = masks.grid, season_of(day.month, hemisphere)
    latitude = grid.longitudes_latitudes()[1]
    sources = [*satellites, wind] if wind else list(satellites)
    ice = np.any([field.flags > DriftFlag.CLOSE_TO_COAST_OR_EDGE for field in sources], axis=0)
    area, plausible = masks.drift_area(ice), masks.ice_area(day.month, ice)
    chosen = [
        field
        for field in satellites
        if season != "summer" and _coverage(field, latitude, plausible, settings) >= settings.least_coverage
    ]
    surface = surface_flags([field.flags for field in chosen or ([wind] if wind else satellites)])
    is_open = surface == 0
    fillable = is_open & area & _shown_to_be_ice(sources, grid)

    # The wind's share of the transition: it takes over through spring and hands back through autumn.
    wind_share = summer_share(day, hemisphere)
    sources = [_as_at_noon(field, is_open, latitude, settings) for field in chosen]
    flags = np.max([field.flags for field in sources], axis=0) if sources else np.zeros(grid.shape, np.int8)
    counts = count_sensors([(field.sensor, is_observed(field.flags)) for field in sources], grid.shape)
    if season != "winter" and sources:
        sources = [_ramped(field, wind_share, settings) for field in sources]
        if wind is not None:
            blended = (flags >= FIRST_VECTOR_FLAG) & np.isfinite(wind.drift)
            sources.append(
                _ramped(replace(wind, drift=np.where(blended, wind.drift, NO_VECTOR)), 1 - wind_share, settings)
            )
            flags[blended] = DriftFlag.BLENDED_WITH_WIND
    drift, uncertainty = _weighted_mean(sources, grid.shape, settings.alpha)

    def fill_from_neighbours() -> None:
        gaps = fillable & np.isnan(drift)
        if gaps.any() and np.isfinite(drift).any():
            for field in (drift, uncertainty):
                field[gaps] = gaussian_mean(field, grid.x_step, settings.gap_sigma_km, settings.gap_radius_km, gaps)[
                    gaps
                ]
            flags[gaps & np.isfinite(drift)] = DriftFlag.INTERPOLATED

    fill_from_neighbours()
    if wind is not None:
        gaps = fillable & np.isnan(drift) & np.isfinite(wind.drift)
        # The wind alone is scaled by alpha too, so that one rule gives every vector's uncertainty.
        drift[gaps], uncertainty[gaps] = wind.drift[gaps], settings.alpha * wind_uncertainty_km
        is_guess = wind.flags[gaps] == DriftFlag.GAPFILLED_WIND_PARAMETER
        flags[gaps] = np.where(is_guess, DriftFlag.GAPFILLED_WIND_PARAMETER, DriftFlag.FILLED_BY_WIND)
    elif season == "summer":
        flags[:] = DriftFlag.SUMMER_PERIOD
    flags[np.isnan(drift) & ~area] = masks.outside_flag
    flags[[0, -1], :] = flags[:, [0, -1]] = DriftFlag.MISSING_INPUT_DATA
    return Merged(drift, uncertainty, np.where(is_open, flags, surface), counts)


def _shown_to_be_ice(fields: Sequence[DailyField], grid: Grid) -> np.ndarray:
    ice = np.any([field.flags > DriftFlag.CLOSE_TO_COAST_OR_EDGE for field in fields], axis=0)
    ice |= np.any([(field.flags == 0) & field.unseen_is_ice for field in fields], axis=0)
    if any(field.unseen_is_ice for field in fields):
        return np.asarray(ice)
    return np.asarray(ice | (seen_ice([[field.flags for field in fields]], grid) == DriftFlag.NOMINAL_QUALITY))


def _coverage(field: DailyField, latitude: np.ndarray, plausible: np.ndarray, settings: MergeSettings) -> float:
    """Cells with no imagery count against a sensor only where there could be ice."""
    flags, counted = field.flags, latitude < min(settings.coverage_latitude, field.pole_hole_latitude - 1)
    unseen = (flags == DriftFlag.MISSING_INPUT_DATA) & field.unseen_is_missed
    trackable = (flags > DriftFlag.CLOSE_TO_COAST_OR_EDGE) | (unseen & plausible)
    return float(((flags >= FIRST_VECTOR_FLAG) & counted).sum() / max((trackable & counted).sum(), 1))


def _as_at_noon(field: DailyField, is_open: np.ndarray, latitude: np.ndarray, settings: MergeSettings) -> DailyField:
    """A sensor's usable vectors, with the uncertainty of taking them to run from noon to noon."""
    doubtful = (latitude > settings.nominal_only_latitude) & (field.flags != DriftFlag.NOMINAL_QUALITY)
    dropped = (field.flags >= FIRST_VECTOR_FLAG) & (doubtful | ~is_open)
    hours = np.maximum(np.abs(field.start_offset_hours), np.abs(field.end_offset_hours))
    uncertainty = field.uncertainty + settings.time_offset_quadratic * hours**2 + settings.time_offset_linear * hours
    drift, flags = np.where(dropped, NO_VECTOR, field.drift), np.where(dropped, np.int8(0), field.flags)
    return replace(field, drift=drift, uncertainty=uncertainty, flags=flags)


def _ramped(field: DailyField, share: float, settings: MergeSettings) -> DailyField:
    return replace(field, uncertainty=(1 - share) * field.uncertainty + share * settings.transition_uncertainty_km)


def _weighted_mean(fields: Sequence[DailyField], shape: tuple[int, int], alpha: float) -> tuple[np.ndarray, np.ndarray]:
    total, weight = np.zeros(shape, complex), np.zeros(shape)
    for field in fields:
        has_vector = np.isfinite(field.drift)
        inverse_variance = field.uncertainty[has_vector].astype(float) ** -2
        total[has_vector] += inverse_variance * field.drift[has_vector]
        weight[has_vector] += inverse_variance
    variance = 1 / np.where(weight > 0, weight, np.nan)
    return total * variance, alpha * np.sqrt(variance)
