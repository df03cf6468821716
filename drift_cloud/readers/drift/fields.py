"""One file's drift fields, as displacements on a projected grid."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pyproj
from pydantic import PositiveFloat, field_validator

from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.flags import FIRST_VECTOR_FLAG
from drift_cloud.grids import GEOGRAPHIC, Grid
from drift_cloud.readers.cf import history, units
from drift_cloud.readers.cf.layout import Layout
from drift_cloud.readers.cf.mesh import Mesh
from drift_cloud.readers.drift.components import axes_followed, find_components, lone_component, scale_of
from drift_cloud.readers.drift.windows import find_windows, seconds_of_each_averaged, source_windows
from drift_cloud.readers.file_format import ReaderOptions
from drift_cloud.seasons import DAY_SECONDS

# No ice moves this far in a day: such a value is a fill value that the file does not declare.
_MOST_KM_A_DAY = 250.0
# Nor does all the ice of a wide map move less than this.
_LEAST_PEAK_KM_A_DAY, _WIDE_KM, _MANY_VALUES = 0.5, 2000.0, 500
_NO_VECTOR = np.complex64(complex(np.nan, np.nan))


class DriftOptions(ReaderOptions):
    holds: ClassVar[str] = "drift"

    x: str | None = None
    """The variable with the displacement or velocity along the grid's x axis, where it has no usual name."""
    y: str | None = None
    """The same along the y axis."""
    duration_hours: PositiveFloat | None = None
    """For a file with no time bounds: how long the motion lasted that ends at each time.

    For a mean of displacements: how long each of them lasted.
    """
    crs: str | None = None
    """The projection, where the file has no grid mapping."""
    vector_crs: str | None = None
    """For remapped drift: the projection whose axes the components still follow. `EPSG:4326` is east and north."""

    @field_validator("vector_crs")
    @classmethod
    def _is_known_to_proj(cls, value: str | None) -> str | None:
        try:
            pyproj.CRS(value or GEOGRAPHIC)
        except pyproj.exceptions.CRSError:
            raise ValueError(f"'{value}' is no projection that PROJ knows") from None
        return value


@dataclass(frozen=True)
class DriftField:
    """Complex displacements in the grid's km, each from `t0` to `t1`; `window` is the nominal interval."""

    grid: Grid
    displacement: np.ndarray
    uncertainty: np.ndarray | None
    flags: np.ndarray | None
    t0: np.ndarray | float
    t1: np.ndarray | float
    window: tuple[float, float]
    lead_seconds: float = 0.0


class DriftFile:
    def __init__(self, container: Container, options: DriftOptions) -> None:
        self._container, self._options = container, options
        pair = (container[options.x], container[options.y]) if options.x and options.y else find_components(container)
        if pair is None and (lone := lone_component(container)):
            container.refuse(f"holds '{lone}' but not the other component; merge both into one file")
        if pair is None:
            container.refuse("its drift is not recognised; name the components with the options x and y")
        self._x, self._y = pair
        self.layout = Layout(container, self._x, options, may_resample=True)
        self.layout.require_no_other_dimension(self._x)
        own = None if isinstance(self.layout.placement, Mesh) else self.layout.grid
        self._axes = axes_followed(container, self._x, own, options.vector_crs)
        if own and own.is_geographic:
            self.layout.as_mesh()
        steps, is_ours, is_velocity = (
            self.layout.steps,
            "format_version" in container.attrs,
            scale_of(self._x).is_velocity,
        )
        for array, axis in zip(pair, "xy", strict=True):
            units.give_account(array, f"the drift's {axis} component")
        # A tool that averages or interpolates does so to flags and times too.
        self._is_blended = history.are_codes_blended(container, self._x)
        self._averaged_seconds = None
        if history.time_statistic(container, self._x) and not is_velocity:
            self._averaged_seconds = seconds_of_each_averaged(container, steps, options.duration_hours)
        if is_ours and "window_start" in container and "window_end" in container and not self._averaged_seconds:
            self.windows = source_windows(container, steps)
        else:
            # Our stores know their own durations, whatever is said of the files beside them.
            hours = None if is_ours and steps.bounds is not None else options.duration_hours
            self.windows = find_windows(container, steps, is_velocity, hours, self._averaged_seconds)

    def read(self, step: int) -> DriftField:
        start, end = self.windows[step].tolist()
        container = self._container
        vectors, flags = self._vectors(step, end - start), None
        valid = np.abs(vectors) < _MOST_KM_A_DAY * (end - start) / DAY_SECONDS
        has_codes = not (self._is_blended or self._averaged_seconds)
        if has_codes and "format_version" in container.attrs and "state" in container:
            # In one of our stores, only these states vouch for a day: done and incomplete.
            states = container["state"].raw().ravel()
            valid &= states[step if len(states) > 1 else 0] in (1, 4)
        meanings = container["status_flag"].attrs.text("flag_meanings") if "status_flag" in container else ""
        if has_codes and "nominal_quality" in meanings:
            flags = np.nan_to_num(self.layout.read(container["status_flag"], step, "codes")).astype(np.int8)
            valid &= flags >= FIRST_VECTOR_FLAG
        vectors = np.where(valid, vectors, _NO_VECTOR)
        if "lat1" in container and "lon1" in container and self._axes is None:
            vectors = self._with_sign_of_end_points(vectors, step)
        uncertainty = self._uncertainty(step, end - start)
        t0, t1 = (start, end) if self._averaged_seconds else self._times(step, start, end)
        lead = float(self.layout.steps.leads[step])
        return DriftField(self.layout.grid, vectors, uncertainty, flags, t0, t1, (start, end), lead)

    def _vectors(self, step: int, seconds: float) -> np.ndarray:
        if isinstance(mesh := self.layout.placement, Mesh):
            y_layout, y_mesh = self._y_on_its_mesh
            x = self._km(self._x, self.layout.as_stored(self._x, step), seconds)
            y = self._km(self._y, y_layout.as_stored(self._y, step), seconds)
            return self._turned(np.asarray(self._carried(mesh, x, 1) + self._carried(y_mesh, y, 1j)))
        x, y = (self._km(array, self.layout.read(array, step), seconds) for array in (self._x, self._y))
        return self._from_east_and_north(x + 1j * y) if self._axes == GEOGRAPHIC else self._turned(x + 1j * y)

    def _turned(self, vectors: np.ndarray) -> np.ndarray:
        """From the axes of another projection, if they follow one."""
        if self._axes is None or self._axes == GEOGRAPHIC:
            return vectors
        grid, valid = self.layout.grid, np.isfinite(vectors)
        former = replace(grid, crs=self._axes)
        x, y = former.project(*(values[valid] for values in grid.longitudes_latitudes()))
        vectors[valid] = former.carry(x + 1j * y, vectors[valid], grid)
        return vectors

    def _km_a_unit(self, array: Array, seconds: float, assumed: str = "") -> np.float32:
        """Over a window of this length. A mean of shorter displacements is kept up all through it."""
        return np.float32(scale_of(array, assumed).km_over(seconds) * seconds / (self._averaged_seconds or seconds))

    @cached_property
    def _y_on_its_mesh(self) -> tuple[Layout, Mesh]:
        """On a staggered grid, each component has its own positions."""
        layout = Layout(self._container, self._y, self._options, may_resample=True)
        return layout, layout.as_mesh(self.layout.grid)

    def _km(self, array: Array, stored: np.ndarray, seconds: float) -> np.ndarray:
        km = stored * self._km_a_unit(array, seconds)
        km_a_day = np.abs(km) * np.float32(DAY_SECONDS / seconds)
        too_far = km_a_day >= _MOST_KM_A_DAY
        units.refuse_if_mostly_impossible(array, stored, too_far)
        grid, km = self.layout.grid, np.where(too_far, np.float32(np.nan), km)
        if not (km_a_day > _LEAST_PEAK_KM_A_DAY).any() and min(grid.shape) * grid.x_step > _WIDE_KM:
            sizes = np.unique(np.abs(stored[np.isfinite(stored)]))
            if len(sizes) > _MANY_VALUES and array is self._x and self._is_still(self._y, seconds):
                raise units.contradiction(array, float(sizes[-1]))
        return km

    def _is_still(self, array: Array, seconds: float) -> bool:
        """In its first step. Motion along one axis alone says nothing of the units."""
        first = array.values(tuple(0 if dim in self.layout.steps.dims else slice(None) for dim in array.dims))
        return not (
            np.abs(first) * self._km_a_unit(array, seconds) * DAY_SECONDS / seconds > _LEAST_PEAK_KM_A_DAY
        ).any()

    def _carried(self, mesh: Mesh, km: np.ndarray, heading: complex) -> np.ndarray:
        if self._axes is None:
            return mesh.carried(km, mesh.index_steps(self._container, heading))
        return mesh.carried(km, mesh.compass_steps(heading) if self._axes == GEOGRAPHIC else np.asarray(heading))

    def _times(self, step: int, start: float, end: float) -> tuple[np.ndarray | float, np.ndarray | float]:
        container = self._container
        if "t0" in container and "t1" in container:
            return self.layout.read(container["t0"], step, "seconds"), self.layout.read(
                container["t1"], step, "seconds"
            )
        if "dt0" in container and "dt1" in container:
            return start + self._delay(container["dt0"], step), end + self._delay(container["dt1"], step)
        return start, end

    def _delay(self, array: Array, step: int) -> np.ndarray:
        stored = np.nan_to_num(self.layout.read(array, step)).astype(float)
        return np.asarray(stored * units.factor_of(array, "seconds", assumed="seconds"))

    def _uncertainty(self, step: int, seconds: float) -> np.ndarray | None:
        """Of one component, in km."""
        linked = (self._container.standard_error_of(array, ["uncert_dX_and_dY"]) for array in (self._x, self._y))
        errors = [
            self.layout.read(error, step) * self._km_a_unit(error, seconds, self._x.attrs.text("units"))
            for error in dict.fromkeys(filter(None, linked))
            # NSIDC's mixes flags into its values, on a scale that is not confirmed.
            if error.name != "icemotion_error_estimate"
        ]
        return np.sqrt(np.mean(np.square(errors), axis=0)) if len(errors) > 1 else next(iter(errors), None)

    def _from_east_and_north(self, vectors: np.ndarray) -> np.ndarray:
        grid, valid = self.layout.grid, np.isfinite(vectors)
        longitude, latitude = (values[valid] for values in grid.longitudes_latitudes())
        bearing, metres = 90 - np.angle(vectors[valid], deg=True), 1000 * np.abs(vectors[valid])
        x, y = grid.project(*pyproj.Geod(ellps="WGS84").fwd(longitude, latitude, bearing, metres)[:2])
        vectors[valid] = x + 1j * y - grid.positions()[valid]
        return vectors

    def _with_sign_of_end_points(self, vectors: np.ndarray, step: int) -> np.ndarray:
        """Early OSI-405 files count dY down the rows. The end points tell which way a file does."""
        grid, valid = self.layout.grid, np.isfinite(vectors)
        y = grid.project(*(self.layout.read(self._container[name], step)[valid] for name in ("lon1", "lat1")))[1]
        agreement = (y - grid.positions().imag[valid]) * vectors.imag[valid]
        return vectors.conj() if agreement[np.isfinite(agreement)].sum() < 0 else vectors
