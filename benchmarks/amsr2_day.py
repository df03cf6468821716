"""Full-size simulated AMSR2 days from files to the drift store, beside only reading their arrays with h5py."""

from datetime import date

import h5py

from benchmarks.measure import cost_of, cpu_seconds, local_client, scratch
from drift_cloud.simulate.grid_files import write_concentration
from drift_cloud.simulate.orbits import Orbit
from drift_cloud.simulate.scene import scenes
from drift_cloud.simulate.swath_files import write_amsr2
from drift_cloud.simulate.world import World

FIRST, LAST, DAYS = date(2020, 1, 15), date(2020, 1, 17), 3

with scratch() as folder:
    world = World("nh")
    for scene in scenes(world, FIRST, LAST):
        write_amsr2(folder / "swaths", scene, Orbit("amsr2-gw1", 1.5, 243), whole=True)
        write_concentration(folder / "concentration", world, scene.day)
    granules = sorted((folder / "swaths").iterdir())

    def only_read():
        for path in granules:
            with h5py.File(path) as file:
                for dataset in file.values():
                    dataset[()]

    inputs = {"imagery": {"amsr2-gw1": str(folder / "swaths")}, "concentration": str(folder / "concentration")}
    run = {"hemisphere": "nh", "start": FIRST, "end": LAST, "stages": ["tb", "drift"], "inputs": inputs}
    with local_client() as client:
        cost_of(run, client, output=folder / "warm-up")
        cost = cost_of(run, client, output=folder / "output")
    own, peer = cost.cpu_seconds / DAYS, cpu_seconds(only_read, 1) / DAYS
    print(f"{len(granules) / DAYS:.0f} granules a day: {own:.2f} s, h5py {peer:.2f} s: {own / peer:.2f} times the time")
    print(f"worker's peak memory: {cost.worker_peak_mb:.0f} MB")
