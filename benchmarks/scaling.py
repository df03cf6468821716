"""Swaths to drift on simulated days: two workers beside one, memory at ten times the length, and S3 requests."""

import collections
import os
from datetime import date, timedelta

import fsspec

from benchmarks.measure import cost_of, local_client, median_cost, scratch
from drift_cloud.simulate.campaign import simulate_inputs
from drift_cloud.simulate.world import World
from tests.servers import S3_ENVIRONMENT, s3_server

FIRST, SHORT, LONG, SENSOR = date(2019, 11, 1), 16, 160, "amsr2-gw1"
os.environ.update(S3_ENVIRONMENT)


def run_of(days, root, options=None):
    swaths, concentration = (
        {"path": f"{root}/{name}/*", "storage_options": options or {}} for name in (SENSOR, "concentration")
    )
    inputs = {"imagery": {SENSOR: swaths}, "concentration": concentration}
    run = {
        "hemisphere": "nh",
        "start": FIRST,
        "end": FIRST + timedelta(days - 1),
        "stages": ["tb", "drift"],
        "chunk_days": 8,
    }
    return run | {"inputs": inputs, "storage_options": options or {}}


with scratch() as folder:
    simulate_inputs(folder, World("nh"), FIRST, FIRST + timedelta(LONG - 1), {SENSOR: FIRST})
    costs = {}
    for workers, days in ((1, SHORT), (1, LONG), (2, LONG)):
        with local_client(workers) as client:
            cost_of(run_of(SHORT, folder), client, output=folder / f"warm-up-{workers}-{days}")
            cost = costs[workers, days] = median_cost(run_of(days, folder), client, folder / f"{workers}-{days}")
        print(f"{workers} worker(s), {days} days: {cost.wall_seconds:.1f} s, worker {cost.worker_peak_mb:.0f} MB")
    print(f"two workers: {costs[1, LONG].wall_seconds / costs[2, LONG].wall_seconds:.2f} times as fast as one")

    with s3_server() as server, local_client() as client:
        options = {"endpoint_url": server.url}
        files = fsspec.filesystem("s3", **options)
        files.mkdir("bucket")
        for path in folder.glob("[ac]*/*"):
            if any(f"{FIRST + timedelta(offset):%Y%m%d}" in path.name for offset in range(32)):
                files.put_file(str(path), f"bucket/{path.parent.name}/{path.name}")
        server.requests.clear()
        cost_of(run_of(32, "s3://bucket", options) | {"chunk_days": None}, client, output="s3://bucket/output")
        counts = collections.Counter((method, "output" in path + query) for method, path, query, _ in server.requests)
        for (method, is_output), count in sorted(counts.items()):
            print(f"{method} on the {'output' if is_output else 'inputs'}: {count / 32:.1f} for each sensor-day")
        for stage in ("tb", "drift"):
            print(f"{stage}: {files.du(f'bucket/output/nh/{stage}') / 32e6:.2f} MB for each sensor-day")
