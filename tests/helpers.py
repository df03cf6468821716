import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr
import yaml
from scipy import ndimage

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.grids import image_grid
from drift_cloud.readers.datasets import on_grid
from tests.cores import ON_ALL_CORES

REPOSITORY = Path(__file__).parents[1]


def code_blocks(page):
    """The language and the text of each."""
    return re.findall(r"```(\w+)\n(.*?)```", (REPOSITORY / page).read_text("utf-8"), re.DOTALL)


def save_run_file(folder, content):
    path = folder / "run.yaml"
    path.write_text(yaml.safe_dump(content))
    return path


def edit_run_file(path, change):
    content = yaml.safe_load(path.read_text())
    change(content)
    save_run_file(path.parent, content)


def command_line(*arguments):
    return [*ON_ALL_CORES, sys.executable, "-m", "drift_cloud", *map(str, arguments)]


def command(*arguments, **options):
    return subprocess.run(command_line(*arguments), capture_output=True, text=True, timeout=400, **options)


def computed(summary):
    """What a run did, for the stores where it did anything."""
    return {store.name.partition("/")[2]: store.computed for store in summary.stores if store.computed}


def modification_times(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder).rglob("*") if path.is_file()}


def assert_same_stores(first, second, storage_options=None):
    ours, theirs = drift_cloud.open_record(first), drift_cloud.open_record(second, storage_options)
    assert ours.groups == theirs.groups
    for node in ours.leaves:
        stores = Location(f"{first}{node.path}.zarr"), Location(f"{second}{node.path}.zarr", storage_options or {})
        alike = _large_maps_stored_alike(*stores)
        pair = (each.to_dataset().drop_vars(alike) for each in (node, theirs[node.path]))
        xr.testing.assert_equal(*(dataset.compute(scheduler="synchronous") for dataset in pair))


def _large_maps_stored_alike(*stores):
    """The sharded variables whose metadata and objects are the same byte for byte. Unpacking them would be slow."""
    roots = [json.loads((store / "zarr.json").read_bytes()) for store in stores]
    ours, theirs = (root["consolidated_metadata"]["metadata"] for root in roots)
    return [
        name
        for name, array in ours.items()
        if "sharding_indexed" in str(array.get("codecs"))
        and array == theirs.get(name)
        and _objects(stores[0] / name) == _objects(stores[1] / name)
    ]


def _objects(folder):
    filesystem, path = folder.filesystem()
    return {name.removeprefix(path): filesystem.cat_file(name) for name in filesystem.find(path)}


def moving_pair(shift_km, hemisphere="nh", days=1, noise=0.0, size=96, seed=0):
    """Two maps of a random pattern, the second moved by a complex displacement, on a patch near the pole."""
    random = np.random.default_rng(seed)
    pattern = 230 + 20 * ndimage.gaussian_filter(random.normal(size=(2, size, size)), (0, 1.3, 1.3), mode="wrap")
    shift = (0, -shift_km.imag / 12.5, shift_km.real / 12.5)
    moved = np.fft.ifftn(ndimage.fourier_shift(np.fft.fftn(pattern), shift)).real
    whole = on_grid(image_grid(hemisphere), {}).isel(xc=slice(360, 360 + size), yc=slice(402, 402 + size))
    return [
        whole.assign(
            tb=(("channel", "yc", "xc"), image + noise * random.normal(size=image.shape)),
            ice=(("yc", "xc"), np.ones((size, size), bool)),
        ).assign_coords(channel=["37H", "37V"], time=np.datetime64("2020-01-01T12") + np.timedelta64(offset, "D"))
        for image, offset in ((pattern, 0), (moved, days))
    ]


def reasons(summary, store):
    return next(each.reasons for each in summary.stores if each.name.partition("/")[2] == store)
