"""The keys of a run file that belong to no one stage."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location, absolute, is_remote
from drift_cloud.files.text import read_yaml
from drift_cloud.grids import Hemisphere
from drift_cloud.products.inputs import Inputs, base_of, filled
from drift_cloud.science.uncertainty import UncertaintyTable
from drift_cloud.settings import Settings

FIRST_DAY, LAST_DAY = date(1940, 1, 1), date(2100, 12, 31)
COMMA_IN_NUMBER = "has a comma. Write 0.1, with a point in place of a decimal comma, and 1000 with no separator"
_HEMISPHERES = {
    **dict.fromkeys(("nh", "n", "north", "northern", "arctic"), "nh"),
    **dict.fromkeys(("sh", "s", "south", "southern", "antarctic"), "sh"),
}


def parse_day(value: Any) -> date:
    """A date written year first. 01/02/2020 could be either of two days, so it is refused."""
    if isinstance(value, datetime):
        value = value.date()
    match = re.fullmatch(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))(?:[T ][\d:.]+Z?)?", str(value).strip())
    try:
        day = date(*(int(part) for part in match.groups() if part)) if match else None
    except ValueError:
        day = None
    if day is None:
        raise RequestError(f"'{value}' is not a date; write it year first, as 2020-01-31")
    if not FIRST_DAY <= day <= LAST_DAY:
        raise RequestError(f"{day} is outside the years {FIRST_DAY.year} to {LAST_DAY.year}")
    return day


Day = Annotated[date, BeforeValidator(parse_day)]


class Request(Settings):
    hemisphere: Hemisphere | Literal["both"]
    """`nh`, `sh` or `both`."""
    start: Day
    """First day, inclusive."""
    end: date | Literal["latest"]
    """Last day, inclusive, or `latest` for the newest day of the inputs."""
    record_start: Day | None = None
    """Where the time axis of new stores begins. By default, the first run's `start`."""
    reference_period: tuple[Day, Day] | None = None
    """First and last day that the masks and the fit are drawn from. By default those of the first run."""
    stages: list[str] | None = None
    """The stages to run. By default, all that the inputs allow."""
    output: str = Field(default_factory=lambda: absolute("output"))
    """Folder or URL for the stores. By default, `output` in the working directory."""
    storage_options: dict[str, Any] = Field(default={}, repr=False)
    """Passed to fsspec for the output, and never stored."""
    cache: str | None = None
    """A local folder that keeps what is fetched of remote inputs, on each machine. It may be emptied at any time."""
    comment: str = ""
    """Copied into the attributes of every store."""
    chunk_days: Annotated[int, Field(ge=1, le=92)] | None = None
    """Days in one task, and in one chunk of a new store. By default from 8, for images, to 64."""
    inputs: Inputs = Inputs()
    uncertainty: UncertaintyTable = {}
    """Values to replace the published uncertainties, or the path of a YAML file of them."""

    @field_validator("hemisphere", mode="before")
    @classmethod
    def _spelt_any_way(cls, value: Any) -> str:
        text = str(value).strip().lower().removesuffix(" hemisphere")
        if text != "both" and text not in _HEMISPHERES:
            raise ValueError(f"'{value}' is not nh, sh or both")
        return _HEMISPHERES.get(text, text)

    @field_validator("end", mode="before")
    @classmethod
    def _day_or_latest(cls, value: Any) -> date | str:
        return "latest" if str(value).strip().lower() == "latest" else parse_day(value)

    @field_validator("stages", mode="before")
    @classmethod
    def _list_or_commas(cls, value: Any) -> Any:
        names = value.replace(",", " ").split() if isinstance(value, str) else value
        if not isinstance(names, list | tuple):
            return names
        # The stage blend is also known by its store's name.
        return [str(name).lower().replace("_", "-").replace("blended-age", "blend") for name in names]

    @field_validator("output")
    @classmethod
    def _from_run_file(cls, value: str, info: ValidationInfo) -> str:
        return absolute(filled(value, info), base_of(info))

    @field_validator("cache")
    @classmethod
    def _local_folder(cls, value: str | None, info: ValidationInfo) -> str | None:
        value = filled(value, info)
        if value is not None and is_remote(value):
            raise ValueError("should be a local folder, not a URL")
        return value and absolute(value, "." if is_remote(base_of(info)) else base_of(info))

    @field_validator("uncertainty", mode="before")
    @classmethod
    def _table_or_file(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str | int | float) and re.fullmatch(r"[\d.,]*\d *%?", str(value)):
            comma = f". It also {COMMA_IN_NUMBER}" if "," in str(value) else ""
            raise ValueError(
                f"here it is a table, or the path of one; a single number goes under a fusion source{comma}"
            )
        return read_yaml(Location(absolute(filled(value, info), base_of(info)))) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end != "latest" and self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start})")
        if self.record_start and self.start < self.record_start:
            raise ValueError(f"start ({self.start}) is before record_start ({self.record_start})")
        if self.reference_period and self.reference_period[1] < self.reference_period[0]:
            raise ValueError("reference_period ends before it begins")
        return self
