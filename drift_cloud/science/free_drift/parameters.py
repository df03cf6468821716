"""Monthly maps of the model's parameters: completing a fit, the published means, and running the model."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from drift_cloud.flags import ParameterFlag
from drift_cloud.science.free_drift.fit import Fit
from drift_cloud.science.gridding.smoothing import gaussian_mean
from drift_cloud.seasons import DAY_SECONDS, season_of
from drift_cloud.settings import Settings

# Lavergne and Down (2023), Table 3, January to December: |A| in %, and the turning angle in degrees.
_PUBLISHED_PERCENT = {
    "nh": (1.5, 1.5, 1.4, 1.4, 1.4, 1.4, 1.5, 1.6, 1.7, 1.8, 1.8, 1.7),
    "sh": (1.8, 1.5, 1.8, 1.9, 2.0, 2.0, 2.1, 2.1, 2.1, 2.1, 2.1, 2.0),
}
_PUBLISHED_DEGREES = {
    "nh": (-18.2, -17.6, -17.5, -18.3, -23.3, -27.8, -34.3, -35.6, -30.8, -24.5, -21.0, -19.1),
    "sh": (31.3, 28.8, 23.6, 21.1, 20.3, 19.9, 20.2, 20.7, 21.6, 23.0, 25.3, 28.1),
}
_MID_MONTH = 16

Radius = Annotated[float, Field(ge=0, le=3000)]


class FitSettings(Settings):
    least_samples: Annotated[int, Field(ge=3)] = 11
    """Vectors that a cell needs for a fit in an autumn or winter month."""
    least_melt_samples: Annotated[int, Field(ge=3)] = 6
    """The same for a spring or summer month."""
    extrapolation_sigma_km: PositiveFloat = 500.0
    """Standard deviation of the weights that carry fitted values to other cells."""
    extrapolation_radius_km: Radius = 1000.0
    """How far they are carried."""
    smoothing_sigma_km: PositiveFloat = 62.5
    """Standard deviation of the final smoothing."""
    smoothing_radius_km: Radius = 125.0
    """Its reach."""

    def samples_needed(self, month: int, hemisphere: str) -> int:
        return self.least_melt_samples if season_of(month, hemisphere) in ("spring", "summer") else self.least_samples


@dataclass(frozen=True)
class Parameters:
    """One month's complex A and C (m/s), NaN where the `ParameterFlag` is NONE."""

    transfer: np.ndarray
    current: np.ndarray
    flags: np.ndarray

    def or_published(self, month: int, hemisphere: str, where: np.ndarray | bool = True) -> "Parameters":
        """Fill gaps with the published means. Those give no direction for the current, which is left at 0."""
        gaps = np.isnan(self.transfer + self.current) & where
        size, angle = _PUBLISHED_PERCENT[hemisphere][month - 1] / 100, _PUBLISHED_DEGREES[hemisphere][month - 1]
        transfer = np.where(gaps, size * np.exp(1j * np.radians(angle)), self.transfer)
        return Parameters(
            transfer, np.where(gaps, 0, self.current), np.where(gaps, ParameterFlag.PUBLISHED, self.flags)
        )


def complete(fit: Fit, wanted: np.ndarray, spacing_km: float, settings: FitSettings) -> Parameters:
    """Mask a fit to the `wanted` cells, extrapolate into those that it lacks, and smooth."""
    fitted = np.isfinite(fit.transfer) & wanted
    maps = []
    for field in (fit.transfer, fit.current):
        field = np.where(fitted, field, np.nan)
        far = gaussian_mean(field, spacing_km, settings.extrapolation_sigma_km, settings.extrapolation_radius_km)
        field = np.where(wanted & ~fitted, far, field)
        smooth = gaussian_mean(field, spacing_km, settings.smoothing_sigma_km, settings.smoothing_radius_km)
        maps.append(np.where(np.isfinite(field), smooth, complex(np.nan, np.nan)))
    flags = np.select([fitted, np.isfinite(maps[0])], [ParameterFlag.FITTED, ParameterFlag.EXTRAPOLATED])
    return Parameters(maps[0], maps[1], flags)


def bracketing_months(day: date) -> list[tuple[int, float]]:
    """The months whose 16th days enclose a day, each with its weight. On a 16th there is only one."""
    months_since_year_0 = day.year * 12 + day.month - 1 - (day.day < _MID_MONTH)
    before, after = (
        date(index // 12, index % 12 + 1, _MID_MONTH) for index in (months_since_year_0, months_since_year_0 + 1)
    )
    share = (day - before) / (after - before)
    return [(middle.month, weight) for middle, weight in ((before, 1 - share), (after, share)) if weight > 0]


def free_drift(wind: np.ndarray, months: Sequence[tuple[Parameters, float]]) -> tuple[np.ndarray, np.ndarray]:
    """A day's displacement in km from its mean wind and weighted months, with the poorest `ParameterFlag` used."""
    velocity = sum(weight * (parameters.transfer * wind + parameters.current) for parameters, weight in months)
    return np.asarray(velocity) * DAY_SECONDS / 1000, np.min([parameters.flags for parameters, _ in months], axis=0)
