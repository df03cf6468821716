"""The one edit of the mesh: take out a few triangles, and fill their outline with a fan from one point.

A split, a collapse, an edge swap and a smoothing step differ only in which triangles go and where the point is. If
every triangle of the fan has a positive area, it covers the cavity exactly, so content can be handed over by overlap.
"""

import math
from typing import NamedTuple

import numpy as np

from drift_cloud.science.age.mesh import Mesh
from drift_cloud.science.gridding.polygons import CLIPPING_ROOM, overlap_area, triangle_area
from drift_cloud.science.kernels import kernel

CAVITY_ROOM = 40
NODES, TRIANGLES = 0, 1
NEW_NODE = -1
_SLIVER_KM2 = 1e-3


class Limits(NamedTuple):
    shortest_km: float
    longest_km: float
    least_sine: float
    least_area_km2: float


@kernel
def _squared(vector: complex) -> float:
    return vector.real**2 + vector.imag**2


@kernel
def _excess(value: float, most: float) -> float:
    return value / most - 0.9 if value > most else 0.0


@kernel
def distortion(a: complex, b: complex, c: complex, limits: Limits) -> float:
    """0 for a triangle within all the limits, growing with each excess; infinite if it is flat or flipped."""
    area = triangle_area(a, b, c)
    if area < _SLIVER_KM2:
        return math.inf
    first, second, third = _squared(b - a), _squared(c - b), _squared(a - c)
    shortest, longest = min(first, second, third), max(first, second, third)
    return (
        _excess(limits.shortest_km**2, shortest)
        + _excess(longest, limits.longest_km**2)
        # The least angle faces the shortest edge, and its sine is twice the area over the other two edges.
        + _excess(limits.least_sine**2 * first * second * third, 4 * area * area * shortest)
        + _excess(limits.least_area_km2, area)
    )


@kernel
def _holds(cavity: np.ndarray, size: int, triangle: int) -> bool:
    found = False
    for index in range(size):
        found |= cavity[index] == triangle
    return found


@kernel
def add_star(mesh: Mesh, cavity: np.ndarray, size: int, triangle: int, node: int) -> int:
    """Add the triangles round a free node, one of which is given. Returns the new size, or 0 if they do not fit."""
    current = triangle
    while True:
        if not _holds(cavity, size, current):
            if size == CAVITY_ROOM:
                return 0
            cavity[size] = current
            size += 1
        corner = 0
        while corner < 2 and mesh.corners[current, corner] != node:
            corner += 1
        current = mesh.across[current, (corner + 1) % 3]
        if current == triangle:
            return size


@kernel
def outline(mesh: Mesh, cavity: np.ndarray, size: int, edges: np.ndarray) -> int:
    """Fill `edges` with the start, end and outer triangle of each edge of the cavity, and return their number.

    Returns 0 if a fixed node lies inside, since it would be lost.
    """
    count = 0
    for index in range(size):
        for corner in range(3):
            outer = mesh.across[cavity[index], corner]
            if not _holds(cavity, size, outer):
                edges[count, 0] = mesh.corners[cavity[index], (corner + 1) % 3]
                edges[count, 1] = mesh.corners[cavity[index], (corner + 2) % 3]
                edges[count, 2] = outer
                count += 1
    for index in range(size):
        for corner in range(3):
            node = mesh.corners[cavity[index], corner]
            lost = mesh.fixed[node]
            for edge in range(count):
                lost &= edges[edge, 0] != node
            if lost:
                return 0
    return count


@kernel
def gain(
    mesh: Mesh, cavity: np.ndarray, size: int, edges: np.ndarray, count: int, apex: int, point: complex, limits: Limits
) -> float:
    """How much distortion a fan from `point` would remove. `apex` is its node on the outline, or NEW_NODE."""
    total = 0.0
    for edge in range(count):
        if apex != edges[edge, 0] and apex != edges[edge, 1]:
            total -= distortion(point, mesh.nodes[edges[edge, 0]], mesh.nodes[edges[edge, 1]], limits)
    for index in range(size):
        a, b, c = mesh.corners[cavity[index], 0], mesh.corners[cavity[index], 1], mesh.corners[cavity[index], 2]
        total += min(distortion(mesh.nodes[a], mesh.nodes[b], mesh.nodes[c], limits), 1e9)
    return total


@kernel
def fill(mesh: Mesh, used: np.ndarray, cavity: np.ndarray, size: int, edges: np.ndarray, count: int, apex: int) -> None:
    """Replace the cavity by the fan from node `apex`. `used` counts the nodes and triangles in use."""
    fan = np.empty(count, np.int64)
    blades: int | np.int64 = np.int64(0)
    for edge in range(count):
        if apex != edges[edge, 0] and apex != edges[edge, 1]:
            fan[blades] = edge
            blades += 1
    content = _handed_over(mesh, cavity, size, edges, fan, blades, apex)
    for blade in range(size, blades):
        cavity[blade] = used[TRIANGLES]
        used[TRIANGLES] += 1
    for blade in range(blades):
        triangle = cavity[blade]
        mesh.corners[triangle, 0] = apex
        mesh.corners[triangle, 1], mesh.corners[triangle, 2] = edges[fan[blade], 0], edges[fan[blade], 1]
        for layer in range(content.shape[1]):
            mesh.content[triangle, layer] = content[blade, layer]
    for blade in range(blades):
        for corner in range(3):
            start, end = mesh.corners[cavity[blade], (corner + 1) % 3], mesh.corners[cavity[blade], (corner + 2) % 3]
            neighbour = -1
            for other in range(blades):
                if _facing(mesh, cavity[other], end, start) >= 0:
                    neighbour = cavity[other]
            for edge in range(count):
                if edges[edge, 0] == start and edges[edge, 1] == end:
                    neighbour = edges[edge, 2]
                    if neighbour >= 0:
                        mesh.across[neighbour, _facing(mesh, neighbour, end, start)] = cavity[blade]
            mesh.across[cavity[blade], corner] = neighbour
    # Spare places take the last triangles, highest first so that none of those moved is itself spare.
    for _ in range(size - blades):
        highest = int(blades)
        for index in range(blades, size):
            highest = index if cavity[index] > cavity[highest] else highest
        used[TRIANGLES] -= 1
        _move(mesh, used[TRIANGLES], cavity[highest])
        cavity[highest] = -1


@kernel
def _facing(mesh: Mesh, triangle: int, start: int, end: int) -> int:
    """The corner that faces the edge from start to end, or -1."""
    for corner in range(3):
        if mesh.corners[triangle, (corner + 1) % 3] == start and mesh.corners[triangle, (corner + 2) % 3] == end:
            return corner
    return -1


@kernel
def _move(mesh: Mesh, source: int, target: int) -> None:
    if source == target:
        return
    for layer in range(mesh.content.shape[1]):
        mesh.content[target, layer] = mesh.content[source, layer]
    for corner in range(3):
        neighbour = mesh.across[source, corner]
        mesh.corners[target, corner], mesh.across[target, corner] = mesh.corners[source, corner], neighbour
        for back in range(3 if neighbour >= 0 else 0):
            if mesh.across[neighbour, back] == source:
                mesh.across[neighbour, back] = target


@kernel
def _handed_over(
    mesh: Mesh, cavity: np.ndarray, size: int, edges: np.ndarray, fan: np.ndarray, blades: int, apex: int
) -> np.ndarray:
    """Share each old triangle's content among the new ones, in proportion to their overlaps with it."""
    layers = mesh.content.shape[1]
    content, overlaps = np.zeros((blades, layers)), np.empty(blades)
    window, scratch = np.empty(3, np.complex128), np.empty(CLIPPING_ROOM, np.complex128)
    for index in range(size):
        old, held, total = cavity[index], 0.0, 0.0
        for layer in range(layers):
            held += mesh.content[old, layer]
        if held == 0:
            continue
        for corner in range(3):
            window[corner] = mesh.nodes[mesh.corners[old, corner]]
        for blade in range(blades):
            new = (mesh.nodes[apex], mesh.nodes[edges[fan[blade], 0]], mesh.nodes[edges[fan[blade], 1]])
            overlaps[blade] = overlap_area(new, window, np.int64(3), scratch)
            total += overlaps[blade]
        for blade in range(blades):
            for layer in range(layers):
                content[blade, layer] += mesh.content[old, layer] * (overlaps[blade] / total)
    return content
