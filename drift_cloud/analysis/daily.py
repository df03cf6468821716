"""Any series of drift fields as one field for each day. Lazy on dask."""

import pandas as pd
import xarray as xr

from drift_cloud.analysis.timing import DAY, as_series, nominal_days, windows_of
from drift_cloud.analysis.vectors import velocity_km_a_day
from drift_cloud.errors import RequestError


def daily_fields(dataset: xr.Dataset) -> xr.Dataset:
    """`drift` (complex km), `uncertainty` and `flag` (-1 if not known) for the 24 h up to every day's noon.

    Days that a product lacks are added, and longer windows are shared among the days that they span.
    """
    dataset = as_series(dataset)
    drift = velocity_km_a_day(dataset)
    days, span = _windows(dataset)
    unknown = xr.full_like(drift.real, float("nan"))
    fields = xr.Dataset(
        {
            "drift": drift,
            "uncertainty": dataset.get("uncert_dX_and_dY", unknown),
            "flag": dataset.get("status_flag", unknown),
        }
    )
    fields = fields.drop_vars([name for name in fields.coords if name != "time" and "time" in fields[name].dims])
    every_day = pd.date_range(days[0] - (span - 1) * DAY, days[-1])
    fields = fields.assign_coords(time=days).reindex(time=every_day).transpose("time", ...)
    if span > 1:
        shifted = [fields.shift(time=-later) for later in range(span)]
        windows = xr.concat(shifted, "window", data_vars="all", coords="minimal", compat="override")
        count = windows["drift"].notnull().sum("window")
        means = windows[["drift", "uncertainty"]].sum("window", min_count=1) * (1 / count.where(count > 0))
        fields = means.assign(flag=windows["flag"].fillna(-1).max("window"))
    return fields.assign(flag=fields["flag"].fillna(-1))


def drift_of_own_days(dataset: xr.Dataset) -> xr.DataArray:
    """The daily drift, without the earlier days that a long window reaches back into, which would swell any sum."""
    dataset = as_series(dataset)
    drift = daily_fields(dataset)["drift"]
    days, span = _windows(dataset)
    drift = drift.sel(time=slice(days[0], None))
    if span == 1:
        return drift
    every_day = drift.indexes["time"]
    # A hole so short that the next window covers all of it is a day that the product lacks, not one left out.
    between = days[days.searchsorted(every_day)] - days[days.searchsorted(every_day, "right") - 1]
    is_covered = xr.DataArray(between <= span * DAY, {"time": every_day})
    unmasked = nominal_days(dataset).notnull().broadcast_like(dataset["time"]).assign_coords(time=days)
    return drift.where(is_covered & unmasked.reindex(time=every_day, fill_value=True))


def _windows(dataset: xr.Dataset) -> tuple[pd.DatetimeIndex, int]:
    windows = windows_of(dataset)
    if windows is None:
        raise RequestError("this needs drift fields by date, not means of them or an empty selection")
    if not windows[0].is_unique:
        raise RequestError("this needs at most one drift field a day")
    return windows
