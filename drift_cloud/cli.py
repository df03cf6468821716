"""The command line. Each command imports what it needs when it runs, so that help comes at once."""

import logging
import signal
import sys
from typing import Annotated

import typer

from drift_cloud.errors import RequestError
from drift_cloud.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

Output = Annotated[str | None, typer.Option(help="Folder or URL for the stores.", metavar="URL")]
Start = Annotated[str | None, typer.Option(help="First day, as 2020-01-31.", metavar="DAY")]
End = Annotated[str | None, typer.Option(help="Last day, inclusive.", metavar="DAY")]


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
) -> None:
    """Make, extend or repair the stores that a run file describes."""
    from drift_cloud.pipeline import runner

    names = ",".join(stages) if stages else None
    options = {"output": output, "stages": names, "start": start, "end": end, "cluster": cluster}
    summary = runner.run(run_file, None, dry_run=dry_run, overwrite=overwrite, **options)
    print(summary)
    raise typer.Exit(0 if summary.ok else 1)


@app.command()
def status(
    output: Annotated[
        str, typer.Argument(help="An output, one of its stores, or the run file that names it.")
    ] = "output",
    verify: Annotated[bool, typer.Option("--verify", help="Read every chunk; mark bad ones for the next run.")] = False,
) -> None:
    """Show how each day of each store ended."""
    from drift_cloud.pipeline import status as state
    from drift_cloud.pipeline.run_file import locate_output

    location = locate_output(output)
    with location.plain_errors():
        faults = state.verify(location) if verify else []
        lines, well = state.status(location)
    verdict = [*faults, "The next run repairs these."] if faults else ["Every chunk is sound."] if verify else []
    print("\n".join([*lines, *verdict]))
    raise typer.Exit(0 if well and not faults else 1)


@app.command()
def inspect(files: Annotated[list[str], typer.Argument(help="Files of any supported format.")]) -> None:
    """Say what a file is and what it holds."""
    from drift_cloud.analysis.inspection import describe
    from drift_cloud.readers.normalised import read

    for file in files:
        print("\n".join(describe(read(file))))


@app.command()
def export(
    source: Annotated[str, typer.Argument(help="A drift store, or an output for its merged record.")],
    output: Annotated[str, typer.Option(help="Folder or URL, with fields such as {date:%Y/%m} if wanted.")] = "export",
    start: Start = None,
    end: End = None,
) -> None:
    """Write daily netCDF files with the names and layout of OSI-455."""
    from drift_cloud.analysis.export import export_drift
    from drift_cloud.pipeline.run_file import locate_output

    print(f"Wrote {export_drift(locate_output(source), output, start, end)} files to {locate_output(output)}")


@app.command()
def demo(output: Output = "demo-output") -> None:
    """Run the whole chain on simulated inputs, print its errors against the truth and save a map."""
    from drift_cloud.demo import run_demo

    report, ok = run_demo(output or "demo-output")
    print(report)
    raise typer.Exit(0 if ok else 1)


def main() -> None:
    handler = logging.StreamHandler()
    logger = logging.getLogger("drift_cloud")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    # Kubernetes stops a pod with SIGTERM, which should shut down what we started just as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="drift-cloud")
    except RequestError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
