"""The point-wise retrievals, from named observations to named results, with the rules that they share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from drift_cloud.flags import TypeFlag
from drift_cloud.science.ice_type import asimir, ecice
from drift_cloud.science.ice_type.nasa_team import NASA_TEAM_CHANNELS
from drift_cloud.science.ice_type.settings import AsimirSettings, EciceSettings

Fields = Mapping[str, np.ndarray]


def _share(meaning: str) -> dict[str, str]:
    return {"long_name": meaning, "units": "1"}


MULTIYEAR = {
    "multiyear_fraction": _share("share of the cell with multiyear ice"),
    "multiyear_fraction_uncertainty": _share("uncertainty of multiyear_fraction"),
}


class Retrieval(ABC):
    """`outputs` gives each result's attributes."""

    essential_channels: ClassVar[tuple[str, ...]]
    outputs: ClassVar[dict[str, dict[str, Any]]]

    def __call__(self, observations: Fields, excluded: np.ndarray) -> dict[str, np.ndarray]:
        """Arrays have one shape. `excluded` holds the `TypeFlag` that bars a point, or 0. NaN where not retrieved."""
        wanted = (excluded == 0) & np.isfinite([observations[label] for label in self.essential_channels]).all(axis=0)
        results = {name: np.full(excluded.shape, np.nan, np.float32) for name in self.outputs}
        results["status_flag"] = excluded.astype(np.int16)
        if wanted.any():
            for name, values in self._retrieve({name: field[wanted] for name, field in observations.items()}).items():
                results[name][wanted] = values
        return results

    @abstractmethod
    def _retrieve(self, points: Fields) -> Fields: ...


class Ecice(Retrieval):
    essential_channels = ecice.CHANNELS
    outputs = {
        "concentration": _share("sea-ice concentration"),
        "young_fraction": _share("share of the cell with young ice"),
        "first_year_fraction": _share("share of the cell with first-year ice"),
        **MULTIYEAR,
        "confidence": _share("confidence level of multiyear_fraction"),
    }

    def __init__(self, hemisphere: str, settings: EciceSettings, samples: Fields) -> None:
        self._settings = settings
        self._unmix = ecice.Unmixer(ecice.draw_signatures(hemisphere, settings.draws, settings.seed, samples))

    def _retrieve(self, points: Fields) -> Fields:
        backscatter = points.get("backscatter", np.full(len(points["37V"]), np.nan))
        found = self._unmix(ecice.variables(points, backscatter))
        is_water = ecice.is_open_water(points, self._settings)
        water, young, first_year, multiyear = np.where(is_water, [[1], [0], [0], [0]], found.fractions.T)
        # The mean absolute deviation of a normal distribution is 0.8 of its standard deviation.
        values = (1 - water, young, first_year, multiyear, found.deviation[:, 3] / 0.8, found.confidence[:, 3])
        flags = (
            TypeFlag.HAS_TYPE
            + np.isnan(backscatter) * TypeFlag.NO_BACKSCATTER
            + is_water * TypeFlag.OPEN_WATER_FILTERED
        )
        return dict(zip(self.outputs, values, strict=True)) | {"status_flag": flags}


class Asimir(Retrieval):
    # Without these there is no prior. Any other channel may be missing.
    essential_channels = NASA_TEAM_CHANNELS
    outputs = {
        **{
            name + ending: {"long_name": opening + parameter.meaning, "units": parameter.units}
            for name, parameter in asimir.PARAMETERS.items()
            for ending, opening in (("", ""), ("_uncertainty", "posterior sigma of "))
        },
        **MULTIYEAR,
        "chi_square": _share("cost of the fit"),
    }

    def __init__(self, hemisphere: str, settings: AsimirSettings) -> None:
        self._hemisphere, self._settings = hemisphere, settings

    def _retrieve(self, points: Fields) -> Fields:
        unknown = np.full(len(points["37V"]), np.nan)
        tb = np.array([points.get(label, unknown) for label in asimir.CHANNELS], float)
        snow_depth = np.nan_to_num(points.get("snow_depth", unknown), nan=self._settings.snow_depth_m)
        found = asimir.invert(tb, *asimir.priors(tb, points, self._hemisphere, snow_depth), self._settings)
        sound = found.converged & (found.chi_square <= self._settings.largest_chi_square)
        state, sigma = np.where(sound, [found.state, found.sigma], np.nan)
        no_weather = np.isnan(points.get("t2m", unknown) + points.get("tcwv", unknown))
        return {
            **dict(zip(asimir.PARAMETERS, state, strict=True)),
            **{f"{name}_uncertainty": values for name, values in zip(asimir.PARAMETERS, sigma, strict=True)},
            "multiyear_fraction": state[0] * state[1],
            "multiyear_fraction_uncertainty": np.hypot(state[0] * sigma[1], state[1] * sigma[0]),
            "chi_square": found.chi_square,
            "status_flag": np.where(sound, TypeFlag.HAS_TYPE, TypeFlag.NOT_CONVERGED)
            + no_weather * TypeFlag.NO_WEATHER,
        }
