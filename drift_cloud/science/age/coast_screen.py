"""Land in a radiometer's footprint looks like ice. At the minimum, such ice would become multiyear for good."""

import numpy as np

from drift_cloud.lazy import ndimage

_LEAST_CONCENTRATION = 0.15


def is_pack_ice(concentration: np.ndarray, land: np.ndarray, width_cells: float) -> np.ndarray:
    """False in the strip along the coasts, except in and beside a field of ice that reaches out of the strip."""
    offshore = ndimage.distance_transform_edt(~land) > width_cells
    fields, _ = ndimage.label((concentration >= _LEAST_CONCENTRATION) & ~land, np.ones((3, 3)))
    packs = (fields > 0) & np.isin(fields, fields[offshore])
    return np.asarray(offshore | ndimage.maximum_filter(packs, 3))
