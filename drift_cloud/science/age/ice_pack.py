"""The multiyear fields on the mesh: advected, capped by observation, and renewed at each minimum (SAGE ATBD, 5)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from drift_cloud.grids import Grid
from drift_cloud.science.age.cavity import Limits
from drift_cloud.science.age.mesh import Mesh
from drift_cloud.science.age.remeshing import advect
from drift_cloud.science.gridding.overlaps import overlap_matrix

# Each field has three columns of content: its area; the uncertainty of that area, which spreads and thins with it;
# and the area times the variance of its position, so that this is averaged over the ice when triangles merge.
AREA, UNCERTAINTY, POSITION_VARIANCE = range(3)
_COLUMNS = 3
# Remeshing smears ever fainter traces outwards. Below this area they are dropped, to keep the work near the ice.
_TRACE_KM2 = 1e-4
_STEPS = 2


@dataclass
class IcePack:
    """The mesh holds `fields` nested fields, youngest first, then one column for each day of a minimum window."""

    mesh: Mesh
    grid: Grid
    fields: int = 0

    @property
    def noted_days(self) -> int:
        return int(self.mesh.content.shape[1] - _COLUMNS * self.fields)

    def drift(
        self, displacement: np.ndarray, uncertainty_km: np.ndarray, limits: Limits, mobility: np.ndarray | None = None
    ) -> None:
        """Move by maps of a day's complex displacement and its uncertainty, slowed by the `mobility` on the way."""
        # Most of the mesh is land or still water, and a look at the nearest cell is cheaper than interpolation.
        astir = self._nearest(ndimage.maximum_filter(displacement != 0, 3), self.mesh.nodes)
        moving = np.flatnonzero(astir & ~self.mesh.fixed)
        moves = np.zeros(len(self.mesh.nodes), complex)
        moves[moving] = ndimage.map_coordinates(
            displacement, self._indices(self.mesh.nodes[moving]), order=1, mode="nearest"
        )
        if mobility is not None:
            near_land = moving[self._nearest(ndimage.minimum_filter(mobility, 5), self.mesh.nodes[moving]) < 1]
            moves[near_land] = self._slowed(self.mesh.nodes[near_land], moves[near_land], mobility)
        if self.fields:
            held = np.flatnonzero(self.mesh.content[:, AREA])
            variance = self._nearest(uncertainty_km, self.mesh.nodes[self.mesh.corners[held, 0]]) ** 2
            self._columns(POSITION_VARIANCE)[held] += self._columns(AREA)[held] * variance[:, None]
        self.mesh = advect(self.mesh, moves, limits)

    def doubt(self, share: np.ndarray) -> None:
        """Add a map of shares of the ice's area to its uncertainty, as a variance."""
        if self.fields:
            held = np.flatnonzero(self.mesh.content[:, AREA])
            added = self._columns(AREA)[held] * self._nearest(share, self.mesh.nodes[self.mesh.corners[held, :1]])
            self._columns(UNCERTAINTY)[held] = np.hypot(self._columns(UNCERTAINTY)[held], added)

    def note_concentration(self, concentration: np.ndarray) -> None:
        """Start a field that is advected without capping until the minimum."""
        self.mesh = self.mesh._replace(content=np.column_stack([self.mesh.content, self._ice_area(concentration)]))

    def turn_year(self, concentration: np.ndarray, uncertainty: np.ndarray, most_fields: int) -> None:
        """The least of the noted fields and today's becomes the youngest field. The oldest is forgotten."""
        content, split = self.mesh.content, _COLUMNS * self.fields
        area = np.column_stack([content[:, split:], self._ice_area(concentration)]).min(axis=1)
        # Older ice is part of it, which matters where a gap in the observations was bridged.
        area = np.maximum(area, content[:, AREA]) if self.fields else area
        self.fields = min(self.fields + 1, most_fields)
        youngest = [area, self._ice_area(uncertainty * (concentration > 0)), np.zeros_like(area)]
        self.mesh = self.mesh._replace(content=np.column_stack([*youngest, content[:, : _COLUMNS * (self.fields - 1)]]))

    def cap_and_grid(self, capacity: np.ndarray, uncertainty: np.ndarray) -> np.ndarray:
        """Ridge or melt what exceeds `capacity`, a map of fractions. Returns (field, column, flat cell) per cell area.

        A triangle's capacity is the mean over the cells that it overlaps, and its ice goes to those cells in
        proportion to their share of that capacity. So no cell gets more than it holds, and no ice is lost on the way.
        """
        content = self.mesh.content
        held = np.flatnonzero(content[:, AREA])
        overlaps = overlap_matrix(self.mesh.nodes[self.mesh.corners[held]], self.grid)
        room = overlaps @ capacity.ravel()
        room_uncertainty = overlaps @ (uncertainty * (capacity > 0)).ravel()
        amounts = content[held, : _COLUMNS * self.fields].reshape(len(held), self.fields, _COLUMNS)
        excess = amounts[..., AREA] > room[:, None]
        amounts *= np.divide(room[:, None], amounts[..., AREA], out=np.ones(excess.shape), where=excess)[..., None]
        amounts[..., UNCERTAINTY] = np.where(excess, room_uncertainty[:, None], amounts[..., UNCERTAINTY])
        amounts[amounts[..., AREA] < _TRACE_KM2] = 0
        flat = content[held, : _COLUMNS * self.fields] = amounts.reshape(len(held), _COLUMNS * self.fields)
        gridded = overlaps.T @ (flat / np.maximum(room, _TRACE_KM2)[:, None])
        gridded *= capacity.reshape(-1, 1) / self.grid.x_step**2
        return np.asarray(gridded.T.reshape(self.fields, _COLUMNS, -1))

    def adjust(self, change: np.ndarray) -> None:
        """Add a map of fractions to the multiyear ice. Older fields keep their shares of it; new ice is second-year."""
        content = self.mesh.content
        old = content[:, AREA].copy()
        new = np.maximum(old + self._ice_area(change), 0)
        content[:, : _COLUMNS * self.fields] *= np.divide(new, old, out=np.ones(len(old)), where=old > _TRACE_KM2)[
            :, None
        ]
        content[:, AREA] = new

    def _slowed(self, starts: np.ndarray, moves: np.ndarray, mobility: np.ndarray) -> np.ndarray:
        """By midpoint steps, so that the opposite drift brings a node back."""

        def step_from(points: np.ndarray) -> np.ndarray:
            return np.asarray(ndimage.map_coordinates(mobility, self._indices(points), order=1) * moves / _STEPS)

        points = starts
        for _ in range(_STEPS):
            points = points + step_from(points + step_from(points) / 2)
        return np.asarray(points - starts)

    def _columns(self, column: int) -> np.ndarray:
        return self.mesh.content[:, column : _COLUMNS * self.fields : _COLUMNS]

    def _ice_area(self, concentration: np.ndarray) -> np.ndarray:
        near_ice = ndimage.maximum_filter(concentration != 0, 7)
        triangles = np.flatnonzero(self._nearest(near_ice, self.mesh.nodes)[self.mesh.corners].any(axis=1))
        area = np.zeros(len(self.mesh.corners))
        area[triangles] = (
            overlap_matrix(self.mesh.nodes[self.mesh.corners[triangles]], self.grid) @ concentration.ravel()
        )
        return area

    def _indices(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.grid.indices(points.real, points.imag)

    def _nearest(self, field: np.ndarray, points: np.ndarray) -> np.ndarray:
        return np.asarray(
            field.take(np.ravel_multi_index(np.rint(self._indices(points)).astype(int), field.shape, "clip"))
        )
