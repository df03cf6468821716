from collections import Counter

import numpy as np
import pytest

from drift_cloud.grids import Grid
from drift_cloud.science.buoys.collocation import are_apart, collocate
from drift_cloud.science.buoys.quality import Tracks, control_quality

GRID = Grid("EPSG:6931", 0.0, 750.0, 75.0, 75.0, (11, 11))
HOURS = np.arange(-12, 37.0)


def tracks_of(*buoys):
    """Each buoy as (hours, complex km)."""
    hours, positions = (np.concatenate(column) for column in zip(*buoys, strict=True))
    index = np.repeat(np.arange(len(buoys)), [len(buoy[0]) for buoy in buoys])
    return Tracks(np.arange(len(buoys)), index, 3600 * hours, *GRID.unproject(positions.real, positions.imag))


def drifting(start, hours=HOURS):
    return hours, start + (12 - 6j) * hours / 24


def matched(*buoys, gap=np.s_[:0], t0=0, t1=24):
    drift, ones = np.full(GRID.shape, 10 + 0j), np.ones(GRID.shape)
    drift[gap] = np.nan
    found = collocate(tracks_of(*buoys), np.arange(len(buoys)), GRID, drift, 3600 * t0 * ones, 3600 * t1 * ones, 0)
    kept = np.flatnonzero(found["refusal"] == "")
    kept = kept[are_apart(found["place"][kept])]
    return {name: values[kept] for name, values in found.items()}, Counter(filter(None, found["refusal"]))


def test_a_pair_holds_both_displacements_on_the_grids_axes():
    pairs, refused = matched(drifting(310 + 310j))
    assert (pairs["reference"], pairs["product"], refused) == (pytest.approx([12 - 6j], abs=1e-4), [10], {})


def test_3d_collocation_uses_the_vectors_own_times():
    assert matched(drifting(310 + 310j), t0=-6, t1=30)[0]["reference"] == pytest.approx([18 - 9j], abs=1e-4)


@pytest.mark.parametrize(("offset", "refused"), [(28 + 28j, {}), (29 + 29j, {"distance": 1})])
def test_distance(offset, refused):
    assert matched(drifting(300 + 300j + offset))[1] == refused


@pytest.mark.parametrize(("late", "refused"), [(2.9, {}), (3.1, {"start_time": 1})])
def test_start_time(late, refused):
    assert matched(drifting(310 + 310j, np.array([late, 24 + late])))[1] == refused


@pytest.mark.parametrize(("hours", "refused"), [(24.9, {}), (25.1, {"duration": 1}), (22.9, {"duration": 1})])
def test_duration(hours, refused):
    assert matched(drifting(310 + 310j, np.array([0, hours])))[1] == refused


@pytest.mark.parametrize(("gap", "refused"), [((5, 5), {"surrounded": 1}), ((7, 3), {}), ((6, 4), {"no_vector": 1})])
def test_four_vectors_must_surround_the_buoy(gap, refused):
    assert matched(drifting(310 + 310j), gap=gap)[1] == refused


@pytest.mark.parametrize(("apart", "kept"), [(224, [0]), (226, [0, 1])])
def test_separation(apart, kept):
    assert matched(drifting(300 + apart + 310j), drifting(300 + 310j))[0]["buoy"].tolist() == kept


def test_quality_control_counts_each_step():
    hours = np.arange(200.0)
    positions = 300 + 300j + 0.3 * hours
    positions[50] += 40
    positions[100:106] = positions[[100, 101] * 3]
    shuffled = np.random.default_rng(0).permutation(200)
    dirty = (np.r_[hours[shuffled], 7, 8], np.r_[positions[shuffled], positions[7], positions[8] + 0.01])
    clean, removed = control_quality(tracks_of(dirty, drifting(0j)))
    assert removed == {"duplicates": 1, "repeated_times": 1, "flickering": 6, "too_fast": 3}
    assert (np.diff(clean.keys) > 0).all()
    assert (clean.buoy == 1).sum() == len(HOURS)
