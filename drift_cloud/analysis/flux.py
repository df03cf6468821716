"""The area of ice that crosses a line each day. Lazy on dask."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from drift_cloud.analysis.daily import drift_of_own_days
from drift_cloud.analysis.geometry import grid_of, labelled, on_whole_grid, require_drift, with_setting_of
from drift_cloud.analysis.timing import DAY, as_series, windows_of
from drift_cloud.analysis.vectors import velocity_km_a_day
from drift_cloud.errors import RequestError, suggestion
from drift_cloud.grids import Grid
from drift_cloud.science.gridding.resampling import Bilinear

# From north-east Greenland to north-west Spitsbergen, so that export is positive.
GATES = {"fram-strait": ((-12.0, 81.3), (11.0, 79.8))}

_STEP_METRES = 10_000
_LEAST_WEIGHT = 0.25
_EARTH: Any = pyproj.Geod(ellps="WGS84")

Gate = str | Sequence[tuple[float, float]]
Concentration = xr.DataArray | xr.Dataset | xr.DataTree


def area_flux(dataset: xr.Dataset, gate: Gate, concentration: Concentration | None) -> xr.Dataset:
    require_drift(dataset)
    grid = grid_of(dataset)
    longitude, latitude = _gate_points(gate)
    x, y = grid.project(longitude, latitude)
    if not (np.isfinite([x, y]).all() and Bilinear.at(grid, x, y).weights.any()):
        raise RequestError("the gate lies outside the grid; its points are (lon, lat)")
    steps, middles = np.diff(x + 1j * y), (x[1:] + x[:-1] + 1j * (y[1:] + y[:-1])) / 2
    is_daily = windows_of(as_series(dataset)) is not None
    near = _near_gate(dataset, grid, middles)
    drift = drift_of_own_days(near) if is_daily else velocity_km_a_day(near)
    places = grid.unproject(middles.real, middles.imag)
    true_area = 1 / np.asarray(pyproj.Proj(grid.crs).get_factors(*places).areal_scale)
    # The area swept past each step of the gate, to its right.
    swept = -(_along_gate(drift, grid_of(near), *places) * xr.DataArray(steps.conj() * true_area, dims="gate")).imag
    seen = swept.notnull()
    if concentration is None:
        flux = swept.sum("gate")
        coverage = seen.mean("gate")
    else:
        ice = _ice_along_gate(concentration, drift, is_daily, places)
        filled = xr.apply_ufunc(
            _filled,
            swept,
            input_core_dims=[["gate"]],
            output_core_dims=[["gate"]],
            vectorize=True,
            dask="parallelized",
            output_dtypes=[float],
        )
        total = ice.sum("gate", min_count=1)
        flux = (filled * ice).sum("gate", min_count=1)
        coverage = (ice * seen).sum("gate") / total.where(total > 0)
    flux = labelled(flux.where(seen.any("gate")), "ice area through the gate, to its right", "km2 day-1")
    result = xr.Dataset({"flux": flux, "coverage": labelled(coverage, "share of the gate's ice that has vectors", "1")})
    if "duration" in dataset.coords:
        result = result.assign_coords(duration=dataset["duration"].variable)
    return with_setting_of(dataset, result.isel(time=0) if is_daily and "time" not in dataset.dims else result)


def _near_gate(dataset: xr.Dataset, grid: Grid, places: np.ndarray) -> xr.Dataset:
    """The box of cells round the gate, which is far less to convert than whole maps."""
    rows, columns = (
        slice(max(int(index.min()) - 1, 0), int(index.max()) + 3) for index in grid.indices(places.real, places.imag)
    )
    return on_whole_grid(dataset, grid).isel(yc=rows, xc=columns)


def _ice_along_gate(
    given: Concentration, drift: xr.DataArray, is_daily: bool, places: tuple[np.ndarray, np.ndarray]
) -> xr.DataArray:
    """As a fraction, for each field of drift."""
    maps = given.to_dataset(name="concentration") if isinstance(given, xr.DataArray) else given
    maps = maps.to_dataset() if isinstance(maps, xr.DataTree) else maps
    if not isinstance(maps, xr.Dataset) or "concentration" not in maps:
        raise RequestError("concentration must be a DataArray, or a Dataset with the variable concentration")
    ice = _along_gate(maps["concentration"], grid_of(maps), *places)
    if maps["concentration"].attrs.get("units") in ("%", "percent"):
        ice = ice / 100
    ice = xr.apply_ufunc(_checked_fractions, ice, dask="parallelized", output_dtypes=[ice.dtype])
    if "time" in ice.dims and is_daily:
        # A field of drift runs from one noon to the next, so it takes the mean of the two days' ice.
        ice, noons = ice.sortby("time"), drift.indexes["time"]
        ice = ice.assign_coords(time=ice.indexes["time"].floor("D") + DAY / 2)
        if not ice.indexes["time"].is_unique or not noons.isin(ice.indexes["time"]).any():
            raise RequestError("concentration must have one map a day, on days of the drift")
        after, before = ice.reindex(time=noons), ice.reindex(time=noons - DAY).assign_coords(time=noons)
        return (after + before.fillna(after)) / 2
    for dim in set(ice.dims) - {"gate"}:
        if dim not in drift.indexes or not drift.indexes[dim].isin(ice.indexes[dim]).all():
            raise RequestError(f"concentration and drift differ along '{dim}'; reduce both in the same way")
    return ice


def _checked_fractions(ice: np.ndarray) -> np.ndarray:
    # Raw retrievals pass 1 by a little.
    if (ice > 1.5).any():
        raise RequestError("concentration is far above 1; give it as a fraction, or with the attribute units='%'")
    return ice


def _gate_points(gate: Gate) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(gate, str):
        if (name := gate.lower().replace(" ", "-").replace("_", "-")) not in GATES:
            raise RequestError(f"there is no gate '{gate}'. {suggestion(gate, GATES)}")
        gate = GATES[name]
    corners = np.asarray(gate, float)
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 2 or np.abs(corners[:, 1]).max() > 90:
        raise RequestError("a gate is a name, or two or more points as (lon, lat)")
    points = [corners[0]]
    for start, end in pairwise(corners):
        points += [*_EARTH.npts(*start, *end, int(_EARTH.inv(*start, *end)[2] // _STEP_METRES) + 1), end]
    longitude, latitude = np.array(points).T
    return longitude, latitude


def _along_gate(field: xr.DataArray, grid: Grid, longitude: np.ndarray, latitude: np.ndarray) -> xr.DataArray:
    sample = Bilinear.at(grid, *grid.project(longitude, latitude))
    field = on_whole_grid(field.reset_coords(drop=True), grid)
    rows, columns = (
        xr.DataArray(index, dims=("corner", "gate")) for index in np.unravel_index(sample.corners, grid.shape)
    )
    values = field.isel(yc=rows, xc=columns).drop_vars(["xc", "yc"])
    weights = xr.DataArray(sample.weights, dims=("corner", "gate")) * values.notnull()
    weight = weights.sum("corner")
    result = (values.fillna(0) * weights).sum("corner") * (1 / weight.where(weight >= _LEAST_WEIGHT))
    return result.chunk(gate=-1) if result.chunks else result


def _filled(values: np.ndarray) -> np.ndarray:
    """Fill gaps linearly, falling to 0 at the gate's ends, where the coast holds the ice."""
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), [-1, *known, len(values)], [0, *values[known], 0]))
