from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.flags import ParameterFlag
from drift_cloud.grids import drift_grid, east_direction
from drift_cloud.science.free_drift.fit import Fit
from drift_cloud.science.free_drift.parameters import FitSettings, bracketing_months, complete


def test_fit_agrees_with_lstsq_and_skips_gaps():
    random = np.random.default_rng(0)
    wind, noise = random.normal(size=(2, 40, 3)) + 1j * random.normal(size=(2, 40, 3))
    ice = 0.02 * np.exp(-0.4j) * wind + 0.01j + 0.005 * noise
    ice[:5, 0], ice[2:, 2] = np.nan, np.nan
    fit = drift_cloud.fit_free_drift(
        *(xr.DataArray(values, dims=("time", "cell")).chunk(time=7) for values in (wind, ice))
    )
    assert fit.residual.chunks
    (transfer, current), misfit, *_ = np.linalg.lstsq(np.c_[wind[5:, 0], np.ones(35)], ice[5:, 0])
    expected = [abs(transfer), np.angle(transfer, deg=True), current.real, current.imag, np.sqrt(misfit[0] / 70), 35]
    np.testing.assert_allclose(fit.isel(cell=0).to_dataarray(), expected)
    assert np.isnan(fit.transfer_coefficient[2])


def test_fit_refuses_speeds():
    with pytest.raises(ValueError, match="complex"):
        drift_cloud.fit_free_drift(np.ones(5), np.ones(5))


def test_real_mosaic_tracks(data):
    winds, drifts = [], []
    for path in sorted((data / "buoys/mosaic-era5").glob("*.csv")):
        track = pd.read_csv(path, index_col="datetime", parse_dates=True).asfreq("h")
        x, y = drift_grid("nh").project(track.longitude.values, track.latitude.values)
        position = pd.Series(x + 1j * y, track.index)
        wind = (track["10m_u_wind_mps"] + 1j * track["10m_v_wind_mps"]) * east_direction(track.longitude.values, "nh")
        for start in pd.date_range("2020-01-01 12:00", "2020-03-30 12:00"):
            end = start + pd.Timedelta(days=1)
            if start in track.index and end in track.index:
                winds.append(np.trapezoid(wind[start:end].values) / 24)
                drifts.append((position[end] - position[start]) / 86.4)
    fit = drift_cloud.fit_free_drift(np.array(winds), np.array(drifts))
    assert int(fit.samples) == pytest.approx(695, abs=2)
    assert float(fit.transfer_coefficient) == pytest.approx(0.0166, abs=0.00005)
    assert float(fit.turning_angle) == pytest.approx(-23.5, abs=0.05)
    assert float(np.hypot(fit.current_x, fit.current_y)) == pytest.approx(0.029, abs=0.0005)
    assert float(fit.residual) * 86.4 == pytest.approx(2.3, abs=0.05)


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        (date(2020, 6, 21), {6: 25 / 30, 7: 5 / 30}),
        (date(2020, 6, 16), {6: 1}),
        (date(2020, 1, 1), {12: 15 / 31, 1: 16 / 31}),
    ],
)
def test_bracketing_months(day, expected):
    assert dict(bracketing_months(day)) == pytest.approx(expected)


def test_a_fit_is_extrapolated_as_far_as_1000_km_and_masked():
    transfer = np.full((40, 40), np.nan, complex)
    transfer[5, 5], transfer[39, 39] = 0.02j, 9
    wanted = np.ones((40, 40), bool)
    wanted[39] = False
    found = complete(Fit(transfer, transfer, transfer.real, wanted), wanted, 75, FitSettings())
    assert found.flags[5, [5, 18, 19]].tolist() == [
        ParameterFlag.FITTED,
        ParameterFlag.EXTRAPOLATED,
        ParameterFlag.NONE,
    ]
    np.testing.assert_allclose(found.transfer[found.flags > 0], 0.02j)
    assert found.or_published(7, "nh").transfer[30, 30] == pytest.approx(0.015 * np.exp(-1j * np.radians(34.3)))
