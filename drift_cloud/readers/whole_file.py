"""A file that is read for its own sake, and not as an input: its format is chosen by the file and the options."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from drift_cloud.errors import FileError, RequestError, suggestion
from drift_cloud.files.container import Container
from drift_cloud.files.text import decode
from drift_cloud.lazy import xr
from drift_cloud.readers import own_maps
from drift_cloud.readers.drift.components import lone_component
from drift_cloud.readers.file_format import Format, ReaderOptions, Series
from drift_cloud.readers.formats import FORMATS, holding, refuse_if_geotiff_cannot_hold
from drift_cloud.readers.imagery import nsidc_binary

_HEMISPHERE = "hemisphere"


def typed_options(texts: Sequence[str]) -> dict[str, Any]:
    """From the command line: key=value, with commas in a list of channels."""
    if odd := [text for text in texts if "=" not in text]:
        raise RequestError(f"--option takes key=value, not '{odd[0]}'")
    options: dict[str, Any] = dict(text.split("=", 1) for text in texts)
    if "channels" in options:
        options["channels"] = options["channels"].replace(",", " ").split()
    return options


def checked_options(kind: type[ReaderOptions], options: Mapping[str, Any], file: str) -> Any:
    """Any format takes `hemisphere`."""
    own = {key: value for key, value in options.items() if key != _HEMISPHERE}
    if odd := [key for key in own if key not in kind.model_fields]:
        raise FileError(file, f"unknown option '{odd[0]}'. {suggestion(odd[0], [*kind.model_fields, _HEMISPHERE])}")
    if options.get(_HEMISPHERE) not in (None, "nh", "sh"):
        raise FileError(file, f"option {_HEMISPHERE}: should be nh or sh")
    try:
        return kind(**own).for_side(options.get(_HEMISPHERE))
    except ValidationError as error:
        fault = error.errors()[0]
        raise FileError(file, f"option {fault['loc'][0]}: {fault['msg']}") from None


def open_whole(container: Container, options: Mapping[str, Any]) -> Series | xr.Dataset:
    """A series that is yet to be read, or else all that the file holds."""
    chosen = _choose(container, {key: value for key, value in options.items() if key != _HEMISPHERE})
    refuse_if_geotiff_cannot_hold(container, chosen.holds)
    checked = checked_options(chosen.options, options, container.file)

    def finished(dataset: xr.Dataset) -> xr.Dataset:
        origin = dataset["crs"].attrs.get("latitude_of_projection_origin", 0) if "crs" in dataset.coords else 0
        if checked.side and origin and (origin > 0) != (checked.side == "nh"):
            raise FileError(container.file, f"holds nothing for the hemisphere {checked.side}")
        assumed = {"assumed": "; ".join(container.account.assumptions)} if container.account.assumptions else {}
        return dataset.assign_attrs(format=chosen.title, file=container.name, **assumed)

    if (series := chosen.series(container, checked)) is None:
        return finished(chosen.as_dataset(container, checked))
    return series._replace(read=lambda steps: finished(series.read(steps)))


def _choose(container: Container, options: Mapping[str, Any]) -> Format:
    """The format whose data the options name, or else the one that recognises the file."""
    fitting = [each for each in FORMATS if options.keys() <= each.options.model_fields.keys()]
    if not fitting:
        raise FileError(container.file, _why_none_fits(options))
    surest = max(fitting, key=lambda each: each.claims(container, options))
    if surest.claims(container, options):
        return surest
    for each in fitting:
        if each.recognises(container):
            return each
    if not options:
        raise FileError(container.file, _why_unrecognised(container))
    variable = options.get("variable")
    if variable is None:
        _refuse_if_another_kind(container, options)
    kinds = list(dict.fromkeys(each.holds for each in fitting))
    if len(kinds) > 1 and isinstance(variable, str) and variable in container:
        cause = f"neither its name nor its units say whether '{variable}' is {' or '.join(kinds)}"
        raise FileError(container.file, f"{cause}. For a concentration, set the option units")
    return holding(kinds[0])[-1]


def _refuse_if_another_kind(container: Container, options: Mapping[str, Any]) -> None:
    for each in FORMATS:
        if each.recognises(container):
            own = each.options.model_fields
            odd = next(key for key in options if key not in own)
            advice = f"Its options are {', '.join(own)}" if own else "It takes none"
            raise FileError(container.file, f"is {each.title}, which has no option {odd}. {advice}")


def _why_none_fits(options: Mapping[str, Any]) -> str:
    known = dict.fromkeys(key for each in FORMATS for key in each.options.model_fields)
    for key in options:
        if key not in known:
            return f"unknown option '{key}'. {suggestion(key, known)}"
    return "these options do not go together"


def _why_unrecognised(container: Container) -> str:
    if nsidc_binary.has_size_of_map(container):
        advice = "whose name alone tells its day and channel; name it as in tb_f17_20200131_v5_n37h.bin"
        return f"has the size of an NSIDC flat binary, {advice}"
    if container.name.lower().endswith((".dbf", ".shx", ".prj", ".shp.xml")):
        return "is only one part of a shapefile; name the .shp"
    if container.content:
        cause = "it is no format that is known, nor a table with a time, a latitude and a longitude"
        is_text = "".join(decode(container.content[:1024]).split()).isprintable()
        advice = ". The options time, latitude and longitude can name a table's columns" if is_text else ""
        return f"is not recognised: {cause}{advice}"
    if container.is_geotiff:
        bands = ", ".join(array.name for array in container.arrays() if len(array.shape) > 1)
        advice = "For a concentration in plain % or fractions, set the options variable and units"
        if own_maps.is_ours(container):
            advice = "To read other maps of ours back, read their store, or export it with --format netcdf"
        return f"is a GeoTIFF that does not call its values ({bands}) concentration or thickness. {advice}"
    if container.is_without_data:
        return f"is not recognised: it holds no data variable, only {', '.join(container.names) or 'attributes'}"
    if lone := lone_component(container):
        return f"holds '{lone}' but not the other component; merge both into one file"
    advice = "The options channels, variable, or x and y can name the data"
    return f"is not recognised: it holds {', '.join(container.names[:30])}. {advice}"
