"""Cutting tracks into legs, screening, and binning."""

import numpy as np
import pytest

from drift_cloud.grids import ease2
from drift_cloud.science.merging.displacements import Displacements
from drift_cloud.science.observed.binning import binned
from drift_cloud.science.observed.legs import Fixes, legs_of_day, screened
from drift_cloud.science.observed.screening import false_matches
from tests.simulators.observations import lattice

DAY, VELOCITY, GRID = 737_500, 8 - 6j, ease2("nh", 25)
HOURS = np.arange(-72, 12.0)


def leg(hours, places=None):
    """The day's legs of a buoy with fixes at these hours from its noon."""
    days = np.array(hours) / 24
    fixes = Fixes(np.zeros(len(days), int), DAY + days, VELOCITY * days if places is None else places + 0j)
    legs, has_jump = legs_of_day(screened(fixes), DAY)
    return legs.take(~has_jump)


def vectors(place, drift, start=DAY - 1.0, end=DAY - 0.0, sigma=0.3):
    return Displacements(*map(np.copy, np.broadcast_arrays(np.add(place, 0j), np.add(drift, 0j), start, end, sigma, 1)))


@pytest.mark.parametrize(
    ("hours", "interval"),
    [
        (HOURS, (-24, 0)),
        (np.arange(-70.5, 12, 3), (-24, 0)),
        (np.arange(-69, 12, 6), (-27, -3)),
        ([-60, -36, -12], (-36, -12)),
        ([-149, -77, -5], (-77, -5)),
        ([-24, 0], (-24, 0)),
        (np.arange(-10.5, 5), (-10.5, 0)),
        (np.arange(-50.5, -7), (-24, -7.5)),
        ([-180, -6, -5, 0], (-6, 0)),
        ([-30, 5], None),
        ([-3], None),
    ],
)
def test_a_leg_counts_over_its_own_interval(hours, interval):
    found = leg(hours)
    assert len(found) == bool(interval)
    if interval:
        start, end = np.array(interval) / 24
        np.testing.assert_allclose([found.start[0] - DAY, found.end[0] - DAY], [start, end], atol=1e-8)
        np.testing.assert_allclose([found.place[0], found.drift[0]], [VELOCITY * start, VELOCITY * (end - start)])


def test_interpolating_adds_to_sigma():
    assert leg(HOURS).sigma == pytest.approx(0.1)
    assert 0.2 < leg(np.arange(-70, 12, 4)).sigma[0] < 0.4


def test_legs_do_not_join_two_buoys():
    days = DAY + np.array([-1.5, -1.0, -0.5, 0.0])
    legs, _ = legs_of_day(Fixes(np.array([0, 0, 1, 1]), days, np.array([0, 1, 5, 7], complex)), DAY)
    assert (legs.drift.tolist(), legs.start.tolist()) == ([2], [DAY - 0.5])


@pytest.mark.parametrize("km", [4, 500])
def test_a_spike_at_noon_is_bridged(km):
    assert leg(HOURS, VELOCITY * HOURS / 24 + km * (HOURS == 0)).drift == pytest.approx([VELOCITY])


def test_a_buoy_that_is_carried_off_gives_no_leg():
    assert not len(leg(HOURS, VELOCITY * HOURS / 24 + 15 * np.clip(HOURS + 10, 0, 3)))


def test_a_frozen_receiver_is_not_still_ice():
    assert not len(leg(HOURS, VELOCITY * np.minimum(HOURS, -30) / 24))
    assert not len(leg(HOURS, np.where(HOURS < 5, 0, 40)))
    assert leg(HOURS, 0 * HOURS).drift.tolist() == [0]
    assert leg(HOURS, 0.3 * np.maximum(HOURS - 2, 0)).drift.tolist() == [0]


FLOWS = {
    "slip line": lambda place: np.where(place.imag > 0.3 * place.real + 1, 12, -3 + 2j),
    "fast-ice edge": lambda place: np.where(np.abs(place) < 130, 0, 15j),
    "narrow current": lambda place: np.where(np.abs(place.real) < 13, 20j, 2),
}


@pytest.mark.parametrize("spacing_km", [5, 25])
@pytest.mark.parametrize("flow", FLOWS)
def test_false_matches_go_and_sharp_edges_stay(flow, spacing_km):
    random, place = np.random.default_rng(0), lattice(0, 250, spacing_km)
    drift = FLOWS[flow](place) + 0.3 * (random.standard_normal((len(place), 2)) @ [1, 1j])
    assert false_matches(vectors(place, drift)).sum() <= 2 + len(place) / 2000
    is_false = random.uniform(size=len(place)) < 0.05
    drift += is_false * random.uniform(5, 30, len(place)) * np.exp(2j * np.pi * random.uniform(size=len(place)))
    found = false_matches(vectors(place, drift))
    assert found[is_false].mean() > 0.9
    assert found[~is_false].mean() < 0.01


def test_a_vector_is_judged_only_by_its_own_pair():
    many = vectors(lattice(0, 20, 5), 5)
    assert false_matches(Displacements.joined([many, vectors([1], 20)]))[-1]
    assert not false_matches(Displacements.joined([many, vectors([1], 20, start=DAY - 1.1)])).any()


def test_a_span_counts_the_noons_strictly_within():
    starts = DAY - np.array([1, 1.01, 2.5, 4, 4.01, 7])
    bins, means = binned(vectors(5 + 5j, 1, starts), GRID)
    assert (np.unravel_index(bins, (5, *GRID.shape))[0].tolist(), means.count.tolist()) == (
        [0, 1, 2, 3, 4],
        [1] * 4 + [2],
    )


def test_many_vectors_of_minutes_do_not_spoil_one_of_a_day():
    short = vectors(lattice(12 + 12j, 10, 1), 0.4j, DAY - 0.52, DAY - 0.5)
    _, mean = binned(Displacements.joined([short, vectors([5 + 5j], VELOCITY)]), GRID)
    np.testing.assert_allclose([mean.drift[0], mean.end[0] - mean.start[0], mean.sigma[0]], [VELOCITY, 1, 0.3], 0.01)
    assert binned(short, GRID)[1].drift == pytest.approx([0.4j])


def test_sigma_does_not_shrink_with_the_count_and_grows_with_disagreement():
    place = lattice(12 + 12j, 10, 2)
    assert binned(vectors(place, 5), GRID)[1].sigma == pytest.approx([0.3])
    _, mean = binned(vectors(place, np.where(place.real > 17, 15, 5)), GRID)
    assert mean.drift == pytest.approx([5], abs=0.1)
    assert mean.place == pytest.approx([9 + 12j], abs=0.2)
    assert mean.sigma[0] > 0.6
