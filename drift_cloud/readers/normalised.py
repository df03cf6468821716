"""`read`: any supported file as an xarray Dataset with the project's names and units."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from drift_cloud.errors import ChoiceError, FileError, suggestion
from drift_cloud.files.container import Container
from drift_cloud.files.locations import absolute
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.flags import DriftFlag, flag_attributes
from drift_cloud.grids import Grid, Hemisphere
from drift_cloud.readers import backscatter, buoys, concentration, drift, era5, imagery, rrdp, thickness, vector_table
from drift_cloud.readers.concentration import ConcentrationFile, ConcentrationOptions
from drift_cloud.readers.imagery import nsidc_binary
from drift_cloud.readers.imagery.observations import GriddedImage, ImageryOptions, Swath
from drift_cloud.seasons import noon, to_datetime
from drift_cloud.sensors import SENSORS
from drift_cloud.settings import Settings

_MOST_VALUES = 2e9
_KELVIN = {"standard_name": "brightness_temperature", "units": "K"}
_DECIBELS = {"long_name": "backscatter at 40 degrees", "units": "dB"}


def read(path: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None, **options: Any) -> xr.Dataset:
    """Read one file of any supported format into memory. Missing values, land and flag codes become NaN.

    `options` are the reader options that a run file takes for such an input, such as `channels` or `variable`.
    Raises ValueError, naming the file and the cause, if it cannot be read.
    """
    file = InputFile(absolute(path), storage_options or {})
    return with_file(file, lambda container: _read(container, options))


def _read(container: Container, options: dict[str, Any]) -> xr.Dataset:
    fitting = [kind for kind in _KINDS if options.keys() <= kind[1].model_fields.keys()]
    if not fitting:
        known = dict.fromkeys(key for _, model, _ in _KINDS for key in model.model_fields)
        unknown = next((key for key in options if key not in known), None)
        cause = (
            f"unknown option '{unknown}'. {suggestion(unknown, known)}"
            if unknown
            else "these options do not go together"
        )
        raise FileError(container.file, cause)
    if re.search("sigma|backscatter", str(options.get("variable")), re.IGNORECASE):
        fitting = [kind for kind in fitting if kind[0] is backscatter] or fitting
    # A thickness file may hold a concentration too, which the option variable can ask for.
    fitting = fitting[::-1] if re.search("conc|area|icecon", str(options.get("variable")), re.IGNORECASE) else fitting
    chosen = next((kind for kind in fitting if kind[0].recognises(container)), fitting[0] if options else None)
    if chosen is None:
        if nsidc_binary.has_size_of_map(container):
            advice = "whose name alone tells its day and channel; name it as in tb_f17_20200131_v5_n37h.bin"
            raise FileError(container.file, f"has the size of an NSIDC flat binary, {advice}")
        holds = f"it holds {', '.join(container.names[:30])}" if container.names else "it is no format that is known"
        raise FileError(
            container.file, f"is not recognised: {holds}. The options channels or variable can name the data"
        )
    module, model, convert = chosen
    try:
        dataset = convert(container, model(**options))
    except ValidationError as error:
        fault = error.errors()[0]
        raise FileError(container.file, f"option {fault['loc'][0]}: {fault['msg']}") from None
    return dataset.assign_attrs({"format": dataset.attrs.get("format") or module.TITLE, "file": container.name})


def on_grid(grid: Grid, maps: Mapping[str, tuple[Any, ...]], **coordinates: Any) -> xr.Dataset:
    """A Dataset from (leading dimensions, values, attributes), with the grid's axes and mapping."""
    if grid.is_geographic:
        axes = {"lat": (grid.y, "latitude", "degrees_north"), "lon": (grid.x, "longitude", "degrees_east")}
    else:
        axes = {"yc": (grid.y, "projection_y_coordinate", "km"), "xc": (grid.x, "projection_x_coordinate", "km")}
    for dim, (values, standard_name, units) in axes.items():
        coordinates[dim] = (dim, values, {"standard_name": standard_name, "units": units})
    variables = {
        name: ((*dims, *axes), values, {**attrs, "grid_mapping": "crs"}) for name, (dims, values, attrs) in maps.items()
    }
    return xr.Dataset(variables, coordinates | {"crs": ((), 0, grid.mapping_attributes())})


class _ImageryChoice(ImageryOptions):
    hemisphere: Hemisphere | None = None


def _imagery(container: Container, options: _ImageryChoice) -> xr.Dataset:
    offered = imagery.channels(container, options)
    # Typed as 37h, or for AMSR as 36H.
    typed = options.channels if isinstance(options.channels, list) else []
    labels = [
        label.upper() if label.upper() in offered else SENSORS["amsr2-gw1"].channel_label(label) for label in typed
    ]
    wanted = labels or list(options.channels or offered)
    if absent := [label for label in wanted if label not in offered]:
        raise FileError(container.file, f"has no channel {absent[0]}; it has {', '.join(offered) or 'none of them'}")
    observations = imagery.read(container, wanted, options)
    swaths = [observation for observation in observations if isinstance(observation, Swath)]
    images = [observation for observation in observations if isinstance(observation, GriddedImage)]
    images = [image for image in images if options.hemisphere is None or image.grid.reaches(options.hemisphere)]
    if len({image.grid.reaches("nh") for image in images}) > 1:
        raise ChoiceError(container.file, "hemisphere", ("nh", "sh"))
    if not swaths and not images:
        raise FileError(container.file, "holds nothing for that hemisphere or platform")
    dataset = _swaths(swaths, wanted) if swaths else _images(container, images, wanted)
    return dataset.assign_attrs(format=imagery.format_of(container, options).TITLE)


def _swaths(swaths: Sequence[Swath], channels: list[str]) -> xr.Dataset:
    """(channel, scan, pixel) if the channels share positions; else all footprints in a row, NaN where not observed."""
    groups: list[list[Swath]] = []
    for swath in swaths:
        shared = (group for group in groups if _same_positions(group[0], swath))
        group = next(shared, None)
        groups.append([swath]) if group is None else group.append(swath)
    parts = []
    for first, *others in groups:
        tb = np.full((len(channels), *first.latitude.shape), np.nan, np.float32)
        for swath in (first, *others):
            tb[[channels.index(label) for label in swath.channels]] = swath.tb
        parts.append(
            (tb, (first.longitude + 180) % 360 - 180, first.latitude, first.seconds + np.zeros_like(tb[0], float))
        )
    dims: tuple[str, ...] = ("scan", "pixel") if len(parts) == 1 else ("footprint",)
    tb, longitude, latitude, seconds = (
        np.concatenate([part.reshape(*part.shape[:-2], -1) for part in column], axis=-1)
        if len(column) > 1
        else column[0]
        for column in zip(*parts, strict=True)
    )
    coordinates = {
        "channel": channels,
        "lon": (dims, longitude, {"standard_name": "longitude", "units": "degrees_east"}),
        "lat": (dims, latitude, {"standard_name": "latitude", "units": "degrees_north"}),
        "time": (dims, to_datetime(seconds)),
    }
    return xr.Dataset({"tb": (("channel", *dims), tb, _KELVIN)}, coordinates)


def _same_positions(first: Swath, second: Swath) -> bool:
    return not set(first.channels) & set(second.channels) and np.array_equal(
        first.latitude, second.latitude, equal_nan=True
    )


def _images(container: Container, images: Sequence[GriddedImage], channels: list[str]) -> xr.Dataset:
    if len(grids := dict.fromkeys(image.grid for image in images)) != 1:
        groups = [list(dict.fromkeys(image.channel for image in images if image.grid == grid)) for grid in grids]
        raise ChoiceError(container.file, "channels", groups)
    by_channel = [[image for image in images if image.channel == label] for label in channels]
    tb = np.array([[image.tb for image in series] for series in by_channel]).swapaxes(0, 1)
    maps = {"tb": (("time", "channel"), tb, _KELVIN)}
    if all(np.ndim(image.seconds) for image in images):
        seconds = np.array([[image.seconds for image in series] for series in by_channel]).swapaxes(0, 1)
        maps["observation_time"] = (("time", "channel"), to_datetime(seconds), {})
    times = [noon(image.day) if np.ndim(image.seconds) else image.seconds for image in by_channel[0]]
    return on_grid(images[0].grid, maps, time=to_datetime(times), channel=channels)


def _concentration(container: Container, options: ConcentrationOptions) -> xr.Dataset:
    attrs = {"standard_name": "sea_ice_area_fraction", "long_name": "sea-ice concentration", "units": "1"}
    return _scalar(ConcentrationFile(container, options), "concentration", attrs)


def _thickness(container: Container, options: thickness.ThicknessOptions) -> xr.Dataset:
    attrs = {"standard_name": "sea_ice_thickness", "long_name": "sea-ice thickness", "units": "m"}
    return _scalar(thickness.ThicknessFile(container, options), "thickness", attrs)


def _scalar(file: ConcentrationFile | thickness.ThicknessFile, name: str, attrs: dict[str, str]) -> xr.Dataset:
    steps = [file.read(step) for step in range(len(file.layout.seconds))]
    maps: dict[str, Any] = {
        name: (("time",), np.stack([step.values for step in steps]), attrs | {"variable": file.array.name})
    }
    if steps[0].uncertainty is not None:
        maps[f"{name}_uncertainty"] = (
            ("time",),
            np.array([step.uncertainty for step in steps]),
            {"units": attrs["units"]},
        )
    if steps[0].land is not None:
        maps["land"] = ((), steps[0].land, {"long_name": "land, coast or lake"})
    return on_grid(file.layout.grid, maps, time=to_datetime(file.layout.seconds))


def _era5(container: Container, options: era5.Era5Options) -> xr.Dataset:
    fields = {name: era5.Era5Field(container, name) for name in era5.variables(container)}
    first = next(iter(fields.values()))
    seconds = first.seconds[np.isfinite(first.seconds)]
    if len(fields) * len(seconds) * np.prod(first.grid.shape) > _MOST_VALUES:
        raise FileError(
            container.file, "is too large to read into memory; name it in a run file, or open it with xarray"
        )
    maps = {
        name: (
            ("time",),
            np.array([values for _, values in field.maps(-np.inf, np.inf)]),
            {"units": era5.FIELDS[name][0]},
        )
        for name, field in fields.items()
    }
    return on_grid(first.grid, maps, time=to_datetime(seconds))


def _drift(container: Container, options: drift.DriftOptions) -> xr.Dataset:
    file = drift.DriftFile(container, options)
    fields = [file.read(step) for step in range(len(file.windows))]
    vectors = np.stack([field.displacement for field in fields])
    maps: dict[str, Any] = {
        name: (("time",), part, {"standard_name": f"sea_ice_{axis}_displacement", "units": "km"})
        for name, axis, part in (("dX", "x", vectors.real), ("dY", "y", vectors.imag))
    }
    if fields[0].uncertainty is not None:
        maps["uncert_dX_and_dY"] = (("time",), np.array([field.uncertainty for field in fields]), {"units": "km"})
    if fields[0].flags is not None:
        maps["status_flag"] = (("time",), np.array([field.flags for field in fields]), flag_attributes(DriftFlag))
    if np.ndim(fields[0].t0):
        maps["t0"] = (("time",), to_datetime([field.t0 for field in fields]), {})
        maps["t1"] = (("time",), to_datetime([field.t1 for field in fields]), {})
    dataset = on_grid(file.layout.grid, maps, time=to_datetime(file.windows[:, 1]))
    return dataset.assign(time_bnds=(("time", "nv"), to_datetime(file.windows)))


def _buoys(container: Container, options: buoys.BuoyOptions) -> xr.Dataset:
    found = buoys.read(container, options)
    variables = {
        "id": ("obs", found.rows["id"].to_numpy(object)),
        "time": ("obs", to_datetime(found.rows["seconds"])),
        "lat": ("obs", found.rows["lat"].to_numpy(), {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("obs", found.rows["lon"].to_numpy(), {"standard_name": "longitude", "units": "degrees_east"}),
    }
    return xr.Dataset(variables, attrs={"junk_rows": found.junk})


def _backscatter(container: Container, options: backscatter.BackscatterOptions) -> xr.Dataset:
    found = backscatter.read(container, options)
    swaths = [observation for observation in found if isinstance(observation, Swath)]
    images = [observation for observation in found if isinstance(observation, GriddedImage)]
    dataset = _swaths(swaths, ["backscatter"]) if swaths else _images(container, images, ["backscatter"])
    dataset = dataset.squeeze("channel", drop=True).rename(tb="backscatter")
    del dataset["backscatter"].attrs["standard_name"]
    dataset["backscatter"].attrs |= _DECIBELS
    return dataset.squeeze("pixel").rename(scan="footprint") if dataset.sizes.get("pixel") == 1 else dataset


def _rrdp(container: Container, options: rrdp.RrdpOptions) -> xr.Dataset:
    columns, tb = rrdp.read(container)
    attrs = {name: {"units": units} for name, (units, *_) in era5.FIELDS.items()} | {
        "backscatter": _DECIBELS,
        "concentration": {"long_name": "reference concentration", "units": "1"},
    }
    variables = {name: ("obs", values, attrs.get(name, {})) for name, values in columns.items()}
    dataset = xr.Dataset({"tb": (("channel", "obs"), np.stack(list(tb.values())), _KELVIN), **variables})
    return dataset.assign_coords(channel=list(tb)).set_coords(["time", "lat", "lon"])


def _vector_table(container: Container, options: vector_table.VectorTableOptions) -> xr.Dataset:
    return xr.Dataset({name: ("vector", values) for name, values in vector_table.read(container).items()})


_KINDS: tuple[tuple[ModuleType, type[Settings], Callable[[Container, Any], xr.Dataset]], ...] = (
    (imagery, _ImageryChoice, _imagery),
    (drift, drift.DriftOptions, _drift),
    (era5, era5.Era5Options, _era5),
    (thickness, thickness.ThicknessOptions, _thickness),
    (concentration, ConcentrationOptions, _concentration),
    (backscatter, backscatter.BackscatterOptions, _backscatter),
    (rrdp, rrdp.RrdpOptions, _rrdp),
    (buoys, buoys.BuoyOptions, _buoys),
    (vector_table, vector_table.VectorTableOptions, _vector_table),
)
