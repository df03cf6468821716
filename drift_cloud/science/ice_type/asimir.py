"""ASIMIR: nine parameters of air, sea and ice from AMSR's twelve channels (SAGE ATBD 2026, 4.4)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from drift_cloud.science.ice_type.nasa_team import nasa_team
from drift_cloud.science.ice_type.optimal_estimation import Estimate, estimate
from drift_cloud.science.ice_type.preprocessing import FREEZING_SEA_K
from drift_cloud.science.ice_type.settings import AsimirSettings
from drift_cloud.science.radiative_transfer import sea_ice
from drift_cloud.science.radiative_transfer.amsr import AmsrModel

CHANNELS = sea_ice.CHANNELS


@dataclass(frozen=True)
class Parameter:
    meaning: str
    units: str
    bounds: tuple[float, float]
    prior_sigma: float


# The prior sigmas are unpublished in the ATBD, and assumed.
PARAMETERS = {
    "concentration": Parameter("sea-ice concentration", "1", (0, 1), 0.2),
    "multiyear_share": Parameter("multiyear ice as a share of the ice", "1", (0, 1), 0.3),
    "snow_depth": Parameter("snow depth", "m", sea_ice.SNOW_DEPTH_M, 0.1),
    "water_vapour": Parameter("integrated water vapour", "kg m-2", (0, 70), 3.0),
    "liquid_water": Parameter("liquid water path", "kg m-2", (0, 2), 0.1),
    "snow_ice_temperature": Parameter("temperature of the snow's base", "K", sea_ice.SNOW_ICE_K, 6.0),
    "snow_air_temperature": Parameter("temperature of the snow's surface", "K", sea_ice.SNOW_AIR_K, 5.0),
    "sea_temperature": Parameter("sea-surface temperature", "K", (FREEZING_SEA_K - 0.2, 308), 3.0),
    "wind_speed": Parameter("10 m wind speed", "m s-1", (0, 35), 3.0),
}
# Observed less modelled K over southern open water in 2018, from `python -m benchmarks.ice_type_checks`.
# They are medians, and AMSR2's. The published retrieval has later revisions of the sea's model in their place.
WATER_OFFSETS = np.array([1.3, 1.7, 4.3, 3.9, 5.5, 4.2, 5.2, 7.9, 3.6, 6.7, -0.5, 5.7])
# The ATBD gives the model's error at 6.9 and 89 GHz. Between them it is interpolated, and the sensor's 1 K is added.
# The channels' errors are taken to be uncorrelated, where the published retrieval has its errors from simulations.
NOISE = np.hypot(np.column_stack([np.linspace(1.2, 7, 6), np.linspace(3.9, 7, 6)]).ravel(), 1)
_CONSTANT_WEATHER = {"t2m": 258.0, "tcwv": 6.0, "tclw": 0.03, "wind_speed": 7.0}
_CLIMATE_SIGMA_FACTOR = 3.0
_PRIOR_FROM = {
    "water_vapour": "tcwv",
    "liquid_water": "tclw",
    "wind_speed": "wind_speed",
    "snow_air_temperature": "t2m",
}
_BATCH = 512
_STEPS = np.array([1e-3 * parameter.prior_sigma for parameter in PARAMETERS.values()])
_SHAPES_ICE = (2, 5, 6)


class ForwardModel:
    """From states (parameter, point) to brightness temperatures (channel, point)."""

    def __init__(self, water_offsets: np.ndarray = WATER_OFFSETS) -> None:
        self._model, self._offsets = AmsrModel(CHANNELS), water_offsets[:, None]

    def __call__(self, state: np.ndarray, ice: np.ndarray | None = None) -> np.ndarray:
        concentration, multiyear, _, vapour, cloud, _, snow_air, sea, wind = state
        ice = sea_ice.ice_surface(*state[list(_SHAPES_ICE)]) if ice is None else ice
        emission, reflectivity = ice[0] + multiyear * (ice[1] - ice[0])
        air = self._model.air(vapour, cloud, sea + concentration * (snow_air - sea))
        water = self._model.sea(air, wind, sea)
        surface = water + concentration * (emission + reflectivity * air.sky() - water)
        return np.asarray(air.seen_from_space(surface) + (1 - concentration) * self._offsets)

    def linearised(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        state = np.ascontiguousarray(state)
        ice = sea_ice.ice_surface(*state[list(_SHAPES_ICE)])
        values = self(state, ice)
        moved = (
            self(state + step[:, None], None if index in _SHAPES_ICE else ice)
            for index, step in enumerate(np.diag(_STEPS))
        )
        return values, (np.stack(list(moved)) - values) / _STEPS[:, None, None]


def priors(
    tb: np.ndarray, weather: Mapping[str, np.ndarray], hemisphere: str, snow_depth: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Means and sigmas, (parameter, point). Where a field of `weather` is absent or NaN, a loose constant stands in.

    The published retrieval takes monthly climatologies instead, and its multiyear ice from ECICE.
    """
    unknown = np.full(tb.shape[1], np.nan)
    means = dict(
        zip(
            ("concentration", "multiyear_share"),
            nasa_team(dict(zip(CHANNELS, tb, strict=True)), hemisphere),
            strict=True,
        )
    )
    sigmas = {name: np.full(len(unknown), parameter.prior_sigma) for name, parameter in PARAMETERS.items()}
    for name, field in _PRIOR_FROM.items():
        missing = np.isnan(given := weather.get(field, unknown))
        means[name] = np.where(missing, _CONSTANT_WEATHER[field], given)
        sigmas[name][missing] *= _CLIMATE_SIGMA_FACTOR
    sea = weather.get("sst", unknown)
    means["sea_temperature"] = np.where(np.isnan(sea), np.maximum(means["snow_air_temperature"], FREEZING_SEA_K), sea)
    means["snow_ice_temperature"] = (means["snow_air_temperature"] + FREEZING_SEA_K) / 2 - 2
    means["snow_depth"] = snow_depth
    bounded = [np.clip(means[name], *parameter.bounds) for name, parameter in PARAMETERS.items()]
    return np.array(bounded), np.array(list(sigmas.values()))


def invert(tb: np.ndarray, prior: np.ndarray, prior_sigma: np.ndarray, settings: AsimirSettings) -> Estimate:
    """For one point or more, in batches that stay in the processor's cache."""
    model, bounds = ForwardModel(), np.array([parameter.bounds for parameter in PARAMETERS.values()], float)
    batches = (np.s_[:, first : first + _BATCH] for first in range(0, tb.shape[1], _BATCH))
    parts = [
        estimate(
            model.linearised,
            tb[batch],
            NOISE[:, None],
            prior[batch],
            prior_sigma[batch],
            bounds,
            settings.maximum_iterations,
        )
        for batch in batches
    ]
    return Estimate(
        *(np.concatenate(column, axis=-1) for column in zip(*(vars(part).values() for part in parts), strict=True))
    )
