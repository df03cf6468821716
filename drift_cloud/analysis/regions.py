"""Areas to sum or score over: by name, from a GIS file, or from corners or vertices in degrees.

`within`, `budget` and `validate --region` take a region in any of these forms:

- a name, such as `barents-sea`;
- west, south, east and north in degrees, such as `170,65,-160,75`, which runs eastward and may cross 180°;
- the path or URL of GeoJSON, a shapefile, a GeoPackage, or a zip or tar of the last two, in any coordinate system that
  it states. The region is all its polygons, less their holes;
- WKT in longitude and latitude, such as `POLYGON ((0 78, 12 78, 12 81, 0 78))`;
- in Python, a shapely polygon or a list of (longitude, latitude) vertices.

The sides of a polygon are straight in its own coordinates, so one between equal latitudes follows the parallel. A side
takes the short way round, so give one of over 180° a vertex in its middle; only a band from -180° to 180° goes right
round. A ring round a pole holds that pole. One region cannot reach both polar seas.

Some named regions are wider than their names: `baffin-bay` holds Nares Strait and the Labrador Sea, `hudson-bay` Foxe
Basin and Hudson Strait, `barents-sea` the White Sea, and `bohai-sea` the Yellow Sea. `greenland-sea` reaches Cape
Farewell. The Beaufort, Chukchi and East Siberian Seas end at 76.09°N. From the Weddell Sea eastward, NASA's sectors
begin at 60°W, 20°E, 90°E, 160°E and 130°W, and the `-rh` sectors at 67°W, 14°W, 71°E, 163°E and 110°W.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from drift_cloud.analysis.region_boundaries import BOUNDARIES
from drift_cloud.errors import FileError, RequestError
from drift_cloud.files.container import Container
from drift_cloud.files.locations import absolute
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.files.shapes import polygon_layers
from drift_cloud.grids import GEOGRAPHIC, Hemisphere, pole_sign
from drift_cloud.lazy import shapely
from drift_cloud.readers.polar_plane import on_plane, plane

if TYPE_CHECKING:
    from shapely import Geometry

# West, south, east and north, in degrees.
Corners = tuple[float, float, float, float]

_WKT = re.compile(r"(?i)\s*(multi)?polygon\s*(z?m?\s*\(|empty)")
# Cell centres lie exactly on some meridians. Moved a few metres east and poleward, each is in just one of two regions.
_NUDGE_DEGREES = 1e-4


@dataclass(frozen=True)
class Region:
    """`outline` is a shapely geometry on the plane of the hemisphere's EASE2 grids, in km."""

    name: str
    hemisphere: Hemisphere
    outline: Geometry

    def contains(self, lon: Any, lat: Any) -> np.ndarray:
        """Whether each position is inside. One that is NaN is not."""
        lon, lat = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
        inside = np.array(np.isfinite(lon) & (np.abs(lat) <= 90))
        poleward = np.clip(lat[inside] + pole_sign(self.hemisphere) * _NUDGE_DEGREES, -90, 90)
        x, y = plane(self.hemisphere).project((lon[inside] + _NUDGE_DEGREES) % 360, poleward)
        shapely.prepare(self.outline)
        inside[inside] = shapely.intersects_xy(self.outline, x, y)
        return inside


def region_of(spec: Any) -> Region:
    """From a name, a GIS file, "west,south,east,north", WKT, a shapely geometry, or (lon, lat) vertices."""
    if isinstance(spec, Region):
        return spec
    if isinstance(spec, os.PathLike):
        return _from_file(os.fspath(spec))
    if isinstance(spec, str):
        return _from_text(spec)
    if isinstance(spec, shapely.Geometry):
        return _from_degrees("polygon", spec)
    try:
        numbers = np.array(spec, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape == (4,):
        return _from_corners(corners_in(spec))
    if numbers.ndim != 2 or numbers.shape[1] != 2 or len(numbers) < 3 or not np.isfinite(numbers).all():
        kinds = "a name, a GIS file, west, south, east and north, a polygon, or three or more points as (lon, lat)"
        raise RequestError(f"a region is {kinds}, not {spec!r:.80}")
    return _from_degrees("polygon", shapely.Polygon(numbers))


def plain_name(name: str) -> str:
    return name.strip().lower().replace(" ", "-").replace("_", "-")


def corners_in(region: str | Sequence[float]) -> Corners:
    """From four numbers, or the text "west,south,east,north"."""
    try:
        west, south, east, north = map(float, region.split(",") if isinstance(region, str) else region)
    except (TypeError, ValueError):
        raise RequestError(f"a region is a name, or west, south, east and north in degrees, not {region!r}") from None
    if not (-90 <= south < north <= 90 and abs(west) <= 360 and abs(east) <= 360 and west != east):
        raise RequestError(
            "a region's corners are west, south, east and north in degrees, with south below north and west apart "
            f"from east, not {region!r}"
        )
    return west, south, east, north


def _from_text(text: str) -> Region:
    if (name := plain_name(text)) in BOUNDARIES:
        return _from_degrees(name, shapely.Polygon(BOUNDARIES[name]))
    if _WKT.match(text):
        try:
            return _from_degrees("polygon", shapely.from_wkt(text))
        except shapely.errors.GEOSException as error:
            raise RequestError(f"the region {text!r:.80} is not valid WKT ({str(error).strip()})") from None
    if os.path.isfile(absolute(text)) or re.search(r"[/\\]|\.[A-Za-z]\w+$", text):
        return _from_file(text)
    if "," in text:
        return _from_corners(corners_in(text))
    raise RequestError(
        f"there is no region '{text}'. Give a GIS file, west,south,east,north in degrees, or one of: "
        + ", ".join(BOUNDARIES)
    )


def _from_corners(corners: Corners) -> Region:
    """It runs eastward from its west, in steps that are too short to be taken the other way round."""
    west, south, east, north = corners
    longitudes = west + np.linspace(0, (east - west) % 360 or 360, 5)
    vertices = [(lon, south) for lon in longitudes] + [(lon, north) for lon in longitudes[::-1]]
    return _from_degrees(",".join(f"{corner:g}" for corner in corners), shapely.Polygon(vertices))


def _from_degrees(name: str, geometry: Geometry) -> Region:
    if shapely.get_dimensions(geometry) != 2 or geometry.is_empty:
        raise RequestError(f"a region needs an area, and {geometry.wkt:.60} has none")
    return _joined(name, f"the region {name}", [(np.array([geometry]), GEOGRAPHIC)])


def _from_file(path: str) -> Region:
    def read(container: Container) -> Region:
        if not (layers := polygon_layers(container)):
            raise FileError(container.file, "holds no polygon")
        if not all(layer.crs for layer in layers):
            raise FileError(container.file, "does not state its coordinate system, as a shapefile does in its .prj")
        return _joined(container.name, container.file, [(layer.polygons, str(layer.crs)) for layer in layers])

    return with_file(InputFile(absolute(path)), read)


def _joined(name: str, label: str, layers: Sequence[tuple[np.ndarray, str]]) -> Region:
    """The union of polygons, each array of which has its coordinate system. `label` is for messages."""
    hemispheres, polygons = zip(*(on_plane(label, *layer) for layer in layers), strict=True)
    if len(set(hemispheres)) > 1:
        raise FileError(label, "reaches both the Arctic and the Antarctic; give each on its own")
    outline = shapely.union_all(np.concatenate(polygons))
    if not outline.area:
        raise FileError(label, "encloses no area")
    return Region(name, hemispheres[0], outline)
