"""Pairs of daily maps with a known motion: simulated texture, or real imagery from DRIFT_CLOUD_TEST_DATA.

Positions and displacements are complex km on EASE2. The motion is always simulated.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import ndimage

import drift_cloud
from drift_cloud.analysis.geometry import grid_of
from drift_cloud.grids import image_grid
from drift_cloud.land import land_mask
from drift_cloud.readers.datasets import on_grid

FASTEST_KM = 34.0
SLIP_SPACING_KM, SLIP_KM = 600.0, 14.0


@dataclass
class Texture:
    """Images by channel on any grid, for the start and the end of a day, and the noise in K to add to each."""

    hemisphere: str
    grid: object
    start: dict
    end: dict
    ice: np.ndarray
    noise_k: float


def sampled(image, grid, hemisphere, positions):
    """By cubic splines, and NaN near the image's gaps."""
    places = image_grid(hemisphere).unproject(positions.real, positions.imag)
    indices = np.nan_to_num(grid.indices(*grid.project(*places)), nan=-9, posinf=-9, neginf=-9)
    known = np.isfinite(image)
    filled = image[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]
    is_known = ndimage.map_coordinates(known.astype(float), indices, order=1) > 0.99
    return np.where(is_known, ndimage.map_coordinates(filled, indices, mode="nearest"), np.nan)


def random_field(random, slope, longest_km, shortest_km):
    """On the image grid, with unit variance and a power that falls as the wavenumber to the `slope` between the two."""
    frequencies = np.fft.fftfreq(864, 12.5)
    wavenumber = np.hypot(frequencies[:, None], frequencies)
    amplitude = np.maximum(wavenumber, 1 / longest_km) ** (-(slope + 1) / 2) * (wavenumber <= 1 / shortest_km)
    field = np.fft.ifft2(amplitude * np.exp(2j * np.pi * random.random(wavenumber.shape))).real
    return field / field.std()


def motion(kind, random):
    """`still`; `smooth` ends at 400 km, `rough` goes down to 50 km, `slip lines` adds steps to half a smooth one."""
    if kind == "still":
        return np.zeros((864, 864), complex)
    slope, shortest_km = (2, 50) if kind == "rough" else (3, 400)
    field = 7 * (random_field(random, slope, 2500, shortest_km) + 1j * random_field(random, slope, 2500, shortest_km))
    if kind == "slip lines":
        along = np.exp(1j * random.uniform(0, np.pi))
        across_km = (image_grid("nh").positions() / along).imag
        field = field / 2 + along * SLIP_KM * (np.floor(across_km / SLIP_SPACING_KM) % 2 - 0.5)
    return field * np.minimum(1, FASTEST_KM / np.abs(field))


def simulated_textures(random):
    grid = image_grid("nh")
    images = {label: 230 + 6 * random_field(random, 1.7, 1000, 40) for label in ("37H", "37V")}
    ice = (np.abs(grid.positions()) < 2000) & ~land_mask(grid)
    return {"simulated": Texture("nh", grid, images, images, ice, 0.8)}


def real_textures(data):
    """The land does not move between its two days, and needs no added noise: it has the real change of a day."""

    def images(name, **options):
        dataset = drift_cloud.read(data / "tb" / name, **options).isel(time=0)
        return grid_of(dataset), {str(label): dataset.tb.sel(channel=label).values for label in dataset.channel.values}

    def warmer_than(kelvin, image, grid, hemisphere):
        return sampled(image, grid, hemisphere, image_grid(hemisphere).positions()) > kelvin

    channels = {"19H": "tb19h", "37H": "tb37h"}
    grid, first = images("ssmi-f13_19970301.nc", channels=channels)
    _, second = images("ssmi-f13_19970302.nc", channels=channels)
    northern_land = land_mask(image_grid("nh"))
    arctic_ice = warmer_than(190, second["19H"], grid, "nh") & ~northern_land
    southern_grid, southern = images("tb_f17_20190727_v5_s91h.bin")
    coarse_grid, coarse = images("tb_f17_20190710_v5_s19v.bin")
    southern_ice = warmer_than(225, coarse["19V"], coarse_grid, "sh") & ~land_mask(image_grid("sh"))
    return {
        "Arctic": Texture("nh", grid, second, second, arctic_ice, 0.8),
        "Antarctic": Texture("sh", southern_grid, southern, southern, southern_ice, 2.5),
        "land": Texture("nh", grid, first, second, northern_land, 0.0),
    }


def pair(texture, displacement, random) -> list[xr.Dataset]:
    """The two maps that `track` takes, of ice that starts in each pixel and moves by its `displacement`."""
    grid = image_grid(texture.hemisphere)
    pixels = grid.positions()
    origins = pixels
    for _ in range(6):
        indices = grid.indices(origins.real, origins.imag)
        origins = pixels - ndimage.map_coordinates(displacement, indices, order=1, mode="nearest")
    maps = []
    for day, images, positions in ((1, texture.start, pixels), (2, texture.end, origins)):
        tb = np.array([sampled(image, texture.grid, texture.hemisphere, positions) for image in images.values()])
        # Half of the noise's variance is the instrument's, and half is weather and change of the surface.
        weather = np.array([random_field(random, 1, 500, 40) for _ in images])
        tb += texture.noise_k * (random.standard_normal(tb.shape) + weather) / np.sqrt(2)
        variables = {"tb": (("channel",), tb.astype("f4"), {"units": "K"}), "ice": ((), texture.ice, {})}
        maps.append(on_grid(grid, variables, channel=list(images), time=np.datetime64(f"2020-01-0{day}T12", "ns")))
    return maps
