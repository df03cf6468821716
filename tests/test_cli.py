import subprocess
import sys

import pytest

from tests.helpers import command, save_run_file


@pytest.mark.slow
def test_run_status_and_exit_codes(wind_run, tmp_path):
    run_file = save_run_file(tmp_path, wind_run)
    first = command("run", run_file, "--stages", "wind")
    assert (first.returncode, "10 done" in first.stdout) == (0, True)
    assert [line.split()[0] for line in first.stderr.splitlines()] == ["Dashboard:", "nh"]
    (tmp_path / "era5/era5_nh_20191231.nc").write_bytes(b"broken")
    assert command("run", run_file).returncode == 1
    status = command("status", wind_run["output"])
    assert status.returncode == 1
    assert "2020-01-01 to 2020-01-10 not remade, and left as it was: " in status.stdout
    mistake = command("run", run_file, "--end", "yesterday")
    assert (mistake.returncode, mistake.stderr.count("\n")) == (2, 1)


@pytest.mark.slow
def test_inspect(winter_inputs):
    result = command(
        "inspect", *(sorted((winter_inputs.parent / name).iterdir())[0] for name in ("amsr2-gw1", "concentration"))
    )
    assert all(text in result.stdout for text in ("AMSR2 L1R", "tb 37H: 1", "2019-11-01T12:00", "25 km, north"))


@pytest.mark.slow
def test_a_script_needs_no_main_guard(wind_run, tmp_path):
    (tmp_path / "script.py").write_text(f"import drift_cloud\nprint(drift_cloud.run({wind_run!r}).ok)")
    assert (
        subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, timeout=120).stdout == b"True\n"
    )


def test_help_loads_nothing_heavy():
    code = "import sys, drift_cloud.cli; print(sorted({'numpy', 'xarray', 'dask', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stdout == b"[]\n"
