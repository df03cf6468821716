"""The AMSR model of air and sea (Wentz and Meissner 2000), without rain.

It also serves SMMR, at SMMR's angle, since the coefficients of Wentz (1983) were not at hand.
"""

from collections.abc import Sequence

import numpy as np

from drift_cloud.science.radiative_transfer.terms import COSMIC_K, Air, polynomial, vapour_temperature, wind_spline

GIGAHERTZ = {"6": 6.93, "10": 10.65, "19": 18.7, "23": 23.8, "37": 36.5, "89": 89.0}
# Neighbouring bands that borrow a column: AMSR2's 7.3 GHz, and SMMR's 18 and 21.
_BORROWED = {"7": "6", "18": "19", "21": "23"}
_SALINITY = 35.0

_AIR_TEMPERATURE = np.array(
    [
        [239.50, 239.51, 240.24, 241.69, 239.45, 242.58],
        [2.1392, 2.2519, 2.9888, 3.1032, 2.5441, 3.0233],
        [-4.6060e-2, -4.4686e-2, -7.2593e-2, -8.1429e-2, -5.1284e-2, -7.4976e-2],
        [4.5711e-4, 3.9182e-4, 8.1450e-4, 9.9893e-4, 4.5202e-4, 8.8066e-4],
        [-1.684e-6, -1.220e-6, -3.607e-6, -4.837e-6, -1.436e-6, -4.088e-6],
        [0.50, 0.54, 0.61, 0.20, 0.58, 0.62],
        [-0.11, -0.12, -0.16, -0.20, -0.57, -0.57],
        [-0.0021, -0.0034, -0.0169, -0.0521, -0.0238, -0.0807],
    ]
)
# Two rows each for oxygen, vapour and cloud.
_ABSORPTION = np.array(
    [
        [8.34e-3, 9.08e-3, 12.15e-3, 15.75e-3, 40.06e-3, 53.35e-3],
        [-0.48e-4, -0.47e-4, -0.61e-4, -0.87e-4, -2.00e-4, -1.18e-4],
        [0.07e-3, 0.18e-3, 1.73e-3, 5.14e-3, 1.88e-3, 8.78e-3],
        [0, 0, -0.05e-5, 0.19e-5, 0.09e-5, 0.80e-5],
        [0.0078, 0.0183, 0.0556, 0.0891, 0.2027, 0.9693],
        [0.0303, 0.0298, 0.0288, 0.0281, 0.0261, 0.0146],
    ]
)
# Four rows for tilted facets, then two for foam.
_ROUGHNESS = {
    "V": np.array(
        [
            [-0.27e-3, -0.32e-3, -0.49e-3, -0.63e-3, -1.01e-3, -1.53e-3],
            [-0.21e-4, -0.29e-4, -0.53e-4, -0.70e-4, -1.05e-4, -1.16e-4],
            [-2.1e-5] * 6,
            [0, 0.08e-6, 0.31e-6, 0.41e-6, 0.45e-6, -0.09e-6],
            [0.00020, 0.00020, 0.00140, 0.00178, 0.00257, 0.00260],
            [0.00690, 0.00690, 0.00736, 0.00730, 0.00701, 0.00700],
        ]
    ),
    "H": np.array(
        [
            [0.54e-3, 0.72e-3, 1.13e-3, 1.39e-3, 1.91e-3, 2.02e-3],
            [0.32e-4, 0.44e-4, 0.70e-4, 0.85e-4, 1.12e-4, 1.30e-4],
            [-2.526e-5, -2.894e-5, -3.690e-5, -4.195e-5, -5.451e-5, -5.500e-5],
            [0, -0.02e-6, -0.12e-6, -0.20e-6, -0.36e-6, -0.46e-6],
            [0.00200, 0.00200, 0.00293, 0.00308, 0.00329, 0.00330],
            [0.00600, 0.00600, 0.00656, 0.00660, 0.00660, 0.00660],
        ]
    ),
}


class AmsrModel:
    """For channels such as `37H`. Inputs are (point,) in mm, m/s and K; results are (channel, point)."""

    bands = (*GIGAHERTZ, *_BORROWED)

    def __init__(self, channels: Sequence[str], incidence_degrees: float = 55.0) -> None:
        columns = [list(GIGAHERTZ).index(_BORROWED.get(label[:-1], label[:-1])) for label in channels]
        self._incidence = incidence_degrees
        self._vertical = np.array([label[-1] == "V" for label in channels])[:, None]
        self._gigahertz = np.array(list(GIGAHERTZ.values()))[columns, None]
        self._temperature, self._absorption = _AIR_TEMPERATURE[:, columns, None], _ABSORPTION[:, columns, None]
        self._roughness = np.where(self._vertical, *(_ROUGHNESS[side][:, columns, None] for side in "VH"))
        # The Fresnel terms are smooth in temperature, and complex powers would take most of the model's time.
        nodes = np.linspace(-8, 36, 23)
        calm = self.calm_reflectivity(nodes + 273.15)
        self._calm = np.polynomial.polynomial.polyfit(nodes, calm.T, 6)[..., None]

    def air(self, vapour: np.ndarray, cloud: np.ndarray, surface_temperature: np.ndarray) -> Air:
        excess = np.clip(surface_temperature - vapour_temperature(vapour), -20, 20)
        terms, absorption = self._temperature, self._absorption
        down = polynomial(terms[:5], vapour) + terms[5] * (1.05 * excess * (1 - excess**2 / 1200))
        depth = absorption[0] + absorption[1] * (down - 270) + (absorption[2] + absorption[3] * vapour) * vapour
        depth += absorption[4] * (1 - absorption[5] * ((surface_temperature + 273) / 2 - 283)) * cloud
        return Air(np.exp(depth / -np.cos(np.radians(self._incidence))), down, down + terms[6] + terms[7] * vapour)

    def sea(self, air: Air, wind: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        """The brightness just above the water: its emission, and the sky that it scatters."""
        terms, tilt, warmth = self._roughness, self._incidence - 53, temperature - 288
        facets = (terms[0] + terms[1] * tilt + (terms[2] + terms[3] * tilt) * warmth) * wind
        foam = wind_spline(wind, (terms[4], terms[5]), np.where(self._vertical, 3.0, 7.0))
        reflectivity = (1 - foam) * (polynomial(self._calm, temperature - 273.15) - facets)
        below_37 = np.maximum(37 - self._gigahertz, 0)
        slope = np.minimum(5.22e-3 * (1 - 0.00748 * (below_37 * (below_37 > 1)) ** 1.3) * wind, 0.069)
        gain = np.where(self._vertical, 2.5 + 0.018 * below_37, 6.2 - 0.001 * below_37**2)
        scattering = gain * slope * (1 - 70 * slope**2) * air.transmittance ** np.where(self._vertical, 3.4, 2.0)
        sky = (1 + scattering) * (1 - air.transmittance) * (air.downwelling - COSMIC_K) + COSMIC_K
        return np.asarray(temperature + reflectivity * (sky - temperature))

    def calm_reflectivity(self, temperature: np.ndarray) -> np.ndarray:
        permittivity = _sea_water_permittivity(temperature - 273.15, 30 / self._gigahertz)
        angle = np.radians(self._incidence)
        root = np.sqrt(permittivity - np.sin(angle) ** 2)
        incoming = np.where(self._vertical, permittivity, 1) * np.cos(angle)
        fresnel = np.abs((incoming - root) / (incoming + root)) ** 2
        return np.asarray(fresnel + self._vertical * (4.887e-8 - 6.108e-8 * (temperature - 273) ** 3))


def _sea_water_permittivity(celsius: np.ndarray, wavelength_cm: np.ndarray) -> np.ndarray:
    salt, chlorinity, cooling = _SALINITY, 0.5536 * _SALINITY, 25 - celsius
    static = 87.90 * np.exp(-0.004585 * celsius - 3.45e-3 * salt + 4.69e-6 * salt**2 + 1.36e-5 * salt * celsius)
    relaxation_cm = 3.30 * np.exp(-0.0346 * celsius + 0.00017 * celsius**2)
    relaxation_cm -= 6.54e-3 * (1 - 3.06e-2 * celsius + 2.0e-4 * celsius**2) * salt
    rate = 2.03e-2 + 1.27e-4 * cooling + 2.46e-6 * cooling**2
    rate -= chlorinity * (3.34e-5 - 4.60e-7 * cooling + 4.60e-8 * cooling**2)
    conductivity = 3.39e9 * chlorinity**0.892 * np.exp(-cooling * rate)
    debye = (static - 4.44) / (1 + (1j * relaxation_cm / wavelength_cm) ** 0.988)
    return np.asarray(4.44 + debye - 2j * conductivity * wavelength_cm / 3e10)
