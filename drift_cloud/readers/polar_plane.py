"""Polygons on the plane of a hemisphere's EASE2 grids, in km. There, areas are true and 180° and the pole are plain."""

from collections.abc import Callable
from functools import lru_cache, reduce

import numpy as np
import pyproj

from drift_cloud.errors import FileError
from drift_cloud.grids import GEOGRAPHIC, Grid, Hemisphere, ease2
from drift_cloud.lazy import shapely

# Sides are divided so finely that they keep their course to a few metres.
_STEP_DEGREES, STEP_KM = 0.1, 10.0
# Rounding to a millimetre lets the two sides of a cut along 180° meet.
_DECIMALS = 6
_POLAR_LATITUDE = 35.0


def plane(hemisphere: Hemisphere) -> Grid:
    """For its `project` and `unproject`."""
    return ease2(hemisphere, 25)


def on_plane(file: str, polygons: np.ndarray, crs: str) -> tuple[Hemisphere, np.ndarray]:
    """The hemisphere of some polygons, and each of them there, made valid. Their sides are straight in `crs`."""
    try:
        system, to_degrees = _system(crs)
    except pyproj.exceptions.ProjError:
        raise FileError(file, f"the coordinate system '{crs[:60]}' is not understood") from None
    corners = shapely.get_coordinates(polygons)
    longitude, latitude = to_degrees.transform(*corners.T)
    if not ((np.abs(latitude) <= 90 + 1e-6) & (np.abs(longitude) <= 720)).all():
        raise FileError(file, f"has points that are no place on Earth in its coordinate system, {system.name}")
    if latitude.max() > _POLAR_LATITUDE and latitude.min() < -_POLAR_LATITUDE:
        raise FileError(file, "reaches both the Arctic and the Antarctic; give each on its own")
    hemisphere: Hemisphere = "nh" if latitude.max() > -latitude.min() else "sh"

    def project(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        longitude, latitude = to_degrees.transform(x, y)
        return np.round(plane(hemisphere).project(longitude % 360, np.clip(latitude, -90, 90)), _DECIMALS)

    if not system.is_geographic:
        return hemisphere, moved(polygons, project, STEP_KM * 1000 / system.axis_info[0].unit_conversion_factor)
    west, _, east, _ = shapely.bounds(polygons).T
    placed, may_leap = polygons.copy(), east - west > 180
    placed[~may_leap] = moved(polygons[~may_leap], project, _STEP_DEGREES)
    for index in np.flatnonzero(may_leap):
        placed[index] = _moved_by_rings(polygons[index], project)
    return hemisphere, placed


def moved(polygons: np.ndarray, move: Callable, step: float) -> np.ndarray:
    """Polygons in other coordinates, and valid. `move` takes x and y, and sides are first divided into `step`s."""
    # A collection may hold multipolygons.
    members, owners = shapely.get_parts(polygons, return_index=True)
    parts, member_of_part = shapely.get_parts(members, return_index=True)
    owners = owners[member_of_part]
    is_polygon = (shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)
    result = np.full(len(polygons), shapely.MultiPolygon())
    if is_polygon.any():
        rings, part_of_ring = shapely.get_rings(parts[is_polygon], return_index=True)
        # As rings, since dividing an invalid polygon would drop parts of it. A ring of no length cannot be divided.
        shapely.segmentize(rings, step, where=shapely.length(rings) > step, out=rings)
        points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
        rings = shapely.linearrings(*move(*points.T), indices=ring_of_point)
        shapely.multipolygons(shapely.polygons(rings, indices=part_of_ring), indices=owners[is_polygon], out=result)
    return _valid(result)


def _valid(polygons: np.ndarray) -> np.ndarray:
    is_invalid = ~shapely.is_valid(polygons)
    polygons[is_invalid] = shapely.make_valid(polygons[is_invalid], method="structure", keep_collapsed=False)
    return polygons


def _moved_by_rings(polygon: object, project: Callable) -> object:
    """A polygon in degrees whose longitudes may leap at 180°.

    A shapefile tells holes by the sense of their rings, which a leap reverses. So a hole is any ring within another.
    """
    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shapely.get_parts(polygon))))
    without_repeats = (ring[np.append(True, np.diff(ring, axis=0).any(axis=1))] for ring in rings)
    corners = [ring for ring in without_repeats if len(ring) > 3]
    lines = [_unwrapped(ring) for ring in corners]
    if not corners:
        return shapely.MultiPolygon()
    if all(np.array_equal(line, ring) for line, ring in zip(lines, corners, strict=True)):
        return moved(np.array([polygon]), project, _STEP_DEGREES)[0]
    divided = (shapely.get_coordinates(shapely.segmentize(shapely.LineString(line), _STEP_DEGREES)) for line in lines)
    areas = np.array([shapely.Polygon(project(*points.T).T) for points in divided])
    return reduce(shapely.symmetric_difference, _valid(areas))


def _unwrapped(ring: np.ndarray) -> np.ndarray:
    """Each side takes the short way, except one that goes right round between two meridians, as a band's does."""
    steps = np.diff(ring[:, 0])
    is_meridian = (np.abs(steps) < 1e-3) & (np.diff(ring[:, 1]) != 0)
    goes_round = (np.abs(np.abs(steps) - 360) < 1e-3) & np.roll(is_meridian, 1) & np.roll(is_meridian, -1)
    turns = np.cumsum(np.where(goes_round, 0, np.round(steps / 360)))
    return np.column_stack([ring[:, 0] - 360 * np.append(0, turns), ring[:, 1]])


@lru_cache(maxsize=8)
def _system(crs: str) -> tuple[pyproj.CRS, pyproj.Transformer]:
    return pyproj.CRS(crs), pyproj.Transformer.from_crs(crs, GEOGRAPHIC, always_xy=True)
