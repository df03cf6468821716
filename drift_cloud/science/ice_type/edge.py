"""Open water, open ice and closed ice, by Bayes' rule on three ratios of channels (SAGE ATBD 2026, 4.5).

The ATBD trains the densities each day, on pixels that it chooses by their concentration. These are fixed, so that they
need no concentration, and AMSR2's serve every sensor. The gradient ratio is among the three because the two
polarisations alone take too much northern water for ice. That choice saw the points on which the classes are scored.
"""

from collections.abc import Sequence

import numpy as np

from drift_cloud.flags import EdgeClass
from drift_cloud.grids import Grid
from drift_cloud.lazy import special
from drift_cloud.science.ice_type.preprocessing import gradient_ratio
from drift_cloud.science.surface import fill_pole_hole

# (class, ratio, mean or standard deviation): open water, open ice and closed ice; PR19, GR and PR90.
# From mixtures of AMSR2's water and closed ice in the RRDP (doi:10.6084/m9.figshare.6626549), spread evenly over each
# class's concentrations. `python -m benchmarks.edge_classes` prints them.
DENSITIES = {
    "nh": np.array(
        [
            [(0.1988, 0.0367), (0.0415, 0.0120), (0.0662, 0.0304)],
            [(0.1234, 0.0278), (0.0089, 0.0155), (0.0495, 0.0193)],
            [(0.0672, 0.0204), (-0.0203, 0.0200), (0.0323, 0.0093)],
        ]
    ),
    "sh": np.array(
        [
            [(0.2084, 0.0329), (0.0472, 0.0096), (0.0789, 0.0272)],
            [(0.1275, 0.0266), (0.0160, 0.0136), (0.0569, 0.0177)],
            [(0.0689, 0.0188), (-0.0112, 0.0167), (0.0351, 0.0099)],
        ]
    ),
}
# By `EdgeClass`.
_NOMINAL = np.array([np.nan, 0, 0.5, 1], np.float32)
# The days whose classes stand in for a concentration, in order. SMMR saw only every second day.
STAND_IN_OFFSETS = (0, -1, -2)


def ratios_of(tb: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """PR19 and GR from 19V, 37V and 19H, and PR90 if V and H near 90 GHz follow. All are highest over water.

    PR = (V - H) / (V + H), and GR = (37V - 19V) / (37V + 19V).
    """
    pairs = [(tb[2], tb[0]), (tb[0], tb[1])] + ([(tb[4], tb[3])] if len(tb) > 3 else [])
    return np.array([gradient_ratio(*pair) for pair in pairs])


def probabilities(ratios: np.ndarray, densities: np.ndarray) -> np.ndarray:
    """(class, point) from (ratio, point). With equal priors and independent Gaussian densities,

        p(class | PR19, GR, PR90) ∝ p(PR19 | class) p(GR | class) p(PR90 | class)

    PR90 may be NaN or left out. The others may not, since clouds make water look like ice at 90 GHz.
    """
    mean, sigma = densities[:, : len(ratios), :, None].transpose(2, 0, 1, 3)
    logarithms = -np.log(sigma) - ((ratios - mean) / sigma) ** 2 / 2
    return np.asarray(special.softmax(logarithms[:, :2].sum(axis=1) + np.nansum(logarithms[:, 2:], axis=1), axis=0))


def classify(probability: np.ndarray) -> np.ndarray:
    """The likeliest `EdgeClass`, from classes along the first axis. Unknown where they are all 0 or NaN."""
    likeliest = EdgeClass.OPEN_WATER + probability.argmax(axis=0)
    return np.where(probability.sum(axis=0) > 0, likeliest, EdgeClass.UNKNOWN).astype(np.int8)


def nominal_concentration(days: Sequence[np.ndarray], grid: Grid) -> np.ndarray:
    """0, 0.5 or 1 by the first day's class that is known, with the pole hole filled. It is no measurement."""
    classes = np.select([classes > EdgeClass.UNKNOWN for classes in days], days)
    concentration = _NOMINAL[classes.astype(np.int8)]
    known = np.isfinite(concentration)
    return fill_pole_hole(concentration, known, ~known, grid)
