"""Sea-ice thickness: SMOS, CS2SMOS, CryoSat-2 and any CF grid."""

import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any, ClassVar

import numpy as np

from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.cf import history, units
from drift_cloud.readers.cf.layout import Layout, ScalarMap
from drift_cloud.readers.cf.months import settle_months
from drift_cloud.readers.concentration import variables
from drift_cloud.readers.concentration.fields import ConcentrationFile, ConcentrationOptions
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.datasets import series_of_scalars
from drift_cloud.readers.file_format import Claim, ReaderOptions, Series, is_called, named_array, series_format

_SMOS_NAME = re.compile(r"SMOS_Icethickness_v[\d.]+_([ns])\w+_(\d{8})\.nc")
_CS2SMOS_NAME = re.compile(r"W_XX-ESA,SMOS_CS2\w*,([NS])H_\w+?_(\d{8})_(\d{8})_")
_MAIN_VARIABLES = ("analysis_sea_ice_thickness", "sea_ice_thickness")
_UNCERTAINTIES = ("{}_unc", "{}_uncertainty", "ice_thickness_uncertainty", "uncertainty")
# Of CMIP, CICE, TOPAZ and neXtSIM.
_USUAL_NAME = re.compile(r"sithick|hi(_[dh1])?|hice|sit")
_CICE_NAME = re.compile(r"hi(_[dh1])?")
_THICKNESS_WORDS = re.compile(r"((mean|average|total)[ _])?((sea[ _-]?)?ice[ _]?)?thick(ness)?(_mean)?")
_FLOE_WORDS = re.compile(r"floe|sithick|ice.covered|(per|over) (unit )?(sea.)?ice.(area|cover)")
_CELL_WORDS = re.compile(
    r"(cell|box|grid|area).(mean|averag)|over (the )?(grid.?)?(cell|box)|volume|sivol|effective|heff|equivalent"
)
# Below this concentration, rounding decides the quotient.
_LEAST_SHARE = 0.001
# Altimetry's noise makes thin ice a little negative; anything beyond these is a code.
_LEAST_M, _MOST_M = -0.5, 30.0
# So many different values, with none thicker than this, are metres under a smaller label.
_THINNEST_PEAK_M, _MANY_VALUES = 0.15, 500


class ThicknessOptions(ReaderOptions):
    holds: ClassVar[str] = "thickness"

    variable: str | None = None
    """The variable to read, where the file has several."""
    crs: str | None = None
    """The projection, where the file has no grid mapping."""
    cell_mean: bool | None = None
    """Whether it is the mean over the whole cell, water included, and so is divided by the file's concentration."""
    monthly: bool | None = None
    """Whether each map is the mean of its calendar month, where the file has no time bounds."""


def coverage_from_name(name: str) -> Coverage | None:
    if match := _SMOS_NAME.match(name):
        return Coverage((date.fromisoformat(match[2]),), f"{match[1]}h", granule=match[2])
    if match := _CS2SMOS_NAME.match(name):
        # A week's mean is issued every day, and stands for its middle one.
        first, last = date.fromisoformat(match[2]), date.fromisoformat(match[3])
        return Coverage((first + (last - first) // 2,), f"{match[1].lower()}h", granule=match[2])
    return None


def recognises(container: Container) -> bool:
    return bool(_candidates(container))


def coverage(container: Container, options: ThicknessOptions) -> Coverage:
    layout = ThicknessFile(container, options).layout
    return Coverage(tuple(layout.steps.for_each_day()), layout.hemisphere)


def read_days(container: Container, days: Collection[date], options: ThicknessOptions) -> dict[date, ScalarMap]:
    file = ThicknessFile(container, options)
    return file.layout.read_for_days(days, file.read)


class ThicknessFile:
    def __init__(self, container: Container, options: ThicknessOptions) -> None:
        arrays = [container[options.variable]] if options.variable else _candidates(container)
        if len(arrays) != 1:
            found = f"could be any of {', '.join(array.name for array in arrays)}" if arrays else "is not recognised"
            container.refuse(f"its thickness {found}; name it with the option variable")
        self._container, self.array = container, arrays[0]
        self.layout = Layout(container, self.array, options, may_resample=True)
        if (match := _CS2SMOS_NAME.match(container.name)) and self.layout.steps.bounds is None:
            self.layout.steps.assume_days(date.fromisoformat(match[2]), date.fromisoformat(match[3]))
        history.time_statistic(container, self.array)
        settle_months(container, self.array, self.layout.steps, options.monthly)
        is_cell_mean = _is_cell_mean(container, self.array) if options.cell_mean is None else options.cell_mean
        self._ice = self._concentration(options) if is_cell_mean else None
        meaning = (
            f"thickness over the cell, divided by '{self._ice.array.name}'" if self._ice else "thickness of the floes"
        )
        units.give_account(self.array, meaning)

    def _concentration(self, options: ThicknessOptions) -> ConcentrationFile:
        alike = [array for array in variables.candidates(self._container) if array.dims == self.array.dims]
        if len(alike) != 1:
            cause = f"'{self.array.name}' is a mean over the cell, and there is not one concentration to divide it by"
            self._container.refuse(f"{cause}. Add that, or set cell_mean to false if it is the floes' own thickness")
        chosen = ConcentrationOptions(variable=alike[0].name, crs=options.crs, monthly=options.monthly)
        return ConcentrationFile(self._container, chosen.for_side(options.side))

    def read(self, step: int) -> ScalarMap:
        values = self._metres(self.array, step)
        stored = values / np.float32(units.factor_of(self.array, "m"))
        units.refuse_if_mostly_impossible(self.array, stored, values > _MOST_M)
        is_too_thin = not (values > _THINNEST_PEAK_M).any()
        if is_too_thin and len(np.unique(values[values > 0])) > _MANY_VALUES and (stored > _THINNEST_PEAK_M).any():
            raise units.contradiction(self.array, float(np.nanmax(stored)))
        # floes = cell mean / concentration. Open water keeps its thickness of 0.
        share: np.ndarray | float = 1.0
        if self._ice:
            share = self._ice.read(step, with_uncertainty=False).values
            share = np.where(share >= _LEAST_SHARE, share, np.where(values == 0, 1, np.nan)).astype(np.float32)
        values = values / share
        bad = (values < _LEAST_M) | (values > _MOST_M)
        if "saturation_ratio" in self._container:
            # SMOS cannot see through thicker ice, so a saturated cell holds only a lower bound.
            saturation = self._container["saturation_ratio"]
            bad |= self.layout.read(saturation, step) >= round(1 / units.factor_of(saturation, "1", assumed="%"))
        if "land" in self._container:
            bad |= self.layout.read(self._container["land"], step) == 1
        values = np.where(bad, np.float32(np.nan), np.maximum(values, 0))
        error = self._container.standard_error_of(self.array, [name.format(self.array.name) for name in _UNCERTAINTIES])
        uncertainty = None if error is None else self._metres(error, step) / share + 0 * values
        return self.layout.scalar_map(step, values, uncertainty)

    def _metres(self, array: Array, step: int) -> np.ndarray:
        return units.converted(self.layout.read(array, step), array, "m", assumed=self.array.attrs.text("units"))


def _candidates(container: Container) -> list[Array]:
    main = [container[name] for name in _MAIN_VARIABLES if name in container][:1]
    if main:
        return main
    maps = [array for array in container.arrays() if len(array.shape) > 1]
    standard = [array for array in maps if array.attrs.text("standard_name") == "sea_ice_thickness"]
    found = standard or [array for array in maps if _USUAL_NAME.fullmatch(array.name)]
    # Our own fused store is read as its concentration.
    if not found and "format_version" not in container.attrs:
        found = [array for array in maps if _THICKNESS_WORDS.fullmatch(array.name.lower())]
        found = found or [array for array in maps if _THICKNESS_WORDS.fullmatch(array.attrs.text("long_name").lower())]
    return found


def _is_cell_mean(container: Container, array: Array) -> bool:
    """Models write the volume for each unit of area, often under the standard name of the floes' thickness."""
    words = " ".join([array.name, *(array.attrs.text(key) for key in ("standard_name", "long_name"))]).lower()
    methods = array.attrs.text("cell_methods")
    if "where sea_ice" in methods or _FLOE_WORDS.search(words):
        return False
    if _CELL_WORDS.search(words) or re.search(r"area: (\w+: )*mean", methods):
        return True
    if _CICE_NAME.fullmatch(array.name) and array.name.replace("hi", "aice") in container:
        array.account.assume(f"'{array.name}' is taken for a mean over the cell, as CICE writes it; see cell_mean")
        return True
    if _USUAL_NAME.fullmatch(array.name):
        array.account.assume(f"'{array.name}' is taken for the floes' thickness, not the cell's mean; see cell_mean")
    return False


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    if (array := named_array(container, options)) is None:
        return Claim.NONE
    # A volume for each unit of area is a thickness, whatever else its name says.
    if units.conversion(array.attrs.text("units"), "m"):
        return Claim.BY_NAME if is_called(array, ("thick", "vol")) else Claim.BY_UNITS
    return Claim.NONE


def series(container: Container, options: ThicknessOptions) -> Series:
    file = ThicknessFile(container, options)
    attrs = {"standard_name": "sea_ice_thickness", "long_name": "sea-ice thickness", "units": "m"}
    return series_of_scalars(file.layout, file.read, "thickness", attrs | {"variable": file.array.name})


FORMAT = series_format(
    "sea-ice thickness",
    ThicknessOptions,
    recognises,
    series,
    claims=claims,
    coverage_from_name=coverage_from_name,
    coverage=coverage,
    read_days=read_days,
)
