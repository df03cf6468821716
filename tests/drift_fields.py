"""Drift Datasets with a known motion, laid out as stores are."""

import numpy as np
import pandas as pd

from drift_cloud.readers.datasets import on_grid


def series(grid, drift, days=10, span=1):
    times = pd.date_range("2020-01-01 12:00", periods=days)
    drift = np.broadcast_to(drift, (days, *grid.shape))
    values = {
        "dX": drift.real,
        "dY": drift.imag,
        "uncert_dX_and_dY": 0 * drift.real + 2,
        "status_flag": np.full(drift.shape, 30),
    }
    dataset = on_grid(grid, {name: (("time",), field.copy(), {}) for name, field in values.items()}, time=times)
    return dataset.assign(time_bnds=(("time", "nv"), np.stack([times - pd.Timedelta(days=span), times], axis=1)))


def moving_to(grid, east_degrees=0.0, poleward_degrees=0.0, **options):
    longitude, latitude = grid.longitudes_latitudes()
    x, y = grid.project(longitude + east_degrees, latitude + np.sign(latitude) * poleward_degrees)
    return series(grid, x + 1j * y - grid.positions(), **options)
