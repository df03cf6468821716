"""The Round Robin Data Package: points of known concentration, with AMSR, ASCAT and reanalysis values."""

from __future__ import annotations

import io
import re
from typing import ClassVar

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.files.text import decode
from drift_cloud.lazy import pd, xr
from drift_cloud.readers import era5
from drift_cloud.readers.buoys.cells import numbers
from drift_cloud.readers.datasets import DECIBELS, KELVIN
from drift_cloud.readers.file_format import Format, ReaderOptions
from drift_cloud.readers.imagery.observations import physical

_HEADER = re.compile(r"^#.*latitude.*\dGHz[HV].*$", re.MULTILINE)
_BANDS = {"6.9": "6", "7.3": "7", "10.7": "10", "18.7": "19", "23.8": "23", "36.5": "37", "89.0": "89"}
_NAMES = {
    "latitude": "lat",
    "longitude": "lon",
    "time": "time",
    "SIC": "concentration",
    "sigma_40": "backscatter",
    **{name: name for name in era5.FIELDS},
}


class RrdpOptions(ReaderOptions):
    """The tables describe themselves."""

    holds: ClassVar[str] = "points"


def recognises(container: Container) -> bool:
    return bool(_HEADER.search(decode(container.content[:20_000])))


def read(container: Container) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The columns under our names, and the brightness temperatures by channel. Every row is kept."""
    text = decode(container.content, container.account)
    header = _HEADER.search(text)
    assert header is not None
    names = [name.strip("#<> ") for name in header[0].split(",")]
    rows = [line for line in text[header.end() :].split("\n") if line.strip() and not line.startswith("#")]
    if not rows:
        raise FileError(container.file, "has a header but no rows")
    if odd := next((number for number, row in enumerate(rows, 1) if row.count(",") != len(names) - 1), None):
        raise FileError(container.file, f"row {odd} does not have the header's {len(names)} columns")
    table = pd.read_csv(
        io.StringIO("\n".join(rows)), header=None, skipinitialspace=True, na_values="noval", low_memory=False
    )
    # Each instrument repeats the names of position and time. The first are the reference point's.
    found = {ours: table[names.index(name)] for name, ours in _NAMES.items() if name in names}
    time = pd.to_datetime(found.pop("time"), errors="coerce", utc=True, format="ISO8601").dt.tz_localize(None)
    columns = {name: numbers(column) for name, column in found.items()} | {"time": time.to_numpy("datetime64[ns]")}
    columns["lon"] = (columns["lon"] + 180) % 360 - 180
    if "msl" in columns:
        columns["msl"] = 100 * columns["msl"]
    labels = {f"{frequency}GHz{side}": band + side for frequency, band in _BANDS.items() for side in "HV"}
    return columns, {
        label: physical(numbers(table[names.index(name)]).copy()) for name, label in labels.items() if name in names
    }


def as_dataset(container: Container, options: RrdpOptions) -> xr.Dataset:
    columns, tb = read(container)
    attrs = {name: {"units": units} for name, (units, *_) in era5.FIELDS.items()} | {
        "backscatter": DECIBELS,
        "concentration": {"long_name": "reference concentration", "units": "1"},
    }
    variables = {name: ("obs", values, attrs.get(name, {})) for name, values in columns.items()}
    dataset = xr.Dataset({"tb": (("channel", "obs"), np.stack(list(tb.values())), KELVIN), **variables})
    return dataset.assign_coords(channel=list(tb)).set_coords(["time", "lat", "lon"])


FORMAT = Format("RRDP table", RrdpOptions, recognises, as_dataset)
