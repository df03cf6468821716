"""Lines that ice crosses, as short steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyproj

from drift_cloud.analysis.regions import plain_name
from drift_cloud.errors import RequestError, suggestion

Gate = str | Sequence[tuple[float, float]]

# The title and the points, in the order that makes the flux away from the central Arctic positive.
GATES: dict[str, tuple[str, Sequence[tuple[float, float]]]] = {
    "fram-strait": ("Fram Strait", ((-12.0, 81.3), (11.0, 79.8))),
    # These three are those of Lien et al. (2021). Two follow a parallel.
    "fram-strait-79n": ("Fram Strait at 79°N", [(lon, 79.0) for lon in range(-20, 11, 3)]),
    "svalbard-franz-josef-land": (
        "the passage from Svalbard to Franz Josef Land",
        [(lon, 80.0) for lon in range(27, 61, 3)],
    ),
    "franz-josef-land-novaya-zemlya": (
        "the passage from Franz Josef Land to Novaya Zemlya",
        ((60.0, 80.0), (60.0, 76.0)),
    ),
    # The ocean section of CMIP5's models, and then two of MPAS.
    "bering-strait": ("Bering Strait", ((-171.0, 66.2), (-166.0, 65.0))),
    "davis-strait": ("Davis Strait", ((-62.68, 66.68), (-52.32, 66.64))),
    "nares-strait": ("Nares Strait", ((-70.0, 80.5), (-66.3, 80.3))),
}
UNNAMED = "the gate"

_STEP_METRES = 10_000
_EARTH: Any = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class Line:
    """Points as (lon, lat), a step apart. A closed line ends where it began."""

    points: np.ndarray
    is_closed: bool = False


def gate_of(gate: Gate) -> tuple[str, np.ndarray]:
    """Its title, and its corners as (lon, lat)."""
    title = UNNAMED
    if isinstance(gate, str):
        if plain_name(gate) not in GATES:
            raise RequestError(f"there is no gate '{gate}'. {suggestion(gate, GATES)}")
        title, gate = GATES[plain_name(gate)]
    try:
        corners = np.asarray(gate, float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    is_points = corners.ndim == 2 and corners.shape[1] == 2 and len(corners) > 1 and np.isfinite(corners).all()
    if not is_points or np.abs(corners[:, 1]).max() > 90:
        raise RequestError("a gate is a name, or two or more points as (lon, lat)")
    return title, corners


def line_through(corners: np.ndarray) -> Line:
    """Along geodesics."""
    points = [corners[0]]
    for start, end in pairwise(corners):
        points += [*_EARTH.npts(*start, *end, int(_EARTH.inv(*start, *end)[2] // _STEP_METRES) + 1), end]
    return Line(np.array(points))
