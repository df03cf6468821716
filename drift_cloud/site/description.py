"""What the page needs to know of the record as a whole: its stores, their keys, and how they were made."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from drift_cloud.land import LAND_SOURCE
from drift_cloud.pictures import titles
from drift_cloud.pictures.flag_colours import UNKNOWN, category
from drift_cloud.products.drift_variables import TREND_WARNING
from drift_cloud.site import painting
from drift_cloud.site.drawing import ORIGINS
from drift_cloud.site.layers import SPEED, Shown
from drift_cloud.site.ledger import Entry
from drift_cloud.version import __version__

_REMARKS = ("comment", "warning", "oldest_class", "parameters", "training_data")
_METHODS = {
    "drift": "Drift follows the method of OSI SAF (Lavergne and Down, 2023).",
    "age": "Age follows the algorithm document of ESA's SAGE project.",
    "type": "Ice type follows the algorithm document of ESA's SAGE project.",
    "fusion": "Fusion follows Wang et al. (2024).",
}
# By a word in the name or address of an input.
_PROVIDERS = {
    ("osisaf", "osi-4", "ice_conc_", "ice_drift_"): "Contains data © EUMETSAT, from the OSI SAF.",
    ("era5",): "Contains modified Copernicus Climate Change Service information (ERA5).",
    ("csu",): "Brightness temperatures are from Colorado State University.",
    ("gw1am2",): "AMSR2 brightness temperatures are from JAXA.",
    ("ggwam3", "amsr3"): "AMSR3 brightness temperatures are from JAXA.",
    ("nsidc", "g02202"): "Contains data from NSIDC.",
    ("bremen", "asi-amsr"): "Contains concentration from the University of Bremen.",
}
_KEY_COLOURS = 17


def describe(stores: Sequence[Shown], entries: Mapping[str, Mapping[int, Entry]]) -> dict[str, Any]:
    listed = [shown for shown in stores if entries[shown.name]]
    months: dict[str, set[str]] = defaultdict(set)
    for shown in listed:
        months[shown.hemisphere] |= {date.fromordinal(step).isoformat()[:7] for step in entries[shown.name]}
    return {
        "months": {hemisphere: sorted(names) for hemisphere, names in months.items()},
        "stores": [_store(shown, entries[shown.name]) for shown in listed],
        "warning": TREND_WARNING,
        "credits": _credits(listed),
        "arrowDays": painting.ARROW_DAYS,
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
        "faults": sum(entry["state"] in ("failed", "incomplete", "stale") for entry in entries.values()),
        "remarks": [str(store.attrs[name]) for name in _REMARKS if name in store.attrs],
        "settings": json.dumps(store.settings, indent=2, ensure_ascii=False),
        "sources": json.dumps(store.sources, indent=2, ensure_ascii=False),
        "software": store.attrs["software"],
        "python": f"import xarray as xr\n\ndataset = xr.open_zarr({str(store.location)!r})",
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
        "views": {name: {"extent": view.extent, "land": view.land_file} for name, view in views.items()},
        "keys": {variable: _key(shown, variable, [entries[step] for step in drawn]) for variable in variables},
    }


def _key(shown: Shown, variable: str, drawn: Sequence[Entry]) -> dict[str, Any]:
    gradient = shown.gradient_of(variable)
    if gradient is None:
        values = {value for entry in drawn for value in entry["keys"].get(variable, ())}
        found = (shown.category_of(variable, value) for value in values)
        return {
            "label": titles.quantity(xr.DataArray(name=variable, attrs=shown.attributes_of(variable))),
            "missing": UNKNOWN,
            "flags": {str(each.value): {"label": each.label, "colour": each.colour} for each in found},
        }
    return {
        "label": gradient.label,
        "missing": gradient.missing,
        "colours": [to_hex(colour) for colour in gradient.colormap(np.linspace(0, 1, _KEY_COLOURS))],
        "high": gradient.high,
        "isOpenEnded": gradient.extend == "max",
    }


def _series(shown: Shown) -> list[dict[str, Any]]:
    """Parts are stacked in order, the first at the bottom unless `isReversed`."""
    if SPEED in shown.variables:
        flags = shown.attributes_of("status_flag")
        origins = [{"label": name, "colour": category(values[-1], flags).colour} for name, values in ORIGINS.items()]
        speed = [{"label": "mean", "colour": "#0072b2"}]
        return [
            {"name": "speed", "title": "Mean speed", "units": "km per day", "parts": speed},
            {"name": "origin", "title": "Where the vectors come from", "units": "%", "parts": origins},
        ]
    if shown.layers and "age_fraction" in shown.store.variables:
        classes = shown.store.labels("age_class")
        colours = cmocean.cm.matter(0.04 + 0.92 * np.arange(len(classes)) / max(len(classes) - 1, 6))
        parts = [
            {"label": f"year {age}", "colour": to_hex(colour)} for age, colour in zip(classes, colours, strict=True)
        ]
        area = {"name": "area", "title": "Area by age class", "units": "million km²", "parts": parts}
        return [
            area | {"isReversed": True, "remark": "The oldest class that the record has reached holds all older ice."}
        ]
    return []


def _credits(stores: Sequence[Shown]) -> list[str]:
    kinds = {shown.name.split("/")[1].removeprefix("blended_") for shown in stores}
    sources = " ".join(shown.store.attrs["sources"].lower() for shown in stores if not shown.is_simulated)
    return [
        f"Drawn by drift-cloud {__version__}, an independent implementation of published methods.",
        *(text for kind, text in _METHODS.items() if kind in kinds),
        *(text for words, text in _PROVIDERS.items() if any(word in sources for word in words)),
        "The inputs belong to their producers. Each store's are listed under its sources; credit them too.",
        f"Land is the {LAND_SOURCE}. Colour maps are from cmocean and matplotlib.",
    ]
