"""The picture that suits a dataset."""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from drift_cloud.pictures import maps
from drift_cloud.pictures.look import Look

__all__ = ["Look", "plot"]


def plot(
    dataset: xr.Dataset,
    variable: str | None = None,
    axes: Axes | None = None,
    selection: Mapping[str, Any] | None = None,
    look: Look | None = None,
) -> Axes:
    import matplotlib.pyplot as plt

    name = maps.main_variable(dataset, variable)
    shown = maps.one_step(dataset, name, selection or {})
    axes = axes or plt.subplots(figsize=maps.FIGURE_INCHES, layout="constrained")[1]
    maps.draw(axes, shown, name)
    return axes
