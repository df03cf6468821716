"""From a day's multiyear ice to the store's maps. The next day needs nothing of this."""

from collections.abc import Callable
from datetime import date
from functools import cache

import numpy as np

from drift_cloud.flags import AgeFlag
from drift_cloud.science.age.classes import age_classes, misplacement_error
from drift_cloud.science.age.content import AREA, POSITION_VARIANCE, UNCERTAINTY, Cover, Gridded
from drift_cloud.science.age.domain import Domain
from drift_cloud.science.age.forcing import Forcing

_YEAR_DAYS = 365.25

# From a variable's name and some of its values to the same in another form, such as the store's.
Converter = Callable[[str, np.ndarray], np.ndarray]


def age_maps(
    domain: Domain, forcing: Forcing, cover: Cover | None, convert: Converter = lambda name, values: values
) -> dict[str, np.ndarray]:
    """There is no `cover` before the first minimum.

    Few cells have ice, and only those are worked on and converted.
    """
    if cover is None:
        flags = np.where(domain.land, AgeFlag.LAND, AgeFlag.BEFORE_FIRST_MINIMUM)
        return {"status_flag": convert("status_flag", flags)}
    gridded, total = cover.gridded(), forcing.last_seen.copy()
    cells, multiyear = domain.cells.take(gridded.cells), gridded.values[0, AREA]
    # Where nothing was seen today, the multiyear ice that has drifted in is there at least.
    unseen = np.flatnonzero((multiyear != 0) & ~forcing.observed.take(cells))
    total.put(cells[unseen], np.fmax(total.take(cells[unseen]), multiyear[unseen]))
    has_ice, known = total > 0, np.isfinite(total)
    ice, held = np.flatnonzero(has_ice), np.flatnonzero((multiyear != 0) & has_ice.take(cells))
    terms = _terms(gridded, held, np.searchsorted(ice, cells[held]), len(ice))
    seen, uncertainty = total.take(ice).astype(float), forcing.uncertainty.take(ice)
    classes = age_classes(seen, uncertainty, *terms, _year_share(domain, forcing.day))

    @cache
    def background(water: np.generic, unknown: np.generic) -> np.ndarray:
        whole = np.full(total.shape, unknown)
        whole[known] = water
        return whole

    def spread(name: str, values: np.ndarray, on_water: float = 0) -> np.ndarray:
        converted = convert(name, np.atleast_2d(values).astype(np.float32))
        without_ice = background(*convert(name, np.array([on_water, np.nan], np.float32)))
        maps = np.tile(without_ice, (domain.settings.classes if values.ndim == 2 else 1, 1, 1))
        for whole, part in zip(maps, converted, strict=False):
            whole.ravel()[ice] = part
        return maps if values.ndim == 2 else maps[0]

    return {
        "age_fraction": spread("age_fraction", classes.fractions),
        "age_fraction_uncertainty": spread("age_fraction_uncertainty", classes.fraction_uncertainties),
        "multiyear_fraction": spread("multiyear_fraction", classes.multiyear),
        "multiyear_fraction_uncertainty": spread("multiyear_fraction_uncertainty", classes.multiyear_uncertainty),
        "sea_ice_age": spread("sea_ice_age", classes.age, np.nan),
        "sea_ice_age_uncertainty": spread("sea_ice_age_uncertainty", classes.age_uncertainty, np.nan),
        "status_flag": convert("status_flag", _flags(domain, forcing, known, has_ice, ice[classes.fractions[-1] > 0])),
    }


def _terms(
    gridded: Gridded, held: np.ndarray, places: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each field's area and its two uncertainties, in `count` cells. The `held` of the gridded go to these `places`."""
    survivors, concentration_terms, drift_terms = np.zeros((3, len(gridded.values), count))
    for index, field in enumerate(gridded.values.take(held, axis=-1)):
        survivors[index][places] = field[AREA]
        concentration_terms[index][places] = np.minimum(field[UNCERTAINTY], 1)
        error_km = np.sqrt(field[POSITION_VARIANCE] / np.maximum(field[AREA], 1e-12))
        drift_terms[index][places] = misplacement_error(gridded.fractions(index), gridded.cells[held], error_km)
    return survivors, concentration_terms, drift_terms


def _year_share(domain: Domain, day: date) -> float:
    minimum = domain.settings.next_minimum(day, domain.hemisphere)
    return (day - minimum.replace(year=minimum.year - (day < minimum))).days / _YEAR_DAYS


def _flags(domain: Domain, forcing: Forcing, known: np.ndarray, has_ice: np.ndarray, oldest: np.ndarray) -> np.ndarray:
    """`oldest` are the flat cells that hold ice of the last class."""
    flags = domain.land * np.uint8(AgeFlag.LAND) | (known & ~domain.land) * np.uint8(AgeFlag.HAS_AGE)
    if forcing.days_missed:
        flags |= has_ice * np.uint8(AgeFlag.SHORT_MINIMUM_WINDOW)
    flags |= (known & ~forcing.observed) * np.uint8(AgeFlag.CONCENTRATION_BRIDGED)
    flags[domain.window] |= (forcing.drift.is_bridged & has_ice[domain.window]) * np.uint8(AgeFlag.DRIFT_BRIDGED)
    flags |= (has_ice & domain.is_outside) * np.uint8(AgeFlag.OUTSIDE_MESH)
    flags.ravel()[oldest] |= np.uint8(AgeFlag.AGE_IS_LOWER_BOUND)
    return np.asarray(flags)
