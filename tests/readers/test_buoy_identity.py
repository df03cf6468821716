import numpy as np
import pandas as pd
import pytest

import drift_cloud


def track(lat=80.0, start="2020-01-01", count=48, step="1h"):
    """A buoy that drifts east by 400 m a step."""
    times = pd.date_range(start, periods=count, freq=step)
    return pd.DataFrame({"time": times, "lat": lat, "lon": 10 + 0.02 * np.arange(count)})


def both(second, heading="Device", labels=("A", "B"), by_time=False):
    table = pd.concat([track().assign(**{heading: labels[0]}), second.assign(**{heading: labels[1]})])
    return table.sort_values("time", kind="stable") if by_time else table


@pytest.fixture
def buoys(tmp_path):
    def latitudes_by_name(table):
        (tmp_path / "buoy.csv").write_text(table if isinstance(table, str) else table.to_csv(index=False))
        found = drift_cloud.read(tmp_path / "buoy.csv").to_dataframe()
        return {name: set(rows.lat) for name, rows in found.groupby("id")}

    return latitudes_by_name


SECOND_BUOYS = {
    "far": track(85.0),
    "near": track(80.01),
    "between the first's times": track(80.2, "2020-01-01 00:30"),
    "less often": track(82.0, "2020-01-01 00:10", 12, "4h"),
}


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize("second", SECOND_BUOYS.values(), ids=SECOND_BUOYS)
def test_several_tracks_are_told_apart_by_any_column_or_refused(second, by_time, buoys):
    table = both(second, "Boje", by_time=by_time).assign(battery=np.resize([12.1, 12.1, 12.2], 48 + len(second)))
    assert buoys(table[["battery", "time", "lat", "lon", "Boje"]]) == {"A": {80}, "B": set(second.lat)}
    with pytest.raises(ValueError, match=r"buoy.csv: holds several buoys"):
        buoys(table.drop(columns="Boje"))


@pytest.mark.parametrize("heading", ["Device", "WMO number", "platform_code", "Drifter ID", "Serial No.", "PTT"])
def test_an_id_under_another_name_needs_no_evidence(heading, buoys):
    assert buoys(both(track(80.1, "2021-01-01"), heading, (7, 8))) == {"7": {80}, "8": {80.1}}


def test_a_buoy_that_seldom_reports_is_not_taken_for_wild_fixes(buoys):
    table = pd.concat([track(count=480), track(85.0, "2020-01-01 00:30", 20, "24h")]).sort_values("time")
    with pytest.raises(ValueError, match="several buoys"):
        buoys(table)
    table.loc[table.lat == 85, "lon"] = np.random.default_rng(0).uniform(-170, 170, 20)
    assert list(buoys(table)) == ["buoy"]


def test_one_buoy_after_another_is_told_by_the_leap_between_them(buoys):
    assert buoys(both(track(85.0, "2020-01-03"), "Boje")) == {"A": {80}, "B": {85}}


def test_joined_files_that_overlap_a_little_are_refused(buoys):
    with pytest.raises(ValueError, match="several buoys"):
        buoys(track().to_csv(index=False) + track(85.0, "2020-01-02 18:00").to_csv(index=False))


@pytest.mark.parametrize("second", [track()[["time", "lon", "lat"]], track().rename(columns={"lon": "lon (W)"})])
def test_joined_files_with_different_headers_are_refused(second, buoys):
    with pytest.raises(ValueError, match="line 50 begins a table with other columns"):
        buoys(track().to_csv(index=False) + second.to_csv(index=False))


@pytest.mark.parametrize(
    "ids", [np.arange(48), np.arange(48) % 24, np.arange(48) * 37 + 9000, [f"{row * 7919:x}-a" for row in range(48)]]
)
def test_a_row_number_called_id_names_no_buoy(ids, buoys):
    assert buoys(track().assign(id=ids)) == {"buoy": {80}}


@pytest.mark.parametrize("heading", ["Device", "Boje"])
@pytest.mark.parametrize(
    ("useless", "by_time"),
    [
        ({"id": np.arange(96)}, True),
        ({"id": np.arange(96) * 37}, True),
        ({"id": np.arange(96) % 48}, False),
        ({"id": np.arange(96) // 2}, True),
        ({"platform": "SVP"}, False),
        ({"BuoyID": "3.00E+14"}, False),
        ({"BuoyID": None}, False),
    ],
)
def test_a_column_that_only_looks_like_an_id_gives_way(useless, by_time, heading, buoys):
    assert buoys(both(track(85.0), heading, by_time=by_time).assign(**useless)) == {"A": {80}, "B": {85}}


def test_buoys_that_are_numbered_like_rows_keep_their_numbers(buoys):
    assert buoys(both(track(85.0, "2020-01-01 00:30"), "id", (1, 2), by_time=True)) == {"1": {80}, "2": {85}}
    assert buoys("id,time,lat,lon\n1,2020-01-01,80,5\n2,2020-01-01,85,5") == {"1": {80}, "2": {85}}


ONE_BUOY = {
    "downloaded twice": pd.concat([track(), track()[20:]]),
    "newest first": track()[::-1],
    "shuffled": track().sample(frac=1, random_state=0),
    "wild fixes": track().assign(lat=np.where(np.arange(48) % 12 == 5, 60, 80)),
    "stale fixes": track().assign(time=lambda table: table.time.where(table.index % 12 != 11, table.time[0])),
    "on a ship": track().assign(lat=70 + 0.2 * np.arange(48)),
    "cut to the day": track().assign(time=lambda table: table.time.dt.date),
    "noisy": track().assign(lat=80 + np.random.default_rng(0).normal(0, 0.01, 48)),
}


@pytest.mark.parametrize("table", ONE_BUOY.values(), ids=ONE_BUOY)
def test_an_untidy_buoy_stays_one(table, buoys):
    assert list(buoys(table.assign(quality=np.resize([1, 2, 2], len(table))))) == ["buoy"]


def test_one_buoy_that_has_gone_wild_does_not_cost_the_file_its_names(tmp_path, caplog):
    rows = [
        f"b{buoy},2020-01-01 {hour:02}:00,{75 + buoy + hour / 1000 + 0.4 * (buoy == 0) * (hour % 2):.3f},10"
        for hour in range(24)
        for buoy in range(8)
    ]
    (tmp_path / "day.csv").write_text("\n".join(["buoy,time,lat,lon", *rows]))
    assert len(set(drift_cloud.read(tmp_path / "day.csv").id.values)) == 8
    assert "1 of its buoys leap about" in caplog.text
