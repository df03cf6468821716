"""The mistakes that a user can mend. They reach the terminal as one message, without a traceback."""

import difflib
import importlib
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any


class RequestError(ValueError):
    """The request cannot be carried out as it stands."""


class FileError(RequestError):
    """One input file is at fault."""

    def __init__(self, file: str, cause: str) -> None:
        super().__init__(file, cause)
        self.file, self.cause = file, cause

    def __str__(self) -> str:
        return f"{self.file}: {self.cause}"


class UnreadableFileError(FileError):
    """The file is damaged or out of reach, as opposed to sound but not what was asked for."""


class NoRowsError(FileError):
    """A table has no valid row. Among the files of an input, it holds no day."""


class KindError(FileError):
    """A source's file holds another `kind` of drift than the source."""

    def __init__(self, file: str, kind: str, expected: str) -> None:
        cause = f"holds {kind}, but the other files or the store of its source hold {expected}"
        super().__init__(file, f"{cause}. Give each kind a name of its own under merge: sources")
        self.args, self.kind = (file, kind, expected), kind


class ChoiceError(FileError):
    """The file holds several things, of which a reader option must pick one."""

    def __init__(self, file: str, option: str, choices: Sequence[Any]) -> None:
        super().__init__(file, f"holds more than one part; set the option {option} to {' or '.join(map(str, choices))}")
        self.args, self.option, self.choices = (file, option, choices), option, choices


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or else all of them."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word.lower(), [choice.lower() for choice in choices], n=1)
    if nearest:
        return f"Did you mean '{next(choice for choice in choices if choice.lower() == nearest[0])}'?"
    return f"Choose from: {', '.join(choices)}."


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it, or why it will not load."""
    try:
        return importlib.import_module(module)
    # A package that lacks a system library may raise any of these.
    except (ImportError, OSError, RuntimeError) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            advice = f"In the drift-cloud checkout, run: pip install '.[{extra}]'"
            raise RequestError(f"{module} is not installed. {advice}") from error
        raise RequestError(f"{module} is installed, but cannot be loaded ({' '.join(str(error).split())})") from error
