"""Only what drift-cloud wrote is replaced or deleted, and no copy is taken for a store of its own."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import drift_cloud
from drift_cloud.pipeline.planning import declaration, plan
from drift_cloud.site.building import build_site
from tests.helpers import computed
from tests.service import assert_unchanged


def put(path, content=b"mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    "edit",
    [
        lambda ours: b"sources: {mine: {driver: csv}}\n",
        lambda ours: b"\xff[",
        lambda ours: ours + b"# Ask before you change this.\n",
        lambda ours: ours.replace(b"chunks: {}", b"chunks: auto"),
    ],
)
def test_a_users_catalog_stays(edit, wind_run, client, caplog):
    drift_cloud.run(wind_run, client, end="2020-01-02")
    catalog = Path(wind_run["output"], "catalog.yaml")
    put(catalog, theirs := edit(catalog.read_bytes()))
    assert drift_cloud.run(wind_run, client, end="2020-01-03").ok
    assert catalog.read_bytes() == theirs
    assert "catalog.yaml is not as drift-cloud wrote it" in caplog.text


def test_a_folder_that_is_only_named_like_a_store_is_refused(wind_run, client):
    notes = put(Path(wind_run["output"], "nh/wind.zarr/notes/today.txt"))
    hidden = put(Path(wind_run["output"], "nh/wind.zarr/.DS_Store"))
    with pytest.raises(ValueError, match=r"holds notes/today.txt, which drift-cloud did not write"):
        drift_cloud.run(wind_run, client, overwrite=True, redo=True)
    notes.rename(notes.parents[2] / "notes.zarr")
    assert drift_cloud.run(wind_run, client, end="2020-01-01").ok
    assert hidden.read_bytes() == b"mine"


def test_a_users_own_store_in_the_output_is_passed_over(wind_run, client):
    xr.Dataset({"mine": 1}).to_zarr(f"{wind_run['output']}/nh/means.zarr", consolidated=False)
    assert drift_cloud.run(wind_run, client, end="2020-01-01").ok
    assert drift_cloud.open_record(wind_run["output"]).groups == ("/", "/nh", "/nh/wind")


@pytest.mark.parametrize("name", ["site", "nh-2020", "nh-1990-01"])
def test_a_site_refuses_a_folder_with_a_strangers_script(name, wind_run, client, tmp_path):
    drift_cloud.run(wind_run, client, end="2020-01-01")
    script = put(tmp_path / f"site/data/{name}.js")
    with pytest.raises(ValueError, match=f"data/{name}.js that drift-cloud did not write"):
        build_site(wind_run["output"], str(tmp_path / "site"))
    assert [path for path in (tmp_path / "site").rglob("*") if path.is_file()] == [script]
    script = script.rename(script.with_name("nh-2020-notes.js"))
    build_site(wind_run["output"], str(tmp_path / "site"))
    assert script.read_bytes() == b"mine"


@pytest.mark.parametrize("store", ["drift/merged", "drift/amsr2-gw1", "drift/era5-wind", "tb/amsr2-gw1"])
def test_the_copy_of_a_store_is_no_sensor(store, service):
    shutil.copytree(service.output / f"nh/{store}.zarr", service.output / f"nh/{store}-bak.zarr")
    del service.settings["inputs"]["imagery"]
    assert computed(service.run(dry_run=True, end="2019-11-04")) == {}


@pytest.mark.slow
def test_days_that_took_in_a_copy_are_remade(service, finished, monkeypatch):
    shutil.copytree(service.output / "nh/drift/merged.zarr", service.output / "nh/drift/merged-bak.zarr")
    del service.settings["inputs"]["imagery"]
    with monkeypatch.context() as as_in_version_02:
        for module in (declaration, plan):
            as_in_version_02.setattr(module, "copies_among", lambda *_: [])
        service.run()
    assert not service.values()["drift/merged"].equals(finished["drift/merged"])
    assert service.run().ok
    assert_unchanged(finished, service.values())
