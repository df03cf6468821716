"""Stage wind: hourly ERA5 to the mean wind from 12 UTC to 12 UTC, along the axes of the drift grid."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial

import numpy as np

from drift_cloud.errors import FileError, UnreadableFileError
from drift_cloud.files.container import Container
from drift_cloud.files.opening import with_file
from drift_cloud.products.product import Block, Context, FilesByStep, MissingInputError, Need, Product, Result, Stage
from drift_cloud.readers import era5
from drift_cloud.science.gridding.wind import WindSettings, daily_mean, eastward_remap
from drift_cloud.seasons import DAY_SECONDS, noon
from drift_cloud.states import State
from drift_cloud.stores.schema import Schema, Variable

_VARIABLES = tuple(
    Variable(
        f"wind_{axis}",
        "float32",
        {"standard_name": f"{axis}_wind", "long_name": f"10 m wind along the grid's {axis} axis", "units": "m s-1"}
        | {"cell_methods": "time: mean"},
    )
    for axis in "xy"
)
_COMPONENTS = {"u10": 1, "v10": 1j}
# Opening a GRIB file or a zip is slow, so each opening serves several days.
_DAYS_AT_ONCE = 8
_FILES_CHECKED = 20


def products(context: Context) -> list[Product]:
    if context.request.inputs.era5 is None:
        raise MissingInputError("stage wind needs inputs: era5")
    return [DailyWind(context)]


class DailyWind(Product):
    stage = name = "wind"

    def __init__(self, context: Context) -> None:
        self._hemisphere, self._wind = context.hemisphere, context.section(WindSettings)
        self.settings = self._wind.recorded()
        self.needs = (Need("era5", context.request.inputs.era5, offsets=(-1, 0)),)
        attrs = {"title": "Daily mean ERA5 wind"}
        self.schema = Schema(context.drift_grid, _VARIABLES, attrs, context.chunk_steps(), span_days=1)

    def check(self, files: Mapping[str, FilesByStep]) -> None:
        found: set[str] = set()
        opened, instants = [], np.zeros(0)
        for file in list(dict.fromkeys(file for day in files["era5"].values() for file in day))[:_FILES_CHECKED]:
            try:
                fields, seconds = with_file(file, lambda each: (era5.fields_in(each), era5.instants(each)))
            except UnreadableFileError:
                return
            if fields:
                opened.append(file)
                found, instants = found | set(fields), np.union1d(instants, seconds[np.isfinite(seconds)])
            if found >= _COMPONENTS.keys() and len(instants) > 1 and self._wind.can_average(instants):
                return
        if opened and (lacking := " and ".join(sorted(_COMPONENTS.keys() - found))):
            raise FileError(str(opened[0]), f"has no {lacking}, nor has any other file of inputs.era5")
        if len(instants) > 1:
            hours = np.diff(instants).min() / 3600
            advice = f"; or raise wind: longest_gap_hours to {hours:g}" if hours <= 12 else ""
            needed = f"a mean from noon to noon needs them every {min(self._wind.longest_gap_hours, 12):g} hours"
            raise FileError(str(opened[0]), f"its winds lie {hours:g} hours apart, and {needed}{advice}")

    def worker(self, block: Block) -> Callable[[int], Result]:
        files = block.files["era5"]
        parts: dict[str, dict[float, np.ndarray]] = {}
        faults: dict[object, FileError] = {}
        loaded = range(0)

        def compute(step: int) -> Result:
            nonlocal loaded
            end = noon(date.fromordinal(step))
            if step not in loaded:
                loaded = range(step, max(due for due in block.steps if due < step + _DAYS_AT_ONCE) + 1)
                parts.update({name: {} for name in _COMPONENTS})
                load = partial(self._load, parts, {}, end - DAY_SECONDS, end + (len(loaded) - 1) * DAY_SECONDS)
                for file in dict.fromkeys(file for day in range(step - 1, loaded.stop) for file in files.get(day, ())):
                    try:
                        with_file(file, load)
                    except FileError as error:
                        faults[file] = error
            east, north = parts.values()
            hours = (instant for instant in east.keys() & north.keys() if 0 <= end - instant <= DAY_SECONDS)
            mean, missing = daily_mean({instant: east[instant] + north[instant] for instant in hours}, end, self._wind)
            mine = dict.fromkeys(file for day in (step - 1, step) for file in files.get(day, ()))
            skipped = [faults[file] for file in mine if file in faults]
            notes = [f"{missing} of the day's time steps have no wind"] if missing else []
            notes += [f"skipped {error}" for error in skipped]
            if mean is None and skipped:
                return Result(state=State.FAILED, note="; ".join(notes))
            if mean is None:
                return Result.no_input("; ".join(notes) or "too few time steps")
            # The gaps in a preliminary day are filled in without a sign, so it must be tried again.
            accepts_gaps = self._wind.expects_gaps and not any(file.is_preliminary for file in mine)
            state = State.INCOMPLETE if skipped or (missing and not accepts_gaps) else State.DONE
            note = "; ".join(notes + era5.preliminary_notes(mine))
            return Result({"wind_x": mean.real, "wind_y": mean.imag}, state, note, skipped=skipped)

        return compute

    def _load(
        self,
        parts: dict[str, dict[float, np.ndarray]],
        leads: dict[tuple[str, float], float],
        first: float,
        last: float,
        container: Container,
    ) -> None:
        """Add a file's share of each hour's vector, unless that is known with as short a lead.

        The components may come in separate files.
        """
        for name in _COMPONENTS.keys() & era5.fields_in(container):
            field = era5.Era5Field(container, name)
            remap = eastward_remap(field.grid, self.schema.grid, self._hemisphere)
            for instant, values in field.maps(first, last, remap.rows):
                lead = field.lead_seconds(instant)
                if lead < leads.get((name, instant), np.inf) and not np.isnan(values).all():
                    parts[name][instant], leads[name, instant] = _COMPONENTS[name] * remap(values), lead


STAGE = Stage("wind", products, WindSettings)
