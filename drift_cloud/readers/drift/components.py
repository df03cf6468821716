"""The two variables that hold a file's drift: finding them, their units, and the way that they point."""

from typing import NamedTuple

import pyproj

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.grids import GEOGRAPHIC, Grid
from drift_cloud.readers.cf.history import remapping
from drift_cloud.readers.cf.projections import declared_projections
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
_ISSUED_ON = {"OSI-405": "polar_stereographic", "OSI-455": "lambert_azimuthal_equal_area"}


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


def axes_followed(container: Container, x: Array, own: Grid | None, vector_crs: str | None) -> str | None:
    """The projection along whose axes the components point, or None if they follow the file's `own` grid.

    Remapping moves vectors without turning them, so they go on following a grid that the file no longer has.
    """
    if vector_crs:
        return GEOGRAPHIC if pyproj.CRS(vector_crs).is_geographic else vector_crs
    if points_east(x):
        container.account.understand(f"{x.name}: direction", "eastward")
        return GEOGRAPHIC
    is_geographic = own is not None and own.is_geographic
    if tool := remapping(container):
        sign = f"has been through {tool}"
    elif is_geographic and (x.name == "dX" or x.attrs.text("standard_name") == _STANDARD_PAIRS[0][0]):
        sign = "now lies on latitudes and longitudes"
    elif is_geographic and declared_projections(container, x):
        sign = "has a projection, but lies on latitudes and longitudes"
    elif (issued := _ISSUED_ON.get(product := container.attrs.text("product_id")[:7].upper())) and not (
        own and own.mapping_attributes()["grid_mapping_name"] == issued
    ):
        sign = f"is {product} on another projection than that product's"
    elif is_geographic:
        container.account.assume(f"'{x.name}' is taken to point east, as its grid does; see vector_crs")
        return GEOGRAPHIC
    else:
        container.account.understand(f"{x.name}: direction", "along the x axis of the file's grid")
        return None
    advice = "Set vector_crs to that grid's projection, such as EPSG:3411, or to EPSG:4326 if they point east and north"
    raise FileError(x.file, f"{sign}, so '{x.name}' may follow the axes of its former grid. {advice}")


def scale_of(array: Array, assumed: str = "") -> Scale:
    units = array.attrs.text("units") or assumed
    for wanted, is_velocity in (("km", False), ("km s-1", True)):
        if found := conversion(units, wanted):
            return Scale(found[0], is_velocity)
    stated = f"has the units '{units}'" if units else "has no units"
    raise FileError(array.file, f"'{array.name}' {stated}; it needs a length or a speed, such as km or cm/s")
