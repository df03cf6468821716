"""JAXA's AMSR3 half-orbit granules, L1B and L1R. The bands that AMSR2 lacks are not read, since no method uses them."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.file_format import Scope
from drift_cloud.readers.imagery.amsr2 import TAI93_EPOCH, tai93_to_seconds
from drift_cloud.readers.imagery.imagery_format import imagery_format
from drift_cloud.readers.imagery.observations import (
    ImageryOptions,
    Swath,
    days_spanned,
    physical,
    polar_stretches,
    positions,
    scans_within,
)

_NAME = re.compile(r"GGWAM3_(\d{12})([AD]\d{3})_.1[BR]")
_HALF_ORBIT_MINUTES = 50.5
# Our label, and JAXA's name for the band.
_BANDS = {"6": "06", "7": "07", "10": "10", "19": "18", "23": "23", "37": "36", "89": "89"}
# L1R gives each band at the footprints of one or more of these. The sharpest comes first.
_FOOTPRINTS = ("36", "23", "10", "06")
_KELVIN_PER_COUNT = 0.01


def coverage_from_name(name: str) -> Coverage | None:
    if match := _NAME.match(name):
        start = datetime.fromisoformat(f"{match[1][:8]}T{match[1][8:]}")
        return Coverage(days_spanned(start, _HALF_ORBIT_MINUTES), sensor="amsr3-gw", granule=match[1] + match[2])
    return None


def recognises(container: Container) -> bool:
    return "ScanTimeTAI93" in container


def channels(container: Container, options: ImageryOptions) -> list[str]:
    labels = (f"{band}{polarisation}" for band in _BANDS for polarisation in "HV")
    return [label for label in labels if _variables(container, label)]


def read(
    container: Container, wanted: Sequence[str], options: ImageryOptions, scope: Scope | None = None
) -> Iterator[Swath]:
    """With the scans that the neighbouring granules repeat. Those who join granules count them once."""
    scope, seconds = scope or Scope(), _scan_seconds(container["ScanTimeTAI93"])
    scans = scans_within(seconds, range(len(seconds)), scope.days)
    by_place: dict[str, dict[str, str]] = {}
    for label in wanted:
        for place, name in _variables(container, label).items():
            by_place.setdefault(place, {})[label] = name
    for place, names in by_place.items():
        longitudes, latitudes = container[f"Longitude_P{place}"], container[f"Latitude_P{place}"]
        latitude = latitudes.unlimited_values(scans)
        for stretch in polar_stretches(latitude, scans.start, latitudes.chunk_length(0), scope.hemispheres):
            rows = slice(scans.start + stretch.start, scans.start + stretch.stop)
            tb = np.stack([_kelvin(container, name, rows) for name in names.values()])
            footprints = positions(longitudes.unlimited_values(rows), latitude[stretch])
            yield Swath(tuple(names), tb, *footprints, seconds[rows, None], place)


def _variables(container: Container, label: str) -> dict[str, str]:
    """A channel's variables, by the suffix of their positions. L1B has one for each of the two horns at 89 GHz."""
    band, polarisation = _BANDS.get(label[:-1]), label[-1]
    if band is None:
        return {}
    for footprint in _FOOTPRINTS:
        if (name := f"Tb_FOV{footprint}Ch{band}{polarisation}_P89o") in container:
            return {"89o": name}
    names = {place: f"Tb_Ch{place}{polarisation}" for place in (("89A", "89B") if band == "89" else (band,))}
    return {place: name for place, name in names.items() if name in container}


def _scan_seconds(times: Array) -> np.ndarray:
    """A file that was saved again may count from another day, but its leap seconds are still in it."""
    return tai93_to_seconds(times.seconds() - TAI93_EPOCH if times.is_time else times.values(dtype=np.float64))


def _kelvin(container: Container, name: str, rows: slice) -> np.ndarray:
    """The codes for missing values come out above 655 K. Of the quality codes, only 0 is known to be good."""
    array = container[name]
    tb = array.unlimited_values(rows)
    if array.holds_integers and not array.is_packed:
        tb *= _KELVIN_PER_COUNT
    for flags in (f"{name}_Quality", "ScanDataQuality"):
        if flags in container:
            # Saving again makes NaN of 0, where that is the fill value.
            tb[np.nan_to_num(container[flags].raw(rows)) != 0] = np.nan
    return physical(tb)


FORMAT = imagery_format("AMSR3 L1R or L1B swath", recognises, coverage_from_name, channels, read, read)
