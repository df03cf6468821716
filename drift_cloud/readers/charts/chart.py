"""A day's polygons with their ice, and the maps that they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from drift_cloud.grids import Grid, Hemisphere
from drift_cloud.readers.cf.layout import ScalarMap
from drift_cloud.readers.charts.cell_areas import covered_shares
from drift_cloud.seasons import noon

SHARES = {
    "young_fraction": "share of the cell with new, nilas or young ice",
    "first_year_fraction": "share of the cell with first-year ice",
    "multiyear_fraction": "share of the cell with multiyear ice",
    "fast_ice_fraction": "share of the cell with fast ice",
}
_LEAST_KNOWN = 0.5


@dataclass(frozen=True, eq=False)
class Chart:
    """`polygons` are the charted sea, on the polar plane. `values` has each quantity for each of them."""

    day: date
    hemisphere: Hemisphere
    polygons: np.ndarray
    values: dict[str, np.ndarray]

    def on(self, grid: Grid) -> dict[str, np.ndarray]:
        """`concentration` and the `SHARES`, as shares of each cell's charted sea.

        A cell is NaN unless the chart gives the quantity for half of its area, and for half of its ice.
        """
        return self._means(grid, ["concentration", *SHARES])

    def concentration_on(self, grid: Grid) -> ScalarMap:
        """With its uncertainty."""
        values, uncertainty = self._means(grid, ["concentration", "uncertainty"]).values()
        return ScalarMap(grid, values, uncertainty, None, 1, noon(self.day))

    def _means(self, grid: Grid, names: Sequence[str]) -> dict[str, np.ndarray]:
        cells, covered = covered_shares(self.polygons, self.hemisphere, grid)
        concentration = self.values["concentration"]
        sea, ice = covered @ np.isfinite(concentration), covered @ np.nan_to_num(concentration)
        maps = {}
        for name in names:
            is_known = np.isfinite(self.values[name])
            total, is_enough = covered @ np.nan_to_num(self.values[name]), covered @ is_known >= _LEAST_KNOWN
            if name in SHARES:
                # The rest of the ice is taken to be like that which is known. Open water says nothing of it.
                known_ice = covered @ np.where(is_known, concentration, 0)
                is_enough &= known_ice >= _LEAST_KNOWN * ice - 1e-6
                total *= ice / np.where(known_ice > 0, known_ice, 1)
            maps[name] = np.full(grid.shape, np.nan, np.float32)
            maps[name].flat[cells[is_enough]] = total[is_enough] / sea[is_enough]
        return maps


def joined(charts: Sequence[Chart]) -> Chart:
    """Regional charts of one day and hemisphere as one. Where they overlap, a cell gets their mean."""
    first = charts[0]
    values = {name: np.concatenate([chart.values[name] for chart in charts]) for name in first.values}
    return Chart(first.day, first.hemisphere, np.concatenate([chart.polygons for chart in charts]), values)
