"""A user's own samples of the four surfaces, from which ECICE draws its signatures."""

import numpy as np

from drift_cloud.errors import FileError, suggestion
from drift_cloud.files.container import Container
from drift_cloud.files.text import decode
from drift_cloud.readers.buoys.cells import numbers
from drift_cloud.readers.buoys.tables import named_columns
from drift_cloud.readers.imagery.observations import physical
from drift_cloud.science.ice_type import ecice

_LEAST_SAMPLES = 10


def read_samples(container: Container) -> dict[str, np.ndarray]:
    """Each surface's rows of ECICE's variables, from a table with surface, 19V, 37V, 37H and perhaps backscatter."""
    table = named_columns(decode(container.content, container.account), ("surface", *ecice.CHANNELS))
    if table is None:
        raise FileError(container.file, f"should be a table with the columns surface, {', '.join(ecice.CHANNELS)}")
    surfaces = table["surface"].astype(str).str.strip().str.lower().str.replace(r"[ -]", "_", regex=True)
    if unknown := sorted(set(surfaces) - set(ecice.SURFACES)):
        raise FileError(container.file, f"there is no surface '{unknown[0]}'. {suggestion(unknown[0], ecice.SURFACES)}")
    backscatter = numbers(table["backscatter"]) if "backscatter" in table else np.full(len(table), np.nan)
    backscatter = np.where((backscatter > -50) & (backscatter < 10), backscatter, np.nan)
    if (backscatter > 0).sum() > (backscatter < 0).sum():
        raise FileError(container.file, "backscatter should be in dB")
    rows = ecice.variables({label: physical(numbers(table[label]).copy()) for label in ecice.CHANNELS}, backscatter)
    samples = {
        name: rows[(surfaces == name).to_numpy() & np.isfinite(rows[:, :3]).all(axis=1)] for name in set(surfaces)
    }
    few = (
        [name for name, found in sorted(samples.items()) if len(found) < _LEAST_SAMPLES] if samples else ["any surface"]
    )
    if few:
        raise FileError(container.file, f"has fewer than {_LEAST_SAMPLES} valid samples of {few[0]}")
    return samples
