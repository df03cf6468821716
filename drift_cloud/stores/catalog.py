"""The intake catalog that lists an output's stores."""

import logging
from collections.abc import Mapping

import yaml

from drift_cloud.files.locations import Location
from drift_cloud.stores.outputs import find_stores

_log = logging.getLogger(__name__)

_FOLDER = "{CATALOG_DIR}/"
# Version 0.1 wrote the same catalog without this line.
_OPTIONS_LINE = b"      storage_options: '{STORAGE_OPTIONS}'\n"


def write_catalog(output: Location) -> None:
    """Write `catalog.yaml` in intake's format 2, if it has changed, and unless somebody else has written or edited it.

    The stores are found from the catalog's own place and opened with its own options, so an output can move.
    """
    titles, file = {name: store.attrs["title"] for name, store in find_stores(output).items()}, output / "catalog.yaml"
    if not titles or (found := file.read_bytes()) == (content := _catalog(titles)):
        return
    if found and not _is_ours(found):
        _log.warning("%s is not as drift-cloud wrote it, so it is left alone. Move it, to get a new one.", file)
    else:
        file.write_bytes(content)


def _is_ours(content: bytes) -> bool:
    """Whether it is, byte for byte, what we would write for the stores that it names."""
    try:
        catalog, titles = yaml.safe_load(content), {}
        for key, entry in catalog["entries"].items():
            url = catalog["data"][f"{key}_store"]["kwargs"]["url"]
            titles[url.removeprefix(_FOLDER).removesuffix(".zarr")] = entry["metadata"]["description"]
    except (yaml.YAMLError, LookupError, TypeError, AttributeError, ValueError):
        return False
    return content in (_catalog(titles), _catalog(titles).replace(_OPTIONS_LINE, b""))


def _catalog(titles: Mapping[str, str]) -> bytes:
    data, entries = {}, {}
    for name, title in titles.items():
        key = name.replace("/", "_").replace("-", "_")
        data[f"{key}_store"] = {
            "datatype": "intake.readers.datatypes:Zarr",
            "kwargs": {"url": f"{_FOLDER}{name}.zarr", "storage_options": "{STORAGE_OPTIONS}"},
            "metadata": {},
            "user_parameters": {},
        }
        entries[key] = {
            "reader": "intake.readers.readers:XArrayDatasetReader",
            "output_instance": "xarray:Dataset",
            "kwargs": {"args": [f"{{data({key}_store)}}"], "engine": "zarr", "chunks": {}},
            "metadata": {"description": title},
            "user_parameters": {},
        }
    catalog = {"version": 2, "aliases": {key: key for key in entries}, "data": data, "entries": entries}
    return yaml.safe_dump(catalog | {"metadata": {}, "user_parameters": {}}, sort_keys=False).encode()
