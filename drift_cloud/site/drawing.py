"""The work of one task: the images of some days of a store, and the numbers that their time series need."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import xarray as xr

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location
from drift_cloud.flags import DriftFlag
from drift_cloud.pictures import titles
from drift_cloud.pictures.scales import Gradient
from drift_cloud.seasons import DAY_SECONDS
from drift_cloud.site import painting
from drift_cloud.site.layers import SPEED, Layer, Shown
from drift_cloud.stores.store import Store

ORIGINS = {
    "satellites": (DriftFlag.SMALLER_PATTERN, DriftFlag.CORRECTED_BY_NEIGHBOURS, DriftFlag.NOMINAL_QUALITY),
    "interpolated": (DriftFlag.INTERPOLATED,),
    "satellites and wind": (DriftFlag.BLENDED_WITH_WIND,),
    "wind": (DriftFlag.GAPFILLED_WIND_PARAMETER, DriftFlag.FILLED_BY_WIND),
}

# A day's `keys` (the flags on each image), `empty` (why an image is blank) and `series`; or else its `fault`.
Drawing = dict[str, Any]


@dataclass(frozen=True)
class Job:
    name: str
    store: Location
    layers: tuple[Layer, ...]
    steps: Sequence[int]
    site: Location


def files_of(shown: Shown, step: int) -> dict[str, str]:
    """The path in the site of each of a day's images, as static/map.js builds them too."""
    day = date.fromordinal(step)
    endings = {variable: f"{variable}.png" for variable in shown.variables}
    if SPEED in endings:
        endings["arrows"] = "arrows.svg"
    return {name: f"{shown.folder}/{day.year}/{day}-{ending}" for name, ending in endings.items()}


def draw_days(job: Job) -> tuple[str, dict[int, Drawing]]:
    """A day that cannot be read costs no other."""
    with job.store.plain_errors():
        store = Store.open(job.store)
    if store is None:
        raise RequestError(f"{job.store} has gone while its maps were drawn")
    shown, drawings = Shown(job.name, store, job.layers), {}
    gradients = {variable: shown.gradient_of(variable) for variable in shown.variables}
    for step in job.steps:
        try:
            with job.store.plain_errors():
                images, drawings[step] = _draw_day(shown, gradients, step)
        except RequestError as error:
            drawings[step] = {"fault": job.store.explain(error)}
            continue
        with job.site.plain_errors():
            for name, path in files_of(shown, step).items():
                (job.site / path).write_bytes(images[name], for_browsers=True)
    return job.name, drawings


def _draw_day(shown: Shown, gradients: dict[str, Gradient | None], step: int) -> tuple[dict[str, bytes], Drawing]:
    store = shown.store
    maps = {variable: store.read(variable, step) for variable in gradients if variable != SPEED}
    images, keys, empty = {}, {}, {}
    series: dict[str, list[float]] = {}
    if SPEED in gradients:
        velocity = _velocity_km_a_day(store, step)
        maps[SPEED] = np.abs(velocity)
        images["arrows"] = painting.arrows_image(velocity, store.grid)
        series = _drift_series(maps[SPEED], maps["status_flag"])
    if "age_fraction" in store.variables:
        series = _age_series(store, step)
    for variable, values in maps.items():
        gradient = gradients[variable]
        if gradient is None:
            counts = np.nan_to_num(values).astype(np.intp)
            present = np.flatnonzero(np.bincount(counts.ravel()))
            keys[variable] = present.tolist()
            colours = [shown.category_of(variable, value).colour for value in keys[variable]]
            images[variable] = painting.flags_image(counts, present, colours)
        else:
            images[variable] = painting.numbers_image(values, gradient)
            if np.isnan(values).all():
                empty[variable] = _why_empty(shown, maps)
    return images, {"keys": keys, "empty": empty, "series": series}


def _velocity_km_a_day(store: Store, step: int) -> np.ndarray:
    days = (store.read("t1", step) - store.read("t0", step)) / DAY_SECONDS
    return np.asarray((store.read("dX", step) + 1j * store.read("dY", step)) * (1 / np.where(days > 0, days, np.nan)))


def _drift_series(speed: np.ndarray, flags: np.ndarray) -> dict[str, list[float]]:
    known = np.isfinite(speed)
    if not known.any():
        return {}
    shares = [round(100 * float(np.isin(flags[known], values).mean()), 1) for values in ORIGINS.values()]
    return {"speed": [round(float(speed[known].mean()), 2)], "origin": shares}


def _age_series(store: Store, step: int) -> dict[str, list[float]]:
    """In million km²."""
    fractions = store.read("age_fraction", step)
    if np.isnan(fractions).all():
        return {}
    areas = np.nansum(fractions, axis=(1, 2), dtype=float) * store.grid.x_step * store.grid.y_step / 1e6
    return {"area": areas.round(4).tolist()}


def _why_empty(shown: Shown, maps: dict[str, np.ndarray]) -> str:
    flags = xr.Dataset()
    if "status_flag" in maps:
        flags["status_flag"] = "flag", np.unique(maps["status_flag"]), shown.attributes_of("status_flag")
    return " ".join(titles.why_empty(flags, "There are no values on this day.").split())
