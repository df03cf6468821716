"""Where there is one test process for each core, each keeps to its own.

A run hands its work between the threads of dask and zarr thousands of times. On busy cores, waking a thread on another
core costs about a sixth of a test's time.
"""

import os
import shutil

_CORES = sorted(os.sched_getaffinity(0)) if shutil.which("taskset") else []
_IS_CROWDED = len(_CORES) == int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", -1))

# Before a command, so that it gets all the cores and starts as many workers as it would for a user.
ON_ALL_CORES = ["taskset", "--cpu-list", ",".join(map(str, _CORES))] if _IS_CROWDED else []


def keep_to_one_core():
    if _IS_CROWDED:
        number = int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw"))
        os.sched_setaffinity(0, {_CORES[number % len(_CORES)]})
