"""Planning 42 years of 12 missions, from listing empty files with the agencies' names to the dask graphs."""

import pickle
import time
from datetime import date, datetime, timedelta

from benchmarks.measure import scratch
from drift_cloud.pipeline.dispatch import tasks_of
from drift_cloud.pipeline.executor import build_graph
from drift_cloud.pipeline.inputs.inventory import FileIndexer
from drift_cloud.pipeline.jobs import jobs_of
from drift_cloud.pipeline.planning.plan import Plan
from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.seasons import days_between
from drift_cloud.sensors import SENSORS

FIRST, LAST = date(1979, 1, 1), date(2020, 12, 31)


def names(source, day):
    midnight = datetime(day.year, day.month, day.day)
    if source == "amsr2-gw1":
        starts = enumerate(midnight + timedelta(minutes=49.6 * index) for index in range(29))
        return [f"GW1AM2_{start:%Y%m%d%H%M}_{index:03d}A_L1SGRTBR_2220220.h5" for index, start in starts]
    if source == "amsr-aq":
        starts = enumerate((midnight + timedelta(minutes=96 * index) for index in range(15)), day.toordinal() * 15)
        return [
            f"1C.AQUA.AMSRE.XCAL.{at:%Y%m%d-S%H%M%S}-E{at + timedelta(minutes=96):%H%M%S}.{orbit}.V07A.HDF5"
            for orbit, at in starts
        ]
    if source == "concentration":
        return [f"ice_conc_nh_ease2-250_cdr-v3p0_{day:%Y%m%d}1200.nc"]
    if source == "era5":
        last = (day + timedelta(days=32)).replace(day=1) - timedelta(days=1)
        return [
            f"e5.oper.an.sfc.128_{code}.ll025sc.{day:%Y%m%d}00_{last:%Y%m%d}23.nc"
            for code in ("165_10u", "166_10v")
            if day.day == 1
        ]
    instrument = {"ssmi": "SI", "ssmis": "SS", "smmr": "SM"}[source.partition("-")[0]]
    return [f"BTRin{day:%Y%m%d}000000410{instrument}{source[-3:].upper()}01GL.nc"]


with scratch() as folder:
    count = 0
    for source in (*SENSORS, "concentration", "era5"):
        sensor = SENSORS.get(source)
        for day in (
            days_between(max(FIRST, sensor.first_day), sensor.last_day or LAST) if sensor else days_between(FIRST, LAST)
        ):
            month = folder / source / f"{day:%Y/%m}"
            month.mkdir(parents=True, exist_ok=True)
            for name in names(source, day):
                (month / name).touch()
                count += 1
    inputs = {source: f"{folder}/{source}/{{date:%Y/%m}}/*" for source in ("concentration", "era5")}
    inputs["imagery"] = {source: f"{folder}/{source}/{{date:%Y/%m}}/*" for source in SENSORS}

    began = time.perf_counter()
    run = load_run_file({"hemisphere": "nh", "start": FIRST, "end": LAST, "inputs": inputs}, output=folder / "output")
    plan = Plan(run, "nh", FileIndexer(run.destination, map))
    planned, sizes, task_count = time.perf_counter(), [], 0
    for wave in plan.waves():
        tasks = [task for work in wave for task in tasks_of(work, plan.folder, run.destination)]
        sizes.append(len(pickle.dumps(dict(build_graph(jobs_of(tasks)).dask))))
        task_count += len(tasks)
    print(f"{count} files listed and planned in {planned - began:.1f} s; {time.perf_counter() - began:.1f} s in all")
    print(f"{task_count} tasks; graphs of {sum(sizes) / 1e6:.1f} MB in all, the largest {max(sizes) / 1e6:.1f} MB")
