"""Buoy positions: any text table with time, latitude and longitude, the archives' headless layouts, and netCDF."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from drift_cloud.files.container import Container
from drift_cloud.lazy import pd, xr
from drift_cloud.readers.buoys import netcdf_file, text_file
from drift_cloud.readers.buoys.options import BuoyOptions, columns_named_in
from drift_cloud.readers.buoys.positions import SoundRows
from drift_cloud.readers.buoys.tables import head_of, names_both_ends
from drift_cloud.readers.file_format import Claim, Format
from drift_cloud.seasons import to_datetime, to_days

__all__ = ["FORMAT", "BuoyOptions"]


def recognises(container: Container) -> bool:
    return text_file.recognises(container) if container.content else netcdf_file.recognises(container)


def claims(container: Container, options: Mapping[str, Any]) -> Claim:
    """Our own trajectories may carry a concentration that was sampled along them, and are no map for that."""
    if container.content and (named := columns_named_in(options)).names_columns:
        is_track = text_file.recognises(container, named) and not names_both_ends(head_of(container.content))
        return Claim.POSSIBLE if is_track else Claim.NONE
    is_ours = container.attrs.text("featureType") == "trajectory" and "fate" in container
    return Claim.BY_NAME if is_ours else Claim.NONE


def read(container: Container, options: BuoyOptions) -> SoundRows:
    return text_file.read(container, options) if container.content else netcdf_file.read(container, options)


def rows(container: Container, options: BuoyOptions) -> pd.DataFrame:
    """By the calendar day of each fix."""
    found = read(container, options).rows
    return found.set_axis(np.floor(to_days(found["seconds"].to_numpy()) + 0.5).astype(int))


def as_dataset(container: Container, options: BuoyOptions) -> xr.Dataset:
    found = read(container, options)
    variables = {
        "id": ("obs", found.rows["id"].to_numpy(object)),
        "time": ("obs", to_datetime(found.rows["seconds"])),
        "lat": ("obs", found.rows["lat"].to_numpy(), {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("obs", found.rows["lon"].to_numpy(), {"standard_name": "longitude", "units": "degrees_east"}),
    }
    # As coordinates they go along with `lon` and `lat`, so that maps can be sampled at each fix's own time.
    return xr.Dataset(variables, attrs={"junk_rows": found.junk}).set_coords(["id", "time"])


FORMAT = Format("buoy positions", BuoyOptions, recognises, as_dataset, claims=claims, rows=rows)
