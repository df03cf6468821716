"""Exact areas of triangles and of their overlaps. Points are complex, and corners run anticlockwise."""

import numpy as np

from drift_cloud.science.kernels import kernel

Triangle = tuple[complex, complex, complex]

_MOST_CORNERS = 8
# In a row of polygons. Clipping may write two points for each corner.
POLYGON_ROOM = 2 * _MOST_CORNERS


@kernel
def _cross(first: complex, second: complex) -> float:
    return first.real * second.imag - first.imag * second.real


@kernel
def triangle_area(a: complex, b: complex, c: complex) -> float:
    """Negative if the triangle is flipped."""
    return 0.5 * _cross(b - a, c - a)


@kernel
def clip(polygons: np.ndarray, source: int, count: int, target: int, start: complex, heading: complex) -> int:
    """Put into row `target` the part of the convex polygon in row `source` left of a line. Returns its `count`."""
    if count < 3:
        return 0
    previous = polygons[source, count - 1]
    previous_depth = _cross(heading, previous - start)
    kept = 0
    for corner in range(count):
        point = polygons[source, corner]
        depth = _cross(heading, point - start)
        # Both points are written, and counted only if they belong: a branch here could not be predicted.
        edge, share = point - previous, previous_depth / (previous_depth - depth)
        polygons[target, kept] = previous + complex(edge.real * share, edge.imag * share)
        kept += depth * previous_depth < 0
        polygons[target, kept] = point
        kept += depth >= 0
        previous, previous_depth = point, depth
    return min(kept, _MOST_CORNERS)


@kernel
def polygon_area(polygons: np.ndarray, row: int, count: int) -> float:
    area = 0.0
    for corner in range(2, count):
        area += triangle_area(polygons[row, 0], polygons[row, corner - 1], polygons[row, corner])
    return max(area, 0.0)


@kernel
def overlap_area(triangle: Triangle, window: np.ndarray, sides: int, scratch: np.ndarray) -> float:
    """The part of a triangle inside the convex polygon `window[:sides]`, by clipping at each side in turn.

    `scratch` is (2, POLYGON_ROOM) and complex.
    """
    count: int | np.int64 = np.int64(3)
    row = np.int64(0)
    # Working from one corner keeps rounding small, thousands of km from the pole.
    origin = triangle[0]
    for corner in range(3):
        scratch[0, corner] = triangle[corner] - origin
    start = window[sides - 1] - origin
    for side in range(sides):
        end = window[side] - origin
        count = clip(scratch, row, count, 1 - row, start, end - start)
        row, start = 1 - row, end
    return polygon_area(scratch, row, count)
