"""The multiyear fields on the mesh: advected, capped by observation, and renewed at each minimum (SAGE ATBD, 5)."""

from dataclasses import dataclass

import numpy as np

from drift_cloud.grids import Grid
from drift_cloud.science.age import content as contents
from drift_cloud.science.age.cavity import Limits
from drift_cloud.science.age.content import AREA, COLUMNS, TRACE_KM2, Cover
from drift_cloud.science.age.mesh import Mesh
from drift_cloud.science.age.motion import Mobility
from drift_cloud.science.age.remeshing import advect
from drift_cloud.science.gridding.filters import widened
from drift_cloud.science.gridding.overlaps import overlap_matrix
from drift_cloud.science.gridding.sampling import interpolated, nearest_values

_STEPS = 2


@dataclass
class IcePack:
    """The mesh holds `fields` nested fields, youngest first, then one column for each day of a minimum window.

    Maps of ice lie on `grid`. Maps of its motion may be coarser, but cover the same area.
    """

    mesh: Mesh
    grid: Grid
    fields: int = 0

    @property
    def noted_days(self) -> int:
        return int(self.mesh.content.shape[1] - COLUMNS * self.fields)

    def drift(
        self, displacement: np.ndarray, uncertainty_km: np.ndarray, limits: Limits, mobility: Mobility | None = None
    ) -> None:
        """Move by maps of a day's complex displacement and its uncertainty, slowed by the `mobility` on the way."""
        nodes, free = self.mesh.nodes, np.flatnonzero(~self.mesh.fixed)
        moves = np.zeros(len(nodes), complex)
        grid = self._grid_of(displacement)
        moves[free] = interpolated(displacement, grid, nodes[free], extends=True)
        if mobility is not None:
            near_land = np.flatnonzero(nearest_values(mobility.is_near_land, grid, nodes) & (moves != 0))
            moves[near_land] = self._slowed(nodes[near_land], moves[near_land], mobility.shares)
        if self.fields:
            held, errors_km = self._at_held_triangles(uncertainty_km)
            contents.add_position_variance(self.mesh.content, self.fields, held, errors_km**2)
        self.mesh = advect(self.mesh, moves, limits)

    def doubt(self, share: np.ndarray) -> None:
        """Add a map of shares of the ice's area to its uncertainty, as a variance."""
        if self.fields:
            held, shares = self._at_held_triangles(share)
            contents.add_uncertainty(self.mesh.content, self.fields, held[shares != 0], shares[shares != 0])

    def note_concentration(self, concentration: np.ndarray) -> None:
        """Start a field that is advected without capping until the minimum."""
        self.mesh = self.mesh._replace(content=np.column_stack([self.mesh.content, self._ice_area(concentration)]))

    def turn_year(self, concentration: np.ndarray, uncertainty: np.ndarray, most_fields: int) -> None:
        """The least of the noted fields and today's becomes the youngest field. The oldest is forgotten."""
        content, split = self.mesh.content, COLUMNS * self.fields
        days = np.column_stack([content[:, split:], self._ice_area(concentration)])
        area = days.min(axis=1)
        # Older ice is part of it, which matters where a gap in the observations was bridged.
        area = np.maximum(area, content[:, AREA]) if self.fields else area
        self.fields = min(self.fields + 1, most_fields)
        # The days differ by melt and growth, or else by noise, and then their mean is nearer the truth than the least.
        # A bias of the concentration under melt is not in this error.
        error = np.hypot(self._ice_area(uncertainty * (concentration > 0)), np.maximum(days.mean(axis=1) - area, 0))
        youngest = [area, error, np.zeros_like(area)]
        self.mesh = self.mesh._replace(content=np.column_stack([*youngest, content[:, : COLUMNS * (self.fields - 1)]]))

    def cap(self, capacity: np.ndarray, uncertainty: np.ndarray) -> Cover:
        """Ridge or melt what exceeds `capacity`, a map of fractions.

        A triangle's capacity is the mean over the cells that it overlaps, and its ice goes to those cells in
        proportion to their share of that capacity. So no cell gets more than it holds, and no ice is lost on the way.
        """
        held = self._held()
        overlaps = overlap_matrix(self.mesh.nodes.take(self.mesh.corners.take(held, axis=0)), self.grid)
        room = overlaps @ capacity.ravel()
        room_uncertainty = overlaps @ (uncertainty * (capacity > 0)).ravel()
        densities = np.empty((len(held), COLUMNS * self.fields))
        contents.cap(self.mesh.content, held, room, room_uncertainty, densities)
        return Cover(self.grid, overlaps, densities, capacity)

    def adjust(self, change: np.ndarray) -> None:
        """Add a map of fractions to the multiyear ice. Older fields keep their shares of it; new ice is second-year."""
        content = self.mesh.content
        old = content[:, AREA].copy()
        new = np.maximum(old + self._ice_area(change), 0)
        content[:, : COLUMNS * self.fields] *= np.divide(new, old, out=np.ones(len(old)), where=old > TRACE_KM2)[
            :, None
        ]
        content[:, AREA] = new

    def _slowed(self, starts: np.ndarray, moves: np.ndarray, mobility: np.ndarray) -> np.ndarray:
        """By midpoint steps, so that the opposite drift brings a node back."""
        step, grid = moves * (1 / _STEPS), self._grid_of(mobility)

        def step_from(points: np.ndarray) -> np.ndarray:
            return np.asarray(interpolated(mobility, grid, points, extends=False) * step)

        points = starts
        for _ in range(_STEPS):
            points = points + step_from(points + step_from(points) * 0.5)
        return np.asarray(points - starts)

    def _grid_of(self, field: np.ndarray) -> Grid:
        step = self.grid.x_step * self.grid.shape[0] / len(field)
        inwards = (step - self.grid.x_step) / 2
        return Grid(self.grid.crs, self.grid.left + inwards, self.grid.top - inwards, step, step, field.shape)

    def _held(self) -> np.ndarray:
        """The triangles with multiyear ice."""
        return np.flatnonzero(self.mesh.content[:, AREA] != 0)

    def _at_held_triangles(self, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those triangles, and a map's value at the first corner of each."""
        held = self._held()
        return held, nearest_values(field, self._grid_of(field), self.mesh.nodes.take(self.mesh.corners[held, 0]))

    def _ice_area(self, concentration: np.ndarray) -> np.ndarray:
        near_ice = widened(concentration != 0, 3)
        triangles = np.flatnonzero(nearest_values(near_ice, self.grid, self.mesh.nodes)[self.mesh.corners].any(axis=1))
        area = np.zeros(len(self.mesh.corners))
        area[triangles] = (
            overlap_matrix(self.mesh.nodes[self.mesh.corners[triangles]], self.grid) @ concentration.ravel()
        )
        return area
