"""`validate` on simulated files: its cost beside only loading them with pandas, and how often its intervals hold."""

import statistics
import subprocess
import sys
import time
from datetime import date, timedelta

import numpy as np
import pandas as pd

import drift_cloud
from benchmarks.measure import REPEATS, REPOSITORY, scratch
from benchmarks.merge_optimal import write_sar
from drift_cloud.files.locations import Location
from drift_cloud.simulate.world import World
from drift_cloud.validation.validate import validate
from tests.simulators.drift_stores import write_sensor_drift
from tests.simulators.observations import image_pair, lattice, save, steady, tracks
from tests.simulators.products import FIRST, drift_product, grid_round, lasting_errors

WORLD, NEW_YEAR = World("nh"), date(2019, 1, 1)
_MEASURED = """
import atexit, sys, time
from benchmarks.measure import peak_mb
from drift_cloud.cli import main
atexit.register(lambda: print(time.process_time(), peak_mb(), file=sys.stderr))
main()
"""


def measure(title, folder, last, times):
    """The whole command, with its report."""
    write_sensor_drift(Location(str(folder / "output")), WORLD, "amsr2-gw1", NEW_YEAR - timedelta(4), last)
    line = [
        sys.executable,
        "-c",
        _MEASURED,
        "validate",
        folder / "output",
        folder / "seen",
        "--report",
        folder / "x.html",
    ]
    rounds = []
    for _ in range(REPEATS):
        done = subprocess.run(line, capture_output=True, text=True, check=True, cwd=REPOSITORY)
        began = time.process_time()
        for path in (folder / "seen").iterdir():
            pd.read_csv(path, parse_dates=times)
        seconds, mb = map(float, done.stderr.split()[-2:])
        rounds.append((seconds, seconds / (time.process_time() - began), mb))
    seconds, ratio, mb = map(statistics.median, zip(*rounds, strict=True))
    matchups = next(line for line in done.stdout.splitlines() if line.startswith("Matchups"))
    print(f"{title}: {seconds:.0f} CPU-s, {ratio:.1f} times pandas' reading alone; {mb:.0f} MB. {matchups}", flush=True)


def buoys():
    with scratch() as folder:
        random, times = np.random.default_rng(0), pd.date_range(NEW_YEAR, periods=8760, freq="h").astype(str).tolist()
        (folder / "seen").mkdir()
        for buoy in range(1000):
            x, y = random.uniform(-1200, 1200, (2, 1)) + random.normal(0, 0.5, (2, len(times))).cumsum(axis=1)
            longitude, latitude = WORLD.grid.unproject(x, y)
            rows = map(f"{buoy},{{}},{{:.5f}},{{:.5f}}".format, times, latitude.tolist(), longitude.tolist())
            (folder / f"seen/{buoy}.csv").write_text("\n".join(["id,time,lat,lon", *rows]))
        measure("A year of 1,000 hourly buoys", folder, date(2019, 12, 31), ["time"])


def vectors():
    for days in (10, 100):
        with scratch() as folder:
            for day in range(days):
                write_sar(folder / "seen", NEW_YEAR + timedelta(day), 100_000)
            measure(f"{days / 10:.0f} million vectors", folder, NEW_YEAR + timedelta(days), ["start_time", "end_time"])


def intervals():
    """Two products whose errors are equally large, last for three days, and are shared over about 300 km."""
    grid, flow, places, seeds = grid_round("nh", 900, 75), steady(1 + 1j), lattice(300j, 600, 300), range(200)
    ends = FIRST + np.arange(1, 61)
    exact = drift_product(flow, grid, ends)
    kinds = {
        "25 buoys": [tracks(flow, places + 10, np.append(FIRST, ends))],
        "vectors": [image_pair(flow, lattice(300j, 600, 100), end - 1, end) for end in ends],
    }
    for kind, tables in kinds.items():
        with scratch() as folder:
            seen, holds = drift_cloud.read(save(folder / "seen.csv", *tables)), []
        for random in map(np.random.default_rng, seeds):
            errors = (lasting_errors(random, exact.dX.shape, 3, 2) for _ in range(2))
            first, second = (exact.assign(dX=exact.dX + each.real, dY=exact.dY + each.imag) for each in errors)
            found = validate(first, seen, against=second).results["comparison"]["difference"]
            holds.append([found[name]["low"] <= 0 <= found[name]["high"] for name in ("rmse", "bias_dX")])
        rmse, bias = np.mean(holds, axis=0)
        print(f"60 days, {kind}: zero is within {rmse:.1%} of the RMSE's, {bias:.1%} of the bias's", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("buoys", "vectors", "intervals"):
        {"buoys": buoys, "vectors": vectors, "intervals": intervals}[name]()
