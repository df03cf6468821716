"""SIGRID-3 ice charts."""

from datetime import date

import fsspec
import numpy as np
import pyogrio.raw
import pytest
import shapely
from shapely import box

import drift_cloud
from drift_cloud.errors import RequestError
from drift_cloud.files.listing import files_matching
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.grids import BARENTS, GEOGRAPHIC, Grid, ease2, nsidc_stereographic
from drift_cloud.pictures.fields import main_variable
from drift_cloud.readers import charts
from drift_cloud.readers.charts.cell_areas import covered_shares
from drift_cloud.readers.inspection import inspect_file
from tests.gis_files import pack, write_chart, write_shapes

NAN = np.nan
NAME = "cis_arctic_20200131_pl_a"
OLD, THIN, WATER = "CT=92 SA=95 FA=06", "CT=50 SA=84 FA=04", "POLY_TYPE=W"
PATCH = {box(0, 75, 40, 80): OLD}
# One cell of 100 km, from 0 to 100 km on both axes.
CELL = Grid("EPSG:6931", 50.0, 50.0, 100.0, 100.0, (1, 1))


def read(path, **options):
    return with_file(InputFile(str(path)), lambda container: charts.read(container, charts.ChartOptions(**options)))


def in_cell(tmp_path, *bands):
    """The five values of a cell that has bands of some percent each."""
    edges = np.cumsum([0, *(1000 * percent for percent, _ in bands)])
    eggs = {box(edges[index], 0, edges[index + 1], 1e5): codes for index, (_, codes) in enumerate(bands)}
    chart = read(write_chart(tmp_path / f"{NAME}.shp", eggs | {box(-2e5, 0, -1e5, 1e5): OLD}, CELL.crs))
    return [values.item() for values in chart.on(CELL).values()]


@pytest.mark.parametrize(
    ("codes", "total_young_first_old_fast"),
    [
        ("POLY_TYPE=W", (0, 0, 0, 0, 0)),
        ("CT=98", (0, 0, 0, 0, 0)),
        ("CT=55", (0, 0, 0, 0, 0)),
        ("CT=2 SA=98 FA=10", (0, 0, 0, 0, 0)),
        ("CT=01 SA=99 FA=99", (0.05, NAN, NAN, NAN, 0)),
        ("CT=70 SA=81 FA=99 CN=95", (0.7, 0.7, 0, 0, 0)),
        ("CT=46 SA=94", (0.5, 0, 0, 0.5, 0)),
        ("CT=81 SA=86", (0.9, 0, 0.9, 0, 0)),
        ("CT=80 CA=50 SA=97 CB=20 SB=93 CC=10 SC=85", (0.8, 0.1, 0.2, 0.5, 0)),
        ("CT=91 CA=60 SA=96 CB=40 SB=91", (0.95, 0, 0.38, 0.57, 0)),
        ("CT=91 CA=10 SA=97 CB=10 SB=96 CC=20 SC=87 CD=85", (0.95, 0.57, 0.19, 0.19, 0)),
        ("CT=80 CA=10 SA=97 CB=10 SB=96 CC=20 SC=87 SD=85", (0.8, 0.4, 0.2, 0.2, 0)),
        ("CT=80 CA=10 SA=97 CB=20 SB=87", (0.8, NAN, NAN, NAN, 0)),
        ("CT=80 CA=30 SA=97 SB=87", (0.8, 0, 0.5, 0.3, 0)),
        ("CT=79 CA=35 SA=95 CB=35 SB=87", (0.8, 0, 0.4, 0.4, 0)),
        ("CT=92 CA=91 SA=95", (1, 0, 0, 1, 0)),
        ("CT=79 SA=95 SB=87", (0.8, 0, NAN, NAN, 0)),
        ("CT=79 SA=95 FA=3 SB=87 FB=2 FC=1", (0.8, NAN, NAN, NAN, 0)),
        ("CT=60 SA=97 SB=96", (0.6, 0, 0, 0.6, 0)),
        ("CT=60 SA=95 SB=99", (0.6, NAN, NAN, NAN, 0)),
        ("CT=60 CA=99 SA=95 CB=99 SB=99 FB=99 CC=00 SC=00 CD=99", (0.6, 0, 0, 0.6, 0)),
        ("CT=60 CA=30 SA=95 CB=30 SB=99", (0.6, NAN, NAN, NAN, 0)),
        ("CT=60 CA=10 SA=98 CB=50 SB=87", (0.6, 0, 0.5, 0, 0)),
        ("CT=60 SA=45", (0.6, NAN, NAN, NAN, 0)),
        ("CT=92 CA=92 SA=99 FA=08", (1, NAN, NAN, NAN, 1)),
        ("CT=92 CA=80 SA=95 FA=06 CB=20 SB=93 FB=8", (1, 0, 0.2, 0.8, 1)),
        ("CT=92 SA=93 CF=08-9", (1, 0, 1, 0, 1)),
        ("CT=70 CA=30 SA=93 FA=08 CB=40 SB=84 FB=03", (0.7, 0.4, 0.3, 0, 0.3)),
        ("CT=92 SA=98 FA=10", (NAN,) * 5),
        ("CT=99 SA=95", (NAN,) * 5),
        ("POLY_TYPE=N CT=00", (NAN,) * 5),
        ("POLY_TYPE=S CT=92", (NAN,) * 5),
        ("POLY_TYPE=L", (NAN,) * 5),
    ],
)
def test_codes_give_shares_and_what_they_omit_is_unknown(tmp_path, codes, total_young_first_old_fast):
    assert in_cell(tmp_path, (100, codes)) == pytest.approx(total_young_first_old_fast, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("bands", "expected"),
    [
        ([(30, OLD), (20, THIN), (50, WATER)], (0.4, 0.1, 0, 0.3, 0)),
        ([(30, OLD), (30, WATER), (40, "POLY_TYPE=L")], (0.5, 0, 0, 0.5, 0)),
        ([(45, OLD)], (NAN,) * 5),
        ([(45, OLD), (55, "CT=99")], (NAN,) * 5),
        ([(70, WATER), (30, "CT=92 SA=99")], (0.3, NAN, NAN, NAN, 0)),
        ([(50, WATER), (40, OLD), (10, "CT=92 SA=99 FA=08")], (0.5, 0, 0, 0.5, 0.1)),
    ],
)
def test_a_cell_is_the_mean_of_its_charted_sea_by_area(tmp_path, bands, expected):
    assert in_cell(tmp_path, *bands) == pytest.approx(expected, abs=1e-5, nan_ok=True)


def test_numbers_and_small_letters_serve_and_a_chart_without_forms_knows_no_fast_ice(tmp_path):
    shapes = [box(0, 0, 5e4, 1e5), box(5e4, 0, 1e5, 1e5)]
    columns = {"ct": [80, 2], "ca": [30.0, NAN], "sa": [95, 98], "cb": [50.0, NAN], "sb": [87, -9]}
    found = read(write_shapes(tmp_path / f"{NAME}.shp", shapes, CELL.crs, **columns)).on(CELL)
    assert [each.item() for each in found.values()] == pytest.approx([0.4, 0, 0.25, 0.15, NAN], abs=1e-5, nan_ok=True)


def test_shares_of_cells_equal_plain_intersections_also_with_corners_on_the_cells_sides():
    random, grid = np.random.default_rng(1), Grid("EPSG:6931", 1.0, 7.0, 2.0, 2.0, (4, 5))
    tangles = shapely.polygons(random.integers(-2, 12, (150, 12, 2)))
    polygons = shapely.make_valid(tangles, method="structure", keep_collapsed=False)
    x, y = (each.reshape(-1, 1) for each in grid.centres())
    cells, shares = covered_shares(polygons, "nh", grid)
    expected = shapely.area(shapely.intersection(box(x - 1, y - 1, x + 1, y + 1), polygons)) / 4
    assert cells.tolist() == list(range(20))
    np.testing.assert_allclose(shares.toarray(), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("sign", "grid"),
    [
        (1, ease2("nh", 75)),
        (-1, ease2("sh", 75)),
        (-1, nsidc_stereographic("sh", 100)),
        (1, Grid(BARENTS.crs, -1500.0, 3500.0, 75.0, 75.0, (60, 60))),
        (1, Grid(GEOGRAPHIC, -178.0, 89.5, 4.0, 1.0, (30, 90))),
        (-1, Grid(GEOGRAPHIC, 2.0, -60.5, 4.0, 1.0, (30, 90))),
    ],
)
def test_polygons_round_the_pole_across_180_or_tangled_land_on_any_grid(tmp_path, sign, grid):
    rings = {
        OLD: [(0, 84), (120, 84), (-120, 84)],
        THIN: [(160, 72), (-160, 72), (-160, 80), (160, 80)],
        "CT=20 SA=87": [(-30, 70), (30, 80), (30, 70), (-30, 80)],
    }
    eggs = {shapely.Polygon(np.multiply(ring, (1, sign))): codes for codes, ring in rings.items()}
    chart = read(write_chart(tmp_path / f"{NAME}.shp", eggs))
    found, (lon, lat) = chart.on(grid)["concentration"], grid.longitudes_latitudes()
    east, lat = np.abs((lon + 180) % 360 - 180), sign * lat
    assert chart.hemisphere == ("nh" if sign > 0 else "sh")
    for value, inside in (
        (1, lat > 84.4),
        (0.5, (east > 163) & (abs(lat - 76) < 3.5)),
        (0.2, (abs(east - 20) < 7) & (abs(lat - 75) < 1)),
        (NAN, (lat < 69) | ((abs(east - 95) < 60) & (lat < 83.5))),
    ):
        assert inside.sum() > 10
        np.testing.assert_allclose(found[inside], value, rtol=1e-6)
    assert np.isnan(chart.on(ease2("sh" if sign > 0 else "nh", 75))["concentration"]).all()


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("aari_arc_20140211_pl_a.shp", "2014-02-11"),
        ("cis_SGRDRWA_20201102T1800Z_pl_a.shp", "2020-11-02"),
        ("06092021_CEXPRWA.shp", "2021-09-06"),
        ("20122020_CEXPREA.shp", "2020-12-20"),
        ("201304100920_CapeFarewell_RIC.shp", "2013-04-10"),
        ("ARCTIC201105.shp", "2020-11-05"),
        ("antarc991230.shp", "1999-12-30"),
        ("nic_arctic_20060803_pl_a.shp", "2006-08-03"),
        ("chart_2020-01-31.shp", "2020-01-31"),
        ("chart_31012020.shp", "2020-01-31"),
    ],
)
def test_the_day_is_in_the_name_of_the_file_or_of_its_member(tmp_path, name, day):
    path = write_chart(tmp_path / "in" / name, PATCH)
    assert str(read(path).day) == str(read(pack(tmp_path / "download.zip", path.parent)).day) == day


@pytest.mark.parametrize(
    ("name", "cause"), [("chart", "has no date"), ("chart_06092021", "could be the chart of 2021-06-09 or 2021-09-06")]
)
def test_a_day_that_the_name_leaves_open_needs_metadata_or_the_option(tmp_path, name, cause):
    path = write_chart(tmp_path / f"{name}.shp", PATCH)
    path.with_suffix(".xml").write_text("<timeperd><caldate>REQUIRED</caldate></timeperd><caldate>20210906</caldate>")
    with pytest.raises(RequestError, match=f"{name}.shp: {cause}.* set the option date"):
        read(path)
    assert read(path, date="2021-06-09").day == read(path, date=20210609).day == date(2021, 6, 9)
    path.with_suffix(".xml").write_text("<timeperd><timeinfo>\n<sngdate><caldate>20210906</caldate></timeperd>")
    assert read(path).day == date(2021, 9, 6)


def test_an_archive_and_its_member_must_not_name_different_days(tmp_path):
    path = pack(tmp_path / "arctic200207.zip", write_chart(tmp_path / f"in/{NAME}.shp", PATCH).parent)
    with pytest.raises(RequestError, match="could be the chart of 2020-01-31 or 2020-02-07"):
        read(path)


def test_layers_of_one_day_are_joined_and_the_option_chooses_among_days(tmp_path):
    path = tmp_path / "charts.gpkg"
    write_chart(path, {box(0, 0, 4e4, 1e5): OLD}, CELL.crs, "west_20200131")
    write_chart(path, {box(4e4, 0, 8e4, 1e5): WATER}, CELL.crs, "east_20200131")
    write_chart(path, {box(0, 0, 1e5, 1e5): "CT=20"}, CELL.crs, "west_20200207")
    write_shapes(path, [shapely.Point(0, 80)], layer="icebergs", CT=["92"])
    with pytest.raises(RequestError, match="set the option date to 2020-01-31 or 2020-02-07"):
        read(path)
    assert read(path, date="2020-01-31").on(CELL)["concentration"] == pytest.approx(0.5, abs=1e-5)
    assert read(path, date="2020-02-07").on(CELL)["concentration"] == pytest.approx(0.2)


@pytest.mark.parametrize("form", ["a.zip", "a.tar", "a.tar.gz", "a.gpkg", "capitals", "remote", "glob", "list"])
def test_every_form_reads_alike(tmp_path, form):
    eggs = {box(-60, -70, -30, -65): THIN}
    folder = write_chart(tmp_path / f"in/{NAME}.shp", eggs).parent
    expected = drift_cloud.read(folder / f"{NAME}.shp", grid="ease2-75km")
    path = {"glob": f"{folder}/*", "list": sorted(folder.iterdir())}.get(form)
    if form == "a.gpkg":
        path = write_chart(tmp_path / form, eggs, layer=NAME)
    elif form == "capitals":
        path = [file.rename(file.with_name(file.name.upper())) for file in list(folder.iterdir())]
    elif form == "remote":
        fsspec.filesystem("memory").pipe({f"/{tmp_path.name}/{f.name}": f.read_bytes() for f in folder.iterdir()})
        path = f"memory://{tmp_path.name}/cis*"
    found = drift_cloud.read(path or pack(tmp_path / form, folder), grid="ease2-75km")
    assert found.equals(expected)
    assert found.young_fraction.shape == (1, 144, 144) and found.young_fraction.max() == 0.5
    assert found.time.values == np.datetime64("2020-01-31T12") and found.crs.latitude_of_projection_origin == -90


def test_a_listing_holds_a_shapefile_once(tmp_path):
    path = write_chart(tmp_path / f"{NAME}.shp", PATCH)
    (tmp_path / f"{NAME}.shp.xml").write_text("<metadata/>")
    for paths in ([tmp_path], [f"{tmp_path}/{NAME}.*"], list(tmp_path.iterdir())):
        assert [file.name for file in files_matching(paths)] == [path.name]
    with pytest.raises(RequestError, match="is only one part of a shapefile"):
        inspect_file(str(path.with_suffix(".dbf")), [])


def test_a_chart_without_its_projection_needs_the_option(tmp_path):
    path = write_chart(tmp_path / f"{NAME}.shp", {box(0, 0, 1e5, 1e5): THIN}, crs=None)
    with pytest.raises(RequestError, match=r"pl_a.shp: does not state its coordinate system.* option crs"):
        drift_cloud.read(path)
    with pytest.raises(RequestError, match="no place on Earth"):
        drift_cloud.read(path, crs="EPSG:4326")
    with pytest.raises(RequestError, match="'polar' is not understood"):
        drift_cloud.read(path, crs="polar")
    found = drift_cloud.read(path, crs=CELL.crs)
    assert found.concentration.count() == 64 and main_variable(found) == "concentration"


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"name": ["Barents"]}, {}, "is no ice chart"),
        ({"CT": [7]}, {}, "no SIGRID-3 codes, such as 07"),
        ({"CT": [None], "POLY_TYPE": ["L"]}, {}, "charts no ice or water"),
        ({"CT": [70]}, {"grid": "ease2-20km"}, "Did you mean 'ease2-25km'"),
        ({"CT": [70]}, {"grid": "barents-2.5km"}, "is for the hemisphere sh"),
        ({"CT": [70]}, {"hemisphere": "nh"}, "holds nothing for the hemisphere nh"),
        ({"CT": [70]}, {"date": "soon"}, "option date"),
    ],
)
def test_what_cannot_be_read_as_asked_is_refused(tmp_path, columns, options, message):
    with pytest.raises(RequestError, match=f"pl_a.shp: .*{message}"):
        drift_cloud.read(write_shapes(tmp_path / f"{NAME}.shp", [box(0, -70, 9, -60)], **columns), **options)


def test_a_rare_code_that_is_not_known_is_told_of_and_left_out(tmp_path, caplog):
    assert np.isnan(in_cell(tmp_path, (60, "CT=X"), *[(4, OLD)] * 10)).all()
    assert "such as X, in 1 of 12 polygons" in caplog.text


@pytest.mark.parametrize(
    ("name", "day", "lon", "lat", "expected"),
    [
        ("06092021_CEXPRWA.shp", "2021-09-06", -125, 77.5, {"concentration": 0.95}),
        ("201304100920_CapeFarewell_RIC.shp", "2013-04-10", -44, 58, {"concentration": 0}),
        ("201304100920_CapeFarewell_RIC.shp", "2013-04-10", -41.6, 62.2, {"multiyear_fraction": NAN}),
        ("aari_arc_20140211_pl_a.shp", "2014-02-11", 0, 90, {"multiyear_fraction": 1}),
        ("aari_arc_20140211_pl_a.shp", "2014-02-11", 180, 74, {"first_year_fraction": 1}),
        ("aari_arc_20140211_pl_a.shp", "2014-02-11", 137, 72.3, {"fast_ice_fraction": 1, "multiyear_fraction": NAN}),
        ("cis_SGRDREA_20201102T.gpkg", "2020-11-02", -58, 68, {"concentration": 0}),
    ],
)
def test_real_charts(shared, name, day, lon, lat, expected):
    chart, grid = read(shared / "observed/charts" / name), ease2("nh", 25)
    x, y = grid.project(lon, lat)
    found = {name: each.item() for name, each in chart.on(Grid(grid.crs, x, y, 10, 10, (1, 1))).items()}
    assert (str(chart.day), chart.hemisphere) == (day, "nh") and np.isfinite(found["concentration"])
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-5, nan_ok=True)


def test_a_real_charts_shares_agree_with_the_tenths_that_its_makers_list_beside_the_codes(shared):
    path = shared / "observed/charts/06092021_CEXPRWA.shp"
    header, _, _, columns = pyogrio.raw.read(path)
    table, values = dict(zip(header["fields"], columns, strict=True)), read(path).values
    has_ice = values["concentration"] >= 0.1
    assert has_ice.sum() > 100
    for name, theirs in {"multiyear": ["N_COI"], "first_year": ["N_CFY"], "young": ["N_CYI", "N_CN"]}.items():
        tenths = sum(np.array([float(cell or 0) for cell in table[column]]) for column in theirs)
        # They count 9+ as 9.7 or 10 tenths, and a trace as 0.3.
        expected = tenths[table["POLY_TYPE"] != "L"][has_ice] / 10
        np.testing.assert_allclose(values[f"{name}_fraction"][has_ice], expected, atol=0.051)
