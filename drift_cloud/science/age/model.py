"""The recurrence: yesterday's state and today's drift and concentration give today's state and maps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from scipy import ndimage

from drift_cloud.flags import AgeFlag
from drift_cloud.grids import Grid, ease2, pole_sign
from drift_cloud.science.age.classes import age_classes, misplacement_error
from drift_cloud.science.age.coast_screen import is_pack_ice
from drift_cloud.science.age.ice_pack import AREA, POSITION_VARIANCE, UNCERTAINTY, IcePack
from drift_cloud.science.age.mesh import Mesh, initial_mesh
from drift_cloud.science.age.motion import LEAST_OPENNESS, Vectors, complete_drift, daily_drift, mobility
from drift_cloud.science.age.remeshing import limits_of
from drift_cloud.science.age.settings import AgeSettings
from drift_cloud.science.surface import fill_pole_hole
from drift_cloud.science.waters import waters_between

SPACING_KM = 25.0
_YEAR_DAYS = 365.25
# The share of its area that ice may gain or lose in a day by motion that no vector saw. Assumed.
_UNSEEN_DIVERGENCE = 0.015

# From maps of the advected multiyear fraction and the observed concentration to a better multiyear fraction.
Analyser = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Observation:
    """Maps on the 25 km grid, as fractions, NaN where not observed."""

    concentration: np.ndarray
    uncertainty: np.ndarray | None


class AgeModel:
    def __init__(self, hemisphere: str, settings: AgeSettings, state: Mapping[str, np.ndarray]) -> None:
        """`state` is what `state()` returned, or to begin a record only `land`, a map on the 25 km grid."""
        self._hemisphere, self._settings, self.grid = hemisphere, settings, ease2(hemisphere, SPACING_KM)
        self._land = state["land"]
        self._radius_km = float(
            np.hypot(*self.grid.project(0, pole_sign(hemisphere) * settings.latitude_limit(hemisphere)))
        )
        # The mesh lives in this part of the grid.
        margin = max(self.grid.shape[0] // 2 - int(self._radius_km / SPACING_KM) - 5, 0)
        self._window = np.s_[margin : self.grid.shape[0] - margin, margin : self.grid.shape[1] - margin]
        size = self.grid.shape[0] - 2 * margin
        inner = replace(self.grid, left=float(self.grid.x[margin]), top=float(self.grid.y[margin]), shape=(size, size))
        self._cells = np.arange(self._land.size).reshape(self.grid.shape)[self._window].ravel()
        self._outside = (np.abs(self.grid.positions()) > self._radius_km).ravel()
        self._mobility = mobility(self._land, SPACING_KM)[self._window]
        self._waters = waters_between(self._land[self._window], inner).sheltered(LEAST_OPENNESS)
        if "nodes" in state:
            self.pack = IcePack(Mesh(*(state[name] for name in Mesh._fields)), inner, int(state["fields"]))
        else:
            self.pack = IcePack(self._first_mesh(inner), inner)
        self._recent_drift = state.get("recent_drift", np.zeros(inner.shape, np.complex64))
        self._last_seen = state.get("last_seen", np.full(self.grid.shape, np.nan, np.float32))
        # How long before the coming minimum, and before the last, the ice was first seen.
        self._lead_days, self._last_lead_days = state.get("lead_days", np.full(2, settings.minimum_window_days))
        if "nodes" not in state:
            self._lead_days = 0

    @property
    def days_missed(self) -> int:
        """At the start of the window from which this year's multiyear ice was drawn. Each makes it too much."""
        return max(self._settings.minimum_window_days - int(self._last_lead_days), 0)

    def state(self) -> dict[str, np.ndarray]:
        own = {"land": self._land, "recent_drift": self._recent_drift, "last_seen": self._last_seen}
        own["lead_days"] = np.array([self._lead_days, self._last_lead_days])
        return own | self.pack.mesh._asdict() | {"fields": np.array(self.pack.fields)}

    def step(
        self, day: date, vectors: Sequence[Vectors], observation: Observation | None, analyse: Analyser | None = None
    ) -> dict[str, np.ndarray]:
        """Advance to a day's noon, and return the store's maps."""
        settings, pack, window = self._settings, self.pack, self._window
        observed, uncertainty = self._take_in(observation)
        concentration = np.nan_to_num(self._last_seen[window])
        # Where nothing was seen, nothing is known to have melted.
        capacity = np.where(observed[window], concentration, ~self._land[window]).astype(float)
        drift, drift_uncertainty = daily_drift(vectors, pack.grid, settings)
        complete = complete_drift(drift, self._recent_drift, concentration, self._waters, settings)
        if pack.fields or pack.noted_days:
            drift_uncertainty = np.where(
                np.isnan(drift_uncertainty), 2 * settings.drift_uncertainty_km, drift_uncertainty
            )
            pack.drift(complete.displacement, drift_uncertainty * self._mobility, limits_of(settings), self._mobility)
            pack.doubt(_UNSEEN_DIVERGENCE * complete.doubt)
        minimum = settings.next_minimum(day, self._hemisphere)
        # One day more, for a sensor that flies every second day.
        if (minimum - day).days <= settings.minimum_window_days + 1 and observed.any():
            self._lead_days = max(self._lead_days, (minimum - day).days)
        if day == minimum:
            # With no observation today, the window's fields need no stale map to cap them.
            today = capacity if pack.noted_days and not observed.any() else concentration
            if settings.coast_screen_km:
                today = today * is_pack_ice(concentration, self._land[window], settings.coast_screen_km / SPACING_KM)
            pack.turn_year(today, uncertainty[window], settings.classes - 1)
            self._lead_days, self._last_lead_days = 0, self._lead_days
        elif (minimum - day).days <= settings.minimum_window_days and observed.any():
            pack.note_concentration(concentration)
        if not pack.fields:
            return {"status_flag": np.where(self._land, AgeFlag.LAND, AgeFlag.BEFORE_FIRST_MINIMUM)}
        gridded = pack.cap_and_grid(capacity, uncertainty[window])
        if analyse is not None:
            forecast = np.zeros(self.grid.shape)
            forecast[window] = gridded[0, AREA].reshape(pack.grid.shape)
            analysis = analyse(
                forecast, np.where(observed & ~self._outside.reshape(observed.shape), self._last_seen, 0)
            )
            pack.adjust((analysis - forecast)[window])
            gridded = pack.cap_and_grid(capacity, uncertainty[window])
        year_share = (day - minimum.replace(year=minimum.year - (day < minimum))).days / _YEAR_DAYS
        return self._maps(gridded, observed.ravel(), uncertainty.ravel(), complete.is_bridged.ravel(), year_share)

    def _first_mesh(self, grid: Grid) -> Mesh:
        def at(mask: np.ndarray, points: np.ndarray) -> np.ndarray:
            return np.asarray(
                ndimage.map_coordinates(mask, grid.indices(points.real, points.imag), order=0, mode="nearest")
            )

        land = self._land[self._window]
        near_sea = ndimage.maximum_filter(~land, 3)
        spacing = self._settings.mesh_spacing_km
        return initial_mesh(
            self._radius_km, spacing, lambda points: at(near_sea, points), lambda points: at(land, points)
        )

    def _take_in(self, observation: Observation | None) -> tuple[np.ndarray, np.ndarray]:
        """Update the last concentration seen. Returns where it was seen today, and its uncertainty."""
        assumed = np.float32(self._settings.concentration_uncertainty)
        if observation is None:
            return np.zeros(self.grid.shape, bool), np.full(self.grid.shape, 2 * assumed)
        observed = np.isfinite(observation.concentration) & ~self._land
        seen = np.where(observed, observation.concentration, self._last_seen)
        self._last_seen = fill_pole_hole(seen, observed, ~observed & ~self._land, self.grid)
        given = assumed if observation.uncertainty is None else observation.uncertainty
        return observed, np.where(observed, np.where(given >= 0, given, assumed), 2 * assumed)

    def _maps(
        self, gridded: np.ndarray, observed: np.ndarray, uncertainty: np.ndarray, bridged: np.ndarray, year_share: float
    ) -> dict[str, np.ndarray]:
        total = self._last_seen.ravel().copy()
        held = np.flatnonzero(gridded[0, AREA])
        total[self._cells[held]] = np.fmax(
            total[self._cells[held]], np.where(observed[self._cells[held]], 0, gridded[0, AREA, held])
        )
        ice = np.flatnonzero(total > 0)
        place = np.searchsorted(ice, self._cells[held[total[self._cells[held]] > 0]])
        held = held[total[self._cells[held]] > 0]
        survivors, concentration_terms, drift_terms = np.zeros((3, len(gridded), len(ice)))
        for index, field in enumerate(gridded):
            area = survivors[index, place] = field[AREA, held]
            concentration_terms[index, place] = np.minimum(field[UNCERTAINTY, held], 1)
            variance = field[POSITION_VARIANCE, held] / np.maximum(area, 1e-12)
            drift_terms[index, place] = misplacement_error(
                field[AREA].reshape(self.pack.grid.shape), held, np.sqrt(variance)
            )
        classes = age_classes(
            total[ice].astype(float), uncertainty[ice], survivors, concentration_terms, drift_terms, year_share
        )

        known = np.isfinite(total)
        flags = np.where(self._land.ravel(), np.uint8(AgeFlag.LAND), known * np.uint8(AgeFlag.HAS_AGE))
        if self.days_missed:
            flags[ice] |= np.uint8(AgeFlag.SHORT_MINIMUM_WINDOW)
        flags[known & ~observed] |= np.uint8(AgeFlag.CONCENTRATION_BRIDGED)
        flags[self._cells[bridged & (total[self._cells] > 0)]] |= np.uint8(AgeFlag.DRIFT_BRIDGED)
        flags[ice[classes.fractions[-1] > 0]] |= np.uint8(AgeFlag.AGE_IS_LOWER_BOUND)
        flags[ice[self._outside[ice]]] |= np.uint8(AgeFlag.OUTSIDE_MESH)
        water, nothing = np.where(known, np.float32(0), np.float32(np.nan)), np.full(len(total), np.nan, np.float32)

        def spread(values: np.ndarray, background: np.ndarray) -> np.ndarray:
            maps = np.tile(background, (self._settings.classes if values.ndim == 2 else 1, 1))
            maps[: len(values) if values.ndim == 2 else 1, ice] = values
            return maps.reshape(-1, *self.grid.shape)[slice(None) if values.ndim == 2 else 0]

        return {
            "age_fraction": spread(classes.fractions, water),
            "age_fraction_uncertainty": spread(classes.fraction_uncertainties, water),
            "multiyear_fraction": spread(classes.multiyear, water),
            "multiyear_fraction_uncertainty": spread(classes.multiyear_uncertainty, water),
            "sea_ice_age": spread(classes.age, nothing),
            "sea_ice_age_uncertainty": spread(classes.age_uncertainty, nothing),
            "status_flag": flags.reshape(self.grid.shape),
        }
