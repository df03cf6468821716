"""`drift-cloud train`: a U-Net from Zarr stores and labels, which are a store or ice charts.

It reads drift-cloud's own stores, where the ATBD (6.2) reads the snapshots of the Round Robin Data Package.
"""

import importlib.util
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from drift_cloud.analysis.geometry import grid_of
from drift_cloud.errors import FileError, RequestError, import_extra, suggestion
from drift_cloud.files.locations import Location, absolute, save
from drift_cloud.files.opening import is_zarr
from drift_cloud.files.text import read_yaml
from drift_cloud.grids import Grid, image_grid
from drift_cloud.land import land_mask
from drift_cloud.pipeline.run_file import checked
from drift_cloud.products.observations import OTHER_FIELDS
from drift_cloud.products.request import parse_day
from drift_cloud.readers.unet_bundle import to_bytes
from drift_cloud.science.gridding.resampling import nearest
from drift_cloud.science.ice_type.settings import FREEZING_MONTHS
from drift_cloud.science.ice_type.unet.baselines import boosted_trees, nearest_labels
from drift_cloud.science.ice_type.unet.bundle import UNLABELLED, UNUSABLE, Scene, TrainingSettings
from drift_cloud.science.ice_type.unet.decisions import macro_f1
from drift_cloud.science.ice_type.unet.holdout import split
from drift_cloud.states import HAS_DATA
from drift_cloud.stores.outputs import open_store
from drift_cloud.training import chart_labels

Maps = tuple[xr.DataArray, Grid]

_AGE_CLASSES = ("open_water", "first_year_ice", "multiyear_ice")
_LEAST_ICE, _MARGIN_PIXELS = 0.15, 24


class _Labels(NamedTuple):
    """`on_day` gives indices into `classes` on the image grid, and NaN or a negative number where there is no label."""

    classes: Sequence[str]
    days: pd.DatetimeIndex
    on_day: Callable[[pd.Timestamp], np.ndarray]
    comment: str | None = None


def train(
    stores: Sequence[str],
    labels: str,
    output: str,
    variable: str | None,
    start: str | None,
    end: str | None,
    settings_file: str | None,
) -> str:
    """Save a bundle, and return the report of its scores."""
    import_extra("torch", "unet")
    from drift_cloud.science.ice_type.unet import training

    content = read_yaml(Location(absolute(settings_file))) if settings_file else {}
    settings = checked(TrainingSettings, content, str(settings_file))
    period = slice(*(day and str(parse_day(day)) for day in (start, end)))
    sources = [_open(store, period) for store in stores]
    maps = _feature_maps(stores, sources)
    hemisphere = sources[0].attrs["hemisphere"]
    classes, days, labels_on_day, label_comment = _labels(labels, variable, hemisphere, period)
    for dataset in sources:
        days = days.intersection(dataset.indexes["time"])
    days = days[days.month.isin(settings.months or FREEZING_MONTHS[hemisphere])]
    days = days[np.unique(np.linspace(0, len(days) - 1, min(settings.most_days, len(days))).round().astype(int))]
    scenes = [scene for day in days if (scene := _scene(maps, labels_on_day(day), day, image_grid(hemisphere)))]
    if len(scenes) < 2:
        raise RequestError(f"{labels} has labels for {len(scenes)} freezing-season days of the stores; 2 are needed")
    if empty := [
        name for index, name in enumerate(maps) if all(np.isnan(scene.features[index]).all() for scene in scenes)
    ]:
        scenes = [replace(scene, features=scene.features[[name not in empty for name in maps]]) for scene in scenes]
    channels = [name for name in maps if name not in empty]
    candidates: list[dict[str, object]] = [{}, *(settings.candidates or ())]
    tried = [training.train(scenes, channels, classes, settings.changed(each), hemisphere) for each in candidates]
    trained = max(tried, key=lambda each: each.f1)
    comments = dict.fromkeys(filter(None, [*(dataset.attrs.get("comment") for dataset in sources), label_comment]))
    bundle = replace(trained.bundle, comment=" ".join(comments))
    save(output, to_bytes(bundle))

    counts = trained.confusions
    shares = 100 * counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)
    cells = [
        [f"{mean:.1f} ± {spread:.1f}" for mean, spread in zip(*row, strict=True)]
        for row in zip(shares.mean(0), shares.std(0), strict=True)
    ]
    lines = [
        f"Trained on {len(scenes)} days of {', '.join(bundle.channels)}. {bundle.comment}".strip(),
        *([f"Left out, with no values: {', '.join(empty)}"] if empty else []),
        *(
            f"With {changes or 'no change'}: macro F1 {_f1(each.confusions)}{', chosen' * (each is trained)}"
            for changes, each in zip(candidates, tried, strict=True)
            if settings.candidates
        ),
        "Held-out macro F1 by decision: "
        + ", ".join(f"{name} {f1:.3f}" for name, f1 in trained.f1_by_decision.items()),
        f"Chosen: {bundle.decision}, after {trained.steps} steps.",
        f"Macro F1 {_f1(counts)} over {len(counts)} seeds, on held-out {settings.holdout_by}s. On the same days:",
        *_baselines(scenes, trained.held_out, len(classes)),
        "Per cent of each labelled class (row) given to each class (column):",
        pd.DataFrame(cells, list(classes), list(classes)).to_string(),
    ]
    return "\n".join([*lines, f"Saved {Location(absolute(output))}"])


def _f1(confusions: Iterable[np.ndarray]) -> str:
    scores = [macro_f1(counts) for counts in confusions]
    return f"{np.mean(scores):.3f} ± {np.std(scores):.3f}"


def _baselines(scenes: Sequence[Scene], held_out: np.ndarray, classes: int) -> list[str]:
    def score(baseline: Callable[[Sequence[Scene], Sequence[Scene], int], np.ndarray]) -> str:
        return _f1(baseline(*split(scenes, mask), classes) for mask in held_out)

    trees = score(boosted_trees) if importlib.util.find_spec("sklearn") else "not scored, for want of scikit-learn"
    return [
        f"  boosted trees on the channels, plain and blurred: {trees}",
        f"  the nearest training day's labels, with no imagery: {score(nearest_labels)}",
    ]


def _open(url: str, period: slice) -> xr.Dataset:
    """The days with data, dated by their midnight."""
    location = Location(absolute(url))
    with location.plain_errors():
        if not is_zarr(location):
            raise FileError(str(location), "is not a Zarr store")
        dataset = open_store(location)
    if not {"time", "xc", "yc"} <= dataset.indexes.keys():
        raise FileError(str(location), "needs the dimensions time, yc and xc")
    dataset = dataset.isel(time=np.isin(dataset["state"], HAS_DATA)) if "state" in dataset else dataset
    dataset = dataset.assign_coords(time=dataset.indexes["time"].floor("D")).drop_duplicates("time")
    return dataset.sortby(["time", "xc"]).sortby("yc", ascending=False).sel(time=period)


def _feature_maps(urls: Sequence[str], sources: Sequence[xr.Dataset]) -> dict[str, Maps]:
    maps: dict[str, Maps] = {}
    for url, dataset in zip(urls, sources, strict=True):
        found = {name: dataset[name] for name in OTHER_FIELDS if name in dataset}
        found |= (
            {str(label).replace("18", "19"): dataset["tb"].sel(channel=label) for label in dataset["channel"].values}
            if "tb" in dataset
            else {}
        )
        if not found or "hemisphere" not in dataset.attrs:
            raise FileError(url, "is not one of drift-cloud's tb, backscatter or weather stores")
        if found.keys() & maps.keys() or dataset.attrs["hemisphere"] != sources[0].attrs["hemisphere"]:
            raise FileError(url, f"repeats a channel, or is for another hemisphere than {urls[0]}")
        maps |= {name: (values, grid_of(dataset)) for name, values in found.items()}
    return maps


def _labels(url: str, variable: str | None, hemisphere: str, period: slice) -> _Labels:
    grid, location = image_grid(hemisphere), Location(absolute(url))
    with location.plain_errors():
        is_store = location.name.endswith(".zarr") or is_zarr(location)
    if is_store:
        dataset = _open(url, period)
        classes, maps = _classes_of_store(url, dataset, variable)
        return _Labels(
            classes, dataset.indexes["time"], lambda day: _on_grid(maps, day, grid), dataset.attrs.get("comment")
        )
    files = chart_labels.charts_by_day(url, hemisphere)
    if variable:
        raise FileError(str(location), "holds ice charts, which take no --variable")
    days = pd.DatetimeIndex(sorted(files))
    return _Labels(chart_labels.CLASSES, days, lambda day: chart_labels.classes_on(grid, files[day.date()], _LEAST_ICE))


def _classes_of_store(url: str, dataset: xr.Dataset, variable: str | None) -> tuple[Sequence[str], Maps]:
    """The names of the classes, and maps of their indices."""
    if variable is None and "age_fraction" in dataset:
        total = dataset["age_fraction"].sum("age_class", min_count=1)
        classes = xr.where(total < _LEAST_ICE, 0, 1 + (dataset["multiyear_fraction"] > total / 2))
        return _AGE_CLASSES, (classes.where(total.notnull()), grid_of(dataset))
    offered = [
        str(name)
        for name, values in dataset.data_vars.items()
        if "flag_values" in values.attrs and name != "status_flag"
    ]
    if variable not in offered and (variable or len(offered) != 1):
        advice = suggestion(variable or "", offered) if offered else ""
        raise FileError(
            url, f"needs age_fraction, or --variable for classes with flag_values and flag_meanings. {advice}"
        )
    values = dataset[variable or offered[0]]
    codes, meanings = np.ravel(values.attrs["flag_values"]).tolist(), str(values.attrs.get("flag_meanings", "")).split()
    if len(codes) != len(meanings):
        raise FileError(url, f"'{values.name}' does not have one of flag_meanings for each of flag_values")
    named = {
        name: code for name, code in zip(meanings, codes, strict=True) if name not in ("unknown", "ambiguous", "land")
    }
    if len(named) < 2:
        raise FileError(url, f"'{values.name}' has fewer than two classes")
    classes = sum(((values == code) * (index + 1) for index, code in enumerate(named.values())), xr.DataArray(-1))
    return list(named), (classes, grid_of(dataset))


def _on_grid(maps: Maps, day: pd.Timestamp, grid: Grid) -> np.ndarray:
    return nearest(maps[0].sel(time=day).transpose("yc", "xc").values.astype(np.float32), maps[1], grid, np.nan)


def _scene(maps: dict[str, Maps], labels: np.ndarray, day: pd.Timestamp, grid: Grid) -> Scene | None:
    """Cut to the labelled ice and a margin of water."""
    features = np.stack([_on_grid(each, day, grid) for each in maps.values()])
    observed = np.isfinite(features[[name not in OTHER_FIELDS for name in maps]]).all(axis=0) & ~land_mask(grid)
    classes = np.where(observed, np.nan_to_num(labels, nan=UNLABELLED), UNUSABLE).astype(np.int8)
    if not len(places := np.argwhere(classes > 0)):
        return None
    (top, left), (bottom, right) = (
        np.maximum(places.min(axis=0) - _MARGIN_PIXELS, 0),
        places.max(axis=0) + _MARGIN_PIXELS,
    )
    return Scene(
        features[:, top:bottom, left:right].copy(), classes[top:bottom, left:right].copy(), day.date(), (top, left)
    )
