import numpy as np
import pytest

from drift_cloud.science.age.classes import age_classes, misplacement_error


def test_classes_mean_age_and_uncertainties():
    column = np.array
    found = age_classes(
        column([0.8]), column([0.03]), column([[0.6], [0.2]]), column([[0.04], [0.0]]), column([[0.03], [0.12]]), 0.25
    )
    np.testing.assert_allclose(found.fractions[:, 0], [0.2, 0.4, 0.2])
    np.testing.assert_allclose(found.fraction_uncertainties[:, 0], [0.05, 0.13, 0.12])
    # (0.4 + 2 * 0.2) / 0.8 whole years; the first and third classes lie one year from that.
    assert (found.age[0], found.age_uncertainty[0]) == pytest.approx((1.25, 0.13 / 0.8))


def test_mean_age_does_not_fall_with_concentration_and_is_missing_over_water():
    total, zeros = np.array([1, 0.2, 0]), np.zeros((1, 3))
    np.testing.assert_allclose(age_classes(total, zeros[0], total[None] / 2, zeros, zeros, 0).age, [0.5, 0.5, np.nan])


def test_misplacement_error_is_the_spread_in_a_growing_window():
    field = np.random.default_rng(0).random((40, 40))
    errors = misplacement_error(field, np.full(3, 20 * 40 + 20), np.array([80, 100, 200]))
    np.testing.assert_allclose(errors, [0, field[19:22, 19:22].std(), field[17:23, 17:23].std()])
