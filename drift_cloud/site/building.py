"""What `drift-cloud site` does. The images come first and the index last, so that a visitor never meets a gap."""

import contextlib
import logging
import time
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from importlib import resources

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location, absolute, is_remote
from drift_cloud.pipeline.cluster import Cluster, ClusterSettings
from drift_cloud.pipeline.progress import progress_bar
from drift_cloud.pipeline.run_file import load_run_file, locate_beside, names_a_run_file
from drift_cloud.products.request import parse_day
from drift_cloud.site import painting, values
from drift_cloud.site.description import describe, input_credits
from drift_cloud.site.drawing import Drawing, Job, draw_days
from drift_cloud.site.layers import Shown, short_hash, shown_of
from drift_cloud.site.ledger import INDEX, Ledger, script
from drift_cloud.site.planning import StorePlan
from drift_cloud.stores.outputs import output_of, stores_under

_log = logging.getLogger(__name__)

# Fewer days than this are drawn here sooner than a cluster starts.
_DAYS_WORTH_A_CLUSTER = 128
_SAVE_SECONDS = 60
_PAGE, _STYLE = "index.html", "site.css"
_GENERATOR = b'<meta name="generator" content="drift-cloud">'
_HIDDEN_BANNER = b'<p id="simulated" hidden>'
_STATIC = resources.files("drift_cloud.site") / "static"


@dataclass(frozen=True)
class Built:
    page: Location
    drawn: int
    faults: list[str]


def build_site(record: str, folder: str, start: str | None = None, end: str | None = None) -> Built:
    """Days outside `start` to `end` are not drawn, but those that the site has already stay in it."""
    output, site, cluster = _places(record, folder)
    asked = range(parse_day(start).toordinal() if start else 1, (parse_day(end) if end else date.max).toordinal() + 1)
    stores = _daily_stores(output)
    with site.plain_errors():
        _require_ours(site)
        ledger = Ledger(site)
    with output.plain_errors():
        plans = {shown.name: StorePlan(shown, site, ledger.entries[shown.name], asked) for shown in stores}
    if not any(step in asked for plan in plans.values() for step in plan.entries):
        raise RequestError(f"{output} has no day that has been run in that range")
    ledger.entries = {name: plan.entries for name, plan in plans.items()}
    jobs = [job for plan in plans.values() for job in plan.jobs()]
    faults, saved_at = [], time.monotonic()
    with site.plain_errors():
        _write_assets(site, stores)
        try:
            with contextlib.closing(_drawn(jobs, site, cluster)) as results:
                for name, drawings in results:
                    for step, drawing in drawings.items():
                        plans[name].enter(step, drawing)
                        if "fault" in drawing:
                            faults.append(f"{name} {date.fromordinal(step)} is not drawn: {drawing['fault']}")
                    if time.monotonic() - saved_at > _SAVE_SECONDS:
                        _publish(site, stores, ledger)
                        saved_at = time.monotonic()
        finally:
            # After Ctrl-C too, so that the next call goes on from here.
            _publish(site, stores, ledger)
        for path in (path for plan in plans.values() for path in plan.obsolete_files):
            (site / path).remove()
    for name in input_credits(stores)[1]:
        _log.warning("The input %s has no credit. Give it the key credit in the run file, and run again.", name)
    return Built(site / _PAGE, sum(len(job.steps) for job in jobs) - len(faults), sorted(faults))


def _places(record: str, folder: str) -> tuple[Location, Location, ClusterSettings]:
    """A run file lends its cluster, and to a site on the same kind of storage its options too."""
    url = absolute(folder)
    if not names_a_run_file(record):
        return Location(absolute(record)), Location(url), ClusterSettings()
    run = load_run_file(record)
    # Workers elsewhere could not write to a folder here.
    cluster = run.cluster if is_remote(url) or not is_remote(run.output) else ClusterSettings()
    return run.destination, locate_beside(url, run.destination), cluster


def _daily_stores(output: Location) -> list[Shown]:
    with output.plain_errors():
        stores = stores_under(output)
    if output.url.endswith(".zarr") and len(stores) == 1:
        raise RequestError(f"{output} is one store; name the output that holds it, {output_of(output)}")
    daily = {name: store for name, store in stores.items() if store.layout["axis"] == "time"}
    return [shown_of(name, store, daily) for name, store in daily.items()]


def _require_ours(site: Location) -> None:
    """A first call that was cut off has left our own files, but no page yet."""
    if _GENERATOR in ((site / _PAGE).read_bytes() or b""):
        return
    for file in _STATIC.iterdir():
        if (site / file.name).read_bytes() not in (None, file.read_bytes()):
            raise RequestError(f"{site} has a file {file.name} that drift-cloud did not write; choose another folder")


def _write_if_changed(file: Location, content: bytes) -> None:
    if file.read_bytes() != content:
        file.write_bytes(content, for_browsers=True)


def _write_assets(site: Location, stores: Sequence[Shown]) -> None:
    for file in _STATIC.iterdir():
        if file.name != _PAGE:
            _write_if_changed(site / file.name, file.read_bytes())
    for shown in (shown for shown in stores if shown.layers):
        grid, hemisphere = shown.store.grid, shown.hemisphere
        places = painting.grid_file(grid, "places.js")
        makers = {
            view.land_file: partial(painting.land_image, view, grid)
            for view in painting.views_of(grid, hemisphere).values()
        }
        makers[painting.grid_file(grid, "coast.svg")] = partial(painting.coast_image, grid, hemisphere)
        makers[places] = partial(script, places, values.places(grid, hemisphere))
        for path, make in makers.items():
            if not (site / path).exists():
                (site / path).write_bytes(make(), for_browsers=True)


def _publish(site: Location, stores: Sequence[Shown], ledger: Ledger) -> None:
    contents = ledger.contents()
    # The page asks for the other files under this version, so that no cache serves it an old one.
    index = describe(stores, ledger.entries) | {"version": short_hash(*contents.values())}
    ledger.save(contents | {INDEX: script(INDEX, index)})
    page = (_STATIC / _PAGE).read_bytes()
    if any(shown.is_simulated for shown in stores):
        page = page.replace(_HIDDEN_BANNER, _HIDDEN_BANNER.replace(b" hidden", b""))
    _write_if_changed(site / _PAGE, page)


def _drawn(
    jobs: Sequence[Job], site: Location, settings: ClusterSettings
) -> Generator[tuple[str, dict[int, Drawing]], None, None]:
    """Each job's result as it comes."""
    total = sum(len(job.steps) for job in jobs)
    with Cluster(settings) as cluster, progress_bar() as progress:
        results: Iterator[tuple[str, dict[int, Drawing]]] = map(draw_days, jobs)
        if total >= _DAYS_WORTH_A_CLUSTER:
            cluster.client(len(jobs))
            cluster.check_access(site / _STYLE, site, list(dict.fromkeys(job.store for job in jobs)))
            results = cluster.as_finished(draw_days, jobs)
        if total and progress.disable:
            _log.info("site: %d to draw", total)
        bar = progress.add_task("site", total=total, visible=total > 0)
        for name, drawings in results:
            yield name, drawings
            progress.advance(bar, len(drawings))
