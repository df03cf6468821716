"""The part of stage sources for tracks and displacements: screening each day's, and binning them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.grids import Grid, ease2, image_grid, pole_sign
from drift_cloud.land import is_land
from drift_cloud.products.ice_cover import IceCover, ice_cover_need
from drift_cloud.products.inputs import ObservedInput, TrackInput
from drift_cloud.products.observed import OBSERVED_VARIABLES, displacements_of, packed_bins, packed_maps
from drift_cloud.products.product import OBSERVED_KIND, SOURCES, Block, Context, FilesByStep, Need, Product, Result
from drift_cloud.readers import formats
from drift_cloud.readers.buoys.columns import ENDS
from drift_cloud.readers.buoys.namesakes import joined_tracks
from drift_cloud.science.buoys.quality import control_quality
from drift_cloud.science.gridding.sampling import nearest_values
from drift_cloud.science.merging.displacements import CELL_KM, LONGEST_DAYS, Displacements
from drift_cloud.science.observed.binning import SPANS, binned
from drift_cloud.science.observed.legs import FIX_DAYS, Fixes, legs_of_day, screened
from drift_cloud.science.observed.screening import false_matches, is_too_fast
from drift_cloud.seasons import to_days
from drift_cloud.states import State
from drift_cloud.stores.schema import Schema

if TYPE_CHECKING:
    from pandas import DataFrame

# Rows by file, and for each cause, which displacements it rules out.
Tables = Mapping[str, "DataFrame"]
Faults = dict[str, np.ndarray]

_ASHORE, _TOO_FAST, _TOO_LONG = "on land", "too fast for ice", f"of over {LONGEST_DAYS} days"
_LEAST_CONCENTRATION = 0.15
# The fixes of a buoy on fast ice may well alternate in their last digit.
_LEAST_FLICKER_KM = 0.2


class ObservedSource(Product):
    """A day holds what ends in the 24 h up to its noon."""

    stage = SOURCES

    def __init__(self, context: Context, name: str, source: ObservedInput) -> None:
        self.name, self._source, self._hemisphere = f"{SOURCES}/{name}", source, context.hemisphere
        self._has_tracks = isinstance(source, TrackInput)
        # A buoy floats on when its floe has melted.
        self._concentration = context.request.inputs.concentration if self._has_tracks else None
        self.needs = (Need(f"merge.sources.{name}", source, tuple(FIX_DAYS) if self._has_tracks else (0,)),)
        if self._concentration:
            self.needs += (ice_cover_need(self._concentration, (0,)),)
        self.settings = {"reader": source.options(), "ice_mask": self._concentration and self._concentration.options()}
        attrs = {
            "title": f"Sea-ice drift from the {source.kind} of {name}, by cell and by the noons that it spans",
            "sensor": name,
            OBSERVED_KIND: source.kind,
        }
        grid = ease2(context.hemisphere, CELL_KM)
        self.schema = Schema(grid, OBSERVED_VARIABLES, attrs, context.chunk_steps(16), {"span": SPANS})

    def worker(self, block: Block) -> Callable[[int], Result]:
        need, grid = self.needs[0], self.schema.grid
        rows = _Rows(block.files[need.name], self._source)
        cover = IceCover(block, self._concentration, self._hemisphere) if self._concentration else None

        def compute(step: int) -> Result:
            tables, skipped = rows.between(step + need.offsets[0], step)
            fault = f"skipped {'; '.join(map(str, skipped))}" if skipped else ""
            if not (_has_fix(tables, step) if self._has_tracks else tables):
                return Result(state=State.FAILED, note=fault) if skipped else Result.no_input()
            vectors, faults = self._legs(tables, step, cover) if self._has_tracks else self._vectors(tables)
            kept, note = _screened(vectors, faults, grid)
            if not self._has_tracks:
                kept = kept.take(~false_matches(kept))
            bins, means = binned(kept, grid)
            packed = packed_bins(bins, means, grid, step)
            return Result(
                packed_maps(bins, packed, grid),
                State.INCOMPLETE if skipped else State.DONE,
                fault or note,
                skipped=skipped,
                content=[bins, *packed.values()],
                is_packed=True,
            )

        return compute

    def _legs(self, tables: Tables, step: int, cover: IceCover | None) -> tuple[Displacements, Faults]:
        tracks = joined_tracks(tables, warns=False)
        tracks = tracks.take(np.flatnonzero(tracks.latitude * pole_sign(self._hemisphere) > 0))
        tracks = control_quality(tracks, speed_filter=False, least_flicker_km=_LEAST_FLICKER_KM)[0]
        fixes = Fixes(tracks.buoy, to_days(tracks.seconds), self._places(tracks.longitude, tracks.latitude))
        legs, has_jump = legs_of_day(screened(fixes), step)
        ends = np.stack([legs.place, legs.place + legs.drift])
        # The shoreline's cells are up to 4.6 km wide. A buoy on a beach that it takes for sea looks like fast ice.
        is_ashore = is_land(*self.schema.grid.unproject(ends.real, ends.imag))
        faults = {_TOO_FAST: has_jump, _ASHORE: is_ashore[0] | is_ashore[1]}
        if cover and len(legs) and (concentration := cover.concentration(step)) is not None:
            at_the_end = nearest_values(concentration, image_grid(self._hemisphere), ends[1])
            # This also drops a real floe in ice that is too sparse for the concentration to show.
            faults["in open water"] = at_the_end < _LEAST_CONCENTRATION
        return legs, faults

    def _vectors(self, tables: Tables) -> tuple[Displacements, Faults]:
        columns = next(iter(tables.values())).columns
        rows = dict(zip(columns, np.hstack([table[columns].to_numpy().T for table in tables.values()]), strict=True))
        is_here = np.minimum(*(rows[f"{end}_lat"] * pole_sign(self._hemisphere) for end in ENDS)) > 0
        rows = rows if is_here.all() else {name: values[is_here] for name, values in rows.items()}
        vectors, is_ashore = displacements_of(rows, self.schema.grid)
        return vectors, {_ASHORE: is_ashore}

    def _places(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        x, y = self.schema.grid.project(longitude, latitude)
        return np.asarray(x + 1j * y)


def _has_fix(tables: Tables, step: int) -> bool:
    return any((np.ceil(to_days(table["seconds"].to_numpy())) == step).any() for table in tables.values())


def _screened(vectors: Displacements, faults: Faults, grid: Grid) -> tuple[Displacements, str]:
    """Those without a fault, and a note if any was too long or none is left. Real files always have some faults."""
    days, reach = vectors.end - vectors.start, np.maximum(np.abs(vectors.place.real), np.abs(vectors.place.imag))
    faults = faults | {
        _TOO_LONG: days > LONGEST_DAYS,
        _TOO_FAST: faults.get(_TOO_FAST, False) | is_too_fast(np.abs(vectors.drift), days),
        "beyond the grid": reach >= grid.top + grid.y_step / 2,
    }
    kept = vectors.take(~np.logical_or.reduce(list(faults.values())))
    if not len(vectors):
        return kept, f"nothing in this hemisphere was seen twice within {LONGEST_DAYS} days"
    if not len(kept):
        return kept, f"all was left out: {', '.join(cause for cause, found in faults.items() if found.any())}"
    return kept, f"vectors {_TOO_LONG} were left out" if faults[_TOO_LONG].any() else ""


class _Rows:
    """A block's rows. Each file is read once, and kept until its last day has passed."""

    def __init__(self, files: FilesByStep, source: ObservedInput) -> None:
        self._files, self._source = files, source
        self._last_days = {file: day for day in sorted(files) for file in files[day]}
        self._found: dict[InputFile, DataFrame | FileError] = {}

    def between(self, first: int, last: int) -> tuple[Tables, list[FileError]]:
        """Those of a range of days by file, and what is wrong with the files that cannot be read."""
        self._found = {file: found for file, found in self._found.items() if self._last_days[file] >= first}
        tables, skipped = {}, []
        for file in sorted({file for day in range(first, last + 1) for file in self._files.get(day, ())}, key=str):
            if file not in self._found:
                self._found[file] = self._read(file)
            if isinstance(found := self._found[file], FileError):
                skipped.append(found)
            elif len(rows := found.iloc[slice(*found.index.searchsorted([first, last + 1]))]):
                tables[str(file)] = rows
        return tables, skipped

    def _read(self, file: InputFile) -> DataFrame | FileError:
        try:
            rows = with_file(file, partial(formats.rows, options=self._source))
        except FileError as error:
            return error
        wanted = np.flatnonzero((rows.index >= min(self._files)) & (rows.index <= max(self._files)))
        return rows.take(wanted[np.argsort(rows.index[wanted], kind="stable")])
