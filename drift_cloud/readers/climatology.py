"""Twelve monthly maps that a user brings: free-drift parameters, the masks, and snow depth."""

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.flags import ParameterFlag
from drift_cloud.grids import Grid, ease2
from drift_cloud.readers.cf import units
from drift_cloud.readers.cf.axes import NotGriddedError, is_axis
from drift_cloud.readers.cf.layout import Layout
from drift_cloud.readers.file_format import ReaderOptions
from drift_cloud.science.gridding.resampling import nearest

_MOST_SNOW_M = 3.0
_OURS = ("transfer_coefficient", "turning_angle", "current_x", "current_y")
_OSI_SAF = ("absA_gapfill", "ThetaA_gapfill", "C_real_gapfill", "C_imag_gapfill")
_NAMINGS = (_OURS, _OSI_SAF, tuple(name.removesuffix("_gapfill") for name in _OSI_SAF))
_OSI_SAF_FITTED = 0


class _Assumed(ReaderOptions):
    crs: str


def free_drift_parameters(container: Container, month: int, grid: Grid, hemisphere: str) -> dict[str, np.ndarray]:
    """One month under our names and units, with `parameter_flag`. A file without flags counts as fitted."""
    names = next((names for names in _NAMINGS if all(name in container for name in names)), None)
    if names is None:
        container.refuse(f"has neither {', '.join(_OURS)} nor OSI SAF's {', '.join(_OSI_SAF)}")
    arrays = dict(zip(_OURS, (container[name] for name in names), strict=True))
    flags = "parameter_flag" if names == _OURS else "flags"
    if flags in container:
        arrays[flags] = container[flags]
    try:
        layout = Layout(container, arrays["turning_angle"], None if names == _OURS else _Assumed(crs=grid.crs))
    except NotGriddedError as error:
        raise FileError(container.file, f"{error.cause}; parameters must be on an EASE2 grid") from None
    if not layout.grid.coincides_with(ease2(hemisphere, layout.grid.x_step)):
        raise FileError(container.file, f"is not on an EASE2 grid of hemisphere {hemisphere}")
    maps = {name: nearest(_month(layout, array, month), layout.grid, grid, np.nan) for name, array in arrays.items()}
    known = np.isfinite(maps["transfer_coefficient"] + maps["turning_angle"])
    if "parameter_flag" not in maps:
        is_fitted = maps.pop("flags", _OSI_SAF_FITTED) == _OSI_SAF_FITTED
        maps["parameter_flag"] = known * np.where(is_fitted, ParameterFlag.FITTED, ParameterFlag.EXTRAPOLATED)
    if arrays["turning_angle"].attrs.text("units").lower().startswith("rad"):
        maps["turning_angle"] = np.degrees(maps["turning_angle"])
    for name in ("current_x", "current_y"):
        maps[name] = units.converted(maps[name], arrays[name], "m s-1", assumed="m s-1")
    if known.any():
        # Ice drifts at 1 to 3 % of the wind's speed, so a ratio cannot be mistaken for a percentage.
        if np.median(maps["transfer_coefficient"][known]) > 0.2:
            maps["transfer_coefficient"] = maps["transfer_coefficient"] / 100
        if (np.median(maps["turning_angle"][known]) < 0) != (hemisphere == "nh"):
            raise FileError(
                container.file, "its turning angles must be negative in the north and positive in the south"
            )
    return maps


def mask(container: Container, month: int, variable: str | None) -> tuple[np.ndarray, Grid]:
    """Wherever a map of the maximum extent or drift is above 0."""
    array = _only_map(container, variable)
    layout = Layout(container, array)
    return _month(layout, array, month) > 0, layout.grid


def snow_depth(container: Container, month: int, variable: str | None) -> tuple[np.ndarray, Grid]:
    """In metres."""
    if not variable and "snow_depth" in container:
        variable = "snow_depth"
    array = _only_map(container, variable)
    layout = Layout(container, array)
    stored = _month(layout, array, month)
    depth = units.converted(stored, array, "m")
    units.refuse_if_mostly_impossible(array, stored, depth > _MOST_SNOW_M)
    return np.where(depth >= 0, depth, np.nan), layout.grid


def _only_map(container: Container, variable: str | None) -> Array:
    maps = [array for array in container.arrays() if len(array.shape) >= 2 and "grid_mapping_name" not in array.attrs]
    unlinked = [array for array in maps if not (is_axis(array, "longitude") or is_axis(array, "latitude"))]
    maps = [array for array in maps if "grid_mapping" in array.attrs] or unlinked
    if not variable and len(maps) != 1:
        container.refuse("does not hold exactly one map; name it with the option variable")
    return container[variable] if variable else maps[0]


def _month(layout: Layout, array: Array, month: int) -> np.ndarray:
    steps = int(np.prod(array.shape)) // int(np.prod(layout.grid.shape))
    if steps not in (1, 12):
        raise FileError(array.file, f"'{array.name}' has {steps} maps; it needs one, or twelve from January on")
    return layout.read(array, (month - 1) % steps)
