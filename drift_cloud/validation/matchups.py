"""The table that every kind of observation is turned into, with a row for each observation and map.

| Column | Holds |
| --- | --- |
| `start`, `end` | The observation's own times in seconds. `day` is the ordinal that the row is dated by. |
| `longitude`, `latitude`, `hemisphere` | Where it starts |
| `reference`, `product` | What was observed, and what the product has: complex km on its axes, or shares of a cell |
| `sigma`, `flag` | The product's, or NaN and -1 |
| `source` | The store, or kind of file, that was scored |
| `measure` | The duration, or the quantity. A table of scores holds only one. |
| `origin` | The number of the buoy, or else of the file |
| `refusal` | Empty for a matchup, and else a key of `REFUSALS` |

With a second product, its own `reference`, `product` and `sigma` follow `AGAINST`.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from drift_cloud.grids import image_grid
from drift_cloud.science.buoys.collocation import CRITERIA
from drift_cloud.science.gridding.sampling import nearest_values
from drift_cloud.science.merging.coasts import HOLD, coast_of
from drift_cloud.seasons import DAY_SECONDS, EPOCH

HEMISPHERES = ("nh", "sh")
AGAINST, ESTIMATE = "against_", ("reference", "product", "sigma")
REFUSALS = CRITERIA | {
    "no_field": "lay outside the product's days or hemisphere",
    "no_value": "had no value in the product",
    "region": "lay outside the chosen regions",
    "buoy": "were of a buoy that was to be left out",
    "against": "had no match in the other product",
}
REFUSAL = pd.CategoricalDtype(["", *REFUSALS])


def repeated(label: str, count: int, labels: Sequence[str] | None = None) -> pd.Categorical:
    """A column of one text, at a byte a row."""
    labels = labels or [label]
    return pd.Categorical.from_codes(np.full(count, labels.index(label), np.int8), labels)


def refuse(table: pd.DataFrame, rows: Any, cause: str) -> None:
    """Rows that were turned away already keep their cause."""
    table.loc[np.asarray(rows) & (table["refusal"] == "").to_numpy(), "refusal"] = cause


def joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """As `concat`, which would turn columns of different categories into plain texts."""
    if len(tables) == 1:
        return tables[0].reset_index(drop=True)
    columns = {}
    for name, kind in tables[0].dtypes.items():
        parts = [table[name] for table in tables]
        is_text = isinstance(kind, pd.CategoricalDtype)
        columns[name] = pd.api.types.union_categoricals(parts) if is_text else np.concatenate(parts)
    return pd.DataFrame(columns, copy=False)


def days_of(seconds: Any) -> np.ndarray:
    """The ordinals of the instants' UTC days."""
    return (np.asarray(seconds) // DAY_SECONDS + EPOCH.toordinal()).astype(np.int32)


def classes_of(values: Any, edges: Sequence[float], unit: str = "") -> pd.Categorical:
    """Such as "under 50 km", "50 to 100 km" and "over 100 km". A value on an edge is in the class above."""
    between = (f"{least} to {most}{unit}" for least, most in itertools.pairwise(edges))
    labels = [f"under {edges[0]}{unit}", *between, f"over {edges[-1]}{unit}"]
    return pd.Categorical.from_codes(np.searchsorted(edges, values, "right").astype(np.int8), labels)


def hemispheres_of(latitude: np.ndarray) -> pd.Categorical:
    return pd.Categorical.from_codes((latitude < 0).astype(np.int8), HEMISPHERES)


def places_of(table: pd.DataFrame) -> np.ndarray:
    """x + iy in km, each on the EASE2 grid of its own hemisphere."""
    places = np.empty(len(table), np.complex64)
    for hemisphere in HEMISPHERES:
        rows = (table["hemisphere"] == hemisphere).to_numpy()
        x, y = image_grid(hemisphere).project(*(table[name].to_numpy()[rows] for name in ("longitude", "latitude")))
        places[rows] = x + 1j * y
    return places


def km_from_land(table: pd.DataFrame) -> np.ndarray:
    """From the rows' `place`, to about 10 km."""
    km = np.empty(len(table), np.float32)
    for hemisphere in table["hemisphere"].unique():
        rows, grid = (table["hemisphere"] == hemisphere).to_numpy(), image_grid(hemisphere)
        shore_km = coast_of(hemisphere, grid.x_step, HOLD).shore_km
        km[rows] = nearest_values(shore_km, grid, table["place"].to_numpy()[rows].astype(complex))
    return km
