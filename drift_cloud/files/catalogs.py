"""Entries of intake catalogs, format 1 or 2, as inputs.

Catalogs are read as plain data and not through intake, which would import any driver that they name.
"""

import re
from pathlib import Path
from typing import Any

from drift_cloud.errors import FileError, suggestion
from drift_cloud.files.catalog_templates import TemplateError, Templates, defaults_of
from drift_cloud.files.locations import Location, absolute
from drift_cloud.files.text import read_yaml

_PACKAGE = Path(__file__).parents[1]


def shipped(folder: str) -> Path:
    """`catalogs` or `examples`: inside the package in a wheel, beside it in a checkout."""
    return _PACKAGE / folder if (_PACKAGE / folder).is_dir() else _PACKAGE.parent / folder


def public_catalog() -> str:
    return (shipped("catalogs") / "public.yaml").as_posix()


def catalog_entry(url: str, name: str) -> dict[str, Any]:
    """An entry's `path` and `storage_options`, with the reader options in its metadata under `drift_cloud`."""
    file = Location(url)
    catalog = read_yaml(file)
    entries = catalog.get("entries") or catalog.get("sources")
    aliases = catalog.get("aliases") or {}
    if not isinstance(entries, dict) or not isinstance(aliases, dict):
        raise FileError(str(file), "is not an intake catalog, which has its entries by name under sources or entries")
    entry = entries.get(str(aliases.get(name, name)))
    if entry is None:
        raise FileError(str(file), f"has no entry '{name}'. {suggestion(name, map(str, aliases or entries))}")
    try:
        return _as_input(catalog, entry, url.rsplit("/", 1)[0])
    except TemplateError as error:
        raise FileError(str(file), f"entry '{name}' {error}") from None
    except (AttributeError, KeyError, TypeError, ValueError):
        cause = "does not lead to one url or urlpath, or its parameters or metadata are not laid out as intake's are"
        raise FileError(str(file), f"entry '{name}' {cause}") from None


def _as_input(catalog: dict[str, Any], entry: dict[str, Any], folder: str) -> dict[str, Any]:
    # Where a parameter is declared twice, the later in `declared` holds, as it does in intake.
    if "sources" in catalog:
        paths, arguments, metadata = entry["args"]["urlpath"], entry["args"], entry.get("metadata") or {}
        declared = [(catalog.get("metadata") or {}).get("parameters"), entry.get("parameters")]
    else:
        (key,) = re.findall(r"\{data\((\w+)\)\}", str(entry["kwargs"]))
        data = catalog["data"][key]
        paths, arguments = data["kwargs"]["url"], data["kwargs"]
        metadata = (data.get("metadata") or {}) | (entry.get("metadata") or {})
        declared = [level.get("user_parameters") for level in (entry, data, catalog)]
    # intake's name for the options that the catalog was opened with, and here it has none.
    defaults: dict[str, Any] = {"STORAGE_OPTIONS": {}}
    for parameters in declared:
        defaults |= defaults_of(parameters)
    templates = Templates(folder, defaults)
    found = {"storage_options": arguments.get("storage_options") or {}, **metadata.get("drift_cloud", {})}
    if "path" in found:
        paths = [templates.fill_path(path) for path in _listed(found.pop("path"))]
    else:
        paths = [absolute(templates.fill_path(path), folder) for path in _listed(paths)]
    return {"path": paths, **templates.fill_options(found)}


def _listed(paths: str | list[str]) -> list[str]:
    return [paths] if isinstance(paths, str) else paths
