"""The layers round a day as one table: what the wind model leaves of each vector, and the sizes of its errors."""

from collections.abc import Sequence

import numpy as np

from drift_cloud.science.merging.layers import Layer
from drift_cloud.science.merging.patches import OWN, Layout, Vectors, as_columns

# The rings are for windows over the day, for those next to it, and for the rest.
LAYOUT = Layout(
    spacing_km=375.0,
    reach_km=300.0,
    detail=(
        ((40, 1), (125, 8), (200, 12), (300, 12), (420, 10), (650, 6)),
        ((90, 1), (200, 4), (350, 6), (650, 6)),
        ((220, 1), (650, 3)),
    ),
)
# Of a field's roughness.
_LEAST_ERROR_SHARE = 0.2

# The further columns. NEAR, REGIONAL and FINE are standard deviations, since what is shared is averaged as such. The
# shares of the days come last.
MISFIT_X, MISFIT_Y, WIND_X, WIND_Y, MELT, SHELTER, NEAR, REGIONAL, FINE, SHARES = range(OWN + 1, OWN + 11)


def misfits_of(
    layers: Sequence[Layer], winds: np.ndarray, fine: np.ndarray, shelter: np.ndarray, days: range, step: int
) -> Vectors:
    """`winds` is the free drift, (day, cell) over `days`, and 0 where there is none."""
    rows = np.full((fine.size, len(layers)), -1, np.int32)
    whole, used = np.zeros((sum(len(layer.cells) for layer in layers), SHARES + len(days))), 0
    for index, layer in enumerate(layers):
        rows[layer.cells, index] = used + np.arange(len(layer.cells))
        table, used = whole[used : used + len(layer.cells)], used + len(layer.cells)
        own_days = slice(layer.days.start - days.start, layer.days.stop - days.start)
        wind = (layer.shares.T * winds[own_days, layer.cells]).sum(axis=0)
        table[:, MISFIT_X:MELT] = as_columns(layer.drift - wind, wind)
        table[:, OWN], near, regional, days_of_motion = layer.variances.T
        table[:, MELT], table[:, SHELTER] = layer.melt, shelter.take(layer.cells)
        motion = fine.take(layer.cells)
        near = np.maximum(near - days_of_motion * motion, _LEAST_ERROR_SHARE * near)
        table[:, NEAR], table[:, REGIONAL], table[:, FINE] = np.sqrt([near, regional, motion])
        table[:, SHARES:][:, own_days] = layer.shares
    weights = 1 / (whole[:, OWN] + whole[:, NEAR] ** 2 + whole[:, REGIONAL] ** 2)
    return Vectors(whole, weights, rows, np.array([_detail(layer, step) for layer in layers], int))


def _detail(layer: Layer, step: int) -> int:
    days_between = max(layer.window[0] - step, step - 1 - layer.window[1])
    return int(np.searchsorted([-0.25, 0.75], days_between))
