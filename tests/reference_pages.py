"""The manual's reference and its notebook, drawn from the code. `python -m tests.reference_pages` rewrites them."""

import ast
import importlib
import inspect
import itertools
import json
import re
import textwrap
import typing
from datetime import date

import nbformat
import typer
import yaml
from pydantic import BaseModel

import drift_cloud
from drift_cloud import flags
from drift_cloud.analysis import regions
from drift_cloud.analysis.gates import GATES
from drift_cloud.analysis.region_boundaries import BOUNDARIES
from drift_cloud.api.accessor import SeaIceAccessor
from drift_cloud.cli import app
from drift_cloud.pictures.regions import REGIONS
from drift_cloud.pipeline.planning.declaration import declare
from drift_cloud.pipeline.run_file import RunFile, load_run_file
from drift_cloud.products.inputs import GRIDDED, Input
from drift_cloud.science.ice_type.asimir import CHANNELS
from drift_cloud.science.ice_type.unet.bundle import TrainingSettings
from drift_cloud.sensors import SENSORS
from drift_cloud.stages import STAGES
from tests.helpers import REPOSITORY

MARK = "<!-- The rest is drawn from the code by: python -m tests.reference_pages -->"
# The modules whose docstrings tell users how files are read.
FORMAT_RULES = {
    "Imagery": "readers.imagery",
    "Backscatter": "readers.backscatter",
    "Maps in netCDF": "readers.cf",
    "Files from other tools": "readers.cf.history",
    "Forecasts": "readers.cf.time_axes",
    "Models": "readers.cf.mesh",
    "GeoTIFF": "files.geotiff",
    "Ice charts": "readers.charts",
    "Ice at points": "readers.ice_points",
    "Buoys": "readers.buoys",
    "Displacements": "readers.displacements",
    "Our own files": "readers.own_maps",
}


def table(header, rows):
    return ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)]


def model_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_in, typing.get_args(annotation))), None)


def meanings(model):
    """The docstring under each field. pydantic can collect these, but that would slow every start."""
    found = {}
    for base in reversed(model.__mro__):
        if base.__module__.startswith("drift_cloud") and base.__name__ != "StagesRequest":
            for field, after in itertools.pairwise(ast.parse(inspect.getsource(base)).body[0].body):
                if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                    found[field.target.id] = inspect.cleandoc(after.value.value)
    return found


def settings_tables(model, path=""):
    rows, below, meaning = [], [], meanings(model)
    for name, field in model.model_fields.items():
        if issubclass(model, Input) and name in Input.model_fields:
            continue
        if inner := model_in(field.annotation):
            below += settings_tables(
                inner, f"{path}.{name}{'.NAME' * (typing.get_origin(field.annotation) is dict)}".lstrip(".")
            )
        if name in meaning or not inner:
            default = "" if field.default in (None, {}, "") or field.default_factory else field.default
            shown = "required" if field.is_required() else default != "" and f"`{json.dumps(default)}`".replace('"', "")
            rows.append([f"`{name}`", shown or "", meaning[name].replace("\n", " ")])
    heading = f"### `{path}`" if path else "### Top level"
    return ([heading, "", *table(["Key", "Default", "Meaning"], rows), ""] if rows else []) + below


def run_file_reference():
    training = settings_tables(TrainingSettings, "drift-cloud train --settings")
    return ["## Keys", "", *settings_tables(RunFile), "## Training settings", "", *training]


def store_reference():
    imagery = {"amsr2-gw1": {"path": "x", "channels": list(CHANNELS)}}
    inputs = {"imagery": imagery, **dict.fromkeys(("concentration", "era5", "backscatter"), "x")}
    fusion = {"concentration": {"a": "x"}, "thickness": {"b": "x"}}
    day = date(2020, 1, 1)
    days = {"hemisphere": "nh", "start": day, "end": day}
    merge = {"method": "optimal", "sources": {"other": "x", "points": "x"}}
    request = load_run_file(days | {"stages": list(STAGES), "inputs": inputs, "fusion": fusion, "merge": merge})
    context, _ = declare(
        request, "nh", day, {}, kind_of_files=lambda name, _: "tracks" if "points" in name else GRIDDED
    )
    lines, seen = ["## Variables", ""], {}
    for name, product in context.planned.items():
        schema, name = product.schema, name.replace("amsr2-gw1", "SENSOR").replace("/other", "/NAME")
        name = name.replace("/points", "/OBSERVED")
        rows = [
            [
                f"`{variable.name}{f'({variable.along})' if variable.along else ''}`",
                variable.attrs.get("units", "").partition(" since")[0],
                variable.attrs.get("long_name", "see the flags below"),
            ]
            for variable in schema.variables
        ]
        same = seen.setdefault(str(rows), name)
        body = table(["Variable", "Units", "Meaning"], rows) if same == name else [f"As `{same}.zarr`."]
        lines += [f"### `{name}.zarr` ({schema.grid.x_step:g} km, by {schema.axis})", "", *body, ""]
    lines += ["## Flags", ""]
    kinds = {
        "Drift": flags.DriftFlag,
        "Parameter": flags.ParameterFlag,
        "Age (bits)": flags.AgeFlag,
        "Type (bits)": flags.TypeFlag,
    }
    rows = [
        [title, ", ".join(f"{flag.value} {flag.name.lower()}" for flag in kind)]
        for title, kind in (kinds | {"`ice_class`": flags.IceClass, "`edge_class`": flags.EdgeClass}).items()
    ]
    return [*lines, *table(["Flag", "Values"], rows), ""]


def command_reference():
    lines = []
    for name, command in typer.main.get_command(app).commands.items():
        rows, usage = [], f"drift-cloud {name}"
        for each in command.params:
            is_option = each.param_type_name == "option"
            label = " / ".join(each.opts + each.secondary_opts) if is_option else each.metavar or each.name.upper()
            usage += "" if is_option else f" {label}{'...' * (each.nargs < 0)}"
            label += f" {each.metavar or each.name.upper()}" if is_option and not each.is_flag else ""
            default = f" By default `{each.default}`." if isinstance(each.default, str) else ""
            rows.append([f"`{label}`", each.help + default])
        lines += [f"## {name}", "", f"`{usage}`", "", inspect.cleandoc(command.help), ""]
        lines += [*table(["Argument", "Meaning"], rows), ""]
    return lines


def docstring_as_markdown(function):
    """From Google's style."""
    summary, *sections = re.split(r"^(Args|Returns|Raises|Example):\n", inspect.getdoc(function), flags=re.MULTILINE)
    lines = [re.sub(r"(?m)(^    (>>> |\S).*\n?)+", lambda code: as_example(code[0]), summary).strip(), ""]
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        text = textwrap.dedent(text).strip()
        if title == "Example":
            lines += [as_example(text), ""]
        elif title == "Args":
            lines += [re.sub(r"(?m)^(\S+): ", r"- `\1`: ", text).replace("\n    ", "\n  "), ""]
        else:
            lines += [f"**{title}:** " + text.replace("\n    ", "\n"), ""]
    return lines


def as_example(code):
    return f"```pycon\n{textwrap.dedent(code).strip()}\n```"


def python_reference():
    def entry(name, function):
        signature = inspect.signature(function)
        plain = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
        return [f"### {name}", "", f"`{name}{inspect.Signature(plain)}`", "", *docstring_as_markdown(function)]

    lines = ["## Functions", ""]
    for name in drift_cloud.__all__:
        lines += entry(name, getattr(drift_cloud, name))
    lines += ["## The accessor", "", *docstring_as_markdown(SeaIceAccessor)]
    for name, method in vars(SeaIceAccessor).items():
        lines += [] if name.startswith("_") else entry(f"seaice.{name}", method)
    return lines


def format_reference():
    lines = []
    for title, module in FORMAT_RULES.items():
        lines += [f"## {title}", "", inspect.getdoc(importlib.import_module(f"drift_cloud.{module}")), ""]
    return lines


def region_reference():
    def listed(names):
        return ", ".join(f"`{name}`" for name in names)

    gates = [[f"`{name}`", title, str(points[0]), str(points[-1])] for name, (title, points) in GATES.items()]
    return [
        *("## Regions", "", regions.__doc__.partition("\n\n")[2], f"The names are {listed(BOUNDARIES)}.", ""),
        *(
            "## Gates",
            "",
            "Points are (longitude, latitude). Gates at one latitude follow it. Flux out of the Arctic is positive.",
            "",
        ),
        *table(["Name", "Across", "From", "To"], gates),
        *("", "## Frames of maps", "", f"The `region` of `plot` only says what to show: {listed(REGIONS)}.", ""),
    ]


def archive_reference():
    catalog = yaml.safe_load((REPOSITORY / "catalogs/public.yaml").read_text("utf-8"))
    entries = [
        [f"`{name}`", catalog["entries"][key]["metadata"]["description"]] for name, key in catalog["aliases"].items()
    ]
    sensors = [
        [
            f"`{name}`",
            each.instrument.name,
            str(each.first_day),
            str(each.last_day or ""),
            ", ".join(each.tracked_channels),
        ]
        for name, each in SENSORS.items()
    ]
    return [
        *("## Catalog", "", *table(["Entry", "Holds"], entries), ""),
        *("## Sensors", "", *table(["Name", "Instrument", "From", "To", "Tracked channels"], sensors), ""),
    ]


def notebook():
    """The tutorial. Its cells draw its pictures, so those are left out of the text."""
    page = re.sub(r"!\[.*\n", "", (REPOSITORY / "docs/tutorial.md").read_text("utf-8"))
    cells = []
    for part in filter(str.strip, re.split(r"(```\w+\n.*?```)", page, flags=re.DOTALL)):
        first, *lines = part.strip().splitlines()
        if first.startswith("```"):
            cells.append(nbformat.v4.new_code_cell("\n".join("!" * (first == "```sh") + line for line in lines[:-1])))
        else:
            cells.append(nbformat.v4.new_markdown_cell(part.strip()))
        cells[-1].id = f"cell-{len(cells)}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.writes(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})) + "\n"


def pages():
    """Each page's path, and what it should hold."""
    for name, reference in (
        ("run-file", run_file_reference),
        ("stores", store_reference),
        ("commands", command_reference),
        ("python", python_reference),
        ("formats", format_reference),
        ("regions", region_reference),
        ("archives", archive_reference),
    ):
        path = REPOSITORY / f"docs/reference/{name}.md"
        yield path, path.read_text("utf-8").partition(MARK)[0] + "\n".join([MARK, "", *reference()])
    yield REPOSITORY / "docs/tutorial.ipynb", notebook()


if __name__ == "__main__":
    for page, text in pages():
        page.write_text(text, "utf-8")
