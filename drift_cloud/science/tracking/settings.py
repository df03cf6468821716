"""The constants of the tracker, at their published values."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator

from drift_cloud.settings import Settings

Correlation = Annotated[float, Field(ge=-1, le=1)]
BlockRadius = Annotated[float, Field(ge=18, le=200)]


class TrackingSettings(Settings):
    method: Literal["cmcc", "two-step", "refined"] = "cmcc"
    """The tracker. `cmcc` is the published one."""
    spacing_km: float = 75.0
    """Spacing of the vectors, of the wind stores, and by default of the merged one: 75, 37.5 or 25."""
    ice_concentration: Annotated[float, Field(gt=0, le=1)] = 0.4
    """Least concentration, as a fraction, at which a pixel is ice."""
    block_radius_km: BlockRadius = 73.75
    """Radius of the matched block: 109 pixels."""
    reduced_block_radius_km: BlockRadius = 36.875
    """Radius of the block used near coasts, the ice edge and gaps: 25 pixels."""
    maximum_speed_m_s: Annotated[float, Field(ge=0.1, le=2)] | None = None
    """Mean speed at which the sigmoid constraint halves the score. By default 0.45, or 0.6 for `refined`."""
    sigmoid_steepness_per_km: PositiveFloat = 10.0
    """Steepness of that constraint."""
    start_ring_spacing_km: Annotated[float, Field(ge=1, le=15)] = 10.0
    """Distance between the rings of trial points from which the optimiser starts."""
    maximum_iterations: PositiveInt = 1000
    """Nelder-Mead iterations after which a search has failed."""
    least_correlation: Correlation = 0.3
    """Vectors below this are dropped. The next two limits are as the producers run them; the papers have 0.5."""
    least_neighbour_correlation: Correlation = 0.3
    """Vectors below this are left out of their neighbours' means."""
    least_corrected_correlation: Correlation = 0.3
    """A rogue vector whose second search ends below this is dropped."""
    least_neighbours: Annotated[int, Field(ge=0, le=8)] = 5
    """Of the eight round a vector, how many must hold one."""
    rogue_distance_km: Annotated[float, Field(ge=8, le=200)] = 10.0
    """Distance from the neighbours' mean beyond which a vector is searched again, within this radius."""
    first_block_radius_km: BlockRadius = 125.0
    """`two-step`: radius of the first step's block. Unpublished."""
    second_step_radius_km: Annotated[float, Field(ge=8, le=200)] = 10.0
    """`two-step`: how far from the first step's vector the second may end. Unpublished."""
    smoothing_km: Annotated[float, Field(ge=25, le=400)] = 112.5
    """`refined`: scales the smoothing, which is chosen from the data. Less is sharper and noisier."""

    @field_validator("spacing_km")
    @classmethod
    def _whole_pixels(cls, spacing: float) -> float:
        if spacing not in (75, 37.5, 25):
            raise ValueError("should be 75, 37.5 or 25")
        return spacing

    @property
    def pixels_per_cell(self) -> int:
        return round(self.spacing_km / 12.5)

    @property
    def speed_limit_m_s(self) -> float:
        return self.maximum_speed_m_s or (0.6 if self.method == "refined" else 0.45)
