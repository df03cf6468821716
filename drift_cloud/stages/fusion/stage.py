"""The fused store: each day's sources on one grid, weighted by their uncertainties."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import lru_cache, partial

import numpy as np

from drift_cloud.errors import FileError, UnreadableFileError
from drift_cloud.grids import Grid
from drift_cloud.products.daily_input import DailyInput
from drift_cloud.products.product import Block, Context, FilesByStep, MissingInputError, Need, Product, Result, Stage
from drift_cloud.readers import charts, formats
from drift_cloud.readers.cf.layout import ScalarMap
from drift_cloud.science.fusion import fusing
from drift_cloud.science.fusion.fusing import Estimate, FusionMethod
from drift_cloud.science.fusion.regridding import regrid
from drift_cloud.seasons import noon
from drift_cloud.stages.fusion.settings import ConcentrationSource, FusionSettings, ThicknessSource
from drift_cloud.states import State
from drift_cloud.stores.schema import Schema, Variable

# For a day on which a source gives no usable uncertainty at all.
_FALLBACK_UNCERTAINTY = {"concentration": 0.25, "thickness": 1.0}


def _measured(name: str, meaning: str, units: str, step: float) -> tuple[Variable, ...]:
    error = {"long_name": f"one standard deviation of {name}", "units": units}
    return Variable(name, "uint16", {"long_name": meaning, "units": units}, step), Variable(
        f"{name}_uncertainty", "uint16", error, step
    )


def _mask(name: str, meaning: str) -> Variable:
    return Variable(name, "uint8", {"long_name": meaning, "flag_values": [0, 1], "flag_meanings": "outside inside"}, 1)


def _count(name: str) -> Variable:
    return Variable(f"{name}_sources", "int8", {"long_name": f"number of {name} sources", "units": "1"})


def _spread(name: str, units: str, step: float) -> Variable:
    return Variable(
        f"{name}_spread", "uint16", {"long_name": "greatest less least of the sources", "units": units}, step
    )


_VARIABLES = {
    ("concentration",): (
        *_measured("concentration", "sea-ice concentration", "1", 1e-4),
        _count("concentration"),
        _spread("concentration", "1", 1e-4),
        _mask("ice_edge", "ice beside open water"),
        _mask("marginal_ice_zone", "marginal ice zone, by concentration"),
    ),
    ("thickness",): (
        *_measured("thickness", "sea-ice thickness", "m", 5e-4),
        _count("thickness"),
        _spread("thickness", "m", 5e-4),
    ),
    ("concentration", "thickness"): (
        *_measured("volume", "ice volume for each unit of area", "m", 5e-4),
        _mask("dynamical_marginal_ice_zone", "marginal ice zone, by concentration and thickness"),
    ),
}


def products(context: Context) -> list[Product]:
    if not (context.section(FusionSettings).concentration or context.section(FusionSettings).thickness):
        raise MissingInputError("stage fusion needs fusion: concentration or thickness")
    return [Fusion(context)]


class Fusion(Product):
    stage = name = "fusion"
    version = 2

    def __init__(self, context: Context) -> None:
        settings = context.section(FusionSettings)
        self._method = FusionMethod(**settings.model_dump(include=set(FusionMethod.model_fields)))
        self._excluded = tuple(tuple(region) for region in settings.excluded_regions())
        self._sources: dict[str, ConcentrationSource | ThicknessSource] = {
            f"fusion.{quantity}.{name}": source
            for quantity in _FALLBACK_UNCERTAINTY
            for name, source in sorted(getattr(settings, quantity).items())
        }
        self._quantities = [quantity for quantity in _FALLBACK_UNCERTAINTY if getattr(settings, quantity)]
        self.needs = tuple(Need(name, source) for name, source in self._sources.items())
        options = {
            name.partition(".")[2]: source.options() or "as in its files" for name, source in self._sources.items()
        }
        self.settings = {**self._method.recorded(), "exclude": self._excluded, "sources": options}
        variables = tuple(
            each for needed, group in _VARIABLES.items() if set(needed) <= set(self._quantities) for each in group
        )
        attrs = {"title": f"Fused sea-ice {' and '.join(self._quantities)}"}
        self.schema = Schema(settings.target_grid(context.hemisphere), variables, attrs, context.chunk_steps(8))

    def check(self, files: Mapping[str, FilesByStep]) -> None:
        for name, source in self._sources.items():
            # The newest, so that a daily update leaves an archive's old files alone.
            step = max(files[name], default=None)
            try:
                found = self._reader(name, {step: files[name][step]}).get(step) if step else None
            except UnreadableFileError:
                continue
            if step and isinstance(found, ScalarMap) and found.uncertainty is None and source.uncertainty is None:
                raise FileError(str(files[name][step][0]), f"has no uncertainty; give one as {name}.uncertainty")

    def worker(self, block: Block) -> Callable[[int], Result]:
        readers = {name: self._reader(name, block.files[name]) for name in self._sources}

        def compute(step: int) -> Result:
            estimates: dict[str, list[Estimate]] = {quantity: [] for quantity in self._quantities}
            notes, faults = [], []
            for name, reader in readers.items():
                _, quantity, label = name.split(".")
                try:
                    maps = [found for found in self._maps(name, reader, step) if not np.isnan(found.values).all()]
                except FileError as error:
                    faults.append(error)
                    continue
                if not maps:
                    notes.append(f"{label} is absent")
                    continue
                nearest = min(maps, key=lambda found: abs(found.middle - noon(date.fromordinal(step))))
                estimate, made_up = self._on_grid(nearest, self._sources[name], quantity)
                estimates[quantity].append(estimate)
                if made_up:
                    notes.append(f"{label} lacks an uncertainty in some cells, which were given a cautious one")
            note = "; ".join([*notes, *(f"skipped {error}" for error in faults)])
            if not any(estimates.values()):
                return Result(state=State.FAILED, note=note) if faults else Result.no_input()
            return Result(self._fuse(estimates), State.INCOMPLETE if faults else State.DONE, note, skipped=faults)

        return compute

    def _reader(self, name: str, files: FilesByStep) -> DailyInput[ScalarMap | charts.Chart]:
        source = self._sources[name]
        if isinstance(source, ThicknessSource):
            return DailyInput(files, partial(formats.read_days, options=source))
        return DailyInput(files, partial(formats.read_days, options=source, with_uncertainty=True))

    def _maps(self, name: str, reader: DailyInput[ScalarMap | charts.Chart], step: int) -> list[ScalarMap]:
        """A day's regional charts make one map together."""
        found = reader.get_all(step)
        if found and len(regional := [each for each in found if isinstance(each, charts.Chart)]) == len(found):
            # They are averaged by area onto this grid, so `finer_sources` and `independent_errors` do not apply.
            return [charts.joined(regional).concentration_on(self.schema.grid)]
        shortest = min((each.lead_seconds for each in found if isinstance(each, ScalarMap)), default=0)
        found = [each for each in found if not isinstance(each, ScalarMap) or each.lead_seconds == shortest]
        # Planning knows charts only by their names, and takes any zip for one.
        if len(found) > 1 and self._sources[name].one_file_a_day:
            first, second = reader.files[step][:2]
            raise FileError(str(second), f"and {first.name} both hold {date.fromordinal(step)}; keep one")
        return [each for each in found if isinstance(each, ScalarMap)]

    def _on_grid(
        self, found: ScalarMap, source: ConcentrationSource | ThicknessSource, quantity: str
    ) -> tuple[Estimate, int]:
        method, stated = self._method, source.uncertainty
        given = found.uncertainty
        given = np.full_like(found.values, stated or np.nan) if stated or given is None else given
        least = (
            method.least_thickness_uncertainty_m if quantity == "thickness" else method.least_concentration_uncertainty
        )
        uncertainty, made_up = fusing.usable_uncertainty(found.values, given, least, _FALLBACK_UNCERTAINTY[quantity])
        values, uncertainty = regrid(
            found.values,
            uncertainty,
            found.grid,
            self.schema.grid,
            method.finer_sources == "average",
            source.independent_errors,
        )
        values[_inside(self._excluded, self.schema.grid)] = np.nan
        return (values, uncertainty * (found.span_days**0.5 if method.square_root_rule else 1)), made_up

    def _fuse(self, estimates: Mapping[str, list[Estimate]]) -> dict[str, np.ndarray]:
        maps, fused = {}, {}
        for quantity, sources in estimates.items():
            values, uncertainty, maps[f"{quantity}_sources"] = fusing.merge_sources(sources, self.schema.grid.shape)
            fused[quantity] = (values, uncertainty)
            maps[f"{quantity}_spread"] = fusing.spread(sources, maps[f"{quantity}_sources"])
        if ice := fused.get("concentration"):
            maps["ice_edge"] = fusing.ice_edge(ice[0], self._method)
            maps["marginal_ice_zone"] = fusing.traditional_zone(ice[0], self._method)
        if ice and "thickness" in fused:
            fused["thickness"] = fusing.consistent_thickness(ice, fused["thickness"], self._method)
            fused["volume"] = fusing.volume(ice, fused["thickness"])
            maps["dynamical_marginal_ice_zone"] = fusing.dynamical_zone(ice[0], fused["thickness"][0], self._method)
        for name, (values, uncertainty) in fused.items():
            maps |= {name: values, f"{name}_uncertainty": uncertainty}
        return maps


@lru_cache(maxsize=2)
def _inside(regions: tuple[tuple[tuple[float, float], ...], ...], grid: Grid) -> np.ndarray:
    """Polygons have straight sides in longitude and latitude, and may run past 180 degrees."""
    from matplotlib.path import Path

    inside = np.zeros(grid.shape, bool)
    for region in regions:
        longitude, latitude = grid.longitudes_latitudes()
        west = min(point[0] for point in region)
        points = np.stack([(longitude - west) % 360 + west, latitude], axis=-1).reshape(-1, 2)
        inside |= Path(region).contains_points(points).reshape(grid.shape)
    return inside


STAGE = Stage("fusion", products, FusionSettings)
