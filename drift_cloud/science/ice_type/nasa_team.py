"""The NASA Team algorithm (Cavalieri and others 1984), with NSIDC's tie points for AMSR2."""

from collections.abc import Mapping

import numpy as np

NASA_TEAM_CHANNELS = ("19H", "19V", "37V")
# Those channels in K, each for open water, first-year ice and multiyear ice.
TIE_POINTS = {
    "nh": np.array([[109.60, 234.73, 196.75], [190.55, 253.07, 225.80], [211.20, 244.16, 193.78]]),
    "sh": np.array([[110.20, 242.83, 215.22], [190.79, 258.78, 249.71], [211.90, 249.25, 217.10]]),
}
_WEATHER_GRADIENT_RATIO = 0.05


def nasa_team(tb: Mapping[str, np.ndarray], hemisphere: str) -> tuple[np.ndarray, np.ndarray]:
    """The concentration, and multiyear ice as a share of the ice.

    Each observed ratio of two channels is one linear condition on the three shares, which therefore lie along the
    cross product of the two conditions.
    """
    horizontal, vertical, high = TIE_POINTS[hemisphere]
    shares = np.cross(
        np.outer(tb["19V"], horizontal) - np.outer(tb["19H"], vertical),
        np.outer(tb["19V"], high) - np.outer(tb["37V"], vertical),
    )
    _, first_year, multiyear = (shares / shares.sum(axis=1, keepdims=True)).T
    ice = np.clip(first_year + multiyear, 0, 1) * (
        (tb["37V"] - tb["19V"]) / (tb["37V"] + tb["19V"]) < _WEATHER_GRADIENT_RATIO
    )
    return ice, np.clip(multiyear / np.maximum(first_year + multiyear, 0.15), 0, 1)
