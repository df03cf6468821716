"""Ice charts as labels: each cell gets the class of most of its ice."""

import logging
from collections import defaultdict
from datetime import date

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.files.listing import files_matching, without_notes
from drift_cloud.files.locations import Location, absolute
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.grids import Grid
from drift_cloud.readers import charts

_log = logging.getLogger(__name__)

CLASSES = "open_water", "young_ice", "first_year_ice", "multiyear_ice"
_SHARES = "young_fraction", "first_year_fraction", "multiyear_fraction"


def charts_by_day(path: str, hemisphere: str) -> dict[date, list[InputFile]]:
    """Those of a file, folder or glob. Their polygons are not kept, since an archive's would fill the memory."""
    by_day, others = defaultdict(list), []
    for file in without_notes(files_matching([path])):
        if (chart := with_file(file, _chart_if_any)) is None:
            others.append(file.name)
        elif chart.hemisphere == hemisphere:
            by_day[chart.day].append(file)
    if not by_day:
        cause = f"is not a Zarr store, and holds no ice chart of the hemisphere {hemisphere}"
        raise FileError(str(Location(absolute(path))), cause)
    if others:
        _log.warning("Files that are no ice charts are left out of the labels: %s", ", ".join(others[:5]))
    return dict(by_day)


def classes_on(grid: Grid, files: list[InputFile], least_ice: float) -> np.ndarray:
    """Indices into `CLASSES` from one day's charts. NaN where ice of unknown stage could outweigh the commonest."""
    maps = charts.joined([chart for file in files if (chart := with_file(file, _chart_if_any))]).on(grid)
    total, shares = maps["concentration"], np.nan_to_num([maps[name] for name in _SHARES])
    classes = np.where(shares.max(axis=0) > total - shares.sum(axis=0), 1 + shares.argmax(axis=0), np.nan)
    # The charts' 1 to 2 tenths lies on the limit, and is ice.
    return np.where(total < least_ice - 1e-4, 0, classes)


def _chart_if_any(container: Container) -> charts.Chart | None:
    return charts.read(container, charts.ChartOptions()) if charts.recognises(container) else None
