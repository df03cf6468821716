"""What `drift-cloud plot` does: a map, a time series or an animation, as a file."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from drift_cloud.analysis.geometry import has_maps
from drift_cloud.analysis.reading import read_files
from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location, absolute, save
from drift_cloud.pictures import fields, maps
from drift_cloud.pictures.look import AUTOMATIC, Look
from drift_cloud.pictures.plotting import DERIVED, picture_of
from drift_cloud.products.request import parse_day
from drift_cloud.readers.whole_file import typed_options
from drift_cloud.stores.outputs import find_stores, open_store
from drift_cloud.stores.store import Store

_STILLS = ("png", "pdf", "svg", "jpg")
_MOST_FRAMES, _FRAME_MILLISECONDS = 400, 200
_DOTS_AN_INCH = 300


def save_picture(
    source: str,
    output: str | None = None,
    variable: str | None = None,
    day: str | None = None,
    start: str | None = None,
    end: str | None = None,
    selections: Sequence[str] = (),
    options: Sequence[str] = (),
    look: Look = AUTOMATIC,
) -> str:
    """Returns the file's name. Of maps, a range of days or a name that ends in .gif makes an animation."""
    dataset = _open(Location(absolute(source)), typed_options(options))
    selection: dict[str, Any] = dict(text.partition("=")[::2] for text in selections)
    name = variable if variable in DERIVED else fields.main_variable(dataset, variable)
    is_map = name not in DERIVED and has_maps(fields.values_of(fields.select(dataset, selection), name))
    must_move = is_map and bool(start or end)
    output = output or f"{name}.{'gif' if must_move else 'png'}"
    kind = output.rpartition(".")[2].lower()
    if not is_map and kind not in _STILLS:
        raise RequestError(f"{output}: a time series is saved as {', '.join(_STILLS)}")
    if must_move and kind != "gif":
        raise RequestError(f"{output}: --start and --end make an animation, saved as gif; for one map give only --date")
    if kind not in (*_STILLS, "gif"):
        raise RequestError(f"{output}: a map is saved as {', '.join(_STILLS)}, and a range of days as gif")
    if day or start or end or kind == "gif":
        first, last = (text and str(parse_day(text)) for text in (start or day, end or day))
        selection["time"] = slice(first, last)
    buffer = io.BytesIO()
    if kind == "gif":
        frames = _frames(fields.select(dataset, selection), name, look)
        frames[0].save(buffer, "gif", save_all=True, append_images=frames[1:], duration=_FRAME_MILLISECONDS, loop=0)
    else:
        picture = picture_of(dataset, name, selection, look)
        figure = Figure(**picture.figure_options)
        picture.draw(figure.add_subplot())
        figure.savefig(buffer, format=kind, dpi=_DOTS_AN_INCH, bbox_inches="tight")
    save(output, buffer.getvalue())
    return output


def _open(location: Location, options: Mapping[str, Any]) -> xr.Dataset:
    with location.plain_errors():
        if stores := find_stores(location):
            raise RequestError(
                f"{location} holds several things; name one: {', '.join(f'{name}.zarr' for name in stores)}"
            )
        store = Store.open(location) if location.url.endswith(".zarr") and not options else None
        if store is None:
            return read_files([location.url], {}, options)
        dataset = open_store(location)
        # A run may have lengthened the store between the two openings.
        if len(store.notes) != dataset["state"].size:
            return dataset
        return dataset.assign_coords(note=(dataset["state"].dims, store.notes.astype(object)))


def _frames(dataset: xr.Dataset, variable: str, look: Look) -> list[Image.Image]:
    count = dataset.sizes["time"]
    if count > _MOST_FRAMES:
        raise RequestError(f"that would be {count} frames; choose up to {_MOST_FRAMES} days with --start and --end")
    frame = maps.frame_of(dataset, variable, look)
    if look.title is not None:
        # Each frame still needs its date.
        dataset, look = dataset.assign_attrs(title=look.title, file=""), replace(look, title=None)
    images = []
    for step in range(count):
        figure = Figure(**maps.FIGURE, dpi=100)
        maps.draw(figure.add_subplot(), dataset.isel(time=step), variable, look, frame)
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()
        images.append(Image.frombytes("RGBA", size, pixels).convert("RGB").quantize())
    return images
