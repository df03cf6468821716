import sys
from datetime import date

import fsspec
import gcsfs.core
import intake
import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.files.catalogs import catalog_entry, public_catalog
from drift_cloud.files.listing import expand
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.products.inputs import Input
from drift_cloud.simulate.world import World
from tests.helpers import REPOSITORY, computed
from tests.mirrors import mirrored
from tests.servers import S3_ENVIRONMENT

ENTRIES = list(intake.open_catalog(public_catalog()))


@pytest.fixture(scope="module")
def mirrors(tmp_path_factory):
    with mirrored(tmp_path_factory.mktemp("catalog") / "mirrors") as served:
        yield served


@pytest.mark.parametrize("entry", ENTRIES)
def test_plain_intake_opens_the_file_that_a_run_would_read(entry, mirrors, tmp_path, monkeypatch):
    # What GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT=false does, if it is set before gcsfs is imported.
    monkeypatch.setitem(sys.modules["fsspec.registry"]._registry, "gs", gcsfs.core.GCSFileSystem)
    catalog = intake.open_catalog(str(mirrors.catalog))
    reader = catalog[entry]
    url = reader.data.url.replace("16[56]_10[uv]", "165_10u").replace("*", "")
    dataset = xr.Dataset({"marker": ("x", np.arange(3.0))}, {"x": [0, 1, 2]})
    if url.startswith("s3://"):
        bucket, key = url.removeprefix("s3://").split("/", 1)
        dataset.to_netcdf(tmp_path / key.rpartition("/")[2])
        mirrors.upload(tmp_path / key.rpartition("/")[2], bucket, key.rpartition("/")[0])
    else:
        path = mirrors.folder / (url.removeprefix("gs://") if url.startswith("gs://") else url.split("/", 3)[3])
        path.parent.mkdir(parents=True, exist_ok=True)
        dataset.to_zarr(path, zarr_format=2) if "zarr" in url else dataset.to_netcdf(path)
    xr.testing.assert_equal(reader.read().compute(), dataset)

    defaults = catalog.data[f"{catalog.aliases[entry]}_files"].user_parameters
    (ours,) = expand(Input(entry=entry).path[0], "nh", [defaults.get("date", date.min)])
    ours = ours.replace("{platform}", defaults.get("platform", "")).replace("_S*", f"_S{defaults.get('clock')}*")
    assert ours == reader.data.url


@pytest.mark.parametrize("entry", ENTRIES)
def test_a_run_fills_in_every_field_of_every_path(entry):
    for path in Input(entry=entry).path:
        assert "{" not in expand(path.replace("{platform}", "F17"), "nh", [date(2020, 1, 1)])[0]


@pytest.mark.parametrize(("entry", "region"), [("csu-amsr2", "us-east-1"), ("era5-ncar", "us-west-2")])
def test_the_users_own_s3_endpoint_does_not_catch_the_public_buckets(entry, region, monkeypatch):
    """Connecting makes a client, and sends nothing."""
    for name, value in (S3_ENVIRONMENT | {"AWS_ENDPOINT_URL": "http://127.0.0.1:9"}).items():
        monkeypatch.setenv(name, value)

    def endpoint(url, options):
        filesystem, _ = Location(url, options | {"skip_instance_cache": True}).filesystem()
        return filesystem.connect().meta.endpoint_url

    source = Input(**catalog_entry((REPOSITORY / "catalogs/public.yaml").as_posix(), entry))
    assert endpoint(source.path[0], source.storage_options) == f"https://s3.{region}.amazonaws.com"
    assert endpoint("s3://mine/output", {}) == "http://127.0.0.1:9"


def test_intake_takes_another_day_and_hemisphere(mirrors):
    mirrors.add_concentration(World("sh"), date(1999, 8, 1), "450-a")
    catalog = intake.open_catalog(str(mirrors.catalog))
    found = catalog(date=date(1999, 8, 1), hemisphere="sh")["osi-450-a"].read()
    assert (found.time.values[0], found.ice_conc.max()) == (np.datetime64("1999-08-01T12"), 100)


def test_catalogs_of_both_formats_serve_as_inputs(wind_run, client, tmp_path):
    (tmp_path / "one.yaml").write_text(
        "sources: {wind: {driver: netcdf, args: {urlpath: '{{ CATALOG_DIR }}/era5/*.nc'}}}"
    )
    catalog = intake.entry.Catalog()
    catalog["wind"] = intake.readers.XArrayDatasetReader(intake.datatypes.HDF5("{CATALOG_DIR}/era5/*.nc"))
    catalog.to_yaml_file(str(tmp_path / "two.yaml"))
    for name in ("one", "two"):
        run = wind_run | {"inputs": {"era5": {"catalog": str(tmp_path / f"{name}.yaml"), "entry": "wind"}}}
        assert computed(drift_cloud.run(run, client, output=tmp_path / name)) == {"wind": {"done": 10}}


def test_the_template_is_valid():
    base = {"hemisphere": "nh", "start": "2020-01-01", "end": "2020-01-01"}
    source = {"catalog": str(REPOSITORY / "catalogs/template.yaml"), "entry": "smmr"}
    smmr = load_run_file(base | {"inputs": {"imagery": {"smmr-ni07": source}}}).inputs.imagery["smmr-ni07"]
    assert (smmr.path, list(smmr.channels)) == ((f"{REPOSITORY}/catalogs/smmr/*.nc",), ["37H", "37V"])


def test_intake_opens_the_output_catalog_wherever_it_has_moved(winter_copy):
    catalog = intake.open_catalog(str(winter_copy[1] / "catalog.yaml"))
    assert len(list(catalog)) == 9
    assert catalog["nh_drift_merged"].read().dX.count() > 0


@pytest.mark.slow
def test_intake_opens_an_output_catalog_on_a_custom_endpoint(wind_run, mirrors, client):
    options = {"endpoint_url": mirrors.s3.url, "key": "dummy-own-key", "secret": "dummy-own-secret"}
    fsspec.filesystem("s3", **options).mkdir("with-catalog")
    assert drift_cloud.run(wind_run | {"output": "s3://with-catalog/out", "storage_options": options}, client).ok
    catalog = intake.open_catalog("s3://with-catalog/out/catalog.yaml", storage_options=options)
    reader = catalog["nh_wind"]
    # Checked first, since without its options the reader would turn to Amazon.
    assert reader.data.storage_options == options
    assert reader.read().wind_x.count() > 0
