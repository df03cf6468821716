"""The public interface as data. Run on the commit of a release, it prints what later releases must still offer:

PYTHONPATH=CHECKOUT_OF_THAT_COMMIT python tests/release/interface.py > tests/release/interface-VERSION.json
"""

import dataclasses
import inspect
import json
import typing
from pathlib import Path

import typer
import xarray as xr
import yaml
from pydantic import BaseModel

import drift_cloud
from drift_cloud import cli
from drift_cloud.files.catalogs import public_catalog
from drift_cloud.pipeline.run_file import RunFile
from drift_cloud.pipeline.summary import RunSummary, StoreSummary
from drift_cloud.readers.formats import FORMATS
from drift_cloud.science.ice_type.unet.bundle import TrainingSettings
from drift_cloud.sensors import SENSORS
from drift_cloud.stages import STAGES


def parameters(prefix, function):
    """Each parameter's default, and its place if it can be given without its name."""
    found = {prefix: "callable"}
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        if parameter.kind is parameter.VAR_KEYWORD:
            found[f"{prefix}(**)"] = "any keyword"
        elif parameter.kind is parameter.KEYWORD_ONLY:
            found[f"{prefix}({parameter.name})"] = default
        else:
            found[f"{prefix}({parameter.name})"] = f"{default}, at {place}"
    return found


def python_names():
    found = {}
    for name in drift_cloud.__all__:
        found |= parameters(name, getattr(drift_cloud, name))
    accessor = xr.Dataset().seaice
    for name in vars(type(accessor)):
        if not name.startswith("_"):
            found |= parameters(f"seaice.{name}", getattr(accessor, name))
    for name in ("at", "mean", "plot"):
        found |= parameters(f"DataArray.seaice.{name}", getattr(xr.DataArray().seaice, name))
    for result in (RunSummary, StoreSummary):
        found |= {f"{result.__name__}.{field.name}": "attribute" for field in dataclasses.fields(result)}
    return found


def command_line():
    program = typer.main.get_command(cli.app)
    found = {}
    for name, command in {"": program, **program.commands}.items():
        found[f"drift-cloud {name}"] = "command"
        for place, parameter in enumerate(command.params):
            default = "required" if parameter.required else repr(parameter.default)
            if parameter.param_type_name == "argument":
                found[f"drift-cloud {name} argument {place}"] = f"{default}, takes {parameter.nargs}"
            else:
                found |= {f"drift-cloud {name} {flag}": default for flag in parameter.opts + parameter.secondary_opts}
    return found


def members(annotation):
    yield annotation
    for inner in typing.get_args(annotation):
        yield from members(inner)


def keys(prefix, model):
    """Each key's default, and the words that it takes."""
    found = {}
    for name, field in model.model_fields.items():
        key = f"{prefix}.{name}"
        has_plain_default = not (field.default_factory or isinstance(field.default, BaseModel))
        found[key] = "required" if field.is_required() else repr(field.default) if has_plain_default else "optional"
        for member in members(field.annotation):
            if typing.get_origin(member) is typing.Literal:
                found |= {f"{key}: {word}": "choice" for word in typing.get_args(member)}
            elif isinstance(member, type) and issubclass(member, BaseModel):
                found |= keys(key, member)
    return found


def choices():
    """The words that a run file or `read` takes, but that no annotation lists."""
    words = {
        "run.stages": STAGES,
        "sensor": SENSORS,
        "entry": yaml.safe_load(Path(public_catalog()).read_text())["aliases"],
        "read option": [name for each in FORMATS for name in each.options.model_fields],
    }
    return {f"{place}: {name}": "choice" for place, names in words.items() for name in names}


def interface():
    return python_names() | command_line() | keys("run", RunFile) | choices() | keys("train", TrainingSettings)


if __name__ == "__main__":
    print(json.dumps(interface(), indent=1))
