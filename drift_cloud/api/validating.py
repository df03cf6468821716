"""`validate`: a product's matchups with observations."""

import logging
from collections.abc import Mapping
from datetime import date
from typing import Any

import xarray as xr

from drift_cloud.validation import report
from drift_cloud.validation import validate as validation
from drift_cloud.validation.products import Given

_log = logging.getLogger(__name__)


def validate(
    product: Given,
    observations: Given | None = None,
    *,
    against: Given | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    region: Any = None,
    without_region: Any = None,
    without_buoy: Any = None,
    own_times: bool = True,
    speed_filter: bool = True,
    day_first: bool | None = None,
    storage_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Pair drift with buoys or displacements, or concentration and ice type with ice charts or points.

    Args:
        product: An output, a store, files of another product or of a model, or a Dataset of maps.
        observations: Paths, folders or globs of one kind, or the Dataset that `read` gives of tables. Without
            them, the cells of `against` take their place.
        against: A second product. Only the matchups that both have are kept.
        start: The first day. Drift is dated by its end.
        end: The last day.
        region: One to keep, or a list: a name such as `beaufort-sea`, a GIS file, or a polygon in degrees.
        without_region: The same, to leave out.
        without_buoy: A name, a list of names, or a file with one on each line.
        own_times: Whether to use each vector's own start and end, where a product has them, or the nominal ones.
        speed_filter: Whether to drop buoy positions that are too fast, and displacements that are too fast, lie on
            land or are unlike their neighbours.
        day_first: Whether 01/02/2020 in a table is in February.
        storage_options: Passed to fsspec.
        **options: Reader options for the product, or for tables of observations, such as `time` and `time_zone`.
            A key that begins `against.` or `observations.` is for those.

    Returns:
        Along `matchup`: `observed` and `product` as shares of a cell, or for drift `observed_dX`, `product_dX` and the
        same for `dY`, in km along the product's axes. `product_sigma` is its stated uncertainty, and a second product
        has `against` in place of `product`. `went_in` marks observations that are no independent test. The attribute
        `scores` holds what the command's `--json` prints.

    Raises:
        ValueError: If there is no matchup, with the reason; or naming a file that is at fault.

    Example:
        >>> times = np.array(["2019-11-02T12", "2019-11-03T12"], "datetime64[ns]")
        >>> fixes = {"id": ["a", "a"], "time": times, "lat": [89.6, 89.5], "lon": [45.0, 45.0]}
        >>> buoy = xr.Dataset({name: ("obs", values) for name, values in fixes.items()})
        >>> pairs = drift_cloud.validate("output", buoy)
        >>> pairs.sizes["matchup"], round(float(pairs.observed_dY[0]), 1)
        (1, -7.9)
    """
    found = validation.validate(
        product,
        observations,
        against=against,
        start=start,
        end=end,
        region=region,
        without_region=without_region,
        without_buoy=without_buoy,
        own_times=own_times,
        speed_filter=speed_filter,
        day_first=day_first,
        storage_options=storage_options,
        options=options,
    )
    for line in [*report.cautions(found.results), *(f"Skipped {each}" for each in found.results["skipped_files"])]:
        _log.warning("%s", line)
    return found.as_dataset()
