import json
import shutil
from datetime import datetime

import pytest

from tests.helpers import command, save_run_file
from tests.servers import file_server


@pytest.mark.slow
def test_the_log_has_times_stages_durations_and_faults_and_no_credentials(wind_run, tmp_path):
    shutil.copy(next((tmp_path / "era5").iterdir()), tmp_path / "2020.nc")
    (tmp_path / "20200105.nc").write_bytes(b"<html>")
    log = tmp_path / "logs/run.jsonl"
    with file_server(tmp_path) as server:
        url = server.url.replace("//", "//me:dummy-password@")
        paths = [f"{url}/{name}.nc?token=dummy-token" for name in ("2020", "20200105")]
        run = wind_run | {"inputs": {"era5": paths}, "cluster": {"workers": 1}}
        assert command("run", save_run_file(tmp_path, run), "--log", log).returncode == 1
    assert command("run", tmp_path / "run.yaml", "--log", log, "--end", "yesterday").returncode == 2
    assert "dummy-" not in log.read_text()
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    times = [datetime.fromisoformat(line["time"]) for line in lines]
    assert times == sorted(times)
    events = [line for line in lines if line["event"] != "message"]
    assert [line["event"] for line in events] == [
        "started",
        "planned",
        "fault",
        "stage",
        "finished",
        "started",
        "stopped",
    ]
    _, _, fault, stage, finished, _, stopped = events
    assert (fault["store"], "20200105.nc: is not netCDF" in fault["message"]) == ("nh/wind", True)
    assert stage["stores"] == {"nh/wind": {"ended": {"done": 8, "incomplete": 2}, "reasons": {"new": 10}}}
    assert (stage["stage"], 0 < stage["seconds"] < finished["seconds"], finished["ok"]) == ("wind", True, False)
    assert "'yesterday' is not a date" in stopped["message"]
