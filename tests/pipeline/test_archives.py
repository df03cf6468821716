"""How a run treats the public archives, and what it finds there, on mirrors of them."""

import os
import re
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest
import xarray as xr
import yaml

import drift_cloud
from drift_cloud.files.listing import Lister
from drift_cloud.files.locations import Location
from drift_cloud.grids import ease2
from drift_cloud.pipeline.cluster import Cluster, ClusterSettings
from drift_cloud.pipeline.inputs.inventory import FileIndexer
from drift_cloud.products.inputs import ConcentrationInput, ImageryInput, Input
from drift_cloud.readers.datasets import on_grid
from drift_cloud.seasons import days_between, noon
from drift_cloud.simulate.world import World
from tests.csu_files import name_of, write_orbit
from tests.helpers import REPOSITORY, assert_same_stores, computed, reasons
from tests.mirrors import CSU_AT_NCEI, GAPS_IN_430_A

WORLD = World("nh")
DAY = date(2020, 3, 1)


def later(days):
    return DAY + timedelta(days)


class Watcher:
    """Surveys an input as each new run would. Its files need only exist, since their names date them."""

    def __init__(self, mirrors, output, entry="osi-concentration", **keys):
        self._mirrors, self._output = mirrors, Location(str(output))
        self._source = ConcentrationInput(entry=entry, **keys)

    def deliver(self, days, record="450-a", content="not read"):
        for day in days:
            self._mirrors.concentration_path("nh", day, record).write_text(content)

    def survey(self, first, last, redo=False):
        """The file of each day."""
        self._mirrors.thredds.requests.clear()
        indexer = FileIndexer(self._output, map, redo=redo)
        found = indexer.survey("concentration", self._source, "nh", range(first.toordinal(), last.toordinal() + 1))
        indexer.save()
        self.unmatched = found.unmatched
        self.probed = [path for method, path, *_ in self._mirrors.thredds.requests if method == "HEAD"]
        self.probed_days = [date.fromisoformat(path[-15:-7]) for path in self.probed]
        return {date.fromordinal(step): file for step, (file,) in found.files.items()}


@pytest.fixture
def watcher(mirrors, tmp_path):
    return Watcher(mirrors, tmp_path / "output")


def test_nothing_is_asked_for_outside_an_entrys_dates(mirrors, tmp_path):
    watcher, december = Watcher(mirrors, tmp_path, "osi-450-a"), days_between(date(2020, 12, 1), date(2020, 12, 31))
    watcher.deliver(december)
    assert list(watcher.survey(december[0], date(2026, 12, 1))) == december
    assert watcher.probed_days == [date(2020, 11, 30), *december]
    assert watcher.survey(date(2022, 1, 1), date(2022, 1, 5)) == {}
    assert not watcher.probed
    assert "It begins on 1978-10-25 and ends on 2020-12-31." in watcher.unmatched[0]


@pytest.mark.parametrize("is_copied", [False, True], ids=["thredds", "local-copy"])
def test_the_joined_record_takes_each_day_from_one_product(is_copied, mirrors, tmp_path):
    paths = [path.replace(mirrors.thredds.url, str(mirrors.folder)) for path in Input(entry="osi-concentration").path]
    watcher = Watcher(mirrors, tmp_path / "output", **{"path": paths} if is_copied else {})

    def products(first, last):
        return [re.search(r"250_(\S+)_", file.name)[1] for file in watcher.survey(first, last).values()]

    ssmis, amsr, fast = "icdr-v3p0", "icdr-v3p0-amsr", "icdrft-v3p0-amsr"
    days = [date(2021, 1, 1), *days_between(date(2024, 9, 11), date(2024, 9, 18))]
    days += days_between(date(2025, 9, 24), date(2025, 10, 18))
    watcher.deliver([date(2020, 12, 31)])
    watcher.deliver([day for day in days if not any(first <= day <= last for first, last in GAPS_IN_430_A)], "430-a")
    watcher.deliver(days, "438")
    watcher.deliver(days_between(date(2025, 10, 18), date(2025, 10, 30)), "438 fast")
    assert products(date(2020, 12, 31), date(2021, 1, 1)) == ["cdr-v3p0", ssmis]
    assert products(date(2024, 9, 11), date(2024, 9, 18)) == [ssmis, *[amsr] * 6, ssmis]
    autumn, september = (date(2025, 9, 24), date(2025, 10, 30)), [ssmis, *[amsr] * 4, ssmis, ssmis]
    assert products(*autumn) == [*september, *[amsr] * 18, *[fast] * 12]
    watcher.deliver(days_between(date(2025, 10, 19), date(2025, 10, 25)), "438")
    assert products(*autumn) == [*september, *[amsr] * 25, *[fast] * 5]
    assert not watcher.unmatched


def test_the_filling_product_is_asked_only_about_the_gaps(watcher):
    days = days_between(date(2024, 8, 1), date(2024, 10, 31))
    gap = days_between(*GAPS_IN_430_A[0])
    watcher.deliver([day for day in days if day not in gap], "430-a")
    watcher.deliver(days, "438")
    assert list(watcher.survey(days[1], days[-2])) == days[1:-1]
    assert [date.fromisoformat(path[-15:-7]) for path in watcher.probed if "438" in path] == gap


def test_only_the_newest_days_and_recent_gaps_are_asked_about_again(watcher):
    days = [later(offset) for offset in range(60) if offset not in (10, 45)]
    watcher.deliver(days)
    before = watcher.survey(DAY, later(59))
    watcher.deliver([later(5), later(10), later(45), later(58)], content="late or reissued")
    after = watcher.survey(DAY, later(59))
    assert sorted(watcher.probed_days) == [later(offset) for offset in (45, 57, 58, 59, 60)]
    assert [day for day in after if after[day] != before.get(day)] == [later(45), later(58)]
    again = watcher.survey(DAY, later(59), redo=True)
    assert [day for day in again if again[day] != after.get(day)] == [later(5), later(10)]


@pytest.mark.parametrize("seed", range(4))
def test_no_day_is_lost_that_comes_within_a_month_though_the_archive_stalls(seed, watcher):
    random, count = np.random.default_rng(seed), 70
    delays = np.where(random.random(count) < 0.2, random.integers(2, 29, count), 2)
    outage = random.integers(10, 30) + np.arange(random.integers(5, 15))
    arrivals = {offset: offset + delays[offset] for offset in range(count) if offset not in outage}
    for today in range(5, count + 35, 3):
        watcher.deliver(later(offset) for offset, arrival in arrivals.items() if today - 3 < arrival <= today)
        watcher.deliver(later(offset) for offset, arrival in arrivals.items() if today == 5 and arrival <= 2)
        watcher.deliver([later(offset) for offset in range(max(today - 4, count), today - 1)])
        found = watcher.survey(DAY, later(today))
        assert len(watcher.probed) < 30
    assert [day for day in found if day < later(count)] == list(map(later, arrivals))


def test_repeated_runs_find_a_lone_file_anywhere_in_a_recent_gap(watcher):
    watcher.deliver([DAY, later(25)])
    watcher.survey(DAY, later(25))
    watcher.deliver([later(12)])
    assert any(later(12) in watcher.survey(DAY, later(25)) for _ in range(7))


@pytest.mark.slow
def test_an_archive_that_comes_back_after_an_outage_is_seen_at_once(watcher):
    today = date.today()
    first, resumed = today - timedelta(400), days_between(today - timedelta(4), today - timedelta(2))
    watcher.deliver([first], "438")
    watcher.survey(first, today)
    watcher.deliver(resumed, "438 fast")
    assert list(watcher.survey(first, today)) == [first, *resumed]


def test_an_archive_that_was_empty_for_a_while_is_found_whole_afterwards(watcher):
    assert watcher.survey(DAY, later(99)) == {}
    watcher.deliver(map(later, range(100)))
    assert len(watcher.survey(DAY, later(99))) == 100


def test_listed_orbits_are_of_one_platform_and_old_ones_are_not_asked_about(mirrors, tmp_path):
    names = []
    for offset in (0, 40):
        seconds = noon(later(offset)) + np.arange(3.0)
        names.append(name_of("ssmis-f17", offset, seconds))
        variables = dict.fromkeys(("fcdr_tb91h_img2", "lat_img2", "lon_img2"), np.full((3, 2), 80, "f4"))
        for name in (names[-1], names[-1].replace("F17", "F18")):
            write_orbit(mirrors.folder / CSU_AT_NCEI / "FCDR/2020" / name, seconds, variables)
    for _ in range(2):
        mirrors.listed.requests.clear()
        indexer, window = FileIndexer(Location(str(tmp_path)), map), range(DAY.toordinal(), later(41).toordinal())
        found = indexer.survey("imagery.ssmis-f17", ImageryInput(entry="csu-ssmis"), "nh", window)
        indexer.save()
        assert [file.name for (file,) in found.files.values()] == names
    assert [path.rpartition("/")[2] for _, path, *_ in mirrors.listed.requests if path.endswith(".nc")] == names[1:]


def test_a_glob_at_thredds_is_refused_with_advice(mirrors, wind_run):
    path = mirrors.concentration_path("nh", DAY, "450-a").parent.relative_to(mirrors.folder)
    with pytest.raises(ValueError, match=r"cannot be listed .*400.*date fields"):
        drift_cloud.run(wind_run | {"inputs": {"era5": f"{mirrors.thredds.url}/{path}/*.nc"}})


@pytest.fixture
def fusing(mirrors, tmp_path):
    for offset in range(6):
        mirrors.add_concentration(WORLD, later(offset), "450-a")
    fusion = {"grid": "ease2-75km", "concentration": {"osi": {"entry": "osi-450-a"}}}
    return {"hemisphere": "nh", "start": DAY, "end": later(5), "fusion": fusion, "output": str(tmp_path / "output")}


def fetched(mirrors):
    counts = Counter(path[-15:-7] for method, path, *_ in mirrors.thredds.requests if method == "GET")
    mirrors.thredds.requests.clear()
    return counts


def test_the_cache_spares_the_archive_and_serves_nothing_stale_or_damaged(fusing, mirrors, client, tmp_path):
    def run(name, **options):
        return drift_cloud.run(fusing | {"cache": str(tmp_path / "cache")}, client, output=tmp_path / name, **options)

    assert run("first").ok
    assert list(fetched(mirrors).values()) == [1] * 6
    assert "The cache holds 6 of them" in str(run("second", dry_run=True))
    assert run("second").ok
    assert not fetched(mirrors)
    assert_same_stores(tmp_path / "first", tmp_path / "second")

    os.utime(mirrors.concentration_path("nh", later(2), "450-a"), (1e9, 1e9))
    assert run("third").ok
    assert fetched(mirrors) == {"20200303": 1}

    for part in (tmp_path / "cache").glob("*/*/*"):
        part.write_bytes(bytes(part.stat().st_size))
    run("fourth")
    assert run("fourth").ok
    assert_same_stores(tmp_path / "first", tmp_path / "fourth")


@pytest.mark.parametrize(
    ("example", "released_entry"), [("age-from-1991", "osi-450-a"), ("arctic-week", "osi-concentration")]
)
def test_an_examples_newer_concentration_serves_new_outputs_and_remakes_none_unasked(
    example, released_entry, fusing, mirrors, client, tmp_path
):
    def run(source, **options):
        fusing["fusion"]["concentration"] = {"osi": source}
        mirrors.thredds.requests.clear()
        summary = drift_cloud.run(fusing, client, **options)
        folders = {path.split("/")[-4] for method, path, *_ in mirrors.thredds.requests if method == "GET"}
        return reasons(summary, "fusion"), folders

    for offset in range(3):
        mirrors.add_concentration(WORLD, later(offset), "450-a1")
    shipped = yaml.safe_load((REPOSITORY / f"examples/{example}.yaml").read_text())["inputs"]["concentration"]
    assert run({"entry": released_entry}, end=later(1)) == ({"new": 2}, {"conc_450a_files"})
    assert run(shipped, end=later(2)) == ({"up to date": 2, "new": 1}, {"conc_450a_files"})
    assert run(shipped, end=later(0), output=tmp_path / "new") == ({"new": 1}, {"conc_450a1_files"})
    assert run({"entry": shipped["entry"]}, end=later(2)) == ({"input changed": 3}, {"conc_450a1_files"})
    assert run(shipped, end=later(2))[0] == {"up to date": 3}


def test_a_former_entry_must_exist_and_be_like_the_new_one():
    with pytest.raises(ValueError, match="formerly must name an entry that has 4 paths"):
        Input(entry="osi-concentration-a1", formerly="osi-450-a")
    with pytest.raises(ValueError, match="Did you mean 'osi-450-a'"):
        Input(entry="osi-450-a1", formerly="osi-450a")
    with pytest.raises(ValueError, match="goes only with entry"):
        Input(path="mine/*.nc", formerly="osi-450-a")


def test_an_update_opens_no_old_file_for_its_credits(fusing, mirrors, client, tmp_path):
    assert drift_cloud.run(fusing, client, end=later(4)).ok
    fetched(mirrors)
    assert drift_cloud.run(fusing, client).ok
    assert fetched(mirrors).keys() == {f"{later(5):%Y%m%d}"}
    assert "EUMETSAT OSI SAF" in (tmp_path / "output/nh/fusion.zarr/zarr.json").read_text()


def test_a_cache_that_cannot_be_written_costs_no_day(fusing, client, tmp_path, caplog):
    (tmp_path / "cache").write_text("a file, where a folder should be")
    assert computed(drift_cloud.run(fusing | {"cache": str(tmp_path / "cache")}, client)) == {"fusion": {"done": 6}}
    assert caplog.text.count("cannot be written") == 1


def test_a_settled_file_that_proves_to_be_withdrawn_is_asked_about_again(fusing, mirrors, client):
    fusing["fusion"]["concentration"]["other"] = {"entry": "osi-450-a1"}
    for offset in (0, 2):
        mirrors.add_concentration(WORLD, later(offset), "450-a1")
    assert drift_cloud.run(fusing, client).ok
    before = xr.open_zarr(f"{fusing['output']}/nh/fusion.zarr").compute()
    mirrors.concentration_path("nh", later(1), "450-a").unlink()
    mirrors.add_concentration(WORLD, later(1), "450-a1")
    assert not drift_cloud.run(fusing, client).ok
    summary = drift_cloud.run(fusing, client)
    assert (summary.ok, reasons(summary, "fusion")) == (True, {"up to date": 5, "outdated": 1})
    xr.testing.assert_equal(xr.open_zarr(f"{fusing['output']}/nh/fusion.zarr"), before)


@pytest.mark.slow
def test_three_workers_never_ask_at_once(fusing, mirrors):
    """On the user's own client, where each worker's access is checked first."""
    mirrors.manners.delay_seconds = 0.3
    with Cluster(ClusterSettings(workers=3)) as cluster:
        assert drift_cloud.run(fusing | {"chunk_days": 1}, cluster.client()).ok
    assert mirrors.manners.overlaps == 0


def requests_for_one_more_day(run, client, mirrors):
    mirrors.thredds.requests.clear()
    summary = drift_cloud.run(run, client)
    assert summary.ok
    assert mirrors.manners.overlaps == 0
    return computed(summary), len(mirrors.thredds.requests)


@pytest.mark.slow
def test_one_more_day_of_a_ten_year_record_takes_few_requests(mirrors, client, tmp_path):
    """Each day is the same small map, dated by its name."""
    *days, added = days_between(date(2011, 1, 1), date(2021, 1, 10))
    percent = {"ice_conc": ((), np.full((24, 24), 80.0), {"standard_name": "sea_ice_area_fraction", "units": "%"})}
    on_grid(ease2("nh", 450), percent).to_netcdf(tmp_path / "map.nc")

    def deliver(day):
        os.link(tmp_path / "map.nc", mirrors.concentration_path("nh", day, "450-a" if day.year < 2021 else "430-a"))

    area = {"projection": "EPSG:6931", "shape": [4, 4], "area_extent": [-9e5, -9e5, 9e5, 9e5]}
    fusion = {"grid": area, "concentration": {"osi": {"entry": "osi-concentration", "uncertainty": 0.1}}}
    run = {"hemisphere": "nh", "start": days[0], "end": "latest", "fusion": fusion, "output": str(tmp_path / "out")}
    list(map(deliver, days))
    assert computed(drift_cloud.run(run, client)) == {"fusion": {"done": len(days)}}
    deliver(added)
    made, requests = requests_for_one_more_day(run, client, mirrors)
    assert made == {"fusion": {"done": 1}}
    assert requests <= 50


@pytest.mark.slow
def test_one_more_day_of_the_whole_chain_takes_few_requests(mirrors, client, tmp_path):
    *days, added = days_between(date(2019, 9, 1), date(2019, 9, 28))
    mirrors.add_ncar_month(WORLD, days[0], days[-4])
    run = yaml.safe_load((REPOSITORY / "examples/daily-record.yaml").read_text())
    run |= {"start": days[0], "reference_period": [days[0], days[9]], "output": str(tmp_path / "out")}
    for day in [*days, added]:
        if day == added:
            assert drift_cloud.run(run, client).ok
        mirrors.add_concentration(WORLD, day, "450-a1")
        mirrors.add_osi_405(WORLD, day)
    made, requests = requests_for_one_more_day(run, client, mirrors)
    assert {"sources/osi-405", "drift/merged", "age"} <= made.keys()
    assert requests <= 50


def test_a_listed_folder_stands_for_the_files_in_it(mirrors):
    (mirrors.folder / "day/orbits").mkdir(parents=True)
    (mirrors.folder / "day/orbits/one.nc").write_text("not read")
    assert Lister({}).addresses(f"{mirrors.listed.url}/day/*") == [f"{mirrors.listed.url}/day/orbits/one.nc"]
