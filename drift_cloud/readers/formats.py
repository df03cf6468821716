"""The table of formats, and the choice among them: by what an input holds, or for `read` by the file itself."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import cache
from importlib import import_module
from typing import Any

import xarray as xr
from pydantic import ValidationError

from drift_cloud.errors import FileError, suggestion
from drift_cloud.files.container import Container
from drift_cloud.files.locations import absolute
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.readers.coverage import Coverage
from drift_cloud.readers.file_format import Format, ReaderOptions
from drift_cloud.readers.imagery import nsidc_binary
from drift_cloud.readers.imagery.observations import Observation

# In the order in which they are tried. The last of each kind takes any CF file, and says what is wrong with others.
_MODULES = (
    "imagery.amsr2",
    "imagery.amsre",
    "imagery.gpm",
    "imagery.cmsaf",
    "imagery.csu",
    "imagery.nsidc_binary",
    "imagery.nsidc_grids",
    "imagery.cf_imagery",
    "drift",
    "era5",
    "thickness",
    "concentration",
    "backscatter",
    "rrdp",
    "buoys",
    "vector_table",
)
FORMATS: tuple[Format, ...] = tuple(import_module(f"{__package__}.{module}").FORMAT for module in _MODULES)


@cache
def _holding(kind: str) -> list[Format]:
    return [each for each in FORMATS if each.holds == kind]


def format_of(container: Container, options: ReaderOptions) -> Format:
    """The format of a file that is to hold what these options are for."""
    *particular, general = _holding(options.holds)
    if particular and general.claims(container, dict(options)):
        return general
    return next((each for each in particular if each.recognises(container)), general)


def coverage_from_name(name: str, kind: str) -> Coverage | None:
    for each in _holding(kind):
        if found := each.coverage_from_name(name):
            return found
    return None


def coverage(container: Container, options: ReaderOptions) -> Coverage:
    return format_of(container, options).coverage(container, options)


def read_days(container: Container, days: Collection[date], options: ReaderOptions, **more: Any) -> Mapping[date, Any]:
    """Of concentration, thickness or drift."""
    return format_of(container, options).read_days(container, days, options, **more)


def channels(container: Container, options: ReaderOptions) -> Sequence[str]:
    return format_of(container, options).channels(container, options)


def observations(
    container: Container, wanted: Sequence[str], options: ReaderOptions, day: date | None = None
) -> list[Observation]:
    """Those of the wanted channels that the file has. `day` spares reading the other days of a gridded file."""
    return list(format_of(container, options).observations(container, wanted, options, day))


def check(container: Container, wanted: Sequence[str], options: ReaderOptions) -> None:
    format_of(container, options).check(container, wanted, options)


def read_dataset(path: Any, storage_options: Mapping[str, Any], options: Mapping[str, Any]) -> xr.Dataset:
    """A whole file of any format, with the project's names and units."""
    return with_file(InputFile(absolute(path), storage_options), lambda container: _as_dataset(container, options))


def _as_dataset(container: Container, options: Mapping[str, Any]) -> xr.Dataset:
    chosen = _choose(container, options)
    try:
        dataset = chosen.as_dataset(container, chosen.options(**options))
    except ValidationError as error:
        fault = error.errors()[0]
        raise FileError(container.file, f"option {fault['loc'][0]}: {fault['msg']}") from None
    return dataset.assign_attrs(format=chosen.title, file=container.name)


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
    return _holding(kinds[0])[-1]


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
    holds = f"it holds {', '.join(container.names[:30])}" if container.names else "it is no format that is known"
    return f"is not recognised: {holds}. The options channels or variable can name the data"
