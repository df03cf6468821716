"""Small simulated records with all that the site can show."""

import numpy as np
import pandas as pd

import drift_cloud
from drift_cloud.grids import ease2
from drift_cloud.simulate.swath_files import SIMULATED
from tests.readers.small_files import bounded, maps, saved
from tests.service import Service

# On the northern grid, in km.
BUOY, SAR = 110 + 110j, -160 - 110j
# Off Antarctica, in the Weddell Sea.
FLOE, FLOE_RADIUS_KM = -1500 + 1900j, 400


def _degrees(places):
    return ease2("nh", 25).unproject(np.real(places), np.imag(places))


def run_north(folder, client):
    """The service's days, merged at 25 km with one buoy and one SAR scene that move as its ice does."""
    service, times = Service(folder, client, days=4), pd.date_range("2019-11-01T12", periods=4)
    lon, lat = _degrees(BUOY - 12.5j * np.arange(4))
    pd.DataFrame({"time": times, "lat": lat, "lon": lon}).to_csv(folder / "buoy.csv", index=False)
    starts = SAR + 10 * (np.arange(5) + 1j * np.arange(5)[:, None]).ravel()
    vectors = {"start_time": times[1], "end_time": times[2]}
    for end, places in (("start", starts), ("end", starts - 12.5j)):
        vectors[f"{end}_lon"], vectors[f"{end}_lat"] = _degrees(places)
    pd.DataFrame(vectors).to_csv(folder / "sar.csv", index=False)
    sources = {"buoy": "buoy.csv", "sar": "sar.csv"}
    service.settings |= {"merge": {"method": "optimal", "spacing_km": 25, "sources": sources}, "end": "2019-11-04"}
    del service.settings["fusion"]
    assert service.run(stages=["tb", "drift", "wind", "tune", "wind-drift", "merge"]).ok


def run_south(folder, client):
    """Age and fusion of a disc of ice in open water. It has no drift on 4 November, and no concentration on the 5th."""
    fine, coarse, first = ease2("sh", 25), ease2("sh", 75), -60
    distance = abs(fine.positions() - FLOE)
    ice = np.where(distance < FLOE_RADIUS_KM, 0.6 + 0.4 * np.cos(distance / 70) ** 2, 0)
    fields = {"sic": (ice, {"units": "1"}), "sithick": (3.1 * ice, {"units": "m"})}
    saved(maps(fields, first + np.array([0, 1, 2, 3, 5]), fine), folder / "south/ice.nc")
    motion = {"dX": (6.0, {"units": "km"}), "dY": (2.0, {"units": "km"})}
    saved(bounded(maps(motion, first + np.array([0, 1, 2, 4, 5]), coarse), 1, 0), folder / "south/drift.nc")
    source = {"path": folder / "south/ice.nc", "uncertainty": 0.1}
    run = {"hemisphere": "sh", "start": "2019-11-01", "end": "2019-11-06", "comment": SIMULATED}
    run |= {"inputs": {"concentration": folder / "south/ice.nc", "drift": folder / "south/drift.nc"}}
    run |= {"age": {"minimum_day": "11-02", "minimum_window_days": 1, "classes": 4}}
    run |= {"fusion": {"concentration": {"radiometer": source}, "thickness": {"altimeter": source}}}
    assert drift_cloud.run(run, client, output=folder / "output", stages=["age", "fusion"]).ok
