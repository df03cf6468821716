"""`run`: what the command of that name does."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.pipeline.runner import run_request
from drift_cloud.pipeline.summary import RunSummary

if TYPE_CHECKING:
    from distributed import Client


def run(
    run_file: str | os.PathLike[str] | Mapping[str, Any],
    client: Client | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    stages: Sequence[str] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    cluster: str | None = None,
    dry_run: bool = False,
    overwrite: bool = False,
    redo: bool = False,
) -> RunSummary:
    """Make, extend or repair the stores that a run file describes, as `drift-cloud run` does.

    Args:
        run_file: A path or URL of a YAML run file, or a mapping with the same keys. Relative paths start at the file,
            or for a mapping at the working directory.
        client: A dask client to run on. By default the run file's cluster is started, and shut down afterwards.
        output: Folder or URL for the stores, in place of the run file's.
        stages: The stages to run, such as `["tb", "drift"]`. By default all that the inputs allow.
        start: First day, as a date or as "2020-01-31".
        end: Last day, inclusive, or "latest" for the newest whole day of the inputs.
        cluster: "local", "gateway", "kubernetes" or a scheduler's address.
        dry_run: Only check the request, and count what would be done.
        overwrite: Replace stores that were made with other settings, if each finished day can be made again.
        redo: Remake the days from `start` to `end` from whatever is there now, even if that loses values.

    Returns:
        A summary to print. Its `ok` is False if a day failed, is incomplete or could not be remade. Each of its
        `stores` has a `name`, and counts its days by how they ended, in `computed`, and by why, in `reasons`.

    Raises:
        ValueError: For a bad request, before anything is written; or if the storage or the cluster fails.

    Example:
        >>> days = {"hemisphere": "nh", "start": "2019-11-02", "end": "2019-11-03"}
        >>> summary = drift_cloud.run(days | {"inputs": {"era5": "inputs/era5_*"}}, output="winds", dry_run=True)
        >>> summary.ok, summary.stores[0].name, summary.stores[0].reasons
        (True, 'nh/wind', {'new': 2})
    """
    request = load_run_file(run_file, output=output, stages=stages, start=start, end=end, cluster=cluster)
    return run_request(request, client, dry_run=dry_run, overwrite=overwrite, redo=redo)
