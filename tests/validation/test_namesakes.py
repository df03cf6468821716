import pandas as pd
import pytest

from drift_cloud.validation.observations import load_observations


@pytest.mark.parametrize(
    ("columns", "start", "lat", "names"),
    [
        ({}, "2020-01-01", 85, ["track (a/track.csv)", "track (b/track.csv)"]),
        ({}, "2020-01-02", 85, ["track (a/track.csv)", "track (b/track.csv)"]),
        ({}, "2021-01-01", 81, ["track (a/track.csv)", "track (b/track.csv)"]),
        ({}, "2020-01-02", 80, ["track"]),
        ({}, "2020-01-01 12:00", 80, ["track"]),
        ({"id": "A"}, "2020-01-01", 85, ["A (a/track.csv)", "A (b/track.csv)"]),
        ({"id": "A"}, "2021-01-01", 81, ["A"]),
        ({"id": 300234060729780}, "2020-01-02", 85, ["300234060729780"]),
    ],
)
def test_a_name_in_two_files_is_one_buoy_only_if_the_track_goes_on(columns, start, lat, names, tmp_path):
    for folder, first, latitude in (("a", "2020-01-01", 80), ("b", start, lat)):
        (tmp_path / folder).mkdir()
        table = pd.DataFrame({"time": pd.date_range(first, periods=24, freq="h"), "lat": latitude, "lon": 10} | columns)
        table.to_csv(tmp_path / folder / "track.csv", index=False)
    tracks = load_observations(tmp_path, {}, screens=False).tracks
    assert tracks.names.tolist() == names
