"""A store with one marked cell, to ask other tools where that lies."""

from datetime import date

import numpy as np
import pyproj
import rasterio.warp

from drift_cloud.files.locations import Location
from drift_cloud.grids import drift_grid
from drift_cloud.products.drift_variables import DRIFT_VARIABLES, drift_values
from drift_cloud.seasons import DAY_SECONDS, noon
from drift_cloud.states import State
from drift_cloud.stores.day_log import DayLog
from drift_cloud.stores.schema import Schema
from drift_cloud.stores.store import Store

DAY = date(2020, 1, 2)
MARK_KM = 7.0
# The centre of the cell in row 52 and column 88, which no flip or turn of the map leaves in place.
_ROW, _COLUMN, _X_M, _Y_M = 52, 88, 1_237_500, 1_462_500


def marked_place(hemisphere):
    """Longitude and latitude."""
    code = {"nh": 6931, "sh": 6932}[hemisphere]
    return pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(_X_M, _Y_M)


def marked_store(output, hemisphere):
    """One day of drift, in which dX is 1 km but for the marked cell, and then a day that was not run."""
    grid, step = drift_grid(hemisphere), DAY.toordinal()
    schema = Schema(grid, DRIFT_VARIABLES, {"title": "Marked"}, 1, span_days=1)
    attrs = {"hemisphere": hemisphere, "settings": "{}"}
    store = Store.publish(Location(f"{output}/{hemisphere}/drift/merged.zarr"), schema, step, 2, attrs)
    drift = np.full(grid.shape, 1 + 2j)
    drift[_ROW, _COLUMN] = MARK_KM + 2j
    maps = drift_values(drift, np.ones(grid.shape), np.full(grid.shape, 30), noon(DAY) - DAY_SECONDS, noon(DAY))
    for name, variable in store.variables.items():
        store.write_chunk(name, range(step, step + 1), variable.pack(maps[name])[None])
    record = DayLog.blank(step, 2)
    record.set(step, State.DONE, 2, 2)
    store.write_log(record)
    return store.location


def value_at_mark(raster, hemisphere):
    """By GDAL's own idea of the file's projection."""
    longitude, latitude = marked_place(hemisphere)
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", raster.crs, [longitude], [latitude])
    row, column = raster.index(x, y)
    assert np.allclose(raster.xy(row, column), (x, y), rtol=0, atol=raster.res[0] / 1000)
    return raster.read(1)[row, column]
