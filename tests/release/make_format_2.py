"""Makes the archive of the second release's stores, with days of every standing. It needs torch:

    PYTHONPATH=CHECKOUT_OF_THAT_COMMIT python tests/release/make_format_2.py tests/release/format-2.tar.xz

It holds two outputs of the same simulated inputs. `upgraded` is the first release's archive, as the second left it.
`native` was made day by day by the second, with the methods that were new in it. The inputs hold one day more.
"""

import hashlib
import json
import os
import shutil
import sys
import tarfile
from pathlib import Path

import numpy as np
import xarray as xr
import yaml

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.status import status

# Whole seconds, which any file system keeps, and after the first release's stores were written.
MODIFIED = 2_000_000_000
DAYS = [f"2019-11-0{day}" for day in range(1, 6)]


def add_inputs(inputs):
    """Another drift product, and a second thickness whose file of the third day is cut off."""
    for day in DAYS:
        patch = xr.load_dataset(inputs / f"thickness_{day}.nc")
        patch.to_netcdf(inputs / f"thin_{day}.nc")
        vectors = {
            name: xr.full_like(patch.sea_ice_thickness, km).assign_attrs(units="km")
            for name, km in (("dX", 0.5), ("dY", -12))
        }
        patch[["crs"]].assign(vectors).to_netcdf(inputs / f"vectors_{day}.nc")
    os.truncate(inputs / f"thin_{DAYS[2]}.nc", 1000)
    for path in [*inputs.glob("thin_*"), *inputs.glob("vectors_*")]:
        os.utime(path, (MODIFIED, MODIFIED))


def run_files(first):
    native = {key: first[key] for key in ("hemisphere", "start", "end", "comment", "chunk_days", "age")} | {
        "output": "native",
        "reference_period": DAYS[:2],
        "stages": ["tb", "drift", "wind", "tune", "wind-drift", "merge", "age", "fusion"],
        "inputs": {key: first["inputs"][key] for key in ("concentration", "era5")}
        | {"imagery": {"amsr2-gw1": "inputs/tb_*"}},
        "drift": {"method": "refined"},
        "tune": {"parameters": "published"},
        "merge": {"method": "optimal", "sources": {"other": {"path": "inputs/vectors_*", "duration_hours": 24}}},
        "fusion": {"grid": "ease2-75km", "thickness": {"altimeter": "inputs/thick*", "radiometer": "inputs/thin_*"}},
    }
    return {"upgraded": first | {"output": "upgraded"}, "native": native}


def make(folder):
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    (folder / "output").rename(folder / "upgraded")
    add_inputs(folder / "inputs")
    for name, content in run_files(yaml.safe_load((folder / "run.yaml").read_text())).items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    for name in ("run.yaml", "checksums.json"):
        (folder / name).unlink()

    for end in DAYS[1:4]:
        print(drift_cloud.run(folder / "native.yaml", end=end))
    # The first day is pruned, and the second day's imagery is reissued, too late for the vectors between the two.
    for path in folder.glob(f"inputs/*_{DAYS[0]}.nc"):
        path.unlink()
    os.utime(folder / f"inputs/tb_{DAYS[1]}.nc", (MODIFIED, MODIFIED))
    released = {}
    for name in ("upgraded", "native"):
        print(drift_cloud.run(folder / f"{name}.yaml"))
        days = status(Location(str(folder / name))).stores
        released[name] = {
            node.path: {
                "days": days[node.path[1:]]["days"],
                "checksums": {
                    variable: hashlib.sha256(np.ascontiguousarray(node[variable].values).tobytes()).hexdigest()
                    for variable in node.data_vars
                },
            }
            for node in drift_cloud.open_record(folder / name).leaves
        }
    (folder / "released.json").write_text(json.dumps(released, indent=1))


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
