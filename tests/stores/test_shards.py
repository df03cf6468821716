"""Shards that are compressed a step at a time must be those that the zarr library writes."""

from datetime import date

import numpy as np
import pytest

from drift_cloud.files.locations import Location
from drift_cloud.grids import ease2
from drift_cloud.stores.chunk import Chunk
from drift_cloud.stores.schema import Schema, Variable
from drift_cloud.stores.store import Store

FIRST, LENGTH = date(2020, 1, 1).toordinal(), 5
VARIABLES = (Variable("labelled", "uint16", {}, 0.01, "label"), Variable("smooth", "float32", {}, shuffle=True))
SCHEMA = Schema(ease2("nh", 25), VARIABLES, {}, 3, {"label": (1, 2)})


def maps_of(step):
    field = np.abs(SCHEMA.grid.positions()) / 100 + step - FIRST
    return {"labelled": np.stack([field, 2 * field]), "smooth": np.where(field < 30, field, np.nan)}


def write(store, steps, stored=()):
    chunk = Chunk(store, steps[0], stored)
    for step in steps:
        chunk.put(step, chunk.packed(maps_of(step)))
    chunk.write(is_empty=False)
    return chunk


@pytest.fixture
def store(tmp_path):
    return Store.publish(Location(str(tmp_path / "ours.zarr")), SCHEMA, FIRST, LENGTH, {})


@pytest.mark.parametrize("steps", [(FIRST, FIRST + 2), (FIRST + 4,)])
def test_the_bytes_are_those_of_the_library(steps, store, tmp_path):
    plain, chunk = (
        Store.publish(Location(str(tmp_path / "plain.zarr")), SCHEMA, FIRST, LENGTH, {}),
        store.chunk_of(steps[0]),
    )
    write(store, steps)
    for variable in VARIABLES:
        assert store.blank_shards(variable.name, chunk) is not None
        packed = plain.blank_chunk(variable.name, chunk)
        for step in steps:
            packed[step - chunk.start] = variable.pack(maps_of(step)[variable.name])
        plain.write_chunk(variable.name, chunk, packed)
        for key in store.object_keys(variable.name, chunk.start):
            assert (store.location / key).read_bytes() == (plain.location / key).read_bytes()


def test_stored_steps_are_kept_and_can_be_read_back(store):
    write(store, [FIRST])
    chunk = write(store, [FIRST + 1], stored=[FIRST])
    for variable in VARIABLES:
        assert not variable.has_value(chunk.maps(FIRST + 2)[variable.name]).any()
        for step in (FIRST, FIRST + 1):
            expected = variable.pack(maps_of(step)[variable.name])
            np.testing.assert_array_equal(chunk.maps(step)[variable.name], expected)
            np.testing.assert_array_equal(store.read_packed(variable.name, range(step, step + 1))[0], expected)
