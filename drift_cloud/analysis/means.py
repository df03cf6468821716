"""Means over calendar periods, which count the days that they rest on. Lazy on dask."""

import numpy as np
import pandas as pd
import xarray as xr

from drift_cloud.analysis.daily import drift_of_own_days
from drift_cloud.analysis.geometry import labelled, with_setting_of
from drift_cloud.analysis.timing import as_series, has_times
from drift_cloud.errors import RequestError, suggestion

_PERIODS = {"week": "W-SUN", "month": "M", "season": "Q-NOV", "year": "Y"}


def period_means(dataset: xr.Dataset, period: str, least_share: float) -> xr.Dataset:
    if period not in _PERIODS:
        raise RequestError(f"there is no period '{period}'. {suggestion(str(period), _PERIODS)}")
    is_drift = "dX" in dataset and "dY" in dataset
    daily = drift_of_own_days(dataset).to_dataset(name="drift") if is_drift else _quantities(as_series(dataset))
    periods = daily.indexes["time"].to_period(_PERIODS[period])
    starts, ends = periods.unique().start_time, (periods.unique() + 1).start_time
    least = np.maximum(least_share * xr.DataArray((ends - starts).days.to_numpy(), dims="time"), 1)
    counts = _sums(daily.notnull(), periods)
    means = _sums(daily, periods) * (1 / counts.where(counts >= least))
    if is_drift:
        variables = {
            "dX": labelled(means["drift"].real, "mean daily displacement along x", "km", "sea_ice_x_displacement"),
            "dY": labelled(means["drift"].imag, "mean daily displacement along y", "km", "sea_ice_y_displacement"),
            "days": labelled(counts["drift"], "days with a vector", "1"),
        }
    else:
        variables = {str(name): means[name].assign_attrs(daily[name].attrs) for name in daily.data_vars}
        variables["days"] = labelled(_greatest(counts), "days with a value", "1")
    result = xr.Dataset(variables, {"time": starts, "duration": np.timedelta64(24, "h")})
    result["time_bnds"] = ("time", "nv"), np.stack([starts, ends], axis=1)
    return with_setting_of(dataset, result)


def _quantities(dataset: xr.Dataset) -> xr.Dataset:
    """What has a mean: no flag, time, position or direction."""
    if not has_times(dataset) or "duration" in dataset.coords or not dataset.indexes["time"].floor("D").is_unique:
        raise RequestError("this needs one field a day, by date, not means of them or an empty selection")
    names = [
        name
        for name, values in dataset.data_vars.items()
        if "time" in values.dims
        and values.dtype.kind == "f"
        and "flag_meanings" not in values.attrs
        and not str(values.attrs.get("units")).startswith("degree")
    ]
    if not names:
        raise RequestError("there is nothing to average, as flags and angles have no mean; average the drift itself")
    chosen = dataset[names]
    return chosen.drop_vars([name for name in chosen.coords if name != "time" and "time" in chosen[name].dims])


def _sums(daily: xr.Dataset, periods: pd.PeriodIndex) -> xr.Dataset:
    sums = [daily.isel(time=np.flatnonzero(periods == each)).sum("time") for each in periods.unique()]
    return xr.concat(sums, "time", data_vars="all", coords="minimal", compat="override")


def _greatest(counts: xr.Dataset) -> xr.DataArray:
    """Over the variables, and over dimensions that only some have, such as the age class."""
    shared = set.intersection(*(set(values.dims) for values in counts.data_vars.values()))
    return counts.max([dim for dim in counts.dims if dim not in shared]).to_dataarray().max("variable")
