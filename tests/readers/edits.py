"""What people do to a file in xarray. Each edit takes a dataset and a generator, and changes no physical value."""

import numpy as np
import xarray as xr

_TIMES = ("time", "valid_time", "tdim")
# A unit, another for the same thing, and the factor and offset between them.
_OTHER_UNITS = {
    "%": ("1", 0.01, 0),
    "1": ("%", 100, 0),
    "Fraction between 0.0 - 1.0": ("percent", 100, 0),
    "km": ("m", 1000, 0),
    "m": ("cm", 100, 0),
    "meters": ("km", 0.001, 0),
    "K": ("degC", 1, -273.15),
    "m s**-1": ("km/h", 3.6, 0),
    "Pa": ("hPa", 0.01, 0),
}


def time_dim(dataset):
    return next((dim for dim in _TIMES if dim in dataset.dims), None)


def space_dims(dataset):
    return [dim for dim in ("yc", "xc", "y", "x", "latitude", "longitude") if dim in dataset.dims]


def _stretch(size, random):
    length = max(int(size * random.uniform(0.5, 0.9)), min(size, 2))
    first = random.integers(size - length + 1)
    return slice(first, first + length)


def isel_box(dataset, random):
    return dataset.isel({dim: _stretch(dataset.sizes[dim], random) for dim in space_dims(dataset)})


def isel_every_second(dataset, random):
    return dataset.isel({dim: slice(None, None, 2) for dim in space_dims(dataset) if dataset.sizes[dim] > 8})


def sel_box(dataset, random):
    indexed = [dim for dim in space_dims(dataset) if dim in dataset.indexes]
    ends = {dim: dataset[dim].values[_stretch(dataset.sizes[dim], random)][[0, -1]] for dim in indexed}
    return dataset.sel({dim: slice(*pair) for dim, pair in ends.items()})


def isel_one_time(dataset, random):
    dim = time_dim(dataset)
    return dataset.isel({dim: random.integers(dataset.sizes[dim])}) if dim else dataset


def _kept_cells(dataset, random):
    down, across = (xr.DataArray(np.linspace(-1, 1, dataset.sizes[dim]), dims=dim) for dim in space_dims(dataset))
    if random.random() < 0.7:
        return np.hypot(down, across) < random.uniform(0.8, 1.2)
    return (abs(across) > 0.1) & (down > -2)


def where(dataset, random):
    return dataset.where(_kept_cells(dataset, random))


def where_and_drop(dataset, random):
    return dataset.where(_kept_cells(dataset, random), drop=True)


def drop_encoding(dataset, random):
    return dataset.drop_encoding()


def flip(dataset, random):
    return dataset.isel({random.choice(space_dims(dataset)): slice(None, None, -1)})


def transpose(dataset, random):
    return dataset.transpose(*random.permutation(list(dataset.dims)))


def keep_only_maps(dataset, random):
    return dataset[[name for name, values in dataset.items() if set(space_dims(dataset)) <= set(values.dims)]]


def other_units(dataset, random):
    """With the other attributes left as they were, valid ranges and flag values too."""
    for name, variable in dict(dataset.variables).items():
        units, is_flag = variable.attrs.get("units"), "flag" in name or name == "land"
        if units in _OTHER_UNITS and not is_flag and variable.dtype.kind == "f" and random.random() < 0.6:
            new, factor, offset = _OTHER_UNITS[units]
            changed = xr.Variable(variable.dims, variable.values * factor + offset, variable.attrs | {"units": new})
            dataset = (
                dataset.assign_coords({name: changed}) if name in dataset.coords else dataset.assign({name: changed})
            )
    return dataset


def join(dataset, random):
    """Each step as a file of its own, joined again."""
    if (dim := time_dim(dataset)) is None:
        return dataset
    steps = [dataset.isel({dim: [step]}) for step in range(dataset.sizes[dim])]
    return xr.concat(steps, dim, data_vars=random.choice(["all", "minimal"]), coords="different", compat="equals")


MASKING = (where, where_and_drop)
EDITS = (
    *MASKING,
    *(isel_box, isel_every_second, sel_box, isel_one_time, drop_encoding),
    *(flip, transpose, keep_only_maps, other_units, join),
)
