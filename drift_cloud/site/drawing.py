"""The work of one task: the images of some days of a store, and the numbers that their time series need."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import xarray as xr

from drift_cloud.analysis.ages import oldest_class
from drift_cloud.analysis.ice_maps import ICE_EDGE
from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location
from drift_cloud.flags import FIRST_VECTOR_FLAG, AgeFlag, DriftFlag, ShapedBy
from drift_cloud.pictures import titles
from drift_cloud.pictures.flag_colours import meanings
from drift_cloud.pictures.scales import Gradient
from drift_cloud.science.age.classes import LEAST_ICE
from drift_cloud.seasons import DAY_SECONDS
from drift_cloud.site import painting
from drift_cloud.site.layers import FIRST_ORIGIN, SPEED, WATER_BIT, Layer, Shown
from drift_cloud.site.ledger import script
from drift_cloud.site.values import packed
from drift_cloud.site.wording import ORIGINS, QUANTITIES
from drift_cloud.stores.store import Store

_FLAGS_BY_ORIGIN = {
    "filled in from nearby": (DriftFlag.INTERPOLATED,),
    "satellites and wind": (DriftFlag.BLENDED_WITH_WIND,),
    "wind": (DriftFlag.GAPFILLED_WIND_PARAMETER, DriftFlag.FILLED_BY_WIND),
}
_BITS_BY_ORIGIN = {
    "SAR": ShapedBy.DISPLACEMENTS,
    "buoys": ShapedBy.TRACKS,
    "SAR and buoys": ShapedBy.DISPLACEMENTS | ShapedBy.TRACKS,
}
# In the flags of age and of type alike.
_HAS_VALUE = int(AgeFlag.HAS_AGE)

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
    """The path in the site of each of a day's files, as the page builds them too."""
    day = date.fromordinal(step)
    endings = {variable: f"{variable}.png" for variable in shown.variables}
    if SPEED in endings:
        endings["arrows"] = "arrows.svg"
    if shown.has_ice_cover:
        endings["edge"] = "edge.svg"
    endings["values"] = "values.js"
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
    store, grid = shown.store, shown.store.grid
    maps = {variable: store.read(variable, step) for variable in gradients if variable != SPEED}
    flags = np.nan_to_num(maps.get("status_flag", 0)).astype(np.int32)
    files, keys, empty = {}, {}, {}
    series: dict[str, list[float]] = {}
    is_water = None
    if SPEED in gradients:
        days = (store.read("t1", step) - store.read("t0", step)) / DAY_SECONDS
        per_day = 1 / np.where(days > 0, days, np.nan)
        velocity = (store.read("dX", step) + 1j * store.read("dY", step)) * per_day
        maps |= {SPEED: np.abs(velocity), "uncert_dX_and_dY": maps["uncert_dX_and_dY"] * per_day}
        maps["status_flag"], is_water = _with_origins(flags, store, step), flags == DriftFlag.NO_ICE
        files["arrows"], series = painting.arrows_image(velocity, grid), _drift_series(maps[SPEED], maps["status_flag"])
    if shown.has_ice_cover:
        cover, series = _ice_cover(shown, step)
        files["edge"], is_water = painting.edge_image(cover >= ICE_EDGE, np.isfinite(cover), grid), cover < LEAST_ICE
        if "status_flag" in maps:
            maps["status_flag"] = np.where(is_water & (flags & _HAS_VALUE > 0), flags ^ _HAS_VALUE | WATER_BIT, flags)
    for variable, values in maps.items():
        gradient = gradients[variable]
        if gradient is None:
            counts = np.nan_to_num(values).astype(np.intp)
            present = np.flatnonzero(np.bincount(counts.ravel()))
            keys[variable] = present.tolist()
            colours = [shown.category_of(variable, value).colour for value in keys[variable]]
            files[variable] = painting.flags_image(counts, present, colours)
        else:
            files[variable] = painting.numbers_image(values, gradient, is_water if shows_water(variable) else None)
            if np.isnan(values).all():
                empty[variable] = _why_empty(shown, flags)
    rounded = {
        name: packed(each, QUANTITIES[name].decimals if gradients[name] else None) for name, each in maps.items()
    }
    rounded |= {} if is_water is None else {"water": packed(is_water, None)}
    files["values"] = script(files_of(shown, step)["values"], rounded)
    return files, {"keys": keys, "empty": empty, "series": series}


def shows_water(variable: str) -> bool:
    """On a map of concentration, open water is a value like any other."""
    return not variable.startswith("concentration")


def _with_origins(flags: np.ndarray, store: Store, step: int) -> np.ndarray:
    """The flags, with each vector's replaced by its origin. SAR and buoys count wherever they went into it."""
    codes = {name: FIRST_ORIGIN + place for place, name in enumerate(ORIGINS)}
    origins = np.full(flags.shape, codes["satellites"])
    for name, values in _FLAGS_BY_ORIGIN.items():
        origins[np.isin(flags, values)] = codes[name]
    if "shaped_by" in store.variables:
        shaped_by = np.nan_to_num(store.read("shaped_by", step)).astype(int)
        for name, bits in _BITS_BY_ORIGIN.items():
            origins[shaped_by & int(bits) == bits] = codes[name]
    return np.where(flags >= FIRST_VECTOR_FLAG, origins, flags)


def _drift_series(speed: np.ndarray, origins: np.ndarray) -> dict[str, list[float]]:
    known = np.isfinite(speed)
    if not known.any():
        return {}
    shares = [round(100 * float((origins[known] == FIRST_ORIGIN + place).mean()), 1) for place in range(len(ORIGINS))]
    return {"speed": [round(float(speed[known].mean()), 2)], "origin": shares}


def _ice_cover(shown: Shown, step: int) -> tuple[np.ndarray, dict[str, list[float]]]:
    """The share of each cell that has ice; and of age, the area of each class that the record has reached."""
    store = shown.store
    if "concentration" in store.variables:
        return store.read("concentration", step), {}
    if "age_fraction" not in store.variables:
        classes, attrs = np.nan_to_num(store.read("ice_class", step)).astype(int), store.attributes_of("ice_class")
        shares = {"open_water": 0.0, "unknown": np.nan, "land": np.nan}
        return np.array([shares.get(meanings(code, attrs)[0], 1.0) for code in range(classes.max() + 1)])[classes], {}
    fractions = store.read("age_fraction", step)
    cover = fractions.sum(axis=0)
    if not (known := np.isfinite(cover)).any():
        return cover, {}
    if "first_minimum" in store.attrs:
        fractions = fractions[
            : int(oldest_class(store.attrs, xr.DataArray(np.datetime64(date.fromordinal(step), "s"))))
        ]
    million_km2 = fractions.sum(axis=(1, 2), dtype=float, where=known) * store.grid.x_step * store.grid.y_step / 1e6
    return cover, {"area": million_km2.round(4).tolist()}


def _why_empty(shown: Shown, flags: np.ndarray) -> str:
    present = xr.Dataset()
    if "status_flag" in shown.store.variables:
        present["status_flag"] = "flag", np.unique(flags), shown.attributes_of("status_flag")
    return " ".join(titles.why_empty(present, "There are no values on this day.").split())
