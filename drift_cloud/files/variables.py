"""Environment variables in the paths of a run file.

They are not filled in under `storage_options`, nor in a catalog's paths, which have `env(NAME)` for that.
"""

import glob
import os
import re

from drift_cloud.errors import RequestError
from drift_cloud.files.addresses import SECRET_NAME, safe_address
from drift_cloud.files.locations import absolute, is_remote

# A $ before one of the run's own fields is a letter like any other.
_BRACED = r"\$\{(?!(?:date|hemisphere|pole|platform)\b)([^{}]*)\}"
_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_IN_PATH = re.compile(rf"{_BRACED}|\$({_NAME})")
# Addresses have their own uses for $, as in OData's /$value and in passwords. No host or bucket begins with one.
_IN_URL = re.compile(rf"{_BRACED}|(?<=://)\$({_NAME})(?=/|$)")
_SEPARATOR = re.compile(r"[/\\](?![^{]*\})")
_FIELD = re.compile(r"(?<!\$)\{[^{}]*\}")


def with_variables(path: str, folder: str) -> str:
    """With the values of `$NAME` and `${NAME}`, unless there are files of that very name. `folder` is the run file's.

    No message quotes the path or a value, since either may hold a secret.
    """
    values: dict[str, str] = {}

    def fill(found: re.Match[str]) -> str:
        name = found[2] or found[1]
        is_set = bool(re.fullmatch(_NAME, name) and os.environ.get(name))
        # All the path must be there if it has another meaning, or a stray folder called $HOME would capture it.
        rest = path[found.end() :] if is_set else _SEPARATOR.split(path[found.end() :])[0]
        if _is_on_disk(path[: found.end()] + rest, folder):
            return found[0]
        if not re.fullmatch(_NAME, name):
            raise RequestError("only $NAME and ${NAME} are filled in, with no default or other form of the shell's")
        if is_remote(folder):
            # Whoever wrote it could otherwise have a secret sent to an address of their choice.
            raise RequestError(f"asks for the environment variable {name}, which only a local run file may do")
        if not is_set:
            raise RequestError(f"needs the environment variable {name}, which is not set or is empty")
        return values.setdefault(name, os.environ[name])

    filled = (_IN_URL if is_remote(path) else _IN_PATH).sub(fill, path)
    for name, value in values.items():
        is_place = is_remote(value) or os.path.isdir(value)
        if SECRET_NAME.search(name) and not is_place and value in safe_address(filled):
            raise RequestError(f"{name} may be a secret, and paths are stored and shown; use storage_options for it")
    return filled


def _is_on_disk(pattern: str, folder: str) -> bool:
    pattern = _FIELD.sub(lambda field: "*" + "/*" * field[0].count("/"), pattern)
    if is_remote(path := absolute(pattern, folder)):
        return False
    return os.path.lexists(path) or any(glob.iglob(absolute(pattern, glob.escape(os.path.abspath(folder)))))
