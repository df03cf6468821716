"""The optimal merge of four simulated sensors: its cost beside the published one's, and its resolution."""

import shutil
from datetime import date, timedelta

import numpy as np

from benchmarks.measure import cost_of, local_client, scratch
from drift_cloud.files.locations import Location
from drift_cloud.simulate.grid_files import write_era5
from drift_cloud.simulate.world import REAL_UNFORCED_KM, World
from tests.optimal_fields import PLACES, TODAY, WATERS, field, merged
from tests.simulators.drift_stores import write_sensor_drift

FIRST, LAST = date(2019, 1, 1), date(2019, 12, 31)
WAVELENGTHS_KM, AMPLITUDE_KM, NOISE_KM = (200, 300, 400, 600, 900, 1500), 3.0, 1.5


def cost():
    with scratch() as folder:
        world, output = World("nh", 0, REAL_UNFORCED_KM), folder / "output"
        write_era5(folder / "era5", world, FIRST - timedelta(1), LAST, hours=6, degrees=3)
        for sensor in ("amsr2-gw1", "ssmis-f16", "ssmis-f17", "ssmis-f18"):
            write_sensor_drift(Location(str(output)), world, sensor, FIRST, LAST, flawed=True)
        run = {"hemisphere": "nh", "start": FIRST, "end": LAST, "inputs": {"era5": str(folder / "era5")}}
        with local_client(2) as client:
            cost_of(run, client, output=output, stages=["wind", "tune", "wind-drift"])
        # The first weeks of the year have the most ice, and all four sensors.
        for method, days in (("published", 64), ("optimal", 64), ("optimal", 363)):
            run |= {"merge": {"method": method}, "stages": ["merge"]}
            with local_client() as client:
                cost_of(run, client, output=output, end=FIRST + timedelta(1))
                spent = cost_of(run, client, output=output, end=FIRST + timedelta(1 + days))
            shutil.rmtree(output / "nh/drift/merged.zarr")
            print(f"{method}, {days} days: {spent.cpu_seconds / days:.3f} CPU-s a day, {spent.worker_peak_mb:.0f} MB")


def resolution():
    """The share that is recovered of a shear that lasts a day, and of one that stays."""
    ice = WATERS.sea & (np.abs(PLACES - 400j) < 1000)
    print("wavelength (km)      ", *(f"{length:5d}" for length in WAVELENGTHS_KM))
    for sensors, days in ((1, [0]), (1, range(-7, 4)), (3, [0])):
        responses = []
        for length in WAVELENGTHS_KM:
            wave = AMPLITUDE_KM * np.sin(2 * np.pi * PLACES.imag / length + 1)
            fields = [
                field(wave * (day in days), TODAY + day, where=ice, noise=NOISE_KM, seed=sensor)
                for day in range(-7, 4)
                for sensor in range(sensors)
            ]
            found = merged(fields, ice, dict.fromkeys(range(TODAY - 10, TODAY + 4), 0)).drift.real
            responses.append(found[ice] @ wave[ice] / (wave[ice] @ wave[ice]))
        half = np.interp(0.5, np.maximum.accumulate(responses), WAVELENGTHS_KM)
        label = f"{sensors} sensors, {len(days):2} days"
        print(f"{label:21}", *(f"{response:5.2f}" for response in responses), f"  half at {half:.0f} km")


if __name__ == "__main__":
    cost()
    resolution()
