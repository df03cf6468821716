"""A store's root document, which says what the store is and which of the objects in its folder are its own."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from drift_cloud.errors import FileError
from drift_cloud.files.locations import Location
from drift_cloud.stores.skeleton import COORDINATES, FORMAT_VERSION, LOG_ARRAYS, ROOT, SPARE_ROOT

Root = Mapping[str, Any]

# An array's metadata or chunk, or what a killed write has left of one.
_OF_AN_ARRAY = re.compile(r"(.+?)/(?:zarr\.json|c(?:/\d+)*)(?:\.[\w-]+\.partial)?")
_FOREIGN = "is a Zarr store that drift-cloud did not write; choose another output"


class ForeignStoreError(FileError):
    """The store is another program's."""


def read_root(location: Location) -> tuple[Root | None, bool]:
    """The root, if there is one; and whether the spare has had to stand in for it."""
    content = (location / ROOT).read_bytes()
    root = parsed(content)
    is_spare = root is None
    if root is None and (root := parsed((location / SPARE_ROOT).read_bytes())) is None:
        if content is not None:
            raise lost_root(location)
        if (location / ".zgroup").exists():
            raise ForeignStoreError(str(location), _FOREIGN)
        return None, False
    attrs = root.get("attributes", {})
    if "layout" not in attrs or "format_version" not in attrs:
        raise ForeignStoreError(str(location), _FOREIGN)
    if attrs["format_version"] > FORMAT_VERSION:
        raise FileError(str(location), f"was written by {attrs.get('software')} in a newer format; upgrade")
    return root, is_spare


def lost_root(location: Location) -> FileError:
    advice = "Restore that file from a backup, however old. Or move the store away, to make it again from its inputs"
    return FileError(str(location), f"its {ROOT} is lost or damaged. {advice}")


def has_a_log(location: Location) -> bool:
    return any((location / LOG_ARRAYS[name] / "c").children() for name in ("state", "input_key"))


def members_of(root: Root) -> Mapping[str, Any]:
    """The metadata of each array and group, by key."""
    return dict((root.get("consolidated_metadata") or {}).get("metadata", {}))


def member_of_length(member: Mapping[str, Any], length: int) -> dict[str, Any]:
    """An array's metadata, with so many days if it has a time axis."""
    has_days = (member.get("dimension_names") or [""])[0] == "time"
    return {**member, **({"shape": [length, *member["shape"][1:]]} if has_days else {})}


def with_extent(root: Root, origin: int, length: int) -> Root:
    """The root of the same store with another time axis, and without the arrays that users have added."""
    layout = json.loads(root["attributes"]["layout"]) | {"origin": origin, "length": length}
    members = {
        key: member_of_length(each, length) for key, each in members_of(root).items() if key in arrays_of(layout)
    }
    return {
        **root,
        "attributes": root["attributes"] | {"layout": json.dumps(layout)},
        "consolidated_metadata": root["consolidated_metadata"] | {"metadata": members},
    }


def arrays_of(layout: Mapping[str, Any]) -> list[str]:
    """Those that drift-cloud may have written to a store with this layout. A user may have added others."""
    return [*layout["variables"], *layout["labels"], *COORDINATES, "record", *LOG_ARRAYS.values()]


def own_objects(keys: Iterable[str], arrays: Collection[str]) -> list[str]:
    """Those of a folder's keys that belong to these arrays, but not the roots."""
    return [key for key in keys if (found := _OF_AN_ARRAY.fullmatch(key)) and found[1] in arrays]


def require_room(location: Location, layout: Mapping[str, Any]) -> None:
    """For a new store. Its folder may hold what a first run wrote before it was killed, and hidden files."""
    # This refuses another program's store.
    read_root(location)
    keys = location.files()
    own = own_objects(keys, arrays_of(layout))
    if any(key.partition("/c/")[0] in layout["variables"] for key in own):
        raise lost_root(location)
    others = (key for key in sorted({*keys} - {*own}) if not re.search(r"(^|/)\.|\.partial$", key))
    if other := next(others, None):
        raise FileError(str(location), f"holds {other}, which drift-cloud did not write; move it away")


def parsed(content: bytes | None) -> dict[str, Any] | None:
    """None if the document is absent or damaged."""
    try:
        document = json.loads(content or b"")
    except ValueError:
        return None
    return document if isinstance(document, dict) and document else None
