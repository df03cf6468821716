"""Real SAR vectors and floes as tables on the northern grid, and the optimal merge of OSI-405 beside them.

The tables have `place` and `drift` in complex km, and `start` and `end` in days, whose noons are their ordinals.
"""

import numpy as np
import pandas as pd

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.files.opening import InputFile
from drift_cloud.grids import drift_grid, ease2, image_grid
from drift_cloud.pipeline.planning.declaration import declare, stores_of
from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.products.product import MERGED, Block
from drift_cloud.science.gridding.resampling import Bilinear
from drift_cloud.science.gridding.sampling import nearest_values
from drift_cloud.science.merging.coasts import HOLD, coast_of
from drift_cloud.seasons import to_days, to_seconds


def places(longitude, latitude):
    x, y = drift_grid("nh").project(np.asarray(longitude), np.asarray(latitude))
    return x + 1j * y


def in_days(times):
    return to_days(to_seconds(times))


def shore_km(points):
    return nearest_values(coast_of("nh", 12.5, HOLD).shore_km, image_grid("nh"), points)


def followed(record, truth):
    """The truth with the `error` and `sigma` of a record that carries each start over its vector's own interval.

    Where the record has no vector the ice stands still, and sigma is NaN.
    """
    grid, maps = ease2("nh", float(record.xc[1] - record.xc[0])), record[["dX", "dY", "uncert_dX_and_dY"]].load()
    points, variance = truth.place.values.copy(), np.zeros(len(truth))
    for step, x, y, sigma in zip(in_days(record.time.values), *(each.values for each in maps.values()), strict=True):
        shares = np.minimum(truth.end.values, step) - np.maximum(truth.start.values, step - 1)
        now = shares > 1e-6
        sample = Bilinear.at(grid, points[now].real, points[now].imag)
        points[now] += shares[now] * np.nan_to_num(sample(x + 1j * y, least_weight=0.25))
        variance[now] += shares[now] * sample(sigma, least_weight=0.25) ** 2
    return truth.assign(error=points - truth.place - truth.drift, sigma=np.sqrt(variance))


def sar_vectors(file):
    table = drift_cloud.read(file)
    start, end = (places(table[f"{end}_lon"], table[f"{end}_lat"]) for end in ("start", "end"))
    times = {end: in_days(table[f"{end}_time"].values) for end in ("start", "end")}
    return pd.DataFrame({"place": start, "drift": end - start, **times})


def floe_days(folder):
    """From each noon to the next."""
    fixes = pd.concat(drift_cloud.read(file).to_dataframe() for file in sorted(folder.glob("modis_floes_*")))
    fixes = pd.DataFrame({"id": fixes.id.values, "place": places(fixes.lon, fixes.lat), "start": in_days(fixes.time)})
    later = fixes.groupby("id").shift(-1)
    legs = fixes.assign(drift=later.place - fixes.place, end=later.start).drop(columns="id")
    return legs[np.isclose(legs.end - legs.start, 1)]


def run_file(shared, first, last, sources, spacing_km=25):
    sources = {"osi-405": shared / f"data/record/drift_nh_{first.year}.nc", **sources}
    return {
        "hemisphere": "nh",
        "start": first,
        "end": last,
        "stages": ["merge"],
        "inputs": {"concentration": shared / f"data/record/conc_nh_{first.year}.nc"},
        "merge": {"method": "optimal", "spacing_km": spacing_km, "sources": sources},
    }


def merge_block(shared, first, last, sources, folder, client):
    """The merge's inputs and a block with their files, after making the sources' stores."""
    run = run_file(shared, first, last, sources) | {"output": str(folder)}
    drift_cloud.run(run, client, stages=["sources"])
    request = load_run_file(run)
    inputs = declare(request, "nh", last, stores_of(request, "nh"))[0].planned[MERGED].inputs
    files = dict.fromkeys(range(first.toordinal(), last.toordinal() + 1), (InputFile(inputs.concentration.path[0]),))
    return inputs, Block((), Location(str(folder / "nh")), {"concentration": files})
