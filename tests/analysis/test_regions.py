"""Regions by name, from files and from degrees."""

import json
import pickle
from dataclasses import replace
from functools import cache

import fsspec
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.path import Path

from drift_cloud.analysis.region_boundaries import BOUNDARIES
from drift_cloud.analysis.regions import region_of
from drift_cloud.errors import RequestError
from drift_cloud.grids import ease2
from drift_cloud.land import land_mask
from tests.gis_files import pack, projected, write_shapes
from tests.helpers import REPOSITORY

NAMES = list(BOUNDARIES)
# In the order of NSIDC's numbers.
SCHEMES = {"NH": ("nh", NAMES[:18]), "SH-NASA": ("sh", NAMES[18:23]), "SH-RH": ("sh", NAMES[23:])}
LON, LAT = np.meshgrid(np.arange(-179.5, 180, 3), np.arange(-89.5, 90, 2))


@cache
def sea_cells(hemisphere):
    """Those of EASE2 at 25 km, which is widened to hold the Yellow Sea."""
    grid = replace(ease2(hemisphere, 25), left=-6512.5, top=6512.5, shape=(522, 522))
    return tuple(each[~land_mask(grid)] for each in grid.longitudes_latitudes())


@cache
def cells_of(name):
    region = region_of(name)
    return region.contains(*sea_cells(region.hemisphere))


def agreement(shared, scheme):
    """For each region: one less the cells missed or added, as a share of NSIDC's."""
    hemisphere, names = SCHEMES[scheme]
    table = pd.read_csv(shared / f"observed/regions/NSIDC-0780_SeaIceRegions_{scheme}_v1.0.txt", sep=r"\s+")
    points, shares = np.column_stack(sea_cells(hemisphere)), {}
    for number, name in enumerate(names, 1):
        parts = table[table.Sea_ID == number].groupby("Name")
        theirs = np.any([Path(part[["Longitude", "Latitude"]]).contains_points(points) for _, part in parts], axis=0)
        shares[name] = 1 - (theirs != cells_of(name)).sum() / theirs.sum()
    return shares


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_region_agrees_with_nsidcs(shared, scheme):
    assert {name: share for name, share in agreement(shared, scheme).items() if share < 0.97} == {}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_regions_of_a_scheme_neither_overlap_nor_leave_gaps_in_the_polar_sea(scheme):
    hemisphere, names = SCHEMES[scheme]
    count, latitude = np.sum([cells_of(name) for name in names], axis=0), sea_cells(hemisphere)[1]
    assert count.max() == 1
    assert count[(latitude > 72) | (latitude < -45)].min() == 1


@pytest.mark.parametrize(
    ("name", "lon", "lat"),
    [
        ("central-arctic", 0, 90),
        ("Chukchi Sea", 180, 72),
        ("bering_sea", -180, 60),
        ("beaufort-sea", 220, 73),
        ("barents-sea", 38, 65.5),
        ("baffin-bay", -55, 58),
        ("ross-sea", 165, -76),
        ("weddell-sea", -61, -72),
        ("bellingshausen-amundsen", -120, -70),
        ("ross-sea-rh", -120, -70),
    ],
)
def test_a_known_place_lies_in_its_sea(name, lon, lat):
    region = pickle.loads(pickle.dumps(region_of(name)))
    assert region.name in NAMES
    assert region.contains(lon, lat)
    assert not region.contains(lon, -lat)


def test_the_manual_lists_every_name():
    page = (REPOSITORY / "docs/reference/regions.md").read_text()
    assert [name for name in NAMES if f"`{name}`" not in page] == []


def test_positions_keep_their_shape_and_those_that_are_unknown_are_outside():
    inside = region_of("central-arctic").contains([[0, np.nan, 0], [np.inf, 359, 0]], [[88, 88, np.nan], [88, 88, 95]])
    assert inside.tolist() == [[True, False, False], [False, True, False]]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("vertices", "west", "width", "low", "high"),
    [
        ([(10, 60), (50, 60), (50, 70), (10, 70)], 10, 40, 60, 70),
        ([(170, 60), (-160, 60), (-160, 70), (170, 70)], 170, 30, 60, 70),
        ([(170, 60), (200, 60), (200, 70), (170, 70)], 170, 30, 60, 70),
        ([(350, 60), (20, 60), (20, 70), (350, 70)], -10, 30, 60, 70),
        ([(170, 60), (180, 60), (-180, 60), (-160, 60), (-160, 70), (170, 70)], 170, 30, 60, 70),
        ([(0, 80), (120, 80), (-120, 80)], 0, 360, 80, 90),
        ([(-180, 80), (-60, 80), (60, 80), (180, 80)], 0, 360, 80, 90),
        ([(-180, 80), (180, 80), (180, 90), (-180, 90)], 0, 360, 80, 90),
        ([(-180, 60), (180, 60), (180, 70), (-180, 70)], 0, 360, 60, 70),
        ([(-180, 60), (180, 60), (180, 60), (180, 70), (-180, 70)], 0, 360, 60, 70),
        ([(-100, 70), (0, 70), (100, 70), (100, 90), (-100, 90)], -100, 200, 70, 90),
    ],
)
def test_every_way_of_giving_a_sector_holds_the_same_places(vertices, west, width, low, high, sign):
    vertices = [(lon, sign * lat) for lon, lat in vertices]
    south, north = sorted([sign * low, sign * high])
    expected = ((LON - west) % 360 < width) & (south < LAT) & (north > LAT)
    corners = west, south, (west + width) % 360 or 360, north
    polygon = shapely.Polygon(vertices)
    for spec in (vertices, polygon, polygon.wkt, corners, ",".join(map(str, corners))):
        assert np.array_equal(region_of(spec).contains(LON, LAT), expected), spec


@pytest.mark.parametrize("east", [175, -170])
def test_rings_of_no_length_and_other_shapes_in_a_collection_do_no_harm(east):
    plain = shapely.box(170, 70, east, 80)
    parts = shapely.MultiPolygon([(plain.exterior.coords, [[(172, 75)] * 4]), ([(5, 60)] * 4, [])])
    untidy = shapely.GeometryCollection([parts, shapely.Point(170, 60)])
    assert region_of(untidy).outline.area == pytest.approx(region_of(plain).outline.area)


def test_a_cap_has_its_true_area_and_no_seam():
    cap = region_of("-180,80,180,90")
    assert cap.outline.area == pytest.approx(3.9086e6, rel=1e-3)
    assert cap.outline.length == pytest.approx(2 * np.sqrt(np.pi * cap.outline.area), rel=1e-4)
    assert cap.contains([180, -180, 0], [85, 85, 90]).all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("form", ["a.geojson", "a.shp", "a.gpkg", "polar.shp", "polar.gpkg", "a.zip", "remote"])
def test_a_file_gives_all_its_polygons_less_their_holes(tmp_path, form, sign):
    def box(west, low, east, high):
        return shapely.box(west, sign * low, east, sign * high)

    shapes, crs = [box(160, 60, 200, 80) - box(170, 66, 190, 70), box(0, 70, 30, 80)], "EPSG:4326"
    if form.startswith("polar"):
        crs = "EPSG:3413" if sign > 0 else "EPSG:3031"
        shapes = [projected(shape, crs) for shape in shapes]
    else:
        shapes = shapely.transform(shapes, lambda points: (points + 180) % 360 - 180)
    path = write_shapes(tmp_path / "in" / ("a.shp" if form in ("a.zip", "remote") else form), shapes, crs, n=[1, 2])
    if form == "a.zip":
        path = pack(tmp_path / form, path.parent)
    if form == "remote":
        for file in path.parent.iterdir():
            fsspec.filesystem("memory").pipe(f"/{tmp_path.name}/{file.name}", file.read_bytes())
        path = f"memory://{tmp_path.name}/a.shp"
    lon, lat = LON % 360, sign * LAT
    expected = (abs(lon - 180) < 20) & (abs(lat - 70) < 10) & ~((abs(lon - 180) < 10) & (abs(lat - 68) < 2))
    expected |= (lon < 30) & (abs(lat - 75) < 5)
    assert np.array_equal(region_of(path).contains(LON, LAT), expected)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("barents", "no region 'barents'.* central-arctic, beaufort-sea, .*bellingshausen-amundsen-rh$"),
        ("0,80,10", "west, south, east and north"),
        ("0,80,10,70", "south below north"),
        ("0,-80,10,80", "both the Arctic and the Antarctic"),
        ("POLYGON ((0 80, 10", "not valid WKT"),
        ([(0, 80), (10, 80)], "three or more points"),
        ([(0, 80), (0, 81), (0, 82)], "encloses no area"),
        ([(80, 100), (80, 120), (70, 110)], "no place on Earth"),
        (shapely.Point(0, 80), "needs an area"),
        (None, "a region is a name"),
        ("absent.geojson", "absent.geojson: there is no such file"),
    ],
)
def test_what_is_no_region_is_refused(spec, message):
    with pytest.raises(RequestError, match=message):
        region_of(spec)


@pytest.mark.parametrize(
    ("ending", "kept", "message"),
    [
        (".prj", 0, "does not state its coordinate system"),
        (".dbf", 0, "lacks a.dbf"),
        (".shp", -20, "is cut off"),
        (".dbf", -20, "is cut off"),
        (".shx", -8, "is cut off"),
    ],
)
def test_a_shapefile_that_is_not_whole_is_refused(tmp_path, ending, kept, message):
    path = write_shapes(tmp_path / "a.shp", [shapely.box(0, 70, 9, 80), shapely.box(20, 70, 29, 80)], n=["a", "b"])
    part = path.with_suffix(ending)
    part.write_bytes(part.read_bytes()[:kept]) if kept else part.unlink()
    with pytest.raises(RequestError, match=f"a.shp: {message}"):
        region_of(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"type": "LineString", "coordinates": [[0, 80], [9, 80]]}), "holds no polygon"),
        ('{"type": "Polygon", "coordinates": [[[0, 8', "is cut off or damaged"),
        ("lon,lat\n0,80\n", "is not GeoJSON, a shapefile or a GeoPackage"),
    ],
)
def test_a_file_without_polygons_is_refused(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(RequestError, match=f"a.json: {message}"):
        region_of(str(tmp_path / "a.json"))
