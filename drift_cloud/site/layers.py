"""What the site shows of each store.

The scales are fixed rather than drawn from the data, so that a new day changes no old map, and any two compare.
"""

import hashlib
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from drift_cloud.pictures import titles
from drift_cloud.pictures.flag_colours import UNKNOWN, Category
from drift_cloud.pictures.look import Look
from drift_cloud.pictures.scales import Gradient, scale_of
from drift_cloud.products.product import OBSERVED_KIND
from drift_cloud.site.wording import ORIGINS, QUANTITIES, plain_category
from drift_cloud.stores.store import Store

SPEED = "speed"
_SPEED_ATTRIBUTES = {"long_name": "drift speed", "units": "km per day"}
_SOURCE_COLOURS = (UNKNOWN, "#f5dc3c", "#6aaef0", "#1f5c99", "#1b1a70")
_KINDS = {
    "drift": "Drift",
    "sources": "Drift",
    "age": "Age",
    "blended_age": "Blended age",
    "type": "Type",
    "fusion": "Fusion",
}


@dataclass(frozen=True)
class Layer:
    """A quantity, and the variables that say how far to trust it."""

    title: str
    value: str
    uncertainty: str
    flags: str = "status_flag"


_LAYERS = (
    Layer("motion", SPEED, "uncert_dX_and_dY"),
    Layer("mean age", "sea_ice_age", "sea_ice_age_uncertainty"),
    Layer("ice class", "ice_class", "uncertainty"),
    Layer("multiyear ice", "multiyear_fraction", "multiyear_fraction_uncertainty"),
)
# Fusion has no status flag, so the number of sources in each cell stands in for one.
_FUSED = tuple(Layer(name, name, f"{name}_uncertainty", f"{name}_sources") for name in ("concentration", "thickness"))
# The site's own flags: a bit for open water among those of age and type, and from this value on, the `ORIGINS`.
WATER_BIT, FIRST_ORIGIN = 2**15, 100


@dataclass(frozen=True)
class Shown:
    """A daily store, by a name such as `nh/drift/merged`. One with no layers is only in the calendar."""

    name: str
    store: Store
    layers: tuple[Layer, ...]

    @property
    def hemisphere(self) -> str:
        return self.name.partition("/")[0]

    @property
    def is_simulated(self) -> bool:
        return titles.is_simulated(xr.Dataset(attrs=self.store.attrs))

    @property
    def folder(self) -> str:
        """Of its maps. A sensor's name may hold characters that a web host or a file system would not pass."""
        plain = re.sub(r"[^a-z0-9_/-]", "_", self.name)
        suffix = "" if plain == self.name else f"-{short_hash(self.name)}"
        return f"maps/{plain}{suffix}"

    @property
    def label(self) -> str:
        kind, _, method = self.name.partition("/")[2].partition("/")
        return f"{_KINDS.get(kind, kind)} ({method})" if method else _KINDS.get(kind, kind)

    @property
    def variables(self) -> list[str]:
        """Each is one image a day."""
        names = (name for layer in self.layers for name in (layer.value, layer.uncertainty, layer.flags))
        return [name for name in dict.fromkeys(names) if _has(self.store, name)]

    def attributes_of(self, variable: str) -> dict[str, Any]:
        attrs = _SPEED_ATTRIBUTES if variable == SPEED else self.store.attributes_of(variable)
        if "flag_masks" not in attrs:
            return attrs
        return {
            "flag_masks": [WATER_BIT, *attrs["flag_masks"]],
            "flag_meanings": f"open_water {attrs['flag_meanings']}",
        }

    @property
    def has_ice_cover(self) -> bool:
        """Whether it says where the ice edge is."""
        return bool(self.store.variables.keys() & {"age_fraction", "concentration", "ice_class"})

    def gradient_of(self, variable: str) -> Gradient | None:
        """None for flags and counts."""
        if variable not in QUANTITIES:
            return None
        high = QUANTITIES[variable].high
        # Where a value can pass the end of the scale, the key must say so.
        greatest = high if high == 1 or variable == "uncertainty" else 2 * high
        sample = xr.DataArray(np.array([high / 3, greatest]), name=variable, attrs=self.attributes_of(variable))
        scale = scale_of(sample, Look(0, high))
        assert isinstance(scale, Gradient)
        # In the blues of other fractions, close multiyear ice would look like open water.
        return replace(scale, colormap=cmocean.cm.matter) if variable == "multiyear_fraction" else scale

    def category_of(self, variable: str, value: int) -> Category:
        if variable.endswith("_sources"):
            colour = _SOURCE_COLOURS[min(value, len(_SOURCE_COLOURS) - 1)]
            return Category(value, f"{value} source{'' if value == 1 else 's'}", to_hex(colour))
        if SPEED in self.variables and value >= FIRST_ORIGIN:
            return Category(value, *list(ORIGINS.items())[value - FIRST_ORIGIN])
        return plain_category(value, self.attributes_of(variable))


def shown_of(name: str, store: Store, all_names: Collection[str]) -> Shown:
    """Other drift stores have maps only where there is no merged one."""
    hemisphere, kind = name.split("/")[:2]
    is_main = kind in _KINDS and not name.endswith("-uncorrected") and OBSERVED_KIND not in store.attrs
    if kind in ("drift", "sources") and f"{hemisphere}/drift/merged" in all_names:
        is_main = name.endswith("/drift/merged")
    layers = _FUSED if kind == "fusion" else _LAYERS
    return Shown(name, store, tuple(layer for layer in layers if is_main and _has(store, layer.value)))


def _has(store: Store, variable: str) -> bool:
    return ("dX" if variable == SPEED else variable) in store.variables


def short_hash(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=5).hexdigest()
