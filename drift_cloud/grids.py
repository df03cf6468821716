"""Regular grids: the record's own EASE2 grids, and those that inputs come on."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import pyproj

Hemisphere = Literal["nh", "sh"]

GEOGRAPHIC = "EPSG:4326"
EARTH_RADIUS_KM = 6371.0
_EASE2 = {"nh": "EPSG:6931", "sh": "EPSG:6932"}
_EASE2_HALF_WIDTH_KM = 5400.0


@dataclass(frozen=True)
class Grid:
    """Cell centres from (`left`, `top`), with row 0 at the largest y. Lengths are km, or degrees if geographic."""

    crs: str
    left: float
    top: float
    x_step: float
    y_step: float
    shape: tuple[int, int]

    @property
    def x(self) -> np.ndarray:
        return self.left + self.x_step * np.arange(self.shape[1])

    @property
    def y(self) -> np.ndarray:
        return self.top - self.y_step * np.arange(self.shape[0])

    @property
    def is_geographic(self) -> bool:
        return self.crs == GEOGRAPHIC

    @property
    def wraps(self) -> bool:
        """Whether the last column adjoins the first."""
        return self.is_geographic and abs(self.x_step * self.shape[1] - 360) < self.x_step / 2

    @property
    def spacing_km(self) -> float:
        return self.y_step * (np.radians(EARTH_RADIUS_KM) if self.is_geographic else 1.0)

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """x and y of every cell."""
        x, y = np.meshgrid(self.x, self.y)
        return x, y

    def project(self, longitude: Any, latitude: Any) -> tuple[np.ndarray, np.ndarray]:
        """Geographic positions as x and y."""
        if self.is_geographic:
            west = self.left - self.x_step / 2
            return (np.asarray(longitude) - west) % 360 + west, np.asarray(latitude)
        projection, km_per_unit = _projection(self.crs)
        x, y = projection(longitude, latitude)
        return np.asarray(x) * km_per_unit, np.asarray(y) * km_per_unit

    def unproject(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """x and y as longitude and latitude."""
        if self.is_geographic:
            return np.asarray(x), np.asarray(y)
        projection, km_per_unit = _projection(self.crs)
        longitude, latitude = projection(np.asarray(x) / km_per_unit, np.asarray(y) / km_per_unit, inverse=True)
        return np.asarray(longitude), np.asarray(latitude)

    def carry(self, position: np.ndarray, vector: np.ndarray, target: "Grid") -> np.ndarray:
        """Complex displacements on this grid as those on another's axes, by moving both of their ends."""
        if self.crs == target.crs:
            return vector
        ends = np.stack([position, position + vector])
        x, y = target.project(*self.unproject(ends.real, ends.imag))
        return np.asarray(x[1] - x[0] + 1j * (y[1] - y[0]))

    def positions(self) -> np.ndarray:
        """x + iy of every cell."""
        return np.asarray(self.x + 1j * self.y[:, None])

    def indices(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Fractional row and column of positions."""
        return (self.top - np.asarray(y)) / self.y_step, (np.asarray(x) - self.left) / self.x_step

    def longitudes_latitudes(self) -> tuple[np.ndarray, np.ndarray]:
        """Geographic position of every cell, read-only."""
        return _geolocation(self)

    def coincides_with(self, other: "Grid") -> bool:
        """Whether the cells are the same, however the two projections are spelt."""
        return self == other or _coincide(self, other)

    def reaches(self, hemisphere: str) -> bool:
        """Whether any part lies poleward of 40 degrees in a hemisphere."""
        x, y = np.meshgrid(*(np.linspace(axis[0], axis[-1], 9) for axis in (self.x, self.y)))
        latitude = self.unproject(x, y)[1] * pole_sign(hemisphere)
        return bool((latitude[np.isfinite(latitude)] > 40).any())

    def mapping_attributes(self) -> dict[str, Any]:
        """The CF grid mapping. `crs_wkt` is in metres; rioxarray prefers `spatial_ref`, which is in our axes' km."""
        return dict(_mapping_attributes(self.crs))


# The grid of MET Norway's Barents-2.5km model, taken to be that of AROME-Arctic.
BARENTS = Grid(
    "+proj=lcc +lat_0=77.5 +lon_0=-25 +lat_1=77.5 +lat_2=77.5 +R=6371000", 278.6032, 1472.0684, 2.5, 2.5, (949, 739)
)


def pole_sign(hemisphere: str) -> int:
    return 1 if hemisphere == "nh" else -1


def east_direction(longitude: Any, hemisphere: str) -> np.ndarray:
    """The unit vector towards the east on the EASE2 axes, as x + iy. North is i times it."""
    return np.asarray(np.exp(1j * pole_sign(hemisphere) * np.radians(longitude)))


def ease2(hemisphere: str, spacing_km: float) -> Grid:
    """The EASE2 grid with OSI SAF's extent."""
    edge = _EASE2_HALF_WIDTH_KM - spacing_km / 2
    size = round(2 * _EASE2_HALF_WIDTH_KM / spacing_km)
    return Grid(_EASE2[hemisphere], -edge, edge, float(spacing_km), float(spacing_km), (size, size))


def image_grid(hemisphere: str) -> Grid:
    return ease2(hemisphere, 12.5)


def drift_grid(hemisphere: str, spacing_km: float = 75.0) -> Grid:
    return ease2(hemisphere, spacing_km)


def nsidc_stereographic(hemisphere: str, spacing_km: float) -> Grid:
    """NSIDC's polar stereographic grid, on the Hughes ellipsoid."""
    centre, left, right, bottom, top = {
        "nh": ("+lat_0=90 +lat_ts=70 +lon_0=-45", -3850, 3750, -5350, 5850),
        "sh": ("+lat_0=-90 +lat_ts=-70 +lon_0=0", -3950, 3950, -3950, 4350),
    }[hemisphere]
    shape = round((top - bottom) / spacing_km), round((right - left) / spacing_km)
    crs = f"+proj=stere {centre} +a=6378273 +b=6356889.449"
    return Grid(crs, left + spacing_km / 2, top - spacing_km / 2, spacing_km, spacing_km, shape)


def original_ease(hemisphere: str, nominal_km: float) -> Grid:
    """NSIDC's first EASE grid, on a sphere, with the extent of its ice motion at 25 km and its ice age at 12.5."""
    step, size = nominal_km * 25.067525 / 25, round(361 * 25 / nominal_km)
    crs = f"+proj=laea +lat_0={90 * pole_sign(hemisphere)} +lon_0=0 +a=6371228 +b=6371228"
    return Grid(crs, -step * (size - 1) / 2, step * (size - 1) / 2, step, step, (size, size))


def nsidc_grid_of_shape(shape: tuple[int, ...]) -> Grid | None:
    """No two of NSIDC's grids have the same."""
    grids = (nsidc_stereographic(hemisphere, spacing) for hemisphere in _EASE2 for spacing in (25, 12.5, 6.25))
    return next((grid for grid in grids if grid.shape == shape), None)


@lru_cache(maxsize=32)
def _projection(crs: str) -> tuple[pyproj.Proj, float]:
    # Proj applies no datum shift, which is how the agencies place data on their spheres and old ellipsoids.
    projection = pyproj.Proj(crs)
    return projection, projection.crs.axis_info[0].unit_conversion_factor / 1000


@lru_cache(maxsize=32)
def _coincide(first: Grid, second: Grid) -> bool:
    if first.shape != second.shape:
        return False
    rows, columns = np.meshgrid(*(np.linspace(0, size - 1, 5) for size in first.shape))
    places = first.unproject(first.left + columns * first.x_step, first.top - rows * first.y_step)
    return bool(np.allclose(second.indices(*second.project(*places)), (rows, columns), rtol=0, atol=1e-3))


@lru_cache(maxsize=8)
def _geolocation(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    longitude, latitude = grid.unproject(*grid.centres())
    longitude.flags.writeable = latitude.flags.writeable = False
    return longitude, latitude


@lru_cache(maxsize=32)
def _mapping_attributes(crs: str) -> dict[str, Any]:
    system = pyproj.CRS(crs)
    if system.is_projected and system.axis_info[0].unit_conversion_factor != 1:
        system = _in_unit(system, "metre", 1)
    attributes = system.to_cf()
    if "grid_mapping_name" not in attributes:
        # pyproj has no CF form for the spherical variants, such as the original EASE grid's, but has for the general.
        attributes = pyproj.CRS.from_wkt(attributes["crs_wkt"].replace(" (Spherical)", "")).to_cf() | attributes
        attributes.setdefault("grid_mapping_name", "unknown")
    if attributes["grid_mapping_name"] == "polar_stereographic" and "standard_parallel" in attributes:
        attributes.setdefault("latitude_of_projection_origin", float(np.copysign(90, attributes["standard_parallel"])))
    if system.is_projected:
        attributes["spatial_ref"] = _in_unit(system, "kilometre", 1000).to_wkt()
    return attributes


def _in_unit(system: pyproj.CRS, unit: str, metres: int) -> pyproj.CRS:
    """The same projection with other axes. It loses its code and its name, by which GDAL would restore the old."""
    description = system.to_json_dict()
    # One with a datum shift or with heights wraps the projection.
    projected = description.get("source_crs") or description.get("components", [description])[0]
    for key in ("id", "ids"):
        projected.pop(key, None)
    projected["name"] += f" ({unit})"
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": unit, "conversion_factor": metres}
    return pyproj.CRS.from_json_dict(description)
