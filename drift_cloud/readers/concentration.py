"""Sea-ice concentration, as fractions: OSI SAF, the NSIDC family, Bremen ASI, ice charts and any CF grid."""

import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any, ClassVar, Literal

import numpy as np
import xarray as xr

from drift_cloud.errors import FileError
from drift_cloud.files.container import Array, Container
from drift_cloud.grids import nsidc_grid_of_shape
from drift_cloud.land import land_mask
from drift_cloud.readers.cf_grid import Layout, ScalarMap
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.datasets import scalar_series
from drift_cloud.readers.file_format import Claim, Format, ReaderOptions, is_called, named_array
from drift_cloud.science.fusion.source_errors import asi_uncertainty, chart_classes

_DAILY_NAMES = (
    re.compile(r"ice_conc_(?P<pole>[ns])h_\S+_(?P<day>\d{8})1200\.nc"),
    re.compile(r"seaice_conc_daily_(?:icdr_)?(?P<pole>[ns])h_(?P<day>\d{8})_"),
    re.compile(r"sic_ps(?P<pole>[ns])[\d.]+_(?P<day>\d{8})_"),
    re.compile(r"NSIDC00(?:51|79|81)_SEAICE_PS_(?P<pole>[NS])25km_(?P<day>\d{8})_"),
    re.compile(r"ice_conc_svalbard_(?P<pole>)(?P<day>\d{8})\d{4}\.nc"),
    re.compile(r"asi-AMSR2-(?P<pole>[ns])\d+-(?P<day>\d{8})-"),
)
_MAIN_VARIABLES = ("ice_conc", "cdr_seaice_conc", "cdr_seaice_conc_monthly")
_UNCERTAINTIES = (
    *("total_standard_uncertainty", "total_standard_error", "total_uncertainty"),
    *("cdr_seaice_conc_stdev", "stdev_of_cdr_seaice_conc"),
)
_ASI_IN_HDF4, _AMSR_GRID = "ASI Ice Concentration", re.compile(r"SI_\d\dkm_[NS]H_ICECON_DAY$")
_LAND_WORDS = re.compile(r"^(over_)?(land|lakes?|coast(al|line)?)(_mask)?$")
# Retrievals overshoot a little; anything beyond is a code for land or missing data.
_LEAST, _MOST = -0.05, 1.05


class ConcentrationOptions(ReaderOptions):
    holds: ClassVar[str] = "concentration"
    daily_only: ClassVar[bool] = True

    variable: str | None = None
    """The variable to read, where the file has several."""
    units: Literal["%", "1"] | None = None
    """Percent or fraction, where the file does not say."""
    crs: str | None = None
    """The projection, where the file has no grid mapping."""
    ice_chart: bool | None = None
    """Whether the values are the classes of an ice chart. MET Norway's are recognised."""


def coverage_from_name(name: str) -> Coverage | None:
    match = next(filter(None, (pattern.match(name) for pattern in _DAILY_NAMES)), None)
    if match is None:
        return None
    day, hemisphere = date.fromisoformat(match["day"]), f"{match['pole'].lower() or 'n'}h"
    # OSI SAF's fast track.
    return Coverage((day,), hemisphere, is_interim="_icdrft-" in name)


def recognises(container: Container) -> bool:
    return bool(_candidates(container))


def coverage(container: Container, options: ConcentrationOptions) -> Coverage:
    layout = ConcentrationFile(container, options).layout
    if layout.span_days > 1 and options.daily_only:
        raise FileError(container.file, f"holds means over {layout.span_days} days; daily concentration is needed")
    return Coverage(tuple(layout.step_for_each_day()), layout.hemisphere)


def read_days(
    container: Container, days: Collection[date], options: ConcentrationOptions, with_uncertainty: bool = False
) -> dict[date, ScalarMap]:
    file = ConcentrationFile(container, options)
    return file.layout.read_for_days(days, lambda step: file.read(step, with_uncertainty))


class ConcentrationFile:
    def __init__(self, container: Container, options: ConcentrationOptions) -> None:
        self._container = container
        self.array = container[options.variable] if options.variable else _main_variable(container)
        bare = self.array.name == _ASI_IN_HDF4 or bool(_AMSR_GRID.search(self.array.name))
        self.layout = Layout(
            container, self.array, options.crs, nsidc_grid_of_shape(self.array.shape) if bare else None
        )
        self._scale = _scale(self.array, options.units or ("%" if bare or _is_bremen_asi(container) else None))
        if self.array.name == _ASI_IN_HDF4:
            # Its row order is not documented, but its gaps are the land.
            gaps, land = np.isnan(self.array.values()), land_mask(self.layout.grid)
            if (gaps[::-1] == land).sum() > (gaps == land).sum():
                self.layout.turn_upside_down()
        self._is_chart = _is_ice_chart(container) if options.ice_chart is None else options.ice_chart
        self._fixed_land: np.ndarray | None = None

    def read(self, step: int, with_uncertainty: bool = True) -> ScalarMap:
        values = self.layout.read(self.array, step) * self._scale
        land = self._land(step)
        coded = (values < _LEAST) | (values > _MOST)
        if self._scale == 1 and (coded & (values <= 100) & (values > 3)).any():
            raise FileError(self.array.file, f"'{self.array.name}' should be a fraction but looks like %; set units")
        values = np.where(coded if land is None else coded | land, np.float32(np.nan), np.clip(values, 0, 1))
        uncertainty = None
        if self._is_chart:
            values, uncertainty = chart_classes(values)
        elif with_uncertainty:
            uncertainty = (
                asi_uncertainty(values) if _is_bremen_asi(self._container) else self._uncertainty(step, values)
            )
        return self.layout.scalar_map(step, values, uncertainty, land)

    def _uncertainty(self, step: int, values: np.ndarray) -> np.ndarray | None:
        error = self._container.standard_error_of(
            self.array, _UNCERTAINTIES if self.array.name in _MAIN_VARIABLES else ()
        )
        if error is None:
            return None
        found = self.layout.read(error, step) * (_scale(error, None) if error.attrs.text("units") else self._scale)
        return np.where(np.isfinite(values) & (found <= _MOST), found, np.float32(np.nan))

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
                return np.asarray((raw & np.bitwise_or.reduce(codes) != 0) & (raw != array.attrs.get("_FillValue", 0)))
            if array.attrs.text("standard_name") == "land_binary_mask":
                self._fixed_land = self.layout.read(array, step, "raw") == 1
                return self._fixed_land
        return None


def _is_ice_chart(container: Container) -> bool:
    words = f"{container.name} {container.attrs.text('title')}".lower()
    return "ice_concentration" in container and any(sign in words for sign in ("svalbard", "chart"))


def _is_bremen_asi(container: Container) -> bool:
    named = "ASI algorithm" in container.attrs.text("info") or container.name.startswith("asi-")
    return _ASI_IN_HDF4 in container or ("z" in container and named)


def _candidates(container: Container) -> list[Array]:
    for name in ("z", _ASI_IN_HDF4) if _is_bremen_asi(container) else _MAIN_VARIABLES:
        if name in container:
            return [container[name]]
    return [
        array
        for array in container.arrays()
        if array.attrs.text("standard_name") == "sea_ice_area_fraction"
        or array.name in ("ice_concentration", "sea_ice_concentration", "concentration", "siconc", "TOTAL_ICE")
        or _AMSR_GRID.search(array.name)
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


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    if (array := named_array(container, options)) is None:
        return Claim.NONE
    if is_called(array, ("conc", "area", "icecon", "aice")):
        return Claim.BY_NAME
    units = array.attrs.text("units").lower()
    if units.startswith(("%", "percent", "fraction")):
        return Claim.BY_UNITS
    return Claim.POSSIBLE if units in ("1", "(0 - 1)", "0-1") else Claim.NONE


def as_dataset(container: Container, options: ConcentrationOptions) -> xr.Dataset:
    file = ConcentrationFile(container, options)
    steps = [file.read(step) for step in range(len(file.layout.seconds))]
    attrs = {"standard_name": "sea_ice_area_fraction", "long_name": "sea-ice concentration", "units": "1"}
    return scalar_series(steps, file.layout.seconds, "concentration", attrs | {"variable": file.array.name})


FORMAT = Format(
    "sea-ice concentration",
    ConcentrationOptions,
    recognises,
    as_dataset,
    claims,
    coverage_from_name=coverage_from_name,
    coverage=coverage,
    read_days=read_days,
)
