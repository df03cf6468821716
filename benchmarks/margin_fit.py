"""Fits how land holds the ice, how slow the radiometers are, and the errors at the margins. Prints the constants.

The truth is real: Sentinel-1's vectors of March 2020, and floes that MODIS followed off east Greenland in 2019 and
2020. No buoy enters.
"""

import os
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, minimize

from benchmarks.measure import local_client, scratch
from benchmarks.real_observations import floe_days, merge_block, sar_vectors
from drift_cloud.grids import ease2
from drift_cloud.science.gridding.sampling import cells_of
from drift_cloud.science.merging.background import DOUBT, FreeIce, background_of
from drift_cloud.science.merging.coasts import HOLD, Hold, coast_of
from drift_cloud.science.merging.slowness import SLOWNESS, melt_on, speed_factor
from drift_cloud.stages.merge.days import Days

GRID, PLAIN = ease2("nh", 25), replace(SLOWNESS, at_shore=0)
# Both sets are unscreened, so large errors count less than their squares.
ROBUST_KM, DEGREES_OF_FREEDOM = 15.0, 4
# Student's distribution with so many degrees of freedom has 68 % of its values within so many scales.
SCALES_IN_SIGMA = 1.14
# There are 25 times as many SAR vectors, but those of one image pair are much alike.
FLOE_WEIGHT = 5.0
AVERAGED = ("drift", "plain", "variance", "margin")


def matched(truth, days, plain_days):
    """The mean free ice over each vector's interval, in groups that have the same melt.

    `plain` is its drift without the gain near land. The estimate is near enough linear in that gain.
    """
    cells, length = cells_of(truth.place.values, GRID), (truth.end - truth.start).values
    means = {name: np.zeros(len(truth), complex if name in ("drift", "plain") else float) for name in AVERAGED}
    for step in range(int(truth.start.min()) + 1, int(np.ceil(truth.end.max())) + 1):
        shares = (np.minimum(truth.end.values, step) - np.maximum(truth.start.values, step - 1)) / length
        if not (now := shares > 0).any():
            continue
        free = days.free_ice(step)[25]
        with mock.patch(f"{Days.__module__}.speed_factor", partial(speed_factor, slowness=PLAIN)):
            parts = vars(free) | {"plain": plain_days.free_ice(step)[25].drift}
        for name, mean in means.items():
            mean[now] += shares[now] * pd.Series(parts[name], free.cells).reindex(cells[now]).values
    table = pd.DataFrame(means | {"cells": cells, "truth": truth.drift.values / length, "weight": truth.weight.values})
    melts = np.array([round(melt_on(date.fromordinal(round(end)), "nh"), 1) for end in truth.end])
    return [(melt, group.dropna()) for melt, group in table.groupby(melts)]


def samples(shared, folder, client):
    sar = sar_vectors(shared / "observed/sar/sentinel-1_2020-03.csv.gz")
    sar = sar[(sar.end - sar.start).between(0.75, 1.25)].assign(weight=1.0)
    floes = floe_days(shared / "observed/buoys").assign(weight=FLOE_WEIGHT)
    # Only floes that move can be followed, so they say nothing of fast ice.
    floes = floes[coast_of("nh", 25, HOLD).shore_km[cells_of(floes.place.values, GRID)] > 60]
    for year, truth in ((2019, floes), (2020, pd.concat([sar, floes], ignore_index=True))):
        first, last = date(year, 2, 25), date(year, 9, 30)
        block = merge_block(shared, first, last, {}, folder / str(year), client)
        yield from matched(
            truth[truth.start.between(first.toordinal(), last.toordinal() - 2)], Days(*block), Days(*block)
        )


def errors(groups, hold, slowness, doubt):
    """Complex errors, sigmas and weights."""
    found = []
    for melt, table in groups:
        drift = table.plain.values + (table.drift.values - table.plain.values) * slowness.at_shore / SLOWNESS.at_shore
        free = FreeIce(25, table.cells.values, drift, table.variance.values, 1, False, table.margin.values)
        background = background_of(free, "nh", melt, hold, slowness, doubt)
        found.append([background.drift - table.truth.values, background.uncertainty, table.weight.values])
    error, sigma, weight = np.concatenate(found, axis=1)
    return error, sigma.real, weight.real


def least_squares_fit(groups, constants, first):
    """`constants` gives the `Hold` and the `Slowness` for some numbers."""

    def residuals(values):
        error, _, weight = errors(groups, *constants(*values.tolist()), DOUBT)
        return (error * np.sqrt(weight) / (1 + np.abs(error / ROBUST_KM) ** 2) ** 0.25).view(float)

    return constants(*least_squares(residuals, first, x_scale="jac", diff_step=1e-3, ftol=1e-6).x.tolist())


def fit_the_drift(groups):
    """The coasts from SAR alone, since the floes are all on one shelf; then the current from both."""
    hold, slowness = least_squares_fit(
        [(melt, table[table.weight == 1]) for melt, table in groups],
        lambda share, *held: (Hold(*held), replace(SLOWNESS, at_shore=share)),
        [SLOWNESS.at_shore, *vars(HOLD).values()],
    )
    return least_squares_fit(
        groups,
        lambda *speeds: (hold, replace(slowness, current_km=speeds)),
        SLOWNESS.current_km,
    )


def fit_the_errors(groups, hold, slowness):
    """Winter's by the bulk of the errors, of which many are those of still ice. Summer's by their mean square, tails
    and all, since floes are seen only in clear, calm weather.
    """

    def constants(held, margin, winter_km, summer_km, melting_km):
        doubt = replace(DOUBT, hold=held, margin=margin, melting_margin_km=melting_km)
        return replace(slowness, current_sigma_km=(winter_km, summer_km)), doubt

    def cost(values, is_summer):
        season = [(melt, table) for melt, table in groups if (melt > 0.5) == is_summer]
        error, sigma, weight = errors(season, hold, *constants(*values))
        squares = np.abs(error / sigma) ** 2
        student = (DEGREES_OF_FREEDOM / 2 + 1) * np.log1p(SCALES_IN_SIGMA**2 * squares / DEGREES_OF_FREEDOM)
        return np.average(2 * np.log(sigma) + (squares / 2 if is_summer else student), weights=weight)

    winter = [DOUBT.hold, DOUBT.margin, slowness.current_sigma_km[0]]
    summer = [slowness.current_sigma_km[1], DOUBT.melting_margin_km]
    winter = np.abs(minimize(lambda values: cost([*values, *summer], False), winter).x).tolist()
    summer = np.abs(minimize(lambda values: cost([*winter, *values], True), summer).x).tolist()
    return constants(*winter, *summer)


if __name__ == "__main__":
    with scratch() as folder, local_client() as client:
        drawn = list(samples(Path(os.environ["DRIFT_CLOUD_TEST_DATA"]), folder, client))
    land, slow = fit_the_drift(drawn)
    print(land, *fit_the_errors(drawn, land, slow), sep="\n")
