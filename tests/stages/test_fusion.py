import json
from datetime import date

import numpy as np
import pytest
import xarray as xr
from pyresample import AreaDefinition

import drift_cloud
from drift_cloud.export.daily_files import export_days
from drift_cloud.files.locations import Location
from drift_cloud.grids import BARENTS, ease2
from drift_cloud.readers.datasets import on_grid
from tests.fusion_sources import true_concentration, true_thickness, write_sources

DAY = date(2022, 3, 16)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    return write_sources(tmp_path_factory.mktemp("sources"), DAY)


def fuse(fusion, client, output, start=DAY, end=DAY):
    summary = drift_cloud.run({"hemisphere": "nh", "start": start, "end": end, "fusion": fusion}, client, output=output)
    return summary, xr.open_zarr(output / "nh/fusion.zarr").load()


def at(field, longitude, latitude):
    x, y = BARENTS.project(longitude, latitude)
    return field.sel(xc=x, yc=y, method="nearest").item()


def test_real_products_put_the_edge_and_svalbard_where_they_belong(shared, client, tmp_path):
    assert drift_cloud.run(shared / "runs/fusion-2020.yaml", client, output=tmp_path).ok
    fused = xr.open_zarr(tmp_path / "nh/fusion.zarr").load()
    assert (float(fused.lat[-1, 0]), float(fused.lon[-1, 0])) == pytest.approx((69.299, -17.957), abs=2e-3)
    assert (
        at(fused.concentration, 30, 84) > 0.9,
        at(fused.concentration, 5, 72),
        at(fused.concentration_sources, 30, 84),
    ) == (True, 0, 2)
    # Spitsbergen and the Gulf of Bothnia.
    assert np.isnan([at(fused.concentration, 17.5, 78.9), at(fused.concentration, 23, 65)]).all()
    assert "thickness" not in fused
    assert export_days(Location(str(tmp_path)), str(tmp_path / "edge")) == 1
    lines = json.loads((tmp_path / "edge/ice_edge_nh_20200101.geojson").read_text())["features"][0]["geometry"][
        "coordinates"
    ]
    points = np.concatenate([line for line in lines if len(line) > 200])
    assert 76 < points[np.abs(points[:, 0]) < 0.5, 1].mean() < 81


@pytest.mark.slow
def test_averaging_a_real_source_keeps_its_sigma_in_the_marginal_zone(data, client, tmp_path):
    folder, day = data / "concentration", date(2020, 1, 1)
    sigmas = {}
    for way, regridding in (("mean", "average"), ("independent", "average"), ("paper", "nearest")):
        asi = {"path": str(folder / "asi-AMSR2-*.nc"), "independent_errors": way == "independent"}
        sources = {"osi": str(folder / "ice_conc_nh_*_202001011200.nc"), "asi": asi}
        _, fused = fuse({"concentration": sources, "finer_sources": regridding}, client, tmp_path / way, day, day)
        zone = fused.where((fused.marginal_ice_zone == 1) & (fused.concentration_sources == 2))
        sigmas[way] = float(zone.concentration_uncertainty.mean())
    assert sigmas["mean"] == pytest.approx(sigmas["paper"], rel=0.2)
    assert sigmas["independent"] < 0.4 * sigmas["paper"]
    assert zone.concentration_spread.mean() == pytest.approx(0.24, abs=0.03)


def test_a_fine_chart_keeps_its_deliberate_uncertainty(sources, client, tmp_path):
    _, fused = fuse({"concentration": {"chart": sources["concentration"]["chart"]}}, client, tmp_path)
    very_close = abs(fused.concentration - 0.95) < 1e-3
    assert fused.concentration_uncertainty.where(very_close).median() == pytest.approx(0.3, abs=1e-3)
    assert fused.concentration_spread.isnull().all()


def test_real_cryosat_serves_each_day_of_its_month(data, client, tmp_path):
    path = data / "thickness/ice_thickness_2021.nc"
    _, fused = fuse({"thickness": {"cryosat": str(path)}}, client, tmp_path, "2021-02-28", "2021-03-01")
    original = xr.load_dataset(path).isel(time=0)
    thick = (original.sea_ice_thickness > 0) & (original.uncertainty > 0.01)
    assert thick.sum() > 10_000
    assert fused.state.values.tolist() == [1, 2]
    np.testing.assert_allclose(fused.thickness.values[0][thick], original.sea_ice_thickness.values[thick], atol=5e-4)
    np.testing.assert_allclose(
        fused.thickness_uncertainty.values[0][thick],
        np.minimum(28**0.5 * original.uncertainty.values[thick], 32.767),
        atol=5e-4,
    )


@pytest.mark.parametrize(
    ("quantity", "truth", "band"),
    [("concentration", true_concentration, (77.5, 82.5)), ("thickness", true_thickness, (77.5, 80.5))],
)
def test_the_fused_error_is_below_each_sources_and_matches_its_sigma(quantity, truth, band, sources, client, tmp_path):
    def errors(chosen, name):
        fused = fuse({"grid": "barents-2.5km", quantity: chosen}, client, tmp_path / name)[1].isel(time=0)
        inside = ((fused.lat > band[0]) & (fused.lat < band[1])).values
        return (fused[quantity] - truth(fused.lat)).values[inside], fused[f"{quantity}_uncertainty"].values[inside]

    error, sigma = errors(sources[quantity], "all")
    for name, path in sources[quantity].items():
        assert np.sqrt(np.mean(error**2)) < 0.98 * np.sqrt(np.mean(errors({name: path}, name)[0] ** 2))
    # ASI's sigma is computed from its own noisy value, so its high outliers weigh too much.
    assert np.sqrt(np.mean((error / sigma) ** 2)) == pytest.approx(1 if quantity == "thickness" else 1.2, abs=0.05)


def test_concentrations_with_independent_sigmas_give_the_stated_sigma(client, tmp_path):
    grid, random, chosen = ease2("nh", 25), np.random.default_rng(0), {}
    for name, sigma in (("first", 0.06), ("second", 0.08)):
        maps = {"ice_conc": ((), random.normal(0.5, sigma, grid.shape), {"units": "1"})}
        on_grid(grid, maps).to_netcdf(tmp_path / f"{name}_{DAY:%Y%m%d}.nc")
        chosen[name] = {"path": f"{tmp_path}/{name}_*", "uncertainty": sigma}
    fused = fuse({"concentration": chosen}, client, tmp_path / "output")[1]
    assert [fused.concentration.std(), fused.concentration_uncertainty.mean()] == pytest.approx([0.048] * 2, rel=0.02)


def test_four_sources_give_every_variable(sources, client, tmp_path):
    fused = fuse(sources, client, tmp_path / "with")[1]
    assert (at(fused.thickness_sources, 30, 78), at(fused.thickness_sources, 30, 84)) == (2, 1)
    assert at(fused.thickness_uncertainty, 30, 84) == pytest.approx(0.05 * 7**0.5, abs=5e-4)
    assert (at(fused.thickness, 5, 71), at(fused.volume, 5, 71)) == (0, 0)
    assert (fused.thickness == 0).where(fused.concentration > 0).mean() < 0.01
    assert [at(fused[name], 30, 78) for name in ("marginal_ice_zone", "dynamical_marginal_ice_zone", "ice_edge")] == [
        1,
        1,
        0,
    ]
    plain = fuse(sources | {"square_root_rule": False}, client, tmp_path / "without")[1]
    assert at(plain.thickness_uncertainty, 30, 84) == pytest.approx(0.05)


def test_an_absent_source_is_left_out_and_recorded(sources, client, tmp_path):
    later = write_sources(tmp_path / "later", date(2022, 3, 17))["concentration"]["asi"]
    summary, fused = fuse(
        {"concentration": sources["concentration"] | {"asi": [sources["concentration"]["asi"], later]}},
        client,
        tmp_path,
        end="2022-03-17",
    )
    assert "2022-03-17 done: chart is absent" in str(summary)
    assert fused.concentration_sources.max(["xc", "yc"]).values.tolist() == [2, 1]


def test_a_source_with_no_uncertainty_needs_one_and_land_codes_are_no_ice(data, client, tmp_path):
    path = str(data / "concentration/NSIDC0081_SEAICE_PS_N25km_20220301_v2.0.nc")
    with pytest.raises(ValueError, match=r"give one as fusion.concentration.nrt.uncertainty"):
        fuse({"concentration": {"nrt": path}}, client, tmp_path, "2022-03-01", "2022-03-01")
    fused = fuse(
        {"concentration": {"nrt": {"path": path, "uncertainty": 0.1}}}, client, tmp_path, "2022-03-01", "2022-03-01"
    )[1]
    assert fused.concentration_uncertainty.max() == pytest.approx(0.1)
    assert fused.concentration.sel(xc=-1110, yc=-1320, method="nearest").isnull()


def test_any_pyresample_area_and_own_regions(sources, client, tmp_path):
    area = AreaDefinition("own", "", "", "EPSG:3413", 40, 30, (0, -1.2e6, 1.2e6, 0))
    area.dump(str(tmp_path / "area.yaml"))
    fusion = {"concentration": sources["concentration"], "exclude": [[[0, 80], [20, 80], [20, 85], [0, 85]]]}
    first, second = (
        fuse(fusion | {"grid": grid}, client, tmp_path / name)[1]
        for name, grid in (("a", area), ("b", str(tmp_path / "area.yaml")))
    )
    np.testing.assert_allclose(first.lat, area.get_lonlats()[1], atol=1e-4)
    np.testing.assert_array_equal(first.concentration, second.concentration)
    np.testing.assert_array_equal(
        first.concentration[0].isnull(), (abs(first.lon - 10) < 10) & (abs(first.lat - 82.5) < 2.5)
    )
