"""The sentences that credit a store's file inputs."""

import json

import pytest

from drift_cloud.stores.credits import credits_attribute, credits_of
from drift_cloud.stores.store import Store

OSI_SAF = "Contains data © EUMETSAT, from the OSI SAF."
ERA5 = "Contains modified Copernicus Climate Change Service information (ERA5)."


def store_with(sources, **attrs):
    layout = json.dumps({"origin": 1, "chunk_steps": 1, "variables": {}})
    return Store(None, {"attributes": {"layout": layout, "sources": json.dumps(sources), **attrs}})


def recording(name, stated="", found=(), before=None):
    attribute = credits_attribute(before, {name: stated}, {name: found})
    return store_with({name: ["/data/ice_conc_*.nc"]}, credits=attribute)


def test_a_store_without_the_attribute_is_credited_by_the_names_of_its_files():
    sources = {"concentration": ["/data/ice_conc_*.nc"], "drift": ["/data/mine.nc"], "wind": "wind.zarr"}
    assert credits_of(store_with(sources)) == {"concentration": [OSI_SAF], "drift": []}
    assert credits_of(store_with(sources, comment="Simulated.")) == {"concentration": [], "drift": []}


@pytest.mark.parametrize(
    ("name", "found", "expected"),
    [
        ("concentration", [], []),
        ("concentration", ["From Us."], ["From Us."]),
        ("concentration", ["From OSISAF - EUMETSAT."], [OSI_SAF, "From OSISAF - EUMETSAT."]),
        ("era5", [], [ERA5]),
    ],
)
def test_what_is_recorded_beats_a_path_and_gains_a_licences_set_sentence(name, found, expected):
    assert credits_of(recording(name, found=found)) == {name: expected}


def test_a_stated_credit_is_replaced_and_those_of_files_add_up():
    store = recording("drift", "Old.", ["Copyright 2020 Us."])
    store = recording("drift", "New.", ["Copyright 2021 Us.", "From Them."], store)
    assert credits_of(store) == {"drift": ["New.", "Copyright 2020 Us.", "From Them."]}
