"""Fits the shape of the optimal merge's covariances to real OSI-405 vectors, and prints it for `merging/model.py`.

The likelihood is Student's, of whole patches. The MOSAiC files give winds and where these hold, but no motion.
"""

import os
from dataclasses import fields, is_dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import expit, logit

import drift_cloud
from benchmarks.measure import local_client, scratch
from benchmarks.track_winds import mosaic_winds
from drift_cloud.files.locations import Location
from drift_cloud.pipeline.planning.declaration import declare
from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.products.product import MERGED, Block
from drift_cloud.science.merging.covariance import covariance
from drift_cloud.science.merging.model import MODEL
from drift_cloud.science.merging.optimal import systems
from drift_cloud.stages.merge.days import Days

DEGREES_OF_FREEDOM, ROUNDS, STEP = 10, 12, 1e-4
SHARES = ("daily_correlation", "solid")
NOT_FITTED = ("melt", "coast")


def patches(folder, client, run, every, count):
    """So many a day, round vectors drawn at random."""
    run |= {"tune": {"parameters": "published"}, "stages": ["sources", *(["wind", "tune"] if "inputs" in run else [])]}
    drift_cloud.run(run, client, output=folder)
    request = load_run_file(run | {"stages": [*run["stages"], "merge"]})
    product = declare(request, request.hemisphere, request.end, {})[0].planned[MERGED]
    days, grid = Days(product.inputs, Block((), Location(str(folder / request.hemisphere)))), product.schema.grid
    random = np.random.default_rng(0)
    for step in range(request.start.toordinal() + 4, request.end.toordinal() - 1, every):
        layers, over_the_day = days.layers(step), days.fields_over(step)
        if not over_the_day:
            continue
        has_vector = np.isfinite(over_the_day[0].drift)
        for cell in random.permutation(np.flatnonzero(has_vector))[:count]:
            wanted = np.arange(has_vector.size).reshape(grid.shape) == cell
            found = systems(layers, days.fine_motion(step), days.winds(step), wanted, step, request.hemisphere, 75.0)
            if system := max(found, key=lambda system: system.weights[0], default=None):
                yield system


def samples(data, folder, client):
    def run(hemisphere, start, end, source, **more):
        merge = {"method": "optimal", "sources": {"osi-405": str(source)}}
        return {"hemisphere": hemisphere, "start": start, "end": end, "merge": merge, **more}

    north, south = data / "record/drift_nh_201[789].nc", data / "south/drift_sh_2021-2022.nc"
    yield from patches(folder / "north", client, run("nh", "2017-10-01", "2019-05-15", north), 4, 1)
    yield from patches(folder / "south", client, run("sh", "2021-03-15", "2021-10-15", south), 4, 1)
    gfs = {"inputs": {"era5": str(data / "wind/gfs-2018-10")}, "wind": {"longest_gap_hours": 12}}
    yield from patches(folder / "gfs", client, run("nh", "2018-10-07", "2018-10-16", north, **gfs), 1, 20)
    first, last = date(2019, 10, 25), date(2020, 5, 15)
    vectors, winds = mosaic_winds(data, folder, first, last, reach_km=250)
    yield from patches(folder / "era5", client, run("nh", first, last, vectors, inputs={"era5": str(winds)}), 2, 1)


def numbers(part, name=""):
    """Each constant on a scale without bounds."""
    if is_dataclass(part):
        fitted = (field.name for field in fields(part) if field.name not in NOT_FITTED)
        return [number for key in fitted for number in numbers(getattr(part, key), key)]
    if isinstance(part, tuple):
        return [number for item in part for number in numbers(item)]
    return [logit(part) if name in SHARES else np.log(part)]


def with_numbers(part, values, name=""):
    if is_dataclass(part):
        fitted = (field.name for field in fields(part) if field.name not in NOT_FITTED)
        return replace(part, **{key: with_numbers(getattr(part, key), values, key) for key in fitted})
    if isinstance(part, tuple):
        return tuple(with_numbers(item, values) for item in part)
    return float(expit(next(values)) if name in SHARES else np.exp(next(values)))


def matrix_of(system, model):
    rows = slice(-len(system.cells))
    lower, _ = covariance(system.table[rows], system.layers, system.has_wind, system.amplitudes, model)
    return np.tril(lower) + np.tril(lower, -1).T


def newton_terms(system, model, nudged):
    """One patch's cost, its gradient, and the average information (Gilmour and others 1995)."""
    matrix, misfits = matrix_of(system, model), system.misfits
    factor = cho_factor(matrix)
    inverse = cho_solve(factor, np.eye(len(matrix)))
    solved, freedom = inverse @ misfits, DEGREES_OF_FREEDOM + len(misfits)
    squares = misfits @ solved
    cost = np.log(factor[0].diagonal()).sum() + freedom / 2 * np.log1p(squares / DEGREES_OF_FREEDOM)
    weight, traces, pulls = freedom / (DEGREES_OF_FREEDOM + squares), [], []
    for other in nudged:
        change = (matrix_of(system, other) - matrix) / STEP
        traces.append(np.vdot(inverse, change))
        pulls.append(change @ solved)
    along = np.array(pulls) @ solved * weight
    information = weight * np.array(pulls) @ inverse @ np.transpose(pulls) - np.outer(along, along) / freedom
    return cost, (np.array(traces) - along) / 2, information / 2


def fit(patches, model=MODEL, rounds=ROUNDS):
    values = np.array(numbers(model))
    for _ in range(rounds):
        nudged = [with_numbers(model, iter(row)) for row in values + STEP * np.eye(len(values))]
        terms = [newton_terms(system, model, nudged) for system in patches]
        cost, gradient, information = (sum(column) for column in zip(*terms, strict=True))
        print(f"cost {cost:.1f}", flush=True)
        # Damped, so that a constant which the data hardly see stays where it is.
        step = np.linalg.solve(information + 10 * np.eye(len(values)), gradient)
        values -= step / max(np.abs(step).max() / 0.7, 1)
        model = with_numbers(model, iter(values))
    return model


if __name__ == "__main__":
    with scratch() as folder, local_client() as client:
        drawn = list(samples(Path(os.environ["DRIFT_CLOUD_TEST_DATA"]) / "data", folder, client))
    print(f"{len(drawn)} patches", fit(drawn), sep="\n")
