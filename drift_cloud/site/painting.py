"""Maps as images of one pixel a cell, which the page enlarges and lays the land over.

matplotlib would take ten times as long for each, so it draws only the land.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import contourpy
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from drift_cloud.grids import Grid, pole_sign
from drift_cloud.land import land_mask
from drift_cloud.pictures.background import draw_background
from drift_cloud.pictures.flag_colours import LAND, UNKNOWN, WATER
from drift_cloud.pictures.regions import Extent
from drift_cloud.pictures.scales import Gradient
from drift_cloud.site.layers import short_hash

# Raise this when images are drawn differently, so that sites draw theirs again.
DRAWING_VERSION = 2
ARROW_DAYS = 12
# Grey, since a pale colour could pass for open water.
MISSING = UNKNOWN
EDGE_COLOUR = "#e8336d"

_SHADES = 128
_ARROW_SPACING_KM = 150
_LAND_INCHES, _LAND_DOTS_AN_INCH = 4.5, 220
# The shoreline itself has cells of up to 4.6 km.
_COAST_PIXELS, _FINEST_COAST_KM = 1800, 3.0
# Half the width of the part of a whole hemisphere's grid that holds the polar pack.
_POLAR_KM = {"nh": 3300.0, "sh": 4100.0}


@dataclass(frozen=True)
class View:
    crs: str
    extent: Extent

    @property
    def land_file(self) -> str:
        return f"land/{short_hash(DRAWING_VERSION, self.crs, self.extent)}.png"


def grid_file(grid: Grid, ending: str) -> str:
    """For what is the same on every day of every store over this area."""
    return f"land/{short_hash(DRAWING_VERSION, grid.crs, extent_of(grid))}-{ending}"


def extent_of(grid: Grid) -> Extent:
    x_half, y_half = grid.x_step / 2, grid.y_step / 2
    return grid.left - x_half, float(grid.x[-1]) + x_half, float(grid.y[-1]) - y_half, grid.top + y_half


def views_of(grid: Grid, hemisphere: str) -> dict[str, View]:
    """A regional grid is always shown whole."""
    whole, half = extent_of(grid), _POLAR_KM[hemisphere]
    is_hemispheric = min(-whole[0], whole[1], -whole[2], whole[3]) >= half
    polar = (-half, half, -half, half) if is_hemispheric else whole
    return {"polar": View(grid.crs, polar), "whole": View(grid.crs, whole)}


def land_image(view: View, grid: Grid) -> bytes:
    """With the coast and the graticule, and clear elsewhere."""
    left, right, bottom, top = view.extent
    inches = np.array([right - left, top - bottom]) * _LAND_INCHES / max(right - left, top - bottom)
    figure = Figure(figsize=tuple(inches), dpi=_LAND_DOTS_AN_INCH, facecolor="none")
    axes = figure.add_axes((0, 0, 1, 1))
    draw_background(axes, grid, view.extent, "none", turns=False)
    # The image's size is rounded to whole pixels, and the map must fill it exactly.
    axes.set(aspect="auto", frame_on=False)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    return _png(Image.frombytes("RGBA", size, pixels).quantize(128))


def coast_image(grid: Grid, hemisphere: str) -> bytes:
    """The land and the graticule as SVG, which stays sharp when the page zooms in."""
    left, right, bottom, top = extent_of(grid)
    step = max((right - left) / _COAST_PIXELS, (top - bottom) / _COAST_PIXELS, _FINEST_COAST_KM)
    shape = int((top - bottom) / step), int((right - left) / step)
    fine = replace(grid, left=left + step / 2, top=top - step / 2, x_step=step, y_step=step, shape=shape)
    # With sea all round, every outline closes.
    land = _outline(np.pad(land_mask(fine), 1), replace(fine, left=fine.left - step, top=fine.top + step))
    pole, around, along = pole_sign(hemisphere), np.linspace(0, 360, 721), np.linspace(30, 85, 56)
    lines = [grid.project(around, np.full_like(around, pole * latitude)) for latitude in range(30, 90, 5)]
    lines += [grid.project(np.full_like(along, longitude), pole * along) for longitude in range(0, 360, 15)]
    path = "".join("M" + " ".join(f"{x:.1f} {-y:.1f}" for x, y in zip(*line, strict=True)) for line in lines)
    coast = f'<path {land} fill="{LAND}" fill-rule="evenodd" {_stroke("#6b665c", 0.7)}/>'
    return _svg(grid, f'{coast}<path d="{path}" fill="none" {_stroke("#7d8791", 0.5)}/>')


def edge_image(is_ice: np.ndarray, is_known: np.ndarray, grid: Grid) -> bytes:
    """SVG of the line between ice and open water. It stops at land and at gaps."""
    rows, columns = (np.flatnonzero(is_ice.any(axis=axis)) for axis in (1, 0))
    if not len(rows) or min(grid.shape) < 2:
        return _svg(grid, "")
    top, left = max(rows[0] - 1, 0), max(columns[0] - 1, 0)
    part = np.ma.array(is_ice, mask=~is_known)[top : rows[-1] + 2, left : columns[-1] + 2]
    line = _outline(part, replace(grid, left=float(grid.x[left]), top=float(grid.y[top])))
    return _svg(grid, f'<path {line} fill="none" {_stroke(EDGE_COLOUR, 1.3)}/>')


def _outline(is_inside: np.ndarray, grid: Grid) -> str:
    """A path's attributes. Its points lie on half cells, so the steps between them are small whole numbers."""
    lines: Any = contourpy.contour_generator(z=is_inside, line_type="Separate", corner_mask=False).lines(0.5)
    path = []
    for line in lines:
        points = np.rint(2 * line).astype(int)
        path += ["M{} {}l".format(*points[0].tolist()), " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))]
    place = f"translate({grid.left} {-grid.top}) scale({grid.x_step / 2} {grid.y_step / 2})"
    return f'd="{"".join(path).replace(" -", "-")}" transform="{place}"'


def _stroke(colour: str, pixels: float) -> str:
    return f'stroke="{colour}" stroke-width="{pixels}" stroke-linejoin="round" vector-effect="non-scaling-stroke"'


def _svg(grid: Grid, content: str) -> bytes:
    """Over the whole grid, in its km. SVG's y runs downwards."""
    left, right, bottom, top = extent_of(grid)
    box = f'viewBox="{left} {-top} {right - left} {top - bottom}" preserveAspectRatio="none"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {box}>{content}</svg>'.encode()


def shades_of(scale: Gradient) -> np.ndarray:
    """Red, green and blue from 0 to 1, of equal parts of the scale."""
    return np.asarray(scale.colormap((np.arange(_SHADES) + 0.5) / _SHADES))[:, :3]


def numbers_image(values: np.ndarray, scale: Gradient, is_water: np.ndarray | None = None) -> bytes:
    shades = np.clip((values - scale.low) * (_SHADES / (scale.high - scale.low)), 0, _SHADES - 1)
    indices = np.where(np.isnan(values), _SHADES, shades).astype(np.uint8)
    if is_water is not None:
        indices[is_water] = _SHADES + 1
    return _indexed(indices, np.vstack([shades_of(scale), to_rgb(MISSING), to_rgb(WATER)]))


def flags_image(values: np.ndarray, present: np.ndarray, colours: Sequence[str]) -> bytes:
    """`present` is sorted, and has a colour for each."""
    return _indexed(np.searchsorted(present, values), np.array([to_rgb(colour) for colour in colours]))


def _indexed(indices: np.ndarray, colours: np.ndarray) -> bytes:
    palette = np.round(255 * colours).astype(np.uint8)
    if len(palette) > 256:
        return _png(Image.fromarray(palette[indices]))
    image = Image.fromarray(indices.astype(np.uint8))
    image.putpalette(palette.tobytes())
    return _png(image)


def _png(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "png")
    return buffer.getvalue()


def arrows_image(velocity: np.ndarray, grid: Grid) -> bytes:
    """SVG over the whole grid, from complex km a day."""
    stride = max(round(_ARROW_SPACING_KM / grid.x_step), 1)
    starts, vectors = grid.positions()[::stride, ::stride], ARROW_DAYS * velocity[::stride, ::stride]
    known = np.isfinite(vectors)
    starts, vectors = starts[known].conj(), vectors[known].conj()
    back = -np.exp(1j * np.angle(vectors)) * np.minimum(0.45 * np.abs(vectors), 45)
    tips = starts + vectors
    points = np.stack([starts, tips, tips + back * np.exp(0.45j), tips, tips + back * np.exp(-0.45j)], axis=1)
    numbers = np.stack([points.real, points.imag], axis=2).round().astype(int).reshape(-1, 10)
    path = "".join("M{} {}L{} {}M{} {}L{} {} {} {}".format(*arrow) for arrow in numbers.tolist())
    return _svg(grid, f'<path d="{path}" fill="none" {_stroke("#111", 0.8)}/>')
