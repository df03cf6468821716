"""A simulated year from swaths to the merged record, scored against the truth. Takes nh or sh, and 15 GB of disk."""

import sys
from datetime import date

import numpy as np
import yaml

import drift_cloud
from benchmarks.measure import scratch
from drift_cloud.science.masks import Masks
from drift_cloud.seasons import season_of
from drift_cloud.simulate.campaign import component_rmse, drift_errors, simulate_inputs
from drift_cloud.simulate.world import World

FIRST, LAST, SENSORS = date(2019, 1, 1), date(2019, 12, 31), ("amsr2-gw1", "ssmis-f18")
world = World(sys.argv[1] if len(sys.argv) > 1 else "nh", seed=2)

with scratch() as folder:
    (folder / "run.yaml").write_text(
        yaml.safe_dump(simulate_inputs(folder, world, FIRST, LAST, dict.fromkeys(SENSORS, FIRST)))
    )
    print(drift_cloud.run(folder / "run.yaml", output=folder / "output"))
    record = drift_cloud.open_record(folder / "output")[world.hemisphere]
    seasons = np.array([season_of(month, world.hemisphere) for month in record["wind"].time.dt.month.values])
    for name in (*SENSORS, "era5-wind", "merged"):
        errors = drift_errors(world, record[f"drift/{name}"].to_dataset())
        found = (season for season in dict.fromkeys(seasons) if np.isfinite(errors[seasons == season]).any())
        print(name, ", ".join(f"{season} {component_rmse(errors[seasons == season]):.2f} km" for season in found))
    masks = Masks.from_months(record["masks"].tracked.values > 0, record["masks"].maximum_extent.values > 0, world.grid)
    ice = ~np.isin(record["drift/merged"].status_flag.values, (1, 2, 3)) & masks.drift
    print(f"ice cells of the drift mask with no merged vector: {(ice & np.isnan(errors)).sum()} of {ice.sum()}")
    ratios = []
    for month in range(1, 13):
        found = record["free_drift_parameters"].to_dataset().sel(month=month).load()
        transfer = (found.transfer_coefficient * np.exp(1j * np.radians(found.turning_angle))).values
        ratios.extend(
            (transfer / world.transfer(world.grid.positions(), date(2019, month, 16)))[found.parameter_flag == 3]
        )
    size, angle = np.median(np.abs(ratios)), np.median(np.angle(ratios, deg=True))
    print(f"fitted over true A: size {size:.3f}, angle {angle:.1f} degrees")
