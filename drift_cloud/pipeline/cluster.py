"""Where the tasks run: the user's own client, or a cluster that is started when first needed and then shut down."""

import contextlib
import importlib.metadata
import logging
import signal
import sys
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from multiprocessing import resource_tracker
from typing import Annotated, Any, Self

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, system
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator

from drift_cloud.errors import RequestError, import_extra
from drift_cloud.files.locations import Location
from drift_cloud.files.turns import is_thredds
from drift_cloud.pipeline.worker_turns import taking_turns
from drift_cloud.settings import Settings
from drift_cloud.version import __version__

_log = logging.getLogger(__name__)

# Fewer files than this are opened sooner here than a cluster starts.
_FILES_WORTH_A_CLUSTER = 200
_LOOK_SECONDS = 10.0
# Local workers share the memory, and a pod with no limit on its cores sees all of its node's.
_LEAST_WORKER_BYTES = 2**30
LOCAL_CONFIG = {
    # The profiler and frequent sampling would cost a tenth of a core in each process.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1h",
    # With dask's own value, glibc hands every large array back at once, and much of the time goes on page faults.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    "distributed.admin.large-graph-warning-threshold": "100MB",
}


class ClusterSettings(Settings):
    use: str = "local"
    """`local`, `gateway`, `kubernetes`, or a scheduler's address. `--cluster` replaces it."""
    workers: PositiveInt | Annotated[list[NonNegativeInt], Field(min_length=2, max_length=2)] | None = None
    """A number, or `[least, most]` to adapt. By default one a core locally, as memory allows; else `[1, 16]`."""
    wait_seconds: PositiveFloat = 600.0
    """How long to wait while there is no worker, or for a scheduler on Kubernetes."""
    gateway: dict[str, Any] = Field(default={}, repr=False)
    """Arguments of `dask_gateway.Gateway`, such as `address`, and under `options` the cluster's options."""
    kubernetes: dict[str, Any] = Field(default={}, repr=False)
    """Arguments of `dask_kubernetes.operator.KubeCluster`, such as `image` and `namespace`."""

    @field_validator("use")
    @classmethod
    def _known(cls, use: str) -> str:
        if use not in ("local", "gateway", "kubernetes") and not use.rpartition(":")[2].isdigit():
            raise ValueError("should be local, gateway, kubernetes, or an address such as tcp://host:8786")
        return use


class Cluster(contextlib.ExitStack):
    def __init__(self, settings: ClusterSettings, client: Client | None = None) -> None:
        super().__init__()
        self._settings, self._client = settings, client
        self._is_ours_and_local = client is None and settings.use == "local"
        self._checked = self._is_ours_and_local
        self._looked_at = time.monotonic()
        self._empty_since: float | None = None

    def __enter__(self) -> Self:
        return self

    def client(self) -> Client:
        if self._client is None:
            try:
                self._client = self._start()
            except RequestError:
                raise
            except Exception as error:
                secrets = Location(self._settings.use, self._settings.model_dump())
                raise RequestError(
                    f"cluster {secrets} cannot be reached or started ({secrets.explain(error)})"
                ) from None
            _log.info("Dashboard: %s", Location(self._client.dashboard_link))
        if not self._checked:
            self._checked = True
            self._check_versions(self._client)
        return self._client

    def require_workers(self) -> None:
        """Called while tasks are awaited. Raises once the cluster has been without workers for `wait_seconds`."""
        now = time.monotonic()
        if now - self._looked_at < min(_LOOK_SECONDS, self._settings.wait_seconds):
            return
        self._looked_at = now
        client = self.client()
        if client.nthreads(callback_timeout=self._settings.wait_seconds):
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
        elif now - self._empty_since > self._settings.wait_seconds:
            raise RequestError(
                f"the cluster has had no worker for cluster.wait_seconds ({self._settings.wait_seconds:g})"
            )

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if len(items) < _FILES_WORTH_A_CLUSTER:
            return [function(item) for item in items]
        batches = [items[first : first + 50] for first in range(0, len(items), 50)]
        futures = self.client().map(_apply, batches, action=function, pure=False)
        return [result for batch in self.client().gather(futures) for result in batch]

    def check_access(self, lease: Location, output: Location, inputs: Sequence[Location]) -> None:
        """Refuse workers that cannot see the inputs, or cannot write to the very output that this process sees."""
        if self._is_ours_and_local:
            return
        client = self.client()
        # All at once, they would break THREDDS's rule. So one worker tries those inputs for the rest.
        faults = client.run(_access_fault, lease, output, [place for place in inputs if not is_thredds(place.url)])
        if faults and not any(faults.values()) and (polite := [place for place in inputs if is_thredds(place.url)]):
            faults = client.run(_access_fault, lease, output, polite, workers=list(faults)[:1])
        for worker, fault in faults.items():
            if fault:
                raise RequestError(f"worker {worker} {fault}")

    def _check_versions(self, client: Client) -> None:
        # A function of the standard library, which runs even where this package is missing.
        ask = importlib.metadata.version
        place = "the scheduler"
        try:
            versions = {place: client.run_on_scheduler(ask, "drift-cloud")}
            place = "a worker"
            # A task, unlike waiting, makes an adaptive cluster start its first worker.
            first = client.submit(ask, "drift-cloud", pure=False)
            versions[place] = first.result(timeout=self._settings.wait_seconds)
            versions |= {f"worker {name}": found for name, found in client.run(ask, "drift-cloud").items()}
        except importlib.metadata.PackageNotFoundError:
            raise RequestError(f"drift-cloud is not installed on {place}; it needs version {__version__}") from None
        except TimeoutError:
            raise RequestError(
                f"no worker came within cluster.wait_seconds ({self._settings.wait_seconds:g})"
            ) from None
        for place, found in versions.items():
            if found != __version__:
                raise RequestError(f"{place} has drift-cloud {found}, but this is {__version__}; use the same on both")

    def _start(self) -> Client:
        settings = self._settings
        if settings.use == "local":
            return self.enter_context(Client(self._start_local(), set_as_default=False))
        if settings.use == "gateway":
            arguments = dict(settings.gateway)
            options = arguments.pop("options", {})
            gateway = import_extra("dask_gateway", "gateway").Gateway(**arguments)
            self.callback(_mark_closed, gateway)
            cluster = self.enter_context(gateway).new_cluster(**options)
            self.callback(_mark_closed, cluster.gateway)
            self.enter_context(cluster)
        elif settings.use == "kubernetes":
            import_extra("dask_kubernetes.operator", "kubernetes")
            from drift_cloud.pipeline.kubernetes_cluster import KubernetesCluster

            cluster = self.enter_context(KubernetesCluster(settings.kubernetes, settings.wait_seconds))
        else:
            return self.enter_context(
                Client(settings.use, set_as_default=False, timeout=min(settings.wait_seconds, 30))
            )
        if isinstance(settings.workers, int):
            cluster.scale(settings.workers)
        else:
            least, most = settings.workers or (1, 16)
            cluster.adapt(minimum=least, maximum=most)
        connect = cluster.get_client if settings.use == "gateway" else lambda **options: Client(cluster, **options)
        return self.enter_context(connect(set_as_default=False))

    def _start_local(self) -> LocalCluster:
        self.enter_context(dask.config.set(LOCAL_CONFIG))
        self.enter_context(_main_module_hidden())
        workers = self._settings.workers
        count = min(CPU_COUNT, max(system.MEMORY_LIMIT // _LEAST_WORKER_BYTES, 1))
        if isinstance(workers, int):
            count = workers
        elif workers:
            count = min(count, max(workers[1], 1))
        with warnings.catch_warnings(), _interrupts_blocked():
            warnings.filterwarnings("ignore", "Port 8787 is already in use")
            # One thread a process: HDF5 lets only one thread read at a time.
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:8787",
                silence_logs=logging.CRITICAL,
            )
            return self.enter_context(cluster)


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


def _mark_closed(gateway: Any) -> None:
    """A Gateway that still has its loop closes again when it is collected, which prints a traceback."""
    vars(gateway).pop("_loop_runner", None)


def _apply(items: Sequence[Any], action: Callable[[Any], Any]) -> list[Any]:
    return [taking_turns(action, item) for item in items]


def _access_fault(lease: Location, output: Location, inputs: Sequence[Location]) -> str:
    place = output
    try:
        if not lease.exists():
            return f"does not see the output {output}; use storage that all machines share"
        probe = output / f".probe-{uuid.uuid4().hex}"
        probe.write_bytes(b"")
        probe.remove()
        for place in inputs:
            if not place.exists():
                return f"does not see the input {place}"
    except Exception as error:
        return f"cannot use {place} ({place.explain(error)})"
    return ""
