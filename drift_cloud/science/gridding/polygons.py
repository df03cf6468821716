"""Exact areas of triangles and of their overlaps. Points are complex, and corners run anticlockwise."""

import numpy as np

from drift_cloud.science.kernels import kernel

Triangle = tuple[complex, complex, complex]


@kernel
def _cross(first: complex, second: complex) -> float:
    return first.real * second.imag - first.imag * second.real


@kernel
def triangle_area(a: complex, b: complex, c: complex) -> float:
    """Negative if the triangle is flipped."""
    return 0.5 * _cross(b - a, c - a)


@kernel
def overlap_area(triangle: Triangle, window: np.ndarray, sides: int, scratch: np.ndarray) -> float:
    """The part of a triangle inside the convex polygon `window[:sides]`, by clipping at each side in turn.

    `scratch` is (2, 12) and complex.
    """
    count, source = 3, 0
    # Working from one corner keeps rounding small, thousands of km from the pole.
    origin = triangle[0]
    for corner in range(3):
        scratch[0, corner] = triangle[corner] - origin
    start = window[sides - 1] - origin
    for side in range(sides):
        end = window[side] - origin
        previous = scratch[source, count - 1]
        previous_depth = _cross(end - start, previous - start)
        kept = 0
        for corner in range(count):
            point = scratch[source, corner]
            depth = _cross(end - start, point - start)
            if depth * previous_depth < 0:
                scratch[1 - source, kept] = previous + (point - previous) * (previous_depth / (previous_depth - depth))
                kept += 1
            if depth >= 0:
                scratch[1 - source, kept] = point
                kept += 1
            previous, previous_depth = point, depth
        if kept < 3:
            return 0.0
        count, source, start = min(kept, 8), 1 - source, end
    area = 0.0
    for corner in range(2, count):
        area += triangle_area(scratch[source, 0], scratch[source, corner - 1], scratch[source, corner])
    return max(area, 0.0)
