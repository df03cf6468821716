"""The intake catalog that lists an output's stores."""

import yaml

from drift_cloud.files.locations import Location
from drift_cloud.stores.store import find_stores


def write_catalog(output: Location) -> None:
    """Write `catalog.yaml` in intake's format 2, if it has changed.

    The stores are found from the catalog's own place and opened with its own options, so an output can move.
    """
    data, entries = {}, {}
    for name, store in find_stores(output).items():
        key = name.replace("/", "_").replace("-", "_")
        data[f"{key}_store"] = {
            "datatype": "intake.readers.datatypes:Zarr",
            "kwargs": {"url": f"{{CATALOG_DIR}}/{name}.zarr", "storage_options": "{STORAGE_OPTIONS}"},
            "metadata": {},
            "user_parameters": {},
        }
        entries[key] = {
            "reader": "intake.readers.readers:XArrayDatasetReader",
            "output_instance": "xarray:Dataset",
            "kwargs": {"args": [f"{{data({key}_store)}}"], "engine": "zarr", "chunks": {}},
            "metadata": {"description": store.attrs["title"]},
            "user_parameters": {},
        }
    catalog = {"version": 2, "aliases": {key: key for key in entries}, "data": data, "entries": entries}
    content = yaml.safe_dump(catalog | {"metadata": {}, "user_parameters": {}}, sort_keys=False).encode()
    if entries and (output / "catalog.yaml").read_bytes() != content:
        (output / "catalog.yaml").write_bytes(content)
