"""Where the tasks run: the user's own client, or a cluster that is started when first needed and then shut down.

dask is imported only then, so that a run with nothing to do does not wait for it.
"""

from __future__ import annotations

import contextlib
import importlib.metadata
import logging
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator

from drift_cloud.errors import RequestError, import_extra
from drift_cloud.files.locations import Location
from drift_cloud.files.turns import is_thredds
from drift_cloud.pipeline.worker_turns import taking_turns
from drift_cloud.settings import Settings
from drift_cloud.version import __version__

if TYPE_CHECKING:
    from distributed import Client, Future

_log = logging.getLogger(__name__)

# Fewer files than this are opened sooner here than a cluster starts.
_FILES_WORTH_A_CLUSTER = 200
_LOOK_SECONDS, _POLL_SECONDS = 10.0, 0.005


class ClusterSettings(Settings):
    use: str = "local"
    """`local`, `gateway`, `kubernetes`, or a scheduler's address. `--cluster` replaces it."""
    workers: PositiveInt | Annotated[list[NonNegativeInt], Field(min_length=2, max_length=2)] | None = None
    """A number, or `[least, most]` to adapt. By default `[1, 16]`; locally one a core, as memory and work allow."""
    wait_seconds: PositiveFloat = 600.0
    """How long to wait while there is no worker, or for a scheduler on Kubernetes."""
    gateway: dict[str, Any] = Field(default={}, repr=False)
    """Arguments of `dask_gateway.Gateway`, such as `address`, and under `options` the cluster's options."""
    kubernetes: dict[str, Any] = Field(default={}, repr=False)
    """Arguments of `dask_kubernetes.operator.KubeCluster`, such as `image`; and the workers' `service_account`."""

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

    def client(self, most_jobs: int | None = None) -> Client:
        """A local cluster starts no more workers than there will be jobs at any one time."""
        if self._client is None:
            try:
                self._client = self._start(most_jobs)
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

    def as_finished(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        """One task for each item, and each result as soon as it is there."""
        from distributed import KilledWorker

        futures = self.client().map(function, items, pure=False)
        try:
            for batch in self.finishing(futures):
                for future, _ in batch:
                    yield future.result()
        except (KilledWorker, CancelledError) as error:
            raise RequestError(f"the cluster lost a task ({type(error).__name__}); call again to go on") from None

    def finishing(self, futures: Sequence[Future]) -> Iterator[list[tuple[Any, Any]]]:
        """Futures with their results or errors, in batches as they end. What is left at the close is cancelled."""
        from distributed import as_completed

        client = self.client()
        try:
            completed = as_completed(futures, with_results=True, raise_errors=False, loop=client.loop)
            while not completed.is_empty():
                if completed.has_ready():
                    yield completed.next_batch()
                else:
                    # dask's own wait would not end if the last worker went.
                    time.sleep(_POLL_SECONDS)
                    self.require_workers()
        finally:
            if client.status == "running":
                client.cancel([future for future in futures if not future.done()])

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

    def _start(self, most_jobs: int | None) -> Client:
        from distributed import Client

        from drift_cloud.pipeline.local_cluster import local_cluster

        settings = self._settings
        if settings.use == "local":
            local = self.enter_context(local_cluster(self._local_workers(most_jobs)))
            return self.enter_context(Client(local, set_as_default=False))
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
        # A Kubernetes cluster that was joined by its name is resized too, and stays so after the run.
        if isinstance(settings.workers, int):
            cluster.scale(settings.workers)
        else:
            least, most = settings.workers or (1, 16)
            cluster.adapt(minimum=least, maximum=most)
        connect = cluster.get_client if settings.use == "gateway" else lambda **options: Client(cluster, **options)
        return self.enter_context(connect(set_as_default=False))

    def _local_workers(self, most_jobs: int | None) -> int:
        from drift_cloud.pipeline.local_cluster import room_for_workers

        workers = self._settings.workers
        if isinstance(workers, int):
            return workers
        limits = [room_for_workers(), max(workers[1], 1) if workers else None, most_jobs]
        return min(limit for limit in limits if limit)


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
