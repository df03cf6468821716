"""What a run loads, starts and compiles before it does any work."""

import os
import shutil
import subprocess
import sys
import urllib.request

import pytest

import drift_cloud
from drift_cloud.pipeline.cluster import Cluster, ClusterSettings
from drift_cloud.science import kernels

SLOW_TO_LOAD = (
    "aiohttp",
    "bokeh",
    "dask",
    "distributed",
    "matplotlib",
    "pandas",
    "pyogrio",
    "scipy.ndimage",
    "scipy.sparse",
    "shapely",
    "xarray",
)


def test_a_run_with_nothing_to_do_loads_only_what_planning_needs(wind_run, client):
    assert drift_cloud.run(wind_run, client).ok
    code = f"import sys, drift_cloud; print(drift_cloud.run({wind_run!r}), [*filter(sys.modules.get, {SLOW_TO_LOAD})])"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.split()[-5:] == ["10", "up", "to", "date", "[]"]


@pytest.mark.parametrize(("chunk_days", "jobs"), [(4, 3), (16, 1)])
def test_the_cluster_is_told_how_many_jobs_can_run_at_once(wind_run, client, monkeypatch, chunk_days, jobs):
    told = []
    monkeypatch.setattr(Cluster, "_start", lambda self, most_jobs: told.append(most_jobs) or client)
    assert drift_cloud.run(wind_run | {"chunk_days": chunk_days}).ok
    assert told == [jobs]


@pytest.mark.slow
def test_one_job_gets_one_worker_and_a_dashboard_when_it_is_asked_for():
    with Cluster(ClusterSettings()) as cluster:
        client = cluster.client(most_jobs=1)
        assert len(client.nthreads()) == 1
        assert client.dashboard_link.startswith("http://127.0.0.1:")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for _ in range(2):
            with direct.open(client.dashboard_link, timeout=30) as page:
                assert b"Bokeh" in page.read()


@pytest.mark.slow
def test_of_two_processes_that_want_a_kernel_at_once_only_one_compiles_it(tmp_path):
    (tmp_path / "doubling.py").write_text(
        "from drift_cloud.science.kernels import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    code = "import doubling as d; print(flush=True); input(); print(d.double(4), len(d.double.stats.cache_misses))"
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    options["env"] = os.environ | {"PYTHONPATH": str(tmp_path)}
    processes = [subprocess.Popen([sys.executable, "-c", code], **options) for _ in range(2)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    assert sorted(process.communicate(timeout=60)[0].strip() for process in processes) == ["8 0", "8 1"]


@pytest.mark.slow
def test_a_kernel_that_other_code_has_cached_does_not_run(tmp_path):
    """Only the kernel that it calls changes, and that file keeps its size and time, as in an image's layer."""
    science = tmp_path / "package/science"
    science.mkdir(parents=True)
    shutil.copy(kernels.__file__, science)
    header = "from package.science.kernels import kernel\n"
    (science / "outer.py").write_text(f"{header}from .inner import part\n@kernel\ndef whole():\n    return part()\n")
    code = "from package.science.outer import whole; print(whole(), len(whole.stats.cache_hits))"

    def run_with(value):
        (science / "inner.py").write_text(f"{header}@kernel\ndef part():\n    return {value}\n")
        os.utime(science / "inner.py", (1e9, 1e9))
        return subprocess.run([sys.executable, "-B", "-c", code], cwd=tmp_path, capture_output=True, text=True).stdout

    assert [run_with(value).split() for value in (1, 2, 1)] == [["1", "0"], ["2", "0"], ["1", "1"]]
