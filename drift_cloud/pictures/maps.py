"""Polar maps of any store or gridded file. Land comes from an installed package: nothing is downloaded."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import cmocean
import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap

from drift_cloud.analysis.geometry import grid_of, labelled
from drift_cloud.analysis.vectors import velocity_km_a_day
from drift_cloud.errors import RequestError, suggestion
from drift_cloud.grids import Grid
from drift_cloud.land import land_mask
from drift_cloud.stores.record import HAS_DATA

Extent = tuple[float, float, float, float]

FIGURE_INCHES = (6.8, 6.0)

_LAND, _SEA, _NO_DATA = "#d9d4c7", "#f4f8fb", "#9a9a9a"
_CLASS_COLOURS = {
    "unknown": _SEA,
    "open_water": "#bcdcee",
    "first_year_ice": "#f6c177",
    "multiyear_ice": "#6a2c70",
    "ambiguous": "#d9605f",
}
_LAND_PIXELS, _MOST_ARROWS_ACROSS = 900, 45
# The first of these that a dataset has is what it shows by default. `drift` and `wind` are speeds with arrows.
_MAIN = (
    "drift",
    "wind",
    "sea_ice_age",
    "ice_class",
    "multiyear_fraction",
    "concentration",
    "thickness",
    "tb",
    "transfer_coefficient",
    "t2m",
)
_ARROWS = {"drift": "dX", "wind": "wind_x"}
_SIGNED = ("dX", "dY", "divergence", "vorticity", "turning_angle", "current_x", "current_y", "wind_x", "wind_y")


def main_variable(dataset: xr.Dataset, variable: str | None = None) -> str:
    offered = [name for name, component in _ARROWS.items() if component in dataset]
    offered += [str(name) for name, values in dataset.data_vars.items() if {"xc", "yc"} <= set(values.dims)]
    if not offered:
        raise RequestError("there is no map on a projected grid to draw")
    if variable is not None and variable not in offered:
        raise RequestError(f"there is no variable '{variable}'. {suggestion(variable, offered)}")
    return variable or next((name for name in _MAIN if name in offered), offered[0])


def select(dataset: xr.Dataset, selection: Mapping[str, Any]) -> xr.Dataset:
    for dim, label in selection.items():
        if dim not in dataset.indexes:
            raise RequestError(
                f"there is no dimension '{dim}' to select along. {suggestion(dim, map(str, dataset.indexes))}"
            )
        index = dataset.indexes[dim]
        try:
            # A date stands for its whole day, whatever the hour of the field.
            wanted = label
            if dim == "time" and not isinstance(label, slice):
                wanted = slice(str(label)[:10], str(label)[:10])
            elif index.dtype.kind == "i":
                wanted = int(label)
            dataset = dataset.sel({dim: wanted})
            found = dataset.sizes.get(dim, 1) > 0
        except (KeyError, ValueError, TypeError):
            found = False
        if not found:
            offered = (
                f"{index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}" if dim == "time" else ", ".join(map(str, index[:20]))
            )
            raise RequestError(f"there is no such {dim}; there is {offered}")
    return dataset


def one_step(dataset: xr.Dataset, variable: str, selection: Mapping[str, Any]) -> xr.Dataset:
    """What is selected, at the last day or month that has something to show."""
    dataset = select(dataset, selection)
    dim = next((dim for dim in ("time", "month") if dim in dataset.dims), None)
    if dim is None:
        return dataset
    steps = np.flatnonzero(np.isin(dataset["state"], HAS_DATA)) if "state" in dataset else np.arange(dataset.sizes[dim])
    shown = (step for step in steps[::-1][:200] if shown_field(dataset.isel({dim: step}), variable).notnull().any())
    return dataset.isel({dim: next(shown, -1)})


def shown_field(dataset: xr.Dataset, variable: str) -> xr.DataArray:
    """What is coloured. Of a further dimension, such as the channel, the first entry is taken."""
    if variable == "drift":
        field = labelled(abs(velocity_km_a_day(dataset)), "drift speed", "km per day")
    elif variable == "wind":
        field = labelled(abs(dataset["wind_x"] + 1j * dataset["wind_y"]), "wind speed", "m s-1")
    else:
        field = dataset[variable]
    if field.dtype.kind == "M":
        hours = (field - dataset["time"]) / np.timedelta64(1, "h")
        field = hours.drop_attrs().assign_attrs(
            long_name=field.attrs.get("long_name", variable), units="hours from noon"
        )
    return field.isel({dim: 0 for dim in field.dims if dim not in ("time", "month", "yc", "xc")}).rename(variable)


def framing(field: xr.DataArray) -> tuple[Extent, tuple[float, float]]:
    """The square that holds the data, and the ends of the colour scale. A series gets one frame for all its days."""
    values = field.transpose(..., "yc", "xc").values.astype(float)
    known = values[np.isfinite(values)]
    shown = np.isfinite(values) & (values != 0)
    if "flag_values" in field.attrs:
        shown &= values > (3 if 30 in field.attrs["flag_values"] else -1)
    shown = shown.reshape(-1, *values.shape[-2:]).any(axis=0)
    x, y = (field[axis].values[shown.any(axis=index) | ~shown.any()] for index, axis in enumerate(("xc", "yc")))
    half = 0.54 * max(np.ptp(x), np.ptp(y), 1000)
    middle_x, middle_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    extent = (middle_x - half, middle_x + half, middle_y - half, middle_y + half)
    if np.ptp(field["xc"].values) < 2 * half or np.ptp(field["yc"].values) < 2 * half:
        # A regional grid is shown whole.
        extent = (
            float(field["xc"].min()),
            float(field["xc"].max()),
            float(field["yc"].min()),
            float(field["yc"].max()),
        )
    low, high = np.percentile(known, [1, 99.5]) if known.size else (0.0, 1.0)
    if str(field.name).endswith(("fraction", "concentration")):
        return extent, (0.0, 1.0)
    if field.name in _SIGNED:
        return extent, (-max(-low, high), max(-low, high))
    return extent, (float(low) if field.attrs.get("units") in ("K", "dB") else 0.0, float(high) or 1.0)


def draw(
    axes: Axes, dataset: xr.Dataset, variable: str, frame: tuple[Extent, tuple[float, float]] | None = None
) -> None:
    """One time step of a dataset."""
    field = shown_field(dataset, variable).transpose("yc", "xc").compute()
    grid = grid_of(dataset)
    extent, (low, high) = frame or framing(field)
    values, flags = field.values.astype(float), _categories(field)
    style: dict[str, Any] = {"cmap": _colours(variable, field.attrs), "vmin": low, "vmax": high}
    if flags is not None:
        others = matplotlib.colormaps["tab20"](np.arange(len(flags)) % 20)
        palette = ListedColormap(
            [_CLASS_COLOURS.get(name, other) for name, other in zip(flags.values(), others, strict=True)]
        )
        style = {"cmap": palette, "norm": BoundaryNorm(np.arange(len(flags) + 1) - 0.5, len(flags))}
        values = np.searchsorted(list(flags), values) + 0 * values
    mesh = axes.pcolormesh(field["xc"], field["yc"], values, rasterized=True, **style)
    draw_background(axes, grid, extent)
    if style["cmap"] is cmocean.cm.ice:
        # Pale would pass for solid ice.
        axes.set_facecolor(_NO_DATA)
    units = field.attrs.get("units", "1")
    label = str(field.attrs.get("long_name", variable)) + ("" if units == "1" else f" ({units})")
    beyond = flags is None and np.isfinite(values).any() and np.nanmax(values) > high
    bar = axes.figure.colorbar(mesh, ax=axes, shrink=0.75, pad=0.02, extend="max" if beyond else "neither")
    if flags is None:
        bar.set_label(label[0].upper() + label[1:])
    else:
        bar.set_ticks(range(len(flags)), labels=[name.replace("_", " ") for name in flags.values()], size=7)
        bar.minorticks_off()
    if variable in _ARROWS:
        _arrows(axes, dataset, variable, extent, high, units)
    if (
        variable == "concentration"
        and "ice_edge" in dataset
        and np.nanmin(values, initial=1) < (level := _edge_level(dataset))
    ):
        axes.contour(field["xc"], field["yc"], values, [level], colors="#f08c28", linewidths=0.7)
    axes.set_title(_title(dataset, field), size=10, parse_math=False)


def _categories(field: xr.DataArray) -> dict[int, str] | None:
    """The name of each flag value or, for bits, of each combination that occurs."""
    names = str(field.attrs.get("flag_meanings", "")).split()
    if "flag_masks" in field.attrs:
        bits = list(zip(np.ravel(field.attrs["flag_masks"]).tolist(), names, strict=False))
        found = np.unique(field.fillna(0)).astype(int).tolist()
        return {value: ",\n".join(name for bit, name in bits if value & bit) or "none" for value in found}
    codes = np.ravel(field.attrs.get("flag_values", [])).tolist()
    return dict(sorted(zip(codes, names, strict=False))) or None


def _edge_level(dataset: xr.Dataset) -> float:
    return float(json.loads(dataset.attrs.get("settings", "{}")).get("edge_concentration", 0.1))


def _colours(variable: str, attrs: Mapping[str, Any]) -> Any:
    if variable in _SIGNED:
        return cmocean.cm.balance
    if "uncert" in variable or variable in ("residual", "shear"):
        return cmocean.cm.amp
    if variable in _ARROWS:
        # Without its darkest end, on which arrows would be lost.
        return cmocean.tools.crop_by_percent(cmocean.cm.speed, 35, which="max")
    if variable.endswith(("fraction", "concentration")):
        return cmocean.cm.ice
    return (
        cmocean.cm.thermal
        if attrs.get("units") == "K"
        else cmocean.cm.matter
        if "age" in variable
        else cmocean.cm.dense
    )


def draw_background(axes: Axes, grid: Grid, extent: Extent) -> None:
    x_step, y_step = ((high - low) / (_LAND_PIXELS - 1) for low, high in (extent[:2], extent[2:]))
    fine = replace(
        grid, left=extent[0], top=extent[3], x_step=x_step, y_step=y_step, shape=(_LAND_PIXELS, _LAND_PIXELS)
    )
    land = land_mask(fine)
    axes.imshow(np.where(land, 1, np.nan), cmap=ListedColormap([_LAND]), extent=extent, zorder=2)
    if land.any() and not land.all():
        axes.contour(fine.x, fine.y, land, [0.5], colors="#6b665c", linewidths=0.35, zorder=3)
    sign = np.sign(fine.longitudes_latitudes()[1].mean())
    lines: dict[str, Any] = {"color": "#7d8791", "linewidth": 0.3, "zorder": 3}
    for latitude in range(40, 90, 10):
        axes.plot(*grid.project(np.linspace(-180, 180, 361), np.full(361, sign * latitude)), **lines)
        x, y = grid.project(0.0, sign * latitude)
        axes.annotate(f"{latitude}°{'N' if sign > 0 else 'S'}", (float(x), float(y)), size=6, color="#59636d", zorder=3)
    for longitude in range(-180, 180, 30):
        axes.plot(*grid.project(np.full(51, longitude), sign * np.linspace(30, 80, 51)), **lines)
    axes.set(xlim=extent[:2], ylim=extent[2:], xticks=[], yticks=[], aspect="equal", facecolor=_SEA)


def _arrows(axes: Axes, dataset: xr.Dataset, variable: str, extent: Extent, fastest: float, units: str) -> None:
    vectors = velocity_km_a_day(dataset) if variable == "drift" else dataset["wind_x"] + 1j * dataset["wind_y"]
    spacing = abs(float(dataset["xc"][1] - dataset["xc"][0]))
    stride = int(np.ceil((extent[1] - extent[0]) / spacing / _MOST_ARROWS_ACROSS))
    vectors = vectors.transpose("yc", "xc")[::stride, ::stride].compute()
    scale = fastest / (1.6 * stride * spacing)
    parts = (np.ma.masked_invalid(part) for part in (vectors.values.real, vectors.values.imag))
    arrows = axes.quiver(vectors["xc"], vectors["yc"], *parts, scale=scale, scale_units="xy", width=0.0022, zorder=4)
    key = float(f"{0.7 * fastest:.1g}")
    axes.quiverkey(arrows, 0.07, -0.025, key, f"{key:g} {units}", labelpos="E", fontproperties={"size": 8})
    # The key lies outside the frame, where layout would otherwise leave it no room.
    axes.set_xlabel(" ")


def _title(dataset: xr.Dataset, field: xr.DataArray) -> str:
    parts = [str(np.datetime_as_string(dataset["time"].values, "D"))] if "time" in dataset.coords else []
    parts += [
        f"{dim.replace('_', ' ')} {field[dim].item()}"
        for dim in ("month", "channel", "age_class")
        if dim in field.coords
    ]
    heading = dataset.attrs.get("title") or dataset.attrs.get("file", "")
    simulated = ["simulated"] if "simulated" in dataset.attrs.get("comment", "").lower() else []
    return "\n".join(filter(None, [heading, ", ".join([*parts, *simulated])]))
