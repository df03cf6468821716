"""The optimal merge of four simulated sensors: its cost beside release 0.2's, and its resolution. Needs git."""

import os
import shutil
import statistics
import sys
from datetime import date, timedelta

import numpy as np
import yaml

from benchmarks.measure import REPEATS, REPOSITORY, command_seconds, cost_of, local_client, released_tree, scratch
from drift_cloud.files.locations import Location
from drift_cloud.land import is_land
from drift_cloud.simulate.grid_files import write_era5
from drift_cloud.simulate.world import REAL_UNFORCED_KM, World
from tests.optimal_fields import PLACES, TODAY, WATERS, corrected, field, merged, seen_by_sar
from tests.simulators.drift_stores import write_sensor_drift
from tests.simulators.observations import image_pair, lattice, save

RELEASE, FIRST, WORLD = "1ee6077", date(2019, 1, 1), World("nh", 0, REAL_UNFORCED_KM)
# A command's start is taken out by timing both a short run and a long one.
SHORT_DAYS, LONG_DAYS = 16, 48
WAVELENGTHS_KM, AMPLITUDE_KM, NOISE_KM = (50, 75, 100, 150, 200, 300, 400, 600, 900, 1500), 3.0, 1.5


def write_sar(folder, day, count):
    """Pairs of 400 km, from half a day to three days apart, with vectors every 10 km."""
    random, pairs = np.random.default_rng(day.toordinal()), []
    while sum(map(len, pairs)) < count:
        places = lattice(complex(*random.uniform(-2400, 2400, 2)), 200, 10)
        places = places[
            (WORLD.concentration(places, day) > 0.5) & ~is_land(*WORLD.grid.unproject(places.real, places.imag))
        ]
        end, days = day.toordinal() - random.uniform(), random.choice([0.5, 1, 1, 2, 3]) + random.uniform(-0.1, 0.1)
        if len(places):
            velocity = WORLD.displacement(places, day)
            pairs.append(image_pair(lambda *_, v=velocity: v, places, end - days, end, 0.3, 0.01, seed=len(pairs)))
    save(folder / f"{day}.csv", *pairs)


def prepare(folder, days, sar_a_day):
    """The run file, after making all that the merge reads."""
    last = FIRST + timedelta(days - 1)
    write_era5(folder / "era5", WORLD, FIRST - timedelta(1), last, hours=6, degrees=3)
    for sensor in ("amsr2-gw1", "ssmis-f16", "ssmis-f17", "ssmis-f18"):
        write_sensor_drift(Location(str(folder / "output")), WORLD, sensor, FIRST, last, flawed=True)
    for day in range(days):
        write_sar(folder / "sar", FIRST + timedelta(day), sar_a_day)
    run = {"hemisphere": "nh", "start": FIRST, "end": last, "inputs": {"era5": str(folder / "era5")}}
    run |= {"output": str(folder / "output")}
    with local_client(2) as client:
        cost_of(run, client, stages=["wind", "tune", "wind-drift"])
    return run | {"stages": ["merge"], "cluster": {"workers": 1}}


def forget_merge(folder):
    for name in ("nh/drift/merged.zarr", "nh/sources"):
        shutil.rmtree(folder / "output" / name, ignore_errors=True)
    (folder / "output/.coverage.json").unlink(missing_ok=True)


def cost():
    with scratch() as folder:
        run, release = prepare(folder, LONG_DAYS, 50_000), released_tree(RELEASE, folder)
        cases = {
            "release 0.2, 75 km": (release, {}),
            "75 km": (REPOSITORY, {}),
            "25 km": (REPOSITORY, {"spacing_km": 25}),
            "25 km, 50,000 SAR vectors a day": (REPOSITORY, {"spacing_km": 25, "sources": {"sar": "sar/*"}}),
        }

        def seconds(tree, merge, days):
            forget_merge(folder)
            changes = {"end": FIRST + timedelta(days - 1), "merge": {"method": "optimal", **merge}}
            (folder / "run.yaml").write_text(yaml.safe_dump(run | changes))
            environment = os.environ | {"PYTHONPATH": str(tree)}
            return command_seconds("run", folder / "run.yaml", cwd=tree, env=environment)[0]

        for case in cases.values():
            seconds(*case, 2)
        # The cases take turns, so that all meet the same machine.
        rounds = [
            [seconds(*case, LONG_DAYS) - seconds(*case, SHORT_DAYS) for case in cases.values()] for _ in range(REPEATS)
        ]
        for name, times in zip(cases, np.transpose(rounds), strict=True):
            a_day, ratio = (
                statistics.median(times) / (LONG_DAYS - SHORT_DAYS),
                statistics.median(times / np.array(rounds)[:, 0]),
            )
            print(f"{name}: {a_day:.3f} CPU-s a day, {ratio:.2f} of the release's", flush=True)


def memory():
    for days, sar_a_day in ((16, 50_000), (160, 50_000), (16, 500_000)):
        with scratch() as folder:
            merge = {"method": "optimal", "spacing_km": 25, "sources": {"sar": str(folder / "sar")}}
            run = prepare(folder, days, sar_a_day) | {"merge": merge}
            with local_client() as client:
                print(f"{days} days of {sar_a_day} vectors: {cost_of(run, client).worker_peak_mb:.0f} MB", flush=True)


def resolution():
    """The share that is recovered of a shear that lasts a day, and of one that stays."""
    ice = WATERS.sea & (np.abs(PLACES - 400j) < 1000)
    print("wavelength (km)      ", *(f"{length:5d}" for length in WAVELENGTHS_KM))
    for sensors, days in ((1, [0]), (1, range(-7, 4)), (3, [0])):
        responses = []
        for length in WAVELENGTHS_KM:
            if length <= 2 * WATERS.grid.x_step:
                responses.append(0)
                continue
            wave = AMPLITUDE_KM * np.sin(2 * np.pi * PLACES.imag / length + 1)
            fields = [
                field(wave * (day in days), TODAY + day, where=ice, noise=NOISE_KM, seed=sensor)
                for day in range(-7, 4)
                for sensor in range(sensors)
            ]
            found = merged(fields, ice, dict.fromkeys(range(TODAY - 10, TODAY + 4), 0)).drift.real
            responses.append(found[ice] @ wave[ice] / (wave[ice] @ wave[ice]))
        report(f"{sensors} sensors, {len(days):2} days", responses)


def resolution_with_sar():
    """The same for a shear that lasts a day, under SAR vectors 10 km apart whose errors are 0.3 km."""
    responses = []
    for length in WAVELENGTHS_KM:

        def wave(places, length=length):
            return AMPLITUDE_KM * np.sin(2 * np.pi * places.imag / length + 1) + 0j

        places, found = corrected([seen_by_sar(wave)])
        responses.append((found.drift.real @ wave(places) / (wave(places) @ wave(places))).real)
    report("SAR, 1 day", responses)


def report(label, responses):
    half = np.interp(0.5, np.maximum.accumulate(responses), WAVELENGTHS_KM)
    print(f"{label:21}", *(f"{response:5.2f}" for response in responses), f"  half at {half:.0f} km")


if __name__ == "__main__":
    parts = {"cost": [cost], "memory": [memory], "resolution": [resolution, resolution_with_sar]}
    for name in sys.argv[1:] or parts:
        for part in parts[name]:
            part()
