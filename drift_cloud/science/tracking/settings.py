"""The constants of the tracker, at their published values."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from drift_cloud.settings import Settings

Correlation = Annotated[float, Field(ge=-1, le=1)]
BlockRadius = Annotated[float, Field(ge=18, le=200)]


class TrackingSettings(Settings):
    method: Literal["cmcc"] = "cmcc"
    """The tracker."""
    ice_concentration: Annotated[float, Field(gt=0, le=1)] = 0.4
    """Least concentration, as a fraction, at which a pixel is ice."""
    block_radius_km: BlockRadius = 73.75
    """Radius of the matched block: 109 pixels."""
    reduced_block_radius_km: BlockRadius = 36.875
    """Radius of the block used near coasts, the ice edge and gaps: 25 pixels."""
    maximum_speed_m_s: Annotated[float, Field(ge=0.1, le=2)] = 0.45
    """Mean speed at which the sigmoid constraint halves the score."""
    sigmoid_steepness_per_km: PositiveFloat = 10.0
    """Steepness of that constraint."""
    start_ring_spacing_km: Annotated[float, Field(ge=1, le=15)] = 10.0
    """Distance between the rings of trial points from which the optimiser starts."""
    maximum_iterations: PositiveInt = 1000
    """Nelder-Mead iterations after which a search has failed."""
    least_correlation: Correlation = 0.3
    """Vectors below this are dropped."""
    least_neighbour_correlation: Correlation = 0.3
    """Vectors below this are left out of their neighbours' means."""
    least_corrected_correlation: Correlation = 0.3
    """A rogue vector whose second search ends below this is dropped."""
    least_neighbours: Annotated[int, Field(ge=0, le=8)] = 5
    """Of the eight round a vector, how many must hold one."""
    rogue_distance_km: Annotated[float, Field(ge=8, le=200)] = 10.0
    """Distance from the neighbours' mean beyond which a vector is searched again, within this radius."""
