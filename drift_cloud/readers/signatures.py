"""A user's own samples of the four surfaces, from which ECICE draws its signatures."""

import io
import re

import numpy as np
import pandas as pd

from drift_cloud.errors import FileError, suggestion
from drift_cloud.readers.buoys.tables import numbers
from drift_cloud.readers.container import Container
from drift_cloud.readers.imagery.observations import physical
from drift_cloud.readers.text import decode
from drift_cloud.science.ice_type import ecice

_LEAST_SAMPLES = 10


def read_samples(container: Container) -> dict[str, np.ndarray]:
    """Each surface's rows of ECICE's variables, from a table with surface, 19V, 37V, 37H and perhaps backscatter."""
    text = decode(container.content)
    header = re.search(r"^.*surface.*37.*$|^.*37.*surface.*$", text, re.MULTILINE | re.IGNORECASE)
    table = pd.DataFrame()
    if header:
        separator = max("\t;,", key=header[0].count)
        table = pd.read_csv(io.StringIO(text[header.start() :]), sep=separator, dtype=str, skipinitialspace=True)
        table = table.rename(columns=lambda name: name.strip().upper()).dropna(how="all")
    if lacking := [name for name in ("surface", *ecice.CHANNELS) if name.upper() not in table]:
        raise FileError(container.file, f"should be a table with the columns {', '.join(lacking)}")
    surfaces = table["SURFACE"].fillna("").str.strip().str.lower().str.replace(r"[ -]", "_", regex=True)
    if unknown := sorted(set(surfaces) - set(ecice.SURFACES)):
        raise FileError(container.file, f"there is no surface '{unknown[0]}'. {suggestion(unknown[0], ecice.SURFACES)}")
    backscatter = numbers(table["BACKSCATTER"]) if "BACKSCATTER" in table else np.full(len(table), np.nan)
    backscatter = np.where((backscatter > -50) & (backscatter < 10), backscatter, np.nan)
    if (backscatter > 0).sum() > (backscatter < 0).sum():
        raise FileError(container.file, "backscatter should be in dB")
    rows = ecice.variables({label: physical(numbers(table[label]).copy()) for label in ecice.CHANNELS}, backscatter)
    samples = {
        name: rows[(surfaces == name).to_numpy() & np.isfinite(rows[:, :3]).all(axis=1)] for name in set(surfaces)
    }
    if few := [name for name, found in sorted(samples.items()) if len(found) < _LEAST_SAMPLES] or ["any surface"] * (
        not samples
    ):
        raise FileError(container.file, f"has fewer than {_LEAST_SAMPLES} valid samples of {few[0]}")
    return samples
