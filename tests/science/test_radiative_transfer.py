import numpy as np
import pytest

import drift_cloud
from drift_cloud.science.ice_type import preprocessing
from drift_cloud.science.ice_type.nasa_team import TIE_POINTS, nasa_team
from drift_cloud.science.radiative_transfer import sea_ice
from drift_cloud.science.radiative_transfer.amsr import AmsrModel
from drift_cloud.science.radiative_transfer.ssmi import SsmiModel
from drift_cloud.science.radiative_transfer.terms import wind_spline
from drift_cloud.sensors import AMSR2, SSMI


def over_water(model, vapour, cloud, wind, temperature):
    air = model.air(*map(np.atleast_1d, (vapour, cloud, temperature)))
    return air.seen_from_space(model.sea(air, np.atleast_1d(wind), np.atleast_1d(temperature)))


def test_the_wind_spline_has_its_three_branches():
    assert wind_spline(np.array([2.0, 3, 6, 14]), (1, 10), 3.0) == pytest.approx([2, 3, 6 + 81 / 18, 140 - 9 * 7.5])


def test_the_two_models_agree_at_37_ghz():
    amsr, ssmi = (over_water(kind(["37V", "37H"], 53.1), 9.0, 0.03, 10.0, 276.0) for kind in (AmsrModel, SsmiModel))
    assert np.abs(amsr - ssmi).ravel() == pytest.approx([0.3, 1.2], abs=0.8)


def test_real_open_water_differs_from_the_model_as_an_independent_run_found(data):
    points = drift_cloud.read(next(data.glob("rrdp/*SIC0-2018-S*")))
    points = points.isel(obs=(points.tclw < 0.1).values)
    expected = {"6V": 0.7, "6H": 1.9, "19V": 5.4, "19H": 5.2, "23V": 5.3, "37V": 4.0, "37H": 8.8, "89V": 0.2}
    weather = points.tcwv, points.tclw, np.hypot(points.u10, points.v10), points.sst
    residual = points.tb.sel(channel=list(expected)) - over_water(
        AmsrModel(list(expected)), *(part.values for part in weather)
    )
    assert residual.mean("obs").values == pytest.approx(list(expected.values()), abs=0.7)


@pytest.mark.parametrize("name", ["SIC0-2018-S", "SIC0-2012-N"])
def test_the_atmospheric_correction_narrows_every_real_channel(data, name):
    points = drift_cloud.read(next(data.glob(f"rrdp/*{name}*")))
    weather = {key: points[key].values for key in ("t2m", "tcwv", "tclw")} | {
        "wind_speed": np.hypot(points.u10, points.v10).values
    }
    effect = preprocessing.weather_effect(points.channel.values, AMSR2, weather, points.concentration.values)
    assert ((points.tb - effect).std("obs") < 0.9 * points.tb.std("obs")).values.tolist() == [True] * 14


@pytest.mark.parametrize("instrument", [AMSR2, SSMI])
def test_dry_calm_air_needs_no_correction_and_ice_needs_little(instrument):
    weather = {"t2m": np.full(3, 260.0), "tcwv": np.array([0.0, 10, 10]), "wind_speed": np.array([0.0, 10, 10])}
    (effect,) = preprocessing.weather_effect(["19H"], instrument, weather, np.array([0.0, 0, 1]))
    assert effect[0] == pytest.approx(0)
    assert effect[1] > 5 * effect[2] > 0


def test_land_spill_over_is_removed():
    land = np.tile(np.arange(40) >= 20, (10, 1))
    share = preprocessing.land_share(land, 3.0)
    seen = 180 + 70 * share
    sea = preprocessing.without_land(seen, share, 3.0)
    assert seen[0, 19] > 200
    assert sea[:, :20] == pytest.approx(180, abs=1)
    assert np.isnan(sea[:, 20:]).all()


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_nasa_team_unmixes_its_tie_points_whatever_the_temperature(hemisphere):
    tb = 0.95 * TIE_POINTS[hemisphere] @ np.array([[0.2], [0.6], [0.2]])
    assert np.ravel(nasa_team(dict(zip(("19H", "19V", "37V"), tb, strict=True)), hemisphere)) == pytest.approx(
        [0.8, 0.25]
    )


def test_tabulated_ice_obeys_kirchhoff_and_old_ice_is_darker():
    emission, reflectivity = sea_ice.ice_surface(np.array([0.2]), np.array([265.0]), np.array([265.0]))[
        ..., 0
    ].swapaxes(0, 1)
    assert emission[:, 6:] / 265 + reflectivity[:, 6:] == pytest.approx(1, abs=0.01)
    assert emission[0, 8] - emission[1, 8] > 30
