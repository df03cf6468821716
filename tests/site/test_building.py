import json
import re
import shutil

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.grids import BARENTS, ease2
from drift_cloud.land import is_land, land_mask
from drift_cloud.site import building, description, painting
from drift_cloud.site.building import build_site
from tests.helpers import command, modification_times
from tests.readers.small_files import ice, saved


def data(site, name):
    return json.loads((site / f"data/{name}.js").read_text().splitlines()[1])


def days_of(site, store):
    return data(site, "nh-2019-11")[f"nh/{store}"]


def described(site, name):
    return next(store for store in data(site, "site")["stores"] if store["name"] == name)


def contents(site):
    return {path.relative_to(site): path.read_bytes() for path in site.rglob("*") if path.is_file()}


def images_written(site, before):
    changed = (path for path, time in modification_times(site / "maps").items() if before.get(path) != time)
    return {(path.parents[1].name, path.name[:10]) for path in changed}


def pixels(site, store, name):
    return np.asarray(Image.open(site / f"maps/nh/{store}/2019/2019-11-03-{name}.png").convert("RGB")) / 255


@pytest.mark.parametrize(("store", "variable"), [("age", "multiyear_fraction"), ("drift/merged", "speed")])
def test_each_cell_has_the_colour_that_the_key_gives_its_value(first_site, first_four_days, store, variable):
    day = first_four_days.store(store).sel(time="2019-11-03T12")
    values = (np.hypot(day.dX, day.dY) if variable == "speed" else day[variable]).values
    key, found = described(first_site, f"nh/{store}")["keys"][variable], pixels(first_site, store, variable)
    stops, known = np.array([to_rgb(colour) for colour in key["colours"]]), np.isfinite(values)
    expected = [np.interp(values[known], np.linspace(0, key["high"], len(stops)), channel) for channel in stops.T]
    assert known.sum() > 20
    np.testing.assert_allclose(found[known], np.transpose(expected), atol=0.03)
    np.testing.assert_allclose(np.unique(found[~known], axis=0), [to_rgb(key["missing"])])


def test_flags_have_their_keys_colours_and_only_those_present_are_listed(first_site, first_four_days):
    flags = first_four_days.store("age").status_flag.sel(time="2019-11-03T12").values
    key, found = described(first_site, "nh/age")["keys"]["status_flag"], pixels(first_site, "age", "status_flag")
    assert days_of(first_site, "age")["2019-11-03"]["keys"]["status_flag"] == np.unique(flags).tolist()
    for value in np.unique(flags):
        np.testing.assert_allclose(found[flags == value][0], to_rgb(key["flags"][str(value)]["colour"]))


def test_the_series_are_the_accessors(first_site, first_four_days):
    age, drift = (first_four_days.store(name).sel(time="2019-11-03T12") for name in ("age", "drift/merged"))
    area = days_of(first_site, "age")["2019-11-03"]["series"]["area"]
    np.testing.assert_allclose(area, age.seaice.area_by_age_class() / 1e6, atol=1e-4)
    series = days_of(first_site, "drift/merged")["2019-11-03"]["series"]
    assert series["speed"] == [pytest.approx(86.4 * float(drift.seaice.speed().mean()), abs=0.01)]
    assert series["origin"][0] == pytest.approx(
        100 * float((drift.status_flag == 30).sum() / drift.dX.count()), abs=0.1
    )
    assert sum(series["origin"]) == pytest.approx(100, abs=0.2)
    before_the_minimum = days_of(first_site, "age")["2019-11-01"]
    assert before_the_minimum["series"] == {}
    assert "first summer minimum" in before_the_minimum["empty"]["sea_ice_age"]


def test_an_arrow_starts_at_its_cell_and_points_the_way_of_the_ice():
    grid = ease2("sh", 150)
    velocity = np.full(grid.shape, complex(np.nan))
    velocity[10, 50] = 5 + 10j
    picture = painting.arrows_image(velocity, grid).decode()
    x, y, tip_x, tip_y = map(float, re.search(r'd="M(\S+) (\S+)L(\S+) (\S+)M', picture).groups())
    assert (x, -y, tip_x - x, y - tip_y) == (grid.x[50], grid.y[10], 60, 120)
    assert 'viewBox="-5400.0 -5400.0 10800.0 10800.0"' in picture


def points_of(picture):
    """Of the first path, in km."""
    path, left, top, step = re.search(r'd="(.*?)" transform="translate\((\S+) (\S+)\) scale\((\S+) ', picture).groups()
    lines = (
        np.cumsum(np.array(re.findall(r"-?\d+", line), int).reshape(-1, 2), axis=0) for line in path.split("M")[1:]
    )
    x, y = np.concatenate(list(lines)).T * float(step)
    return x + float(left) - 1j * (y + float(top))


def test_the_ice_edge_lies_between_ice_and_water_and_not_along_gaps():
    grid = ease2("nh", 25)
    from_middle = grid.positions() - (1000 - 500j)
    edge = points_of(painting.edge_image(abs(from_middle) < 600, from_middle.real > 0, grid).decode())
    np.testing.assert_allclose(abs(edge - (1000 - 500j)), 600, atol=13)
    assert edge.real.min() > 1000
    assert np.ptp(edge.imag) == pytest.approx(1200, abs=25)


@pytest.mark.slow
@pytest.mark.parametrize(("grid", "hemisphere"), [(ease2("sh", 25), "sh"), (BARENTS, "nh")])
def test_the_coast_of_a_zoomed_map_lies_on_the_shore(grid, hemisphere):
    coast = points_of(painting.coast_image(grid, hemisphere).decode())
    around = is_land(*grid.unproject(*((coast[:, None] + [5, -5, 5j, -5j, 0]).view(float).reshape(-1, 5, 2).T)))
    assert (around.any(axis=0) & ~around.all(axis=0)).mean() > 0.8


@pytest.mark.parametrize("source", ["options", "client", "environment"])
def test_the_python_lines_have_a_buckets_endpoint_and_no_secret(source, monkeypatch):
    endpoint = {"endpoint_url": "https://me:hunter2@s3.example.org"}
    options = {"options": endpoint, "client": {"client_kwargs": endpoint}, "environment": {}}[source]
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint["endpoint_url"] if not options else "https://other.example.org")
    lines = description._python_lines(Location("s3://bucket/age.zarr", options | {"secret": "hunter2"}))
    assert lines.endswith("('s3://bucket/age.zarr', storage_options={'endpoint_url': 'https://s3.example.org'})")
    assert description._python_lines(Location("/data/age.zarr")).endswith("('/data/age.zarr')")


def test_more_flags_than_a_palette_holds_keep_their_colours(tmp_path):
    values = np.arange(300).reshape(10, 30)
    (tmp_path / "flags.png").write_bytes(
        painting.flags_image(values, values.ravel(), [f"#{n:06x}" for n in range(300)])
    )
    found = np.asarray(Image.open(tmp_path / "flags.png").convert("RGB"), int)
    np.testing.assert_array_equal(256 * found[..., 1] + found[..., 2], values)


@pytest.mark.slow
@pytest.mark.parametrize(("grid", "hemisphere"), [(ease2("sh", 25), "sh"), (BARENTS, "nh")])
def test_the_land_lies_on_the_grids_own(grid, hemisphere, tmp_path):
    view = painting.views_of(grid, hemisphere)["whole"]
    (tmp_path / "land.png").write_bytes(painting.land_image(view, grid))
    covered = np.asarray(Image.open(tmp_path / "land.png").convert("RGBA").resize(grid.shape[::-1]))[..., 3] > 200
    assert covered[land_mask(grid)].mean() > 0.98
    assert covered[~land_mask(grid)].mean() < 0.05


@pytest.mark.slow
def test_a_second_call_draws_only_new_and_changed_days_and_equals_a_fresh_site(service, site, tmp_path):
    build_site(str(service.output), str(site))
    before = modification_times(site)
    assert build_site(str(service.output), str(site)).drawn == 0
    assert modification_times(site) == before
    service.deliver(4)
    service.deliver(3, kinds=["concentration"], issue=1)
    assert service.run().ok
    (site / "maps/nh/age/2019/2019-11-01-status_flag.png").unlink()
    build_site(str(service.output), str(site))
    written = images_written(site, before)
    assert {day for store, day in written if store == "fusion"} == {"2019-11-04", "2019-11-05"}
    assert {day for store, day in written if store == "age"} >= {"2019-11-01", "2019-11-05"}
    assert ("merged", "2019-11-02") not in written
    build_site(str(service.output), str(tmp_path / "fresh"))
    assert contents(site) == contents(tmp_path / "fresh")


@pytest.mark.slow
def test_start_and_end_limit_the_drawing_but_take_nothing_away(service, site):
    for name in ("data", "maps"):
        shutil.rmtree(site / name)
    assert build_site(str(service.output), str(site), "2019-11-03", "2019-11-03").drawn == 3
    assert list(days_of(site, "fusion")) == ["2019-11-03"]
    service.deliver(2, kinds=["concentration"], issue=1)
    assert service.run().ok
    assert build_site(str(service.output), str(site), start="2019-11-04").drawn == 3
    assert {day: "isOutdated" in entry for day, entry in days_of(site, "fusion").items()} == {
        "2019-11-03": True,
        "2019-11-04": False,
    }
    build_site(str(service.output), str(site))
    assert "isOutdated" not in days_of(site, "fusion")["2019-11-03"]


@pytest.mark.slow
def test_a_day_that_loses_its_values_loses_its_maps(service, site):
    service.prune(2, kinds=["concentration"])
    service.run(stages=["fusion"], start="2019-11-03", end="2019-11-03", redo=True)
    build_site(str(service.output), str(site))
    assert days_of(site, "fusion")["2019-11-03"]["state"] == "no input"
    assert "token" not in days_of(site, "fusion")["2019-11-03"]
    assert not list(site.glob("maps/nh/fusion/2019/2019-11-03*"))


@pytest.mark.slow
def test_a_lost_chunk_is_named_and_never_drawn_as_empty(service, site, tmp_path):
    shutil.rmtree(site / "data")
    chunk = service.output / "nh/fusion.zarr/concentration/c/1/0/0"
    chunk.rename(tmp_path / "chunk")
    result = command("site", service.output, "--output", site)
    assert result.returncode == 1
    assert f"nh/fusion 2019-11-04 is not drawn: {chunk}: is missing" in result.stderr
    assert [day for day, entry in days_of(site, "fusion").items() if "token" not in entry] == ["2019-11-04"]
    (tmp_path / "chunk").rename(chunk)
    assert build_site(str(service.output), str(site)).drawn == 1


@pytest.mark.slow
def test_an_interrupted_call_goes_on_where_it_stopped(first_four_days, first_site, site, monkeypatch):
    for name in ("data", "maps"):
        shutil.rmtree(site / name)
    draw, done = building.draw_days, []

    def interrupted(job):
        if len(done) == 2:
            raise KeyboardInterrupt
        done.append(len(job.steps))
        return draw(job)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(building, "draw_days", interrupted)
        build_site(str(first_four_days.output), str(site))
    assert build_site(str(first_four_days.output), str(site)).drawn == 11 - sum(done)
    assert contents(site) == contents(first_site)


@pytest.mark.slow
def test_a_cluster_draws_the_same_site(first_four_days, first_site, site, monkeypatch):
    month = site / "data/nh-2019-11.js"
    month.write_bytes(month.read_bytes()[:5])
    shutil.rmtree(site / "maps")
    monkeypatch.setattr(building, "_DAYS_WORTH_A_CLUSTER", 1)
    # Only workers, which are other processes, can draw now.
    monkeypatch.setattr(painting, "numbers_image", None)
    build_site(str(first_four_days.output), str(site))
    assert contents(site) == contents(first_site)


def test_an_input_is_credited_as_its_files_say_or_else_warned_of(first_site, client, tmp_path, caplog):
    sources = {
        name: {"path": saved(ice().assign_attrs(attrs), tmp_path / f"{name}.nc"), "uncertainty": 0.1}
        for name, attrs in (("named", {"institution": "An Institute"}), ("nameless", {}))
    }
    run = {"hemisphere": "nh", "start": "2020-01-02", "end": "2020-01-02"}
    drift_cloud.run(run | {"fusion": {"grid": "ease2-75km", "concentration": sources}}, client, output=tmp_path / "out")
    shutil.copytree(first_site / "land", tmp_path / "site/land")
    build_site(str(tmp_path / "out"), str(tmp_path / "site"))
    assert "fusion.concentration.named: Produced by An Institute." in data(tmp_path / "site", "site")["credits"]
    assert re.findall(r"The input (\S+) has no credit", caplog.text) == ["fusion.concentration.nameless"]


def test_bad_requests_write_nothing(first_four_days, tmp_path):
    output = str(first_four_days.output)
    (tmp_path / "main.js").write_text("mine")
    for arguments, message in (
        ((output, str(tmp_path)), "main.js that drift-cloud did not write"),
        ((output, str(tmp_path / "site"), "2021-01-01"), "no day that has been run in that range"),
        ((f"{output}/nh/age.zarr", str(tmp_path / "site")), "name the output that holds it"),
        ((str(tmp_path), str(tmp_path / "site")), "holds no drift-cloud store"),
    ):
        with pytest.raises(ValueError, match=message):
            build_site(*arguments)
    assert [path.name for path in tmp_path.iterdir()] == ["main.js"]


@pytest.mark.slow
def test_a_real_southern_record_is_not_called_simulated(shared, client, tmp_path):
    assert drift_cloud.run(shared / "runs/age-south-2021.yaml", client, output=tmp_path, end="2021-03-10").ok
    build_site(str(tmp_path), str(tmp_path / "site"), start="2021-03-09")
    assert '<p id="simulated" hidden>' in (tmp_path / "site/index.html").read_text("utf-8")
    assert described(tmp_path / "site", "sh/age")["opening"] == "2021-03-10"
    assert "© EUMETSAT, from the OSI SAF" in " ".join(data(tmp_path / "site", "site")["credits"])
    assert 2 < sum(data(tmp_path / "site", "sh-2021")["sh/age"]["03-10"][1]["area"]) < 6
