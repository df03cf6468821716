"""Simulated swaths, written as the agencies write theirs, fill values included."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from drift_cloud.readers.imagery import amsr2, gpm
from drift_cloud.seasons import DAY_SECONDS, to_datetime, to_seconds
from drift_cloud.sensors import SENSORS
from drift_cloud.simulate.orbits import Orbit
from drift_cloud.simulate.scene import Scene

SIMULATED = "Simulated by drift-cloud. These are not observations."

_GPM_FILL = np.float32(-9999.9)
_CHUNK_SCANS = 256


def _stamp(seconds: float, form: str) -> str:
    return str(to_datetime(seconds).astype("datetime64[s]").item().strftime(form))


def write_amsr2(folder: Path, scene: Scene, orbit: Orbit, whole: bool = False) -> None:
    """A day of L1R granules at 36.5 GHz: only the polar scans, or the `whole` of each, compressed as JAXA's are."""
    overlap = 31 if whole else 5
    for number, own in orbit.granules(scene.day, 2, None if whole else scene.world):
        margin = orbit.scan_seconds * np.arange(1, overlap + 1)
        seconds = np.concatenate([own[0] - margin[::-1], own, own[-1] + margin])
        longitude, latitude = orbit.positions(seconds, per_pixel=2)
        counts = np.round(100 * scene.observe(("37H", "37V"), longitude[:, ::2], latitude[:, ::2], seconds)).astype(
            "u2"
        )
        counts[:, len(seconds) // 2, :3] = 65535
        tai93 = seconds - float(to_seconds("1993-01-01"))
        tai93 += seconds - amsr2.tai93_to_seconds(tai93)
        name = (
            f"GW1AM2_{_stamp(own[0], '%Y%m%d%H%M')}_{number // 2 % 233 + 1:03d}{'AD'[number % 2]}_L1SGRTBR_2220220.h5"
        )
        folder.mkdir(parents=True, exist_ok=True)
        with h5py.File(folder / name, "w") as file:
            header = {"OverlapScans": overlap, "NumberOfScans": len(own), "SensorShortName": "AMSR2"}
            file.attrs.update(
                {key: np.array([str(value)], "S") for key, value in (header | {"Comment": SIMULATED}).items()}
            )
            file["Scan Time"] = tai93
            arrays = {
                f"Brightness Temperature (res36,36.5GHz,{side})": counts[index] for index, side in enumerate("HV")
            }
            arrays |= {
                "Longitude of Observation Point for 89A": longitude,
                "Latitude of Observation Point for 89A": latitude,
            }
            for key, values in arrays.items():
                packing = {"compression": "gzip", "chunks": (min(_CHUNK_SCANS, len(values)), values.shape[1])}
                dataset = file.create_dataset(key, data=values, **packing if whole else {})
                dataset.attrs["SCALE FACTOR"] = np.array([0.01 if values.dtype.kind == "u" else 1], "f4")


def write_gpm(folder: Path, scene: Scene, orbit: Orbit) -> None:
    """A day of GPM 1C orbits of an SSM/I or SSMIS, with the group that holds its tracked channels, and S1 all fill."""
    instrument, platform = orbit.sensor.upper().split("-")
    tracked = set(SENSORS[orbit.sensor].tracked_channels)
    groups = {
        group: labels for group, labels in gpm.GROUPS[instrument].items() if group == "S1" or tracked <= set(labels)
    }
    for number, seconds in orbit.granules(scene.day, 1, scene.world):
        times = f"{_stamp(seconds[0], '%Y%m%d-S%H%M%S')}-{_stamp(seconds[-1], 'E%H%M%S')}"
        serial = (number + scene.day.toordinal()) % 1_000_000
        folder.mkdir(parents=True, exist_ok=True)
        with h5py.File(folder / f"1C.{platform}.{instrument}.XCAL2021-V.{times}.{serial:06d}.V07A.HDF5", "w") as file:
            file.attrs["FileHeader"] = np.bytes_(f"InstrumentName={instrument};\nComment={SIMULATED};\n")
            for group, labels in groups.items():
                observed = tracked <= set(labels)
                longitude, latitude = (axis if observed else axis[:, :1] for axis in orbit.positions(seconds))
                tb = np.moveaxis(scene.observe(labels, longitude, latitude, seconds), 0, -1)
                quality = np.full(latitude.shape, 0 if observed else -1, "i1")
                quality[len(seconds) // 2, :3] = -1
                tb[quality < 0] = _GPM_FILL
                arrays = {"Tc": tb, "Quality": quality, "Longitude": longitude, "Latitude": latitude}
                arrays["ScanTime/Year"] = np.full(len(seconds), scene.day.year, "i2")
                arrays["ScanTime/DayOfYear"] = np.full(len(seconds), scene.day.timetuple().tm_yday, "i2")
                arrays["ScanTime/SecondOfDay"] = seconds % DAY_SECONDS
                for key, values in arrays.items():
                    file[f"{group}/{key}"] = values


def write_cmsaf(folder: Path, scene: Scene, orbit: Orbit) -> None:
    """A CM SAF FCDR day of an SSMIS, with its 91 GHz scene. Part of the temperature is in the offset `ical`."""
    seconds = np.concatenate([times for _, times in orbit.granules(scene.day, 1, scene.world)])
    longitude, latitude = orbit.positions(seconds)
    tb = np.moveaxis(scene.observe(("91V", "91H"), longitude, latitude, seconds), 0, 1)
    scan_flags = np.zeros(len(seconds), "i1")
    scan_flags[5], tb[5] = 1, 300
    folder.mkdir(parents=True, exist_ok=True)
    with h5netcdf.File(folder / f"BTRin{scene.day:%Y%m%d}000000424SS{orbit.sensor[-3:].upper()}01GL.nc", "w") as file:
        file.attrs["comment"] = SIMULATED
        file.dimensions = {"time": len(seconds), "channel": 24}
        since_1987 = seconds - float(to_seconds("1987-01-01"))
        _add(file, "time", ("time",), np.floor(since_1987).astype("i4"), units="seconds since 1987-01-01 00:00:00")
        _add(file, "tfrac", ("time",), (since_1987 % 1 * 1e6).astype("i4"))
        _add(file, "qc_scan", ("time",), scan_flags)
        _add(file, "qc_channel", ("time", "channel"), np.zeros((len(seconds), 24), "i1"))
        group = file.create_group("scene_img2")
        group.dimensions = {"scene_channel": 2, "scene_across_track": orbit.pixels}
        footprints, images = ("time", "scene_across_track"), ("time", "scene_channel", "scene_across_track")
        _add(group, "scene_channel", ("scene_channel",), np.array([16, 17], "i4"))
        _add(group, "lon", footprints, longitude)
        _add(group, "lat", footprints, latitude)
        _add(group, "qc_fov", footprints, np.zeros(latitude.shape, "i1"))
        counts = np.round((tb + 1.5) * 100).astype("u2")
        counts[9, :, :3] = 65535
        _add(group, "tb", images, counts, scale_factor=0.01, _FillValue=np.uint16(65535))
        _add(group, "ical", images, np.full(tb.shape, -150, "i2"), scale_factor=0.01, _FillValue=np.int16(-32768))


def _add(group: Any, name: str, dims: Sequence[str], values: np.ndarray, **attrs: Any) -> None:
    variable = group.create_variable(name, dims, values.dtype, data=values, fillvalue=attrs.pop("_FillValue", None))
    variable.attrs.update(attrs)
