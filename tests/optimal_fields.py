"""Simulated fields of vectors on the real coasts, and their optimal merge without any store."""

from datetime import date

import numpy as np

from drift_cloud.science.merging import errors
from drift_cloud.science.merging.layers import join
from drift_cloud.science.merging.optimal import estimate
from drift_cloud.science.merging.vectors import SensorField
from drift_cloud.science.waters import waters_of

TODAY = date(2020, 1, 15).toordinal()
WATERS = waters_of("nh", 75.0)
PLACES = WATERS.grid.positions()
PACK = WATERS.sea & (np.abs(PLACES - 500j) < 600)


def field(drift, end=TODAY, days=1, where=PACK, noise=0.0, sigma=2.0, seed=0):
    random = np.random.default_rng([seed, round(end)])
    noisy = drift + noise * np.tensordot([1, 1j], random.standard_normal((2, *where.shape)), 1)
    maps = np.where(where, noisy, np.nan), np.full(where.shape, sigma), where * np.int8(30)
    times = np.full(where.shape, end - days), np.full(where.shape, end)
    return SensorField(f"sensor {seed}", *maps, *times, (end - days, end))


def arguments(fields, wanted=PACK, winds=(), waters=WATERS, hemisphere="nh"):
    spacing = waters.grid.x_step
    judged = [errors.judge(each, waters.sea, spacing) for each in fields]
    fine = errors.fine_motion(judged, TODAY, wanted.shape, spacing)
    winds = {day: np.broadcast_to(wind, wanted.shape) + 0j for day, wind in dict(winds).items()}
    windows = dict.fromkeys(each.window for each in fields)
    layers = [join([each for each in judged if each.field.window == window], hemisphere) for window in windows]
    return layers, fine, winds, wanted, TODAY, hemisphere, spacing


def merged(*given, **options):
    return estimate(*arguments(*given, **options))
