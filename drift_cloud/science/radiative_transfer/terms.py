"""What the models of Wentz share. Arrays are (channel, point); temperatures are in K."""

from dataclasses import dataclass

import numpy as np

COSMIC_K = 2.7


@dataclass(frozen=True)
class Air:
    """The transmittance along the line of sight, and the effective temperatures of the air seen from each end."""

    transmittance: np.ndarray
    downwelling: np.ndarray
    upwelling: np.ndarray

    def sky(self) -> np.ndarray:
        """The brightness that a level surface reflects."""
        return np.asarray(self.downwelling * (1 - self.transmittance) + self.transmittance * COSMIC_K)

    def seen_from_space(self, surface: np.ndarray) -> np.ndarray:
        return np.asarray(self.upwelling * (1 - self.transmittance) + self.transmittance * surface)


def vapour_temperature(vapour_mm: np.ndarray) -> np.ndarray:
    """The sea temperature that is typical of a column of vapour."""
    return np.where(vapour_mm <= 48, 273.16 + 0.8337 * vapour_mm - 3.029e-5 * np.abs(vapour_mm) ** 3.33, 301.16)


def wind_spline(wind: np.ndarray, slopes: tuple[np.ndarray, np.ndarray], first: np.ndarray | float) -> np.ndarray:
    """One slope up to `first` m/s and another from 12 m/s, joined by a parabola."""
    bent = np.clip(wind, first, 12) - first
    return np.asarray(
        slopes[0] * wind + (slopes[1] - slopes[0]) * (bent**2 / (24 - 2 * first) + np.maximum(wind - 12, 0))
    )


def polynomial(coefficients: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Lowest power first."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * value + coefficient
    return np.asarray(total)
