"""Tracks and displacements as sources: their stores, their kinds, files that grow or shrink, and the fit."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.inputs import inventory
from drift_cloud.products.observed import read_displacements
from drift_cloud.science.merging.displacements import Displacements
from drift_cloud.seasons import days_between
from drift_cloud.simulate.grid_files import write_concentration, write_era5
from drift_cloud.simulate.world import World
from drift_cloud.stages import observed_sources
from drift_cloud.stores.store import Store
from drift_cloud.validation.validate import validate
from tests.helpers import command, computed, reasons
from tests.other_product import other_product
from tests.readers.test_displacements import ECCC, ECCC_NAME
from tests.simulators.observations import flow_of, image_pair, lattice, save, steady, tracks

FIRST = date(2020, 1, 1).toordinal()
PACK, GREENLAND, NORWEGIAN_SEA = 103.3 + 207.7j, -1100 - 1300j, -2400j
VELOCITY = 8.12 - 6.34j
FLOW = steady(VELOCITY)


def request(folder, source, days=2, output="output", **more):
    last = "latest" if days is None else date.fromordinal(FIRST + days - 1)
    run = {"hemisphere": "nh", "start": date.fromordinal(FIRST), "end": last, "output": str(folder / output)}
    return run | {"stages": ["sources"], "merge": {"method": "optimal", "sources": {"seen": source}}} | more


def store(folder, hemisphere="nh", output="output"):
    return Store.open(Location(f"{folder}/{output}/{hemisphere}/sources/seen.zarr"))


def buoys(days, places=(PACK,), **more):
    """Every three hours, but never at noon, from before the first day to the end of the last."""
    return tracks(FLOW, places, FIRST + np.arange(-1.45, days - 0.5, 1 / 8), **more)


def on_days(table, first, last, column="time"):
    return table[table[column].dt.day.between(first, last) & (table[column].dt.year == 2020)]


def output_ids(folder, output="output"):
    return store(folder, output=output).read_log().output_id.tolist()


@pytest.mark.parametrize(("hemisphere", "place"), [("nh", PACK), ("sh", -1403.3 + 1807.7j)])
def test_a_vector_keeps_its_place_and_times(hemisphere, place, client, tmp_path):
    def pair(start, end, flow=FLOW, hemisphere=hemisphere, place=place):
        return image_pair(flow, [place], FIRST + start, FIRST + end, hemisphere=hemisphere)

    left_out = [
        pair(-7.2, 0),
        pair(-1, 0, steady(200)),
        pair(-1, 0, hemisphere={"nh": "sh", "sh": "nh"}[hemisphere]),
        pair(-1, 0, place={"nh": GREENLAND, "sh": 500}[hemisphere]),
    ]
    file = save(tmp_path / "sar.csv.gz", pair(-2.3, 0).assign(uncertainty=0.55), pair(-0.5, 0.001), *left_out)
    summary = drift_cloud.run(request(tmp_path, file, 3, hemisphere=hemisphere), client)
    assert computed(summary) == {"sources/seen": {"done": 2, "no input": 1}}
    assert summary.stores[0].notes == ("2020-01-01 done: vectors of over 7 days were left out",)
    days = [read_displacements(store(tmp_path, hemisphere), FIRST + day) for day in range(3)]
    assert list(map(len, days)) == [1, 1, 0]
    found = Displacements.joined(days)
    np.testing.assert_allclose(found.place, place, rtol=0, atol=0.08)
    np.testing.assert_allclose(found.drift, VELOCITY * np.array([2.3, 0.501]), atol=0.008)
    np.testing.assert_allclose([found.start - FIRST, found.end - FIRST], [[-2.3, -0.5], [0, 0.001]], atol=0.5 / 1440)
    np.testing.assert_allclose(found.sigma, [0.55, 0.3], atol=1e-6)


def test_buoys_ashore_or_afloat_are_left_out_and_those_on_fast_ice_are_not(client, tmp_path):
    write_concentration(tmp_path / "ice", World("nh"), date.fromordinal(FIRST))
    still = tracks(steady(0), [-500], FIRST + np.arange(-2, 1, 1 / 8), name="fast")
    still.loc[::2, "lat"] += 1e-4
    file = save(tmp_path / "buoys.csv", buoys(1, [PACK, PACK + 1, GREENLAND, NORWEGIAN_SEA]), still)
    run = request(tmp_path, file, 1, inputs={"concentration": str(tmp_path / "ice")})
    assert drift_cloud.run(run, client).ok
    found = read_displacements(store(tmp_path), FIRST)
    np.testing.assert_allclose(found.drift, [VELOCITY, 0], atol=0.01)
    assert found.count.tolist() == [2, 1]


def test_the_published_merge_refuses_them_before_it_writes(client, tmp_path):
    run = request(tmp_path, "", stages=None, merge={"sources": {"iabp": save(tmp_path / "buoys.csv", buoys(2))}})
    with pytest.raises(ValueError, match=r"merge.sources.iabp holds tracks, .* intervals .*method: optimal"):
        drift_cloud.run(run, client)
    assert not (tmp_path / "output").exists()


@pytest.mark.parametrize("names", [("grid.nc", "buoys.csv"), ("buoys.csv", "sar.csv"), (ECCC_NAME, "grid.nc")])
def test_a_source_holds_one_kind(names, client, tmp_path):
    save(tmp_path / "buoys.csv", buoys(2))
    save(tmp_path / "sar.csv", image_pair(FLOW, [PACK], FIRST - 1, FIRST))
    (tmp_path / ECCC_NAME).write_text(ECCC)
    if "grid.nc" in names:
        other_product(World("nh"), [date.fromordinal(FIRST)]).to_netcdf(tmp_path / "grid.nc")
    with pytest.raises(ValueError, match=f"{re.escape(names[1])}: holds .* Give each kind a name of its own"):
        drift_cloud.run(request(tmp_path, [str(tmp_path / name) for name in names]), client)


def test_options_name_the_columns_of_a_source(client, tmp_path):
    table = buoys(1)
    table = table.assign(time=(table.time.dt.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D"))
    table.rename(columns={"time": "t", "lat": "phi", "lon": "lam"}).to_csv(tmp_path / "buoys.csv", index=False)
    source = {"path": str(tmp_path / "buoys.csv"), "time": ["t"], "latitude": "phi", "longitude": "lam"}
    with pytest.raises(ValueError, match="Set the option time_units"):
        drift_cloud.run(request(tmp_path, source, 1), client)
    assert drift_cloud.run(request(tmp_path, source | {"time_units": "days since 1899-12-30"}, 1), client).ok
    np.testing.assert_allclose(read_displacements(store(tmp_path), FIRST).drift, [VELOCITY], atol=0.01)


def test_a_table_that_is_not_understood_is_not_taken_for_a_grid(client, tmp_path):
    (tmp_path / "buoys.csv").write_text("when,where\nnow,here\n")
    with pytest.raises(ValueError, match=r"merge.sources.seen has no file that can be read. .*buoys.csv"):
        drift_cloud.run(request(tmp_path, str(tmp_path / "buoys.csv")), client)
    run = request(tmp_path, {"path": save(tmp_path / "buoys.csv", buoys(2)), "duration_hours": 24})
    with pytest.raises(ValueError, match="holds tracks, which take no option duration_hours"):
        drift_cloud.run(run, client)


@pytest.fixture
def opened(monkeypatch):
    """The names of the files that planning and the stage open."""
    names, open_file, with_file = [], inventory.opened, observed_sources.with_file
    monkeypatch.setattr(inventory, "opened", lambda file: names.append(file.name) or open_file(file))
    monkeypatch.setattr(
        observed_sources, "with_file", lambda file, act: names.append(file.name) or with_file(file, act)
    )
    return names


def test_finding_that_a_source_is_gridded_opens_nothing_more(client, tmp_path, opened):
    other_product(World("nh"), [date.fromordinal(FIRST)]).to_netcdf(tmp_path / "grid.nc")
    drift_cloud.run(request(tmp_path, str(tmp_path / "grid.nc")), client, dry_run=True)
    # For its days, and to see that the options fit.
    assert opened == ["grid.nc"] * 2


def test_the_store_remembers_its_kind(client, tmp_path, opened):
    run = request(tmp_path, save(tmp_path / "seen.csv", buoys(3)), 3)
    assert drift_cloud.run(run, client).ok
    # For its kind, for its days, and for the one chunk.
    assert len(opened) == 3
    assert (computed(drift_cloud.run(run, client)), len(opened)) == ({}, 3)
    (tmp_path / "seen.csv").unlink()
    assert reasons(drift_cloud.run(run, client), "sources/seen") == {"kept": 3}
    save(tmp_path / "seen.csv", image_pair(FLOW, [PACK], FIRST - 1, FIRST))
    with pytest.raises(ValueError, match=r"seen.csv: holds displacements, but .* store of its source hold tracks"):
        drift_cloud.run(run, client)


@pytest.mark.slow
def test_a_file_that_grows_by_the_hour_ends_as_one_that_was_whole(client, tmp_path):
    random = np.random.default_rng(0)
    sparse = tracks(FLOW, [-PACK], FIRST + np.arange(-3.3, 12, 3), name="seldom")
    table = pd.concat([buoys(12, PACK + 60 * np.arange(8), noise_km=0.05).sample(frac=0.8, random_state=0), sparse])
    table["lat"] += 0.3 * (random.uniform(size=len(table)) < 0.03)
    for until in ("01-03 02:00", "01-03 13:00", "01-08 11:00", "01-11 23:59"):
        file = save(tmp_path / "buoys.csv", table[table.time < f"2020-{until}"])
        assert drift_cloud.run(request(tmp_path, file, None, chunk_days=5), client).ok
    summary = drift_cloud.run(request(tmp_path, save(tmp_path / "buoys.csv", table), 12, chunk_days=5), client)
    assert reasons(summary, "sources/seen") == {"new": 1, "up to date": 11}
    for day, rows in table.groupby(table.time.dt.date):
        save(tmp_path / f"daily/{day}.csv", rows)
    assert drift_cloud.run(request(tmp_path, str(tmp_path / "daily"), 12, "whole"), client).ok
    # These are digests of each day's values.
    assert output_ids(tmp_path) == output_ids(tmp_path, "whole")
    assert (read_displacements(store(tmp_path), FIRST + 9).start < FIRST + 6).sum() == 1


@pytest.mark.slow
@pytest.mark.parametrize("column", ["time", "start_time"])
def test_a_file_of_the_last_days_loses_none_that_is_stored(column, client, tmp_path):
    starts = FIRST + np.arange(-2, 12, 0.5)
    table = buoys(12) if column == "time" else pd.concat(image_pair(FLOW, [PACK], at, at + 1.7) for at in starts)
    run = request(tmp_path, save(tmp_path / "seen.csv", table), 11)
    assert drift_cloud.run(run, client).ok
    before = output_ids(tmp_path)
    save(tmp_path / "seen.csv", table[table[column] > "2020-01-02 18:00"])
    summary = drift_cloud.run(run | {"end": "2020-01-12"}, client)
    assert (summary.ok, computed(summary)) == (True, {"sources/seen": {"done": 1}})
    assert output_ids(tmp_path)[:11] == before


@pytest.mark.slow
def test_late_rows_remake_the_days_near_them_and_change_only_those_that_they_reach(client, tmp_path):
    table = buoys(12)
    late = on_days(table, 2, 3)
    run = request(tmp_path, save(tmp_path / "buoys.csv", table.drop(late.index)), 12)
    assert drift_cloud.run(run, client).ok
    before, across_the_gap = output_ids(tmp_path), read_displacements(store(tmp_path), FIRST + 3)
    assert across_the_gap.end - across_the_gap.start > 2.5
    save(tmp_path / "buoys.csv", table)
    summary = drift_cloud.run(run, client)
    assert (summary.ok, reasons(summary, "sources/seen")["up to date"]) == (True, 2)
    assert np.flatnonzero(np.not_equal(output_ids(tmp_path), before)).tolist() == [1, 2, 3]


@pytest.mark.slow
def test_namesakes_in_other_files_are_other_buoys(client, tmp_path):
    save(tmp_path / "in/a.csv", buoys(2))
    save(tmp_path / "in/b.csv", buoys(2, [-PACK]))
    (tmp_path / "in/silent.csv").write_text("buoy,time,lat,lon\n")
    assert drift_cloud.run(request(tmp_path, str(tmp_path / "in")), client).ok
    assert read_displacements(store(tmp_path), FIRST + 1).drift == pytest.approx([VELOCITY] * 2, abs=0.01)


@pytest.mark.slow
def test_an_unreadable_file_is_named_and_costs_no_day(client, tmp_path):
    pair, names = ECCC.rpartition("\n")[0], [f"pairs_20191231{hour}0000_20200101030000_1.dat" for hour in (10, 11)]
    (tmp_path / names[0]).write_text(pair)
    (tmp_path / names[1]).write_text("")
    run = request(tmp_path, str(tmp_path / "pairs_*"), 1)
    summary = drift_cloud.run(run, client)
    assert (computed(summary), names[1] in summary.stores[0].notes[0]) == ({"sources/seen": {"incomplete": 1}}, True)
    (tmp_path / names[1]).write_text(pair)
    assert drift_cloud.run(run, client).ok
    assert read_displacements(store(tmp_path), FIRST).count.sum() == 4

    run = request(tmp_path, save(tmp_path / "buoys.csv.gz", buoys(2)), output="other")
    assert drift_cloud.run(run, client).ok
    (tmp_path / "buoys.csv.gz").write_bytes((tmp_path / "buoys.csv.gz").read_bytes()[:100])
    summary = drift_cloud.run(run, client)
    assert (summary.ok, computed(summary), "buoys.csv.gz" in summary.unreadable[0]) == (False, {}, True)


@pytest.mark.slow
def test_an_output_with_sources_is_validated_and_exported(client, tmp_path):
    world, days = World("nh"), days_between(date(2020, 1, 1), date(2020, 1, 3))
    other_product(world, days).to_netcdf(tmp_path / "grid.nc")
    file = save(tmp_path / "buoys.csv", tracks(flow_of(world), [4 * PACK], FIRST + np.arange(-1, 3, 1 / 8)))
    merge = {"sources": {"grid": str(tmp_path / "grid.nc")}}
    assert drift_cloud.run(request(tmp_path, "", 3, stages=["merge"], merge=merge), client).ok
    merged = xr.open_zarr(tmp_path / "output/nh/drift/merged.zarr")
    assert merged.title == "Sea-ice drift merged from observations" and "warning" not in merged.attrs
    assert drift_cloud.run(request(tmp_path, file, 3), client).ok
    # The advice of release 0.2 must not put 48 h over the merged store's scores.
    tables = validate(tmp_path / "output", file, options={"duration_hours": 48}).results["tables"]
    assert {measure: list(table["source"]) for measure, table in tables.items()} == {
        "24 h": ["merged"],
        "48 h": ["sources/grid"],
    }
    for name in ("grid", "seen"):
        done = command("export", tmp_path / f"output/nh/sources/{name}.zarr", "--output", tmp_path / name)
        assert (done.returncode, len(list((tmp_path / name).rglob("*.nc")))) == (0, 3)


def test_a_wrong_date_does_not_become_the_latest_day(client, tmp_path):
    table = buoys(3)
    wrong = table[:2].assign(time=pd.to_datetime(["2021-06-01", "2099-01-01"]))
    summary = drift_cloud.run(request(tmp_path, save(tmp_path / "buoys.csv", table, wrong), None), client, dry_run=True)
    assert reasons(summary, "sources/seen") == {"new": 3}
    assert "2021-06-01" in summary.remarks[0]


@pytest.mark.slow
def test_the_wind_model_is_fitted_to_buoys_alone(client, tmp_path):
    world, days = World("nh"), days_between(date(2020, 1, 1), date(2020, 1, 24))
    write_era5(tmp_path / "era5", world, date(2019, 12, 31), days[-1], hours=3, degrees=2)
    places, flow = lattice(200j, 300, 60), flow_of(world)
    tables = (
        tracks(flow, places, FIRST + np.arange(-1, 23.1, 1 / 8), 0.05),
        tracks(flow, places + 30, FIRST + np.arange(-0.6, 23, 2), 0.05, name="seldom"),
        tracks(steady(0), places + 30j, FIRST + np.arange(-1, 23.1), 0.05, name="grounded"),
    )
    run = request(tmp_path, save(tmp_path / "buoys.csv", *tables), len(days), stages=["wind", "tune"])
    assert drift_cloud.run(run | {"inputs": {"era5": str(tmp_path / "era5")}}, client).ok
    january = xr.open_zarr(tmp_path / "output/nh/free_drift_parameters.zarr").sel(month=1)
    assert january.parameters == "fitted to the tracks of seen from 2020-01-01 to 2020-01-24"
    fitted, cells = (january.parameter_flag == 3).values, world.grid.positions()
    assert fitted.sum() > 50
    # A day has one sample of each span in a cell, however many buoys lie there.
    assert january.samples.max() <= 24 + 12
    transfer = (january.transfer_coefficient * np.exp(1j * np.radians(january.turning_angle))).values
    assert np.median(np.abs(transfer / world.transfer(cells, days[12]) - 1)[fitted]) < 0.04
    current = (january.current_x + 1j * january.current_y).values
    assert np.median(np.abs(current - world.current(cells))[fitted]) < 0.003


@pytest.mark.slow
def test_real_vectors_lose_few_to_the_screening(shared, client, tmp_path):
    run = request(tmp_path, f"{shared}/observed/sar/eccc", start="2020-03-11", end="2020-03-12")
    assert drift_cloud.run(run, client).ok
    first = date(2020, 3, 11).toordinal()
    found = Displacements.joined([read_displacements(store(tmp_path), first + day) for day in (0, 1)])
    assert 0.97 * 1362 < found.count.sum() < 1362
    assert (found.drift == 0).sum() > 20
