"""Filling in an intake catalog's parameters and environment variables. Nothing in a template is ever evaluated."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import is_remote

# Format 1 writes {{ name }} and has Jinja's statements; format 2 writes {name} or {name:format}.
_TEMPLATE = re.compile(
    r"(?P<folder>\{\{?\s*CATALOG_DIR\s*\}\}?/*)"
    r"|\{\{\s*(?P<double>.*?)\s*\}\}"
    r"|\{(?P<single>[A-Za-z_]\w*(?:[+-]\d{1,3}|\([^{}]*\))?)(?::(?P<format>[^{}]*))?\}"
    r"|\{%.*?%\}"
)
_ENVIRONMENT = re.compile(r"""(?:client_)?env\(\s*['"]?(\w+)['"]?\s*(?:,\s*['"]?(.*?)['"]?\s*)?\)""")
_CODE = re.compile(r"(?:client_)?(?:shell|func|import|pickle64)\(.*\)")
_RUN_FIELDS = re.compile(r"date([+-]\d{1,3})?|hemisphere|pole|platform")
# A parameter of format 1 is one of the run's fields only if its default is spelled as the run spells that field.
_RUN_SPELLINGS = {"date": r"\d{4}-\d\d-\d\d", "hemisphere": "nh|sh", "pole": "north|south"}


class TemplateError(RequestError):
    """The message goes on from the name of an entry."""


def defaults_of(declared: Any) -> dict[str, Any]:
    """Of parameters in a list or by name, each with a description or as a plain value."""
    if isinstance(declared, list):
        declared = {parameter["name"]: parameter for parameter in declared}
    values = {name: each.get("default") if isinstance(each, dict) else each for name, each in (declared or {}).items()}
    return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True)
class Templates:
    folder: str
    defaults: Mapping[str, Any]

    def fill_path(self, path: str) -> str:
        """The fields that a run fills in for each day and hemisphere stay."""
        return _TEMPLATE.sub(self._text, path)

    def fill_options(self, value: Any) -> Any:
        """Single braces round an unknown word stay, since a password may hold them."""
        if isinstance(value, dict):
            return {key: self.fill_options(each) for key, each in value.items()}
        if not isinstance(value, str):
            return value
        whole = _TEMPLATE.fullmatch(value)
        if whole and not whole["format"] and (whole["double"] or whole["single"]) in self.defaults:
            return self._value(whole["double"] or whole["single"], value)
        return _TEMPLATE.sub(lambda found: self._text(found) if self._is_meant(found) else found[0], value)

    def _is_meant(self, found: re.Match[str]) -> bool:
        name = found["single"] or ""
        return bool(found["folder"] or found["double"] or name in self.defaults or _ENVIRONMENT.fullmatch(name))

    def _text(self, found: re.Match[str]) -> str:
        if found["folder"]:
            return f"{self.folder}/"
        name = found["double"] or found["single"] or ""
        if _RUN_FIELDS.fullmatch(name):
            if found["single"]:
                return found[0]
            if name not in self.defaults or re.fullmatch(_RUN_SPELLINGS.get(name, ""), str(self.defaults[name])):
                return f"{{{name}}}"
        value, form = self._value(name, found[0]), found["format"] or ""
        try:
            if isinstance(value, str | int | float):
                return format(datetime.fromisoformat(str(value)) if "%" in form else value, form)
        except ValueError:
            pass
        raise TemplateError(f"has {found[0]}, which the default of '{name}' does not fit")

    def _value(self, name: str, template: str) -> Any:
        if variable := _ENVIRONMENT.fullmatch(name):
            return self._environment(*variable.groups())
        if not re.fullmatch(r"[\w-]+", name):
            raise TemplateError(f"has {template}, but only plain parameters and env(NAME) are filled in; write it out")
        if name not in self.defaults:
            raise TemplateError(f"has {template}, but no parameter '{name}' with a default; give it one")
        default = self.defaults[name]
        if not isinstance(default, str):
            return default
        if _ENVIRONMENT.fullmatch(default) or _CODE.fullmatch(default):
            return self._value(default, f"the default {default}")
        # A default may begin with the catalog's folder, but parameters do not refer to one another.
        return replace(self, defaults={}).fill_options(default)

    def _environment(self, variable: str, fallback: str | None) -> str:
        if is_remote(self.folder):
            # Whoever wrote it could otherwise have a secret sent to an address of their choice.
            raise TemplateError(f"asks for the environment variable {variable}, which only a local catalog may do")
        value = os.environ.get(variable) or fallback
        if value is None:
            raise TemplateError(f"needs the environment variable {variable}, which is not set")
        return value
