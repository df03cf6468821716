"""The recurrence: yesterday's state and today's drift and concentration give today's state and maps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from drift_cloud.science.age.coast_screen import is_pack_ice
from drift_cloud.science.age.content import Cover
from drift_cloud.science.age.domain import domain_of
from drift_cloud.science.age.forcing import Forcing, Observation, Preparer
from drift_cloud.science.age.ice_pack import IcePack
from drift_cloud.science.age.maps import age_maps
from drift_cloud.science.age.mesh import Mesh
from drift_cloud.science.age.motion import Vectors
from drift_cloud.science.age.settings import AgeSettings

# The share of its area that ice may gain or lose in a day by motion that no vector saw. Assumed.
_UNSEEN_DIVERGENCE = 0.015
# The drift's error over this length is the error of its divergence. After our smoothing, that holds to a third for
# errors that are correlated over anything up to 300 km.
_ERROR_LENGTH_KM = 200.0

# From maps of the advected multiyear fraction and the observed concentration to a better multiyear fraction, and the
# imagery's weight in that.
Analyser = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class AgeModel:
    """A day is `prepare`, `advance` and `age_maps`. They share nothing that changes, so each may have a thread."""

    def __init__(self, hemisphere: str, settings: AgeSettings, state: Mapping[str, np.ndarray]) -> None:
        """`state` is what `state()` returned, or to begin a record only `land`, a map on the grid to be used."""
        self.domain = domain = domain_of(hemisphere, settings, state["land"])
        self.grid, self.prepare = domain.grid, Preparer(domain, state).prepare
        if "nodes" in state:
            self.pack = IcePack(Mesh(*(state[name] for name in Mesh._fields)), domain.inner, int(state["fields"]))
        else:
            self.pack = IcePack(domain.first_mesh(), domain.inner)

    def state(self, forcing: Forcing) -> dict[str, np.ndarray]:
        """A copy, as it is after the advance by this forcing."""
        mesh = {name: array.copy() for name, array in self.pack.mesh._asdict().items()}
        return {**forcing.state, **mesh, "fields": np.array(self.pack.fields)}

    def step(
        self, day: date, vectors: Sequence[Vectors], observation: Observation | None, analyse: Analyser | None = None
    ) -> dict[str, np.ndarray]:
        """Advance to a day's noon, and return the store's maps."""
        forcing = self.prepare(day, vectors, observation)
        return age_maps(self.domain, forcing, self.advance(forcing, analyse))

    def advance(self, forcing: Forcing, analyse: Analyser | None = None) -> Cover | None:
        """Move the ice by a day. Returns None before the first minimum."""
        domain, pack, window = self.domain, self.pack, self.domain.window
        if pack.fields or pack.noted_days:
            pack.drift(forcing.drift.displacement, forcing.drift_uncertainty_km, domain.limits, domain.mobility)
            unseen, mistaken = _UNSEEN_DIVERGENCE * forcing.drift.doubt, forcing.drift_uncertainty_km / _ERROR_LENGTH_KM
            # Errors of the drift count as new each day, so one that lasts, such as slowness, is understated.
            pack.doubt(np.hypot(unseen, mistaken))
        self._follow_minimum(forcing)
        if not pack.fields:
            return None
        cover = pack.cap(forcing.capacity, forcing.uncertainty[window])
        if analyse is None:
            return cover
        forecast = np.zeros(self.grid.shape)
        forecast[window] = cover.gridded().fractions(0)
        analysis, weight = analyse(forecast, np.where(forcing.observed & ~domain.is_outside, forcing.last_seen, 0))
        pack.adjust((analysis - forecast)[window])
        return replace(pack.cap(forcing.capacity, forcing.uncertainty[window]), imagery_weight=weight)

    def _follow_minimum(self, forcing: Forcing) -> None:
        """Note the concentration on the days before the minimum, and turn the year on that day."""
        settings, pack, window = self.domain.settings, self.pack, self.domain.window
        days_to_go = (settings.next_minimum(forcing.day, self.domain.hemisphere) - forcing.day).days
        if days_to_go > settings.minimum_window_days:
            return
        concentration, is_observed = np.nan_to_num(forcing.last_seen[window]), forcing.observed.any()
        if days_to_go == 0:
            # With no observation today, the window's fields need no stale map to cap them.
            today = forcing.capacity if pack.noted_days and not is_observed else concentration
            if settings.coast_screen_km:
                width_cells = settings.coast_screen_km / self.grid.x_step
                today = today * is_pack_ice(concentration, self.domain.land[window], width_cells)
            pack.turn_year(today, forcing.uncertainty[window], settings.classes - 1)
        elif is_observed:
            pack.note_concentration(concentration)
