"""The command line. Each command imports what it needs when it runs, so that help comes at once."""

import contextlib
import gc
import json
import logging
import os
import signal
import sys
import time
from typing import Annotated

import typer

from drift_cloud.errors import FileError, RequestError
from drift_cloud.lazy import lasting_imports
from drift_cloud.version import __version__

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)

Output = Annotated[str | None, typer.Option(help="Folder or URL for the stores.", metavar="URL")]
Start = Annotated[str | None, typer.Option(help="First day, as 2020-01-31.", metavar="DAY")]
End = Annotated[str | None, typer.Option(help="Last day, inclusive.", metavar="DAY")]
ReaderOption = Annotated[
    list[str] | None, typer.Option(help="A reader option, such as variable=aice.", metavar="KEY=VALUE")
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"drift-cloud {__version__}")
        raise typer.Exit


@app.callback()
def _commands(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Sea-ice drift, age and type from passive-microwave swaths and ERA5, as Zarr stores."""


@app.command()
def run(
    run_file: Annotated[str, typer.Argument(help="A YAML run file.")],
    output: Output = None,
    stages: Annotated[list[str] | None, typer.Option(help="Stages to run, such as tb,drift.", metavar="NAMES")] = None,
    start: Start = None,
    end: End = None,
    cluster: Annotated[str | None, typer.Option(help="local, gateway, kubernetes or a scheduler's address.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the request and show what would be done.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace results made with other settings.")] = False,
    redo: Annotated[
        bool, typer.Option("--redo", help="Remake these days from whatever is there now, even if that loses values.")
    ] = False,
    log: Annotated[str | None, typer.Option(help="Append the run's events as lines of JSON.", metavar="FILE")] = None,
) -> None:
    """Make, update or repair the stores that a run file describes.

    It computes what is missing, failed or stale, and then what depends on that. The exit code is 1 if a day failed, is
    incomplete or could not be remade, and 2 if the request was refused, or storage or the cluster failed.

    Each line of `--log` has a `time`, a `level`, and one of these as its `event`:

    - `started`, with the `version`; and `planned`, with the `output` and the `seconds` that planning took.
    - `stage`, with its `hemisphere`, `stage` and `seconds`. Under `stores` it counts the days by their `reasons`, and
      by how they `ended`.
    - `fault` or `message`, with the text as `message`.
    - `finished`, or `stopped` by an error or a signal, with `ok` and `seconds`.
    """
    # This process does no algebra, and the threads that OpenBLAS starts for it would spin on every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with lasting_imports():
        from drift_cloud.api import running
        from drift_cloud.pipeline import run_log

    names = ",".join(stages) if stages else None
    options = {"output": output, "stages": names, "start": start, "end": end, "cluster": cluster}
    with run_log.logged_to(log) if log else contextlib.nullcontext():
        began = time.monotonic()
        summary = running.run(run_file, None, dry_run=dry_run, overwrite=overwrite, redo=redo, **options)
        run_log.event("finished", ok=summary.ok, dry_run=dry_run, seconds=time.monotonic() - began)
    print(summary)
    raise typer.Exit(0 if summary.ok else 1)


@app.command()
def status(
    output: Annotated[
        str, typer.Argument(help="An output, one of its stores, or the run file that names it.")
    ] = "output",
    verify: Annotated[bool, typer.Option("--verify", help="Read every chunk; mark bad ones for the next run.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the same as JSON.")] = False,
) -> None:
    """Show how each day of each store ended, and which are stale. With a run file, check the inputs too.

    Each day counts once: as not run, done, no input, failed, incomplete, kept, outdated or stale. Given an output, the
    inputs are taken to be as the last run found them. The exit code is 1, and `ok` is false, if a day is failed,
    incomplete or stale, or if the inputs could not be checked. Notes that only name a missing or borrowed day are not
    listed, since a long record has thousands.
    """
    from drift_cloud.pipeline import status as state
    from drift_cloud.pipeline import verify as verifying
    from drift_cloud.pipeline.run_file import load_run_file, locate_output, names_a_run_file

    request = load_run_file(output) if names_a_run_file(output) else None
    location = request.destination if request else locate_output(output)
    with location.plain_errors():
        faults = verifying.verify(location) if verify else []
        found = state.status(location, request)
    ok = found.ok and not faults
    if as_json:
        report = {"ok": ok, "stores": found.stores, "remarks": found.remarks, "problems": found.problems + faults}
        print(json.dumps(report, indent=2))
    else:
        print("\n".join(found.lines() + faults))
        if verify:
            print("The next run repairs these, if their inputs are still there." if faults else "Every chunk is sound.")
    raise typer.Exit(0 if ok else 1)


@app.command()
def extend(
    old: Annotated[str, typer.Argument(help="An output, or the run file that names it. It is only read.")],
    new: Annotated[str, typer.Argument(help="A new folder or URL, or a run file that names it.")],
    record_start: Annotated[str, typer.Option(help="The earliest day that the copy can take.", metavar="DAY")],
) -> None:
    """Copy an output so that it can take earlier days, without making any day again."""
    from drift_cloud.pipeline import earlier_start
    from drift_cloud.pipeline.run_file import locate_beside, locate_output
    from drift_cloud.products.request import parse_day

    source = locate_output(old)
    copy = locate_beside(new, source)
    print("\n".join(earlier_start.extend(source, copy, parse_day(record_start))))
    print(f"Now run with output: {copy} and an earlier start.")


@app.command()
def inspect(
    files: Annotated[list[str], typer.Argument(help="Files of any supported format.")],
    option: ReaderOption = None,
) -> None:
    """Say what a file is and what it holds.

    It lists how each column, variable and attribute was understood, and every assumption. Of a long file it reads five
    steps. It also takes stores, and goes on after a bad file.
    """
    from drift_cloud.readers.inspection import inspect_file

    failures = 0
    for file in files:
        try:
            print("\n".join(inspect_file(file, option or ())), flush=True)
        except FileError as error:
            print(f"Error: {error}", file=sys.stderr)
            failures += 1
    if failures:
        raise typer.Exit(2 if failures == len(files) else 1)


@app.command()
def validate(
    product: Annotated[str, typer.Argument(help="An output, a store, or a file, folder or glob of maps.")],
    observations: Annotated[
        list[str] | None,
        typer.Argument(help="Files, folders or globs: of buoys, of displacements, or of charts and points."),
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(
            help="A second product, to compare on the same matchups or, without observations, by cell.", metavar="OTHER"
        ),
    ] = None,
    start: Start = None,
    end: End = None,
    region: Annotated[
        list[str] | None, typer.Option(help="Keep a region: a name such as kara-sea, a GIS file, or a polygon.")
    ] = None,
    without_region: Annotated[list[str] | None, typer.Option(help="Leave out a region.")] = None,
    without_buoy: Annotated[
        list[str] | None, typer.Option(help="Leave out buoys: names, or a file with one on each line.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
    report: Annotated[str | None, typer.Option(help="Save an HTML page.", metavar="FILE")] = None,
    matchups: Annotated[str | None, typer.Option(help="Save the matchups as .nc or .csv.", metavar="FILE")] = None,
    uncertainty_table: Annotated[
        str | None, typer.Option(help="Save a run file's uncertainty.", metavar="FILE")
    ] = None,
    trajectories: Annotated[
        str | None, typer.Option(help="Save the checked tracks as CF netCDF.", metavar="FILE")
    ] = None,
    own_times: Annotated[bool, typer.Option("--3d/--2d", help="Use each vector's own times, or the nominal.")] = True,
    speed_filter: Annotated[
        bool, typer.Option(help="Drop positions too fast for their buoy, and false displacements.")
    ] = True,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="For dates such as 01/02.")
    ] = None,
    option: ReaderOption = None,
) -> None:
    """Score drift against buoys or SAR vectors, and ice type, age or concentration against ice charts.

    Every score is of the product less the observation, and drift is dated by its end. For an output, drift is the
    merged store, and ice is the first of age, blend, ice type and fusion that has matchups. Against buoys or charts,
    and without `--against`, the other stores get a row each. Tables of points and the Round Robin Data Package count as
    charts. An observation is in a region if it starts there. The options for regions and buoys may be repeated.

    `--option against.KEY=VALUE` is for the second product, and `observations.KEY` for the observations. Without
    observations, two outputs are compared by their merged drift, unless `--option variable=multiyear_fraction` chooses
    their ice. Fractions are compared, and classes are not.

    In `--json`, `tables` holds the printed tables. `all` and the groups beside it are for the commonest duration
    against buoys, every vector against displacements, and multiyear ice or else concentration against charts. The
    scores are:

    - `bias_dX`, `bias_dY`, `rmse_dX`, `rmse_dY`, and `rmse`, which pools both and so is that of one component: in km
      along the product's axes, over the vectors' duration.
    - `observed_speed`, `bias_speed` and `rmse_speed`: in the grid's km a day.
    - `bias_direction` and `rmse_direction`: in degrees clockwise, for ice that moved 3 km a day or more.
    - `bias`, `rmse`, `correlation`, `mean_product` and `mean_observed`: against charts, as shares of the cell.
    - `within_sigma` and `beyond_3_sigma`: shares of the errors. The observation's own error is not allowed for.
    """
    from drift_cloud.readers.whole_file import typed_options
    from drift_cloud.validation import validate as validation
    from drift_cloud.validation.report import as_text

    found = validation.validate(
        product,
        observations or None,
        against=against,
        start=start,
        end=end,
        region=region,
        without_region=without_region,
        without_buoy=without_buoy,
        own_times=own_times,
        speed_filter=speed_filter,
        day_first=day_first,
        options=typed_options(option or ()),
    )
    print(json.dumps(found.results, indent=2) if as_json else as_text(found.results))
    found.save(report, uncertainty_table, trajectories, matchups)
    raise typer.Exit(1 if found.results["skipped_files"] else 0)


@app.command()
def plot(
    source: Annotated[str, typer.Argument(help="A store, or a gridded file.")],
    output: Annotated[
        str | None, typer.Option(help="A png, pdf, svg or, for several days, gif.", metavar="FILE")
    ] = None,
    variable: Annotated[
        str | None, typer.Option(help="By default, the main one. area_flux and area_by_age_class are time series.")
    ] = None,
    date: Annotated[str | None, typer.Option(help="By default, the last day with data.", metavar="DAY")] = None,
    start: Start = None,
    end: End = None,
    select: Annotated[list[str] | None, typer.Option(help="Such as channel=37V, age_class=2 or month=7.")] = None,
    option: ReaderOption = None,
    vmin: Annotated[float | None, typer.Option(help="The low end of the colour scale.")] = None,
    vmax: Annotated[float | None, typer.Option(help="The high end of the colour scale.")] = None,
    cmap: Annotated[str | None, typer.Option(help="A colour map of matplotlib or cmocean.", metavar="NAME")] = None,
    title: Annotated[str | None, typer.Option(help="In place of the store's.")] = None,
    region: Annotated[
        str | None, typer.Option(help="A name, such as fram-strait, or west,south,east,north in degrees.")
    ] = None,
) -> None:
    """Draw a polar map, an animation of a range of days, or a time series.

    Give limits in the colour bar's units: km a day for drift, and 0 to 1 for concentration. A map that does not reach
    the pole has north up at its middle. A GIF takes up to 400 days. `area_flux` is for Fram Strait, with full ice
    wherever there are vectors.
    """
    from drift_cloud.pictures.look import Look
    from drift_cloud.pictures.saving import save_picture

    look = Look(vmin, vmax, cmap, title, region)
    print(f"Saved {save_picture(source, output, variable, date, start, end, select or (), option or (), look)}")


@app.command()
def export(
    source: Annotated[
        str, typer.Argument(help="A store, or an output: its merged drift and ice edge, or with --format all of it.")
    ],
    output: Annotated[str, typer.Option(help="Folder or URL, with fields such as {date:%Y/%m} if wanted.")] = "export",
    start: Start = None,
    end: End = None,
    file_format: Annotated[str | None, typer.Option("--format", help="netcdf or geotiff.", metavar="NAME")] = None,
    mean: Annotated[str | None, typer.Option(help="week or month: means in place of days.", metavar="PERIOD")] = None,
) -> None:
    """Write daily files, as CF netCDF or cloud-optimised GeoTIFF. By default, fusion gives its ice edge as GeoJSON.

    Without `--format`, drift is netCDF in OSI-455's layout, which is in km. All else is in metres on EPSG:6931 or 6932,
    with the axes `x` and `y`, unless a fusion has another grid.

    - netCDF is a CF-1.7 file a day, such as `age_nh_20200131.nc`. Classes and channels come before time, with their
      names in `channel_label` and `class_name_label`.
    - GeoTIFF is a file for each variable and day, with a band for each class or channel. The nodata of a flag is the
      value that means unknown.
    - Days without data are not written. A monthly store gives all its months. The folder may also hold `{hemisphere}`.

    With `--mean`, every period that holds a day from `--start` to `--end` is averaged whole, and is NaN unless 80 % of
    its days have a value. `days` counts those, for the variable that has most. Weeks begin on Monday. Flags, classes,
    times and angles are left out, as are monthly stores and those of buoys or displacements. Drift is the mean velocity
    in each cell, as `u` and `v` in m/s along the grid's axes, and its bounds run from noon to noon. `uncert_u_and_v`
    allows for errors that last, and for days that are missing at random. Any other uncertainty is the mean of the daily
    ones, which is too large unless the errors last the whole period, and does not allow for missing days.
    """
    from drift_cloud.export.daily_files import export_days
    from drift_cloud.pipeline.run_file import locate_output

    count = export_days(locate_output(source), output, start, end, file_format, mean)
    print(f"Wrote {count} files to {locate_output(output)}")


@app.command()
def site(
    record: Annotated[str, typer.Argument(help="An output, or the run file that names it.", metavar="OUTPUT")],
    output: Annotated[str, typer.Option(help="Folder or URL for the site.", metavar="FOLDER")] = "site",
    start: Start = None,
    end: End = None,
) -> None:
    """Write a static website of the record. A second call draws only the new and changed days.

    With `--start` or `--end`, the days that the site has already stay. If an earlier release drew its maps differently,
    they are drawn again, and days outside that range have none until then. A run file lends its cluster and its
    `storage_options`. A day that cannot be read is named, and the exit code is then 1. A folder that holds another
    `index.html` is refused. The days' states are as the last run left them; only `status` looks for days that have gone
    stale since.
    """
    from drift_cloud.site.building import build_site

    built = build_site(record, output, start, end)
    for fault in built.faults:
        print(f"Error: {fault}", file=sys.stderr)
    print(f"Drew {built.drawn} store-days. Site: {built.page}")
    raise typer.Exit(1 if built.faults else 0)


@app.command()
def train(
    stores: Annotated[list[str], typer.Argument(help="A tb store, and backscatter and weather stores if wanted.")],
    labels: Annotated[
        str,
        typer.Option(
            help="An age store, a Zarr store of ice classes, or a file, folder or glob of ice charts.", metavar="PATH"
        ),
    ],
    output: Annotated[str, typer.Option(help="Where to save the model.", metavar="FILE")] = "unet.h5",
    variable: Annotated[str | None, typer.Option(help="The classes, where the store has several such maps.")] = None,
    start: Start = None,
    end: End = None,
    settings: Annotated[str | None, typer.Option(help="A YAML file of training settings.", metavar="FILE")] = None,
) -> None:
    """Train a U-Net for ice type, and print its scores on held-out days."""
    from drift_cloud.training import unet

    print(unet.train(stores, labels, output, variable, start, end, settings))


@app.command()
def demo(output: Output = "demo-output") -> None:
    """Run the whole chain on simulated inputs, print its errors against the truth, and write a map and a site.

    Its 41 days take about 500 MB.
    """
    from drift_cloud.demo import run_demo

    report, ok = run_demo(output or "demo-output")
    print(report)
    raise typer.Exit(0 if ok else 1)


def main() -> None:
    handler = logging.StreamHandler()
    logger = logging.getLogger("drift_cloud")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    # With a read-only home, matplotlib would tell of its temporary cache on every run.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    # Kubernetes stops a pod with SIGTERM, which should shut down what we started just as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="drift-cloud")
    except RequestError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        # Python would else search all that is loaded for garbage, several times over, just before it ends.
        gc.freeze()
