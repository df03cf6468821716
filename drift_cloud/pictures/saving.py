"""What `drift-cloud plot` does: a map or an animation, as a file."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from drift_cloud.analysis.reading import read_files
from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location, absolute, save
from drift_cloud.pictures import maps
from drift_cloud.pictures.look import Look
from drift_cloud.products.request import parse_day
from drift_cloud.readers.whole_file import typed_options
from drift_cloud.stores.store import Store, find_stores, open_store

_STILLS = ("png", "pdf", "svg", "jpg")
_MOST_FRAMES, _FRAME_MILLISECONDS = 400, 200


def save_picture(
    source: str,
    output: str | None = None,
    variable: str | None = None,
    day: str | None = None,
    start: str | None = None,
    end: str | None = None,
    selections: Sequence[str] = (),
    options: Sequence[str] = (),
    look: Look | None = None,
) -> str:
    """Returns the file's name. A range of days, or a name that ends in .gif, makes an animation."""
    dataset = _open(Location(absolute(source)), typed_options(options))
    name = maps.main_variable(dataset, variable)
    output = output or f"{name}.{'gif' if start or end else 'png'}"
    kind = output.rpartition(".")[2].lower()
    if kind not in (("gif",) if start or end else (*_STILLS, "gif")):
        raise RequestError(f"{output}: a map is saved as {', '.join(_STILLS)}, and a range of days as gif")
    selection = dict(text.partition("=")[::2] for text in selections)
    buffer = io.BytesIO()
    if kind == "gif":
        first, last = (text and str(parse_day(text)) for text in (start or day, end or day))
        frames = _frames(maps.select(dataset, selection | {"time": slice(first, last)}), name)
        frames[0].save(buffer, "gif", save_all=True, append_images=frames[1:], duration=_FRAME_MILLISECONDS, loop=0)
    else:
        figure = Figure(figsize=maps.FIGURE_INCHES, layout="constrained")
        maps.draw(
            figure.add_subplot(),
            maps.one_step(dataset, name, selection | ({"time": str(parse_day(day))} if day else {})),
            name,
        )
        figure.savefig(buffer, format=kind, dpi=200, bbox_inches="tight")
    save(output, buffer.getvalue())
    return output


def _open(location: Location, options: Mapping[str, Any]) -> xr.Dataset:
    with location.plain_errors():
        if stores := find_stores(location):
            raise RequestError(
                f"{location} holds several things; name one: {', '.join(f'{name}.zarr' for name in stores)}"
            )
        return (
            open_store(location)
            if location.url.endswith(".zarr") and not options and Store.open(location)
            else read_files([location.url], {}, options)
        )


def _frames(dataset: xr.Dataset, variable: str) -> list[Image.Image]:
    count = dataset.sizes["time"]
    if count > _MOST_FRAMES:
        raise RequestError(f"that would be {count} frames; choose up to {_MOST_FRAMES} days with --start and --end")
    frame = maps.framing(maps.shown_field(dataset.isel(time=slice(None, None, -(1 + count // 30))), variable))
    images = []
    for step in range(count):
        figure = Figure(figsize=maps.FIGURE_INCHES, layout="constrained", dpi=100)
        maps.draw(figure.add_subplot(), dataset.isel(time=step), variable, frame)
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()
        images.append(Image.frombytes("RGBA", size, pixels).convert("RGB").quantize())
    return images
