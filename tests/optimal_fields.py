"""Simulated fields of vectors on the real coasts, and their optimal merge without any store."""

from datetime import date

import numpy as np

from drift_cloud.science.merging import errors
from drift_cloud.science.merging.background import background_of, free_ice
from drift_cloud.science.merging.cells import labelled
from drift_cloud.science.merging.corrections import correction_of, misfits_against
from drift_cloud.science.merging.displacements import Displacements
from drift_cloud.science.merging.layers import join
from drift_cloud.science.merging.optimal import Estimate, estimate
from drift_cloud.science.merging.vectors import SensorField
from drift_cloud.science.observed.binning import binned
from drift_cloud.science.waters import waters_of
from tests.simulators.observations import lattice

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


def finished(found, wanted, seen=(), are_tracks=False, hemisphere="nh", melt=0.0, counts=0):
    """The maps of an estimate on the grid of `wanted`, with the same estimate on every day for what was `seen`."""

    def background(ice):
        return background_of(free_ice(found, hemisphere, 75.0, 10800 / len(ice), np.flatnonzero(ice)), hemisphere, melt)

    fine = background(wanted.repeat(432 // len(wanted), 0).repeat(432 // len(wanted), 1))
    misfits = [misfits_against(each, are_tracks, lambda day: fine, hemisphere) for each in seen]
    today, cells = background(wanted), wanted.sum()
    correction = correction_of(today, misfits, TODAY, hemisphere)
    counts = np.broadcast_to(counts, wanted.shape)[wanted]
    return labelled(today, correction, np.where(wanted, 30, 2), counts, np.ones(cells, bool), hemisphere)


def uniform(drift, sigma=1.5, hemisphere="nh"):
    """An estimate that is the same in all the sea, as if from vectors and without wind."""
    sea = np.where(waters_of(hemisphere, 75.0).sea, 1, np.nan)
    return Estimate(drift * sea + 0j, sigma * sea, 0.1 * sea, np.full(sea.shape, np.nan + 0j))


def seen_at(places, velocity, start=TODAY - 1, end=TODAY, noise=0.0, seed=0):
    """Displacements as a source's store holds them, from velocities in km a day."""
    places, random = np.atleast_1d(places), np.random.default_rng(seed)
    drift = velocity * (end - start) + noise * np.dot([1, 1j], random.standard_normal((2, len(places))))
    ones = np.ones(len(places))
    vectors = Displacements(places + 0j, drift, start * ones, end * ones, max(noise, 0.1) * ones, ones)
    return binned(vectors, waters_of("nh", 25.0).grid)[1]


def seen_by_sar(flow, centre=500j):
    """Over today, every 10 km in a square of 900 km. `flow` gives the velocity at some places."""
    places = lattice(centre, 450, 10)
    return seen_at(places, flow(places), noise=0.3)


def corrected(seen, found=None, centre=500j, half_width_km=300, **options):
    """The places of a square of 25 km cells, and the merge's values in them."""
    waters = waters_of(options.get("hemisphere", "nh"), 25.0)
    offsets = waters.grid.positions() - centre
    reach = np.maximum(np.abs(offsets.real), np.abs(offsets.imag))
    maps = finished(found or uniform(0), waters.sea & (reach < half_width_km + 150), seen, **options)
    inside = waters.sea & (reach < half_width_km)
    return waters.grid.positions()[inside], type(maps)(*(values[inside] for values in vars(maps).values()))
