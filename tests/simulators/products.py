"""Drift products as `read` gives them, from any flow. Flows, places and times are as in `observations`."""

from dataclasses import replace
from datetime import date

import numpy as np
from scipy import ndimage

from drift_cloud.grids import ease2
from drift_cloud.readers.datasets import on_grid
from drift_cloud.seasons import DAY_SECONDS, EPOCH, noon, to_datetime
from tests.simulators.observations import carried

FIRST = date(2020, 2, 25).toordinal()
# Far from land.
CENTRES = {"nh": 300j, "sh": -1500 + 2500j}


def grid_round(hemisphere, half_width_km=600, spacing_km=25):
    """A part of EASE2."""
    whole, centre, size = ease2(hemisphere, spacing_km), CENTRES[hemisphere], round(2 * half_width_km / spacing_km)
    row, column = (round(float(index)) - size // 2 for index in whole.indices(centre.real, centre.imag))
    return replace(whole, left=float(whole.x[column]), top=float(whole.y[row]), shape=(size, size))


def drift_product(flow, grid, ends, days=1.0, errors=0.0, sigma=None):
    """Windows of `days` that end at these times."""
    ends, places = np.asarray(ends, float), grid.positions()
    drift = np.stack([carried(flow, places, end - days, end) - places for end in ends]) + errors
    maps = {"dX": drift.real, "dY": drift.imag} | ({"uncert_dX_and_dY": 0 * drift.real + sigma} if sigma else {})
    bounds = to_datetime(noon(EPOCH) + (np.column_stack([ends - days, ends]) - EPOCH.toordinal()) * DAY_SECONDS)
    dataset = on_grid(
        grid, {name: (("time",), values, {"units": "km"}) for name, values in maps.items()}, time=bounds[:, 1]
    )
    return dataset.assign(time_bnds=(("time", "nv"), bounds))


def lasting_errors(random, shape, lasting_days, cells):
    """Complex, along (day, ...), with 1 km in each component. Their correlation falls by 1/e in `lasting_days`."""
    kept = np.exp(-1 / lasting_days)
    fresh = ndimage.gaussian_filter(
        random.standard_normal((2, *shape)), (0, 0, *[cells] * (len(shape) - 1)), mode="wrap"
    )
    errors = (fresh[0] + 1j * fresh[1]) / fresh.std()
    for day in range(1, shape[0]):
        errors[day] = kept * errors[day - 1] + np.sqrt(1 - kept**2) * errors[day]
    return errors
