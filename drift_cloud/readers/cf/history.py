"""What was done to a variable after it was made. Tools keep its name and units, and may say so only in `history`.

Files that have been through cdo, NCO or GDAL are therefore read with their `cell_methods` and `history`.

- A mean of displacements over time is read as their mean velocity, kept up over the file's time bounds. That needs the
  length of each displacement, from `duration_hours` or from the product's name in the header.
- A mean from NCO, which averages the bounds too, is a map of the middle of its period, with a warning. A median,
  minimum or maximum is read as a mean would be, with a warning. A sum, spread or anomaly is refused, as is a mean over
  more than a year.
- Drift that was remapped is refused until `vector_crs` names the projection whose axes its components still follow.
  `EPSG:4326` means east and north. Components that are called eastward need no option.
- Flags that were averaged or interpolated are left out. NSIDC's codes among the values cannot be taken out afterwards,
  so such a file is refused, as is one in which `ncpdq` has made gaps look like values.
- A map with gaps but no cell of land, as after cdo has blanked the codes, has no `land`. The stages then use the
  shoreline.
- ERA5 as `var165` and so on, cdo's absolute time axis, and terra's `easting` and `northing` are understood.

Some changes leave no trace: drift that Python has remapped, unless its header names OSI-405 or OSI-455; arithmetic that
keeps the old units; and a map that the tool itself misplaced, as cdo does with G02202 v4.
"""

import re

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container

_METHOD = re.compile(r"\btime: (?:\w+: )*(\w+)")
# cdo's operators, as in -runmean,3.
_STATISTIC = re.compile(
    r"(?:^|\s)-?(?:y?(?:hour|day|mon|seas|year)|tim|timsel|run|ydrun|yearmon|timcum)"
    r"(mean|avg|sum|min|max|median|pctl|range|std1?|var1?|sub)(?:,\S*)?(?=\s)"
)
_REMAPPING = re.compile(r"(?:^|\s)-?(remap\w*|intgrid\w*|ncremap|gdalwarp)(?:,\S*)?(?=\s)")
_NEAREST = ("remapnn", "remaplaf", "nearest_s2d")
_CF_NAMES = {"avg": "mean", "min": "minimum", "max": "maximum", "pctl": "percentile", "sub": "anomaly"}
_CF_NAMES |= {"std": "standard_deviation", "var": "variance"}
# These give a value that the quantity itself could have.
_OF_THE_SAME_KIND = ("mean", "median", "minimum", "maximum", "percentile", "mode", "mid_range")


def time_statistic(container: Container, array: Array) -> str:
    """CF's word for what was taken of the values over time, or "". Refuses one that is another quantity."""
    history = container.attrs.text("history")
    stated = [word for word in _METHOD.findall(array.attrs.text("cell_methods")) if word != "point"]
    commands = (line for line in history.splitlines() if "cdo" in line)
    done = [_CF_NAMES.get(word := found.rstrip("1"), word) for line in commands for found in _STATISTIC.findall(line)]
    if re.search(r"\s-?merge\s", history):
        # The commands may have been for another of the variables.
        done = [word for word in done if word == "mean"]
    if array.attrs.text("standard_name").endswith("displacement") and not re.search(r"sum|ttl|total", history):
        # A displacement is by nature a sum over its bounds.
        stated = [word for word in stated if word != "sum"]
    for word in (*stated, *done):
        if word not in _OF_THE_SAME_KIND:
            source = "cell_methods" if word in stated else "history"
            cause = f"its {source} says that '{array.name}' is the {word.replace('_', ' ')} over time"
            raise FileError(array.file, f"{cause}, and not the quantity itself. Only means can stand for that")
    statistic = next((word for word in (*stated, *done) if word != "mean"), "mean" if stated or done else "")
    if statistic:
        array.account.understand(f"{array.name}: cell_methods", f"each map is the {statistic} over time")
    if statistic not in ("", "mean"):
        array.account.warn(f"'{array.name}' is the {statistic} over time, and is used as a mean would be")
    return statistic


def require_sound_packing(container: Container, array: Array) -> None:
    """Where the fill value does not fit, NCO gives the gaps some ordinary count, which differs between machines."""
    if not np.isfinite(float(array.attrs.get("scale_factor", 1))):
        raise FileError(array.file, f"'{array.name}' has lost its values: it was packed with NaN as its scale_factor")
    if "ncpdq" in container.attrs.text("history") and array.is_packed and array.has_lost_its_fill:
        cause = f"ncpdq has packed '{array.name}' with a fill value that does not fit, so its gaps look like values"
        raise FileError(array.file, f"{cause}. Set its _FillValue to -32767 before packing")


def remapping(container: Container) -> str:
    """The tool or method that has brought the file's maps from another grid, or ""."""
    found = _REMAPPING.findall(container.attrs.text("history")) or [container.attrs.text("regrid_method")]
    return str(next((each for each in found if each not in _NEAREST), found[0]))


def is_averaged_by_cdo(container: Container) -> bool:
    """cdo widens the bounds of a mean to its whole period. NCO averages them."""
    return any(word in ("mean", "avg") for word in _STATISTIC.findall(container.attrs.text("history")))


def are_codes_blended(container: Container, array: Array) -> bool:
    """Whether a tool has averaged or interpolated flags or codes, which then mean something else."""
    history = container.attrs.text("history")
    is_averaged = is_averaged_by_cdo(container)
    is_averaged |= "time: mean" in array.attrs.text("cell_methods") and bool(re.search(r"\bnc(ra|wa|ea|es)\s", history))
    return is_averaged or remapping(container) not in ("", "gdalwarp", *_NEAREST)
