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
    """Works on a store, a node of `open_record`, or what `read` and `track` return. Results are lazy if the data is.

    The examples use a small simulated record. Round the pole, its ice moves 12.5 km a day down the grid's y axis:

        >>> drift = drift_cloud.open_record("output")["nh/drift/merged"].to_dataset()
        >>> cell = {"xc": 37.5, "yc": -112.5, "time": "2019-11-03T12"}
        >>> round(float(drift.dY.sel(cell)), 1)
        -12.5
    """

    def __init__(self, source: xr.Dataset | xr.DataTree) -> None:
        self._dataset = source.to_dataset() if isinstance(source, xr.DataTree) else source

    def velocity(self) -> xr.Dataset:
        """The velocity along the grid's axes, over each vector's own duration.

        Returns:
            `u` and `v` in projected m/s, positive towards larger `xc` and `yc`.

        Raises:
            ValueError: If there are no `dX` and `dY`, or no times to say how long they lasted.

        Example:
            >>> round(float(drift.seaice.velocity().v.sel(cell)), 3)
            -0.145
        """
        return vectors.grid_velocity(self._dataset)

    def east_north(self) -> xr.Dataset:
        """The velocity over the ground at each vector's start.

        Returns:
            `east` and `north` in m/s, negative towards the west and the south.

        Raises:
            ValueError: If this is no drift field on a projected grid.

        Example:
            >>> round(float(drift.seaice.east_north().north.sel(cell)), 2)
            -0.14
        """
        velocity = vectors.ground_velocity(self._dataset)
        parts = {"east": velocity.real, "north": velocity.imag}
        return xr.Dataset({name: labelled(part, f"{name}ward velocity", "m s-1") for name, part in parts.items()})

    def speed(self) -> xr.DataArray:
        """The speed over the ground.

        Returns:
            In m/s.

        Raises:
            ValueError: If this is no drift field on a projected grid.

        Example:
            >>> round(float(drift.seaice.speed().sel(cell)), 3)
            0.145
        """
        return labelled(abs(vectors.ground_velocity(self._dataset)), "drift speed", "m s-1").rename("speed")

    def direction(self) -> xr.DataArray:
        """The direction towards which the ice moves.

        Returns:
            In degrees clockwise from north, from 0 to 360.

        Raises:
            ValueError: If this is no drift field on a projected grid.

        Example:
            >>> round(float(drift.seaice.direction().sel(cell)))
            198
        """
        velocity = vectors.ground_velocity(self._dataset)
        bearing: Any = np.degrees(np.arctan2(velocity.real, velocity.imag)) % 360
        return labelled(bearing, "direction towards which the ice moves", "degree").rename("direction")

    def end_positions(self) -> xr.Dataset:
        """Where each vector ends.

        Returns:
            `lon1` in degrees east, from -180 to 180, and `lat1` in degrees north.

        Raises:
            ValueError: If this is no drift field on a projected grid.

        Example:
            >>> round(float(drift.seaice.end_positions().lat1.sel(cell)), 2)
            88.83
        """
        return vectors.end_positions(self._dataset)

    def mean(self, period: str, least_share: float = 0.8) -> xr.Dataset:
        """The mean daily drift of each period, dated by its first day.

        Args:
            period: "week", from Monday, or "month".
            least_share: Where fewer of the period's days than this share have a vector, the mean is NaN.

        Returns:
            `dX` and `dY` in km a day, positive along the grid's axes, and the number of `days` with a vector.

        Raises:
            ValueError: For another period, or if this is no series of drift fields.

        Example:
            >>> monthly = drift.seaice.mean("month", least_share=0).sel(xc=37.5, yc=-112.5).isel(time=0)
            >>> int(monthly.days), round(float(monthly.dY), 1)
            (3, -12.5)
        """
        return vectors.period_means(self._dataset, period, least_share)

    def displacement(self, days: int) -> xr.Dataset:
        """A drift field over several days, following the ice from each grid point. It is dated by its end.

        Args:
            days: How many.

        Returns:
            `dX`, `dY` and `uncert_dX_and_dY` in km over all those days, positive along the grid's axes.

        Raises:
            ValueError: If this is no series of drift fields on a projected grid, or is shorter than `days`.

        Example:
            >>> round(float(drift.seaice.displacement(2).dY.sel(cell)))
            -25
        """
        return lagrangian.displacement_over(self._dataset, days)

    def trajectories(self, lon: Any, lat: Any, start: Any, end: Any, longest_gap_days: int = 3) -> xr.Dataset:
        """Follow points from noon to noon. A point stops at land or open water, and is NaN from then on.

        Args:
            lon: Degrees east, of one point or many.
            lat: Degrees north.
            start: The day at whose noon the points are there.
            end: The last day. If it is earlier than `start`, the points are traced back.
            longest_gap_days: A point also stops after so many days without data.

        Returns:
            `lon`, `lat`, `uncertainty` (km, of each coordinate) and `fate`, by `time` and `point`. Daily errors are
            taken as independent, so `uncertainty` is a lower bound.

        Raises:
            ValueError: If this is no series of drift fields on a projected grid, or does not cover those days.

        Example:
            >>> track = drift.seaice.trajectories(0, 89.5, "2019-11-01", "2019-11-03")
            >>> track.lat.values.round(1).ravel().tolist()
            [89.5, 89.4, 89.3]
        """
        return lagrangian.trajectories(self._dataset, lon, lat, start, end, longest_gap_days)

    def deformation(self) -> xr.Dataset:
        """The rates of strain, by centred differences.

        Returns:
            `divergence` (positive where the ice opens), maximum `shear`, and `vorticity` (positive anticlockwise from
            above), each per day.

        Raises:
            ValueError: If this is no drift field on a projected grid.

        Example:
            >>> bool(abs(drift.seaice.deformation().divergence.sel(cell)) < 0.01)
            True
        """
        return vectors.deformation(self._dataset)

    def area_flux(self, gate: flux.Gate = "fram-strait", concentration: xr.DataArray | None = None) -> xr.Dataset:
        """The area of ice that crosses a line each day.

        Args:
            gate: "fram-strait", or two or more points as (lon, lat) in degrees.
            concentration: Maps as a fraction, or in % if their `units` say so. With them, gaps along the gate are
                interpolated. Without, ice is 100 % where there are vectors and absent elsewhere.

        Returns:
            `flux` in km² a day, positive to the right of the gate as one walks from its first point, which in Fram
            Strait is export; and its `coverage` by vectors, from 0 to 1. Days with no vector on the gate are NaN.

        Raises:
            ValueError: If this is no series of drift fields on a projected grid, or the gate is not on it.

        Example:
            >>> over_the_pole = [(-90, 89), (90, 89)]
            >>> round(float(drift.seaice.area_flux(over_the_pole).flux[-1]), -2)
            2800.0
        """
        return flux.area_flux(self._dataset, gate, concentration)

    def area_by_age_class(self) -> xr.DataArray:
        """The area of the ice in each year of its life.

        Returns:
            In km², by `age_class`, of which 1 is first-year ice. NaN on days with no age.

        Raises:
            ValueError: If this is no age store.

        Example:
            >>> age = drift_cloud.open_record("output")["nh/age"]
            >>> bool(age.seaice.area_by_age_class().sel(age_class=2)[-1] > 200_000)
            True
        """
        if "age_fraction" not in self._dataset:
            raise RequestError("this needs an age store, with age_fraction")
        grid = grid_of(self._dataset)
        area = self._dataset["age_fraction"].sum(["yc", "xc"], min_count=1) * (grid.x_step * grid.y_step)
        return labelled(area, "ice area", "km2").rename("area")

    def plot(self, variable: str | None = None, ax: "Axes | None" = None, **selection: Any) -> "Axes":
        """Draw a polar map, with land and a colour key.

        Args:
            variable: What to show. By default the main variable: for drift, the speed with arrows.
            ax: The matplotlib axes to draw on. By default those of a new figure.
            **selection: A label for each further dimension, such as `time="2020-01-31"` or `channel="37V"`. By
                default, the last day with data.

        Returns:
            The axes.

        Raises:
            ValueError: If there is no such variable, dimension or label, or no map on a projected grid.

        Example:
            >>> from matplotlib.figure import Figure
            >>> axes = drift.seaice.plot(ax=Figure().add_subplot(), time="2019-11-03")
            >>> "2019-11-03" in axes.get_title()
            True
        """
        import matplotlib.pyplot as plt

        from drift_cloud.pictures import maps

        name = maps.main_variable(self._dataset, variable)
        shown = maps.one_step(self._dataset, name, selection)
        axes = ax or plt.subplots(figsize=maps.FIGURE_INCHES, layout="constrained")[1]
        maps.draw(axes, shown, name)
        return axes
