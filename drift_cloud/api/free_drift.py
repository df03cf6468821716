"""`fit_free_drift`: the free-drift fit on series in memory or on dask."""

from typing import Any

import numpy as np
import xarray as xr

from drift_cloud.errors import RequestError
from drift_cloud.science.free_drift import fit
from drift_cloud.stages.tune import PARAMETER_VARIABLES, parameter_values

_NAMES = ("transfer_coefficient", "turning_angle", "current_x", "current_y", "residual", "samples")
# Two samples always fit exactly.
_LEAST_SAMPLES = 3


def fit_free_drift(wind: xr.DataArray, ice: xr.DataArray) -> xr.Dataset:
    """Fit ice = A wind + C by complex least squares over `time`, skipping NaN.

    Args:
        wind: Complex velocities, x + iy in m/s, with a `time` dimension. It may be lazy.
        ice: The ice's velocities, on the same axes.

    Returns:
        `transfer_coefficient` (|A|, a ratio), `turning_angle` (degrees, negative to the right of the wind),
        `current_x` and `current_y` (m/s), `residual` (the root mean square misfit of one component, m/s) and
        `samples`. With fewer than three samples the rest is NaN.

    Raises:
        ValueError: If either is not complex, or has no time dimension.

    Example:
        >>> wind = xr.DataArray([5, 8j, -3 + 2j, 4 - 6j], dims="time")
        >>> fit = drift_cloud.fit_free_drift(wind, 0.02 * np.exp(-1j * np.radians(25)) * wind)
        >>> round(float(fit.transfer_coefficient), 3), round(float(fit.turning_angle))
        (0.02, -25)
    """
    series = [_as_series(values, name) for values, name in ((wind, "wind"), (ice, "ice"))]
    terms = xr.apply_ufunc(
        lambda *pair: np.moveaxis(fit.terms(*np.broadcast_arrays(*pair)), 0, -1),
        *xr.align(*series),
        output_core_dims=[["term"]],
        dask="parallelized",
        output_dtypes=[complex],
        dask_gufunc_kwargs={"output_sizes": {"term": fit.SUM_COUNT}},
    )
    results = xr.apply_ufunc(
        _solve,
        terms.sum("time", skipna=False),
        input_core_dims=[["term"]],
        output_core_dims=[[]] * len(_NAMES),
        dask="parallelized",
        dask_gufunc_kwargs={"meta": (*[np.empty(0)] * (len(_NAMES) - 1), np.empty(0, int))},
    )
    attrs = {variable.name: variable.attrs for variable in PARAMETER_VARIABLES}
    return xr.Dataset(
        {
            name: result.drop_attrs(deep=False).assign_attrs(attrs[name])
            for name, result in zip(_NAMES, results, strict=True)
        }
    )


def _as_series(values: Any, name: str) -> xr.DataArray:
    if not isinstance(values, xr.DataArray) and np.ndim(values) == 1:
        values = xr.DataArray(np.asarray(values), dims="time")
    if not isinstance(values, xr.DataArray) or "time" not in values.dims or values.dtype.kind != "c":
        raise RequestError(f"{name} must be a complex DataArray, x + 1j * y in m/s, with a time dimension")
    return values


def _solve(sums: np.ndarray) -> tuple[np.ndarray, ...]:
    solution = fit.solve(np.moveaxis(sums, -1, 0), _LEAST_SAMPLES)
    return (*parameter_values(solution.transfer, solution.current).values(), solution.residual, solution.samples)
