"""The demonstration: the whole chain on a simulated Arctic, from the end of summer into autumn."""

import io
import logging
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
import yaml
from matplotlib.figure import Figure

from drift_cloud.api.record import open_record
from drift_cloud.api.running import run
from drift_cloud.files.locations import Location, absolute, is_remote
from drift_cloud.pictures import maps
from drift_cloud.pipeline.progress import progress_bar
from drift_cloud.simulate.campaign import OFFSHORE_KM, component_rmse, errors_offshore, simulate_inputs
from drift_cloud.simulate.world import REAL_UNFORCED_KM, World
from drift_cloud.site.building import build_site

_log = logging.getLogger(__name__)

_FIRST, _LAST = date(2019, 9, 5), date(2019, 10, 15)
# SSMIS is not tracked in summer, so its earlier swaths would only take up room.
_SENSORS = {"amsr2-gw1": _FIRST, "ssmis-f18": date(2019, 9, 30)}


def run_demo(output: str) -> tuple[str, bool]:
    """Returns the report to print, and whether every day went well."""
    world, destination = World("nh", unforced_km=REAL_UNFORCED_KM), Location(absolute(output))
    inputs = Path(absolute("demo-output") if is_remote(destination.url) else destination.url) / "simulated-inputs"
    run_file = inputs / "run.yaml"
    with Location(str(inputs)).plain_errors():
        if not run_file.exists():
            _log.info("Simulating swaths of two sensors, concentration and winds for %s to %s", _FIRST, _LAST)
            with progress_bar() as progress:
                bar = progress.add_task("simulating", total=(_LAST - _FIRST).days + 1)
                content = simulate_inputs(inputs, world, _FIRST, _LAST, _SENSORS, partial(progress.advance, bar))
            content |= {"merge": {"method": "optimal"}, "output": destination.url}
            run_file.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
        if "merge" not in yaml.safe_load(run_file.read_text(encoding="utf-8")):
            # These inputs were left by release 0.1, whose ice followed the wind alone.
            world = World("nh")
    _log.info("Running the stages. The first time, drift, merge and age each pause while their kernels compile.")
    summary = run(run_file, output=destination.url)
    if not summary.ok:
        return str(summary), False
    record = open_record(destination.url).children["nh"]
    title = f"Error against the simulated truth, for each component of a 24 h vector, over {OFFSHORE_KM} km from land:"
    lines = [str(summary), "", title]
    for name in (*_SENSORS, "era5-wind", "merged"):
        errors = errors_offshore(world, record[f"drift/{name}"].to_dataset())
        counts = np.isfinite(errors).sum(axis=(1, 2))
        counts = counts[counts > 0]
        lines.append(
            f"  {name:10} RMSE {component_rmse(errors):.2f} km, at least {counts.min()} vectors on {len(counts)} days"
        )
    _log.info("Drawing the map and the site")
    (destination / "demo.png").write_bytes(_picture(record))
    site = build_site(destination.url, (destination / "site").url)
    lines += [f"Map: {destination / 'demo.png'}", f"Run file: {run_file}", *site.faults, f"Site: {site.page}"]
    return "\n".join(lines), not site.faults


def _picture(record: xr.DataTree) -> bytes:
    shown = {"drift/merged": "drift", "age": "multiyear_fraction"}
    figure = Figure(figsize=(maps.FIGURE_INCHES[0] * len(shown), maps.FIGURE_INCHES[1]), layout="constrained")
    for index, (name, variable) in enumerate(shown.items(), start=1):
        # The simulated ice lies well within this, and cells out of view take time too.
        day = record[name].to_dataset().isel(time=-1).sel(xc=slice(-2500, 2500), yc=slice(2500, -2500))
        maps.draw(figure.add_subplot(1, len(shown), index), day, variable)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()
