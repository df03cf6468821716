"""The constants of the ice-type methods."""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator

from drift_cloud.science.ice_type.nasa_team import NASA_TEAM_CHANNELS
from drift_cloud.science.radiative_transfer.sea_ice import CHANNELS
from drift_cloud.settings import Settings

Fraction = Annotated[float, Field(ge=0, le=1)]
Days = Annotated[int, Field(ge=1, le=60)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Box = tuple[Longitude, Longitude, float, float]

FREEZING_MONTHS = {"nh": (10, 11, 12, 1, 2, 3, 4), "sh": (3, 4, 5, 6, 7, 8, 9, 10)}


class EciceSettings(Settings):
    draws: Annotated[int, Field(ge=2, le=10_000)] = 1000
    """Sets of signatures with which each pixel is unmixed."""
    seed: NonNegativeInt = 0
    """Of those draws, which are the same for every pixel and day."""
    water_ratio_37: float = 0.045
    """A point whose gradient ratio of 37V to 19V is higher is open water. 1 turns this test off."""
    water_ratio_23: float = 0.04
    """So is one whose ratio of 23V, or 22V, to 19V is higher."""
    water_ratio_37_alone: float = 0.035
    """Takes the place of both where there is no such channel. It also removes most ice of under 25 %. Unpublished."""
    warm_celsius: float = -1.0
    """A warm spell begins when the air passes this."""
    cool_celsius: float = 2.0
    """It can end once the air is below this."""
    longest_spell_days: Days = 10
    """A longer spell is not corrected."""
    least_drop: Fraction = 0.1
    """The fall and recovery of the multiyear fraction that mark a spell's error."""
    domain_fraction: Fraction = 0.2
    """Multiyear fraction above which a pixel is in the domain that drifts on to the next day."""
    sudden_rise: Fraction = 0.2
    """A day's rise of the multiyear fraction that is checked against the next two. Unpublished."""
    drop_37h_k: PositiveFloat = 20.0
    """A day's fall of 37H beyond this marks changing snow."""
    horizontal_range_k: float = -10.0
    """So does 19H less 37H below this."""


class BayesianSettings(Settings):
    half_window_days: Annotated[int, Field(ge=0, le=15)] = 7
    """Days on each side from which the densities are trained."""
    training_concentration: Fraction = 0.7
    """Least concentration of a training pixel."""
    training_celsius: float = -5.0
    """Warmest air over a training pixel. Unpublished."""
    least_training_pixels: Annotated[int, Field(ge=2)] = 200
    """With fewer of either class in the window, nothing is classified. Unpublished."""
    first_year_regions: list[Box] | None = None
    """Boxes of [west, east, south, north]. By default the Eurasian shelves, or all but the western Weddell Sea."""
    multiyear_regions: list[Box] | None = None
    """By default north of Greenland and Canada, or the western Weddell Sea."""
    ice_concentration: Fraction = 0.3
    """Below this a pixel is open water."""
    least_probability: Annotated[float, Field(gt=0.5, lt=1)] = 0.75
    """Where neither class reaches this, the ice is ambiguous."""
    warm_celsius: float = -5.0
    """A warm spell begins when the air passes this. Unpublished."""
    melting_celsius: float = -1.0
    """Multiyear ice is restored if the spell passed this, and is else ambiguous. Unpublished."""
    longest_spell_days: Days = 10
    """A longer spell is not corrected."""
    backtracking_days: list[Days] = [7, 14, 21, 28]
    """How far back the drift correction looks for a known type. Unpublished."""
    filling_km: Annotated[float, Field(ge=12.5, le=1000)] = 350.0
    """Reach of the spatial gap filling. Unpublished."""


class AsimirSettings(Settings):
    channels: list[str] = list(CHANNELS)
    """Those to fit. 19H, 19V and 37V cannot be left out."""
    maximum_iterations: PositiveInt = 30
    """After which a pixel has not converged."""
    largest_chi_square: PositiveFloat = 50.0
    """Nor has one whose cost stays above this: the model does not describe it."""
    snow_depth_m: Annotated[float, Field(ge=0.02, le=0.8)] = 0.2
    """The prior where there is no snow climatology."""

    @field_validator("channels")
    @classmethod
    def _modelled(cls, labels: list[str]) -> list[str]:
        if not set(NASA_TEAM_CHANNELS) <= set(labels) <= set(CHANNELS):
            raise ValueError(f"should be some of {', '.join(CHANNELS)}, with {', '.join(NASA_TEAM_CHANNELS)}")
        return labels
