"""The stages wind-drift and merge with four simulated sensors, over one year and over ten."""

import os
from datetime import date

import h5py

from benchmarks.measure import cost_of, cpu_seconds, local_client, scratch
from drift_cloud.files.locations import Location
from drift_cloud.seasons import days_between, noon
from drift_cloud.simulate.grid_files import write_concentration, write_era5
from drift_cloud.simulate.world import World
from tests.simulators.drift_stores import write_sensor_drift

FIRST, LAST = date(2011, 1, 1), date(2020, 12, 31)


def daily_concentration(folder, world):
    """One file a day, as OSI SAF issues them. Each month's days are copies, to save time in the making."""
    for day in days_between(FIRST, LAST):
        name = f"ice_conc_nh_ease2-250_cdr-v3p0_{day:%Y%m%d}1200.nc"
        if day.day == 1:
            write_concentration(folder, world, day)
            content = (folder / name).read_bytes()
        (folder / name).write_bytes(content)
        with h5py.File(folder / name, "r+") as file:
            file["time"][0] = noon(day)


with scratch() as folder:
    world, output = World("nh"), folder / "output"
    daily_concentration(folder / "concentration", world)
    for year in range(FIRST.year, LAST.year + 1):
        write_era5(folder / "era5", world, date(year, 1, 1), date(year, 12, 31), hours=6, degrees=3)
    for sensor in ("amsr2-gw1", "ssmis-f16", "ssmis-f17", "ssmis-f18"):
        write_sensor_drift(Location(str(output)), world, sensor, FIRST, LAST)
    inputs = {"era5": str(folder / "era5"), "concentration": str(folder / "concentration")}
    run = {"hemisphere": "nh", "start": FIRST, "end": LAST, "reference_period": [FIRST, "2011-12-31"], "inputs": inputs}
    with local_client(2) as client:
        cost_of(run, client, output=output, stages=["wind", "tune"])
    for end in (date(2011, 12, 31), LAST):
        with local_client() as client:
            cost_of(run, client, output=output, stages=["wind-drift", "merge"], end="2011-01-02")
            cost = cost_of(run, client, output=output, stages=["wind-drift", "merge"], end=end)
        for name in ("merged", "era5-wind"):
            os.rename(output / f"nh/drift/{name}.zarr", folder / f"{name}-{end}")
        days = (end - FIRST).days - 1
        print(f"{days} days: {cost.cpu_seconds / days * 1e3:.1f} ms of CPU a day, worker {cost.worker_peak_mb:.0f} MB")

    def only_read():
        for path in sorted((folder / "concentration").iterdir())[:100]:
            with h5py.File(path) as file:
                file["ice_conc"][0], file["status_flag"][0]

    print(f"only reading a day's concentration with h5py: {cpu_seconds(only_read) * 10:.1f} ms")
