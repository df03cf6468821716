"""ECICE: four surfaces unmixed from four variables, over many draws of their signatures (SAGE ATBD 2026, 4.3)."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from drift_cloud.science.ice_type.preprocessing import gradient_ratio
from drift_cloud.science.ice_type.settings import EciceSettings
from drift_cloud.science.kernels import summing_kernel

SURFACES = ("open_water", "young_ice", "first_year_ice", "multiyear_ice")
CHANNELS = ("19V", "37V", "37H")
VAPOUR_CHANNELS = ("23V", "22V")

# Mean and standard deviation of the gradient ratio, 37V (K), 37H (K) and backscatter (dB), for AMSR2 and ASCAT.
# Water, first-year and northern multiyear ice are winter statistics of the RRDP (doi:10.6084/m9.figshare.6626549).
# It has no labels of type, so its northern ice was split by backscatter: first-year below -16 dB, multiyear above -13.
_FIRST_YEAR = {
    "nh": ((-0.020, 0.010), (245.7, 7.6), (230.8, 8.3), (-17.3, 0.8)),
    "sh": ((-0.017, 0.013), (248.0, 9.7), (229.8, 11.7), (-16.2, 1.3)),
}
_WATER = {
    "nh": ((0.056, 0.009), (217.9, 9.3), (156.5, 18.8), (-15.5, 2.8)),
    "sh": ((0.061, 0.004), (214.5, 5.1), (152.8, 13.1), (-14.1, 2.8)),
}
_MULTIYEAR = {
    "nh": ((-0.073, 0.014), (203.8, 7.2), (189.8, 7.4), (-12.3, 0.6)),
    # The first two means are NASA Team's AMSR2 tie points. The rest is ASSUMED from the north.
    "sh": ((-0.070, 0.014), (217.1, 7.2), (200.0, 7.4), (-12.3, 0.6)),
}
# ASSUMED: bare, saline ice has a flat spectrum and is more polarised than first-year ice.
_YOUNG = ((0.005, 0.008), (250.0, 6.0), (215.0, 10.0), (-16.5, 2.5))

# Not a power of two, whose strides would all fall on the same cache lines.
_TILE = 104
_FACES = [face for size in (1, 2, 3, 4) for face in itertools.combinations(range(4), size)]


def variables(tb: Mapping[str, np.ndarray], backscatter: np.ndarray) -> np.ndarray:
    """The observation vector, along a last axis."""
    return np.stack([gradient_ratio(tb["19V"], tb["37V"]), tb["37V"], tb["37H"], backscatter], axis=-1)


def is_open_water(tb: Mapping[str, np.ndarray], settings: EciceSettings) -> np.ndarray:
    """Cloud and vapour over water can pass for ice, but raise the higher frequencies more than ice does.

    The ATBD has no such filter. What it costs in thin or scattered ice has not been measured on real points.
    """
    ratio = gradient_ratio(tb["19V"], tb["37V"])
    vapour = next((tb[label] for label in VAPOUR_CHANNELS if label in tb), np.full(ratio.shape, np.nan))
    by_both = (ratio > settings.water_ratio_37) | (gradient_ratio(tb["19V"], vapour) > settings.water_ratio_23)
    return np.where(np.isnan(vapour), ratio > settings.water_ratio_37_alone, by_both)


def draw_signatures(hemisphere: str, draws: int, seed: int, samples: Mapping[str, np.ndarray]) -> np.ndarray:
    """(draw, surface, variable). A surface with `samples`, rows of `variables`, is drawn from them row by row.

    Whole rows keep the correlations between the variables, which the default Gaussians lack.
    """
    random = np.random.default_rng(seed)
    table = np.array([_WATER[hemisphere], _YOUNG, _FIRST_YEAR[hemisphere], _MULTIYEAR[hemisphere]])
    signatures = random.normal(table[..., 0], table[..., 1], (draws, 4, 4))
    for index, surface in enumerate(SURFACES):
        if surface in samples:
            drawn = random.choice(samples[surface], draws)
            signatures[:, index] = np.where(np.isnan(drawn), signatures[:, index], drawn)
    return signatures


def cost_scales(signatures: np.ndarray) -> np.ndarray:
    """What normalises each variable in the cost: its spread within the surfaces."""
    return np.asarray(np.sqrt(signatures.var(axis=0).mean(axis=0)) + 1e-3 * np.ptp(signatures, axis=(0, 1)) + 1e-12)


@dataclass(frozen=True)
class Unmixed:
    """(point, surface), NaN where a brightness temperature is missing. Each row of `fractions` sums to 1."""

    fractions: np.ndarray
    deviation: np.ndarray
    confidence: np.ndarray


class Unmixer:
    """Least squares on the simplex, without iteration.

    The optimum lies on one of the simplex's 15 faces. On each, the fractions of its surfaces and the Lagrange
    multipliers of the others are affine in the observation, and the right face is the one where none is negative.
    """

    def __init__(self, signatures: np.ndarray) -> None:
        self._centre, self._scales = signatures.mean(axis=(0, 1)), cost_scales(signatures)
        scaled = (signatures - self._centre) / self._scales
        self._maps = {True: _face_maps(scaled), False: _face_maps(scaled * [1, 1, 1, 0])}
        self._members = np.array([[surface in face for surface in range(4)] for face in _FACES], np.float32)

    def __call__(self, observations: np.ndarray) -> Unmixed:
        """`observations` is (point, variable). Points without backscatter are unmixed from the other three."""
        results = np.full((3, len(observations), 4), np.nan, np.float32)
        usable, complete = np.isfinite(observations[:, :3]).all(axis=1), np.isfinite(observations[:, 3])
        for with_backscatter in (True, False):
            points = np.flatnonzero(usable & (complete == with_backscatter))
            for first in range(0, len(points), _TILE):
                tile = points[first : first + _TILE]
                results[:, tile] = _summarise(self.trials(observations[tile], with_backscatter))
        return Unmixed(*results)

    def trials(self, observations: np.ndarray, with_backscatter: bool) -> np.ndarray:
        """(point, surface, draw) solutions for one tile of points or fewer."""
        # Padded, so that every point goes through the same instructions whichever tile it falls in.
        scaled = np.zeros((4, _TILE), np.float32)
        scaled[:, : len(observations)] = np.nan_to_num((observations - self._centre) / self._scales).T
        maps = self._maps[with_backscatter]
        solutions = np.empty((_TILE, 4, len(maps)), np.float32)
        _solve(scaled, maps, self._members, solutions)
        return solutions[: len(observations)]


def _summarise(trials: np.ndarray) -> np.ndarray:
    trials.sort()
    draws = trials.shape[-1]
    median = (trials[..., (draws - 1) // 2] + trials[..., draws // 2]) / 2
    deviation = (trials[..., (draws + 1) // 2 :].sum(axis=-1) - trials[..., : draws // 2].sum(axis=-1)) / draws
    furthest = np.maximum(trials[..., -1] - median, median - trials[..., 0])
    # All four medians are 0 where the draws favour no surface at all.
    shares = np.where(median.sum(axis=1, keepdims=True) > 1e-3, median, deviation)
    return np.stack([shares / shares.sum(axis=1, keepdims=True), deviation, 1 - deviation / np.maximum(furthest, 1e-6)])


def _face_maps(signatures: np.ndarray) -> np.ndarray:
    """(draw, face, surface, variable + 1): from an observation and 1 to each surface's fraction or multiplier."""
    gram = signatures @ signatures.swapaxes(1, 2) + 1e-9 * np.eye(4)
    right = np.zeros((len(signatures), 5, 5))
    right[:, :4, :4], right[:, 4, 4] = signatures, 1
    maps = []
    for face in _FACES:
        # Unknowns: a fraction for each member, a multiplier for each other surface, and that of the sum.
        member = np.isin(range(4), face)
        system = np.zeros_like(right)
        system[:, :4, :4], system[:, :4, 4], system[:, 4, :4] = np.where(member, gram, -np.eye(4)), 1, member
        maps.append(np.linalg.solve(system, right)[:, :4])
    return np.ascontiguousarray(np.stack(maps, axis=1), np.float32)


@summing_kernel
def _affine(row: np.ndarray, a: float, b: float, c: float, d: float) -> float:
    return row[4] + row[0] * a + row[1] * b + row[2] * c + row[3] * d


@summing_kernel
def _solve(observed: np.ndarray, maps: np.ndarray, members: np.ndarray, solutions: np.ndarray) -> None:
    best = np.empty((5, _TILE), np.float32)
    for draw in range(len(maps)):
        best[4] = -np.inf
        for face in range(len(members)):
            rows, member = maps[draw, face], members[face]
            first, second, third, fourth = _row(rows, 0), _row(rows, 1), _row(rows, 2), _row(rows, 3)
            m0, m1, m2, m3 = member[0], member[1], member[2], member[3]
            for point in range(_TILE):
                a, b, c, d = observed[0, point], observed[1, point], observed[2, point], observed[3, point]
                g0, g1 = _affine(first, a, b, c, d), _affine(second, a, b, c, d)
                g2, g3 = _affine(third, a, b, c, d), _affine(fourth, a, b, c, d)
                # Taking the face whose least term is greatest also settles ties that rounding leaves.
                least = _lesser(_lesser(g0, g1), _lesser(g2, g3))
                better = least > best[4, point]
                best[0, point] = g0 * m0 if better else best[0, point]
                best[1, point] = g1 * m1 if better else best[1, point]
                best[2, point] = g2 * m2 if better else best[2, point]
                best[3, point] = g3 * m3 if better else best[3, point]
                best[4, point] = least if better else best[4, point]
        for point in range(_TILE):
            for surface in range(4):
                solutions[point, surface, draw] = best[surface, point] if best[surface, point] > 0 else 0


@summing_kernel
def _row(rows: np.ndarray, index: int) -> tuple[float, ...]:
    """As scalars, which stay in registers."""
    return rows[index, 0], rows[index, 1], rows[index, 2], rows[index, 3], rows[index, 4]


@summing_kernel
def _lesser(first: float, second: float) -> float:
    return first if first < second else second
