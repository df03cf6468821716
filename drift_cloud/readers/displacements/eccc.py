"""ECCC's vectors from one pair of SAR images (Komarov and Barber 2014). Only the file's name has the two times."""

from __future__ import annotations

import re
from datetime import datetime

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.files.text import decode
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.cells import numbers
from drift_cloud.readers.buoys.columns import Column
from drift_cloud.readers.buoys.tables import Layout, read_columns
from drift_cloud.seasons import to_seconds

_NAME = re.compile(r"pairs_(\d{14})_(\d{14})(?!\d)")
_COLUMNS = {"start_lat": "sLat", "start_lon": "sLon", "end_lat": "eLat", "end_lon": "eLon", "confidence": "conf"}
# By `conf`. The best is a pixel and a half. In real pairs, the worst lie twice as far from their neighbours' median.
_UNCERTAINTY_KM = {1: 0.6, 2: 0.4, 3: 0.3}


def times_in_name(name: str) -> tuple[float, float] | None:
    """Of the two images, in seconds since the epoch."""
    if not (match := _NAME.search(name)):
        return None
    try:
        start, end = to_seconds([datetime.strptime(text, "%Y%m%d%H%M%S") for text in match.groups()])
    except ValueError:
        return None
    return float(start), float(end)


def _headings(container: Container) -> list[str]:
    return decode(container.content[:2000]).partition("\n")[0].split()


def recognises(container: Container) -> bool:
    return set(_COLUMNS.values()) <= set(_headings(container))


def read(container: Container) -> pd.DataFrame:
    if (times := times_in_name(container.name)) is None:
        advice = "name it as in pairs_20200310031313_20200311030537_1.dat"
        raise FileError(container.file, f"has ECCC's vectors, whose times only the file's name tells; {advice}")
    headings, text = _headings(container), decode(container.content, container.account)
    # A row that was cut off lacks the last column, and may have lost digits of its end.
    columns = {name: headings.index(heading) for name, heading in _COLUMNS.items()} | {"last": len(headings) - 1}
    known = [Column(number, headings[number], role=name) for name, number in columns.items()]
    layout = Layout(" ", known, text.find("\n") + 1 or len(text))
    for name, heading in _COLUMNS.items():
        container.account.understand(heading, name.replace("_", " "))
    container.account.assume("its two times are those in its name, in UTC")
    container.account.assume("a conf of 3, 2 and 1 stands for an uncertainty of 0.3, 0.4 and 0.6 km")
    cells = read_columns(container.file, text, layout, set(columns.values()))
    rows = {name: numbers(cells[column]) for name, column in columns.items()}
    rows["end_seconds"] = np.where(np.isnan(rows.pop("last")), np.nan, times[1])
    rows["uncertainty"] = np.interp(rows.pop("confidence"), list(_UNCERTAINTY_KM), list(_UNCERTAINTY_KM.values()))
    return pd.DataFrame({"start_seconds": times[0], **rows})
