"""Buoy positions from netCDF: each of CF's trajectory layouts, and the like without CF's attributes."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.columns import OPTIONS
from drift_cloud.readers.buoys.headings import Rank, meaning_of, runs_backwards
from drift_cloud.readers.buoys.identity import Labels, buoy_names, file_stem, id_columns, tidy
from drift_cloud.readers.buoys.options import BuoyOptions
from drift_cloud.readers.buoys.positions import SoundRows, sound_positions
from drift_cloud.readers.buoys.rivals import SAME_DEGREES, SAME_SECONDS, Rival, reason_to_set_aside
from drift_cloud.readers.cf.axes import is_axis

_BUOY_DIMENSION = re.compile(r"(?i)(n_?|num_?)?(traj|buoy|drifter|float|platform|track|particle|point|ids?$)")
_COUNT_NAMES = ("rowsize", "row_size", "count", "counts", "n_obs", "nobs")
_FLAG_NAME = re.compile(r"(?i)(position|time|juld|lat(itude)?|lon(gitude)?)_qc")


@dataclass(frozen=True)
class _Variables:
    """Those of one group that has positions. If these have two dimensions, `buoys` is the one that counts buoys."""

    arrays: list[Array]
    time: Array
    latitude: Array
    longitude: Array
    buoys: str | None
    # Copernicus Marine gives each coordinate a dimension of its own.
    has_own_dimensions: bool = False

    def dims(self, array: Array) -> tuple[str, ...]:
        is_along = self.has_own_dimensions and len(_dims(array)) == 1 and array.shape[0] == self.time.shape[0]
        return _dims(self.time if is_along else array)

    @property
    def sizes(self) -> dict[str, int]:
        """In the order of the rows: buoy by buoy."""
        sizes = dict.fromkeys([self.buoys] if self.buoys else [], 0)
        for array in (self.time, self.latitude, self.longitude):
            for dim, size in zip(self.dims(array), array.shape, strict=True):
                sizes[dim] = max(size, sizes.get(dim, 0))
        return sizes

    def spread(self, array: Array, values: np.ndarray) -> np.ndarray:
        """A value for each row. Along an unlimited dimension, a variable ends where it was last written."""
        sizes, dims = self.sizes, self.dims(array)
        whole = np.full([sizes[dim] for dim in dims], np.nan, values.dtype)
        shared = tuple(slice(min(lengths)) for lengths in zip(whole.shape, values.shape, strict=True))
        whole[shared] = values[shared]
        whole = whole.transpose([dims.index(dim) for dim in sizes if dim in dims])
        whole = whole.reshape([size if dim in dims else 1 for dim, size in sizes.items()])
        return np.broadcast_to(whole, list(sizes.values())).ravel()


def recognises(container: Container) -> bool:
    return bool(_groups(container, BuoyOptions()))


def read(container: Container, options: BuoyOptions) -> SoundRows:
    for option, value in options.model_dump(exclude_none=True, exclude={"day_first"}).items():
        if option not in OPTIONS:
            container.refuse(f"is no text table, so it takes no option {option}")
        if not any(_name(array) == value for array in container.arrays()):
            container.refuse(f"has no variable '{value}', which the option {option} names")
    groups = _groups(container, options)
    if not groups:
        raise FileError(container.file, "has no time, latitude and longitude along the track of a buoy")
    stem = file_stem(container.file)
    parts = {name: _read_group(container.account, variables, options) for name, variables in groups.items()}
    if len(parts) == 1:
        return next(iter(parts.values()))
    # The groups are what tells the buoys apart, if their ids do not.
    ids = [name for part in parts.values() for name in part.rows["id"].unique()]
    tables = [part.rows for part in parts.values()]
    if len(set(ids)) < len(ids) or stem in ids:
        tables = [part.rows.assign(id=part.rows["id"].astype(str) + f" {name}") for name, part in parts.items()]
    return SoundRows(pd.concat(tables, ignore_index=True), sum(part.junk for part in parts.values()))


def _groups(container: Container, options: BuoyOptions) -> dict[str, _Variables]:
    groups: dict[str, list[Array]] = {}
    for array in container.arrays():
        groups.setdefault(array.name.rpartition("/")[0], []).append(array)
    is_declared = container.attrs.text("featureType").lower() == "trajectory"
    found = {name: _find_variables(arrays, is_declared, options) for name, arrays in groups.items()}
    return {name: variables for name, variables in found.items() if variables}


def _find_variables(arrays: list[Array], is_declared: bool, options: BuoyOptions) -> _Variables | None:
    # The largest first, since each buoy may also have a time and place of deployment.
    series = [array for array in arrays if len(array.shape) in (1, 2)]
    series.sort(key=lambda array: (_rank(array) > Rank.PLAIN, -np.prod(array.shape), _rank(array)))
    latitudes, longitudes, times = (
        _candidates(series, option, options) for option in ("latitude", "longitude", "time")
    )
    for latitude in latitudes:
        dims = set(_dims(latitude))
        longitude = next((array for array in longitudes if set(_dims(array)) == dims), None)
        time = next((array for array in times if set(_dims(array)) <= dims), None)
        if longitude is None or time is None:
            continue
        buoys = _buoy_dimension(arrays, latitude, time, is_declared) if len(latitude.shape) == 2 else None
        if buoys or len(latitude.shape) == 1:
            return _Variables(arrays, time, latitude, longitude, buoys)
    if latitudes and longitudes and times:
        time, latitude, longitude = times[0], latitudes[0], longitudes[0]
        is_map = any({*_dims(latitude), *_dims(longitude)} <= set(array.dims) for array in arrays)
        if len(time.shape) == 1 and time.shape == latitude.shape == longitude.shape and not is_map:
            return _Variables(arrays, time, latitude, longitude, None, has_own_dimensions=True)
    return None


def _rank(array: Array) -> Rank:
    return meaning_of(_name(array)).rank


def _candidates(series: list[Array], option: str, options: BuoyOptions) -> list[Array]:
    named = getattr(options, option)
    if option == "time":
        return [array for array in series if named in (None, _name(array)) and array.is_time]
    if named:
        return [array for array in series if _name(array) == named]
    return [array for array in series if (is_axis(array, option) if option == "latitude" else _is_longitude(array))]


def _account_for_rivals(account: Account, found: _Variables, options: BuoyOptions) -> None:
    """By the rule for the columns of a table."""
    for option, used in (("time", found.time), ("latitude", found.latitude), ("longitude", found.longitude)):
        account.understand(used.name, option)
        alike = [array for array in found.arrays if array is not used and array.shape == used.shape]
        for other in _candidates(alike, option, BuoyOptions()):
            meaning = meaning_of(_name(other))
            if not meaning.role and meaning.rank != Rank.UNKNOWN:
                continue
            rank = Rank.NAMED if getattr(options, option) else _rank(used)
            # CF's own marks say which is the coordinate, whatever else the file holds.
            is_marked = rank == Rank.PLAIN and meaning.rank == Rank.UNKNOWN
            rival = Rival(other.name, Rank.SECONDARY if is_marked else meaning.rank, partial(_agree, used, other))
            account.understand(other.name, reason_to_set_aside(account, rival, f"'{used.name}'", rank, option))


def _agree(used: Array, other: Array) -> np.ndarray:
    if used.is_time:
        apart = (used.seconds() - other.seconds()) / SAME_SECONDS
    else:
        apart = ((used.values(dtype=float) - other.values(dtype=float) + 180) % 360 - 180) / SAME_DEGREES
    return np.asarray(np.abs(apart[np.isfinite(apart)]) < 1)


def _warn_of_flags(account: Account, found: _Variables) -> None:
    """Reading screens nothing, so a fix that the file calls bad is kept."""
    for flag in found.arrays:
        if _FLAG_NAME.fullmatch(_name(flag)) and flag.raw().dtype.kind in "fiu":
            account.understand(flag.name, "flag of quality, not applied")
            meanings = zip(
                np.ravel(flag.attrs.get("flag_values", [])), flag.attrs.text("flag_meanings").split(), strict=False
            )
            # Without meanings, those of OceanSITES.
            codes = [code for code, meaning in meanings if re.search("(?i)bad|fail", meaning)] or [3, 4]
            if count := int(np.isin(flag.raw(), codes).sum()):
                account.warn(f"'{flag.name}' marks {count} of its fixes as bad, and they are kept")


def _is_longitude(array: Array) -> bool:
    return is_axis(array, "longitude") or array.attrs.text("units") == "degrees_west"


def _buoy_dimension(arrays: list[Array], latitude: Array, time: Array, is_declared: bool) -> str | None:
    """A swath has positions in two dimensions too, so something must say that these are tracks."""
    dims = [dim for dim in _dims(latitude) if _dims(time) != (dim,)]
    with_ids = [_dims(array)[0] for array in _ids(arrays) if len(_dims(array)) == 1]
    by_name = [dim for dim in dims if _BUOY_DIMENSION.match(dim)]
    declared = sorted(dims, key=lambda dim: bool(re.search("(?i)obs|time", dim))) if is_declared else []
    return next((dim for dim in (*by_name, *with_ids, *declared) if dim in dims), None)


def _read_group(account: Account, found: _Variables, options: BuoyOptions) -> SoundRows:
    _account_for_rivals(account, found, options)
    file = account.file
    time, latitude, longitude = found.time, found.latitude, found.longitude
    sign = -1 if runs_backwards(longitude.attrs.text("units"), "lon") else 1
    rows = pd.DataFrame(
        {
            "seconds": found.spread(time, time.seconds()),
            "lat": found.spread(latitude, latitude.values(dtype=float)),
            "lon": found.spread(longitude, sign * longitude.values(dtype=float)),
        }
    )
    _warn_of_flags(account, found)
    if (structure := _structure(file, found, rows)) is None:
        return sound_positions(account, rows, lambda sound: _names_from_columns(account, found, sound, options.buoy_id))
    dim, buoy, count = structure
    names = _names_along(file, found.arrays, dim, count, options.buoy_id)
    # Tracks of unequal length are padded, and that is no junk.
    is_padding = rows["lat"].isna() & rows["lon"].isna() & (rows["seconds"].isna() | bool(found.buoys))
    return sound_positions(
        account, rows[~is_padding], lambda sound: pd.Categorical.from_codes(buoy[sound.index], names)
    )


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


def _names_along(file: str, arrays: list[Array], dim: str | None, count: int, chosen: str | None) -> list[str]:
    """A name of its own for each buoy, also where the file gives it none, or the same as another."""
    dims = (dim,) if dim else ()
    candidates = [array for array in (*_ids(arrays), *(a for a in arrays if _name(a) == dim)) if _dims(array) == dims]
    candidates = [array for array in arrays if _name(array) == chosen and _dims(array) == dims] or candidates
    choices = [pd.Series(tidy(pd.Series(np.ravel(_labels(array)))), dtype=object) for array in candidates]
    names = max(choices, key=pd.Series.nunique, default=pd.Series([None] * count)).reindex(range(count))
    names = names.fillna(file_stem(file))
    is_shared = names.duplicated(keep=False)
    return [f"{name} {place}" if is_shared[place] else name for place, name in enumerate(names)]


def _names_from_columns(account: Account, found: _Variables, sound: pd.DataFrame, chosen: str | None) -> pd.Categorical:
    file, along = account.file, tuple(found.sizes)

    def column(array: Array) -> Labels:
        heading = "buoy_id" if _is_declared_id(array) and _dims(array) == along else _name(array)
        labels = _labels(array)
        if _dims(array) == along:
            return heading, pd.Series(found.spread(array, labels)[sound.index])
        return heading, pd.Series(labels.item(), range(len(sound)), object)

    for array in found.arrays:
        if _name(array) == chosen and _dims(array) in (along, ()):
            account.understand(array.name, "buoy")
            return tidy(column(array)[1])
    ids = _ids(found.arrays)
    named = [column(array) for array in ids if _dims(array) == along]
    named += [
        column(array) for array in ids if _dims(array) != along and np.prod(array.shape[: len(_dims(array))]) == 1
    ]
    places = (found.time, found.latitude, found.longitude)
    rest = [array for array in found.arrays if _dims(array) == along and array not in (*ids, *places)]
    names = buoy_names(account, sound, named, lambda: map(column, rest))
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
