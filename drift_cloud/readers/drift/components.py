"""The two variables that hold a file's drift: finding them, their units, and the way that they point."""

from typing import NamedTuple

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.cf.units import conversion

_OSI_SAF_PAIRS = (("dX", "dY_v1p4"), ("dX", "dY"))
_STANDARD_PAIRS = (
    ("sea_ice_x_displacement", "sea_ice_y_displacement"),
    ("sea_ice_x_velocity", "sea_ice_y_velocity"),
    ("eastward_sea_ice_displacement", "northward_sea_ice_displacement"),
    ("eastward_sea_ice_velocity", "northward_sea_ice_velocity"),
)
# Of CICE, which marks the period of a mean; CMIP and neXtSIM; TOPAZ; and NEMO.
_USUAL_PAIRS = (
    *((f"uvel{period}", f"vvel{period}") for period in ("", "_d", "_h", "_1")),
    *(("siu", "siv"), ("vxice", "vyice"), ("vxsi", "vysi"), ("uice", "vice"), ("u_ice", "v_ice")),
    *(("sivelu", "sivelv"), ("usi", "vsi")),
)


class Scale(NamedTuple):
    """The km, or for a velocity the km a second, in one of a variable's units."""

    factor: float
    is_velocity: bool

    def km_over(self, seconds: float) -> float:
        return self.factor * seconds if self.is_velocity else self.factor


def find_components(container: Container) -> tuple[Array, Array] | None:
    for x, y in _OSI_SAF_PAIRS:
        if x in container and y in container:
            return container[x], container[y]
    named = {array.attrs.text("standard_name"): array for array in container.arrays()}
    for x, y in _STANDARD_PAIRS:
        if x in named and y in named:
            return named[x], named[y]
    usual = (*_USUAL_PAIRS, ("u", "v")) if "icemotion_error_estimate" in container else _USUAL_PAIRS
    pairs = ((container[x], container[y]) for x, y in usual if x in container and y in container)
    # A buoy's file may have its own velocity under such names.
    return next((pair for pair in pairs if len(pair[0].shape) > 1), None)


def lone_component(container: Container) -> str | None:
    """CMIP keeps each in a file of its own."""
    return next((name for pair in (*_OSI_SAF_PAIRS, *_USUAL_PAIRS) for name in pair if name in container), None)


def points_east(x: Array) -> bool:
    """Else it points along the grid."""
    words = (x.attrs.text("standard_name") or x.attrs.text("long_name")).lower()
    return x.name == "usi" or any(word in words for word in ("eastward", "zonal"))


def scale_of(array: Array, assumed: str = "") -> Scale:
    units = array.attrs.text("units") or assumed
    for wanted, is_velocity in (("km", False), ("km s-1", True)):
        if found := conversion(units, wanted):
            return Scale(found[0], is_velocity)
    stated = f"has the units '{units}'" if units else "has no units"
    raise FileError(array.file, f"'{array.name}' {stated}; it needs a length or a speed, such as km or cm/s")
