import numpy as np
import pytest

from drift_cloud.grids import Grid, ease2
from drift_cloud.science.ice_type import asimir, bayesian, corrections, ecice
from drift_cloud.science.ice_type.advection import Motion
from drift_cloud.science.ice_type.optimal_estimation import estimate
from drift_cloud.science.ice_type.settings import AsimirSettings, BayesianSettings, EciceSettings
from tests.science.plain_ecice import plain_unmixing

PATCH = Grid("EPSG:6931", 0.0, 0.0, 12.5, 12.5, (30, 30))
EASTWARD = Motion(PATCH, np.full(PATCH.shape, 25 + 0j))


@pytest.mark.parametrize("with_backscatter", [True, False])
def test_ecice_agrees_with_a_general_solver(with_backscatter):
    random, signatures = np.random.default_rng(1), ecice.draw_signatures("nh", 21, 0, {})
    scales = ecice.cost_scales(signatures)
    observed = random.dirichlet([0.5] * 4, 12) @ signatures.mean(axis=0) + scales * random.normal(size=(12, 4))
    observed[:, 3] = observed[:, 3] if with_backscatter else np.nan
    plain = np.array([[plain_unmixing(point, draw, scales) for draw in signatures] for point in observed])
    unmix = ecice.Unmixer(signatures)
    assert unmix.trials(observed, with_backscatter).swapaxes(1, 2) == pytest.approx(plain, abs=1e-3)
    median = np.median(plain, axis=1)
    deviations, found = np.abs(plain - median[:, None]), unmix(observed)
    assert found.fractions == pytest.approx(median / median.sum(axis=1, keepdims=True), abs=1e-3)
    varied = deviations.max(axis=1) > 0.02
    assert found.confidence[varied] == pytest.approx(
        1 - deviations.mean(axis=1)[varied] / deviations.max(axis=1)[varied], abs=0.01
    )


def test_ecice_recovers_a_mixture_of_sharp_samples_whatever_its_neighbours():
    means = ecice.draw_signatures("sh", 500, 0, {}).mean(axis=0)
    unmix = ecice.Unmixer(ecice.draw_signatures("sh", 10, 0, dict(zip(ecice.SURFACES, means[:, None], strict=True))))
    shares = np.random.default_rng(0).dirichlet([1] * 4, 300)
    found = unmix(shares @ means).fractions
    assert found == pytest.approx(shares, abs=2e-3)
    np.testing.assert_array_equal(unmix(shares[201:208] @ means).fractions, found[201:208])


def test_optimal_estimation_of_a_linear_model_is_the_textbook_answer():
    slopes = np.array([[2.0, 1], [0, 3], [1, 1]])

    def linearised(state):
        return slopes @ state, np.repeat(slopes.T[..., None], state.shape[1], -1)

    observed, sigma = np.array([[40.0], [30], [np.nan]]), np.full((2, 1), 5.0)
    found = estimate(
        linearised, observed, np.full((3, 1), 0.5), np.zeros((2, 1)), sigma, np.array([[-99.0, 99]] * 2), 20
    )
    covariance = np.linalg.inv(slopes[:2].T @ slopes[:2] / 0.25 + np.eye(2) / 25)
    assert found.state == pytest.approx(covariance @ slopes[:2].T @ observed[:2] / 0.25, abs=found.sigma.min() / 3)
    assert found.sigma.ravel() == pytest.approx(np.sqrt(np.diag(covariance)))


def test_asimir_recovers_a_simulated_state_within_its_own_sigma():
    random, count = np.random.default_rng(0), 1000
    prior = np.tile([[0.6], [0.5], [0.3], [10], [0.3], [256], [252], [280], [10]], count)
    sigma = np.tile([[0.12], [0.15], [0.07], [3], [0.08], [4], [5], [2.5], [3]], count)
    bounds = np.array([parameter.bounds for parameter in asimir.PARAMETERS.values()])
    truth = np.clip(random.normal(prior, sigma), bounds[:, :1], bounds[:, 1:])
    tb = asimir.ForwardModel()(truth) + asimir.NOISE[:, None] * random.normal(size=(12, count))
    found = asimir.invert(tb, prior, sigma, AsimirSettings())
    assert found.converged.mean() > 0.98
    assert (np.abs(found.state - truth) < found.sigma).mean(axis=1) == pytest.approx([0.68] * 9, abs=0.06)
    assert found.chi_square.mean() == pytest.approx(12, abs=1)
    assert (found.sigma[:2].mean(axis=1) < [0.3, 0.9] * sigma[:2, 0]).all()
    assert asimir.invert(tb[:, 700:710], prior[:, :10], sigma[:, :10], AsimirSettings()).state == pytest.approx(
        found.state[:, 700:710], rel=1e-9
    )


def test_bayes_rule_and_its_far_tail():
    densities = bayesian.Densities(np.array([-0.02, -0.06]), np.array([0.01, 0.02]))
    first_year, multiyear = 100 * np.exp(-2), 50 * np.exp(-0.5)
    assert densities.multiyear_probability(np.array(-0.04)) == pytest.approx(multiyear / (first_year + multiyear))
    assert (np.diff(densities.multiyear_probability(np.linspace(-0.2, 0.2, 50))) <= 0).all()


def test_classes():
    found = bayesian.classify(np.array([0.8, 0.7, 0.3, 0.2, np.nan, np.nan]), np.arange(6) == 5, BayesianSettings())
    assert found.tolist() == [3, 4, 4, 2, 0, 1]


def test_each_training_filter():
    settings = BayesianSettings(least_training_pixels=4)
    fit = bayesian.fit_for_training(np.array([0.9, 0.6, 0.9, 0.9]), np.array([250, 250, 272, np.nan]), settings)
    assert fit.tolist() == [True, False, False, True]
    old = np.tile(np.arange(30) < 15, (30, 1))
    for yesterday, survivors in ((old * 1.0, None), (None, old)):
        first_year, multiyear = bayesian.training_masks(np.ones((2, 30, 30), bool), yesterday, survivors)
        assert (first_year[0, [5, 25]].tolist(), multiyear[0, [5, 25]].tolist()) == ([False, True], [True, False])
    window, masks = [np.where(old, -0.07, -0.02) + shift for shift in (-0.01, 0.01, np.nan)], np.array([~old, old])
    densities = bayesian.train(window, masks, settings)
    assert [*densities.mean, *densities.sigma] == pytest.approx([-0.02, -0.07, 0.01, 0.01])
    assert bayesian.train(window[2:], masks, settings) is None
    assert bayesian.train(window, masks[::-1], settings) is None


@pytest.mark.parametrize(("hemisphere", "places"), [("nh", [(125, 76), (-80, 84)]), ("sh", [(180, -70), (-50, -70)])])
def test_training_regions(hemisphere, places):
    grid = ease2(hemisphere, 75)
    rows, columns = np.rint(grid.indices(*grid.project(*np.transpose(places)))).astype(int)
    assert (bayesian.training_regions(grid, hemisphere, BayesianSettings())[:, rows, columns] == np.eye(2)).all()


def test_survivors_move_with_the_ice_and_end_in_water():
    water = np.zeros(PATCH.shape, bool)
    water[:, 12:] = True
    assert bayesian.follow_survivors(np.array([50 - 50j, 125 - 50j]), EASTWARD, water, PATCH).tolist() == [75 - 50j]


def test_gaps_are_filled_in_time_and_then_in_space():
    today, before, after = (np.full(PATCH.shape, value) for value in (0.9, 0.2, 0.4))
    today[5, 5] = today[20, 20] = before[20, 20] = after[20, 20] = np.nan
    filled, in_time, in_space = bayesian.fill_gaps(
        today, [before, after], np.ones(PATCH.shape, bool), PATCH, BayesianSettings()
    )
    assert [filled[5, 5], filled[20, 20]] == pytest.approx([0.3, 0.9], abs=1e-3)
    assert (np.argwhere(in_time).tolist(), np.argwhere(in_space).tolist()) == ([[5, 5]], [[20, 20]])


def spell(first=9, end=12, warmest=1.0, after=0.8):
    days = np.arange(21)[:, None]
    return np.select([days < first, days < end], [0.85, 0.1], after), 273.15 + np.where(
        (days >= first) & (days < end), warmest, -15
    )


def test_a_dip_is_bridged_only_if_it_is_warm_short_and_recovers():
    def restored(**changes):
        return corrections.ecice_after_warm_spells(*spell(**changes), EciceSettings()).item()

    assert restored() == pytest.approx(0.825)
    assert np.isfinite(restored(first=2, end=12))
    assert np.isnan([restored(warmest=-2), restored(first=2, end=13), restored(after=0.3), restored(first=11)]).all()


def test_a_weak_spell_leaves_the_class_ambiguous():
    found = [
        corrections.probability_after_warm_spells(*spell(warmest=warmest), BayesianSettings()).item()
        for warmest in (1, -3, -8)
    ]
    np.testing.assert_array_equal(found, [0.75, 0.5, np.nan])


def test_multiyear_ice_stays_within_its_drifting_domain():
    domain = np.zeros(PATCH.shape, bool)
    domain[10, 10] = True
    assert np.flatnonzero(corrections.plausible_domain(domain, EASTWARD, PATCH)[10]).tolist() == [9, 10, 11, 12, 13]
    signs = np.array([[0, 0, -25, 0], [5, 5, 5, -12]])
    found = corrections.ecice_within_domain(np.full(4, 0.9), np.full(4, 0.3), np.arange(4) > 0, *signs, EciceSettings())
    assert found.tolist() == [0, 0.9, 0.3, 0.3]


def test_backtracking_looks_upstream():
    known = {days: np.tile(np.abs(np.arange(30) - 20 + 2 * days) <= 2, (30, 1)) * 1.0 for days in (2, 4)}
    points = np.array([20, 12]) * 12.5 - 100j
    assert np.array(corrections.backtracked_support(points, [EASTWARD] * 4, known, PATCH)).tolist() == [
        [True, False],
        [False, True],
    ]
    assert not np.any(corrections.backtracked_support(points, [EASTWARD] * 3, known, PATCH))


def test_the_bayesian_type_fills_the_widest_pole_hole():
    grid = ease2("nh", 25)
    ice, hole = np.abs(grid.positions()) < 1000, grid.longitudes_latitudes()[1] > 84
    seen = np.where(ice & ~hole, 0.9, np.nan)
    filled, _, in_space = bayesian.fill_gaps(seen, [seen, seen], ice, grid, BayesianSettings())
    np.testing.assert_allclose(filled[ice], 0.9)
    np.testing.assert_array_equal(in_space, hole)
