"""`Dataset.seaice`: the analysis that people do with the record."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from drift_cloud.analysis import flux, lagrangian, vectors
from drift_cloud.analysis.geometry import grid_of, labelled
from drift_cloud.errors import RequestError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SeaIceAccessor:
    """Works on a store, a node of `open_record`, or what `read` and `track` return. Results are lazy if the data is."""

    def __init__(self, source: xr.Dataset | xr.DataTree) -> None:
        self._dataset = source.to_dataset() if isinstance(source, xr.DataTree) else source

    def velocity(self) -> xr.Dataset:
        """`u` and `v` along the grid's axes, in projected m/s, over each vector's own duration."""
        return vectors.grid_velocity(self._dataset)

    def east_north(self) -> xr.Dataset:
        """`east` and `north` over the ground, in m/s, at each vector's start."""
        velocity = vectors.ground_velocity(self._dataset)
        parts = {"east": velocity.real, "north": velocity.imag}
        return xr.Dataset({name: labelled(part, f"{name}ward velocity", "m s-1") for name, part in parts.items()})

    def speed(self) -> xr.DataArray:
        """Over the ground, in m/s."""
        return labelled(abs(vectors.ground_velocity(self._dataset)), "drift speed", "m s-1").rename("speed")

    def direction(self) -> xr.DataArray:
        """Towards which the ice moves, in degrees clockwise from north."""
        velocity = vectors.ground_velocity(self._dataset)
        bearing: Any = np.degrees(np.arctan2(velocity.real, velocity.imag)) % 360
        return labelled(bearing, "direction towards which the ice moves", "degree").rename("direction")

    def end_positions(self) -> xr.Dataset:
        """`lon1` and `lat1`, where each vector ends."""
        return vectors.end_positions(self._dataset)

    def mean(self, period: str, least_share: float = 0.8) -> xr.Dataset:
        """The mean daily `dX` and `dY` of each "week" (from Monday) or "month", dated by its first day.

        NaN where fewer than `least_share` of the period's days have a vector.
        """
        return vectors.period_means(self._dataset, period, least_share)

    def displacement(self, days: int) -> xr.Dataset:
        """A drift field over several days, following the ice from each grid point. It is dated by its end."""
        return lagrangian.displacement_over(self._dataset, days)

    def trajectories(self, lon: Any, lat: Any, start: Any, end: Any, longest_gap_days: int = 3) -> xr.Dataset:
        """`lon`, `lat`, `uncertainty` and `fate` of points at each noon from `start` to `end`, which may be earlier.

        A point stops, and is NaN from then on, at land, at open water, or after `longest_gap_days` without data.
        Daily errors are taken as independent, so `uncertainty` is a lower bound.
        """
        return lagrangian.trajectories(self._dataset, lon, lat, start, end, longest_gap_days)

    def deformation(self) -> xr.Dataset:
        """`divergence`, maximum `shear` and `vorticity` (anticlockwise from above), per day, by centred differences."""
        return vectors.deformation(self._dataset)

    def area_flux(self, gate: flux.Gate = "fram-strait", concentration: xr.DataArray | None = None) -> xr.Dataset:
        """The daily `flux` in km² to the right of a gate, a name or (lon, lat) points, and its `coverage` by vectors.

        With `concentration`, gaps along the gate are interpolated. Without, ice is 100 % where there are vectors
        and absent elsewhere. Days with no vector on the gate are NaN.
        """
        return flux.area_flux(self._dataset, gate, concentration)

    def area_by_age_class(self) -> xr.DataArray:
        """In km², NaN on days with no age."""
        if "age_fraction" not in self._dataset:
            raise RequestError("this needs an age store, with age_fraction")
        grid = grid_of(self._dataset)
        area = self._dataset["age_fraction"].sum(["yc", "xc"], min_count=1) * (grid.x_step * grid.y_step)
        return labelled(area, "ice area", "km2").rename("area")

    def plot(self, variable: str | None = None, ax: "Axes | None" = None, **selection: Any) -> "Axes":
        """A polar map of the main variable on the last day with data, or of what is named and selected.

        For example `plot("tb", time="2020-01-31", channel="37V")`.
        """
        import matplotlib.pyplot as plt

        from drift_cloud.pictures import maps

        name = maps.main_variable(self._dataset, variable)
        shown = maps.one_step(self._dataset, name, selection)
        axes = ax or plt.subplots(figsize=maps.FIGURE_INCHES, layout="constrained")[1]
        maps.draw(axes, shown, name)
        return axes
