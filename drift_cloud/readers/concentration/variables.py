"""Which of a file's variables is its concentration, and of which product."""

import re

import numpy as np

from drift_cloud.errors import ChoiceError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container

MAIN_VARIABLES = ("ice_conc", "cdr_seaice_conc", "cdr_seaice_conc_monthly")
ASI_IN_HDF4, AMSR_GRID = "ASI Ice Concentration", re.compile(r"SI_\d\dkm_([NS]H)_ICECON_DAY$")
STANDARD_NAME = "sea_ice_area_fraction"
# With those of CMIP, CICE, TOPAZ and neXtSIM.
_USUAL_NAME = re.compile(r"((sea_)?ice_)?concentration|TOTAL_ICE|siconca?|aice(_[dh1])?|fice|sic")


def is_ice_chart(container: Container) -> bool:
    words = f"{container.name} {container.attrs.text('title')}".lower()
    return "ice_concentration" in container and any(sign in words for sign in ("svalbard", "chart"))


def is_bremen_asi(container: Container) -> bool:
    named = "ASI algorithm" in container.attrs.text("info") or container.name.startswith("asi-")
    return ASI_IN_HDF4 in container or ("z" in container and named)


def candidates(container: Container) -> list[Array]:
    for name in ("z", ASI_IN_HDF4) if is_bremen_asi(container) else MAIN_VARIABLES:
        if name in container:
            return [container[name]]
    return [
        array
        for array in container.arrays()
        if array.attrs.text("standard_name") == STANDARD_NAME
        or (_USUAL_NAME.fullmatch(array.name) and len(array.shape) > 1)
        or AMSR_GRID.search(array.name)
    ]


def main_variable(container: Container, hemisphere: str | None) -> Array:
    arrays = candidates(container)
    sides = {match[1].lower(): array for array in arrays if (match := AMSR_GRID.search(array.name))}
    if len(sides) == 2:
        if hemisphere is None:
            raise ChoiceError(container.file, "hemisphere", list(sides))
        return sides[hemisphere]
    if len(named := [array for array in arrays if array.attrs.text("standard_name") == STANDARD_NAME]) == 1:
        return named[0]
    if len(arrays) > 1 and all(array.name.endswith("_ICECON") for array in arrays):
        # NSIDC gives a variable to each satellite: take the newest that has data.
        arrays.sort(key=lambda array: (bool(np.isfinite(array.values()).any()), array.name[0] == "F", array.name))
        return arrays[-1]
    if len(arrays) != 1:
        found = f"could be any of {', '.join(array.name for array in arrays)}" if arrays else "is not recognised"
        container.refuse(f"its concentration {found}; name it with the option variable")
    return arrays[0]
