"""Emission and reflectivity of snow-covered ice at 55 degrees, interpolated in a table that smrt computed."""

from functools import cache
from importlib import resources

import numpy as np
from numpy.polynomial import chebyshev

from drift_cloud.science.radiative_transfer.amsr import GIGAHERTZ

CHANNELS = tuple(band + side for band in GIGAHERTZ for side in "VH")
TABLE = "sea_ice_table.csv"
SNOW_DEPTH_M, SNOW_ICE_K, SNOW_AIR_K = (0.02, 0.8), (236.0, 270.0), (226.0, 273.0)
# Chebyshev nodes along each of those, the first in its logarithm. Unlike linear pieces they give smooth derivatives.
_NODES = (5, 4, 3)
_RANGES = np.array([np.log(SNOW_DEPTH_M), SNOW_ICE_K, SNOW_AIR_K])
# Plane layers polarise first-year ice more than real, rough ones. This share of it meets NASA Team's 19 GHz tie points.
_FIRST_YEAR_POLARISATION = 0.6


def table_nodes() -> np.ndarray:
    """(node, 3) snow depth, snow-ice temperature and snow-air temperature."""
    axes = (
        low + (high - low) * (chebyshev.chebpts1(count) + 1) / 2
        for (low, high), count in zip(_RANGES, _NODES, strict=True)
    )
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    nodes[:, 0] = np.exp(nodes[:, 0])
    return nodes


def ice_surface(depth: np.ndarray, snow_ice: np.ndarray, snow_air: np.ndarray) -> np.ndarray:
    """(first-year or multiyear, emission in K or reflectivity, channel, point)."""
    # Not by BLAS, whose rounding depends on the number of points.
    return np.asarray(np.einsum("ij,jk->ik", _coefficients(), _basis(depth, snow_ice, snow_air))).reshape(
        2, 2, len(CHANNELS), -1
    )


def _basis(depth: np.ndarray, snow_ice: np.ndarray, snow_air: np.ndarray) -> np.ndarray:
    first, second, third = (
        chebyshev.chebvander(2 * (value - low) / (high - low) - 1, count - 1).T
        for value, (low, high), count in zip((np.log(depth), snow_ice, snow_air), _RANGES, _NODES, strict=True)
    )
    return np.ascontiguousarray((first[:, None] * second)[:, :, None] * third).reshape(-1, len(depth))


@cache
def _coefficients() -> np.ndarray:
    rows = np.loadtxt((resources.files(__package__) / TABLE).read_text().splitlines(), delimiter=",")
    table = rows[:, 3:].reshape(len(rows), 2, 2, len(GIGAHERTZ), 2)
    vertical, horizontal = table[:, 0, ..., 0], table[:, 0, ..., 1]
    horizontal[:] = vertical + _FIRST_YEAR_POLARISATION * (horizontal - vertical)
    return np.ascontiguousarray(np.linalg.solve(_basis(*rows[:, :3].T).T, table.reshape(len(rows), -1)).T)
