"""Buoy positions from netCDF: each of CF's trajectory layouts, and the like without CF's attributes."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.headings import runs_backwards
from drift_cloud.readers.buoys.identity import Column, buoy_names, file_stem, id_columns, tidy
from drift_cloud.readers.buoys.positions import SoundRows, sound_positions
from drift_cloud.readers.cf.axes import is_axis

_BUOY_DIMENSION = re.compile(r"(?i)(n_?|num_?)?(traj|buoy|drifter|float|platform|track|particle|point|ids?$)")
_COUNT_NAMES = ("rowsize", "row_size", "count", "counts", "n_obs", "nobs")
_USUAL_NAMES = ("time", "lat", "latitude", "lon", "longitude")


@dataclass(frozen=True)
class _Variables:
    """Those of one group that has positions. If these have two dimensions, `buoys` is the one that counts buoys."""

    arrays: list[Array]
    time: Array
    latitude: Array
    longitude: Array
    buoys: str | None

    @property
    def sizes(self) -> dict[str, int]:
        """In the order of the rows: buoy by buoy."""
        sizes = dict.fromkeys([self.buoys] if self.buoys else [], 0)
        for array in (self.time, self.latitude, self.longitude):
            for dim, size in zip(_dims(array), array.shape, strict=True):
                sizes[dim] = max(size, sizes.get(dim, 0))
        return sizes

    def spread(self, array: Array, values: np.ndarray) -> np.ndarray:
        """A value for each row. Along an unlimited dimension, a variable ends where it was last written."""
        sizes, dims = self.sizes, _dims(array)
        whole = np.full([sizes[dim] for dim in dims], np.nan, values.dtype)
        shared = tuple(slice(min(lengths)) for lengths in zip(whole.shape, values.shape, strict=True))
        whole[shared] = values[shared]
        whole = whole.transpose([dims.index(dim) for dim in sizes if dim in dims])
        whole = whole.reshape([size if dim in dims else 1 for dim, size in sizes.items()])
        return np.broadcast_to(whole, list(sizes.values())).ravel()


def recognises(container: Container) -> bool:
    return bool(_groups(container))


def read(container: Container) -> SoundRows:
    groups = _groups(container)
    if not groups:
        raise FileError(container.file, "has no time, latitude and longitude along the track of a buoy")
    stem = file_stem(container.file)
    if len(groups) == 1:
        return _read_group(container.file, *groups.values())
    parts = {name: _read_group(container.file, variables) for name, variables in groups.items()}
    # The groups are what tells the buoys apart, if their ids do not.
    ids = [name for part in parts.values() for name in part.rows["id"].unique()]
    tables = [part.rows for part in parts.values()]
    if len(set(ids)) < len(ids) or stem in ids:
        tables = [part.rows.assign(id=part.rows["id"].astype(str) + f" {name}") for name, part in parts.items()]
    return SoundRows(pd.concat(tables, ignore_index=True), sum(part.junk for part in parts.values()))


def _groups(container: Container) -> dict[str, _Variables]:
    groups: dict[str, list[Array]] = {}
    for array in container.arrays():
        groups.setdefault(array.name.rpartition("/")[0], []).append(array)
    is_declared = container.attrs.text("featureType").lower() == "trajectory"
    found = {name: _find_variables(arrays, is_declared) for name, arrays in groups.items()}
    return {name: variables for name, variables in found.items() if variables}


def _find_variables(arrays: list[Array], is_declared: bool) -> _Variables | None:
    # The largest first, since each buoy may also have a time and place of deployment.
    series = [array for array in arrays if len(array.shape) in (1, 2)]
    series.sort(key=lambda array: (_name(array).lower() not in _USUAL_NAMES, -np.prod(array.shape)))
    for latitude in (array for array in series if is_axis(array, "latitude")):
        dims = set(_dims(latitude))
        longitudes = (array for array in series if _is_longitude(array) and set(_dims(array)) == dims)
        times = (array for array in series if array.is_time and set(_dims(array)) <= dims)
        longitude, time = next(longitudes, None), next(times, None)
        if longitude is None or time is None:
            continue
        buoys = _buoy_dimension(arrays, latitude, time, is_declared) if len(latitude.shape) == 2 else None
        if buoys or len(latitude.shape) == 1:
            return _Variables(arrays, time, latitude, longitude, buoys)
    return None


def _is_longitude(array: Array) -> bool:
    return is_axis(array, "longitude") or array.attrs.text("units") == "degrees_west"


def _buoy_dimension(arrays: list[Array], latitude: Array, time: Array, is_declared: bool) -> str | None:
    """A swath has positions in two dimensions too, so something must say that these are tracks."""
    dims = [dim for dim in _dims(latitude) if _dims(time) != (dim,)]
    with_ids = [_dims(array)[0] for array in _ids(arrays) if len(_dims(array)) == 1]
    by_name = [dim for dim in dims if _BUOY_DIMENSION.match(dim)]
    declared = sorted(dims, key=lambda dim: bool(re.search("(?i)obs|time", dim))) if is_declared else []
    return next((dim for dim in (*by_name, *with_ids, *declared) if dim in dims), None)


def _read_group(file: str, found: _Variables) -> SoundRows:
    time, latitude, longitude = found.time, found.latitude, found.longitude
    sign = -1 if runs_backwards(longitude.attrs.text("units"), "lon") else 1
    rows = pd.DataFrame(
        {
            "seconds": found.spread(time, time.seconds()),
            "lat": found.spread(latitude, latitude.values(dtype=float)),
            "lon": found.spread(longitude, sign * longitude.values(dtype=float)),
        }
    )
    if (structure := _structure(file, found, rows)) is None:
        return sound_positions(file, rows, lambda sound: _names_from_columns(file, found, sound))
    dim, buoy, count = structure
    names = _names_along(file, found.arrays, dim, count)
    # Tracks of unequal length are padded, and that is no junk.
    is_padding = rows["lat"].isna() & rows["lon"].isna() & (rows["seconds"].isna() | bool(found.buoys))
    return sound_positions(file, rows[~is_padding], lambda sound: pd.Categorical.from_codes(buoy[sound.index], names))


def _structure(file: str, found: _Variables, rows: pd.DataFrame) -> tuple[str | None, np.ndarray, int] | None:
    """The dimension of the buoys, the place along it of each row (or -1), and its length."""
    sizes = found.sizes
    counts = _counts(found)
    if found.buoys:
        count = sizes[found.buoys]
        buoy = np.repeat(np.arange(count), len(rows) // max(count, 1))
        # xarray's `where` on a ragged array gives every buoy the positions of them all.
        held = np.bincount(buoy, rows["lat"].notna(), count)
        if counts is not None and _dims(counts) == (found.buoys,) and (held > counts.values()).any():
            raise _miscounted(file, counts, rows)
        return found.buoys, buoy, count
    (along,) = sizes
    if any(_dims(array) == (along,) for array in _ids(found.arrays) if "instance_dimension" not in array.attrs):
        return None
    for index in found.arrays:
        if (dim := index.attrs.text("instance_dimension")) and _dims(index) == (along,):
            buoy = np.nan_to_num(found.spread(index, index.values(dtype=float)), nan=-1)
            lengths = [array.shape[0] for array in found.arrays if _dims(array) == (dim,)]
            count = max(lengths, default=int(buoy.max(initial=0)) + 1)
            if buoy.max(initial=0) >= count:
                cause = f"'{index.name}' points beyond its {count} buoys, as after a cut along '{dim}' alone"
                raise FileError(file, f"{cause}; use the whole file")
            return dim, np.maximum(buoy, -1).astype(int), count
    if counts is None:
        return None
    each = np.ravel(np.nan_to_num(counts.values(dtype=float))).astype(int)
    total = int(each.sum())
    if len(counts.shape) > 1 or (each < 0).any() or total > len(rows) or rows["lat"][total:].notna().any():
        raise _miscounted(file, counts, rows)
    buoy = np.append(np.repeat(np.arange(len(each)), each), np.full(len(rows) - total, -1))
    return next(iter(_dims(counts)), None), buoy, len(each)


def _miscounted(file: str, counts: Array, rows: pd.DataFrame) -> FileError:
    cause = f"'{counts.name}' does not count its {len(rows)} positions, as after a cut of a ragged array"
    return FileError(file, f"{cause}, so the buoys cannot be told apart; use the whole file")


def _counts(found: _Variables) -> Array | None:
    """The number of positions of each buoy. xarray does not rename the dimension in `sample_dimension`."""
    other_dims = {dim for array in found.arrays for dim in _dims(array)} - set(found.sizes)
    declared = (
        array
        for array in found.arrays
        if "sample_dimension" in array.attrs and array.attrs.text("sample_dimension") not in other_dims
    )
    named = (
        array
        for array in found.arrays
        if _name(array).lower() in _COUNT_NAMES[: 2 if not array.shape else None] and _dims(array) != tuple(found.sizes)
    )
    return next(declared, None) or next(named, None)


def _names_along(file: str, arrays: list[Array], dim: str | None, count: int) -> list[str]:
    """A name of its own for each buoy, also where the file gives it none, or the same as another."""
    dims = (dim,) if dim else ()
    candidates = [array for array in (*_ids(arrays), *(a for a in arrays if _name(a) == dim)) if _dims(array) == dims]
    choices = [pd.Series(tidy(pd.Series(np.ravel(_labels(array)))), dtype=object) for array in candidates]
    names = max(choices, key=pd.Series.nunique, default=pd.Series([None] * count)).reindex(range(count))
    names = names.fillna(file_stem(file))
    is_shared = names.duplicated(keep=False)
    return [f"{name} {place}" if is_shared[place] else name for place, name in enumerate(names)]


def _names_from_columns(file: str, found: _Variables, sound: pd.DataFrame) -> pd.Categorical:
    along = tuple(found.sizes)

    def column(array: Array) -> Column:
        heading = "buoy_id" if _is_declared_id(array) and _dims(array) == along else _name(array)
        labels = _labels(array)
        if _dims(array) == along:
            return heading, pd.Series(found.spread(array, labels)[sound.index])
        return heading, pd.Series(labels.item(), range(len(sound)), object)

    ids = _ids(found.arrays)
    named = [column(array) for array in ids if _dims(array) == along]
    named += [
        column(array) for array in ids if _dims(array) != along and np.prod(array.shape[: len(_dims(array))]) == 1
    ]
    places = (found.time, found.latitude, found.longitude)
    rest = [array for array in found.arrays if _dims(array) == along and array not in (*ids, *places)]
    names = buoy_names(file, sound, named, lambda: map(column, rest))
    listed = next((array for array in ids if _is_declared_id(array) and _dims(array) not in (along, ())), None)
    if listed is not None and listed.shape[0] > 1 and list(names.categories) == [file_stem(file)]:
        raise FileError(file, f"'{listed.name}' lists several buoys, but no count or index says whose each position is")
    return names


def _ids(arrays: list[Array]) -> list[Array]:
    named = [arrays[column] for column in id_columns([_name(array) for array in arrays])]
    return list(dict.fromkeys([*filter(_is_declared_id, arrays), *named]))


def _is_declared_id(array: Array) -> bool:
    return array.attrs.text("cf_role") == "trajectory_id"


def _name(array: Array) -> str:
    return array.name.rpartition("/")[2]


def _dims(array: Array) -> tuple[str, ...]:
    """Without the one along which an array of characters spells its names."""
    dims = array.dims
    if len(dims) == 2 and array.attrs.text("CLASS") == "DIMENSION_SCALE":
        # HDF5 attaches no dimensions to a variable that is named as its own first one.
        dims = (_name(array), dims[1])
    return dims[:-1] if _is_spelled(array) else dims


def _is_spelled(array: Array) -> bool:
    return bool(array.shape) and array.raw((slice(0, 1),) * len(array.shape)).dtype == "S1"


def _labels(array: Array) -> np.ndarray:
    """Text or exact numbers, and None for fill."""
    raw = array.raw()
    if raw.dtype.kind in "fiu":
        labels = raw.astype(object)
        labels[np.isnan(array.values(dtype=float))] = None
        return labels
    if _is_spelled(array):
        raw = np.ascontiguousarray(raw).view(f"S{raw.shape[-1]}")[..., 0]
    texts = [each.decode(errors="replace") if isinstance(each, bytes) else each for each in raw.ravel().tolist()]
    return np.array(texts, object).reshape(raw.shape)
