"""Sea-ice concentration: OSI SAF, the NSIDC family and any CF grid."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.grids import Grid
from drift_cloud.readers.cf_grid import Layout
from drift_cloud.readers.container import Array, Container
from drift_cloud.readers.files import Coverage
from drift_cloud.settings import Settings

TITLE = "sea-ice concentration"

_DAILY_NAMES = (
    re.compile(r"ice_conc_(?P<pole>[ns])h_\S+_(?P<day>\d{8})1200\.nc"),
    re.compile(r"seaice_conc_daily_(?:icdr_)?(?P<pole>[ns])h_(?P<day>\d{8})_"),
    re.compile(r"sic_ps(?P<pole>[ns])[\d.]+_(?P<day>\d{8})_"),
    re.compile(r"NSIDC00(?:51|79|81)_SEAICE_PS_(?P<pole>[NS])25km_(?P<day>\d{8})_"),
    re.compile(r"asi-AMSR2-(?P<pole>[ns])\d+-(?P<day>\d{8})-"),
)
_MAIN_VARIABLES = ("ice_conc", "cdr_seaice_conc", "cdr_seaice_conc_monthly")
_UNCERTAINTIES = (
    *("total_standard_uncertainty", "total_standard_error", "total_uncertainty"),
    *("cdr_seaice_conc_stdev", "stdev_of_cdr_seaice_conc"),
)
_LAND_WORDS = re.compile(r"^(over_)?(land|lakes?|coast(al|line)?)(_mask)?$")
# Retrievals overshoot a little; anything beyond is a code for land or missing data.
_LEAST, _MOST = -0.05, 1.05


class ConcentrationOptions(Settings):
    variable: str | None = None
    """The variable to read, where the file has several."""
    units: Literal["%", "1"] | None = None
    """Percent or fraction, where the file does not say."""
    crs: str | None = None
    """The projection, where the file has no grid mapping."""


@dataclass(frozen=True)
class ConcentrationMap:
    """Fractions, NaN on land and in gaps. `land` (lakes included) and `uncertainty` are None if the file has none."""

    grid: Grid
    concentration: np.ndarray
    uncertainty: np.ndarray | None
    land: np.ndarray | None


def coverage_from_name(name: str) -> Coverage | None:
    match = next(filter(None, (pattern.match(name) for pattern in _DAILY_NAMES)), None)
    return match and Coverage((date.fromisoformat(match["day"]),), f"{match['pole'].lower()}h")


def recognises(container: Container) -> bool:
    return bool(_candidates(container))


def coverage(container: Container, options: ConcentrationOptions) -> Coverage:
    layout = ConcentrationFile(container, options).layout
    if layout.span_days > 1:
        raise FileError(container.file, f"holds means over {layout.span_days} days; daily concentration is needed")
    return Coverage(tuple(layout.steps_by_day()), layout.hemisphere)


def read_days(
    container: Container, days: Collection[date], options: ConcentrationOptions, with_uncertainty: bool = False
) -> dict[date, ConcentrationMap]:
    file = ConcentrationFile(container, options)
    steps = file.layout.steps_by_day()
    return {day: file.read(steps[day][len(steps[day]) // 2], with_uncertainty) for day in days if day in steps}


class ConcentrationFile:
    def __init__(self, container: Container, options: ConcentrationOptions) -> None:
        self._container = container
        self.array = container[options.variable] if options.variable else _main_variable(container)
        self.layout = Layout(container, self.array, options.crs)
        self._scale = _scale(self.array, options.units or ("%" if is_bremen_asi(container) else None))
        self._fixed_land: np.ndarray | None = None

    def read(self, step: int, with_uncertainty: bool = True) -> ConcentrationMap:
        values = self.layout.read(self.array, step) * self._scale
        land = self._land(step)
        coded = (values < _LEAST) | (values > _MOST)
        if self._scale == 1 and (coded & (values <= 100) & (values > 3)).any():
            raise FileError(self.array.file, f"'{self.array.name}' should be a fraction but looks like %; set units")
        values = np.where(coded if land is None else coded | land, np.float32(np.nan), np.clip(values, 0, 1))
        uncertainty = self._uncertainty(step) if with_uncertainty else None
        if uncertainty is not None:
            uncertainty = np.where(np.isfinite(values) & (uncertainty <= _MOST), uncertainty, np.float32(np.nan))
        return ConcentrationMap(self.layout.grid, values, uncertainty, land)

    def _uncertainty(self, step: int) -> np.ndarray | None:
        beside = [
            self._container.beside(self.array, name) for name in self.array.attrs.text("ancillary_variables").split()
        ]
        errors = [array for array in beside if array and array.attrs.text("standard_name").endswith("standard_error")]
        if self.array.name in _MAIN_VARIABLES:
            errors = [self._container[name] for name in _UNCERTAINTIES if name in self._container] or errors
        if not errors:
            return None
        scale = _scale(errors[0], None) if errors[0].attrs.text("units") else self._scale
        return np.asarray(self.layout.read(errors[0], step) * scale)

    def _land(self, step: int) -> np.ndarray | None:
        """From a land mask, from a flag variable, or from codes inside the data."""
        if self._fixed_land is not None:
            return self._fixed_land
        container = self._container
        for name in ("land", "land_mask", "status_flag", "cdr_supplementary/surface_type_mask", self.array.name):
            if name not in container:
                continue
            array = container[name]
            meanings = array.attrs.text("flag_meanings").lower().split()
            is_land = [bool(_LAND_WORDS.match(meaning)) for meaning in meanings]
            kind = "flag_masks" if "flag_masks" in array.attrs else "flag_values"
            if any(is_land) and np.size(array.attrs.get(kind, ())) == len(meanings):
                raw = self.layout.read(array, step, "raw")
                codes = np.ravel(array.attrs[kind])[is_land].astype(raw.dtype)
                if kind == "flag_values":
                    return np.isin(raw, codes)
                return np.asarray((raw & np.bitwise_or.reduce(codes) != 0) & (raw != array.attrs.get("_FillValue")))
            if array.attrs.text("standard_name") == "land_binary_mask":
                self._fixed_land = self.layout.read(array, step, "raw") == 1
                return self._fixed_land
        return None


def is_bremen_asi(container: Container) -> bool:
    return "z" in container and ("ASI algorithm" in container.attrs.text("info") or container.name.startswith("asi-"))


def _candidates(container: Container) -> list[Array]:
    for name in ("z",) if is_bremen_asi(container) else _MAIN_VARIABLES:
        if name in container:
            return [container[name]]
    return [
        array
        for array in container.arrays()
        if array.attrs.text("standard_name") == "sea_ice_area_fraction"
        or array.name in ("ice_concentration", "sea_ice_concentration", "concentration", "siconc")
    ]


def _main_variable(container: Container) -> Array:
    arrays = _candidates(container)
    if len(arrays) > 1 and all(array.name.endswith("_ICECON") for array in arrays):
        # NSIDC gives a variable to each satellite: take the newest that has data.
        arrays.sort(key=lambda array: (bool(np.isfinite(array.values()).any()), array.name[0] == "F", array.name))
        return arrays[-1]
    if len(arrays) != 1:
        found = f"could be any of {', '.join(array.name for array in arrays)}" if arrays else "is not recognised"
        container.refuse(f"its concentration {found}; name it with the option variable")
    return arrays[0]


def _scale(array: Array, stated: str | None) -> np.float32:
    units = (stated or array.attrs.text("units")).lower()
    if units == "%" or units.startswith(("percent", "1e-2", "0.01")):
        return np.float32(0.01)
    if units in ("1", "(0 - 1)", "0-1") or units.startswith("fraction"):
        return np.float32(1)
    raise FileError(array.file, f"'{array.name}' has units '{units}'; set the option units to % or 1")
