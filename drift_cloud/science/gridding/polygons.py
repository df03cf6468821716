"""Exact areas of triangles and of their overlaps. Points are complex, and corners run anticlockwise."""

import numpy as np

from drift_cloud.science.kernels import inlined_kernel, kernel

Triangle = tuple[complex, complex, complex]
# Where its corners start and stop in a flat array of points.
Polygon = tuple[int, int]

# Even with rounding, a clip adds at most half as many corners again: four clips leave a triangle at most 13.
_POLYGON_ROOM = 16
# Points for a triangle and for what each of four clips leaves of it.
CLIPPING_ROOM = 5 * _POLYGON_ROOM


@kernel
def _cross(first: complex, second: complex) -> float:
    return first.real * second.imag - first.imag * second.real


@kernel
def triangle_area(a: complex, b: complex, c: complex) -> float:
    """Negative if the triangle is flipped."""
    return 0.5 * _cross(b - a, c - a)


@inlined_kernel
def clip(points: np.ndarray, polygon: Polygon, start: complex, heading: complex) -> Polygon:
    """Write behind a convex polygon its part left of a line, by Sutherland and Hodgman's method."""
    first, stop = polygon
    if stop - first < 3:
        return first, first
    previous = points[stop - 1]
    previous_depth = _cross(heading, previous - start)
    end = first + _POLYGON_ROOM
    for point in points[first:stop]:
        depth = _cross(heading, point - start)
        # Both points are written, and counted only if they belong: a branch here could not be predicted.
        edge, share = point - previous, previous_depth / (previous_depth - depth)
        points[end] = previous + complex(edge.real * share, edge.imag * share)
        end += depth * previous_depth < 0
        points[end] = point
        end += depth >= 0
        previous, previous_depth = point, depth
    return first + _POLYGON_ROOM, end


@inlined_kernel
def polygon_area(points: np.ndarray, polygon: Polygon) -> float:
    first, stop = polygon
    area = 0.0
    for corner in range(first + 2, stop):
        area += triangle_area(points[first], points[corner - 1], points[corner])
    return max(area, 0.0)


@kernel
def overlap_area(triangle: Triangle, window: np.ndarray, sides: int, points: np.ndarray) -> float:
    """The part of a triangle inside the convex polygon `window[:sides]`, by clipping at each of up to four sides.

    `points` is scratch space for CLIPPING_ROOM complex numbers.
    """
    # Working from one corner keeps rounding small, thousands of km from the pole.
    origin = triangle[0]
    for corner in range(3):
        points[corner] = triangle[corner] - origin
    part, start = (0, 3), window[sides - 1] - origin
    for side in range(sides):
        end = window[side] - origin
        part = clip(points, part, start, end - start)
        start = end
    return polygon_area(points, part)
