"""The SSM/I model of air and sea (Wentz 1997). It has no 85 GHz."""

from collections.abc import Sequence

import numpy as np

from drift_cloud.science.radiative_transfer.terms import COSMIC_K, Air, polynomial, vapour_temperature, wind_spline

# For each band: eight terms of the air's temperature; oxygen; two for vapour; cloud; and the share of wave slopes.
_AIR = {
    "19": (240.58, 3.0596, -7.6441e-2, 8.8595e-4, -4.080e-6, 0.60, -0.16, -0.0213, 11.80, 2.23e-3, 0, 0.2858, 0.688),
    "22": (
        242.04,
        2.9716,
        -7.6938e-2,
        9.3180e-4,
        -4.485e-6,
        0.20,
        -0.15,
        -0.0751,
        13.01,
        6.16e-3,
        67e-7,
        0.3751,
        0.739,
    ),
    "37": (239.55, 2.4815, -4.3859e-2, 2.7871e-4, -0.323e-6, 0.60, -0.57, -0.0261, 28.10, 1.85e-3, 17e-7, 1, 1),
}
# For each channel: eight terms of the calm sea's emission, then four of the wind's.
_SEA = {
    "19V": (162.53, -0.2570, 0.01729, -11.77e-5, 2.162, 0.0070, 0.045, 0.14e-4, -0.81e-4, 0.41e-5, 0.46e-3, 3.78e-3),
    "19H": (83.88, -0.5222, 0.01876, -9.25e-5, -1.472, 0.0021, -0.016, -1.10e-4, 0.81e-4, -0.13e-5, 3.01e-3, 7.50e-3),
    "22V": (166.99, -0.3408, 0.01735, -10.36e-5, 2.164, 0.0075, 0.045, 0.02e-4, -0.87e-4, 0.54e-5, 0.34e-3, 3.48e-3),
    "22H": (86.98, -0.5952, 0.01938, -8.99e-5, -1.515, 0.0030, -0.016, -1.17e-4, 0.87e-4, -0.16e-5, 3.20e-3, 7.39e-3),
    "37V": (186.31, -0.5637, 0.01481, -2.96e-5, 2.123, 0.0117, 0.041, -0.71e-4, -1.19e-4, 1.25e-5, -0.09e-3, 2.38e-3),
    "37H": (101.42, -0.8588, 0.02076, -7.07e-5, -1.701, 0.0055, -0.019, -1.27e-4, 1.05e-4, -0.29e-5, 3.91e-3, 7.00e-3),
}


class SsmiModel:
    """Called as `AmsrModel` is."""

    bands = tuple(_AIR)

    def __init__(self, channels: Sequence[str], incidence_degrees: float = 53.1) -> None:
        self._incidence = incidence_degrees
        self._vertical = np.array([label[-1] == "V" for label in channels])[:, None]
        self._air = np.array([_AIR[label[:-1]] for label in channels]).T[..., None]
        self._sea = np.array([_SEA[label] for label in channels]).T[..., None]

    def air(self, vapour: np.ndarray, cloud: np.ndarray, surface_temperature: np.ndarray) -> Air:
        terms = self._air
        down = polynomial(terms[:5], vapour) + terms[5] * (surface_temperature - vapour_temperature(vapour))
        depth = (terms[8] / down) ** 1.4 + (terms[9] + terms[10] * vapour) * vapour
        depth += terms[11] * 0.208 * (1 - 0.026 * ((surface_temperature + 273) / 2 - 283)) * cloud
        return Air(np.exp(depth / -np.cos(np.radians(self._incidence))), down, down + terms[6] + terms[7] * vapour)

    def sea(self, air: Air, wind: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        terms, celsius, tilt = self._sea, temperature - 273.16, self._incidence - 51
        calm = polynomial(terms[:4], celsius)
        calm = calm + (terms[4] + terms[5] * celsius + terms[6] * tilt + terms[7] * celsius**2) * tilt
        shift = terms[8] * (self._incidence - 53) + terms[9] * (temperature - 288)
        emissivity = calm / temperature + wind_spline(wind, (terms[10] + shift, terms[11] + shift), 7.0)
        slope, clear = np.minimum(5.22e-3 * self._air[12] * wind, 0.07), air.transmittance
        scattering = 1 + (slope - 68 * slope**3) * np.where(self._vertical, 2.5 * clear**3, 6.1 * clear**2)
        sky = scattering * air.downwelling * (1 - clear) + clear * COSMIC_K
        return np.asarray(emissivity * temperature + (1 - emissivity) * sky)
