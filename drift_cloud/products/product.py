"""What a stage tells the pipeline: the stores it makes, what each step needs, and how to compute one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from drift_cloud.errors import FileError, RequestError
from drift_cloud.files.locations import Location
from drift_cloud.files.opening import InputFile
from drift_cloud.grids import Grid, Hemisphere, drift_grid
from drift_cloud.products.inputs import GRIDDED, Input, ObservedInput, SourceInput, SourceSettings
from drift_cloud.products.request import Request
from drift_cloud.science.tracking.settings import TrackingSettings
from drift_cloud.sensors import Sensor, sensor_of
from drift_cloud.settings import Settings
from drift_cloud.states import State
from drift_cloud.stores.schema import Schema
from drift_cloud.stores.store import Store

Section = TypeVar("Section", bound=Settings)
FilesByStep = Mapping[int, Sequence[InputFile]]

# The period of an input with no dates, such as a file of parameters.
UNDATED = range(1)
# The steps of a store of monthly maps.
MONTHS = range(1, 13)
MERGED, WIND_DRIFT = "drift/merged", "drift/era5-wind"
# The stage, and the folder of stores, of other drift products and of observations.
SOURCES = "sources"
# The attribute of a source's store that says whether it is of tracks or of displacements. A gridded one has none.
OBSERVED_KIND = "observations"


class MissingInputError(RequestError):
    """The run file lacks what a stage needs. Such a stage is left out unless it was asked for by name."""

    def __init__(self, message: str, worth_saying: bool = False) -> None:
        super().__init__(message)
        self.worth_saying = worth_saying


@dataclass(frozen=True)
class Need:
    """Something that a step is made from: the files of `source`, or else the store called `name`.

    A step needs the days at `offsets` from it or, whichever step it is, all of `period`. A day without files may be
    served by the nearest within `nearest_days`. A step with none of its `essential` needs has no input.

    The offsets also set how long files must be kept. A new day remakes the earlier steps that look ahead to it, and
    each of those needs all its own days again.
    """

    name: str
    source: Input | None = None
    offsets: tuple[int, ...] = (0,)
    period: range | None = None
    nearest_days: int = 0
    essential: bool = True
    # Whether a store may be on another grid than the product.
    any_grid: bool = False
    # The grid that it must otherwise be on, if that is not the product's.
    grid: Grid | None = None
    # With `end: latest`, the product goes no further than the newest day of this need.
    awaited: bool = False
    # If a store has none of these offsets, a step that is done all the same gets a note that it was absent.
    expected: tuple[int, ...] = ()


def nearest_step(step: int, available: Container[int], within: int) -> int | None:
    """The available step nearest to this one, the earlier of two."""
    candidates = (step + sign * distance for distance in range(within + 1) for sign in (-1, 1))
    return next((candidate for candidate in candidates if candidate in available), None)


@dataclass(frozen=True)
class Partner:
    """The other hemisphere's block, which runs next in this process. It need not compute what is put in `results`."""

    steps: tuple[int, ...]
    files: Mapping[str, FilesByStep]
    results: dict[int, "Result"] = field(default_factory=dict)


@dataclass(frozen=True)
class Block:
    """The steps of one chunk that are due, with the files for them. `folder` holds the hemisphere's stores.

    `gone` is for a cumulative product: by need, the days that went into its stored maps and are no longer at hand.
    `saves` are the steps whose checkpoints will be asked for. `closing` is closed when no more steps will be.
    A store that replaces another is `elsewhere` until it is whole.
    """

    steps: tuple[int, ...]
    folder: Location
    files: Mapping[str, FilesByStep] = field(default_factory=dict)
    resume: Mapping[str, np.ndarray] | None = None
    gone: Mapping[str, Sequence[int]] = field(default_factory=dict)
    partner: Partner | None = None
    saves: frozenset[int] = frozenset()
    closing: ExitStack = field(default_factory=ExitStack)
    elsewhere: Mapping[str, Location] = field(default_factory=dict)

    def store(self, name: str) -> Store:
        store = Store.open(self.elsewhere.get(name) or self.folder / f"{name}.zarr")
        if store is None:
            raise RequestError(f"{self.folder}/{name}.zarr has gone")
        return store


@dataclass(frozen=True)
class Result:
    """One step's maps by variable, NaN where missing. A recurrence adds the state that it would resume from.

    `skipped` are the files that could not be read. If `content` is given, dependants are remade only when that
    changes, and not with every change of this step's inputs. If it `is_packed`, the maps have been through
    `Variable.pack` already.
    """

    values: Mapping[str, np.ndarray] = field(default_factory=dict)
    state: State = State.DONE
    note: str = ""
    checkpoint: Callable[[], Mapping[str, np.ndarray]] | None = None
    skipped: Sequence[FileError] = ()
    content: Sequence[np.ndarray] | None = None
    is_packed: bool = False

    @classmethod
    def no_input(cls, note: str = "") -> "Result":
        return cls(state=State.NO_INPUT, note=note)


class Product(ABC):
    """One store. Instances travel to the workers, so they hold settings and no data."""

    stage: ClassVar[str]
    # Raise it when a change to the method should make stored results stale.
    version: int = 1
    # Each step starts from the state that the one before left.
    recurrent: ClassVar[bool] = False
    # A step can add new inputs to its stored maps, so it can be remade though older inputs have gone.
    cumulative: ClassVar[bool] = False
    # Settings that may gain entries without making dependants stale.
    private_settings: ClassVar[tuple[str, ...]] = ()

    name: str
    schema: Schema
    # All that changes the result, beside the needs. Take it from `Settings.recorded`, so that new keys do no harm.
    settings: dict[str, Any]
    needs: tuple[Need, ...]

    def check(self, files: Mapping[str, FilesByStep]) -> None:  # noqa: B027
        """Refuse, before anything is written, inputs that cannot give this product."""

    def why_blank(self, step: int, stores: Container[str]) -> str:
        """What a step would lack, if it is sure to have no value when only these stores have data for it."""
        return ""

    def can_serve(self, other: "Product") -> bool:
        """Whether one reading of the files gives the other hemisphere's product too. Blocks then get a `partner`."""
        return False

    @abstractmethod
    def worker(self, block: Block) -> Callable[[int], Result]:
        """A function that computes each of the block's steps, called in order."""


@dataclass
class Context:
    """What a stage may know when it declares its products."""

    request: Request
    hemisphere: Hemisphere
    end: date
    record_start: date
    existing: Mapping[str, Store]
    planned: dict[str, Product] = field(default_factory=dict)
    overwrite: bool = False
    # What the files of a source hold, by the name of its need. It is asked only about a source with no store yet.
    kind_of_files: Callable[[str, SourceInput], str] = lambda name, source: GRIDDED

    def first_day(self, name: str, recurrent: bool) -> date:
        """Where a daily store begins after this run. In an extended record, a recurrence may begin after the rest."""
        if name not in self.existing:
            return self.record_start
        own, wanted = date.fromordinal(self.existing[name].origin), self.request.record_start
        if wanted is None or (recurrent and not self.overwrite and self.reaches_back_to(wanted)):
            return own
        return min(own, wanted)

    def reaches_back_to(self, day: date) -> bool:
        """Whether any store that there is can take this day."""
        return any(each.layout["axis"] == "time" and each.origin <= day.toordinal() for each in self.existing.values())

    @property
    def drift_grid(self) -> Grid:
        return drift_grid(self.hemisphere, self.section(TrackingSettings).spacing_km)

    def section(self, kind: type[Section]) -> Section:
        """The run file's settings of this kind, whichever stage owns them."""
        return next(value for _, value in self.request if isinstance(value, kind))

    def has(self, name: str) -> bool:
        return name in self.planned or name in self.existing

    def names(self, prefix: str) -> Iterable[str]:
        return sorted(name for name in {*self.planned, *self.existing} if name.startswith(prefix))

    def layout(self, name: str) -> dict[str, Any]:
        """The outline of another store, as it will be after this run."""
        return self.planned[name].schema.outline() if name in self.planned else self.existing[name].layout

    def settings(self, name: str) -> dict[str, Any]:
        return self.planned[name].settings if name in self.planned else self.existing[name].settings

    def attrs(self, name: str) -> Mapping[str, Any]:
        return self.planned[name].schema.attrs if name in self.planned else self.existing[name].attrs

    def sensor(self, name: str) -> Sensor:
        """That of a store of maps or of vectors."""
        return sensor_of(self.attrs(name))

    def sensor_stores(self) -> dict[str, int]:
        """The single-sensor drift stores, with the days that their vectors span: the run file's, or else all."""
        listed = [f"drift/{sensor}" for sensor in self.request.inputs.imagery]
        names = (
            name for name in self.names("drift/") if name not in (MERGED, WIND_DRIFT) and (name in listed or not listed)
        )
        return {name: self.layout(name)["span_days"] for name in names}

    @cached_property
    def sources(self) -> dict[str, SourceInput | ObservedInput]:
        """The merge's sources by their names, each as the kind of input that it is."""
        sources = {}
        for name, source in self.section(SourceSettings).sources.items():
            need, store = f"merge.sources.{name}", self.existing.get(f"{SOURCES}/{name}")
            kind = store.attrs.get(OBSERVED_KIND, GRIDDED) if store else self.kind_of_files(need, source)
            sources[name] = source.as_kind(kind, need)
        return sources

    def observed_stores(self) -> dict[str, str]:
        """Those of the sources that hold "tracks" or "displacements", with which they hold."""
        observed = {name: source for name, source in self.sources.items() if isinstance(source, ObservedInput)}
        return {f"{SOURCES}/{name}": source.kind for name, source in observed.items()}

    def vector_stores(self) -> dict[str, int]:
        """Those of sensors and gridded sources, with how many steps, from a day's own on, can cover that day."""
        gridded = (name for name, source in self.sources.items() if isinstance(source, SourceInput))
        return self.sensor_stores() | {f"{SOURCES}/{name}": 2 for name in gridded}

    def chunk_steps(self, default: int = 32) -> int:
        return self.request.chunk_days or default


@dataclass(frozen=True)
class Stage:
    """`name` is also the run file's key for its `settings`. `products` raises MissingInputError if it cannot run.

    A stage that is `supporting` makes a store or folder of its name, along with any stage that needs that. One
    that is not `by_default` runs only then, or when it is named.
    """

    name: str
    products: Callable[[Context], list[Product]]
    settings: type[Settings] | None = None
    supporting: bool = False
    by_default: bool = True
