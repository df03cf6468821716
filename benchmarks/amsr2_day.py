"""Full-size simulated AMSR2 days, from files to both hemispheres' drift, beside only reading their arrays with h5py.

Simulating them takes minutes. Name a folder to keep them in for the next time.
"""

import statistics
import sys
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import h5py
import numpy as np

from benchmarks.measure import REPEATS, cost_of, local_client, scratch
from drift_cloud.simulate.grid_files import write_concentration
from drift_cloud.simulate.orbits import Orbit
from drift_cloud.simulate.scene import Scene, scenes
from drift_cloud.simulate.swath_files import write_amsr2
from drift_cloud.simulate.world import World
from tests import csu_files

# One chunk of the tb store, in a month when both hemispheres are tracked.
FIRST, LAST, DAYS = date(2020, 4, 11), date(2020, 4, 18), 8
ORBIT = Orbit("amsr2-gw1", 1.5, 243)


@dataclass
class Globe:
    north: Scene
    south: Scene

    @property
    def day(self):
        return self.north.day

    def observe(self, channels, longitude, latitude, seconds):
        north, south = (scene.observe(channels, longitude, latitude, seconds) for scene in (self.north, self.south))
        return np.where(latitude > 0, north, south)


def simulate(folder):
    for north, south in zip(*(scenes(World(side), FIRST, LAST) for side in ("nh", "sh")), strict=True):
        write_amsr2(folder / "JAXA", Globe(north, south), ORBIT, whole=True)
        csu_files.write_amsr2_day(folder / "CSU", Globe(north, south), ORBIT, whole=True)
        for scene in (north, south):
            write_concentration(folder / "concentration", scene.world, scene.day)


def seconds_to_read(folder):
    """Only the arrays that the run needs."""
    began = time.process_time()
    for path in folder.iterdir():
        with h5py.File(path) as file:
            for name in file:
                if "36" in name or "89A" in name or "time" in name.lower():
                    file[name][()]
    return time.process_time() - began


def compare(folder, layout, hemisphere, output):
    inputs = {"imagery": {"amsr2-gw1": str(folder / layout)}, "concentration": str(folder / "concentration")}
    run = {"hemisphere": hemisphere, "start": FIRST, "end": LAST, "stages": ["tb", "drift"], "inputs": inputs}
    costs, peers = [], []
    with local_client() as client:
        cost_of(run, client, output=output / "warm-up", end="2020-04-12")
        for repeat in range(REPEATS):
            costs.append(cost_of(run, client, output=output / str(repeat)))
            peers.append(seconds_to_read(folder / layout))
    own, peer = statistics.median(cost.cpu_seconds for cost in costs) / DAYS, statistics.median(peers) / DAYS
    print(
        f"{layout}, {hemisphere}: {own:.2f} CPU-s a day, h5py {peer:.2f}: {own / peer:.2f} of its time; "
        f"worker's peak {costs[-1].worker_peak_mb:.0f} MB"
    )


if __name__ == "__main__":
    with scratch() as temporary:
        kept = Path(sys.argv[1]) if sys.argv[1:] else temporary / "inputs"
        if not kept.exists():
            simulate(kept)
        for layout, hemisphere in (("JAXA", "both"), ("CSU", "both"), ("JAXA", "nh")):
            compare(kept, layout, hemisphere, temporary / layout / hemisphere)
