"""The steps of the refined tracker, and the uncertainty of its vectors."""

import numpy as np

from drift_cloud.flags import FIRST_VECTOR_FLAG, DriftFlag
from drift_cloud.lazy import fft, ndimage
from drift_cloud.science.tracking.blocks import PIXEL_KM, screen
from drift_cloud.science.tracking.cmcc import Image, Motion, track_cmcc
from drift_cloud.science.tracking.refined.evidence import PATCH_PIXELS, Evidence, gather
from drift_cloud.science.tracking.refined.guess import first_guess
from drift_cloud.science.tracking.refined.prefilter import matched_filter
from drift_cloud.science.tracking.refined.regression import fit_planes
from drift_cloud.science.tracking.refined.survey import survey
from drift_cloud.science.tracking.refined.warping import warp_pair
from drift_cloud.science.tracking.settings import TrackingSettings

# The first pass is always on the 75 km grid. It asks for one neighbour less, since it is only a guess.
_FIRST_PASS = {"spacing_km": 75.0, "least_neighbours": 4}
_CELL_PIXELS, _MARGIN_CELLS = 6, 3
# The factors below were fitted on real imagery moved by known fields: smooth, rough, broken and still.
# At the default `smoothing_km`, a neighbourhood's width in patches is this multiple of a patch's noise over the root of
# the roughness. The noise that is left is then a fixed share of what smoothing hides.
_WIDTH_FACTOR, _LEAST_WIDTH, _MOST_WIDTH = 0.5, 0.7, 6.0
_DEFAULT_SMOOTHING_KM = TrackingSettings().smoothing_km
# What smoothing hides is a multiple of the roughness and, on slip lines, of the squared steps.
_ROUGHNESS_FACTOR, _STEP_FACTOR, _BROAD_STEP_FACTOR = 1.7, 0.075, 3.0
# Errors that neighbouring patches and all channels share look like motion, and do not average out. They grow where the
# texture fades and towards edges: their standard deviation is this over the information that one channel gives there.
_SHARED_ERROR_FACTOR = 0.18
# Where there is no evidence at all, that makes 9 km.
_LEAST_INFORMATION = 0.25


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

    # From here on shifts are in pixels, right and down, and only the box round the first pass is worked on.
    found = np.isfinite(first.drift)
    box = tuple(slice(max(axis.min() - _MARGIN_CELLS, 0), axis.max() + _MARGIN_CELLS + 1) for axis in np.nonzero(found))
    raw = np.stack([first.drift[box].real, -first.drift[box].imag]) / PIXEL_KM
    corner = _CELL_PIXELS * box[0].start, _CELL_PIXELS * box[1].start
    guess = first_guess(raw)
    shape = tuple(fft.next_fast_len(PATCH_PIXELS * size, real=True) for size in guess.shape[1:])
    images, valid = warp_pair(start, end, corner, guess, PATCH_PIXELS, shape)
    evidence = gather(*matched_filter(images), valid, guess)

    # The exact centre of each cell, in pixels from the grid's corner.
    centres = (np.array(np.nonzero(wanted)) + 0.5) * settings.pixels_per_cell
    points = (centres - np.array(corner)[:, None]) / PATCH_PIXELS - 0.5
    (right, down), variance = _estimate(evidence, guess, points, settings.smoothing_km)

    drift[wanted], uncertainty[wanted] = (right - 1j * down) * PIXEL_KM, np.sqrt(variance) * PIXEL_KM
    correlation[wanted] = _at(evidence.correlation, points)
    # The first pass has no vector in the cell or beside it.
    alone = ~ndimage.binary_dilation(found)[tuple((centres // _CELL_PIXELS).astype(int))]
    weak = correlation[wanted] < settings.least_correlation
    flags[wanted] = np.select(
        [alone, weak], [DriftFlag.NOT_ENOUGH_NEIGHBOURS, DriftFlag.TOO_LOW_CORRELATION], flags[wanted]
    )
    empty = flags < FIRST_VECTOR_FLAG
    drift[empty], correlation[empty], uncertainty[empty] = complex(np.nan, np.nan), np.nan, np.nan
    return Motion(drift, correlation, flags, uncertainty)


def _estimate(
    evidence: Evidence, guess: np.ndarray, points: np.ndarray, smoothing_km: float
) -> tuple[np.ndarray, np.ndarray]:
    """The shifts at the points, each smoothed as far as the motion round it allows; and each component's variance."""
    overview = survey(evidence, guess)
    roughness, information = _at(overview.regional_roughness, points), _at(overview.information, points)
    stretch = smoothing_km / _DEFAULT_SMOOTHING_KM
    widths = stretch * np.clip(_WIDTH_FACTOR / np.sqrt(roughness * information + 1e-20), _LEAST_WIDTH, _MOST_WIDTH)
    pilot = np.array([_at(component, points) for component in overview.pilot])
    shifts, noise = fit_planes(evidence, overview, points, pilot, widths)
    # Where the broad mean changes too, the roughness is mostly that of a slip line, which the plane does not cross.
    scattered = overview.roughness**2 / (overview.roughness + _BROAD_STEP_FACTOR * overview.broad_steps + 1e-12)
    # The variance of rough motion grows about in step with the length over which it is taken.
    hidden = stretch * _at(_ROUGHNESS_FACTOR * scattered + _STEP_FACTOR * overview.steps, points)
    of_one_channel = information * _at(overview.cover, points) ** 2 / evidence.independent_channels
    shared = (_SHARED_ERROR_FACTOR / (of_one_channel + _LEAST_INFORMATION)) ** 2
    # This is the tracking error alone. It is a little small on rough motion, and too large on still ice.
    return shifts, noise + hidden + shared


def _at(field: np.ndarray, points: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(field, points, float, order=1, mode="nearest")
