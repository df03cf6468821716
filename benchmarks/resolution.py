"""Each tracker's response to simulated sinusoidal shear: the share of the amplitude that it recovers.

`refined` smooths less where the motion stands out from the noise, so its response depends on the amplitude.
"""

import numpy as np
import xarray as xr
from scipy import ndimage

from drift_cloud.api.tracking import _on_whole_grid, _prepare
from drift_cloud.grids import drift_grid
from drift_cloud.science.tracking.methods import track_pair
from drift_cloud.science.tracking.settings import TrackingSettings
from tests.helpers import moving_pair

SIZE, NOISE_K = 240, 1.0
GRID = drift_grid("nh", 25)
WAVELENGTHS_KM = np.array([100, 150, 200, 300, 400, 600, 900, 1500])

print("wavelength (km)", *(f"{length:6d}" for length in WAVELENGTHS_KM))
for label, amplitude_km, options in [
    ("cmcc", 6, {"method": "cmcc"}),
    ("two-step", 6, {"method": "two-step"}),
    ("refined", 6, {"method": "refined"}),
    ("refined, faint", 1, {"method": "refined"}),
    ("the same, 50 km", 1, {"method": "refined", "smoothing_km": 50}),
]:
    responses = []
    for length in WAVELENGTHS_KM:
        start, end = moving_pair(0j, size=SIZE, seed=int(length))
        rows, columns = np.indices((SIZE, SIZE))
        shift = amplitude_km * np.sin(2 * np.pi * start.yc.values[:, None] / length) / 12.5
        end.tb.values = np.array(
            [ndimage.map_coordinates(image, [rows, columns - shift], mode="wrap") for image in end.tb.values]
        )
        for image, seed in ((start, 1), (end, 2)):
            image.tb.values = image.tb.values + NOISE_K * np.random.default_rng(seed).normal(size=image.tb.shape)
        images = [_prepare(_on_whole_grid(image, "nh"), ["37H", "37V"], "nh") for image in (start, end)]
        motion = track_pair(*images, 86400.0, TrackingSettings(spacing_km=25, **options))
        found = xr.DataArray(motion.drift.real, {"yc": GRID.y, "xc": GRID.x}).mean("xc").dropna("yc")
        responses.append(2 * abs((found * np.exp(2j * np.pi * found.yc / length)).mean()).item() / amplitude_km)
    half = np.interp(0.5, np.maximum.accumulate(responses), WAVELENGTHS_KM)
    print(f"{label:15}", *(f"{response:6.2f}" for response in responses), f"  half at {half:.0f} km")
