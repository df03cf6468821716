"""What `export` writes, and the stores themselves, come back through `read`."""

import tarfile

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.export import means
from drift_cloud.export.daily_files import export_days
from drift_cloud.files.locations import Location
from drift_cloud.pictures.saving import save_picture
from drift_cloud.readers.inspection import inspect_file
from drift_cloud.stores.outputs import open_store
from tests.helpers import REPOSITORY
from tests.simulators.observations import image_pair, save
from tests.stages.test_observed_sources import FIRST, FLOW, PACK, request, store

DAYS = "2019-11-02", "2019-11-03"
OTHERS = "blended_age", "wind", "weather", "free_drift_parameters", "type/bayesian", "type/asimir", "type/unet"


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(REPOSITORY / "tests/release/format-1.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "output/nh"


def prefix(name):
    return name.rpartition("/")[2][:3]


def exported(stores, name, folder, format="netcdf", mean=None):
    """The store, after its files are written and renamed so that they sort backwards."""
    location = Location(f"{stores}/{name}.zarr")
    export_days(location, str(folder), *DAYS, format, mean)
    for number, file in enumerate(sorted(folder.glob("*_nh_*"), reverse=True)):
        file.rename(folder / f"{prefix(name)}{number:02}")
    return open_store(location)


def assert_same(found, stored):
    assert set(found.data_vars) == set(stored.data_vars)
    for name, expected in stored.drop_vars(["crs", "lat", "lon"], errors="ignore").variables.items():
        assert (found[name].dims, found[name].attrs.get("units")) == (expected.dims, expected.attrs.get("units"))
        if expected.dtype.kind == "f":
            np.testing.assert_allclose(found[name], expected, rtol=2e-7, err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], expected, err_msg=name)


@pytest.mark.parametrize(
    "name", ["age", "fusion", "masks", "tb/amsr2-gw1", *(pytest.param(name, marks=pytest.mark.slow) for name in OTHERS)]
)
def test_a_store_and_its_files_read_as_the_store(name, stores, tmp_path):
    stored = exported(stores, name, tmp_path)
    assert_same(drift_cloud.read(stores / f"{name}.zarr"), stored)
    days = stored.sel(time=slice(*DAYS)) if "time" in stored.dims else stored
    assert_same(drift_cloud.read(tmp_path / "*"), days)
    assert inspect_file(f"{tmp_path}/{prefix(name)}00", [])[0].endswith("drift-cloud maps")


def test_binned_observations_are_not_taken_for_a_drift_field(client, tmp_path):
    file = save(tmp_path / "sar.csv", image_pair(FLOW, [PACK], FIRST - 1, FIRST))
    assert drift_cloud.run(request(tmp_path, file, 1), client).ok
    location = store(tmp_path).location
    export_days(location, str(tmp_path / "files"), format="netcdf")
    assert_same(drift_cloud.read(tmp_path / "files/*"), open_store(location))


def test_exported_age_is_analysed_and_drawn_as_its_store(stores, tmp_path):
    stored, found = exported(stores, "age", tmp_path).sel(time=slice(*DAYS)), drift_cloud.read(tmp_path / "*")
    np.testing.assert_allclose(found.seaice.area_by_age_class(), stored.seaice.area_by_age_class(), rtol=1e-5)
    assert found.seaice.plot().get_title() == stored.seaice.plot().get_title()
    plt.close("all")
    assert save_picture(f"{tmp_path}/age00", f"{tmp_path}/age.svg")


def test_means_stay_means_and_products_stay_apart(stores, tmp_path, monkeypatch):
    monkeypatch.setattr(means, "LEAST_SHARE", 0.1)
    stored = exported(stores, "age", tmp_path / "means", mean="week")
    found = drift_cloud.read(tmp_path / "means/age00")
    expected = stored.sea_ice_age.sel(time=slice(None, DAYS[1])).mean("time")
    np.testing.assert_allclose(found.sea_ice_age[0], expected, rtol=1e-6)
    with pytest.raises(ValueError, match="not means of them"):
        found.seaice.mean("month")
    exported(stores, "age", tmp_path / "days")
    exported(stores, "blended_age", tmp_path / "days")
    with pytest.raises(ValueError, match="as means of a week, but age00 holds 'Sea-ice age'"):
        drift_cloud.read([tmp_path / "days/age00", tmp_path / "means/age00"])
    with pytest.raises(ValueError, match="but age00 holds 'Sea-ice age'"):
        drift_cloud.read([tmp_path / "days/age00", tmp_path / "days/ble01"])


def test_an_export_in_other_units_is_still_converted(stores, tmp_path):
    stored = exported(stores, "fusion", tmp_path)
    edited = xr.load_dataset(tmp_path / "fus00")[["concentration", "crs"]]
    edited["concentration"] = (100 * edited.concentration).assign_attrs(edited.concentration.attrs, units="%")
    edited.to_netcdf(tmp_path / "percent.nc")
    found = drift_cloud.read(tmp_path / "percent.nc").concentration
    np.testing.assert_allclose(found, stored.concentration.sel(time=DAYS[1]), rtol=1e-6)


def test_a_geotiff_of_age_is_refused_with_the_way_to_read_it(stores, tmp_path):
    exported(stores, "age", tmp_path, "geotiff")
    for file in tmp_path.iterdir():
        with pytest.raises(ValueError, match="export it with --format netcdf"):
            drift_cloud.read(file)
