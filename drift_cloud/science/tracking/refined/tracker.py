"""The steps of the refined tracker, and the uncertainty of its vectors."""

import numpy as np
from scipy import fft, ndimage

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag
from drift_cloud.science.tracking.blocks import PIXEL_KM, screen
from drift_cloud.science.tracking.cmcc import Image, Motion, track_cmcc
from drift_cloud.science.tracking.laplacian import VALID
from drift_cloud.science.tracking.refined.evidence import PATCH_PIXELS, gather
from drift_cloud.science.tracking.refined.prefilter import matched_filter
from drift_cloud.science.tracking.refined.regression import fit_planes, pilot_field
from drift_cloud.science.tracking.refined.warping import warp_pair
from drift_cloud.science.tracking.settings import TrackingSettings

# The first pass is always on the 75 km grid. It asks for one neighbour less, since it is only a guess.
_FIRST_PASS = {"spacing_km": 75.0, "least_neighbours": 4}
_CELL_PIXELS, _MARGIN_CELLS = 6, 3
_MOST_CELLS_FROM_A_GUESS = 1
# A vector's variance is the sum of these multiples of: the variance from noise; the squared change of the pilot field
# from one patch to the next, for what smoothing hides; and the squared difference from the first pass. They were
# fitted on real imagery with known motion. The first is above 1 because neighbouring patches share errors.
_NOISE_FACTOR, _ROUGHNESS_FACTOR, _DISAGREEMENT_FACTOR = 2.9, 0.15, 0.025
_DISAGREEMENT_WITHOUT_FIRST_PASS = 0.1


def track_refined(start: Image, end: Image, seconds: float, settings: TrackingSettings) -> Motion:
    """Warp by the first pass, filter by the pair's coherence, and fit the shifts that remain."""
    first = track_cmcc(start, end, seconds, settings.model_copy(update=_FIRST_PASS))
    flags = screen(start.surface, end.surface, np.maximum(start.state, end.state), settings)
    drift = np.full(flags.shape, complex(np.nan, np.nan))
    correlation, uncertainty = np.full((2, *flags.shape), np.nan)
    wanted = flags >= FIRST_VECTOR_FLAG
    if np.isnan(first.drift).all() or not wanted.any():
        return Motion(
            drift, correlation, np.where(wanted, np.int8(DriftFlag.NOT_ENOUGH_NEIGHBOURS), flags), uncertainty
        )

    # From here on shifts are in pixels, right + i down, and only the box round the first pass is worked on.
    box = tuple(
        slice(max(axis.min() - _MARGIN_CELLS, 0), axis.max() + _MARGIN_CELLS + 1)
        for axis in np.nonzero(np.isfinite(first.drift))
    )
    raw, corner = first.drift[box].conj() / PIXEL_KM, _CELL_PIXELS * np.array([box[0].start, box[1].start])
    guess, distance = _first_guess(raw)
    shifts = ndimage.zoom(guess, _CELL_PIXELS // PATCH_PIXELS, order=1, mode="nearest", grid_mode=True)
    shape = tuple(fft.next_fast_len(PATCH_PIXELS * size, real=True) for size in shifts.shape)
    pair = (start.laplacian, end.laplacian, start.state == VALID, end.state == VALID)
    images, valid = warp_pair(*pair, corner[0], corner[1], shifts, PATCH_PIXELS, shape)
    evidence = gather(*matched_filter(images), valid, shifts)
    pilot, pilot_variance = pilot_field(evidence, shifts)

    # The exact centre of each cell, from the box's corner.
    pixels = (np.array(np.nonzero(wanted)) + 0.5) * settings.pixels_per_cell - corner[:, None]
    points, cells = pixels / PATCH_PIXELS - 0.5, pixels / _CELL_PIXELS - 0.5
    shift, variance = fit_planes(
        evidence, pilot, pilot_variance, points, settings.smoothing_km / (PATCH_PIXELS * PIXEL_KM)
    )
    roughness = ndimage.map_coordinates(sum(np.abs(slope) ** 2 for slope in np.gradient(pilot)), points, order=1)
    disagreement = np.nan_to_num(
        np.abs(ndimage.map_coordinates(raw, cells, order=0) - shift) ** 2, nan=_DISAGREEMENT_WITHOUT_FIRST_PASS
    )
    variance = _NOISE_FACTOR * variance + _ROUGHNESS_FACTOR * roughness + _DISAGREEMENT_FACTOR * disagreement

    drift[wanted], uncertainty[wanted] = shift.conj() * PIXEL_KM, np.sqrt(variance) * PIXEL_KM
    correlation[wanted] = ndimage.map_coordinates(evidence.correlation, points, order=1)
    alone = ndimage.map_coordinates(distance, cells, order=0, cval=np.inf) > _MOST_CELLS_FROM_A_GUESS
    weak = correlation[wanted] < settings.least_correlation
    flags[wanted] = np.select(
        [alone, weak], [DriftFlag.NOT_ENOUGH_NEIGHBOURS, DriftFlag.TOO_LOW_CORRELATION], flags[wanted]
    )
    empty = flags < FIRST_VECTOR_FLAG
    drift[empty], correlation[empty], uncertainty[empty] = complex(np.nan, np.nan), np.nan, np.nan
    return Motion(drift, correlation, flags, uncertainty)


def _first_guess(raw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A complete field that has lost its outliers but kept its jumps, and each cell's distance from a real vector."""
    known = np.isfinite(raw)
    distance, nearest = ndimage.distance_transform_edt(~known, return_indices=True)
    total, weight = (ndimage.gaussian_filter(part, 1) for part in (np.where(known, raw, 0), known * 1.0))
    nearby = total / np.maximum(weight, 1e-9)
    filled = np.where(known, raw, np.where(weight > 0.02, nearby, nearby[tuple(nearest)]))
    median = ndimage.median_filter(filled.real, 3) + 1j * ndimage.median_filter(filled.imag, 3)
    return ndimage.gaussian_filter(median, 0.6), distance
