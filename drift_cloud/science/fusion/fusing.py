"""Merging each quantity's sources, making the two consistent, and what follows from them (sections 3.2 to 3.4)."""

from collections.abc import Sequence
from functools import reduce
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from drift_cloud.settings import Settings

Estimate = tuple[np.ndarray, np.ndarray]
Fraction = Annotated[float, Field(gt=0, lt=1)]

# Class means, such as a chart's 0.1, must not fall on the wrong side of a limit by rounding.
_ROUNDING = 1e-6
_CAUTIOUS_PERCENTILE = 95


class FusionMethod(Settings):
    finer_sources: Literal["average", "nearest"] = "average"
    """How a source finer than the grid is regridded. The paper's example uses `nearest`."""
    square_root_rule: bool = True
    """Multiply the uncertainty of a mean over n days by the square root of n, when it stands for one day."""
    least_concentration_uncertainty: PositiveFloat = 0.01
    """A source's smaller uncertainties, 0 among them, are raised to this."""
    least_thickness_uncertainty_m: PositiveFloat = 0.01
    """The same for thickness."""
    thin_ice_m: PositiveFloat = 0.02
    """Ice with a thickness of 0 is given this times exp(`thin_ice_exponent` times its concentration)."""
    thin_ice_exponent: float = 2.8767
    """See `thin_ice_m`."""
    edge_concentration: Fraction = 0.1
    """The ice edge, and the outer limit of both marginal ice zones."""
    pack_concentration: Fraction = 0.8
    """The inner limit of the traditional marginal ice zone."""
    dynamical_pack_concentration: Fraction = 0.85
    """Up to this, ice no thicker than `dynamical_thickness_m` is in the dynamical zone."""
    dynamical_thickness_m: PositiveFloat = 2.0
    """See `dynamical_pack_concentration`."""
    dynamical_slope_m: float = 10.0
    """Beyond that concentration, the thickness limit falls by this times the excess."""


def usable_uncertainty(
    values: np.ndarray, uncertainty: np.ndarray, least: float, fallback: float
) -> tuple[np.ndarray, int]:
    """A positive uncertainty for every value, and how many had to be made up because they were missing or negative.

    Those take a cautious one from the rest of the map, or else `fallback`.
    """
    lacking = np.isfinite(values) & ~((uncertainty >= 0) & (uncertainty < np.inf))
    if lacking.any():
        given = uncertainty[(uncertainty > 0) & (uncertainty < np.inf)]
        cautious = np.percentile(given, _CAUTIOUS_PERCENTILE) if given.size else fallback
        uncertainty = np.where(lacking, np.float32(cautious), uncertainty)
    # An uncertainty of 0 would be an infinite weight.
    return np.maximum(uncertainty, np.float32(least)), int(lacking.sum())


def merge_sources(sources: Sequence[Estimate], shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Equations 19 and 20: the value, its uncertainty, and the number of sources."""
    total, weight, count = np.zeros(shape, np.float32), np.zeros(shape, np.float32), np.zeros(shape, np.int8)
    for values, uncertainty in sources:
        known = np.isfinite(values)
        inverse_variance = 1 / uncertainty**2
        np.add(weight, inverse_variance, out=weight, where=known)
        np.add(total, inverse_variance * values, out=total, where=known)
        count += known
    weight[count == 0] = np.nan
    return total / weight, 1 / np.sqrt(weight), count


def spread(sources: Sequence[Estimate], count: np.ndarray) -> np.ndarray:
    """The greatest value less the least, where there are two or more."""
    if len(sources) < 2:
        return np.full(count.shape, np.nan, np.float32)
    values = [values for values, _ in sources]
    return np.where(count > 1, reduce(np.fmax, values) - reduce(np.fmin, values), np.nan)


def consistent_thickness(concentration: Estimate, thickness: Estimate, method: FusionMethod) -> Estimate:
    """Equations 21 to 23 where there is ice of no thickness, and no thickness where there is no ice.

    Where no source saw the thickness it stays unknown: the rule holds only for thin ice.
    """
    (a, a_error), (h, h_error) = concentration, thickness
    thin = method.thin_ice_m * np.exp(method.thin_ice_exponent * a)
    unseen_ice, no_ice = (a > 0) & (h == 0), a == 0
    h_error = np.where(unseen_ice, np.hypot(method.thin_ice_exponent * thin * a_error, h_error), h_error)
    return np.where(unseen_ice, thin, np.where(no_ice, 0, h)), np.where(no_ice, np.nan_to_num(h_error), h_error)


def volume(concentration: Estimate, thickness: Estimate) -> Estimate:
    """Equations 24 and 25, for each unit of area."""
    (a, a_error), (h, h_error) = concentration, thickness
    return h * a, np.sqrt((h * a_error) ** 2 + (a * h_error) ** 2 + (a_error * h_error) ** 2)


def _mask(inside: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    return np.where(unknown, np.float32(np.nan), inside)


def ice_edge(concentration: np.ndarray, method: FusionMethod) -> np.ndarray:
    """1 in the ice cells that share a side with open water. A coast is no edge."""
    limit = method.edge_concentration - _ROUNDING
    water = np.pad(concentration < limit, 1)
    beside_water = water[:-2, 1:-1] | water[2:, 1:-1] | water[1:-1, :-2] | water[1:-1, 2:]
    return _mask((concentration >= limit) & beside_water, np.isnan(concentration))


def traditional_zone(a: np.ndarray, method: FusionMethod) -> np.ndarray:
    """Equation 26."""
    return _mask(
        (a >= method.edge_concentration - _ROUNDING) & (a <= method.pack_concentration + _ROUNDING), np.isnan(a)
    )


def dynamical_zone(a: np.ndarray, h: np.ndarray, method: FusionMethod) -> np.ndarray:
    """Equation 27."""
    limit = method.dynamical_thickness_m - method.dynamical_slope_m * np.maximum(
        a - method.dynamical_pack_concentration, 0
    )
    ice = a >= method.edge_concentration - _ROUNDING
    return _mask(ice & (h <= limit + _ROUNDING), np.isnan(a) | (ice & np.isnan(h)))
