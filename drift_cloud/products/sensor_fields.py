"""The vectors of the sensors' and the sources' stores, and the ice that they show."""

from collections.abc import Iterable, Mapping
from datetime import date
from functools import lru_cache

import numpy as np

from drift_cloud.flags import DriftFlag
from drift_cloud.products.product import SOURCES, Block, Need
from drift_cloud.science.merging.vectors import SensorField
from drift_cloud.science.seen_ice import seen_ice
from drift_cloud.seasons import DAY_SECONDS, noon
from drift_cloud.stores.store import Store

# The ice edge moves by less than a cell in this time.
_DAYS_REMEMBERED = 3


def is_source(name: str) -> bool:
    return name.startswith(f"{SOURCES}/")


def read_field(store: Store, name: str, step: int, summer_uncertainty_km: float | None = None) -> SensorField:
    """With an uncertainty for them, the vectors that are withheld in summer count too."""

    def in_days(seconds: np.ndarray) -> np.ndarray:
        return np.asarray(step + (seconds - noon(date.fromordinal(step))) / DAY_SECONDS)

    drift = store.read("dX", step) + 1j * store.read("dY", step)
    uncertainty, flags = store.read("uncert_dX_and_dY", step), store.read("status_flag", step)
    if summer_uncertainty_km and "withheld_dX" in store.variables:
        withheld = store.read("withheld_dX", step) + 1j * store.read("withheld_dY", step)
        drift = np.where(np.isfinite(withheld), withheld, drift)
        uncertainty = np.where(np.isfinite(withheld), summer_uncertainty_km, uncertainty)
        flags = np.where(np.isfinite(withheld), np.int8(DriftFlag.NOMINAL_QUALITY), flags)
    if is_source(name):
        first, last = (float(in_days(store.read(edge, step)[0, 0])) for edge in ("window_start", "window_end"))
    else:
        first, last = step - store.layout["span_days"], step
    start, end = (in_days(store.read(instant, step)) for instant in ("t0", "t1"))
    return SensorField(name, drift, uncertainty, flags, start, end, (first, last))


def distinct(fields: Iterable[SensorField]) -> list[SensorField]:
    """A source's store can hold one window on several days."""
    return list({(field.sensor, field.window): field for field in fields}.values())


def serving_offsets(name: str, span: int) -> tuple[int, ...]:
    """The steps of a store, from a day's own, of which one has vectors for it. A source holds each day's best field."""
    return (0,) if is_source(name) else tuple(range(span))


def seen_ice_needs(spans: Mapping[str, int]) -> tuple[Need, ...]:
    return tuple(
        Need(name, offsets=tuple(range(-_DAYS_REMEMBERED, span)), essential=False) for name, span in spans.items()
    )


class SeenIce:
    """For runs without concentration. `spans` gives each store's steps that serve one day."""

    def __init__(self, block: Block, spans: Mapping[str, int]) -> None:
        self._spans = {block.store(name): span for name, span in spans.items()}
        remembered = sum(span + _DAYS_REMEMBERED for span in spans.values())
        self._read = lru_cache(2 * remembered)(lambda store, step: store.read("status_flag", step))

    def flags(self, step: int) -> np.ndarray | None:
        """As `seen_ice` gives them, or None if no sensor has had data lately."""
        today = [(store, step + ahead) for store, span in self._spans.items() for ahead in range(span)]
        before = [[(store, step - back) for store in self._spans] for back in range(1, _DAYS_REMEMBERED + 1)]
        days = [[self._read(store, at) for store, at in steps if store.has_data(at)] for steps in (today, *before)]
        if not any(days):
            return None
        return seen_ice([flags for flags in days if flags], next(iter(self._spans)).grid)
