"""Shapefiles, GeoPackages, GeoJSON and their archives, as GDAL writes them."""

import tarfile
import warnings
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import shapely


def write_shapes(path, shapes, crs="EPSG:4326", layer=None, **columns):
    """The format follows the ending. A GeoPackage that exists gains a layer."""
    path.parent.mkdir(parents=True, exist_ok=True)
    values = [np.array(column, object if isinstance(column[0], str | None) else None) for column in columns.values()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.raw.write(
            str(path), shapely.to_wkb(shapes), values, list(columns), layer=layer, crs=crs, geometry_type="Unknown"
        )
    return path


def projected(shape, crs):
    """A shape in degrees, on a projection."""
    move = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    return shapely.transform(shapely.segmentize(shape, 0.1), move, interleaved=False)


def pack(path, folder):
    """A zip or tar of a folder's files, which lie in a folder there too."""
    files = {file: f"{folder.name}/{file.name}" for file in sorted(folder.iterdir())}
    is_zip = path.suffix.lower() == ".zip"
    with (
        zipfile.ZipFile(path, "w") if is_zip else tarfile.open(path, "w:gz" if path.suffix == ".gz" else "w") as archive
    ):
        for file, name in files.items():
            (archive.write if is_zip else archive.add)(file, name)
    return path


def write_chart(path, eggs, crs="EPSG:4326", layer=None):
    """From each polygon and its codes, such as "CT=91 CA=60 SA=95". It is ice unless they say otherwise."""
    rows = [{"POLY_TYPE": "I"} | dict(code.split("=") for code in codes.split()) for codes in eggs.values()]
    names = dict.fromkeys(["CT", "CA", "SA", "FA", "CB", "SB", "FB", "CC", "SC", "FC", "CN", "CD", "CF"])
    names |= {name: None for row in rows for name in row}
    # As the Canadian Ice Service has them.
    columns = {name: [row.get(name, None if row["POLY_TYPE"] in "LS" else "-9") for row in rows] for name in names}
    return write_shapes(path, list(eggs), crs, layer, **columns)
