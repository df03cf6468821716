"""Reading a run file, with one clear message for whatever is wrong in it."""

import os
import re
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError, create_model, model_validator

from drift_cloud.errors import RequestError, suggestion
from drift_cloud.files.catalogs import shipped
from drift_cloud.files.locations import Location, absolute, is_remote
from drift_cloud.files.text import read_yaml, shown_key
from drift_cloud.grids import Hemisphere
from drift_cloud.pipeline.cluster import ClusterSettings
from drift_cloud.products.request import COMMA_IN_NUMBER, Request
from drift_cloud.stages import STAGES

if typing.TYPE_CHECKING:
    _StagesRequest = Request
else:
    _sections = {name: (stage.settings, stage.settings()) for name, stage in STAGES.items() if stage.settings}
    _StagesRequest = create_model("StagesRequest", __base__=Request, **_sections)

Model = typing.TypeVar("Model", bound=BaseModel)
_MEMBER = re.compile(r"\[|^(constrained-)?(str|int|float)$")


class RunFile(_StagesRequest):
    """The common keys, a section for each stage that has settings, and the cluster."""

    cluster: ClusterSettings = ClusterSettings()

    @model_validator(mode="after")
    def _known_stages(self) -> typing.Self:
        for stage in self.stages or ():
            if stage not in STAGES:
                raise ValueError(f"stages: there is no stage '{stage}'. {suggestion(stage, STAGES)}")
        return self

    @property
    def hemispheres(self) -> list[Hemisphere]:
        return ["nh", "sh"] if self.hemisphere == "both" else [self.hemisphere]

    @property
    def destination(self) -> Location:
        return Location(self.output, self.storage_options if is_remote(self.output) else {})


def load_run_file(source: str | os.PathLike[str] | Mapping[str, Any], **overrides: Any) -> RunFile:
    """Check a run file, or a mapping like one. Overrides that are not None replace its keys."""
    if isinstance(source, Mapping):
        label, base, content = "the run file", ".", dict(source)
    else:
        file = Location(absolute(source))
        label, base = str(file), file.url.rsplit("/", 1)[0] or "/"
        content = read_yaml(_shipped_example(source) or file)
    # A key with nothing after it, as commenting out its contents leaves it.
    content = {key: value for key, value in content.items() if value is not None}
    if isinstance(content.get("cluster"), str):
        content["cluster"] = {"use": content["cluster"]}
    # A shell has filled in the variables of this one already, and any $ that is left is meant.
    if (output := overrides.pop("output", None)) is not None:
        content.pop("output", None)
    for key, value in overrides.items():
        if value is not None and key == "cluster":
            section = content.get(key, {})
            # Anything but a mapping is left for the check to name.
            content[key] = {**section, "use": value} if isinstance(section, Mapping) else section
        elif value is not None:
            content[key] = value
    run = checked(RunFile, content, label, base)
    return run if output is None else run.model_copy(update={"output": absolute(output)})


def _shipped_example(source: str | os.PathLike[str]) -> Location | None:
    """`examples/NAME.yaml` works outside a checkout too, unless there is such a file."""
    path = Path(source)
    example = shipped("examples") / path.name
    is_meant = path.parent == Path("examples") and not path.exists() and example.is_file()
    return Location(example.as_posix()) if is_meant else None


def names_a_run_file(text: str) -> bool:
    return text.lower().endswith((".yaml", ".yml"))


def locate_output(text: str) -> Location:
    """An output named directly, or by the run file that writes it, whose storage options then apply."""
    return load_run_file(text).destination if names_a_run_file(text) else Location(absolute(text))


def locate_beside(text: str, other: Location) -> Location:
    """The same, but without options of its own it takes those of another place on the same kind of storage."""
    place = locate_output(text)
    is_alike = is_remote(place.url) and place.url.partition("://")[0] == other.url.partition("://")[0]
    return Location(place.url, other.storage_options) if is_alike and not names_a_run_file(text) else place


def checked(model: type[Model], content: dict[str, Any], label: str, base: str = ".") -> Model:
    """The settings in a file's content. `label` names the file, and `base` is its folder."""
    try:
        settings = model.model_validate(content, context={"base": base})
    except ValidationError as error:
        raise RequestError(f"{label}: {_describe(error, model)}") from None
    if faults := " ".join(_misread(content, settings, [])):
        raise RequestError(f"{label}: {faults}")
    return settings


def _misread(given: Any, taken: Any, path: list[str]) -> Iterator[str]:
    """What pydantic lets pass with another meaning."""
    parts: list[tuple[Any, Any, Any]] = []
    if isinstance(given, bool) and type(taken) in (int, float):
        yield f"{'.'.join(path)}: should be a number, not yes, no, on, off, true or false."
    elif isinstance(given, dict) and isinstance(taken, BaseModel):
        parts = [(key, given[key], value) for key, value in taken if key in given]
    elif isinstance(given, dict) and isinstance(taken, dict) and len(taken) < len(given):
        yield f"{'.'.join(path)}: a name is given twice; capitals make no difference."
    elif isinstance(given, dict) and isinstance(taken, dict):
        parts = list(zip(given, given.values(), taken.values(), strict=False))
    elif isinstance(given, list) and isinstance(taken, list | tuple):
        parts = list(zip(range(len(given)), given, taken, strict=False))
    for key, one, other in parts:
        yield from _misread(one, other, [*path, shown_key(key)]) if one is not other else ()


def _describe(error: ValidationError, model: type[BaseModel]) -> str:
    """Every fault once. Values are never quoted by pydantic here, since they may be secrets."""
    faults: dict[str, str] = {}
    for fault in sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden"):
        # Unions add the name of each member that was tried, and mappings a mark for keys.
        path = [shown_key(part) for part in fault["loc"] if not _MEMBER.search(str(part))]
        if fault["type"] == "extra_forbidden" and _MEMBER.search(str(fault["loc"][-1])):
            path.append(shown_key(fault["loc"][-1]))
        key = ".".join(path)
        if fault["type"] == "extra_forbidden":
            text = f"unknown key '{key}'. {suggestion(path[-1], _keys_at(model, path[:-1]))}"
        elif fault["type"] == "missing":
            text = f"'{key}' is missing."
        else:
            reason = _reason(fault)
            text = f"{key}: {reason}" if key else reason
        faults.setdefault(key, text if text.endswith((".", "?")) else f"{text}.")
    return " ".join(faults.values())


def _reason(fault: Mapping[str, Any]) -> str:
    given, reason = fault["input"], str(fault["msg"]).removeprefix("Value error, ").replace("Input should", "should")
    wants_number = fault["type"] in ("int_parsing", "float_parsing") or re.match(r"should be \d", reason)
    if wants_number and isinstance(given, str):
        if re.search(r"\d, ?\d", given):
            return COMMA_IN_NUMBER
        if re.fullmatch(r"[-+]?[\d.]+ *(%|°|[a-df-zA-DF-Z])\D*\d?", given):
            return "should be a number alone, in the key's own unit, and a share as a fraction: 0.1 for 10 %"
    if fault["type"] == "string_type" and isinstance(given, int | float):
        kind = "true or false" if isinstance(given, bool) else "a number"
        return f"should be text, but YAML reads it as {kind}; put it in quotes"
    return reason.partition(", unable to parse")[0]


def _keys_at(annotation: Any, path: list[str]) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        if not path:
            return list(fields)
        return _keys_at(fields[path[0]].annotation, path[1:]) if path[0] in fields else []
    if typing.get_origin(annotation) is dict:
        return _keys_at(typing.get_args(annotation)[1], path[1:])
    return [key for member in typing.get_args(annotation) for key in _keys_at(member, path)]
