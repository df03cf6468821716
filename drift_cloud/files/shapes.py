"""GIS files of polygons: shapefiles, GeoPackages and GeoJSON."""

from __future__ import annotations

import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from drift_cloud.errors import FileError, UnreadableFileError
from drift_cloud.files.container import Container
from drift_cloud.files.locations import Location
from drift_cloud.files.web import is_http
from drift_cloud.lazy import pyogrio, shapely

SHAPEFILE, GEOPACKAGE = b"\x00\x00\x27\x0a" + bytes(20), b"SQLite format 3\x00"
_NEEDED, _METADATA = (".shx", ".dbf"), (".xml", ".shp.xml")


@dataclass(frozen=True)
class Layer:
    """Features that have an area. Columns are named in capitals, and `metadata` is the XML beside a shapefile."""

    name: str
    crs: str | None
    polygons: np.ndarray
    columns: dict[str, np.ndarray]
    metadata: bytes


def holds_shapes(members: Mapping[str, bytes]) -> bool:
    return any(content.startswith((SHAPEFILE, GEOPACKAGE)) for content in members.values())


def with_sidecars(file: Location, content: bytes) -> dict[str, bytes]:
    """A shapefile and those of the files beside it that are there, by name."""
    path, mark, query = file.url.partition("?") if is_http(file.url) else (file.url, "", "")
    stem = re.sub(r"(?i)\.shp$", "", path)
    name = stem.rpartition("/")[2]
    members = {f"{name}.shp": content}
    for ending in (*_NEEDED, ".prj", *_METADATA):
        beside = (replace(file, url=f"{stem}{spelt}{mark}{query}") for spelt in (ending, ending.upper()))
        if found := next(filter(None, (each.read_bytes() for each in beside)), None):
            members[name + ending] = found
    return members


def polygon_layers(container: Container) -> list[Layer]:
    """Layers and features that hold only points or lines are left out."""
    # GDAL reads copies under plain names, so that it neither fetches anything nor finds its own syntax in a path.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        # It tells of each ring that it turns round or closes.
        warnings.simplefilter("ignore", RuntimeWarning)
        try:
            layers = [
                _layer(path, layer, name or layer, metadata)
                for path, name, metadata in _copies(container, Path(folder))
                for layer, geometry_type in pyogrio.list_layers(path)
                if geometry_type
            ]
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, shapely.errors.GEOSException):
            raise UnreadableFileError(container.file, "is cut off or damaged, or is no GIS file") from None
    return [layer for layer in layers if len(layer.polygons)]


def _copies(container: Container, folder: Path) -> Iterator[tuple[str, str | None, bytes]]:
    """The path of each GIS file, its name unless its layers have their own, and its metadata."""
    if not container.members:
        if not container.content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            raise FileError(container.file, "is not GeoJSON, a shapefile or a GeoPackage")
        (folder / "copy.geojson").write_bytes(container.content)
        yield f"GeoJSON:{folder}/copy.geojson", container.name, b""
    by_name = {name.lower(): content for name, content in container.members.items()}
    for number, (name, content) in enumerate(container.members.items()):
        if content.startswith(GEOPACKAGE):
            (folder / f"{number}.gpkg").write_bytes(content)
            yield f"{folder}/{number}.gpkg", None, b""
        elif content.startswith(SHAPEFILE) and name.lower().endswith(".shp"):
            stem = name[:-4]
            parts = {ending: by_name.get(stem.lower() + ending, b"") for ending in (*_NEEDED, ".prj", *_METADATA)}
            _require_whole(container.file, stem, content, parts)
            for ending, part in {".shp": content, **parts}.items():
                if part:
                    (folder / f"{number}{ending}").write_bytes(part)
            yield f"{folder}/{number}.shp", stem.rpartition("/")[2], parts[".xml"] or parts[".shp.xml"]


def _require_whole(file: str, stem: str, content: bytes, parts: Mapping[str, bytes]) -> None:
    """GDAL would give a cut shapefile's last features no shape, or drop them, without an error."""
    if lacking := [stem + ending for ending in _NEEDED if not parts[ending]]:
        raise UnreadableFileError(file, f"lacks {' and '.join(lacking)}, which must lie beside the .shp")
    table = parts[".dbf"]
    rows, start, width = (int.from_bytes(table[first:stop], "little") for first, stop in ((4, 8), (8, 10), (10, 12)))
    is_cut = len(content) < 2 * int.from_bytes(content[24:28], "big") or len(table) < start + rows * width
    if is_cut or len(parts[".shx"]) != 100 + 8 * rows:
        raise UnreadableFileError(file, f"is cut off, or the .shp, .shx and .dbf of {stem} do not belong together")


def _layer(path: str, layer: str, name: str, metadata: bytes) -> Layer:
    # Any bytes are valid Latin-1, and the codes that we read are ASCII.
    encoding = "ISO-8859-1" if path.endswith(".shp") else None
    header, _, shapes, columns = pyogrio.raw.read(path, layer=layer, encoding=encoding, force_2d=True)
    polygons = shapely.from_wkb(shapes, on_invalid="fix")
    has_area = shapely.get_dimensions(polygons) == 2
    has_area &= ~shapely.is_empty(polygons)
    named = {field.upper(): column[has_area] for field, column in zip(header["fields"], columns, strict=True)}
    # A GeoPackage has two stand-ins for a system that is not known.
    crs = None if re.match(r'\w+\["Undefined', header["crs"] or "") else header["crs"]
    return Layer(name, crs, polygons[has_area], named, metadata)
