"""The part of a projection that a map shows."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from drift_cloud.analysis.regions import Corners, corners_in, plain_name
from drift_cloud.errors import RequestError, suggestion
from drift_cloud.grids import Grid

# Left, right, bottom and top, in projected km.
Extent = tuple[float, float, float, float]

# Frames that show each sea with its shores. They are not boundaries to sum over.
REGIONS: dict[str, Corners] = {
    "arctic": (-180, 60, 180, 90),
    "central-arctic": (-180, 78, 180, 90),
    "baffin-bay": (-82, 65, -50, 79),
    "baltic-sea": (9, 53, 31, 66),
    "barents-sea": (15, 68, 60, 82),
    "beaufort-sea": (-160, 68, -120, 80),
    "bering-sea": (162, 53, -157, 67),
    "bering-strait": (-175, 63.5, -163, 68),
    "canadian-archipelago": (-128, 67, -70, 83),
    "chukchi-sea": (175, 65, -155, 76),
    "east-siberian-sea": (140, 68, 180, 80),
    "fram-strait": (-22, 76, 18, 83),
    "greenland-sea": (-30, 68, 15, 82),
    "hudson-bay": (-96, 51, -75, 66),
    "kara-sea": (55, 68, 100, 82),
    "labrador-sea": (-65, 52, -43, 66),
    "laptev-sea": (100, 70, 145, 82),
    "nares-strait": (-80, 77, -55, 83.5),
    "sea-of-okhotsk": (135, 43, 165, 63),
    "antarctic": (-180, -90, 180, -53),
    "amundsen-sea": (-130, -76, -98, -66),
    "bellingshausen-sea": (-100, -75, -62, -63),
    "cosmonaut-sea": (30, -71, 55, -60),
    "prydz-bay": (65, -71, 85, -62),
    "ross-sea": (160, -79, -130, -64),
    "weddell-sea": (-62, -79, 0, -60),
}

_LOWEST_LATITUDE = 30
_LEAST_WIDTH_KM = 1000


def corners_of(region: str | Sequence[float]) -> Corners:
    """From a name, four numbers, or the text "west,south,east,north"."""
    if isinstance(region, str) and "," not in region:
        name = plain_name(region)
        if name not in REGIONS:
            raise RequestError(f"there is no region '{region}'. {suggestion(name, REGIONS)}")
        return REGIONS[name]
    return corners_in(region)


def pole_of(grid: Grid) -> int:
    """1 for a map of the north, and -1 for one of the south."""
    return 1 if grid.unproject(grid.x.mean(), grid.y.mean())[1] > 0 else -1


def region_extent(region: str | Sequence[float], grid: Grid) -> Extent:
    """The least rectangle that holds a region, which runs eastward from its west, across 180° if need be."""
    west, south, east, north = corners_of(region)
    pole = pole_of(grid)
    if min(pole * south, pole * north) < _LOWEST_LATITUDE:
        side = "north of 30°N" if pole > 0 else "south of 30°S"
        raise RequestError(f"a region of this map must lie {side}, and {region!r} does not")
    width = (east - west) % 360 or 360
    x, y = grid.project(*np.meshgrid(west + np.linspace(0, width, 361), [south, north]))
    return float(x.min()), float(x.max()), float(y.min()), float(y.max())


def square_round(x: np.ndarray, y: np.ndarray, least_km: float = _LEAST_WIDTH_KM, margin: float = 0.04) -> Extent:
    half = (0.5 + margin) * max(np.ptp(x), np.ptp(y), least_km)
    middle_x, middle_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    return float(middle_x - half), float(middle_x + half), float(middle_y - half), float(middle_y + half)


def data_extent(occupied: xr.DataArray, grid: Grid) -> Extent:
    """The square that holds the occupied cells of a map, as far as the grid goes. With none, the whole grid."""
    left, right = grid.x[0] - grid.x_step / 2, grid.x[-1] + grid.x_step / 2
    bottom, top = grid.y[-1] - grid.y_step / 2, grid.y[0] + grid.y_step / 2
    if occupied.any():
        x, y = occupied["xc"][occupied.any("yc")].values, occupied["yc"][occupied.any("xc")].values
        square = square_round(x, y)
        left, right = max(left, square[0]), min(right, square[1])
        bottom, top = max(bottom, square[2]), min(top, square[3])
    return float(left), float(right), float(bottom), float(top)


def within(field: xr.DataArray, grid: Grid, extent: Extent) -> xr.DataArray:
    """The cells of which any part is in view."""
    left, right, bottom, top = extent
    x, y = field["xc"].values, field["yc"].values
    columns = (x + grid.x_step / 2 > left) & (x - grid.x_step / 2 < right)
    rows = (y + grid.y_step / 2 > bottom) & (y - grid.y_step / 2 < top)
    if not columns.any() or not rows.any():
        raise RequestError("the region lies outside the data's grid")
    return field.isel(xc=columns, yc=rows)
