import numpy as np
import pytest
from hypothesis import given, settings, strategies

from drift_cloud.grids import Grid
from drift_cloud.science.age.ice_pack import IcePack
from drift_cloud.science.age.mesh import initial_mesh
from drift_cloud.science.age.remeshing import advect, limits_of
from drift_cloud.science.age.settings import AgeSettings
from drift_cloud.science.gridding.overlaps import overlap_matrix
from drift_cloud.science.gridding.polygons import CLIPPING_ROOM, overlap_area

LIMITS = limits_of(AgeSettings())
GRID = Grid("EPSG:6931", -887.5, 887.5, 25, 25, (72, 72))
POSITIONS, ONES = GRID.positions(), np.ones(GRID.shape)


def basin(radius=800, island=False):
    return initial_mesh(
        radius, 25, lambda points: np.ones(len(points), bool), lambda points: island & (abs(points - 90) < 60)
    )


def pack_of(concentration):
    pack = IcePack(basin(), GRID)
    pack.turn_year(concentration.astype(float), 0 * ONES, 6)
    return pack


def gridded(pack, capacity=ONES):
    return pack.cap(capacity, 0 * ONES).gridded().fractions(0)


def assert_valid(mesh, area):
    assert mesh.areas().min() > 0
    assert mesh.areas().sum() == pytest.approx(area, rel=1e-12)
    triangles, corners = np.nonzero(mesh.across >= 0)
    neighbours = mesh.across[triangles, corners]
    assert (mesh.across[neighbours] == triangles[:, None]).any(axis=1).all()
    for shift in (1, 2):
        assert (mesh.corners[neighbours] == mesh.corners[triangles, (corners + shift) % 3][:, None]).any(axis=1).all()
    # Euler's formula for a disc.
    assert len(mesh.corners) == 2 * len(mesh.nodes) - (mesh.across < 0).sum() - 2


@given(strategies.integers(0, 1000))
def test_overlap_agrees_with_counting_points(seed):
    random = np.random.default_rng(seed)
    points = (np.arange(400) + 0.5 + 1j * (np.arange(400)[:, None] + 0.5)) / 400
    inside, triangles = True, []
    for corners in random.random((2, 3)) + 1j * random.random((2, 3)):
        a, b, c = corners if ((corners[1] - corners[0]).conj() * (corners[2] - corners[0])).imag > 0 else corners[::-1]
        triangles.append((a, b, c))
        for start, end in ((a, b), (b, c), (c, a)):
            inside &= ((end - start).conj() * (points - start)).imag > 0
    area = overlap_area(triangles[0], np.array(triangles[1]), 3, np.empty(CLIPPING_ROOM, complex))
    assert area == pytest.approx(inside.mean(), abs=5e-4)


def test_overlaps_with_the_grid_add_up_both_ways():
    mesh = basin()
    overlaps = overlap_matrix(mesh.nodes[mesh.corners], GRID)
    np.testing.assert_allclose(overlaps.sum(axis=1), mesh.areas(), rtol=1e-10)
    np.testing.assert_allclose(overlaps.sum(axis=0)[abs(POSITIONS).ravel() < 750], 625, rtol=1e-10)


@settings(max_examples=8)
@given(strategies.integers(0, 1000), strategies.sampled_from([10, 25, 60]))
def test_random_flows_leave_a_valid_mesh_and_conserve_ice(seed, speed_km):
    random, mesh = np.random.default_rng(seed), basin(350, island=True)
    area, anchors = mesh.areas().sum(), np.sort(mesh.nodes[mesh.fixed])
    mesh = mesh._replace(content=mesh.areas()[:, None] * random.random((len(mesh.corners), 2)))
    ice = mesh.content.sum(axis=0)
    for _ in range(25):
        waves = np.exp(2j * np.pi * random.random((2, 3)))
        flow = sum(push * np.sin((wave.conj() * mesh.nodes).real / 90 + push.real * 9) for wave, push in waves.T)
        mesh = advect(mesh, speed_km / 2 * flow, LIMITS)
    assert_valid(mesh, area)
    np.testing.assert_allclose(mesh.content.sum(axis=0), ice, rtol=1e-9)
    np.testing.assert_array_equal(np.sort(mesh.nodes[mesh.fixed]), anchors)
    assert mesh.content.min() >= 0
    lengths = mesh.edge_lengths()
    assert ((lengths.min(axis=1) < 13) | (lengths.max(axis=1) > 38) | (mesh.least_angles_degrees() < 15)).mean() < 0.05
    assert lengths.max() < 50


def test_a_node_pushed_across_an_edge_arrives_without_a_flip():
    mesh = basin(200)
    moves = np.where(abs(mesh.nodes) < 1, 40j, 0)
    assert_valid(advect(mesh, moves, LIMITS), mesh.areas().sum())


def test_an_undistorted_mesh_is_not_touched():
    mesh = basin(200)
    np.testing.assert_array_equal(advect(mesh, np.full(len(mesh.nodes), 1 + 1j), LIMITS).corners, mesh.corners)


def test_a_sharp_disc_stays_sharp_through_a_full_rotation():
    pack = pack_of(abs(POSITIONS - 300) < 200)
    before = gridded(pack)
    for day in range(120):
        pack.drift(POSITIONS * (np.exp(2j * np.pi / 120) - 1), ONES, LIMITS)
        if day == 29:
            assert (gridded(pack) * POSITIONS).sum() / before.sum() == pytest.approx(300j, abs=2)
    np.testing.assert_allclose(gridded(pack), before, atol=1e-6)


@pytest.mark.parametrize(
    ("stretch", "start", "expected"), [(1.02, 0.9, 0.9 / 1.02**50), (0.98, 0.2, 0.2 / 0.98**50), (0.98, 0.8, 1)]
)
def test_divergence_and_convergence_give_the_analytic_concentration(stretch, start, expected):
    pack = pack_of(start * (abs(POSITIONS) < 350))
    for _ in range(25):
        pack.drift(POSITIONS * (stretch - 1), ONES, LIMITS)
        field = gridded(pack)
    np.testing.assert_allclose(field[abs(POSITIONS) < 100], expected, rtol=1e-6)


def test_capped_ice_does_not_come_back():
    pack = pack_of(ONES * (abs(POSITIONS) < 300))
    gridded(pack, 0.6 * ONES)
    assert gridded(pack).max() == pytest.approx(0.6)


def test_the_year_starts_from_the_least_of_the_advected_days():
    pack = IcePack(basin(), GRID)
    pack.note_concentration(np.where(POSITIONS.real < 0, 0.3, 0.9))
    for _ in range(10):
        pack.drift(np.full(GRID.shape, 20 + 0j), ONES, LIMITS)
    pack.turn_year(0.7 * ONES, 0 * ONES, 6)
    field = gridded(pack)
    assert (field[36, GRID.x == 112.5], field[36, GRID.x == 287.5]) == (pytest.approx(0.3), pytest.approx(0.7))
