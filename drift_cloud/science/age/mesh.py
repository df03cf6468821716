"""The mesh in flat arrays, and its making.

Unlike the ATBD's (5.2), it takes in Baffin Bay and the Canadian Archipelago too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from drift_cloud.science.kernels import kernel


class Mesh(NamedTuple):
    """Positions are complex km. `across[t, k]` is the triangle beyond the edge that faces corner k, or -1.

    `content` (triangle, layer) holds amounts in km², so that moving the nodes conserves them by construction.
    """

    nodes: np.ndarray
    fixed: np.ndarray
    corners: np.ndarray
    across: np.ndarray
    content: np.ndarray

    def areas(self) -> np.ndarray:
        a, b, c = self.nodes[self.corners.T]
        return np.asarray(0.5 * ((b - a).conj() * (c - a)).imag)

    def edge_lengths(self) -> np.ndarray:
        points = self.nodes[self.corners]
        return np.asarray(np.abs(points - np.roll(points, 1, axis=1)))

    def least_angles_degrees(self) -> np.ndarray:
        lengths = np.sort(self.edge_lengths(), axis=1)
        return np.asarray(np.degrees(np.arcsin(2 * self.areas() / (lengths[:, 1] * lengths[:, 2]))))


def initial_mesh(
    radius_km: float,
    spacing_km: float,
    is_wanted: Callable[[np.ndarray], np.ndarray],
    is_land: Callable[[np.ndarray], np.ndarray],
) -> Mesh:
    """Equilateral triangles, which need no optimising, that touch a wanted node within a radius of the origin.

    Nodes on land and on the mesh's boundary are fixed.
    """
    half = int(radius_km / spacing_km / np.sin(np.pi / 3)) + 2
    steps = np.arange(-half, half + 1)
    nodes = (spacing_km * (steps + steps[:, None] * np.exp(1j * np.pi / 3))).ravel()
    index = np.arange(len(nodes), dtype=np.int32).reshape(len(steps), -1)
    low_left, low_right, up_left, up_right = index[:-1, :-1], index[:-1, 1:], index[1:, :-1], index[1:, 1:]
    corners = np.stack([low_left, low_right, up_left, low_right, up_right, up_left], axis=-1).reshape(-1, 3)
    wanted = np.abs(nodes) <= radius_km
    wanted[wanted] = is_wanted(nodes[wanted])
    corners = corners[wanted[corners].any(axis=1)]
    across = _neighbours(corners)
    mesh = without_unused_nodes(Mesh(nodes, np.zeros(len(nodes), bool), corners, across, np.zeros((len(corners), 0))))
    mesh.fixed[:] = is_land(mesh.nodes)
    for shift in (1, 2):
        mesh.fixed[np.roll(mesh.corners, -shift, axis=1)[across < 0]] = True
    return mesh


def without_unused_nodes(mesh: Mesh) -> Mesh:
    numbers, corners = np.zeros(len(mesh.nodes), np.int32), np.empty(mesh.corners.size, np.int32)
    _renumber(mesh.corners.ravel(), numbers, corners)
    kept = np.flatnonzero(numbers != 0)
    return mesh._replace(nodes=mesh.nodes.take(kept), fixed=mesh.fixed.take(kept), corners=corners.reshape(-1, 3))


@kernel
def corners_of(mesh: Mesh, triangle: int) -> tuple[np.uint32, np.uint32, np.uint32]:
    """Unsigned, which spares a loop over all triangles the test for a negative index."""
    corners, row = mesh.corners, np.uint64(triangle)
    return np.uint32(corners[row, 0]), np.uint32(corners[row, 1]), np.uint32(corners[row, 2])


@kernel
def _renumber(corners: np.ndarray, numbers: np.ndarray, renumbered: np.ndarray) -> None:
    """Give the nodes that are some triangle's corner `numbers` from 1 on, and fill in the corners' new indices."""
    for index in range(len(corners)):
        numbers[np.uint32(corners[index])] = 1
    count = 0
    for node in range(len(numbers)):
        count += numbers[node]
        numbers[node] *= count
    for index in range(len(corners)):
        renumbered[index] = numbers[np.uint32(corners[index])] - 1


def _neighbours(corners: np.ndarray) -> np.ndarray:
    starts, ends = (np.roll(corners, -shift, axis=1).ravel().astype(np.int64) for shift in (1, 2))
    keys, reversed_keys = starts << 32 | ends, ends << 32 | starts
    order = np.argsort(keys)
    twin = order[np.searchsorted(keys, reversed_keys, sorter=order) % len(keys)]
    return np.where(keys[twin] == reversed_keys, twin // 3, -1).astype(np.int32).reshape(-1, 3)
