"""Each equation of the fusion paper, against values worked by hand."""

import numpy as np
import pytest

from drift_cloud.grids import Grid, ease2, nsidc_stereographic
from drift_cloud.science.fusion import fusing
from drift_cloud.science.fusion.regridding import regrid
from drift_cloud.science.fusion.source_errors import asi_uncertainty, chart_classes

METHOD, NAN = fusing.FusionMethod(), np.nan


def arrays(*rows):
    return tuple(np.array(row, np.float32) for row in rows)


def test_asi_check_values():
    np.testing.assert_allclose(
        asi_uncertainty(np.array([0, 0.25, 0.5, 0.75, 1, NAN])), [0.251, 0.197, 0.132, 0.079, 0.057, NAN], atol=6e-4
    )


def test_chart_classes_by_range():
    means, errors = chart_classes(np.array([0, 0.05, 0.2, 0.25, 0.55, 0.75, 0.8, 0.95, 1, NAN], np.float32))
    np.testing.assert_allclose(means, [0, 0.05, 0.2, 0.2, 0.5, 0.75, 0.75, 0.95, 1, NAN])
    np.testing.assert_allclose(errors, [0, 0.05, 0.1, 0.1, 0.1, 0.05, 0.05, 0.3, 0.01, NAN])


def test_the_mean_sigma_equation_5_and_nearest():
    fine, coarse = Grid("EPSG:6931", 0.5, 1.5, 1, 1, (2, 4)), Grid("EPSG:6931", 1, 1, 2, 2, (1, 2))
    values, errors = arrays([[1, 2, 5, NAN], [3, 4, NAN, NAN]], [[1, 2, 1, 1], [2, 4, 1, 1]])
    np.testing.assert_allclose(regrid(values, errors, fine, coarse, True), [[[2.5, NAN]], [[9 / 4, NAN]]])
    np.testing.assert_allclose(regrid(values, errors, fine, coarse, True, True), [[[2.5, NAN]], [[5 / 4, NAN]]])
    np.testing.assert_array_equal(
        regrid(*arrays([[1, 2]], [[3, 4]]), coarse, fine, True), [[[1, 1, 2, 2]] * 2, [[3, 3, 4, 4]] * 2]
    )


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_averaging_between_projections_conserves_area(hemisphere):
    source, target = nsidc_stereographic(hemisphere, 25), ease2(hemisphere, 75)
    cap = (np.abs(source.longitudes_latitudes()[1]) > 75).astype("f4")
    # The area of the WGS84 ellipsoid beyond 75 degrees.
    assert np.nansum(regrid(cap, cap, source, target, True)[0]) * 75**2 == pytest.approx(8.766e6, rel=2e-3)


def test_the_spread_needs_two_sources():
    sources = [
        arrays([0.2, 0.2, NAN], [1, 1, 1]),
        arrays([0.7, NAN, NAN], [1, 1, 1]),
        arrays([0.1, NAN, NAN], [1, 1, 1]),
    ]
    np.testing.assert_allclose(fusing.spread(sources, np.array([3, 1, 0])), [0.6, NAN, NAN], rtol=1e-6)


def test_equations_19_and_20():
    found = fusing.merge_sources([arrays([0.2, 0.2, NAN], [0.1, 0.1, 1]), arrays([0.7, NAN, NAN], [0.2, NAN, 1])], (3,))
    np.testing.assert_allclose(found, [[0.3, 0.2, NAN], [125**-0.5, 0.1, NAN], [2, 1, 0]], rtol=1e-6)


def test_equations_21_to_23_and_no_thickness_without_ice():
    found = fusing.consistent_thickness(
        arrays([0.5, 0, 0.5, 1, NAN], [0.1] * 5), arrays([0, 1, 1, NAN, 1], [0.03, 0.2, 0.2, NAN, 0.2]), METHOD
    )
    # 0.02 exp(1.43835) = 0.084275; 2.8767 * 0.084275 * 0.1 = 0.024243; with 0.03 in quadrature, 0.038571.
    np.testing.assert_allclose(found, [[0.084275, 0, 1, NAN, 1], [0.038571, 0.2, 0.2, NAN, 0.2]], rtol=1e-4)


def test_equations_24_and_25_are_the_exact_variance():
    assert fusing.volume((0.5, 0.2), (2.0, 0.6)) == pytest.approx((1, (0.16 + 0.09 + 0.0144) ** 0.5))
    samples = np.random.default_rng(0).normal([0.5, 2], [0.2, 0.6], (400_000, 2)).prod(axis=1)
    assert samples.std() == pytest.approx(0.5142, rel=5e-3)


def test_equations_26_and_27():
    a, h = arrays([0.09, 0.1, 0.8, 0.84, 0.5, 0.95, 0.95, 0.5, 0, NAN], [0, 1, 2, 1, 2.1, 0.9, 1.1, NAN, NAN, 1])
    np.testing.assert_array_equal(fusing.traditional_zone(a, METHOD), [0, 1, 1, 0, 1, 0, 0, 1, 0, NAN])
    np.testing.assert_array_equal(fusing.dynamical_zone(a, h, METHOD), [0, 1, 1, 1, 0, 1, 0, NAN, 0, NAN])


def test_the_edge_is_ice_beside_water_and_not_beside_land():
    np.testing.assert_array_equal(fusing.ice_edge(np.array([[0.05, 0.1, 0.9, NAN]], "f4"), METHOD), [[0, 1, 0, NAN]])


def test_bad_uncertainties_never_give_infinite_weight_or_drop_a_value():
    found, made_up = fusing.usable_uncertainty(*arrays([1, 1, 1, 1], [0, -1, NAN, 0.2]), 0.01, 9)
    assert (found.tolist(), made_up) == (pytest.approx([0.01, 0.2, 0.2, 0.2]), 2)
    assert fusing.usable_uncertainty(*arrays([1], [NAN]), 0.01, 9)[0] == 9
