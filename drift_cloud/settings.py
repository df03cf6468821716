"""The base of every group of settings."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """Immutable, and strict about keys: a misspelt one must not fall back to a default."""

    # A model's validator is built when it is first needed, which for most models in most runs is never.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def recorded(self, include: Set[str] | None = None, exclude: Set[str] = frozenset()) -> dict[str, Any]:
        """For a product's `settings`: the values, with those that are at their default marked so."""
        values = self.model_dump(include=None if include is None else set(include), exclude=set(exclude))
        for name in values:
            value = getattr(self, name)
            if isinstance(value, Settings):
                values[name] = value.recorded()
            elif value == type(self).model_fields[name].get_default(call_default_factory=True):
                values[name] = _Default(values[name])
        return values


@dataclass(frozen=True)
class _Default:
    value: Any


def as_stored(settings: Mapping[str, Any], stored: Mapping[str, Any] | None) -> dict[str, Any]:
    """A product's settings as plain values, for the store that has the settings `stored`, or for a new one.

    A store that lacks a key was made before it existed, and so with its default. While the key has that default, or is
    None, it is left out, and the store's days stay current.
    """
    plain = {}
    for key, value in settings.items():
        is_new = stored is not None and key not in stored
        if isinstance(value, Mapping):
            within = None if stored is None else stored.get(key, {})
            group = as_stored(value, within if isinstance(within, Mapping) else None)
            if group or not is_new:
                plain[key] = group
        elif not (is_new and (value is None or isinstance(value, _Default))):
            plain[key] = value.value if isinstance(value, _Default) else value
    return plain
