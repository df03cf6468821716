"""What the page needs to know of the record as a whole: its stores, their keys, and how they were made."""

import json
import os
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import cmocean
import numpy as np
from matplotlib.colors import to_hex

from drift_cloud.files.addresses import safe_address
from drift_cloud.files.locations import Location
from drift_cloud.flags import AgeFlag
from drift_cloud.land import LAND_SOURCE
from drift_cloud.pictures.flag_colours import WATER
from drift_cloud.site import painting, values
from drift_cloud.site.drawing import shows_water
from drift_cloud.site.layers import SPEED, Shown
from drift_cloud.site.ledger import Entry
from drift_cloud.site.wording import ORIGINS, QUANTITIES
from drift_cloud.stores.credits import credits_of
from drift_cloud.version import __version__

_REMARKS = ("comment", "warning", "oldest_class", "parameters", "training_data")
_METHODS = {
    "drift": "Drift follows the method of OSI SAF (Lavergne and Down, 2023).",
    "age": "Age follows the algorithm document of ESA's SAGE project.",
    "type": "Ice type follows the algorithm document of ESA's SAGE project.",
    "fusion": "Fusion follows Wang et al. (2024).",
}
# For a record with a store that has the attribute `warning`, which says the same by the numbers of flags.
_WIND_WARNING = (
    "Drift from the wind, which includes most of summer's, comes from a wind model that is the same every year. "
    "It is not fit for finding trends."
)
_ENDPOINT_VARIABLES = ("FSSPEC_S3_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")
_KEY_COLOURS = 17


def describe(stores: Sequence[Shown], entries: Mapping[str, Mapping[int, Entry]]) -> dict[str, Any]:
    listed = [shown for shown in stores if entries[shown.name]]
    months: dict[str, set[str]] = defaultdict(set)
    for shown in listed:
        months[shown.hemisphere] |= {date.fromordinal(step).isoformat()[:7] for step in entries[shown.name]}
    return {
        "months": {hemisphere: sorted(names) for hemisphere, names in months.items()},
        "stores": [_store(shown, entries[shown.name]) for shown in listed],
        "warning": _WIND_WARNING if any("warning" in shown.store.attrs for shown in listed) else "",
        "credits": _credits(listed),
        "arrowDays": painting.ARROW_DAYS,
        "colours": {"missing": painting.MISSING, "water": WATER, "edge": painting.EDGE_COLOUR},
    }


def _store(shown: Shown, entries: Mapping[int, Entry]) -> dict[str, Any]:
    store, variables = shown.store, shown.variables
    drawn = [step for step, entry in entries.items() if "token" in entry]
    filled = [step for step in drawn if shown.layers[0].value not in entries[step]["empty"]]
    described = {
        "name": shown.name,
        "hemisphere": shown.hemisphere,
        "label": shown.label,
        "title": store.attrs["title"],
        "isSimulated": shown.is_simulated,
        "first": str(date.fromordinal(min(entries))),
        "last": str(date.fromordinal(max(entries))),
        "opening": str(date.fromordinal(max(filled or drawn or entries))),
        "counts": Counter(entry["state"] for entry in entries.values()),
        "remarks": [str(store.attrs[name]) for name in _REMARKS if name in store.attrs],
        "settings": json.dumps(store.settings, indent=2, ensure_ascii=False),
        "sources": json.dumps(store.sources, indent=2, ensure_ascii=False),
        "software": store.attrs["software"],
        "python": _python_lines(store.location),
        "layers": [
            {
                "title": layer.title,
                **{
                    part: getattr(layer, part)
                    for part in ("value", "uncertainty", "flags")
                    if getattr(layer, part) in variables
                },
            }
            for layer in shown.layers
        ],
        "series": _series(shown),
    }
    if not shown.layers:
        return described
    views = painting.views_of(store.grid, shown.hemisphere)
    return described | {
        "folder": shown.folder,
        "extent": painting.extent_of(store.grid),
        "shape": store.grid.shape,
        "coast": painting.grid_file(store.grid, "coast.svg"),
        "places": painting.grid_file(store.grid, "places.js"),
        "regions": values.regions(store.grid, shown.hemisphere),
        "hasEdge": shown.has_ice_cover,
        "age": _age(shown),
        "views": {name: {"extent": view.extent, "land": view.land_file} for name, view in views.items()},
        "keys": {variable: _key(shown, variable, [entries[step] for step in drawn]) for variable in variables},
    }


def _python_lines(location: Location) -> str:
    """With what it takes to find a bucket, and never with what it takes to log in."""
    given = location.storage_options
    options: dict[str, Any] = {"anon": True} if given.get("anon") else {}
    if location.url.startswith(("s3://", "s3a://")):
        endpoints = given.get("endpoint_url"), given.get("client_kwargs", {}).get("endpoint_url")
        if endpoint := next(filter(None, (*endpoints, *map(os.environ.get, _ENDPOINT_VARIABLES))), None):
            options["endpoint_url"] = safe_address(endpoint)
    arguments = f"{str(location)!r}, storage_options={options!r}" if options else repr(str(location))
    return f"import xarray as xr\n\ndataset = xr.open_zarr({arguments})"


def _age(shown: Shown) -> dict[str, Any] | None:
    """What the page needs to say "at least"."""
    if "age_fraction" not in shown.store.variables:
        return None
    return {"lowerBoundBit": int(AgeFlag.AGE_IS_LOWER_BOUND), "since": shown.store.attrs.get("first_minimum")}


def _key(shown: Shown, variable: str, drawn: Sequence[Entry]) -> dict[str, Any]:
    gradient = shown.gradient_of(variable)
    if gradient is None:
        present = {value for entry in drawn for value in entry["keys"].get(variable, ())}
        found = (shown.category_of(variable, value) for value in present)
        of_status = "Where the drift comes from" if SPEED in shown.variables else "What is known of each cell"
        return {
            "label": {"status_flag": of_status, "ice_class": "Kind of ice"}.get(variable, "Number of sources"),
            "missing": painting.MISSING,
            "flags": {str(each.value): {"label": each.label, "colour": each.colour} for each in found},
        }
    return QUANTITIES[variable]._asdict() | {
        "label": QUANTITIES[variable].label,
        "missing": painting.MISSING,
        "colours": [to_hex(colour) for colour in gradient.colormap(np.linspace(0, 1, _KEY_COLOURS))],
        "isOpenEnded": gradient.extend == "max",
        "showsWater": shows_water(variable) and (shown.has_ice_cover or SPEED in shown.variables),
    }


def _series(shown: Shown) -> list[dict[str, Any]]:
    """Parts are stacked in order, the first at the bottom unless `isReversed`."""
    if SPEED in shown.variables:
        parts = [{"label": name, "colour": colour} for name, colour in ORIGINS.items()]
        origin = {"name": "origin", "title": "Where the drift comes from", "units": "%", "parts": parts}
        if "shaped_by" in shown.store.variables:
            origin["remark"] = "SAR and buoys count wherever they went into a vector, whatever else did."
        speed = [{"label": "mean", "colour": "#0072b2"}]
        return [{"name": "speed", "title": "Mean speed", "units": "km per day", "parts": speed}, origin]
    if shown.layers and "age_fraction" in shown.store.variables:
        classes = shown.store.labels("age_class")
        colours = cmocean.cm.matter(0.04 + 0.92 * np.arange(len(classes)) / max(len(classes) - 1, 6))
        parts = [
            {"label": f"year {age}", "colour": to_hex(colour)} for age, colour in zip(classes, colours, strict=True)
        ]
        area = {"name": "area", "title": "Area by the ice's year of life", "units": "million km²", "parts": parts}
        remark = "The class with a + holds all older ice too. A young record gains a class each summer."
        return [area | {"isReversed": True, "isOpenEnded": True, "remark": remark}]
    return []


def input_credits(stores: Sequence[Shown]) -> tuple[list[str], list[str]]:
    """The sentences that credit the record's inputs, and the names of the inputs that have none."""
    by_input: dict[str, list[str]] = defaultdict(list)
    for shown in (shown for shown in stores if not shown.is_simulated):
        for name, sentences in credits_of(shown.store).items():
            by_input[name] += sentences
    lines = [f"{name}: {' '.join(dict.fromkeys(sentences))}" for name, sentences in by_input.items() if sentences]
    return lines, [name for name, sentences in by_input.items() if not sentences]


def _credits(stores: Sequence[Shown]) -> list[str]:
    kinds = {shown.name.split("/")[1].removeprefix("blended_") for shown in stores}
    credited, uncredited = input_credits(stores)
    return [
        f"Drawn by drift-cloud {__version__}, an independent implementation of published methods.",
        *(text for kind, text in _METHODS.items() if kind in kinds),
        *credited,
        *(f"{name}: its files do not say whose data they hold." for name in uncredited),
        f"Land is the {LAND_SOURCE}. Colour maps are from cmocean and matplotlib.",
    ]
