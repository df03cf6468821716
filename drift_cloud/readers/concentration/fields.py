"""One file's maps of concentration, as fractions, with their land and their uncertainty."""

from typing import ClassVar, Literal

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.grids import Grid, nsidc_grid_of_shape
from drift_cloud.readers.cf import history, units
from drift_cloud.readers.cf.layout import Layout, ScalarMap
from drift_cloud.readers.cf.months import settle_months
from drift_cloud.readers.concentration.land import codes_within, land_beside
from drift_cloud.readers.concentration.variables import (
    AMSR_GRID,
    ASI_IN_HDF4,
    MAIN_VARIABLES,
    is_bremen_asi,
    is_ice_chart,
    main_variable,
)
from drift_cloud.readers.file_format import ReaderOptions
from drift_cloud.science.fusion.source_errors import asi_uncertainty, chart_classes

_NSIDC_SPREADS = ("cdr_seaice_conc_stdev", "stdev_of_cdr_seaice_conc")
_UNCERTAINTIES = ("total_standard_uncertainty", "total_standard_error", "total_uncertainty", *_NSIDC_SPREADS)
_AMSR_CODES = {110: "missing", 120: "land"}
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
    monthly: bool | None = None
    """Whether each map is the mean of its calendar month, where the file has no time bounds."""


class ConcentrationFile:
    def __init__(self, container: Container, options: ConcentrationOptions) -> None:
        self._container, self._options = container, options
        self.array = container[options.variable] if options.variable else main_variable(container, options.side)
        self.is_amsr_grid = bool(AMSR_GRID.search(self.array.name))
        bare = self.array.name == ASI_IN_HDF4 or self.is_amsr_grid
        known = nsidc_grid_of_shape(self.array.shape) if bare else None
        self.layout = Layout(container, self.array, options, known, may_resample=True)
        history.time_statistic(container, self.array)
        settle_months(container, self.array, self.layout.steps, options.monthly)
        self._scale = _scale(self.array, options.units, assumed="%" if bare or is_bremen_asi(container) else "")
        self._is_blended = history.are_codes_blended(container, self.array)
        if self.array.name == ASI_IN_HDF4:
            self.layout.turn_gaps_onto_land(self.array)
        self._is_chart = is_ice_chart(container) if options.ice_chart is None else options.ice_chart
        self._fixed_land: np.ndarray | None = None

    def read(self, step: int, with_uncertainty: bool = True) -> ScalarMap:
        values, land = self._fractions(step)
        if not (values > 0).any() and self._is_gap(step, values):
            values = np.full_like(values, np.nan)
        elif self._scale < 1 and not self._options.units and _packed_most(self.array) <= _MOST:
            self._refuse_if_fractions(step, values)
        uncertainty = None
        if self._is_chart:
            values, uncertainty = chart_classes(values)
        elif with_uncertainty:
            uncertainty = asi_uncertainty(values) if is_bremen_asi(self._container) else self._uncertainty(step, values)
        return self.layout.scalar_map(step, values, uncertainty, land)

    def _fractions(self, step: int) -> tuple[np.ndarray, np.ndarray | None]:
        """With the land. The valid range is applied last, since codes lie outside it."""
        values = self.layout.read(self.array, step, "unlimited_values") * self._scale
        land = self._land_beside(step)
        bad = (values < _LEAST) | (values > _MOST)
        if self._container.is_geotiff:
            self._refuse_unexplained(step, bad)
        if codes := codes_within(self.array, values, float(self._scale), _AMSR_CODES if self.is_amsr_grid else None):
            if self._is_blended and codes[0].any():
                cause = f"'{self.array.name}' was averaged or interpolated with its codes for land and gaps in it"
                raise FileError(self.array.file, f"{cause}. Set values above 100 % to missing before that")
            bad, land = bad | codes[0], codes[1] if land is None else land
        elif "valid_range" in self.array.attrs or "valid_max" in self.array.attrs:
            bad |= self._is_beyond_valid_range(step, values)
        if self._scale == 1 and (bad & (values <= 100) & (values > 3)).any():
            cause = f"'{self.array.name}' should be a fraction but looks like %; set the option units"
            raise FileError(self.array.file, cause)
        if self._scale < 1 and not codes:
            units.refuse_if_mostly_impossible(self.array, values / self._scale, bad & (values > _HIGHEST_CODE))
        np.clip(values, 0, 1, out=values)
        values[bad if land is None else bad | land] = np.nan
        if land is not None and not land.any() and np.isnan(values).any():
            # cdo blanks codes beyond the valid range, and a mask blanks flags. Those gaps may be land.
            land = None
        return values, land

    def _refuse_unexplained(self, step: int, impossible: np.ndarray) -> None:
        """A GeoTIFF with codes that it does not list may as well have a scale that it does not state, as NSIDC's do."""
        stored = self.layout.read(self.array, step, "codes")[impossible]
        if (unlisted := stored[~np.isin(stored, self.array.attrs.get("flag_values", ()))]).size:
            cause = f"is a GeoTIFF with values such as {unlisted.max():g}, which are no concentration in its units"
            raise FileError(self.array.file, f"{cause}, and it states no scale, nodata or flags that explain them")

    def _is_beyond_valid_range(self, step: int, values: np.ndarray) -> np.ndarray:
        doubtful = (values < 0) | (values > 1.0001)
        return np.isnan(self.layout.read(self.array, step)) if doubtful.any() else doubtful

    def _land_beside(self, step: int) -> np.ndarray | None:
        if self._fixed_land is not None or self._is_blended:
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
            self.array, _UNCERTAINTIES if self.array.name in MAIN_VARIABLES else ()
        )
        if error is None:
            return None
        label = error.attrs.text("units")
        is_like_values = label in ("", self.array.attrs.text("units"))
        if not label and error.name in _NSIDC_SPREADS:
            # They have no units, and stay fractions whatever a user makes of the concentration.
            scale = np.float32(1)
        else:
            scale = self._scale if is_like_values else np.float32(units.factor_of(error, "1"))
        found = self.layout.read(error, step) * scale
        found[~(np.isfinite(values) & (found >= 0) & (found <= _MOST))] = np.nan
        return np.asarray(found)


def _has_lasting_ice(grid: Grid, values: np.ndarray) -> bool:
    """Whether a map covers waters that have never been seen without ice: round the North Pole, or the Weddell Sea."""
    longitude, latitude = (each[np.isfinite(values)] for each in grid.longitudes_latitudes())
    weddell = (latitude < -68) & (latitude > -75) & ((longitude + 60) % 360 < 12)
    return bool((np.abs(latitude) > _LASTING_ICE_LATITUDE).any() or weddell.any())


def _scale(array: Array, stated: str | None, assumed: str = "") -> np.float32:
    label = stated or array.attrs.text("units") or assumed
    if (found := units.conversion(label, "1")) is None or found[0] > 1:
        said = f"has the units '{label}'" if label else "has no units"
        raise FileError(array.file, f"'{array.name}' {said}; set the option units to % or 1")
    units.give_account(array, "concentration", stated or assumed)
    if not stated and found[0] < 1 and abs(_packed_most(array) - 1) < 1e-3:
        array.account.assume(f"'{array.name}' is labelled {label}, but its packing and valid range make it a fraction")
        return np.float32(1)
    return np.float32(found[0])


def _packed_most(array: Array) -> float:
    """The greatest valid value of packed counts, once unpacked, or 0 if that is not stated."""
    most = np.ravel(array.attrs.get("valid_range", array.attrs.get("valid_max", 0.0)))[-1]
    if not array.is_packed or array.is_repacked or most.dtype.kind not in "iu":
        return 0.0
    return float(most * array.attrs.get("scale_factor", 1.0) + array.attrs.get("add_offset", 0))
