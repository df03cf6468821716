"""Scores of matchups. Each follows from a few sums, so that groups can be joined and resampled cheaply."""

import calendar
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from drift_cloud.seasons import DAY_SECONDS, season_of
from drift_cloud.validation.matchups import classes_of

Scores = dict[str, Any]

# Slower ice has no direction worth scoring.
LEAST_KM_A_DAY = 3.0
_LAND_KM, _SHARES = (50, 100, 200, 400), (0.1, 0.5, 0.9)
_ROWS_AT_ONCE = 2**20
WENT_IN, INDEPENDENT = "went into the product", "independent"


def _terms(pairs: pd.DataFrame, prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    reference, product, sigma = (pairs[prefix + name].to_numpy() for name in ("reference", "product", "sigma"))
    error, is_drift = product - reference, np.iscomplexobj(reference)
    sizes = np.abs([error.real, error.imag] if is_drift else [error])
    yield from {"n": np.ones(len(pairs)), "with_sigma": np.isfinite(sigma)}.items()
    yield from {"within": (sizes <= sigma).mean(axis=0), "beyond": (sizes > 3 * sigma).mean(axis=0)}.items()
    if not is_drift:
        reference, product = reference.astype(float), product.astype(float)
        yield from {"p": product, "o": reference, "pp": product**2, "oo": reference**2}.items()
        yield "ee", (product - reference) ** 2
        return
    days = pairs["hours"].to_numpy() * (3600 / DAY_SECONDS)
    faster = (np.abs(product) - np.abs(reference)) / days
    has_direction = (np.abs(reference) >= LEAST_KM_A_DAY * days) & (product != 0)
    clockwise = np.where(has_direction, np.angle(reference * product.conj(), deg=True), 0)
    yield from {"observed_speed": np.abs(reference) / days, "with_direction": has_direction}.items()
    for name, values in {"dX": error.real, "dY": error.imag, "speed": faster, "direction": clockwise}.items():
        yield from {name: values, f"{name}^2": values**2}.items()


def sums_by(pairs: pd.DataFrame, groups: np.ndarray, prefix: str = "") -> pd.DataFrame:
    """A row for each number up to the greatest in `groups`."""
    count, sums = int(groups.max(initial=0)) + 1, dict[str, np.ndarray]()
    for start in range(0, max(len(pairs), 1), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        for name, values in _terms(pairs.iloc[rows], prefix):
            sums[name] = sums.get(name, 0) + np.bincount(groups[rows], values, count)
    return pd.DataFrame(sums)


def scores_from(sums: Any) -> dict[str, Any]:
    """Product less observation, from one row of sums or from columns of them. NaN where a score has no meaning."""
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = {name: sums[name] / sums["n"] for name in sums.keys()}  # noqa: SIM118
        sigma = {
            "within_sigma": sums["within"] / sums["with_sigma"],
            "beyond_3_sigma": sums["beyond"] / sums["with_sigma"],
        }
        if "dX" not in mean:
            # r = cov(p, o) / (sd(p) sd(o)), where var(p - o) = var(p) + var(o) - 2 cov(p, o)
            bias, (own, seen) = mean["p"] - mean["o"], (mean[2 * name] - mean[name] ** 2 for name in "po")
            spread = np.sqrt(np.where(np.minimum(own, seen) > 1e-12, own * seen, np.nan))
            return {
                "bias": bias,
                "rmse": np.sqrt(mean["ee"]),
                "correlation": (own + seen - mean["ee"] + bias**2) / (2 * spread),
                "mean_product": mean["p"],
                "mean_observed": mean["o"],
                **sigma,
            }
        return {
            "bias_dX": mean["dX"],
            "bias_dY": mean["dY"],
            "rmse_dX": np.sqrt(mean["dX^2"]),
            "rmse_dY": np.sqrt(mean["dY^2"]),
            "rmse": np.sqrt((mean["dX^2"] + mean["dY^2"]) / 2),
            "observed_speed": mean["observed_speed"],
            "bias_speed": mean["speed"],
            "rmse_speed": np.sqrt(mean["speed^2"]),
            "bias_direction": sums["direction"] / sums["with_direction"],
            "rmse_direction": np.sqrt(sums["direction^2"] / sums["with_direction"]),
            **sigma,
        }


def rounded(value: Any) -> float | None:
    """JSON has no NaN."""
    return round(float(value), 3) + 0.0 if np.isfinite(value) else None


def row_of(sums: pd.Series) -> Scores:
    return {"n": int(sums["n"])} | {name: rounded(value) for name, value in scores_from(sums).items()}


def scores(pairs: pd.DataFrame, prefix: str = "") -> Scores:
    return row_of(sums_by(pairs, np.zeros(len(pairs), int), prefix).iloc[0])


def seasons_of(table: pd.DataFrame) -> pd.Series:
    days = zip(table["day"], table["hemisphere"], strict=True)
    return pd.Series([season_of(date.fromordinal(day).month, side) for day, side in days], table.index, object)


class Breakdown:
    """The sums for each combination of the things that scores are given by."""

    def __init__(self, pairs: pd.DataFrame, prefix: str = "") -> None:
        keys = pairs[["source", "measure", "is_main", "hemisphere", "day", "flag", "went_in"]]
        keys = keys.assign(distance_from_land=classes_of(pairs["land_km"], _LAND_KM, " km"))
        if not np.iscomplexobj(pairs["reference"]):
            keys = keys.assign(observed=classes_of(pairs["reference"], _SHARES))
        grouped = keys.groupby(list(keys), observed=True)
        self._sums, keys = (
            sums_by(pairs, grouped.ngroup().to_numpy(), prefix),
            grouped.size().index.to_frame(index=False),
        )
        days = [date.fromordinal(day) for day in keys["day"]]
        self.keys = keys.assign(
            season=seasons_of(keys),
            year=[day.year for day in days],
            month=[f"{day:%Y-%m}" for day in days],
            calendar_month=pd.Categorical.from_codes([day.month for day in days], list(calendar.month_name)),
            flag=keys["flag"].where(keys["flag"] != -1).astype("Int8"),
            independence=keys["went_in"].map({False: INDEPENDENT, True: WENT_IN}),
        )

    def by(self, key: str, rows: pd.Series) -> dict[str, Scores]:
        groups = self._sums[rows].groupby(self.keys[key][rows], observed=True).sum()
        return {str(label): row_of(sums) for label, sums in groups.iterrows()}

    def table(self, rows: pd.Series) -> dict[str, Any]:
        """The scores of these rows, in all and by each thing."""
        names = ("season", "year", "month", "calendar_month", "distance_from_land", "observed", "flag", "independence")
        groups = {name: self.by(name, rows) for name in names if name in self.keys}
        return {"all": row_of(self._sums[rows].sum()), **groups}


def summary(pairs: pd.DataFrame, prefix: str = "") -> Mapping[str, Any]:
    """The main matchups' scores, each source's, and as `tables` both for each duration or quantity apart."""
    breakdown = Breakdown(pairs, prefix)
    keys = breakdown.keys
    leading = keys["source"].isin(keys["source"][keys["is_main"]])
    tables, sources = {}, dict[str, Scores]()
    measures = keys["measure"].drop_duplicates().sort_values()
    for measure in sorted(measures, key=lambda each: not keys["is_main"][keys["measure"] == each].any()):
        rows = keys["measure"] == measure
        own = breakdown.table(rows & leading) if (rows & leading).any() else {}
        tables[str(measure)] = own | {"source": breakdown.by("source", rows)}
        sources = tables[str(measure)]["source"] | sources
    sources |= breakdown.by("source", keys["is_main"])
    return {**breakdown.table(keys["is_main"]), "source": sources, "tables": tables}
