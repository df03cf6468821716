"""Reading a run file, with one clear message for whatever is wrong in it."""

import os
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError, create_model, model_validator

from drift_cloud.errors import RequestError, suggestion
from drift_cloud.files.catalogs import shipped
from drift_cloud.files.locations import Location, absolute, is_remote
from drift_cloud.files.text import read_yaml, shown_key
from drift_cloud.grids import Hemisphere
from drift_cloud.pipeline.cluster import ClusterSettings
from drift_cloud.products.request import Request
from drift_cloud.stages import STAGES

if typing.TYPE_CHECKING:
    _StagesRequest = Request
else:
    _sections = {name: (stage.settings, stage.settings()) for name, stage in STAGES.items() if stage.settings}
    _StagesRequest = create_model("StagesRequest", __base__=Request, **_sections)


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
    try:
        run = RunFile.model_validate(content, context={"base": base})
    except ValidationError as error:
        raise RequestError(f"{label}: {describe(error, RunFile)}") from None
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


def describe(error: ValidationError, model: type[BaseModel]) -> str:
    """Every fault once. Values are never quoted by pydantic here, since they may be secrets."""
    faults: dict[str, str] = {}
    for fault in sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden"):
        # Unions add the name of each member that was tried, and mappings a mark for keys.
        path = [
            shown_key(part) for part in fault["loc"] if "[" not in str(part) and part not in ("str", "int", "float")
        ]
        key = ".".join(path)
        if fault["type"] == "extra_forbidden":
            text = f"unknown key '{key}'. {suggestion(path[-1], _keys_at(model, path[:-1]))}"
        elif fault["type"] == "missing":
            text = f"'{key}' is missing."
        else:
            reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
            text = f"{key}: {reason}" if key else reason
        faults.setdefault(key, text if text.endswith((".", "?")) else f"{text}.")
    return " ".join(faults.values())


def _keys_at(annotation: Any, path: list[str]) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        if not path:
            return list(fields)
        return _keys_at(fields[path[0]].annotation, path[1:]) if path[0] in fields else []
    if typing.get_origin(annotation) is dict:
        return _keys_at(typing.get_args(annotation)[1], path[1:])
    return [key for member in typing.get_args(annotation) for key in _keys_at(member, path)]
