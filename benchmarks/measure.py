"""CPU time and memory, of a function here or of a whole run with its cluster."""

import compileall
import contextlib
import io
import logging
import resource
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import astuple, dataclass
from pathlib import Path

from distributed import Client

import drift_cloud
from drift_cloud.pipeline.cluster import Cluster, ClusterSettings

logging.getLogger("drift_cloud").setLevel(logging.ERROR)

REPOSITORY = Path(__file__).parent.parent
# Every timing that the manual gives is the median of so many runs.
REPEATS = 5


def cpu_seconds(job, repeats=REPEATS):
    """The median, after one call to warm up."""
    times = []
    for _ in range(repeats + 1):
        began = time.process_time()
        job()
        times.append(time.process_time() - began)
    return statistics.median(times[1:])


def command_seconds(*arguments, **process_options):
    """CPU and wall seconds of a drift-cloud command, with all the processes that it starts."""
    line = [sys.executable, "-m", "drift_cloud", *arguments]
    began, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(line, check=True, capture_output=True, **process_options)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, time.perf_counter() - began


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@contextlib.contextmanager
def local_client(workers=1):
    """The cluster that `drift-cloud run` starts."""
    with Cluster(ClusterSettings(workers=workers)) as cluster:
        yield cluster.client()


def released_tree(commit, folder):
    """A copy of the project at a commit. Both it and this one are compiled, as pip leaves a package."""
    archive = subprocess.run(["git", "archive", commit], cwd=REPOSITORY, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release", filter="data")
    for tree in (folder / "release", REPOSITORY):
        compileall.compile_dir(tree / "drift_cloud", quiet=1)
    return folder / "release"


@dataclass
class Cost:
    cpu_seconds: float
    wall_seconds: float
    worker_peak_mb: float


def peak_mb():
    """Linux only. Unlike getrusage's figure, this one is not inherited from the parent process."""
    (line,) = (line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) / 1024


def cost_of(run, client: Client, **options):
    """This process, which also holds the scheduler, and the workers together."""

    def cpu():
        return time.process_time() + sum(client.run(time.process_time).values())

    began, began_cpu = time.perf_counter(), cpu()
    summary = drift_cloud.run(run, client, **options)
    if not summary.ok:
        raise RuntimeError(str(summary))
    return Cost(cpu() - began_cpu, time.perf_counter() - began, max(client.run(peak_mb).values()))


def median_cost(run, client: Client, folder):
    """Each run writes a new output under the folder."""
    costs = [astuple(cost_of(run, client, output=folder / str(repeat))) for repeat in range(REPEATS)]
    return Cost(*map(statistics.median, zip(*costs, strict=True)))
