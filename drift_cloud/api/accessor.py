"""`Dataset.seaice`: the analysis that people do with the record."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from drift_cloud.analysis import (
    ages,
    areas,
    budget,
    flux,
    lagrangian,
    means,
    origin,
    regridding,
    sampling,
    trends,
    vectors,
)
from drift_cloud.analysis.gates import Gate
from drift_cloud.analysis.geometry import DESCRIPTION
from drift_cloud.analysis.ice_maps import Maps
from drift_cloud.analysis.journey import Options

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SeaIceAccessor:
    """Works on a store, a node of `open_record`, or what `read` and `track` return. Results are lazy if the data is.

    It also works after xarray's selections and reductions, or says why it cannot. A DataArray has `at`, `mean`,
    `within`, `area`, `extent`, `anomaly`, `trend`, `regrid` and `plot`.

    The examples use a small simulated record. Round the pole, its ice moves 12.5 km a day down the grid's y axis:

        >>> drift = drift_cloud.open_record("output")["nh/drift/merged"].to_dataset()
        >>> cell = {"xc": 37.5, "yc": -112.5, "time": "2019-11-03T12"}
        >>> round(float(drift.dY.sel(cell)), 1)
        -12.5
    """

    def __init__(self, source: xr.Dataset | xr.DataTree | xr.DataArray) -> None:
        self._array_name: str | None = None
        if isinstance(source, xr.DataArray):
            self._array_name = "values" if source.name is None or source.name in source.coords else str(source.name)
            described = {name: source.attrs[name] for name in DESCRIPTION if name in source.attrs}
            source = source.to_dataset(name=self._array_name).assign_attrs(described)
        self._dataset = source.to_dataset() if isinstance(source, xr.DataTree) else source

    def _like_source(self, result: xr.Dataset) -> Any:
        return result if self._array_name is None else result[self._array_name]

    def at(self, lon: Any, lat: Any) -> Any:
        """The values of the cells that hold some places, or along tracks.

        Nothing is interpolated, so that flags and uncertainties stay those of the store.

        Args:
            lon: Degrees east: a number, a list, or a DataArray. One with a `time` coordinate, such as a trajectory's
                `lon`, takes each place from that time's map.
            lat: Degrees north.

        Returns:
            The same variables in the same units, by `point` for a list, with the cells' `xc` and `yc`. Where a track
            has stopped or left the maps or their days, values are NaN and flags 0.

        Raises:
            ValueError: If there is no map on a projected grid, or a fixed place lies outside it.

        Example:
            >>> round(float(drift.seaice.at(18.4, 88.9).dY[-1]), 1)
            -12.5
            >>> track = drift.seaice.trajectories(0, 89.5, "2019-11-02", "2019-11-03")
            >>> drift.seaice.at(track.lon, track.lat).dY.dims
            ('time', 'point')
        """
        return self._like_source(sampling.at(self._dataset, lon, lat))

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
        return vectors.east_north(self._dataset)

    def speed(self) -> xr.DataArray:
        """The speed over the ground. That of a buoy's fix is over the time from the fix before to the fix after.

        Returns:
            In m/s.

        Raises:
            ValueError: If this is no drift field on a projected grid.

        Example:
            >>> round(float(drift.seaice.speed().sel(cell)), 3)
            0.145
        """
        return vectors.speed(self._dataset)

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
        return vectors.direction(self._dataset)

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

    def mean(self, period: str, least_share: float = means.LEAST_SHARE) -> Any:
        """The mean of each period, dated by its first day.

        Args:
            period: "week", from Monday; "month"; "season", from 1 December, March, June and September; "year"; or
                "freezing-season", which is October to April in the north and March to October in the south.
            least_share: Where fewer of the period's days than this share have a value, the mean is NaN.

        Returns:
            For drift, `dX` and `dY` in km a day, positive along the grid's axes, and their `uncert_dX_and_dY` if the
            days have one. For anything else, each variable that is no flag or angle. `days` counts the days with a
            value. A mean of drift is that of each cell; `displacement` follows the ice. Any other uncertainty than the
            drift's is the mean of the daily ones, which is too large unless the errors last the whole period.

        Raises:
            ValueError: For another period, or if this is no series of days.

        Example:
            >>> monthly = drift.seaice.mean("month", least_share=0).sel(xc=37.5, yc=-112.5).isel(time=0)
            >>> int(monthly.days), round(float(monthly.dY), 1)
            (3, -12.5)
        """
        return self._like_source(means.period_means(self._dataset, period, least_share))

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

    def trajectories(
        self,
        lon: Any,
        lat: Any,
        start: Any,
        end: Any,
        longest_gap_days: int = 3,
        reach_km: float = 0,
        members: int = 0,
        seed: int = 0,
        concentration: Maps | None = None,
        uncertainty_km: float | None = None,
    ) -> xr.Dataset:
        """Follow points from noon to noon. A point stops at land or open water, and is NaN from then on.

        Args:
            lon: Degrees east, of one point or many.
            lat: Degrees north.
            start: When the points are there, in UTC: one time, or one for each. A bare day means its noon. From any
                other hour, midnight too, a point is first carried to that day's noon. Until then it is NaN.
            end: The last day. If it is earlier than `start`, the points are traced back.
            longest_gap_days: In a gap in the data, a point keeps its last velocity for so many days, with 5 km of error
                a day, and then stops. If the product has no flags, only a day without any vector is such a gap.
            reach_km: A point with no vector of its own, as near the ice edge, takes the nearest ones within this
                distance over water. Its `fate` is then `reached`, and its `uncertainty` grows with the distance.
            members: Follow each point so many times, through drift with random errors that are alike from place to
                place and from day to day. This adds the dimension `member`.
            seed: Of those errors. The same call with the same seed gives the same members.
            concentration: Maps by date. A point stops where they have under 15 % ice.
            uncertainty_km: The error of a day's drift along each axis, in place of the product's own. If there is
                neither, members assume that of OSI-405, with a warning.

        Returns:
            `lon`, `lat`, `uncertainty` and `fate`, by `time` and `point`. `uncertainty` is in km, of each coordinate.
            It adds up the days' errors, or else is the spread of the members that are still drifting. Without members,
            it is NaN if the drift states none and `uncertainty_km` is not given.

            `fate` is a CF flag. On its way, a point is `not_started`, `drifting`, `bridged` over a gap, or `reached`.
            It stops as `land`, `open_water`, `coast_or_ice_edge` or `no_data`. The result takes 21 bytes for each point
            and day, and twice that while it is computed, so for millions of points select the days first, or use
            `to_zarr`.

        Raises:
            ValueError: If this is no series of drift fields on a projected grid, or does not cover those days.

        Example:
            >>> track = drift.seaice.trajectories(0, 89.5, "2019-11-01", "2019-11-03")
            >>> track.lat.values.round(1).ravel().tolist()
            [89.5, 89.4, 89.3]
        """
        options = Options(longest_gap_days, reach_km, members, seed, concentration, uncertainty_km)
        return lagrangian.trajectories(self._dataset, lon, lat, start, end, options)

    def origin(
        self,
        lon: Any = None,
        lat: Any = None,
        date: Any = None,
        concentration: Maps | None = None,
        members: int = 0,
        seed: int = 0,
        reach_km: float = 200,
        uncertainty_km: float | None = None,
    ) -> xr.Dataset:
        """When and where the ice formed. It is traced back until it meets open water, a coast or the record's start.

        Args:
            lon: Degrees east, of one point or many. Without points, the result is a map of every cell of the drift.
            lat: Degrees north.
            date: When the ice is there: one time, or one for each point. By default the last day.
            concentration: Maps by date. Under 15 % is open water.
            members: As for `trajectories`.
            seed: As for `trajectories`.
            reach_km: As for `trajectories`. Ice forms at edges and coasts, where most products have no vectors.
            uncertainty_km: As for `trajectories`.

        Returns:
            `fate`, which says why the tracing ended; `lon`, `lat` and `days_traced`, which say where and after how
            long; and the date `formed`, which is missing for ice that was lost or is older than the record.
            `uncertainty` is that of the place, in km. With members there is also `days_traced_uncertainty`.

            `fate` is `formed_in_open_water`, `formed_at_coast`, `older_than_record`, `lost`, `unknown` if not even a
            day could be traced, or `no_ice` if the start is water or land. A track is `lost` if no vector is within
            reach, or if it meets water or land when no ice forms: from June to August, or in the south from November to
            January.

        Raises:
            ValueError: If there is no concentration, or it and the drift do not cover the date.

        Example:
            >>> ice = drift_cloud.open_record("output")["nh/age"].age_fraction.sum("age_class", min_count=1)
            >>> found = drift.seaice.origin(0, 89.5, "2019-11-03", ice)
            >>> found.fate.flag_meanings.split()[int(found.fate[0])]
            'older_than_record'
        """
        options = Options(3, reach_km, members, seed, concentration, uncertainty_km)
        return origin.origin(self._dataset, lon, lat, date, options)

    def deformation(self) -> xr.Dataset:
        """The rates of strain: of a drift field, by centred differences; or of buoys, which are taken as one array.

        An array has one value for each step of the buoy that reports least often, from the plane that best fits the
        motion of the `buoys` that have positions then. It is NaN where they are under three, or lie nearly in a line.
        All the buoys of the table count, so select them first, within about 1,000 km of each other. Over short steps
        the noise of the positions dominates, so keep one fix a day for daily rates.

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

    def area_flux(
        self, gate: Gate = "fram-strait", concentration: Maps | None = None, thickness: Maps | None = None
    ) -> xr.Dataset:
        """The area of ice that crosses a line each day.

        Args:
            gate: A name, such as "fram-strait" or "davis-strait", or two or more points as (lon, lat) in degrees. They
                are joined by geodesics, so give several to follow a parallel.
            concentration: Maps as a fraction, or in % if their `units` say so, or a Dataset with `concentration`.
                With them, gaps along the gate are interpolated. Without, ice is 100 % where there are vectors and
                absent elsewhere. A mean, such as a monthly map, counts for each day of its period.
                An age store gives the flux of multiyear ice.
            thickness: Maps of the floes' thickness in m, or a Dataset with `thickness`. They add `volume_flux`, in km³
                a day.

        Returns:
            `flux` in km² a day, positive to the right of the gate as one walks from its first point, which in Fram
            Strait is export; and its `coverage` by vectors, from 0 to 1. Days that an input does not cover are NaN,
            and a warning names them. For means of the drift, it is the flux of each mean field, still in km² a day. The
            attributes `gate_lon` and `gate_lat` hold the gate's points.

            `total_flux` is the sum in km² from the first day up to each day, so select the drift's days first. Each
            flux and total has one standard deviation, such as `total_flux_uncertainty`, which allows for errors that
            are alike nearby and from day to day. It is NaN if the drift has no `uncert_dX_and_dY`. Give one in km for
            each vector's window, as in `drift.assign(uncert_dX_and_dY=2.5)`. A concentration or thickness that states
            no uncertainty adds none.

        Raises:
            ValueError: If this is no drift field on a projected grid, or the gate is not on it.

        Example:
            >>> over_the_pole = [(-90, 89), (90, 89)]
            >>> round(float(drift.seaice.area_flux(over_the_pole).flux[-1]), -2)
            2800.0
        """
        return flux.area_flux(self._dataset, gate, concentration, thickness)

    def within(self, region: Any) -> Any:
        """The same maps, blank outside a region.

        Args:
            region: A name such as "laptev-sea", (west, south, east, north) in degrees, a polygon, or a GIS file.

        Returns:
            The same variables on the same grid. Where a cell's centre is outside, values are NaN and flags 0. The
            coordinate `in_region` marks the cells inside.

        Raises:
            ValueError: If that is no region, or it holds none of the cells.

        Example:
            >>> int(drift.seaice.within((-180, 89, 180, 90)).dY[-1].count())
            4
        """
        return self._like_source(areas.within(self._dataset, region))

    def area(self) -> xr.Dataset:
        """The area that the ice covers: the sum of `concentration`, or else of `multiyear_fraction`, over true areas.

        Returns:
            `area` and `area_uncertainty` in km². A pole hole counts like its rim. If other gaps may hide ice, the day
            is NaN and a warning names it. Only the part of a region that is on the maps counts.

        Raises:
            ValueError: If these are no maps of concentration on a projected grid.

        Example:
            >>> ice = drift_cloud.read("inputs/concentration_*.nc")
            >>> round(float(ice.seaice.within((-180, 88, 180, 90)).seaice.area().area[-1]), -4)
            150000.0
        """
        return areas.area(self._like_source(self._dataset))

    def extent(self) -> xr.Dataset:
        """The area of the cells that have at least 15 % of ice.

        Returns:
            `extent` and `extent_uncertainty` in km², with gaps treated as by `area`.

        Raises:
            ValueError: If these are no maps of concentration on a projected grid.

        Example:
            >>> ice = drift_cloud.read("inputs/concentration_*.nc")
            >>> bool((ice.seaice.extent().extent > ice.seaice.area().area).all())
            True
        """
        return areas.extent(self._like_source(self._dataset))

    def budget(self, region: Any, concentration: Maps) -> xr.Dataset:
        """What a region's ice area gains and loses each day, and how much of that drifts across its border.

        Args:
            region: As for `within`.
            concentration: Daily maps, as for `area_flux`. An age store gives the budget of multiyear ice.

        Returns:
            The `area` in km². In km² a day: its `change` since the noon before; the `flux` into the region; and the
            `rest`, which is growth less melt and ridging. `total_change`, `total_flux` and `total_rest` are their sums
            from the first day, in km². Each has one standard deviation, such as `total_rest_uncertainty`. `coverage` is
            the share of the border's ice that has vectors. Look at it, since satellite drift has no vectors near
            coasts.

        Raises:
            ValueError: If drift and concentration are no daily maps of the same days, or the region is not on them.

        Example:
            >>> ice = drift_cloud.read("inputs/concentration_*.nc")
            >>> day = drift.seaice.budget((-180, 88, 180, 90), ice).isel(time=-1)
            >>> round(float(day.change), -2), round(float(day.rest), -2), float(day.coverage)
            (-1600.0, -1600.0, 1.0)
        """
        return budget.budget(self._dataset, region, concentration)

    def anomaly(self, period: str = "month", baseline: tuple[int, int] | None = None, least_share: float = 0.8) -> Any:
        """The mean of each period, less the usual one at that time of the year.

        Args:
            period: As for `mean`.
            baseline: The first and the last year of what is usual. By default, all. A period belongs to the year in
                which it starts.
            least_share: As for `mean`.

        Returns:
            The variables of `mean`, without uncertainties. NaN where fewer than two of the baseline's years have one.

        Raises:
            ValueError: If this is no series of days, or the baseline has fewer than two of its years.

        Example:
            >>> days = xr.date_range("2001-01-01", "2003-12-31")
            >>> thickness = xr.DataArray(days.year - 1999.0, {"time": days})
            >>> thickness.seaice.anomaly("year").values.round(1).tolist()
            [-1.0, 0.0, 1.0]
        """
        return self._like_source(trends.anomaly(self._dataset, period, baseline, least_share))

    def trend(self, period: str = "month", least_share: float = 0.8) -> xr.Dataset:
        """The linear trend of the periods' means, apart from the seasonal cycle.

        It warns if it rests on wind-filled vectors, or on sources that come and go.

        Args:
            period: As for `mean`.
            least_share: As for `mean`.

        Returns:
            For each variable of `mean`, such as `dX`: `dX_trend` in its units a year, and its standard error,
            `dX_trend_uncertainty`. A period counts where at least three years have it.

        Raises:
            ValueError: If this is no series of days, or has no period in three years.

        Example:
            >>> days = xr.date_range("2001-01-01", "2003-12-31")
            >>> thickness = xr.DataArray(days.year - 1999.0, {"time": days}, name="thickness")
            >>> round(float(thickness.seaice.trend().thickness_trend), 2)
            1.0
        """
        return trends.trend(self._dataset, period, least_share)

    def regrid(self, like: Maps) -> Any:
        """The same maps on another grid. Vectors are turned to its axes.

        Args:
            like: Any map on that grid.

        Returns:
            The same variables: interpolated, or averaged if the new cells are larger. A cell is NaN if under half of it
            has values. Flags, times and angles are those of the nearest cell. Areas are not conserved exactly, so sum
            them on their own grid.

        Raises:
            ValueError: If either is no map on a projected grid, or the two do not overlap.

        Example:
            >>> age = drift_cloud.open_record("output")["nh/age"]
            >>> round(float(drift.seaice.regrid(age).dY.sel(cell)), 1)
            -12.5
        """
        return self._like_source(regridding.regrid(self._dataset, like))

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
        return areas.area_by_age_class(self._dataset)

    def nomenclature(self, name: str, least_fraction: float = 0.15) -> xr.Dataset:
        """An age store's ice, under the names that other records and the ice services use.

        Args:
            name: "oldest" for the oldest ice present, as NSIDC-0611 maps it; or "wmo" for the WMO's stages.
            least_fraction: The share of a cell that ice must cover to count as present, for "oldest".

        Returns:
            For "oldest", `oldest_ice`: 0 for water, 1 for first-year ice, 2 for second-year ice, and so on. For "wmo",
            the shares of the cell with `first_year_ice` and `old_ice`, and the parts of the latter: `residual_ice`,
            `second_year_ice` and `multiyear_ice`. Those three are NaN until the record's second minimum.

        Raises:
            ValueError: If this is no age store, or some of its classes were left out.

        Example:
            >>> age = drift_cloud.open_record("output")["nh/age"]
            >>> float(age.seaice.nomenclature("oldest").oldest_ice.max())
            2.0
        """
        return ages.nomenclature(self._dataset, name, least_fraction)

    def plot(
        self,
        variable: str | None = None,
        ax: "Axes | None" = None,
        *,
        vmin: float | None = None,
        vmax: float | None = None,
        cmap: Any = None,
        title: str | None = None,
        region: str | Sequence[float] | None = None,
        hue: str | None = None,
        **selection: Any,
    ) -> "Axes":
        """Draw a polar map with land and a key; trajectories on a map; or, where there is no map, a time series.

        Args:
            variable: What to show. By default the main variable: for drift, the speed with arrows. "area_flux" and
                "area_by_age_class" draw those series; the first is for Fram Strait, with full ice wherever there are
                vectors. For a flux, "gate" draws its gate on a map.
            ax: The matplotlib axes to draw on. By default those of a new figure. Trajectories and gates go over a
                map that is there already.
            vmin: The low end of the colour scale, in the variable's units. By default from the data.
            vmax: The high end.
            cmap: A colour map of matplotlib or cmocean, or its name. By default one that suits the quantity.
            title: In place of the store's.
            region: A name, such as "fram-strait" or "weddell-sea", or (west, south, east, north) in degrees.
            hue: A variable by which to colour trajectories or buoys' tracks.
            **selection: A label for each further dimension, such as `time="2020-01-31"` or `channel="37V"`. By
                default, a map shows the last day with data.

        Returns:
            The axes. On a map, draw in the grid's km. One that does not reach the pole is turned so that north is up.
            Its limits are then those of the turned frame, so zoom with `region`.

        Raises:
            ValueError: If there is no such variable, dimension, label or region, or nothing that can be drawn.

        Example:
            >>> from matplotlib.figure import Figure
            >>> axes = drift.seaice.plot(ax=Figure().add_subplot(), time="2019-11-03", vmax=20)
            >>> "2019-11-03" in axes.get_title()
            True
        """
        from drift_cloud.pictures.plotting import Look, plot

        return plot(self._dataset, variable, ax, selection, Look(vmin, vmax, cmap, title, region, hue))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save what `trajectories` returned, with any variables that were added along it.

        Time runs forwards in the file, and `direction` marks a backward track. Each member of an ensemble is a point of
        its own, with `start_point` and `member`. netCDF has every variable by `point` and `obs`. GeoJSON has a feature
        for each point, cut at 180°, with its last `fate`; `times` and the other variables have an entry for each
        vertex.

        Args:
            path: A path or fsspec URL. With .nc it is CF netCDF, and with .geojson or .json it is GeoJSON.

        Returns:
            Nothing.

        Raises:
            ValueError: If these are no trajectories, the name has another ending, or the file cannot be written.

        Example:
            >>> track = drift.seaice.trajectories(0, 89.5, "2019-11-01", "2019-11-03")
            >>> track.seaice.save("memory://floe.geojson")
        """
        from drift_cloud.export.trajectories import save_trajectories

        save_trajectories(self._dataset, os.fspath(path))
