"""Displacements that were observed at points: plain tables, ECCC's files of SAR image pairs, and SIDRR.

```text
start_time,start_lat,start_lon,end_time,end_lat,end_lon,uncertainty
2020-03-02T01:41:13Z,78.9602,-117.1426,2020-03-03T01:32:29Z,78.9196,-117.3379,0.3
```

`read` gives those columns along `vector`. The uncertainty is optional, and is one standard deviation of each component
in km. Nothing is screened, but rows that lack a time or position, or do not end after they start, are dropped and
counted in the attribute `junk_rows`.

- A plain table follows the rules of a buoy table. The options name the start's columns and then the end's:
  `time=t0,t1`.
- ECCC's files have their two times only in their names, as in `pairs_20200310031313_20200311030537_1.dat`. A `conf` of
  3, 2 and 1 becomes an uncertainty of 0.3, 0.4 and 0.6 km, of which the first is assumed from the pixels of 200 m.
- SIDRR holds triangles. Each corner is read once for each pair of images, with the file's `trackingError`. The
  deformation is not read.
"""

from __future__ import annotations

from datetime import date
from typing import ClassVar

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.lazy import pd, xr
from drift_cloud.readers.buoys.columns import ENDS
from drift_cloud.readers.buoys.options import TableOptions
from drift_cloud.readers.buoys.positions import SoundRows, require_any
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.displacements import eccc, sidrr, text_file
from drift_cloud.readers.file_format import Format, ReaderOptions
from drift_cloud.seasons import to_datetime, to_days

_AXES = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
}


class DisplacementOptions(ReaderOptions, TableOptions):
    holds: ClassVar[str] = "displacements"


def recognises(container: Container) -> bool:
    return sidrr.recognises(container) or eccc.recognises(container) or text_file.recognises(container)


def read(container: Container, options: DisplacementOptions) -> SoundRows:
    """Rows of `seconds`, `lat` and `lon` after `start_` and `end_`, and `uncertainty` in km, NaN if none is stated."""
    if sidrr.recognises(container):
        rows = sidrr.read(container)
    elif eccc.recognises(container):
        rows = eccc.read(container)
    else:
        rows = text_file.read(container, options)
    sound = rows["end_seconds"] > rows["start_seconds"]
    for end in ENDS:
        latitude, longitude = rows[f"{end}_lat"], rows[f"{end}_lon"]
        sound &= latitude.between(-90, 90) & longitude.between(-180, 360) & ((latitude != 0) | (longitude != 0))
        rows[f"{end}_lon"] = np.where(longitude > 180, longitude - 360, longitude)
    rows["uncertainty"] = rows["uncertainty"].where(rows["uncertainty"].between(0, np.inf, inclusive="neither"))
    require_any(container.account, int(sound.sum()), len(rows), "two valid positions, and an end after its start")
    return SoundRows((rows if sound.all() else rows[sound]).reset_index(drop=True), int((~sound).sum()))


def _day_of_end(seconds: np.ndarray) -> np.ndarray:
    return np.ceil(to_days(seconds)).astype(int)


def rows(container: Container, options: DisplacementOptions) -> pd.DataFrame:
    """By the first noon at or after each one's end."""
    found = read(container, options).rows
    return found.set_axis(_day_of_end(found["end_seconds"].to_numpy()))


def coverage_from_name(name: str) -> Coverage | None:
    times = eccc.times_in_name(name)
    return times and Coverage((date.fromordinal(_day_of_end(np.array(times))[1]),))


def as_dataset(container: Container, options: DisplacementOptions) -> xr.Dataset:
    found = read(container, options)
    dataset = xr.Dataset(attrs={"junk_rows": found.junk})
    for end in ENDS:
        dataset[f"{end}_time"] = "vector", to_datetime(found.rows[f"{end}_seconds"])
        for axis, attrs in _AXES.items():
            dataset[f"{end}_{axis}"] = "vector", found.rows[f"{end}_{axis}"].to_numpy(), attrs
    attrs = {"long_name": "one standard deviation of each component", "units": "km"}
    return dataset.assign(uncertainty=("vector", found.rows["uncertainty"].to_numpy(), attrs))


FORMAT = Format(
    "observed displacements",
    DisplacementOptions,
    recognises,
    as_dataset,
    coverage_from_name=coverage_from_name,
    rows=rows,
)
