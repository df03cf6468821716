"""1.5 million simulated footprints in two channels to a daily map, beside pyresample's resample_gauss."""

import warnings
from datetime import date

import numpy as np
from pyresample import AreaDefinition, SwathDefinition, kd_tree

from benchmarks.measure import cpu_seconds
from drift_cloud.science.gridding.daily_map import DailyMap, GriddingSettings
from drift_cloud.seasons import noon
from drift_cloud.simulate.orbits import Orbit

warnings.filterwarnings("ignore", "Possible more than 8 neighbours")
orbit, day = Orbit("amsr2-gw1", 1.5, 243), date(2020, 1, 15)
seconds = noon(day) - 43200 + 1.5 * np.arange(57600)
longitude, latitude = orbit.positions(seconds)
scans = np.sort(np.argsort(-latitude.min(axis=1))[: 1_500_000 // 243 + 1])
longitude, latitude, hours = longitude[scans], latitude[scans], (seconds[scans, None] - noon(day)) / 3600
tb = np.random.default_rng(0).uniform(200, 250, (2, *latitude.shape)).astype("f4")


def ours():
    sums = DailyMap("nh", 2, GriddingSettings())
    sums.add_footprints([0, 1], tb, longitude, latitude, hours)
    return sums.means()


def theirs():
    area = AreaDefinition("ease2", "", "", "EPSG:6931", 864, 864, (-5.4e6, -5.4e6, 5.4e6, 5.4e6))
    swath, channels = SwathDefinition(longitude, latitude), np.moveaxis(tb, 0, -1)
    return kd_tree.resample_gauss(swath, channels, area, 25e3, [13e3] * 2, neighbours=8, fill_value=np.nan)


own, peer = cpu_seconds(ours), cpu_seconds(theirs)
print(f"{latitude.size} footprints: {own * 1e3:.0f} ms, pyresample {peer * 1e3:.0f} ms: {peer / own:.1f} times as fast")
