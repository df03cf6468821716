"""The site of three real years of age: building it, adding a day, and one map against `plot`'s."""

import io
import os
import statistics
from pathlib import Path

from matplotlib.figure import Figure

import drift_cloud
from benchmarks.measure import REPEATS, command_seconds, cpu_seconds, scratch

RUN_FILE = Path(os.environ["DRIFT_CLOUD_TEST_DATA"]) / "runs/age-2017-2020.yaml"


def plot(day):
    axes = day.seaice.plot(ax=Figure().add_subplot(), region="arctic")
    axes.figure.savefig(io.BytesIO(), format="png")


with scratch() as folder:
    output, sites = folder / "output", [folder / f"site-{repeat}" for repeat in range(REPEATS)]
    command_seconds("run", RUN_FILE, "--output", output, "--end", "2020-12-30")
    building = statistics.median(command_seconds("site", output, "--output", site)[1] for site in sites)
    command_seconds("run", RUN_FILE, "--output", output)
    adding = statistics.median(command_seconds("site", output, "--output", site)[1] for site in sites)
    site = sites[0]
    images = list(site.glob("maps/**/*.png"))
    last_day = drift_cloud.open_record(output)["nh/age"].to_dataset().isel(time=-1)
    peer = len(images) * cpu_seconds(lambda: plot(last_day)) / os.cpu_count()
    megabytes = sum(file.stat().st_size for file in site.rglob("*") if file.is_file()) / 1e6
    print(f"{len(images)} maps in {building:.0f} s, {peer / building:.0f} times as fast as plot on all cores")
    print(f"{megabytes:.0f} MB; a further day takes {adding:.1f} s")
