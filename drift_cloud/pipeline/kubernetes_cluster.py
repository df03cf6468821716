"""The dask operator's cluster, with our spec, a deadline for its start, and nothing left behind if that fails."""

import asyncio
import contextlib
import logging
import uuid
from typing import Any

import dask.config
import kr8s
from dask_kubernetes.operator import KubeCluster
from dask_kubernetes.operator._objects import DaskCluster

from drift_cloud.errors import RequestError
from drift_cloud.pipeline.kubernetes_spec import HTTP_API, cluster_spec

_log = logging.getLogger(__name__)

_REMOVAL_SECONDS = 20


class KubernetesCluster(KubeCluster):
    """`arguments` are `service_account` and KubeCluster's own. It takes missing ones from dask's configuration."""

    def __init__(self, arguments: dict[str, Any], wait_seconds: float) -> None:
        arguments = dict(arguments)
        self._service_account = arguments.pop("service_account", None)
        self._arguments, self._wait_seconds = arguments, wait_seconds
        self._starting: asyncio.Task[None] | None = None
        self._created = False
        defaults = {"name": f"drift-cloud-{uuid.uuid4().hex[:8]}", "n_workers": 0, "quiet": True}
        try:
            super().__init__(**defaults | arguments)
        except BaseException:
            # Else KubeCluster would delete, when Python exits, even a cluster that it had only tried to join.
            self.shutdown_on_close = False
            # Arguments that are refused leave no status, and nothing to close.
            if hasattr(self, "status"):
                self.sync(self._abandon)
            raise

    async def _start(self) -> None:
        if "name" not in self._arguments:
            # There is no cluster to join, so Kubernetes need not be asked first.
            self._require_image()
        if self.shutdown_on_close and "shutdown_on_close" not in self._arguments:
            # Only with None does KubeCluster spare a cluster that it has joined, and its configuration says True.
            self.shutdown_on_close = None  # type: ignore[assignment]
        self._starting = asyncio.create_task(super()._start())
        await asyncio.wait([self._starting], timeout=self._wait_seconds)
        if not self._starting.done():
            raise RequestError(
                f"the scheduler of {self.name} did not start within cluster.wait_seconds ({self._wait_seconds:g}); "
                "check that the dask operator runs, that the image can be pulled, and that a node has room"
            )
        self._starting.result()

    async def _create_cluster(self) -> None:
        self._require_image()
        self._custom_cluster_spec: Any = self._custom_cluster_spec or cluster_spec(
            self.name,
            self.image,
            workers=self.n_workers,
            resources=self.resources,
            environment=self.env,
            worker_command=self.worker_command,
            service_type=self.scheduler_service_type,
            idle_seconds=self.idle_timeout,
            jupyter=self.jupyter,
            service_account=self._service_account,
        )
        spec = self._custom_cluster_spec.get("spec", {})
        if spec.get("idleTimeout") and HTTP_API not in str(spec.get("scheduler")):
            _log.warning(
                "custom_cluster_spec has an idleTimeout, and the operator's check for that can crash a busy scheduler. "
                "Add %s to the scheduler's HTTP routes, as standing-cluster.yaml shows.",
                HTTP_API,
            )
        self._created = True
        await super()._create_cluster()

    def _require_image(self) -> None:
        stock_image = dask.config.get("kubernetes.image", config=dask.config.merge(*dask.config.defaults))
        if not self._custom_cluster_spec and self.image in ("", stock_image):
            raise RequestError(
                "cluster kubernetes needs an image that holds drift-cloud; build deploy/Dockerfile, "
                "and in the run file set cluster: {kubernetes: {image: NAME}}"
            )

    async def _abandon(self) -> None:
        # dask's connections now and then swallow a cancellation.
        while self._starting is not None and self._starting.cancel():
            await asyncio.wait([self._starting], timeout=1)
        await self._close()
        if not self._created:
            return
        try:
            async with asyncio.timeout(_REMOVAL_SECONDS):
                with contextlib.suppress(kr8s.NotFoundError):
                    cluster = await DaskCluster(self.name, namespace=self.namespace)
                    await cluster.delete()
        except Exception:
            # The error that ended the start is the one to raise.
            _log.warning("If it is still there, run: kubectl delete daskcluster %s -n %s", self.name, self.namespace)
