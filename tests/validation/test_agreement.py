"""Two simulated products against each other, without observations."""

import json

import numpy as np
import pytest

import drift_cloud
from drift_cloud.grids import Grid
from drift_cloud.readers.datasets import on_grid
from tests.drift_fields import moving_to, series
from tests.helpers import command
from tests.simulators.products import grid_round

GRID = grid_round("nh", 300, 75)
DAYS = np.arange(10.0)[:, None, None]


def drift(*arguments, **options):
    return in_km(series(*arguments, **options))


def in_km(dataset):
    for name in ("dX", "dY", "uncert_dX_and_dY"):
        dataset[name].attrs["units"] = "km"
    return dataset


def scores(product, other, **options):
    return json.loads(drift_cloud.validate(product, against=other, **options).scores)


def test_a_sensor_that_is_a_tenth_slow_is_found_out_on_the_common_days_and_cells():
    slow, other = (
        drift(GRID, 0.9j * (DAYS + 5)).isel(time=slice(8)),
        drift(GRID, 1j * (DAYS + 5)).isel(time=slice(3, None)),
    )
    slow.dX[:, 0], other.dX[:, 1:3] = np.nan, np.nan
    found = scores(slow, other)
    assert (found["dates"], found["all"]["n"]) == (["2020-01-04", "2020-01-08"], 5 * 5 * 8)
    assert found["refused"] == {"no_value": 5 * 8, "against": 5 * 2 * 8}
    assert [found["all"][name] for name in ("bias_dX", "bias_dY", "bias_speed")] == pytest.approx([0, -1, -1])
    pairs = drift_cloud.validate(slow, against=other, start="2020-01-08")
    assert (pairs.observed_dY == 12).all()
    np.testing.assert_allclose(pairs.product_sigma, 8**0.5, rtol=1e-5)


@pytest.mark.parametrize("order", [1, -1])
def test_days_are_summed_over_longer_windows_that_they_cover(order):
    daily, longer = drift(GRID, DAYS + 0j).drop_isel(time=4), drift(GRID, 2 * DAYS + 0j, span=2)
    found = scores(*[daily, longer][::order])
    assert (found["duration_hours"], found["all"]["n"]) == ([48], 7 * 64)
    assert (found["all"]["bias_dX"], found["all"]["rmse_dX"]) == (-order, 1)


def test_a_vector_of_18_hours_is_stretched_to_its_day():
    short = drift(GRID, 9 + 0j)
    end = short.time.broadcast_like(short.dX)
    short = short.assign(t0=end - np.timedelta64(18, "h"), t1=end)
    biases = [scores(short, drift(GRID, 12 + 0j), own_times=own)["all"]["bias_dX"] for own in (True, False)]
    assert biases == [0, -3]


def test_the_same_motion_on_a_turned_and_finer_grid_agrees():
    fine = Grid("EPSG:3413", -900, 900, 25, 25, (72, 72))
    own, other = (in_km(moving_to(grid, east_degrees=2, days=1)) for grid in (GRID, fine))
    for pair in ((own, other), (other, own)):
        found = scores(*pair)["all"]
        assert found["n"] >= 64 and found["rmse"] < 0.02 * found["observed_speed"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_gap_in_the_finer_drift_is_left_out_quietly():
    own, fine = drift(GRID, 5j), drift(grid_round("nh", 400, 25), 5j)
    gappy = fine.assign(dX=fine.dX.where(fine.xc > 0))
    assert 0 < scores(gappy, own)["all"]["n"] < scores(fine, own)["all"]["n"]


def ice(grid, values, **others):
    maps = {"multiyear_fraction": values, **others}
    maps = {name: (("time",), each + np.zeros((10, *grid.shape)), {"units": "1"}) for name, each in maps.items()}
    return on_grid(grid, maps, time=series(grid, 0j).time.values)


def test_ice_type_is_compared_on_the_coarser_grid_and_by_the_shared_quantities():
    stripes = 0.2 + 0.6 * (np.arange(24) % 3 == 1)
    found = scores(ice(grid_round("nh", 300, 25), stripes, concentration=1), ice(GRID, 0.5), end="2020-01-02")
    assert (list(found["tables"]), found["all"]["n"]) == (["multiyear_fraction"], 2 * 64)
    assert (found["all"]["bias"], found["all"]["rmse"]) == (-0.1, 0.1)


def test_what_cannot_be_compared_is_refused_with_the_reason():
    days = drift(GRID, 1j)
    for other, reason in (
        (None, "give observations, or a second product"),
        (ice(GRID, 0.5), "holds drift, and the Dataset does not"),
        (
            days.isel(time=slice(5, None)),
            "drift from 2020-01-01 to 2020-01-03, and the other has drift from 2020-01-06",
        ),
    ):
        with pytest.raises(ValueError, match=reason):
            drift_cloud.validate(days.isel(time=slice(3)), against=other)


@pytest.mark.slow
def test_the_command_compares_two_tracked_sensors_and_knows_what_was_merged(winter_output, tmp_path):
    own, other = (winter_output / f"nh/drift/{name}.zarr" for name in ("amsr2-gw1", "ssmis-f18"))
    result = command("validate", own, "--against", other, "--report", tmp_path / "overlap.html")
    assert result.returncode == 0, result.stderr
    assert "Product less the other" in result.stdout and "No independent test" not in result.stdout
    assert "Drift against another product" in (tmp_path / "overlap.html").read_text()
    found = scores(winter_output, other)
    assert found["went_in"] == found["all"]["n"] > 1000
