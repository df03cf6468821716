"""Our scores against buoys beside OSI-455's, and the uncertainty table that follows from them."""

from typing import Any

import numpy as np
import pandas as pd

from drift_cloud.analysis.regions import region_of
from drift_cloud.errors import RequestError
from drift_cloud.products.product import SOURCES
from drift_cloud.validation.statistics import scores, seasons_of

SCORES = ("n", "bias_dX", "bias_dY", "rmse_dX", "rmse_dY")
_LEAST_PAIRS = 30
# The paper leaves out the peripheral seas (section 6.3). These are the northern regions that remain.
ARCTIC_OCEAN = (
    "central-arctic",
    "beaufort-sea",
    "chukchi-sea",
    "east-siberian-sea",
    "laptev-sea",
    "kara-sea",
    "barents-sea",
    "canadian-archipelago",
)

# Lavergne and Down (2023), Tables 4 to 8, in the order of SCORES: 24 h vectors of 1991 to 2020, in km.
PUBLISHED = {
    ("nh", "ssmi-f10", "winter"): (5803, -0.019, -0.050, 2.718, 2.678),
    ("nh", "ssmi-f11", "winter"): (8266, 0.020, -0.059, 2.287, 2.194),
    ("nh", "ssmi-f13", "winter"): (19900, -0.032, 0.002, 2.528, 2.660),
    ("nh", "ssmi-f14", "winter"): (14492, 0.043, 0.009, 3.017, 2.605),
    ("nh", "ssmi-f15", "winter"): (8464, 0.004, 0.003, 2.284, 2.263),
    ("nh", "ssmis-f16", "winter"): (42188, -0.009, -0.023, 2.572, 2.385),
    ("nh", "ssmis-f17", "winter"): (37811, 0.005, -0.014, 2.277, 2.177),
    ("nh", "ssmis-f18", "winter"): (28382, 0.007, -0.026, 2.206, 2.007),
    ("nh", "amsr-aq", "winter"): (21051, -0.001, -0.019, 2.024, 1.999),
    ("nh", "amsr2-gw1", "winter"): (24809, 0.001, -0.017, 1.617, 1.509),
    ("sh", "ssmi-f10", "winter"): (1969, -0.217, 0.034, 4.122, 4.101),
    ("sh", "ssmi-f11", "winter"): (2635, -0.378, -0.116, 4.631, 4.745),
    ("sh", "ssmi-f13", "winter"): (3118, -0.274, -0.050, 4.084, 4.502),
    ("sh", "ssmi-f14", "winter"): (2044, -0.304, 0.004, 4.406, 4.594),
    ("sh", "ssmi-f15", "winter"): (809, -0.317, 0.328, 3.646, 3.471),
    ("sh", "ssmis-f16", "winter"): (3056, -0.057, 0.196, 3.683, 3.969),
    ("sh", "ssmis-f17", "winter"): (3076, -0.107, 0.209, 3.520, 3.222),
    ("sh", "ssmis-f18", "winter"): (2978, -0.033, 0.210, 3.298, 3.176),
    ("sh", "amsr-aq", "winter"): (351, -0.120, 0.226, 2.167, 2.243),
    ("sh", "amsr2-gw1", "winter"): (3120, -0.061, 0.244, 3.079, 3.039),
    ("nh", "era5-wind", "summer"): (41365, -0.145, 0.085, 2.578, 2.500),
    ("sh", "era5-wind", "summer"): (2930, 0.044, 0.230, 3.164, 2.925),
    ("nh", "merged", "winter"): (70038, 0.014, -0.024, 2.108, 2.031),
    ("nh", "merged", "summer"): (41365, -0.145, 0.085, 2.578, 2.500),
    ("nh", "merged", "all year"): (140377, -0.030, 0.004, 2.307, 2.244),
    ("sh", "merged", "winter"): (9572, -0.278, 0.147, 3.952, 4.054),
    ("sh", "merged", "summer"): (2938, 0.032, 0.255, 3.183, 2.985),
    ("sh", "merged", "all year"): (15155, -0.187, 0.148, 3.725, 3.801),
}


def beside_published(pairs: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """For each hemisphere, source and season that both have, and in the seas that the paper scores."""
    place = pairs["longitude"].to_numpy(), pairs["latitude"].to_numpy()
    is_there = np.any([region_of(name).contains(*place) for name in ARCTIC_OCEAN], axis=0) | (place[1] < 0)
    pairs = pairs[is_there & (pairs["hours"] == 24)]
    rows, seasons = {}, seasons_of(pairs)
    for (hemisphere, source, season), published in PUBLISHED.items():
        is_ours = (pairs["hemisphere"] == hemisphere) & (pairs["source"] == source)
        is_ours &= seasons[is_ours].nunique() == 4 if season == "all year" else seasons == season
        if is_ours.any():
            rows[f"{hemisphere} {source}, {season}: yours"] = scores(pairs[is_ours])
            rows[f"{hemisphere} {source}, {season}: OSI-455"] = dict(zip(SCORES, published, strict=True))
    return rows


def uncertainty_table(pairs: pd.DataFrame) -> dict[str, Any]:
    """In the form of a run file's `uncertainty`: sensors from their winters, the wind model by season."""
    table: dict[str, Any] = {}
    keys = ["hemisphere", "source", seasons_of(pairs), "flag"]
    for (hemisphere, source, season, flag), group in pairs.groupby(keys, observed=True):
        is_sensor = source not in ("merged", "product") and not source.startswith(f"{SOURCES}/")
        usable = source == "era5-wind" or (is_sensor and season == "winter")
        if usable and flag != -1 and len(group) >= _LEAST_PAIRS:
            found = scores(group)
            per_day = (found["rmse_dX"] + found["rmse_dY"]) / 2 * 24 / group["hours"].mean()
            name = f"wind-{season}" if source == "era5-wind" else source
            table.setdefault(hemisphere, {}).setdefault(name, {})[int(flag)] = max(round(float(per_day), 2), 0.01)
    if not table:
        raise RequestError(
            f"an uncertainty table needs {_LEAST_PAIRS} or more matchups of one flag from the wind model, or from one "
            "sensor in winter. Validate those stores, or the whole output."
        )
    return table
