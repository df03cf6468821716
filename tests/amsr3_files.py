"""Simulated AMSR3 granules, in the layouts that public readers of JAXA's L1B and L1R describe."""

import h5netcdf
import numpy as np

from drift_cloud.readers.imagery.amsr2 import TAI93_EPOCH
from drift_cloud.seasons import to_datetime
from drift_cloud.simulate.swath_files import SIMULATED

LEAP_SECONDS_SINCE_1993, OVERLAP_SCANS = 10, 30
MISSING, PARITY_ERROR, NO_POSITION = 65534, 65535, np.float32(-9999)


def name_of(level, number, first_second):
    start = to_datetime(first_second).astype("datetime64[s]").item()
    return f"GGWAM3_{start:%Y%m%d%H%M}{'AD'[number % 2]}{number // 2 % 44 + 1:03d}_S1{level}TB{level}GAZ01A26250.nc"


def write_granule(path, seconds, variables):
    """Temperatures are given as counts of 0.01 K."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5netcdf.File(path, "w") as file:
        file.attrs["comment"] = SIMULATED
        tai93 = seconds - TAI93_EPOCH + LEAP_SECONDS_SINCE_1993
        for name, values in {"ScanTimeTAI93": tai93, **variables}.items():
            dims = ("scan_num", *(f"pixel_{size}" for size in values.shape[1:]))
            sizes = zip(dims, values.shape, strict=True)
            file.dimensions.update({dim: size for dim, size in sizes if dim not in file.dimensions})
            fill = {"uint16": np.uint16(PARITY_ERROR), "float32": NO_POSITION}.get(values.dtype.name)
            chunks = (min(len(values), 128), *values.shape[1:])
            file.create_variable(name, dims, data=values, chunks=chunks, compression=1, fillvalue=fill)
            if values.dtype == "u2":
                file[name].attrs.update(scale_factor=np.float32(0.01), units="K")
        file["ScanTimeTAI93"].attrs["units"] = "seconds since 1993-01-01T00:00:00Z"


def write_amsr3_day(folder, scene, orbit, level):
    """The polar scans at 18.7 and 36.42 GHz. What is flagged bad holds a wrong value."""
    for number, own in orbit.granules(scene.day, 2, scene.world):
        margin = orbit.scan_seconds * np.arange(1, OVERLAP_SCANS + 1)
        seconds = np.concatenate([own[0] - margin[::-1], own, own[-1] + margin])
        longitude, latitude = orbit.positions(seconds)
        variables = {"ScanDataQuality": np.zeros(len(seconds), "u1")}
        variables["ScanDataQuality"][35::40] = 8
        for band, footprint in (("18", "23"), ("36", "36")):
            place = "89o" if level == "R" else band
            variables |= {f"Longitude_P{place}": longitude.astype("f4"), f"Latitude_P{place}": latitude.astype("f4")}
            for side, tb in zip("HV", scene.observe(("37H", "37V"), longitude, latitude, seconds), strict=True):
                counts = np.round(100 * tb).astype("u2")
                counts[35::40], counts[len(seconds) // 2, :2] = 34000, (MISSING, PARITY_ERROR)
                variables[f"Tb_FOV{footprint}Ch{band}{side}_P89o" if level == "R" else f"Tb_Ch{band}{side}"] = counts
        write_granule(folder / name_of(level, number, own[0]), seconds, variables)
