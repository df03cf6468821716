"""type/ecice: each day's unmixing, and then its corrections, day after day from saved state."""

from collections.abc import Callable, Mapping

import numpy as np

from drift_cloud.files.opening import with_file
from drift_cloud.flags import TypeFlag
from drift_cloud.products.daily_drift import drift_need, drift_setting
from drift_cloud.products.observations import Observations, sensors_with, store_needs, type_schema
from drift_cloud.products.product import UNDATED, Block, Context, FilesByStep, Need, Product, Result
from drift_cloud.readers.signatures import read_samples
from drift_cloud.science.ice_type import corrections
from drift_cloud.science.ice_type.ecice import VAPOUR_CHANNELS
from drift_cloud.science.ice_type.retrievals import Ecice
from drift_cloud.stages.ice_type.pointwise import DailyRetrieval, Retriever
from drift_cloud.stages.ice_type.settings import TypeSettings
from drift_cloud.states import State

_UNCORRECTED = "type/ecice-uncorrected"
# 19H serves the drift correction only.
_CHANNELS = ("19H", "19V", "37H", "37V")


def products(context: Context) -> list[Product]:
    uncorrected = Uncorrected(context)
    return [uncorrected, Corrected(context, uncorrected)]


class Uncorrected(DailyRetrieval):
    stage, name = "type", _UNCORRECTED
    version = 2

    def __init__(self, context: Context) -> None:
        self.method, samples = context.section(TypeSettings).ecice, context.request.inputs.ecice_samples
        # The default signatures are AMSR's.
        sensors = sensors_with(
            context, context.section(TypeSettings).sensors, _CHANNELS, "ecice", amsr_only=not samples
        )
        for name, labels in sensors.items():
            labels += [label for label in VAPOUR_CHANNELS if label in context.layout(f"tb/{name}")["labels"]["channel"]]
        super().__init__(context, sensors, ["backscatter"])
        if samples:
            self.needs += (Need("ecice_samples", samples, period=UNDATED, essential=False),)
        self.settings |= self.method.recorded(
            include={"draws", "seed", "water_ratio_37", "water_ratio_23", "water_ratio_37_alone"}
        )
        self.schema = type_schema(context, "Ice type by ECICE, before its corrections", Ecice.outputs)

    def check(self, files: Mapping[str, FilesByStep]) -> None:
        _samples(files)

    def retriever(self, block: Block) -> Retriever:
        retrieve = Ecice(self.hemisphere, self.method, _samples(block.files))
        return lambda step, fields, excluded: retrieve(fields, excluded)


def _samples(files: Mapping[str, FilesByStep]) -> dict[str, np.ndarray]:
    return with_file(files["ecice_samples"][UNDATED.start][0], read_samples) if "ecice_samples" in files else {}


class Corrected(Product):
    stage, name = "type", "type/ecice"
    version = 2
    recurrent = True

    def __init__(self, context: Context, source: Uncorrected) -> None:
        self.source, self.drift = source, drift_need(context)
        window = tuple(range(-source.method.longest_spell_days, source.method.longest_spell_days + 1))
        self.needs = (
            Need(_UNCORRECTED, offsets=window),
            *(Need(f"tb/{name}", offsets=(-1, 0)) for name in source.sensors),
            *store_needs(context, ["weather"], window),
            *filter(None, [self.drift]),
        )
        self.settings = source.settings | source.method.recorded() | {"drift": drift_setting(self.drift)}
        self.schema = type_schema(context, "Ice type by ECICE", Ecice.outputs)

    def worker(self, block: Block) -> Callable[[int], Result]:
        return _Recurrence(self, block).step


class _Recurrence:
    """The state is where multiyear ice can be, and how much each pixel last had. A season begins with none.

    So the first day of a season or of a record is not corrected for drift, and what it takes for multiyear ice seeds
    the domain. That is safest in early autumn, before first-year ice can pass for it.
    """

    def __init__(self, product: Corrected, block: Block) -> None:
        self._source, self._method, self._follows_ice = product.source, product.source.method, bool(product.drift)
        self._read = Observations(block, product.needs, self._source.hemisphere, self._source.months)
        self._state = dict(block.resume or {})

    def step(self, step: int) -> Result:
        read = self._read
        if not read.in_season(step):
            self._state = {}
        elif self._state:
            self._state["domain"] = corrections.plausible_domain(self._state["domain"], read.motion(step), read.grid)
        if not read.has_data(_UNCORRECTED, step):
            return Result(state=State.NO_INPUT, checkpoint=self._state.copy)
        values = {name: read.read(_UNCORRECTED, name, step).copy() for name in (*Ecice.outputs, "status_flag")}
        if (known := np.isfinite(values["multiyear_fraction"])).any():
            self._after_warm_spells(values, known, step)
            self._within_domain(values, known, step)
        return Result(values, checkpoint=self._state.copy)

    def _after_warm_spells(self, values: dict[str, np.ndarray], known: np.ndarray, step: int) -> None:
        days = range(step - self._method.longest_spell_days, step + self._method.longest_spell_days + 1)
        multiyear = self._read.series(_UNCORRECTED, "multiyear_fraction", days, known)
        t2m = self._read.series("weather", "t2m", days, known)
        restored = np.full(known.shape, np.nan, np.float32)
        restored[known] = corrections.ecice_after_warm_spells(multiyear, t2m, self._method)
        values["status_flag"][known] |= np.isnan(t2m[len(days) // 2]) * np.int16(TypeFlag.NO_WEATHER)
        _replace_multiyear(values, restored, TypeFlag.TEMPERATURE_CORRECTED)

    def _within_domain(self, values: dict[str, np.ndarray], known: np.ndarray, step: int) -> None:
        read, flags = self._read, values["status_flag"]
        flags[known] |= np.int16(TypeFlag.NO_DRIFT * (read.motion(step) is None))
        if not self._follows_ice:
            return
        sensor = read.first_sensor(self._source.sensors, step)
        if self._state and sensor:
            labels = self._source.sensors[sensor]
            today, before = read.tb(sensor, [labels[0], "37H"], step), read.tb(sensor, ["37H"], step - 1)
            signs = today["37H"] - before["37H"], today["19H"] - today["37H"]
            allowed = corrections.ecice_within_domain(
                values["multiyear_fraction"], self._state["last"], self._state["domain"], *signs, self._method
            )
            _replace_multiyear(values, allowed, TypeFlag.DRIFT_CORRECTED)
        multiyear = values["multiyear_fraction"]
        # Ice that cannot be seen, as in the pole hole, may be multiyear until it shows otherwise.
        unseen = (flags == 0) & self._state.get("domain", True)
        self._state["domain"] = (multiyear > self._method.domain_fraction) | unseen
        self._state["last"] = np.where(known, multiyear, self._state.get("last", multiyear))


def _replace_multiyear(values: dict[str, np.ndarray], multiyear: np.ndarray, flag: TypeFlag) -> None:
    """The other ice makes up the difference, which also adds to the uncertainty. NaN changes nothing."""
    change = np.minimum(multiyear, values["concentration"]) - values["multiyear_fraction"]
    changed = np.abs(change) > 0
    values["multiyear_fraction"][changed] += change[changed]
    rest = (values["concentration"] - values["multiyear_fraction"])[changed].clip(0)
    young = values["young_fraction"][changed]
    young *= np.minimum(rest / np.maximum(young + values["first_year_fraction"][changed], 1e-6), 1)
    values["young_fraction"][changed], values["first_year_fraction"][changed] = young, rest - young
    uncertainty = values["multiyear_fraction_uncertainty"]
    uncertainty[changed] = np.hypot(uncertainty[changed], change[changed] / 2)
    values["status_flag"][changed] |= np.int16(flag)
