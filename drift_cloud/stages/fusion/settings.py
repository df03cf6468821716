"""The `fusion` section of a run file: its sources, its grid and the regions that it leaves out."""

import re
from typing import Any, ClassVar

import numpy as np
from pydantic import InstanceOf, PositiveFloat, ValidationInfo, field_validator

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location, absolute
from drift_cloud.files.text import read_yaml
from drift_cloud.grids import Grid
from drift_cloud.products.inputs import ConcentrationInput, Input, SourceName, base_of, filled
from drift_cloud.readers import thickness
from drift_cloud.readers.grid_names import checked_grid_name, named_grid
from drift_cloud.science.fusion.fusing import FusionMethod
from drift_cloud.settings import Settings

Polygon = list[tuple[float, float]]

_REGIONS = {
    "baltic": [(12.5, 53.5), (31.0, 53.5), (31.0, 61.5), (26.5, 66.2), (21.5, 66.2), (16.0, 61.0), (12.5, 58.0)]
}
_CHART_FILE = re.compile(r"(?i)\.(shp|gpkg|zip|tar|tgz)(\.gz|\.bz2)?($|\?)")
_MOST_CELLS = 25_000_000


class _Errors(Settings):
    independent_errors: bool = False
    """Whether its pixels' errors are independent, so that averaging them to a coarser grid lessens the uncertainty."""


class ConcentrationSource(ConcentrationInput, _Errors):
    daily_only: ClassVar[bool] = False

    uncertainty: PositiveFloat | None = None
    """A fraction, for every cell, in place of the file's own."""

    @field_validator("uncertainty")
    @classmethod
    def _is_a_fraction(cls, value: float | None) -> float | None:
        if value and value > 1:
            raise ValueError("should be a fraction, such as 0.1")
        return value

    def holds_whole_day(self, url: str) -> bool:
        """An ice service issues a chart for each region. The name must tell, since a file may be unreadable."""
        return not _CHART_FILE.search(url)


class ThicknessSource(Input, thickness.ThicknessOptions, _Errors):
    uncertainty: PositiveFloat | None = None
    """In metres, for every cell, in place of the file's own."""


class FusionSettings(FusionMethod):
    grid: str | InstanceOf[Grid] = "ease2-25km"
    """`barents-2.5km`, `ease2-25km` and the like, or a pyresample area: a YAML file of one, or its definition."""
    concentration: dict[SourceName, ConcentrationSource] = {}
    """Sources by name."""
    thickness: dict[SourceName, ThicknessSource] = {}
    """Sources by name."""
    exclude: list[Polygon] | None = None
    """Regions left empty: `baltic`, or polygons of [lon, lat]. By default the Baltic on the Barents grid."""

    @field_validator("grid", mode="before")
    @classmethod
    def _name_or_area(cls, value: Any, info: ValidationInfo) -> str | Grid:
        if not isinstance(value, str):
            return _from_area(value)
        if re.search(r"\.ya?ml$", value):
            areas = list(read_yaml(Location(absolute(filled(value, info), base_of(info)))).values())
            if len(areas) != 1:
                raise ValueError(f"{value} must define one area, but defines {len(areas)}")
            return _from_area(areas[0])
        return checked_grid_name(value)

    @field_validator("exclude", mode="before")
    @classmethod
    def _names_or_polygons(cls, value: Any) -> Any:
        regions = value if isinstance(value, list) else [value]
        for region in regions:
            is_named = isinstance(region, str) and region.lower() in _REGIONS
            is_polygon = np.ndim(region) == 2 and len(region) >= 3
            if not (is_named or is_polygon):
                raise ValueError(f"each region is {' or '.join(_REGIONS)}, or three or more points as [lon, lat]")
        return [_REGIONS[region.lower()] if isinstance(region, str) else region for region in regions]

    def target_grid(self, hemisphere: str) -> Grid:
        grid = named_grid(self.grid, hemisphere) if isinstance(self.grid, str) else self.grid
        if not grid.reaches(hemisphere):
            raise RequestError(f"fusion.grid does not lie in the polar part of hemisphere {hemisphere}")
        return grid

    def excluded_regions(self) -> list[Polygon]:
        if self.exclude is not None:
            return self.exclude
        return [_REGIONS["baltic"]] if self.grid == "barents-2.5km" else []


def _from_area(area: Any) -> Grid:
    import yaml
    from pyresample import AreaDefinition, area_config

    try:
        if isinstance(area, dict):
            area = area_config.load_area_from_string(yaml.safe_dump({"area": area}), "area")
    except Exception as error:
        raise ValueError(f"is not a pyresample area ({error})") from None
    if not isinstance(area, AreaDefinition) or area.crs.is_geographic:
        raise ValueError("should be a name, or a pyresample area with a projection, a shape and an extent")
    if area.size > _MOST_CELLS or min(area.shape) < 2:
        raise ValueError(f"has {area.size:,} cells; from 2 x 2 to {_MOST_CELLS:,} are possible")
    left, bottom, right, top = np.array(area.area_extent) * area.crs.axis_info[0].unit_conversion_factor / 1000
    x_step, y_step = float(abs(right - left) / area.width), float(abs(top - bottom) / area.height)
    corner = float(min(left, right) + x_step / 2), float(max(top, bottom) - y_step / 2)
    return Grid(area.crs.to_wkt(), *corner, x_step, y_step, (int(area.height), int(area.width)))
