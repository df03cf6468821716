"""Remakes the table of sea-ice emission, in about two minutes: `python -m benchmarks.tabulate_sea_ice`.

It needs smrt (Picard and others 2018), which nothing else does. Grain, bubble and porosity values are chosen so that
the usual winter snow gives NASA Team's northern AMSR2 tie points.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import smrt
from smrt.atmosphere.simple_isotropic_atmosphere import SimpleIsotropicAtmosphere

from drift_cloud.science.ice_type.preprocessing import FREEZING_SEA_K
from drift_cloud.science.radiative_transfer import sea_ice
from drift_cloud.science.radiative_transfer.amsr import GIGAHERTZ

_SKY_K = 100.0
# From the top: two layers of wind slab and two of depth hoar.
_SNOW_SHARES = np.array([0.3, 0.35, 0.2, 0.15])
_SNOW = {"density": [300, 340, 280, 250], "corr_length": [0.07e-3, 0.1e-3, 0.21e-3, 0.26e-3]}
_ICE_SHARES = np.array([0.05, 0.1, 0.2, 0.45, 0.7]) / 1.5
_ICE: dict[str, tuple[float, dict[str, Any]]] = {
    "firstyear": (1.5, {"salinity": np.array([8, 7, 6, 5, 5]) * smrt.PSU, "corr_length": 0.1e-3}),
    "multiyear": (
        3.0,
        {
            "salinity": np.array([0.3, 1, 2, 3, 3]) * smrt.PSU,
            "corr_length": 0.68e-3,
            "porosity": [0.2, 0.14, 0.03, 0.02, 0.02],
        },
    ),
}


def emission_and_reflectivity(kind: str, depth: float, snow_ice: float, snow_air: float) -> np.ndarray:
    def profile(shares: np.ndarray, top: float, bottom: float) -> np.ndarray:
        return np.asarray(top + (bottom - top) * (np.cumsum(shares) - shares / 2))

    thickness, structure = _ICE[kind]
    snow = smrt.make_snowpack(
        depth * _SNOW_SHARES, "exponential", temperature=profile(_SNOW_SHARES, snow_air, snow_ice), **_SNOW
    )
    temperature = profile(_ICE_SHARES, snow_ice, FREEZING_SEA_K)
    column = snow + smrt.make_ice_column(
        kind, thickness * _ICE_SHARES, temperature, "exponential", add_water_substrate="ocean", **structure
    )
    model, sensor = (
        smrt.make_model("iba", "dort"),
        smrt.sensor_list.passive([1e9 * value for value in GIGAHERTZ.values()], 55),
    )
    results = (
        model.run(sensor, medium, parallel_computation="none")
        for medium in (column, SimpleIsotropicAtmosphere(tb_down=_SKY_K) + column)
    )
    dark, lit = (np.column_stack([result.TbV(), result.TbH()]).ravel() for result in results)
    return np.concatenate([dark, (lit - dark) / _SKY_K])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = [
        np.concatenate([node, *(emission_and_reflectivity(kind, *node) for kind in _ICE)])
        for node in sea_ice.table_nodes()
    ]
    header = (
        "Made by benchmarks.tabulate_sea_ice. Snow depth (m), snow-ice and snow-air temperature (K);\n"
        f"for first-year and then multiyear ice, emission (K) and reflectivity at {' '.join(sea_ice.CHANNELS)}."
    )
    np.savetxt(Path(sea_ice.__file__).with_name(sea_ice.TABLE), rows, "%.5g", ",", header=header)
