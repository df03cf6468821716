"""What `validate` does, for the command and for Python."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from drift_cloud.errors import RequestError, suggestion
from drift_cloud.files.locations import save
from drift_cloud.readers.buoys.options import TrackOptions
from drift_cloud.seasons import DAY_SECONDS, day_of, noon
from drift_cloud.validation import matchup_file, published, statistics
from drift_cloud.validation.agreement import has_drift, match_drift, match_ice
from drift_cloud.validation.along_vectors import match_vectors
from drift_cloud.validation.at_buoys import accounts_of_buoys, is_listed, match_buoys
from drift_cloud.validation.at_charts import common_grid, match_shares, observed_shares
from drift_cloud.validation.comparison import compare
from drift_cloud.validation.drift_fields import MERGED, drift_series, the_one_record
from drift_cloud.validation.ice_maps import ice_series
from drift_cloud.validation.independence import are_related, went_in
from drift_cloud.validation.matchups import (
    AGAINST,
    REFUSALS,
    days_of,
    hemispheres_of,
    joined,
    km_from_land,
    places_of,
    repeated,
)
from drift_cloud.validation.observations import BUOYS, CHARTS, MAPS, Observations, load_observations
from drift_cloud.validation.products import Given, Product, Series, period_of
from drift_cloud.validation.report import COUNTED
from drift_cloud.validation.selection import Selection
from drift_cloud.validation.tracks import trajectory_file
from drift_cloud.version import __version__

# A series, and the other product's in the same hemisphere.
_Rivals = list[tuple[Series, Series | None]]


@dataclass(frozen=True)
class Validation:
    """`pairs` holds every source's matchups, and marks as `is_main` those that stand for the product."""

    observations: Observations
    pairs: pd.DataFrame
    results: dict[str, Any]

    @property
    def main_pairs(self) -> pd.DataFrame:
        return self.pairs if self.pairs["is_main"].all() else self.pairs[self.pairs["is_main"]]

    def as_dataset(self) -> xr.Dataset:
        return matchup_file.as_dataset(self.main_pairs, self.results)

    def save(
        self, page: str | None, uncertainty_table: str | None, trajectories: str | None, matchups: str | None = None
    ) -> None:
        """Write those of the files that are named."""
        if page:
            # Only the page needs matplotlib, which is slow to load.
            from drift_cloud.validation.page import as_html

            save(page, as_html(self.results, self.pairs, self.main_pairs, self.observations.tracks).encode())
        if matchups:
            save(matchups, matchup_file.file_content(self.as_dataset(), matchups))
        if (tracks := self.observations.tracks) is None and (trajectories or uncertainty_table):
            raise RequestError(f"--trajectories and --uncertainty-table need buoys, not {self.observations.kind}")
        if tracks and trajectories:
            save(trajectories, trajectory_file(tracks))
        if uncertainty_table:
            save(uncertainty_table, yaml.safe_dump(published.uncertainty_table(self.pairs)).encode())


def validate(
    product: Given,
    observations: Given | None = None,
    *,
    against: Given | None = None,
    start: Any = None,
    end: Any = None,
    region: Any = None,
    without_region: Any = None,
    without_buoy: Any = None,
    own_times: bool = True,
    speed_filter: bool = True,
    day_first: bool | None = None,
    storage_options: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Validation:
    """The arguments are those of `drift_cloud.validate`."""
    selection, options = Selection.of(start, end, region, without_region, without_buoy), dict(options or {})
    products = [Product.of(each, storage_options or {}) for each in (product, against) if each is not None]
    products, of_observations = _with_options(products, options)
    of_observations |= {} if day_first is None else {"day_first": day_first}
    if observations is not None:
        seen = load_observations(observations, of_observations, speed_filter, storage_options)
    elif against is None:
        raise RequestError("give observations, or a second product with --against")
    elif of_observations:
        raise RequestError(f"the option {next(iter(of_observations))} is for observations, and none are given")
    else:
        seen = Observations(MAPS, [], {}, [])
        if all(each.is_ours for each in products):
            # Else a variable that is named would choose a store in only one of two outputs.
            products[1] = replace(products[1], options={**products[0].options, **products[1].options})
    if selection.without_buoys and not seen.tracks:
        raise RequestError(f"only buoys can be left out by name, and these are {seen.kind}")
    rivals = _rivals(products, seen, selection)
    tables = list(_tables(rivals, seen, selection, own_times))
    if not tables:
        raise RequestError(_why_nothing_meets(rivals, seen, selection))
    table = joined(tables)
    del tables
    table["is_main"] = _is_main(table, seen.kind)
    refused = {cause: int(n) for cause, n in table["refusal"][table["is_main"]].value_counts(sort=False).items() if n}
    if elsewhere := _in_another_hemisphere(rivals, seen, selection):
        refused["no_field"] = refused.get("no_field", 0) + elsewhere
    if not refused.pop("", 0):
        causes = "; ".join(f"{count} {REFUSALS[cause]}" for cause, count in refused.items())
        period = f" The product runs {period_of([own for own, _ in rivals])}." if "no_field" in refused else ""
        raise RequestError(f"no matchups. Of {sum(refused.values())} {COUNTED[seen.kind]}, {causes}.{period}")
    pairs = table[table["refusal"] == ""].drop(columns="refusal").reset_index(drop=True)
    accounts = _buoys(seen, table[table["is_main"]], selection) if seen.tracks else {}
    del table
    pairs["place"] = places_of(pairs)
    pairs["land_km"] = km_from_land(pairs)
    pairs["went_in"], unknown = _went_in(pairs, rivals, seen)
    if seen.tracks:
        pairs["buoy"] = pd.Categorical.from_codes(pairs["origin"], seen.tracks.names)
    found = Validation(seen, pairs, dict(statistics.summary(pairs)))
    main = found.main_pairs
    settings = {
        "start": start and str(selection.first),
        "end": end and str(selection.last),
        "region": [each.name for each in selection.regions],
        "without_region": [each.name for each in selection.without_regions],
        "without_buoy": selection.without_buoys,
        **({"own_times": own_times} if "hours" in main else {}),
        **({} if seen.kind in (CHARTS, MAPS) else {"speed_filter": speed_filter}),
        "day_first": day_first,
        **{key: str(value) for key, value in options.items()},
    }
    found.results.update(_scope(products, seen, main, settings), **accounts)
    found.results.update(quality_control=dict(seen.counts), refused=refused, skipped_files=seen.skipped)
    found.results.update(went_in=int(main["went_in"].sum()), sources_not_found=unknown)
    if seen.tracks:
        sums = statistics.sums_by(main, main["origin"].to_numpy())
        for number, row in sums[sums["n"] > 0].iterrows():
            found.results["buoys"][str(seen.tracks.names[number])] |= statistics.row_of(row)
    # Neighbouring cells and days are far from independent, so two products alone get no intervals.
    if against is not None and seen.kind != MAPS:
        # The source and the flags are the first product's.
        theirs = statistics.summary(pairs.assign(source=repeated("product", len(pairs)), flag=np.int8(-1)), AGAINST)
        found.results.update(against=theirs, comparison=compare(main, seen.kind == BUOYS))
    return found


def _with_options(products: list[Product], options: Mapping[str, Any]) -> tuple[list[Product], dict[str, Any]]:
    """And those of the observations, which include any that only tables take.

    Other plain ones are the product's, unless it is ours and the other is not.
    """
    owned: dict[str, dict[str, Any]] = {"": {}, "against": {}, "observations": {}}
    for key, value in options.items():
        owner, _, name = key.rpartition(".")
        if owner not in owned or (owner == "against" and len(products) == 1):
            raise RequestError(f"unknown option '{key}'. {suggestion(owner, ['against', 'observations'])}")
        owned[owner or ("observations" if name in TrackOptions.model_fields else "")][name] = value
    if len(products) == 2 and products[0].is_ours and not products[1].is_ours:
        owned |= {"": {}, "against": owned[""] | owned["against"]}
    chosen = [replace(each, options=owned[owner]) for each, owner in zip(products, ("", "against"), strict=False)]
    return chosen, owned["observations"]


def _rivals(products: Sequence[Product], seen: Observations, selection: Selection) -> _Rivals:
    """An output's single sensors are scored only against buoys, and only when there is no other product."""
    if seen.kind == CHARTS or (seen.kind == MAPS and not _are_of_drift(products)):
        found = [ice_series(product) for product in products]
        if len(found) == 2:
            found = [[each for each in series if each.source == series[0].source] for series in found]
    elif seen.kind == MAPS:
        first, last = noon(selection.first), noon(selection.last) + 16 * DAY_SECONDS
        found = [the_one_record(drift_series(product, first, last), product) for product in products]
    else:
        times = seen.tracks.seconds if seen.tracks else seen.rows[["start", "end"]].to_numpy()
        longest = 0 if seen.tracks else np.ptp(times, axis=1).max()
        first, last = max(times.min(), noon(selection.first) - longest), min(times.max(), noon(selection.last))
        found = [drift_series(product, first, last + 16 * DAY_SECONDS) for product in products]
        if len(found) == 2 or not seen.tracks:
            found = [the_one_record(series, product) for series, product in zip(found, products, strict=True)]
    if len(found) == 1:
        return [(series, None) for series in found[0]]
    rivals: _Rivals = [(own, other) for own in found[0] for other in found[1] if own.hemisphere == other.hemisphere]
    if not rivals:
        raise RequestError(f"{products[0].name} and {products[1].name} are of different hemispheres")
    return rivals


def _are_of_drift(products: Sequence[Product]) -> bool:
    """Two outputs are compared by their drift, unless a variable is named."""
    with_drift = [has_drift(product) for product in products]
    for product, other, has in zip(products, products[::-1], with_drift, strict=True):
        if has and not all(with_drift) and len(product.stores) < 2:
            raise RequestError(f"{product.name} holds drift, and {other.name} does not")
    return all(with_drift) and not any("variable" in product.options for product in products)


def _tables(rivals: _Rivals, seen: Observations, selection: Selection, own_times: bool) -> Iterator[pd.DataFrame]:
    grids = [(own.hemisphere, common_grid(own, other)) for own, other in rivals]
    shares = observed_shares(seen, grids, selection) if seen.kind == CHARTS else {}
    for (own, other), grid in zip(rivals, grids, strict=True):
        if other and seen.kind == MAPS:
            days = match_ice(own, other, selection) if own.quantities else match_drift(own, other, selection, own_times)
            table = joined(parts) if (parts := [each for each in days if len(each)]) else None
        elif seen.tracks:
            table = match_buoys(seen.tracks, own, other, selection, own_times)
        elif seen.kind == CHARTS:
            table = match_shares(shares[grid], own, other, selection) if grid in shares else None
        else:
            is_chosen = (seen.rows["hemisphere"] == own.hemisphere).to_numpy() & selection.holds(seen.rows["day"])
            table = match_vectors(seen.rows, is_chosen, own, other, selection, own_times) if is_chosen.any() else None
        if table is not None:
            yield table


def _in_another_hemisphere(rivals: _Rivals, seen: Observations, selection: Selection) -> int:
    """How many of the chosen days' vectors or points."""
    if not len(rows := seen.rows):
        return 0
    is_elsewhere = ~hemispheres_of(rows["latitude"].to_numpy()).isin([own.hemisphere for own, _ in rivals])
    return int((is_elsewhere & selection.holds(days_of(rows["end" if "end" in rows else "seconds"]))).sum())


def _why_nothing_meets(rivals: _Rivals, seen: Observations, selection: Selection) -> str:
    series, others = [own for own, _ in rivals], [other for _, other in rivals if other]
    if seen.kind == MAPS:
        own, theirs = (f"{', '.join(each[0].quantities) or 'drift'} {period_of(each)}" for each in (series, others))
        return f"no matchups on the chosen days. The product has {own}, and the other has {theirs}."
    seconds = seen.tracks.seconds if seen.tracks else seen.rows.get("end", seen.rows.get("seconds", np.empty(0)))
    days = [*seen.chart_days, *(day_of(end(seconds)) for end in (np.min, np.max) if len(seconds))]
    if not days:
        return " ".join(seen.skipped[:3])
    periods = f"runs {period_of(series)}, the {seen.kind} from {min(days)} to {max(days)}"
    asked = (selection.first, selection.last) != (date.min, date.max)
    sides = " and ".join(dict.fromkeys(each.hemisphere for each in series))
    has = f", and has {', '.join(series[0].quantities)}" if seen.kind == CHARTS else ""
    return (
        f"no matchups. The {'product' if seen.kind == CHARTS else 'drift'} {periods}"
        f"{', and no day of both lies between --start and --end' if asked else ''}. The product covers {sides}{has}."
    )


def _is_main(table: pd.DataFrame, kind: str) -> np.ndarray:
    """Of several stores, one stands for the record: pooling them would count each observation several times."""
    kept = table.loc[table["refusal"] == "", ["source", "measure"]]
    kept = kept if len(kept) else table
    if "hours" not in table:
        return ((table["source"] == kept["source"].iloc[0]) & (table["measure"] == kept["measure"].iloc[0])).to_numpy()
    if kind != BUOYS:
        return np.ones(len(table), bool)
    sources = [MERGED] if (kept["source"] == MERGED).any() else kept["source"].unique()
    commonest = kept["measure"][kept["source"].isin(sources)].mode().iloc[0]
    return (table["source"].isin(sources) & (table["measure"] == commonest)).to_numpy()


def _went_in(pairs: pd.DataFrame, rivals: _Rivals, seen: Observations) -> tuple[np.ndarray, list[str]]:
    found, unknown = np.zeros(len(pairs), bool), []
    for own, other in rivals:
        rows = ((pairs["source"] == own.source) & (pairs["hemisphere"] == own.hemisphere)).to_numpy()
        if other and seen.kind == MAPS:
            found[rows] = are_related(own, other)
            continue
        for series in filter(None, (own, other)):
            used, lost = went_in(pairs.loc[rows, ["start", "end", "day", "place", "origin"]], series, seen)
            found[rows] |= used
            unknown += lost
    return found, sorted(set(unknown))


def _buoys(seen: Observations, table: pd.DataFrame, selection: Selection) -> dict[str, Any]:
    assert seen.tracks and seen.positions_read is not None
    absent = [name for name in selection.without_buoys if not is_listed(seen.tracks.names, [name]).any()]
    return {"buoys": accounts_of_buoys(seen.tracks, seen.positions_read, table), "buoys_not_found": absent}


def _scope(
    products: Sequence[Product], seen: Observations, main: pd.DataFrame, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """What the scores cover."""
    if "hours" not in main:
        measure = {"quantity": main["measure"].iloc[0]}
    else:
        measure = {"duration_hours": sorted({round(float(end(main["hours"]))) for end in (np.min, np.max)})}
    return measure | {
        "software": f"drift-cloud {__version__}",
        "products": [product.title for product in products],
        "kind": seen.kind,
        "files": [str(file) for file in seen.files],
        "dates": [str(date.fromordinal(end(main["day"]))) for end in (np.min, np.max)],
        "options": {key: value for key, value in settings.items() if value not in (None, [])},
    }
