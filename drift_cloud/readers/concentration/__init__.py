"""Sea-ice concentration, as fractions: OSI SAF, the NSIDC family, Bremen ASI, ice charts, models and any CF grid."""

import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any, ClassVar, Literal

import numpy as np

from drift_cloud.errors import ChoiceError, FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.grids import Grid, nsidc_grid_of_shape
from drift_cloud.readers.cf import units
from drift_cloud.readers.cf.layout import Layout, ScalarMap
from drift_cloud.readers.concentration.land import codes_within, land_beside
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.datasets import series_of_scalars
from drift_cloud.readers.file_format import Claim, ReaderOptions, Series, is_called, named_array, series_format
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
_NSIDC_SPREADS = ("cdr_seaice_conc_stdev", "stdev_of_cdr_seaice_conc")
_UNCERTAINTIES = ("total_standard_uncertainty", "total_standard_error", "total_uncertainty", *_NSIDC_SPREADS)
_ASI_IN_HDF4, _AMSR_GRID = "ASI Ice Concentration", re.compile(r"SI_\d\dkm_([NS]H)_ICECON_DAY$")
_AMSR_CODES = {110: "missing", 120: "land"}
_STANDARD_NAME = "sea_ice_area_fraction"
# With those of CMIP, CICE, TOPAZ and neXtSIM.
_USUAL_NAME = re.compile(r"((sea_)?ice_)?concentration|TOTAL_ICE|siconca?|aice(_[dh1])?|fice|sic")
ATTRIBUTES = {"standard_name": _STANDARD_NAME, "long_name": "sea-ice concentration", "units": "1"}
# Retrievals overshoot a little; anything beyond is a code for land or missing data.
_LEAST, _MOST, _HIGHEST_CODE = -0.05, 1.05, 2.56
# Ice as close as this does not vanish from a whole map in a day.
_CLOSE_ICE, _LONGEST_GAP_STEPS = 0.5, 7
# Outside SMMR's pole hole, which is the widest.
_LASTING_ICE_LATITUDE = 83.0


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
    file = ConcentrationFile(container, options)
    layout = file.layout
    if layout.steps.span_days > 1 and options.daily_only:
        raise FileError(
            container.file, f"holds means over {layout.steps.span_days} days; daily concentration is needed"
        )
    has_both = sum(bool(_AMSR_GRID.search(name)) for name in container.names) > 1 if file.is_amsr_grid else False
    return Coverage(
        tuple(layout.steps.for_each_day()), None if has_both and not options.variable else layout.hemisphere
    )


def read_days(
    container: Container, days: Collection[date], options: ConcentrationOptions, with_uncertainty: bool = False
) -> dict[date, ScalarMap]:
    file = ConcentrationFile(container, options)
    return file.layout.read_for_days(days, lambda step: file.read(step, with_uncertainty))


class ConcentrationFile:
    def __init__(self, container: Container, options: ConcentrationOptions) -> None:
        self._container, self._options = container, options
        self.array = container[options.variable] if options.variable else _main_variable(container, options.side)
        self.is_amsr_grid = bool(_AMSR_GRID.search(self.array.name))
        bare = self.array.name == _ASI_IN_HDF4 or self.is_amsr_grid
        known = nsidc_grid_of_shape(self.array.shape) if bare else None
        self.layout = Layout(container, self.array, options, known, may_resample=True)
        self._scale = _scale(self.array, options.units, assumed="%" if bare or _is_bremen_asi(container) else "")
        if self.array.name == _ASI_IN_HDF4:
            self.layout.turn_gaps_onto_land(self.array)
        self._is_chart = _is_ice_chart(container) if options.ice_chart is None else options.ice_chart
        self._fixed_land: np.ndarray | None = None

    def read(self, step: int, with_uncertainty: bool = True) -> ScalarMap:
        values, land = self._fractions(step)
        if not (values > 0).any() and self._is_gap(step, values):
            values = np.full_like(values, np.nan)
        elif self._scale < 1 and not self._options.units and not self.array.is_packed:
            self._refuse_if_fractions(step, values)
        uncertainty = None
        if self._is_chart:
            values, uncertainty = chart_classes(values)
        elif with_uncertainty:
            uncertainty = (
                asi_uncertainty(values) if _is_bremen_asi(self._container) else self._uncertainty(step, values)
            )
        return self.layout.scalar_map(step, values, uncertainty, land)

    def _fractions(self, step: int) -> tuple[np.ndarray, np.ndarray | None]:
        """With the land. The valid range is not needed, and codes lie outside it."""
        values = self.layout.read(self.array, step, "unlimited_values") * self._scale
        land = self._land_beside(step)
        bad = (values < _LEAST) | (values > _MOST)
        if codes := codes_within(self.array, values, float(self._scale), _AMSR_CODES if self.is_amsr_grid else None):
            bad, land = bad | codes[0], codes[1] if land is None else land
        elif "valid_range" in self.array.attrs or "valid_max" in self.array.attrs:
            bad |= self._is_beyond_valid_range(step, values)
        if self._scale == 1 and (bad & (values <= 100) & (values > 3)).any():
            cause = f"'{self.array.name}' should be a fraction but looks like %; set the option units"
            raise FileError(self.array.file, cause)
        if self._scale < 1 and not codes:
            units.refuse_if_mostly_impossible(self.array, values / self._scale, bad & (values > _HIGHEST_CODE))
        return np.where(bad if land is None else bad | land, np.float32(np.nan), np.clip(values, 0, 1)), land

    def _is_beyond_valid_range(self, step: int, values: np.ndarray) -> np.ndarray:
        doubtful = (values < 0) | (values > 1.0001)
        return np.isnan(self.layout.read(self.array, step)) if doubtful.any() else doubtful

    def _land_beside(self, step: int) -> np.ndarray | None:
        if self._fixed_land is not None:
            return self._fixed_land
        land = land_beside(self._container, self.layout, step)
        if "land" in self._container and len(self._container["land"].shape) == 2:
            self._fixed_land = land
        return land

    def _is_gap(self, step: int, values: np.ndarray) -> bool:
        """Whether a map of zeros lies between days of ice. Beyond the file's ends, ice that never melts stands in."""
        if np.isnan(values).all():
            return False
        order = np.argsort(self.layout.steps.middles).tolist()
        place = order.index(step)
        for side in (order[:place][::-1][:_LONGEST_GAP_STEPS], order[place + 1 :][:_LONGEST_GAP_STEPS]):
            peak = next(filter(None, map(self._peak, side)), 0)
            is_unknown = not peak and len(side) < _LONGEST_GAP_STEPS
            if not (_has_lasting_ice(self.layout.grid, values) if is_unknown else peak >= _CLOSE_ICE):
                return False
        return True

    def _refuse_if_fractions(self, step: int, values: np.ndarray) -> None:
        """A small region may truly have a day with at most 1 % of ice, but not only such days."""
        peak = float(np.fmax.reduce(values, axis=None))
        if 0 < peak <= _MOST * self._scale:
            others = np.linspace(0, len(self.layout.steps.seconds) - 1, 12).astype(int)
            if all(self._peak(other) <= _MOST * self._scale for other in set(others.tolist()) - {step}):
                cause = units.contradiction(self.array, peak / float(self._scale)).cause
                raise FileError(self.array.file, f"{cause}, as they look like fractions; set the option units")

    def _peak(self, step: int) -> float:
        return float(np.fmax.reduce(self._fractions(step)[0], axis=None, initial=0))

    def _uncertainty(self, step: int, values: np.ndarray) -> np.ndarray | None:
        error = self._container.standard_error_of(
            self.array, _UNCERTAINTIES if self.array.name in _MAIN_VARIABLES else ()
        )
        if error is None:
            return None
        label = error.attrs.text("units")
        is_like_values = label in ("", self.array.attrs.text("units"))
        if not label and error.name in _NSIDC_SPREADS:
            # They have no units, and stay fractions whatever a user makes of the concentration.
            scale = np.float32(1)
        else:
            scale = self._scale if is_like_values else _scale(error, None)
        found = self.layout.read(error, step) * scale
        return np.where(np.isfinite(values) & (found >= 0) & (found <= _MOST), found, np.float32(np.nan))


def _has_lasting_ice(grid: Grid, values: np.ndarray) -> bool:
    """Whether a map covers waters that have never been seen without ice: round the North Pole, or the Weddell Sea."""
    longitude, latitude = (each[np.isfinite(values)] for each in grid.longitudes_latitudes())
    weddell = (latitude < -68) & (latitude > -75) & ((longitude + 60) % 360 < 12)
    return bool((np.abs(latitude) > _LASTING_ICE_LATITUDE).any() or weddell.any())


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
        if array.attrs.text("standard_name") == _STANDARD_NAME
        or (_USUAL_NAME.fullmatch(array.name) and len(array.shape) > 1)
        or _AMSR_GRID.search(array.name)
    ]


def _main_variable(container: Container, hemisphere: str | None) -> Array:
    arrays = _candidates(container)
    sides = {match[1].lower(): array for array in arrays if (match := _AMSR_GRID.search(array.name))}
    if len(sides) == 2:
        if hemisphere is None:
            raise ChoiceError(container.file, "hemisphere", list(sides))
        return sides[hemisphere]
    if len(named := [array for array in arrays if array.attrs.text("standard_name") == _STANDARD_NAME]) == 1:
        return named[0]
    if len(arrays) > 1 and all(array.name.endswith("_ICECON") for array in arrays):
        # NSIDC gives a variable to each satellite: take the newest that has data.
        arrays.sort(key=lambda array: (bool(np.isfinite(array.values()).any()), array.name[0] == "F", array.name))
        return arrays[-1]
    if len(arrays) != 1:
        found = f"could be any of {', '.join(array.name for array in arrays)}" if arrays else "is not recognised"
        container.refuse(f"its concentration {found}; name it with the option variable")
    return arrays[0]


def _scale(array: Array, stated: str | None, assumed: str = "") -> np.float32:
    label = stated or array.attrs.text("units") or assumed
    if (found := units.conversion(label, "1")) is None or found[0] > 1:
        said = f"has the units '{label}'" if label else "has no units"
        raise FileError(array.file, f"'{array.name}' {said}; set the option units to % or 1")
    return np.float32(found[0])


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    if (array := named_array(container, options)) is None:
        return Claim.NONE
    if is_called(array, ("conc", "area", "icecon", "aice")):
        return Claim.BY_NAME
    label = array.attrs.text("units").lower()
    if label.startswith(("%", "percent", "fraction")):
        return Claim.BY_UNITS
    return Claim.POSSIBLE if units.conversion(label, "1") else Claim.NONE


def series(container: Container, options: ConcentrationOptions) -> Series:
    file = ConcentrationFile(container, options)
    return series_of_scalars(file.layout, file.read, "concentration", ATTRIBUTES | {"variable": file.array.name})


FORMAT = series_format(
    "sea-ice concentration",
    ConcentrationOptions,
    recognises,
    series,
    claims=claims,
    coverage_from_name=coverage_from_name,
    coverage=coverage,
    read_days=read_days,
)
