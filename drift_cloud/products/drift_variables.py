"""The variables of a drift store, under OSI-455's names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drift_cloud.flags import DriftFlag, flag_attributes
from drift_cloud.seasons import TIME_UNITS
from drift_cloud.stores.schema import Variable

TREND_WARNING = (
    "Vectors from the wind model (status_flag 23 to 25, and all of summer) use parameters that are the same every "
    "year. They are not fit for trend analysis."
)


def displacement(name: str, axis: str, remark: str = "") -> Variable:
    attrs = {"long_name": f"displacement along the grid's {axis} axis{remark}", "units": "km"}
    return Variable(name, "float32", attrs if remark else {"standard_name": f"sea_ice_{axis}_displacement", **attrs})


def instant(name: str, which: str) -> Variable:
    return Variable(
        name, "float64", {"long_name": f"{which} of the motion", "units": TIME_UNITS, "calendar": "standard"}
    )


DRIFT_VARIABLES = (
    displacement("dX", "x"),
    displacement("dY", "y"),
    Variable("uncert_dX_and_dY", "float32", {"long_name": "one standard deviation of dX and of dY", "units": "km"}),
    Variable(
        "status_flag",
        "int8",
        {"standard_name": "status_flag", "long_name": "origin of a vector, or why there is none"}
        | flag_attributes(DriftFlag),
    ),
    instant("t0", "start"),
    instant("t1", "end"),
)
CORRELATION = Variable("correlation", "float32", {"long_name": "maximum correlation, mean over channels", "units": "1"})


def drift_values(
    drift: np.ndarray, uncertainty: np.ndarray, flags: np.ndarray, t0: Any, t1: Any
) -> dict[str, np.ndarray]:
    """The maps of `DRIFT_VARIABLES`, from complex displacements that are NaN where there is no vector."""
    absent = np.where(np.isnan(drift), np.nan, 0.0)
    maps: Mapping[str, Any] = {"dX": drift.real, "dY": drift.imag, "uncert_dX_and_dY": uncertainty, "t0": t0, "t1": t1}
    return {name: values + absent for name, values in maps.items()} | {"status_flag": flags}
