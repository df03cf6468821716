"""The projections that a file declares. They may contradict each other, or have lost their link to the data."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.container import Container

_TEXTS = ("proj4_string", "proj4text", "proj4", "proj4_str", "crs_wkt", "spatial_ref", "proj_params")
_PARAMETERS = "grid_mapping_name"
_SPHERES_M = (6378273.0, 6371000.0)
_MERIDIANS = ("straight_vertical_longitude_from_pole", "longitude_of_projection_origin")


def declared_projections(container: Container, array: Array) -> dict[str, str]:
    """Text for PROJ, by the attribute that gives it, the most trusted first. Plain latitude and longitude is none."""
    mapping = _mapping_of(container, array)
    attrs = container.attrs if mapping is None else mapping.attrs
    found, faults = {}, []
    for name in (name for name in (*_TEXTS, _PARAMETERS) if attrs.text(name)):
        try:
            found[name] = _of_parameters(attrs) if name == _PARAMETERS else _checked(attrs.text(name))
        except (pyproj.exceptions.CRSError, KeyError, ValueError, TypeError) as error:
            faults.append(f"lacks {error}" if isinstance(error, KeyError) else f"has a {name} that PROJ refuses")
    meridians = {float(attrs[name]) % 360 for name in _MERIDIANS if not isinstance(attrs.get(name, ""), str)}
    if len(meridians) > 1 and len(found) > 1:
        # NSIDC's G02202 has such numbers, which contradict themselves, beside texts that are right.
        found.pop(_PARAMETERS, None)
    if mapping is not None and faults and not found:
        raise FileError(mapping.file, f"grid mapping '{mapping.name}' {faults[0]}")
    return {name: crs for name, crs in found.items() if _is_projected(crs)}


def projection_from_mapping(attrs: Mapping[str, Any]) -> str:
    """A CF grid mapping, of a dataset that is known to be sound, as text for PROJ."""
    text = next((str(attrs[key]) for key in _TEXTS if attrs.get(key)), None)
    return _of_parameters(attrs) if text is None else _checked(text)


def on_spheres(crs: str) -> Iterator[str]:
    """The same projection on the spheres that models use. Their files often leave the Earth's shape out."""
    parameters = pyproj.CRS(crs).to_cf()
    kept = {key: value for key, value in parameters.items() if not key.startswith(("semi_", "inverse_"))}
    if _PARAMETERS in kept:
        yield from (_of_parameters(kept | {"earth_radius": radius}) for radius in _SPHERES_M)


def _mapping_of(container: Container, array: Array) -> Array | None:
    """xarray's arithmetic drops the attribute that names it. A file seldom has two."""
    name = array.attrs.text("grid_mapping").split(":")[0]
    if named := container.beside(array, name or "crs"):
        return named
    mappings = [other for other in container.arrays() if any(key in other.attrs for key in (*_TEXTS, _PARAMETERS))]
    return mappings[0] if len(mappings) == 1 else None


def _of_parameters(attrs: Mapping[str, Any]) -> str:
    """From its numbers alone, since pyproj would take any WKT in their place."""
    if attrs[_PARAMETERS] != "latitude_longitude" and not any("latitude" in key or "parallel" in key for key in attrs):
        # pyproj would centre it on the equator.
        raise KeyError("latitude_of_projection_origin")
    numbers = (key for key in sorted(attrs) if not key.startswith("_") and not isinstance(attrs[key], str))
    return _from_cf(((_PARAMETERS, str(attrs[_PARAMETERS])), *((key, _hashable(attrs[key])) for key in numbers)))


def _hashable(value: Any) -> Any:
    return tuple(np.ravel(value).tolist()) if np.ndim(value) else np.asarray(value).item()


@lru_cache(maxsize=64)
def _checked(text: str) -> str:
    if text.lower().startswith("+init=epsg:") and " " not in text:
        # pyproj warns of the old spelling at every use.
        text = text.upper().removeprefix("+INIT=")
    pyproj.CRS(text)
    return text


@lru_cache(maxsize=64)
def _is_projected(text: str) -> bool:
    return bool(pyproj.CRS(text).is_projected)


@lru_cache(maxsize=32)
def _from_cf(attributes: tuple[tuple[str, Any], ...]) -> str:
    parameters = dict(attributes)
    if not parameters.get("longitude_of_prime_meridian"):
        # Without its name, pyproj searches its database for a third of a second.
        parameters |= {"longitude_of_prime_meridian": 0.0, "prime_meridian_name": "Greenwich"}
    return str(pyproj.CRS.from_cf(parameters).to_wkt())
