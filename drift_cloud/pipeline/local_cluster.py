"""Worker processes on this machine."""

import contextlib
import importlib
import logging
import signal
import sys
import warnings
from collections.abc import Iterator
from multiprocessing import resource_tracker
from typing import Any

import dask.config
import tornado.web
from dask.system import CPU_COUNT
from distributed import LocalCluster, Scheduler, system

from drift_cloud.lazy import lasting_imports

_log = logging.getLogger(__name__)

# Local workers share the memory, and a pod with no limit on its cores sees all of its node's.
_LEAST_WORKER_BYTES = 2**30
LOCAL_CONFIG = {
    # The profiler and frequent sampling would cost a tenth of a core in each process.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "500ms",
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1h",
    # With dask's own value, glibc hands every large array back at once, and much of the time goes on page faults.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    "distributed.admin.large-graph-warning-threshold": "100MB",
}


@contextlib.contextmanager
def local_cluster(count: int) -> Iterator[LocalCluster]:
    with dask.config.set(LOCAL_CONFIG), _main_module_hidden():
        with warnings.catch_warnings(), _interrupts_blocked():
            warnings.filterwarnings("ignore", "Port 8787 is already in use")
            # One thread a process: HDF5 lets only one thread read at a time.
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:8787",
                silence_logs=logging.CRITICAL,
                preload=[__name__],
                scheduler_kwargs={"dashboard": False},
            )
        with cluster:
            with _or_no_dashboard():
                cluster.scheduler.http_application.add_application(_DashboardOnDemand(cluster.scheduler))
            yield cluster


class _DashboardOnDemand(tornado.web.Application):
    """Loading bokeh would be a tenth of a short run, so it waits until somebody asks for a page."""

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__()
        self._scheduler: Scheduler | None = scheduler

    def find_handler(self, request: Any, **options: Any) -> Any:
        if scheduler := self._scheduler:
            self._scheduler = None
            with _or_no_dashboard():
                dashboard = importlib.import_module("distributed.dashboard.scheduler")
                # It is added after this application, and so is asked next.
                dashboard.connect(scheduler.http_application, scheduler.http_server, scheduler)
        return super().find_handler(request, **options)


@contextlib.contextmanager
def _or_no_dashboard() -> Iterator[None]:
    """dask has no public way to add its dashboard later. If that part of it moves, the run goes on without."""
    try:
        yield
    except (AttributeError, ImportError, TypeError) as error:
        _log.warning("There is no dashboard with this release of dask (%s). Your own Client can have one.", error)


def dask_setup(worker: Any) -> None:
    """Called in each worker as it starts."""
    with lasting_imports():
        importlib.import_module("dask.array")
        importlib.import_module("drift_cloud.stages")


def room_for_workers() -> int:
    return int(min(CPU_COUNT, max(system.MEMORY_LIMIT // _LEAST_WORKER_BYTES, 1)))


@contextlib.contextmanager
def _main_module_hidden() -> Iterator[None]:
    """New processes rerun the main script unless it has a `__main__` guard. Our workers need nothing from it."""
    main = vars(sys.modules["__main__"])
    saved: dict[str, Any] = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    main.pop("__file__", None)
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(saved)


@contextlib.contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Ctrl-C reaches every process of a terminal. Those started here inherit the block, and we shut them down."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting this helper, as the first worker would, lifts the block.
    resource_tracker.ensure_running()
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
