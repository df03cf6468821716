"""What a user may choose of a picture."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.colors import Colormap


@dataclass(frozen=True)
class Look:
    """Whatever is None is chosen from the data."""

    vmin: float | None = None
    vmax: float | None = None
    cmap: str | Colormap | None = None
    title: str | None = None
    region: str | Sequence[float] | None = None
