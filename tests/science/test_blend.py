"""The blend over a whole simulated freezing season, with imagery as noisy as the real."""

import numpy as np
import pytest

from drift_cloud.science.age.assimilation import BlendSettings
from drift_cloud.simulate.world import World
from tests.simulators.season import daily_errors, freezing_season

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def season():
    return list(freezing_season(World("nh", seed=11)))


@pytest.mark.parametrize("with_backscatter", [False, True])
def test_with_perfect_drift_the_map_is_not_washed_out(season, with_backscatter):
    assert len(season) == 212
    assert daily_errors(season, 1, BlendSettings(), with_backscatter).max() < 0.03


def test_with_wrong_drift_it_beats_advection(season):
    blended, advected = (daily_errors(season, 0.6, settings) for settings in (BlendSettings(), None))
    assert np.mean(blended) < 0.85 * np.mean(advected)
    assert blended[-1] < 0.75 * advected[-1]
