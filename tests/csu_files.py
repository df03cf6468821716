"""Simulated orbits in the layouts of CSU's FCDR. Each variable is one deflated chunk, as in the real files."""

import h5netcdf
import numpy as np

from drift_cloud.seasons import to_datetime, to_seconds
from drift_cloud.simulate.swath_files import SIMULATED

FILL = np.float32(-9999.9)
_INSTRUMENTS = {"amsr2-gw1": "AMSR2_{}_V02R00_GCOMW1", "ssmis-f17": "SSMIS_{}_V02R00_F17"}


def name_of(sensor, number, seconds, record="FCDR"):
    first, last = (to_datetime(seconds[at]).astype("datetime64[s]").item() for at in (0, -1))
    return f"CSU_{_INSTRUMENTS[sensor].format(record)}_D{first:%Y%m%d_S%H%M}_E{last:%H%M}_R{number:06d}.nc"


def write_orbit(path, seconds, variables):
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5netcdf.File(path, "w") as file:
        file.attrs["comment"] = SIMULATED
        since_1987 = np.nan_to_num(seconds - to_seconds("1987-01-01"), nan=FILL)
        for name, values in {"scan_time": since_1987, **variables}.items():
            dims = ("nscan", *(f"n{size}" for size in values.shape[1:]))
            file.dimensions.update(
                {dim: size for dim, size in zip(dims, values.shape, strict=True) if dim not in file.dimensions}
            )
            fill = FILL if values.dtype.kind == "f" else None
            file.create_variable(name, dims, data=values, chunks=values.shape, compression=1, fillvalue=fill)
            if name.startswith("lon"):
                file[name].attrs["valid_range"] = np.array([-180, 180], "f4")
        file["scan_time"].attrs["units"] = "seconds since 1987-01-01T00:00:00.00Z"


def write_amsr2_day(folder, scene, orbit, record="FCDR", whole=False):
    """Each orbit's polar scans, or all. Footprints that are flagged bad hold a wrong value, and 18 GHz holds noise."""
    for number, seconds in orbit.granules(scene.day, 1, None if whole else scene.world):
        longitude, latitude = orbit.positions(seconds)
        horizontal, vertical = scene.observe(("37H", "37V"), longitude, latitude, seconds)
        quality = np.zeros((*latitude.shape, 2), "i1")
        quality[::40, :, 1], horizontal[::40] = 101, 340
        vertical[len(seconds) // 2, :3] = FILL
        noise = np.random.default_rng(number).uniform(100, 200, latitude.shape).astype("f4")
        variables = {"fcdr_tb36h": horizontal, "fcdr_tb36v": vertical, "quality_tb36": quality}
        variables |= {"lon_tb36": longitude % 360, "lat_tb36": latitude}
        variables |= {"fcdr_tb18h": noise, "lon_tb18": longitude % 360, "lat_tb18": latitude}
        name = name_of(orbit.sensor, (number + scene.day.toordinal()) % 1_000_000, seconds, record)
        write_orbit(folder / name, seconds, variables)
