"""The filter that makes the most of a pair, from the pair's own coherence at each wavelength."""

from functools import lru_cache

import numpy as np

from drift_cloud.lazy import fft, ndimage

_BANDS = 24
# Of each band's power, at least this share is taken for noise, so that a perfect pair has a finite filter.
_LEAST_NOISE_SHARE = 0.02
# Waves shorter than about 2.4 pixels are too near the sampling limit to shift or differentiate truly.
_HIGHEST_FREQUENCY = 0.42


def matched_filter(images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Filter the half-sum and difference, (2, channel, row, column), of an aligned pair.

    With the common power S and each day's own N, the weight S / (N (2 S + N)) on their product is the
    maximum-likelihood one for finding a shift (Knapp and Carter 1976); each image gets its square root.
    Also returns, for each channel, how many pixels count as one independent sample of the filtered noise.
    """
    spectra = fft.rfft2(images)
    bands, counts = _bands(images.shape[-2:])
    redundancy = np.ones(images.shape[1])
    for channel, (mean, difference) in enumerate(spectra.swapaxes(0, 1)):
        total, change = (_mean_power(part, bands, counts) for part in (mean, difference))
        noise = np.maximum(change / 2, _LEAST_NOISE_SHARE * total) + 1e-12
        signal = np.maximum(total - noise / 2, 0)
        weight = signal / (noise * (2 * signal + noise))
        gain = np.append(np.sqrt(weight), 0).astype(np.float32)[bands]
        mean *= gain
        difference *= gain
        # The error of a shift comes from the noise at the wavelengths at which the image has its slopes.
        slopes = counts * (np.arange(_BANDS) + 0.5) ** 2 * total * weight
        if slopes.any():
            redundancy[channel] = np.average(noise * weight, weights=slopes) / (
                (counts * noise * weight).sum() / bands.size
            )
    return np.asarray(fft.irfft2(spectra, images.shape[-2:], overwrite_x=True)), redundancy


def _mean_power(spectrum: np.ndarray, bands: np.ndarray, counts: np.ndarray) -> np.ndarray:
    power = np.square(spectrum.view(np.float32))
    sums = np.bincount(bands.ravel(), (power[:, ::2] + power[:, 1::2]).ravel(), _BANDS)
    return np.asarray(ndimage.gaussian_filter1d(sums[:_BANDS] / counts, 0.7))


@lru_cache(maxsize=4)
def _bands(shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    frequency = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1]))
    bands = np.minimum((frequency * _BANDS / _HIGHEST_FREQUENCY).astype(np.intp), _BANDS)
    return bands, np.maximum(np.bincount(bands.ravel())[:_BANDS], 1)
