"""Makes the archive of a release's stores: one of every kind, with the simulated inputs that they were made from.

It is run once for each store format, on the commit that released it, and needs torch:

    PYTHONPATH=CHECKOUT_OF_THAT_COMMIT python tests/release/make_archive.py tests/release/format-1.tar.xz

The inputs hold one day more than the stores, so that these can grow.
"""

import hashlib
import json
import os
import shutil
import sys
import tarfile
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr
import yaml
from scipy import ndimage

import drift_cloud
from drift_cloud.analysis.training import train
from drift_cloud.grids import ease2, image_grid
from drift_cloud.readers.normalised import on_grid
from drift_cloud.science.ice_type import asimir

SIMULATED = "Simulated by drift-cloud. These are not observations."
DAYS = [date(2019, 11, day) for day in range(1, 6)]
# Whole seconds, which any file system keeps.
MODIFIED = 1_600_000_000
PATCH = {"xc": slice(-300, 300), "yc": slice(300, -300)}
RUN = {
    "hemisphere": "nh",
    "start": "2019-11-01",
    "end": "2019-11-04",
    "comment": SIMULATED,
    "output": "output",
    "chunk_days": 3,
    "inputs": {
        "imagery": {"amsr2-gw1": {"path": "inputs/tb_*", "channels": list(asimir.CHANNELS)}},
        "concentration": "inputs/concentration_*",
        "era5": "inputs/era5_*",
        "backscatter": "inputs/backscatter_*",
    },
    "age": {"minimum_day": "11-02", "minimum_window_days": 1, "lowest_latitude": 85},
    "type": {
        "ecice": {"draws": 10, "longest_spell_days": 1},
        "bayesian": {
            "half_window_days": 1,
            "longest_spell_days": 1,
            "backtracking_days": [1],
            "least_training_pixels": 20,
            "first_year_regions": [[0, 180, 85, 90]],
            "multiyear_regions": [[180, 360, 85, 90]],
        },
        "unet": {"draws": 2},
    },
    "fusion": {"concentration": {"radiometer": "inputs/concentration_*"}, "thickness": {"altimeter": "inputs/thick*"}},
}


def save_patch(path, grid, day, maps):
    patch = on_grid(grid, {}, time=[np.datetime64(f"{day}T12", "ns")]).sel(PATCH).assign_attrs(comment=SIMULATED)
    for name, (values, units) in maps.items():
        whole = np.broadcast_to(values, (1, patch.sizes["yc"], patch.sizes["xc"])).astype("f4")
        patch[name] = (("time", "yc", "xc"), whole, {"units": units, "grid_mapping": "crs"})
    patch.to_netcdf(path)


def write_inputs(folder):
    """Old ice on the left and young on the right, all moving one pixel a day."""
    folder.mkdir()
    texture = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(48, 48)), 1.3, mode="wrap")
    old = np.broadcast_to(np.arange(48) < 24, (48, 48))
    states = np.array([[1, share, 0.2, 3, 0.01, 255, 250, 271.4, 5] for share in (0.05, 0.9)]).T
    for index, day in enumerate(DAYS):
        pattern = np.round(8 * np.roll(texture, index, axis=0), 1)
        signatures = zip(asimir.CHANNELS, asimir.ForwardModel()(states).round(), strict=True)
        tb = {f"tb{name}": (np.where(old, multiyear, young) + pattern, "K") for name, (young, multiyear) in signatures}
        save_patch(folder / f"tb_{day}.nc", image_grid("nh"), day, tb)
        backscatter = {"sigma_40": (np.where(old, -12, -17), "dB")}
        save_patch(folder / f"backscatter_{day}.nc", image_grid("nh"), day, backscatter)
        closed = np.where(np.arange(24) < 12, 1, 0.95 if index > 1 else 0.1)
        ice = {"ice_conc": (closed, "1"), "total_standard_uncertainty": (0.03, "1")}
        save_patch(folder / f"concentration_{day}.nc", ease2("nh", 25), day, ice)
        thickness = {"sea_ice_thickness": (1.5, "m"), "ice_thickness_uncertainty": (0.25, "m")}
        save_patch(folder / f"thickness_{day}.nc", ease2("nh", 25), day, thickness)
        axes = {
            "valid_time": np.datetime64(day, "ns") + np.arange(0, 24, 6) * np.timedelta64(1, "h"),
            "latitude": np.arange(90.0, 83, -2),
            "longitude": np.arange(0.0, 360, 30),
        }
        fields = {"u10": 3 + index, "v10": -2, "t2m": 250, "tcwv": 3, "tclw": 0.01}
        weather = {name: (tuple(axes), np.full((4, 4, 12), value, "f4")) for name, value in fields.items()}
        xr.Dataset(weather, axes, {"comment": SIMULATED}).to_netcdf(folder / f"era5_{day}.nc")


def run(folder, content):
    for path in (folder / "inputs").iterdir():
        os.utime(path, (MODIFIED, MODIFIED))
    (folder / "run.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    summary = drift_cloud.run(folder / "run.yaml")
    print(summary)
    assert summary.ok


def make(folder):
    write_inputs(folder / "inputs")
    run(folder, RUN)
    with tempfile.TemporaryDirectory() as scratch:
        settings = Path(scratch) / "training.yaml"
        settings.write_text(yaml.safe_dump({"steps": 5, "seeds": 1, "width": 2, "patch_pixels": 16, "batch": 2}))
        stores = folder / "output/nh"
        model = str(folder / "inputs/unet.h5")
        train([str(stores / "tb/amsr2-gw1.zarr")], str(stores / "age.zarr"), model, None, None, None, str(settings))
    shutil.rmtree(folder / "output")
    run(folder, RUN | {"inputs": RUN["inputs"] | {"unet_model": "inputs/unet.h5"}})
    checksums = {
        node.path: {name: hashlib.sha256(node[name].values.tobytes()).hexdigest() for name in node.data_vars}
        for node in drift_cloud.open_record(folder / "output").leaves
    }
    (folder / "checksums.json").write_text(json.dumps(checksums, indent=1))


def anonymous(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


if __name__ == "__main__":
    # The stores record where their inputs lay, so the place has a name that says nothing.
    place = Path("/record")
    place.mkdir()
    try:
        make(place)
        with tarfile.open(sys.argv[1], "w:xz", preset=9) as archive:
            archive.add(place, ".", filter=anonymous)
    finally:
        shutil.rmtree(place)
