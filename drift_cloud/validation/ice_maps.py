"""A product's maps of concentration and ice type, as series with a step for each day."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from drift_cloud.analysis.geometry import grid_of
from drift_cloud.errors import ChoiceError, RequestError, suggestion
from drift_cloud.files.container import Container
from drift_cloud.grids import GEOGRAPHIC, Grid
from drift_cloud.readers.cf.layout import Layout
from drift_cloud.readers.whole_file import open_whole
from drift_cloud.seasons import day_of, noon, to_seconds
from drift_cloud.validation.matchups import HEMISPHERES
from drift_cloud.validation.observations import QUANTITIES
from drift_cloud.validation.products import Product, Readable, Series, Step, gathered, open_any

# The values and the sigmas, by quantity.
Maps = dict[str, tuple[np.ndarray, np.ndarray]]
# The grid, each day's step and lead, the quantities, and what reads a step.
_Contents = tuple[Grid, dict[date, tuple[int, float]], list[str], Callable[[int], Maps]]


def ice_series(product: Product) -> list[Series]:
    """In an output, the age comes first and the uncorrected retrievals last."""
    names = {store.location.url: name.partition("/")[2] for name, store in product.stores.items()}
    found: list[Series] = []
    for file in product.files_with([chosen] if (chosen := product.options.get("variable")) else QUANTITIES):
        with open_any(file) as container:
            is_store = "format_version" in container.attrs and container.name.endswith(".zarr")
            source = names.get(getattr(file, "url", ""), container.name[:-5] if is_store else "product")
            found += _series_in(container, file, source, product.options) if not container.is_without_data else []
    if not (series := gathered(found)):
        raise RequestError(f"no matchups. {product.name} holds no data variable.")
    return sorted(series, key=lambda each: (QUANTITIES.index(each.quantities[0]), "uncorrected" in each.source))


def _series_in(container: Container, file: Readable, source: str, options: Mapping[str, Any]) -> Iterator[Series]:
    try:
        grid, days, quantities, _ = _contents(container, options)
    except ChoiceError as error:
        if error.option != "hemisphere":
            raise
        for side in HEMISPHERES:
            yield from _series_in(container, file, source, {**options, "hemisphere": side})
        return
    for side in HEMISPHERES:
        if grid.reaches(side) and options.get("hemisphere") in (None, side):
            steps = [Step(noon(day), noon(day), file, *step) for day, step in days.items()]
            yield Series(source, side, grid, partial(_reader, options=options, grid=grid), steps, quantities)


def _reader(container: Container, options: Mapping[str, Any], grid: Grid) -> Callable[[int], Maps]:
    own, _, _, read = _contents(container, options)
    if not own.coincides_with(grid):
        container.refuse("is on another grid than the product's first file")
    return read


def _contents(container: Container, options: Mapping[str, Any]) -> _Contents:
    """What has our names is read by them, since a reader would give only one of its quantities."""
    if not ("multiyear_fraction" in container or "format_version" in container.attrs):
        return _read_as_any_file(container, options)
    quantities = _quantities(container, [name for name in QUANTITIES if name in container])
    if chosen := options.get("variable"):
        if chosen not in quantities:
            container.refuse(f"'{chosen}' cannot be scored. {suggestion(chosen, quantities)}")
        quantities = [chosen]
    if container[quantities[0]].attrs.text("units") not in ("", "1"):
        container.refuse(f"'{quantities[0]}' should be a fraction, with the units 1")
    layout = Layout(container, container[quantities[0]])

    def read(step: int) -> Maps:
        names = (each for name in quantities for each in (name, f"{name}_uncertainty"))
        return _paired({name: layout.read(container[name], step) for name in names if name in container})

    days = {day: (step, layout.steps.leads[step]) for day, step in layout.steps.for_each_day().items()}
    return layout.grid, days, quantities, read


def _read_as_any_file(container: Container, options: Mapping[str, Any]) -> _Contents:
    whole = open_whole(container, options)

    def dataset(step: int) -> xr.Dataset:
        return whole.isel(time=[step]) if isinstance(whole, xr.Dataset) else whole.read(range(step, step + 1))

    def read(step: int) -> Maps:
        return _paired({str(name): each.values[0] for name, each in dataset(step).items() if each.ndim == 3})

    first = whole if isinstance(whole, xr.Dataset) else dataset(0)
    quantities = _quantities(container, [name for name in QUANTITIES if name in first and first[name].ndim == 3])
    times = to_seconds((whole if isinstance(whole, xr.Dataset) else whole.times)["time"].values)
    if "lat" in first.dims:
        lon, lat = first["lon"].values, first["lat"].values
        grid = Grid(GEOGRAPHIC, lon[0], lat[0], lon[1] - lon[0], lat[0] - lat[1], (len(lat), len(lon)))
    else:
        grid = grid_of(first)
    leads = np.resize(0 if isinstance(whole, xr.Dataset) else whole.leads, len(times))
    return grid, {day_of(time): (step, leads[step]) for step, time in enumerate(times)}, quantities, read


def _quantities(container: Container, found: Iterable[str]) -> list[str]:
    if not (found := list(found)):
        raise RequestError(f"{container.file} has no maps of concentration or ice type to set against ice charts")
    return found


def _paired(maps: Mapping[str, np.ndarray]) -> Maps:
    return {
        name: (maps[name], maps.get(f"{name}_uncertainty", maps[name] * np.nan)) for name in QUANTITIES if name in maps
    }
