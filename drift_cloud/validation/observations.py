"""What a product is scored against: telling the kind of each file, reading it, and screening what it holds."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from drift_cloud.errors import FileError, RequestError
from drift_cloud.files.container import Container
from drift_cloud.files.listing import files_matching
from drift_cloud.files.opening import InputFile, opened
from drift_cloud.grids import drift_grid
from drift_cloud.products.observed import displacements_of
from drift_cloud.readers import buoys, charts, displacements, ice_points, rrdp
from drift_cloud.readers.buoys.columns import ENDS
from drift_cloud.readers.buoys.namesakes import joined_tracks
from drift_cloud.readers.buoys.options import columns_named_in
from drift_cloud.readers.buoys.positions import SoundRows
from drift_cloud.readers.whole_file import checked_options
from drift_cloud.science.buoys.quality import Tracks, control_quality
from drift_cloud.science.observed.screening import false_matches, is_too_fast
from drift_cloud.seasons import to_seconds
from drift_cloud.validation.matchups import days_of, hemispheres_of, joined
from drift_cloud.validation.products import IN_MEMORY, Given, paths_of

BUOYS, DISPLACEMENTS, CHARTS = "buoys", "displacements", "charts"
# In place of observations, those of a second product.
MAPS = "maps"
# The first that a product and its observations share is the main one.
QUANTITIES = ("multiyear_fraction", "concentration", "first_year_fraction", "young_fraction")


@dataclass
class Observations:
    """Buoys have `tracks`. The others have `rows`, and charts are read only when they are compared."""

    kind: str
    files: list[InputFile]
    options: Mapping[str, Any]
    skipped: list[str]
    counts: Counter[str] = field(default_factory=Counter)
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    charts: list[InputFile] = field(default_factory=list)
    chart_days: list[date] = field(default_factory=list)
    tracks: Tracks | None = None
    # For each buoy, before quality control.
    positions_read: np.ndarray | None = None


def load_observations(
    given: Given, options: Mapping[str, Any], screens: bool = True, storage_options: Mapping[str, Any] | None = None
) -> Observations:
    """A file that cannot be read is skipped and named, unless there is no other."""
    found: dict[InputFile, tuple[str, SoundRows | None]] = {}
    skipped = []
    if isinstance(given, xr.Dataset):
        found[InputFile(IN_MEMORY)] = _from_dataset(given)
    for file in () if isinstance(given, xr.Dataset) else files_matching(paths_of(given), storage_options):
        try:
            with opened(file) as container:
                found[file] = _read(container, options)
        except FileError as error:
            skipped.append(str(error))
    if not found:
        raise RequestError(" ".join(skipped[:3]))
    examples = {kind: file for file, (kind, _) in reversed(found.items())}
    if len(examples) > 1:
        kinds = ", and ".join(f"{file} holds {kind}" for kind, file in examples.items())
        raise RequestError(f"{kinds}. Score against one kind at a time")
    observations = Observations(next(iter(examples)), list(found), options, skipped)
    observations.charts = [file for file, (_, table) in found.items() if table is None]
    tables = {number: table for number, (_, table) in enumerate(found.values()) if table is not None}
    del found
    junk = sum(table.junk for table in tables.values())
    # Asked now, since screening lets go of each table in turn.
    if has_tables := bool(tables):
        observations.counts.update(read=junk + sum(len(table.rows) for table in tables.values()), junk=junk)
    if observations.kind == BUOYS:
        _check_tracks(observations, {str(observations.files[n]): table.rows for n, table in tables.items()}, screens)
    elif observations.kind == DISPLACEMENTS:
        screened = [_vectors(tables.pop(n).rows, n, observations.counts, screens) for n in list(tables)]
        observations.rows = joined(screened)
    elif tables:
        observations.rows = pd.concat([table.rows.assign(origin=n) for n, table in tables.items()], ignore_index=True)
    if has_tables:
        observations.counts["kept"] = len(observations.tracks.buoy if observations.tracks else observations.rows)
        if not observations.counts["kept"]:
            raise RequestError(f"quality control removed every one of the {observations.kind}' rows")
    return observations


def _read(container: Container, options: Mapping[str, Any]) -> tuple[str, SoundRows | None]:
    if charts.recognises(container):
        return CHARTS, None
    if rrdp.recognises(container):
        return _from_dataset(rrdp.as_dataset(container, rrdp.RrdpOptions()))
    if displacements.recognises(container):
        checked = checked_options(displacements.DisplacementOptions, options, container.file)
        return DISPLACEMENTS, displacements.read(container, checked)
    if ice_points.recognises(container, columns_named_in(options)):
        chosen = checked_options(ice_points.IcePointOptions, options, container.file)
        return CHARTS, ice_points.read(container, chosen)
    return BUOYS, buoys.read(container, checked_options(buoys.BuoyOptions, options, container.file))


def _from_dataset(dataset: xr.Dataset) -> tuple[str, SoundRows]:
    """As `read` gives them. A selection by `where` leaves rows of NaN, which count as junk."""
    ends = [f"{end}_{name}" for end in ENDS for name in ("time", "lat", "lon")]
    shares = [name for name in QUANTITIES if name in dataset]
    kinds = {DISPLACEMENTS: ends, BUOYS: ["id", "time", "lat", "lon"], CHARTS: ["time", "lat", "lon", *shares[:1]]}
    kind = next((kind for kind, names in kinds.items() if all(name in dataset for name in names)), None)
    if kind is None or (kind == CHARTS and not shares) or dataset[kinds[kind][2]].ndim != 1 or "xc" in dataset.dims:
        raise RequestError("observations in a Dataset must be buoys, displacements or points as read gives them")
    names = kinds[kind] + {DISPLACEMENTS: ["uncertainty"], BUOYS: [], CHARTS: shares[1:]}[kind]
    rows = pd.DataFrame({name: dataset[name].values if name in dataset else np.nan for name in names})
    sound = rows.dropna(subset=kinds[kind][:3] if kind == CHARTS else kinds[kind])
    times = {name: to_seconds(sound[name]) for name in names if name.endswith("time")}
    sound = sound.assign(**times).rename(columns={name: name.replace("time", "seconds") for name in times})
    if kind == CHARTS:
        sound = sound.rename(columns={"lat": "latitude", "lon": "longitude"})
    return kind, SoundRows(sound.astype({"id": str}) if kind == BUOYS else sound, len(rows) - len(sound))


def _check_tracks(observations: Observations, tables: Mapping[str, pd.DataFrame], speed_filter: bool) -> None:
    unchecked = joined_tracks(tables)
    observations.positions_read = np.bincount(unchecked.buoy, minlength=len(unchecked.names))
    observations.tracks, removed = control_quality(unchecked, speed_filter)
    observations.counts.update(removed)


def _vectors(rows: pd.DataFrame, origin: int, counts: Counter[str], screens: bool) -> pd.DataFrame:
    """Less what the merge would leave out. A day at a time, as there, which also bounds the memory."""
    table = pd.DataFrame(
        {
            "start": rows["start_seconds"],
            "end": rows["end_seconds"],
            "day": days_of(rows["end_seconds"]),
            "longitude": rows["start_lon"],
            "latitude": rows["start_lat"],
            "end_longitude": rows["end_lon"],
            "end_latitude": rows["end_lat"],
            "hemisphere": hemispheres_of(rows["start_lat"].to_numpy()),
            "origin": np.int32(origin),
        },
        copy=False,
    )
    if not screens:
        return table
    kept, columns = np.zeros(len(table), bool), {str(name): rows[name].to_numpy() for name in rows}
    for (hemisphere, _), members in table.groupby(["hemisphere", "day"], observed=True).indices.items():
        of_day = {name: values[members] for name, values in columns.items()}
        vectors, is_ashore = displacements_of(of_day, drift_grid(hemisphere))
        is_fast = ~is_ashore & is_too_fast(np.abs(vectors.drift), vectors.end - vectors.start)
        plausible = np.flatnonzero(~is_ashore & ~is_fast)
        is_false = false_matches(vectors.take(plausible))
        kept[members[plausible[~is_false]]] = True
        for cause, found in (("ashore", is_ashore), ("too_fast", is_fast), ("false_matches", is_false)):
            counts[cause] += int(found.sum())
    return table[kept]
