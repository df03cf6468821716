"""The site of three real years of age: building it, adding a day, and one map against `plot`'s."""

import io
import os
import subprocess
import sys
import time
from pathlib import Path

from matplotlib.figure import Figure

import drift_cloud
from benchmarks.measure import scratch

RUN_FILE = Path(os.environ["DRIFT_CLOUD_TEST_DATA"]) / "runs/age-2017-2020.yaml"


def seconds_of(*arguments):
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "drift_cloud", *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - began


def plotted_seconds(age, count=6):
    """Of one map, after one to warm up."""
    times = []
    for day in range(count):
        began = time.perf_counter()
        axes = age.isel(time=-1 - day).seaice.plot(ax=Figure().add_subplot(), region="arctic")
        axes.figure.savefig(io.BytesIO(), format="png")
        times.append(time.perf_counter() - began)
    return sum(times[1:]) / (count - 1)


with scratch() as folder:
    output, site = folder / "output", folder / "site"
    seconds_of("run", RUN_FILE, "--output", output, "--end", "2020-12-30")
    building = seconds_of("site", output, "--output", site)
    seconds_of("run", RUN_FILE, "--output", output)
    adding = seconds_of("site", output, "--output", site)
    images = list(site.glob("maps/**/*.png"))
    peer = len(images) * plotted_seconds(drift_cloud.open_record(output)["nh/age"].to_dataset()) / os.cpu_count()
    megabytes = sum(file.stat().st_size for file in site.rglob("*") if file.is_file()) / 1e6
    print(f"{len(images)} maps in {building:.0f} s, {peer / building:.0f} times as fast as plot on all cores")
    print(f"{megabytes:.0f} MB; a further day takes {adding:.1f} s")
