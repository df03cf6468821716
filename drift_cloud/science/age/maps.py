"""From a day's multiyear ice to the store's maps. The next day needs nothing of this."""

from collections.abc import Callable

import numpy as np

from drift_cloud.flags import AgeFlag
from drift_cloud.science.age.classes import Classes, age_classes, misplacement_error
from drift_cloud.science.age.content import AREA, POSITION_VARIANCE, UNCERTAINTY, Cover
from drift_cloud.science.age.domain import Domain
from drift_cloud.science.age.forcing import Forcing

_YEAR_DAYS = 365.25

# From a variable's name and some of its values to the same in another form, such as the store's.
Converter = Callable[[str, np.ndarray], np.ndarray]


def age_maps(
    domain: Domain, forcing: Forcing, cover: Cover | None, convert: Converter = lambda name, values: values
) -> dict[str, np.ndarray]:
    """There is no `cover` before the first minimum.

    A tenth of the cells have ice, and only those are worked on and converted.
    """
    if cover is None:
        flags = np.where(domain.land, AgeFlag.LAND, AgeFlag.BEFORE_FIRST_MINIMUM)
        return {"status_flag": convert("status_flag", flags)}
    gridded, total, window = cover.gridded(), forcing.last_seen.copy(), domain.window
    multiyear = gridded[0, AREA].reshape(domain.inner.shape)
    # Where nothing was seen today, the multiyear ice that has drifted in is there at least.
    is_held = multiyear != 0
    np.fmax(total[window], multiyear, out=total[window], where=is_held & ~forcing.observed[window])
    has_ice, known = total > 0, np.isfinite(total)
    ice = np.flatnonzero(has_ice)
    classes = _classes(domain, forcing, gridded, total, ice, is_held & has_ice[window])

    def spread(name: str, values: np.ndarray, on_water: float = 0) -> np.ndarray:
        converted = convert(name, np.atleast_2d(values).astype(np.float32))
        water, unknown = convert(name, np.array([on_water, np.nan], np.float32))
        maps = np.full((domain.settings.classes if values.ndim == 2 else 1, *total.shape), unknown)
        maps[0][known] = water
        maps[1:] = maps[0]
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


def _classes(
    domain: Domain, forcing: Forcing, gridded: np.ndarray, total: np.ndarray, ice: np.ndarray, is_held: np.ndarray
) -> Classes:
    """For the flat cells `ice` of the whole grid. `is_held` marks those in the window that have multiyear ice."""
    on_grid = np.zeros(domain.grid.shape, bool)
    on_grid[domain.window] = is_held
    held, place = np.flatnonzero(is_held), np.flatnonzero(on_grid.take(ice))
    survivors, concentration_terms, drift_terms = np.zeros((3, len(gridded), len(ice)))
    for index, field in enumerate(gridded):
        area = survivors[index, place] = field[AREA][held]
        concentration_terms[index, place] = np.minimum(field[UNCERTAINTY][held], 1)
        error_km = np.sqrt(field[POSITION_VARIANCE][held] / np.maximum(area, 1e-12))
        drift_terms[index, place] = misplacement_error(field[AREA].reshape(is_held.shape), held, error_km)
    day = forcing.day
    minimum = domain.settings.next_minimum(day, domain.hemisphere)
    year_share = (day - minimum.replace(year=minimum.year - (day < minimum))).days / _YEAR_DAYS
    seen, uncertainty = total.take(ice).astype(float), forcing.uncertainty.take(ice)
    return age_classes(seen, uncertainty, survivors, concentration_terms, drift_terms, year_share)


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
