"""Entries of intake catalogs, format 1 or 2, as inputs.

Catalogs are read as plain data and not through intake, which would import any driver that they name.
"""

import re
from pathlib import Path
from typing import Any

from drift_cloud.errors import FileError, suggestion
from drift_cloud.files.locations import Location, absolute
from drift_cloud.files.text import read_yaml

_PACKAGE = Path(__file__).parents[1]
_CATALOG_FOLDER = re.compile(r"\{\{?\s*CATALOG_DIR\s*\}\}?/*")


def shipped(folder: str) -> Path:
    """`catalogs` or `examples`: inside the package in a wheel, beside it in a checkout."""
    return _PACKAGE / folder if (_PACKAGE / folder).is_dir() else _PACKAGE.parent / folder


def public_catalog() -> str:
    return (shipped("catalogs") / "public.yaml").as_posix()


def catalog_entry(url: str, name: str) -> dict[str, Any]:
    """An entry's `path` and `storage_options`, with the reader options in its metadata under `drift_cloud`."""
    catalog = read_yaml(Location(url))
    entries = catalog.get("entries") or catalog.get("sources") or {}
    aliases = catalog.get("aliases") or {}
    entry = entries.get(aliases.get(name, name))
    if entry is None:
        raise FileError(str(Location(url)), f"has no entry '{name}'. {suggestion(name, aliases or entries)}")
    try:
        if "sources" in catalog:
            paths, arguments, metadata = entry["args"]["urlpath"], entry["args"], entry.get("metadata") or {}
        else:
            (key,) = re.findall(r"\{data\((\w+)\)\}", str(entry["kwargs"]))
            data = catalog["data"][key]
            paths, arguments = data["kwargs"]["url"], data["kwargs"]
            metadata = (data.get("metadata") or {}) | (entry.get("metadata") or {})
        folder = url.rsplit("/", 1)[0]
        paths = [
            absolute(_CATALOG_FOLDER.sub("", path), folder) for path in ([paths] if isinstance(paths, str) else paths)
        ]
        return {
            "path": paths,
            "storage_options": arguments.get("storage_options") or {},
            **metadata.get("drift_cloud", {}),
        }
    except (KeyError, TypeError, ValueError):
        raise FileError(str(Location(url)), f"entry '{name}' does not lead to one url or urlpath") from None
