"""The constants of the age method."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, field_validator, model_validator

from drift_cloud.settings import Settings

# Of the grid.
SPACING_KM = 25.0
_MINIMUM = {"nh": "09-15", "sh": "02-28"}
# No ice survives the summer beyond these.
_LOWEST_LATITUDE = {"nh": 58.0, "sh": 54.0}

Length = Annotated[float, Field(ge=5, le=400)]


class AgeSettings(Settings):
    minimum_day: str | None = None
    """Month and day on which the age year turns. By default `09-15` in the north and `02-28` in the south."""
    minimum_window_days: Annotated[int, Field(ge=0, le=30)] = 10
    """Days before it whose advected concentrations enter the minimum."""
    classes: Annotated[int, Field(ge=2, le=16)] = 7
    """Number of age classes. The last holds all older ice too."""
    lowest_latitude: Annotated[float, Field(ge=45, le=85)] | None = None
    """The mesh's edge, beyond which all ice is first-year. By default 58 in the north and 54 in the south."""
    mesh_spacing_km: Length = 25.0
    """Edge length of the initial mesh."""
    shortest_edge_km: Length = 13.0
    """A shorter edge is collapsed."""
    longest_edge_km: Length = 38.0
    """A longer edge is split."""
    least_angle_degrees: Annotated[float, Field(ge=1, le=25)] = 15.0
    """A triangle with a smaller angle is remeshed."""
    least_area_km2: PositiveFloat = 20.0
    """So is a smaller triangle."""
    drift_reach_km: Annotated[float, Field(ge=0)] = 300.0
    """How far a vector is carried over open water; a fifth of it in channels. Beyond, the recent mean drift fades."""
    coast_screen_km: Annotated[float, Field(ge=0, le=200)] = 0.0
    """At the minimum, a field of ice that lies wholly this near to land is taken for false. 50 suits OSI-450."""
    drift_smoothing_km: Annotated[float, Field(ge=0, le=300)] = 62.5
    """Standard deviation of the smoothing of the drift, whose noise would otherwise ridge old ice away."""
    longest_gap_days: NonNegativeInt = 10
    """More days in a row than this without drift, or without concentration, stop the run."""
    drift_uncertainty_km: PositiveFloat = 2.5
    """Assumed for a day's drift where the product gives none; twice this where drift is bridged."""
    concentration_uncertainty: PositiveFloat = 0.05
    """Assumed, as a fraction, where the product gives none."""

    @field_validator("minimum_day")
    @classmethod
    def _in_every_year(cls, text: str | None) -> str | None:
        try:
            return text and f"{date.fromisoformat(f'2001-{text}'):%m-%d}"
        except ValueError:
            raise ValueError("should be a month and day that every year has, such as 09-15") from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.shortest_edge_km < self.mesh_spacing_km < self.longest_edge_km > 2.5 * self.shortest_edge_km:
            raise ValueError("mesh_spacing_km must lie between the edge limits, and those be 2.5 times apart or more")
        return self

    def latitude_limit(self, hemisphere: str) -> float:
        return self.lowest_latitude or _LOWEST_LATITUDE[hemisphere]

    def next_minimum(self, day: date, hemisphere: str) -> date:
        """The first turn of the age year on or after a day."""
        turns = (
            date.fromisoformat(f"{day.year + later}-{self.minimum_day or _MINIMUM[hemisphere]}") for later in (0, 1)
        )
        return next(turn for turn in turns if turn >= day)
