"""The grids that a user can choose by name."""

from drift_cloud.errors import suggestion
from drift_cloud.grids import BARENTS, Grid, ease2

_EASE2_NAMES = {f"ease2-{spacing:g}km": spacing for spacing in (3.125, 6.25, 12.5, 25, 75)} | {
    "ease2-125": 12.5,
    "ease2-250": 25,
    "ease2-750": 75,
}


def checked_grid_name(name: str) -> str:
    if name.lower() not in (names := ["barents-2.5km", *_EASE2_NAMES]):
        raise ValueError(f"there is no grid '{name}'. {suggestion(name, names)}")
    return name.lower()


def named_grid(name: str, hemisphere: str) -> Grid:
    return ease2(hemisphere, _EASE2_NAMES[name]) if name in _EASE2_NAMES else BARENTS
