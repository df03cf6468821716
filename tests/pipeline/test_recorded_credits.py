"""A run records whose data each store was made from."""

import json

import pytest
import xarray as xr
from typer.testing import CliRunner

from drift_cloud.cli import app
from drift_cloud.files.catalogs import catalog_entry, public_catalog
from drift_cloud.files.locations import Location
from drift_cloud.files.text import read_yaml
from drift_cloud.stores.credits import credits_of
from drift_cloud.stores.store import Store
from tests.helpers import computed, modification_times
from tests.service import Service, content


def deliver(service, index, **attrs):
    content("concentration", index).assign_attrs(attrs).to_netcdf(service.file("concentration", index))


def credited(service):
    return credits_of(Store.open(Location(str(service.output / "nh/fusion.zarr"))))["fusion.concentration.radiometer"]


@pytest.fixture
def fused(tmp_path, client):
    service = Service(tmp_path, client, days=2, stages=["fusion"])
    deliver(service, 0, institution="Us")
    deliver(service, 1)
    service.run()
    return service


def test_the_credit_of_a_file_outlasts_it(fused):
    assert credited(fused) == ["Produced by Us."]
    fused.prune(0)
    (fused.output / ".coverage.json").unlink()
    deliver(fused, 2)
    assert computed(fused.run()) == {"fusion": {"done": 1}}
    assert credited(fused) == ["Produced by Us."]


def test_each_path_is_credited_though_its_first_file_is_damaged(fused):
    deliver(fused, 2)
    deliver(fused, 3, institution="Them")
    fused.cut("concentration", 2)
    fused.settings["fusion"]["concentration"]["radiometer"] = ["inputs/*0[12].nc", "inputs/*0[34].nc"]
    fused.run()
    assert credited(fused) == ["Produced by Us.", "Produced by Them."]


def test_a_stated_credit_can_change_with_nothing_remade(fused):
    for credit in ("Old.", "New."):
        fused.settings["fusion"]["concentration"]["radiometer"] = {"path": "inputs/conc*", "credit": credit}
        assert not computed(fused.run())
        assert credited(fused) == [credit, "Produced by Us."]


def test_an_older_store_gains_its_credits_and_then_rests(fused):
    root = json.loads((file := fused.output / "nh/fusion.zarr/zarr.json").read_text())
    del root["attributes"]["credits"]
    file.write_text(json.dumps(root))
    assert not computed(fused.run())
    assert credited(fused) == ["Produced by Us."]
    written = modification_times(fused.output)
    fused.run()
    assert modification_times(fused.output) == written


def test_an_export_carries_the_credits(fused, tmp_path):
    store, folder = str(fused.output / "nh/fusion.zarr"), tmp_path / "exported"
    assert CliRunner().invoke(app, ["export", store, "--output", str(folder), "--format", "netcdf"]).exit_code == 0
    attrs = xr.load_dataset(next(folder.glob("*.nc"))).attrs
    assert (attrs["acknowledgment"], "credits" in attrs) == ("Produced by Us.", False)


def test_each_public_entry_has_a_credit():
    names = read_yaml(Location(public_catalog()))["aliases"]
    assert all(catalog_entry(public_catalog(), name)["credit"] for name in names)
