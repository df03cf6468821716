"""Ice charts in SIGRID-3, as shapefiles, GeoPackages, and zips and tars of them.

A shapefile needs its `.shx`, `.dbf` and `.prj`, or the option `crs` in place of the last. Its polygons need the column
`CT`; the newer `ICEACT` and `ICESOD` are not read. `read` gives five shares of each cell, at noon of the chart's day:
`concentration`; `young_fraction` (stages 81 to 85); `first_year_fraction` (86 to 89, 91 and 93); `multiyear_fraction`
(94 to 97); and `fast_ice_fraction` (form 08). The option `grid` is `ease2-12.5km` by default, and takes the names that
fusion does.

The day comes from the name of the file, member or layer: `20200131`, `31012020_CEXPR`, `arctic200131` or
`antarc200131`. Failing that, the `caldate` in the shapefile's XML decides. The option `date` overrules both, or chooses
among an archive's days. `read` takes one file for each day.

Each cell is the mean of its charted sea, by the polygons' exact areas. **A share that the chart does not give is NaN,
and never zero.** A cell has a value only if the chart gives that quantity for half of its area and half of its ice. The
rest of its ice is then taken to be like the known ice.

- A range counts as its middle, so 9+ tenths is 0.95, and open water of under a tenth is 0.05. Partial concentrations
  are scaled to add up to the total. Bergy water has no ice.
- One stage without a partial concentration is all of the ice. Several, as DMI has, are of unknown shares unless they
  are all of one class.
- What the partial concentrations lack of the total is of the stage in `CD`. A trace of thicker ice, in `CN`, counts for
  nothing.
- Where a stage is undetermined, missing, brash or only a thickness, all three shares by age are unknown. That holds for
  AARI's fast ice and Canada's open water. Glacier ice is part of the total, but of no age class.
- Ice of 9+ or 10 tenths of which any part is fast is all fast, since floes that are frozen in keep their own form. If
  no polygon has a form, the share of fast ice is unknown.
- A total that is no code is unknown, with a warning. If over a tenth of the polygons have one, the chart is refused.
"""

from __future__ import annotations

import datetime
import logging
from collections.abc import Collection
from typing import Any, ClassVar

import numpy as np
from pydantic import field_validator

from drift_cloud.errors import ChoiceError, FileError
from drift_cloud.files.container import Container
from drift_cloud.files.shapes import Layer, polygon_layers
from drift_cloud.lazy import xr
from drift_cloud.readers.charts import codes
from drift_cloud.readers.charts.chart import SHARES, Chart, joined
from drift_cloud.readers.charts.dates import day_of_chart
from drift_cloud.readers.concentration import ATTRIBUTES, ConcentrationOptions
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.datasets import on_grid
from drift_cloud.readers.file_format import Format, ReaderOptions
from drift_cloud.readers.grid_names import checked_grid_name, named_grid
from drift_cloud.readers.polar_plane import on_plane
from drift_cloud.seasons import noon, to_datetime

__all__ = ["FORMAT", "Chart", "ChartOptions", "joined", "read", "recognises"]

_log = logging.getLogger(__name__)

# With more totals than this share that are no codes, the column holds something else, such as tenths.
_MOST_ODD_SHARE = 0.1


class ChartOptions(ReaderOptions):
    holds: ClassVar[str] = "concentration"

    date: datetime.date | None = None
    """The chart's day, where its name does not tell; or which to read of a file that holds several days."""
    crs: str | None = None
    """The coordinate system, where the file states none or a wrong one."""
    grid: str = "ease2-12.5km"
    """The grid of the maps, named as fusion's is."""

    _grid_is_known = field_validator("grid")(checked_grid_name)

    @field_validator("date", mode="before")
    @classmethod
    def _no_count_of_seconds(cls, value: Any) -> Any:
        return datetime.date.fromisoformat(str(value)) if isinstance(value, str | int) else value


def recognises(container: Container) -> bool:
    """Any shapefile or GeoPackage, so that `read` can say what one that is no chart lacks."""
    return bool(container.members)


def read(container: Container, options: ChartOptions) -> Chart:
    """Several layers of one day are joined."""
    file = container.file
    layers = [layer for layer in polygon_layers(container) if "CT" in layer.columns]
    if not layers:
        raise FileError(file, "is no ice chart: it has no polygons with SIGRID-3's column CT")
    day, layers = _of_one_day(container, layers, options.date)
    charts = [_chart(file, layer, day, options.crs) for layer in layers]
    if not (charts := [chart for chart in charts if options.side in (None, chart.hemisphere)]):
        raise FileError(file, f"holds nothing for the hemisphere {options.side}")
    if len({chart.hemisphere for chart in charts}) > 1:
        raise ChoiceError(file, "hemisphere", ["nh", "sh"])
    return joined(charts)


def _of_one_day(
    container: Container, layers: list[Layer], chosen: datetime.date | None
) -> tuple[datetime.date, list[Layer]]:
    if len(layers) == 1:
        return chosen or day_of_chart(container.file, [container.name, layers[0].name], layers[0].metadata), layers
    by_day: dict[datetime.date, list[Layer]] = {}
    for layer in layers:
        try:
            day = day_of_chart(container.file, [layer.name], layer.metadata)
        except FileError:
            day = chosen or day_of_chart(container.file, [container.name, layer.name], layer.metadata)
        by_day.setdefault(day, []).append(layer)
    if len(by_day) == 1:
        return chosen or day, layers
    if chosen is None or chosen not in by_day:
        raise ChoiceError(container.file, "date", sorted(by_day))
    return chosen, by_day[chosen]


def _chart(file: str, layer: Layer, day: datetime.date, crs: str | None) -> Chart:
    if not (crs := crs or layer.crs):
        advice = "Put its .prj beside it, or set the option crs, such as EPSG:4326"
        raise FileError(file, f"does not state its coordinate system. {advice}")
    columns = (layer.columns.get(name, [None] * len(layer.polygons)) for name in codes.COLUMNS)
    rows = [dict(zip(codes.COLUMNS, map(codes.plain_code, row), strict=True)) for row in zip(*columns, strict=True)]
    is_sea = [codes.is_sea(row) for row in rows]
    if not (rows := [row for row in rows if codes.is_sea(row)]):
        raise FileError(file, "charts no ice or water: no polygon has the POLY_TYPE I or W")
    if odd := [row["CT"] for row in rows if row["CT"] not in (*codes.TENTHS, codes.UNKNOWN, "")]:
        cause = f"has values of CT that are no SIGRID-3 codes, such as {odd[0]}, in {len(odd)} of {len(rows)} polygons"
        if len(odd) > _MOST_ODD_SHARE * len(rows):
            raise FileError(file, cause)
        _log.warning("%s: %s. Their ice is taken as unknown", file, cause)
    gives_forms = any(map(codes.gives_form, rows))
    found = [codes.quantities(row, gives_forms) for row in rows]
    values = {name: np.array([each[name] for each in found]) for name in found[0]}
    return Chart(day, *on_plane(file, layer.polygons[is_sea], crs), values)


def as_dataset(container: Container, options: ChartOptions) -> xr.Dataset:
    chart = read(container, options)
    grid = named_grid(options.grid, chart.hemisphere)
    if not grid.reaches(chart.hemisphere):
        raise FileError(container.file, f"is for the hemisphere {chart.hemisphere}, which {options.grid} is not")
    attrs = {"concentration": ATTRIBUTES} | {name: {"long_name": text, "units": "1"} for name, text in SHARES.items()}
    maps = {name: (("time",), values[None], attrs[name]) for name, values in chart.on(grid).items()}
    return on_grid(grid, maps, time=to_datetime(np.array([noon(chart.day)])))


def _as_source(container: Container, options: ConcentrationOptions) -> Chart:
    if options.daily_only:
        raise FileError(container.file, "is an ice chart, which can be a source of fusion but no daily concentration")
    if odd := [name for name in ("variable", "units") if getattr(options, name)]:
        raise FileError(container.file, f"is an ice chart, which has no option {odd[0]}")
    return read(container, ChartOptions(crs=options.crs))


def coverage(container: Container, options: ConcentrationOptions) -> Coverage:
    chart = _as_source(container, options)
    return Coverage((chart.day,), chart.hemisphere)


def read_days(
    container: Container, days: Collection[datetime.date], options: ConcentrationOptions, with_uncertainty: bool = False
) -> dict[datetime.date, Chart]:
    """As polygons still, so that a day's charts can be joined, and put straight on the grid that is wanted."""
    chart = _as_source(container, options)
    return {chart.day: chart}


FORMAT = Format("SIGRID-3 ice chart", ChartOptions, recognises, as_dataset, coverage=coverage, read_days=read_days)
