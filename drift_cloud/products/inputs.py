"""How a run file names an input: a path, a glob, a URL, a list of them, a mapping, or a catalog entry."""

import os
import re
from abc import abstractmethod
from collections.abc import Collection
from datetime import date
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from drift_cloud.errors import RequestError
from drift_cloud.files.catalogs import catalog_entry, public_catalog
from drift_cloud.files.container import Container
from drift_cloud.files.locations import Location, absolute
from drift_cloud.files.variables import with_variables
from drift_cloud.readers import backscatter, buoys, displacements, drift, era5, formats
from drift_cloud.readers.buoys.options import TableOptions, TrackOptions
from drift_cloud.readers.concentration import ConcentrationOptions
from drift_cloud.readers.file_format import ReaderOptions, Scope
from drift_cloud.readers.imagery.observations import ImageryOptions, last_observed
from drift_cloud.science.merging.displacements import LONGEST_DAYS
from drift_cloud.sensors import INSTRUMENTS
from drift_cloud.settings import Settings

# Files that are cut to one polar region may end a whole orbit before midnight.
_LAST_ORBIT_HOUR = 22.0


def base_of(info: ValidationInfo) -> str:
    """The folder of the run file, from which relative paths start."""
    return str((info.context or {}).get("base", "."))


def filled(paths: Any, info: ValidationInfo) -> Any:
    """A path or a list of them, with the values of environment variables if it comes from a run file."""
    if isinstance(paths, list | tuple):
        return [filled(path, info) for path in paths]
    return with_variables(paths, base_of(info)) if isinstance(paths, str) and info.context else paths


def _plain_name(name: str) -> str:
    # The name becomes part of a path.
    if not re.fullmatch(r"\w[\w+-]{0,63}", name):
        raise ValueError(f"'{name}' cannot name a source: use letters, digits, - and _")
    if name.lower() in ("merged", "era5-wind"):
        raise ValueError(f"'{name}' is the name of one of the record's own stores")
    return name.lower()


def _count(paths: Any) -> int:
    return len(paths) if isinstance(paths, list | tuple) else 1


SourceName = Annotated[str, AfterValidator(_plain_name)]


class Input(Settings):
    """Subclasses add the reader options of what it holds. Without those, it is one file with no dates."""

    one_file_a_day: ClassVar[bool] = False
    # How far a file may reach beyond the date in its path.
    days_beyond_name: ClassVar[int] = 0

    path: tuple[str, ...] = Field(min_length=1)
    """A path, glob or fsspec URL, or a list of them."""
    storage_options: dict[str, Any] = Field(default={}, repr=False)
    """Passed to fsspec, and never stored."""
    dates: tuple[tuple[date | None, date | None], ...] = ()
    """For each path, the first and last day that its date fields take, or null. A path may then match nothing.

    If two such paths have a day's concentration, the earlier serves.
    """
    formerly: tuple[str, ...] = ()
    """Another entry of the catalog. An output that was made from that one goes on with it, and is not remade."""
    credit: str = Field(default="", max_length=1000)
    """A sentence that says whose data this is, in place of the catalog's. Changing it remakes nothing."""

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str | list | os.PathLike):
            value = {"path": value}
        if isinstance(value, dict):
            # Before a catalog's paths join these: they have their own way to ask for a variable, and its own guard.
            value = value | {key: filled(value[key], info) for key in ("path", "catalog") if key in value}
        if isinstance(value, dict) and ("entry" in value or "catalog" in value):
            own = dict(value)
            catalog = str(own.pop("catalog", "public"))
            url = public_catalog() if catalog == "public" else absolute(catalog, base_of(info))
            entry = catalog_entry(url, str(own.pop("entry", "")))
            if "path" in own and _count(own["path"]) != _count(entry["path"]):
                entry.pop("dates", None)
            if isinstance(own.get("formerly"), str):
                own["formerly"] = catalog_entry(url, own["formerly"])["path"]
            return entry | own
        if isinstance(value, dict) and "formerly" in value:
            raise ValueError("formerly names another entry of a catalog, so it goes only with entry")
        return value

    @field_validator("path", mode="before")
    @classmethod
    def _from_run_file(cls, value: Any, info: ValidationInfo) -> Any:
        paths = value if isinstance(value, list | tuple) else [value]
        return [absolute(path, base_of(info)) if isinstance(path, str | os.PathLike) else path for path in paths]

    @model_validator(mode="after")
    def _dates_for_each_path(self) -> Self:
        if self.dates and len(self.dates) != len(self.path):
            raise ValueError(f"dates needs one [first, last] for each of the {len(self.path)} paths")
        if self.formerly and len(self.formerly) != len(self.path):
            raise ValueError(f"formerly must name an entry that has {len(self.path)} paths, as this one has")
        return self

    def as_continued(self, paths_used: Collection[str]) -> Self:
        """The input for an output that was made from these paths, which are as `described` gives them."""
        former = self.model_copy(update={"path": self.formerly})
        return former if any(path in paths_used for path in {*former.described()} - {*self.described()}) else self

    def holds_whole_day(self, url: str) -> bool:
        """Whether no other file can add to a day of this one."""
        return self.one_file_a_day

    def dated_paths(self) -> dict[str, tuple[date, date]]:
        dates = self.dates or [(None, None)] * len(self.path)
        return {
            path: (first or date.min, last or date.max) for path, (first, last) in zip(self.path, dates, strict=True)
        }

    def options(self) -> dict[str, Any]:
        """The reader options that were set."""
        return self.model_dump(mode="json", exclude=set(Input.model_fields), exclude_defaults=True)

    def file_names(self) -> list[str]:
        return [Location(path).name for path in self.path]

    def described(self) -> list[str]:
        """The paths without credentials."""
        return [str(Location(path)) for path in self.path]


class HourlyInput(Input):
    """An input that comes hour by hour. A day of it is whole once its files reach `whole_from_hour` UTC."""

    whole_from_hour: ClassVar[float]

    @abstractmethod
    def last_instant(self, container: Container, day: date) -> float:
        """How far a file reaches, in seconds since the epoch."""


class ImageryInput(HourlyInput, ImageryOptions):
    whole_from_hour = _LAST_ORBIT_HOUR

    tracked_channels: list[str] | None = None
    """Channels to track. By default the mission's own pair, or else all that are gridded."""
    instrument: str | None = None
    """For a sensor that is not listed: `SMMR`, `SSM/I`, `SSMIS`, `AMSR-E`, `AMSR2` or `AMSR3`, whichever it is like."""

    @field_validator("instrument")
    @classmethod
    def _spelt_any_way(cls, typed: str | None) -> str | None:
        names = {re.sub(r"[\W_]", "", name): name for name in INSTRUMENTS}
        if typed is not None and (key := re.sub(r"[\W_]", "", typed.upper())) not in names:
            raise ValueError(f"'{typed}' is not known. Choose from: {', '.join(INSTRUMENTS)}")
        return typed and names[key]

    def last_instant(self, container: Container, day: date) -> float:
        return last_observed(formats.observations(container, list(self.channels or ())[:1], self, Scope([day])))


class ConcentrationInput(Input, ConcentrationOptions):
    one_file_a_day = True


class Era5Input(HourlyInput, era5.Era5Options):
    # A day's wind runs from noon to noon.
    whole_from_hour = 12.0

    def last_instant(self, container: Container, day: date) -> float:
        return era5.last_instant(container)


class DriftInput(Input, drift.DriftOptions):
    pass


class ObservedInput(Input, ReaderOptions, TableOptions):
    """Rows of observations at points. A file may grow, and each of its days is stamped by its own rows."""

    kind: ClassVar[str]


class TrackInput(ObservedInput, buoys.BuoyOptions):
    kind = "tracks"


class DisplacementInput(ObservedInput, displacements.DisplacementOptions):
    kind = "displacements"
    days_beyond_name = LONGEST_DAYS


OBSERVED_INPUTS: dict[str, type[ObservedInput]] = {each.kind: each for each in (TrackInput, DisplacementInput)}
GRIDDED = "gridded drift"
# By what their formats hold.
SOURCE_KINDS = {"drift": GRIDDED, "buoys": TrackInput.kind, "displacements": DisplacementInput.kind}


class SourceInput(TrackOptions, DriftInput):
    """Gridded drift, until its store or its files show that it is another of `SOURCE_KINDS`."""

    def as_kind(self, kind: str, name: str) -> "SourceInput | ObservedInput":
        if kind == GRIDDED:
            return self
        if odd := [key for key in self.options() if key not in OBSERVED_INPUTS[kind].model_fields]:
            raise RequestError(f"{name} holds {kind}, which take no option {odd[0]}")
        return OBSERVED_INPUTS[kind].model_construct(**{key: getattr(self, key) for key in self.model_fields_set})


class SourceSettings(Settings):
    """The part of the merge's settings that the stages before it need too."""

    sources: dict[SourceName, SourceInput] = {}
    """Other drift products, tracks or displacements, by a name of your choice. Each joins the merge and the fit."""


class BackscatterInput(HourlyInput, backscatter.BackscatterOptions):
    whole_from_hour = _LAST_ORBIT_HOUR

    def last_instant(self, container: Container, day: date) -> float:
        return last_observed(formats.observations(container, ["backscatter"], self, Scope([day])))


class ClimatologyInput(Input):
    variable: str | None = None
    """The variable to read, where the file has several."""


class Inputs(Settings):
    imagery: dict[SourceName, ImageryInput] = {}
    """Brightness temperatures, by sensor."""
    concentration: ConcentrationInput | None = None
    """Daily sea-ice concentration."""
    era5: Era5Input | None = None
    """Hourly ERA5 surface fields."""
    drift: DriftInput | None = None
    """An existing drift product, for age and ice type to use in place of the merged store."""
    free_drift_parameters: Input | None = None
    """A parameter store of an earlier run, or OSI SAF's parameter file, in place of a fit."""
    maximum_extent: ClimatologyInput | None = None
    """One or twelve monthly maps, above 0 where ice can occur, in place of the extent of the concentration."""
    maximum_drift: ClimatologyInput | None = None
    """A map, above 0 where gaps and summers may be filled, in place of the area that the sensors have tracked."""
    backscatter: BackscatterInput | None = None
    """ASCAT swaths or maps, for ice type and the blend."""
    snow_depth: ClimatologyInput | None = None
    """One or twelve monthly maps in m or cm, as ASIMIR's prior."""
    ecice_samples: Input | None = None
    """A table with the columns surface, 19V, 37V, 37H and perhaps backscatter, in place of ECICE's own signatures."""
    unet_model: Input | None = None
    """A file that `drift-cloud train` saved."""
