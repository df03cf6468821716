"""Small datasets to draw, and ways to read a picture back."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from drift_cloud.flags import DriftFlag, flag_attributes
from drift_cloud.grids import ease2
from drift_cloud.pictures.plotting import Look, plot
from drift_cloud.readers.datasets import on_grid


def drift(hemisphere="nh", days=3):
    """Within 2,500 km of the pole, 10 km a day along x and -5 along y."""
    grid, times = ease2(hemisphere, 200), pd.date_range("2020-01-01 12:00", periods=days)
    ice = np.broadcast_to(np.abs(grid.positions()) < 2500, (days, *grid.shape))
    values = {
        "dX": (("time",), np.where(ice, 10.0, np.nan), {"units": "km"}),
        "dY": (("time",), np.where(ice, -5.0, np.nan), {"units": "km"}),
        "status_flag": (("time",), np.where(ice, 30, 2), flag_attributes(DriftFlag)),
    }
    dataset = on_grid(grid, values, time=times).assign_attrs(title="Drift")
    return dataset.assign(time_bnds=(("time", "nv"), np.stack([times - pd.Timedelta(days=1), times], axis=1)))


def drawn(dataset, variable=None, selection=None, axes=None, **look):
    return plot(dataset, variable, axes or Figure().add_subplot(), selection, Look(**look))


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def texts(axes):
    return [" ".join(text.get_text().split()) for text in axes.texts]


def key(axes):
    return [label.get_text() for label in axes.figure.axes[1].get_yticklabels()]
