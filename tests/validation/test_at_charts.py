"""Simulated maps of ice against simulated charts and points."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from shapely import box

import drift_cloud
from drift_cloud.readers.datasets import on_grid
from drift_cloud.validation.report import as_text
from drift_cloud.validation.validate import validate
from tests.gis_files import write_chart
from tests.simulators.products import CENTRES, grid_round

NOONS = np.array(["2020-01-30T12", "2020-01-31T12"], "datetime64[ns]")


def maps(hemisphere="nh", spacing_km=25, **quantities):
    """Each is a function of the km east of the centre. On the first day, all are a half."""
    grid = grid_round(hemisphere, 300, spacing_km)
    x = grid.centres()[0] - CENTRES[hemisphere].real
    found = {
        name: (("time",), np.stack([0 * x + 0.5, 0 * x + of(x)]), {"units": "1"}) for name, of in quantities.items()
    }
    return on_grid(grid, found, time=NOONS)


def chart(folder, hemisphere="nh", day="20200131"):
    """Three bands of 100 km, 16 cells each: old ice in the west, then some, then ice of no stated stage."""
    centre, eggs = 1000 * CENTRES[hemisphere], ("CT=92 SA=95", "CT=80 CA=20 SA=97 CB=60 SB=87", "CT=50 SA=99")
    bands = [box(centre.real + x, centre.imag, centre.real + x + 1e5, centre.imag + 1e5) for x in (-1e5, 0, 1e5)]
    return write_chart(folder / f"x_y_{day}_pl_a.shp", dict(zip(bands, eggs, strict=True)), grid_round(hemisphere).crs)


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_each_quantity_is_scored_where_the_chart_gives_it(hemisphere, tmp_path):
    product = maps(
        hemisphere,
        multiyear_fraction=lambda x: np.where(x < 0, 0.7, 0.3),
        multiyear_fraction_uncertainty=lambda x: 0.15,
        concentration=lambda x: 0.8,
    )
    chart(tmp_path, hemisphere)
    results = validate(product, tmp_path).results
    found = [results["all"][name] for name in ("n", "bias", "rmse", "correlation", "within_sigma")]
    assert found == pytest.approx([32, -0.1, np.sqrt(0.05), 1, 0.5], abs=1e-3)
    total = results["tables"]["concentration"]["all"]
    assert (total["n"], total["bias"], total["correlation"]) == (48, pytest.approx(0.1 / 3, abs=1e-3), None)
    assert "for multiyear ice as a share" in as_text(results) and "NaN" not in json.dumps(results)
    assert drift_cloud.validate(product, tmp_path, variable="concentration").sizes["matchup"] == 48


def test_another_agencys_concentration_is_read_as_usual(tmp_path):
    percent = maps(ice_conc=lambda x: 0.8)
    percent.ice_conc.values *= 100
    percent.ice_conc.attrs.update(units="%", standard_name="sea_ice_area_fraction")
    for step in (0, 1):
        percent.isel(time=[step]).to_netcdf(tmp_path / f"conc_{step}.nc")
    found = drift_cloud.validate(tmp_path / "conc_*.nc", chart(tmp_path / "charts"))
    assert (found.sizes["matchup"], float(found["product"].mean())) == (48, pytest.approx(0.8))


def test_a_finer_product_is_compared_at_the_coarser_ones_resolution(tmp_path):
    coarse = maps(multiyear_fraction=lambda x: 0.6)
    striped = maps(spacing_km=12.5, multiyear_fraction=lambda x: 0.6 + 0.3 * np.sin(2 * np.pi * x / 25))
    file = chart(tmp_path)
    assert validate(striped, file).results["all"]["rmse"] == pytest.approx(0.5, abs=1e-3)
    for first, second in ((coarse, striped), (striped, coarse)):
        found = drift_cloud.validate(first, file, against=second)
        assert found.sizes["matchup"] == 32
        np.testing.assert_allclose([found["product"], found.against], 0.6, atol=1e-3)


def test_points_take_their_own_day_and_cell(tmp_path):
    lon, lat = grid_round("nh").unproject(np.array([-60, 60, 60, 60, 60, 900]), np.full(6, 310))
    days = ["2020-01-31", "2020-01-31", "2020-01-30", "2020-01-31", "2020-02-01", "2020-01-31"]
    table = pd.DataFrame({"date": days, "lat": lat, "lon": lon, "old_ice_fraction": [1, 0, 0.4, None, 1, 1]})
    table.to_csv(file := tmp_path / "points.csv", index=False)
    product = maps(multiyear_fraction=lambda x: np.where(x < 0, 0.7, 0.3))
    for points in (file, drift_cloud.read(file)):
        found = drift_cloud.validate(product, points)
        np.testing.assert_allclose([found["product"], found.observed], [[0.7, 0.3, 0.5], [1, 0, 0.4]], atol=1e-6)
        assert json.loads(found.attrs["scores"])["refused"] == {"no_field": 1, "no_value": 1}


def test_the_options_of_a_table_reach_the_observations(tmp_path):
    lon, lat = grid_round("nh").unproject(np.array([60]), np.array([310]))
    (tmp_path / "points.csv").write_text(f"t,y,x,myi\n43861,{lat[0]},{lon[0]},1\n")
    options = {"time": "t", "latitude": "y", "observations.longitude": "x", "time_units": "days since 1899-12-30"}
    found = drift_cloud.validate(maps(multiyear_fraction=lambda x: 0.5), tmp_path / "points.csv", **options)
    assert (found.observed.item(), found["product"].item()) == (1, 0.5)


def test_a_bad_chart_is_named_and_no_matchup_says_why(tmp_path):
    product = maps(multiyear_fraction=lambda x: 0.5)
    chart(tmp_path)
    chart(tmp_path, day="20200130").with_suffix(".prj").unlink()
    results = validate(product, tmp_path).results
    assert results["all"]["n"] == 32 and "20200130_pl_a.shp: does not state" in results["skipped_files"][0]
    assert validate(product, tmp_path, options={"observations.crs": "EPSG:6931"}).results["all"]["n"] == 64
    with pytest.raises(ValueError, match=r"outside the product's days.* runs from 2020-01-30 to 2020-01-31"):
        validate(product, chart(tmp_path / "later", day="20210101"))
    with pytest.raises(ValueError, match="The product covers nh"):
        validate(product, chart(tmp_path / "south", "sh"))
    with pytest.raises(ValueError, match="should be a fraction"):
        validate(product.assign(multiyear_fraction=product.multiyear_fraction.assign_attrs(units="%")), tmp_path)


def test_drift_is_not_scored_against_a_chart(winter_output, tmp_path):
    with pytest.raises(ValueError, match=r"merged\.zarr has no maps of concentration or ice type"):
        validate(winter_output / "nh/drift/merged.zarr", chart(tmp_path))


@pytest.mark.slow
def test_a_chart_that_was_fused_is_no_independent_test(client, tmp_path):
    fused, other = chart(tmp_path / "fused"), chart(tmp_path / "other", day="20200131T18")
    run = {
        "hemisphere": "nh",
        "start": "2020-01-31",
        "end": "2020-01-31",
        "fusion": {"concentration": {"chart": str(fused)}},
    }
    assert drift_cloud.run(run, client, output=tmp_path / "output").ok
    results = validate(tmp_path / "output", fused).results
    assert (results["went_in"], results["all"]["n"], list(results["source"])) == (48, 48, ["fusion"])
    assert validate(tmp_path / "output", other).results["went_in"] == 0
    assert validate(xr.open_zarr(tmp_path / "output/nh/fusion.zarr"), other).results["all"] == results["all"]


@pytest.mark.slow
def test_round_robin_points_are_truth_for_concentration(data):
    points = drift_cloud.read(file := next((data / "rrdp").glob("*2017*")))
    found = drift_cloud.validate(data / "record/conc_nh_2017.nc", file)
    assert found.sizes["matchup"] > 100 and float(found.observed.mean()) == pytest.approx(
        float(points.concentration.mean()), abs=0.01
    )
    assert abs(float((found["product"] - found.observed).mean())) < 0.05
