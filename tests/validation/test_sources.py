"""Outputs with sources: their stores, and the simulated observations that went in."""

import shutil
from datetime import date

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.validation.report import as_text
from drift_cloud.validation.validate import validate
from tests.simulators.observations import image_pair, lattice, save, steady, tracks
from tests.simulators.products import FIRST, drift_product, grid_round

VELOCITY, TIMES = 8 - 6j, FIRST + np.arange(0, 4.1, 1 / 8)
FLOW = steady(VELOCITY)


def merge_run(folder, product, days, **more):
    product.to_netcdf(folder / "grid.nc")
    run = {"hemisphere": "nh", "start": date.fromordinal(FIRST + 1), "end": date.fromordinal(FIRST + days)}
    merge = {"method": "optimal", "sources": {"grid": str(folder / "grid.nc"), **more}}
    return run | {"stages": ["merge"], "merge": merge, "output": str(folder / "output")}


@pytest.mark.parametrize(("days", "ends"), [(2, [1, 2, 4, 8]), (7, [7])])
def test_a_sources_store_is_read_scored_and_followed(days, ends, client, tmp_path):
    product = drift_product(FLOW, grid_round("nh", 600, 75), FIRST + np.array(ends), days)
    assert drift_cloud.run(merge_run(tmp_path, product, 8) | {"stages": ["sources"]}, client).ok
    path = tmp_path / "output/nh/sources/grid.zarr"
    np.testing.assert_array_equal(drift_cloud.read(path).time_bnds, product.time_bnds)
    buoy = save(tmp_path / "buoy.csv", tracks(FLOW, [37.5 + 337.5j], FIRST + np.arange(-1, 9, 1 / 8)))
    for given in (path, xr.open_zarr(path)):
        results = validate(given, buoy).results
        assert results["duration_hours"] == [24 * days] and results["all"]["n"] and results["all"]["rmse"] < 0.02
    store = xr.open_zarr(path)
    assert float(store.seaice.velocity().u.max()) == pytest.approx(8 / 86.4, rel=1e-3)
    assert float(store.seaice.mean("month", least_share=0.1).dY.mean()) == pytest.approx(-6, abs=0.01)
    moved = store.seaice.displacement(3).isel(time=0).sel(xc=37.5, yc=337.5)
    assert complex(moved.dX, moved.dY) == pytest.approx(3 * VELOCITY, abs=0.05)


@pytest.mark.slow
def test_what_went_into_a_product_is_no_independent_test(client, tmp_path):
    def sar(name, late):
        pairs = [image_pair(FLOW, lattice(300j, 100, 20), FIRST + day + late, FIRST + day + 1.1) for day in (0.3, 1.3)]
        return save(tmp_path / name, *pairs)

    merged, held_out = sar("merged.csv", 0), sar("held.csv", 0.02)
    buoys = tracks(FLOW, [-262.5 + 337.5j, 262.5 + 337.5j], TIMES)
    sources = {"sar": merged, "buoys": save(tmp_path / "one.csv", buoys[buoys.buoy == "buoy-0"])}
    product = drift_product(FLOW, grid_round("nh", 600, 75), FIRST + np.arange(1, 5))
    assert drift_cloud.run(merge_run(tmp_path, product, 4, **sources), client).ok
    output, renamed = tmp_path / "output", shutil.copy(merged, tmp_path / "renamed.csv")
    results = validate(output, [renamed, held_out]).results
    assert {label: row["n"] for label, row in results["independence"].items()} == {
        "independent": 242,
        "went into the product": 242,
    }
    assert "No independent test: 242 of the 484" in as_text(results)
    assert "independent" not in as_text(validate(output, held_out).results)
    assert validate(product, merged, against=output).results["went_in"] == 242
    found = drift_cloud.validate(output, save(tmp_path / "both.csv", buoys))
    assert found.went_in.groupby(found.buoy).mean().values.tolist() == [1, 0]
    alone = xr.open_zarr(output / "nh/drift/merged.zarr")
    assert "may be no independent test: sources/buoys" in as_text(validate(alone, merged).results)
