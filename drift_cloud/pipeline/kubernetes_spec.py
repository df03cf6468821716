"""The DaskCluster that a run asks the operator for. The operator's own names commands that current dask lacks."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import dask.config

Manifest = dict[str, Any]

_RESOURCES = {"requests": {"cpu": "1", "memory": "2Gi"}, "limits": {"memory": "2Gi"}}
# What the `restricted` Pod Security Standard asks of a pod and of a container. The user is that of our image.
_POD = {
    "automountServiceAccountToken": False,
    "securityContext": {"runAsNonRoot": True, "runAsUser": 1000, "seccompProfile": {"type": "RuntimeDefault"}},
}
_CONTAINER = {"securityContext": {"allowPrivilegeEscalation": False, "capabilities": {"drop": ["ALL"]}}}
_SCHEDULER_PORTS = {"tcp-comm": 8786, "http-dashboard": 8787}
_WORKER_DASHBOARD_PORT = 8788
# The operator asks this part of the scheduler whether it is idle. Without it, the operator sends a busy scheduler a
# pickled function, which crashes one that runs another version of Python. It has no login, so it is off by default.
# While the scheduler is busy, the operator logs that it cannot connect. That is harmless.
HTTP_API = "distributed.http.scheduler.api"


def cluster_spec(
    name: str,
    image: str,
    *,
    workers: int,
    resources: Manifest | None,
    environment: Mapping[str, Any] | Sequence[Manifest] | None,
    worker_command: Sequence[Any],
    service_type: str,
    idle_seconds: int | None,
    jupyter: bool,
    service_account: str | None,
) -> Manifest:
    if isinstance(environment, Mapping):
        environment = [{"name": key, "value": str(value)} for key, value in environment.items()]
    common = _CONTAINER | {"image": image, "resources": resources or _RESOURCES, "env": list(environment or [])}
    scheduler = _scheduler(common, jupyter)
    if idle_seconds:
        scheduler["env"] = [*scheduler["env"], _with_http_api()]
    # Only the workers touch storage.
    worker_pod = _POD | ({"serviceAccountName": service_account} if service_account else {})
    service = {
        "type": service_type,
        "selector": {"dask.org/cluster-name": name, "dask.org/component": "scheduler"},
        "ports": [
            {"name": use, "protocol": "TCP", "port": port, "targetPort": use} for use, port in _SCHEDULER_PORTS.items()
        ],
    }
    return {
        "apiVersion": "kubernetes.dask.org/v1",
        "kind": "DaskCluster",
        "metadata": {"name": name},
        "spec": {
            "idleTimeout": idle_seconds or 0,
            "scheduler": {"spec": _POD | {"containers": [scheduler]}, "service": service},
            "worker": {"replicas": workers, "spec": worker_pod | {"containers": [_worker(common, worker_command)]}},
        },
    }


def _scheduler(common: Manifest, jupyter: bool) -> Manifest:
    arguments = ["dask", "scheduler", "--host", "0.0.0.0"]
    if jupyter:
        arguments.append("--jupyter")
    health = {"port": "http-dashboard", "path": "/health"}
    return common | {
        "name": "scheduler",
        "args": arguments,
        "ports": [{"name": use, "containerPort": port, "protocol": "TCP"} for use, port in _SCHEDULER_PORTS.items()],
        # No liveness probe: a scheduler that is busy with a long record's graph would be restarted, and lose it.
        "readinessProbe": {"httpGet": health, "periodSeconds": 1, "timeoutSeconds": 300},
    }


def _with_http_api() -> Manifest:
    routes = dict.fromkeys([*dask.config.get("distributed.scheduler.http.routes"), HTTP_API])
    return {"name": "DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES", "value": json.dumps(list(routes))}


def _worker(common: Manifest, command: Sequence[Any]) -> Manifest:
    arguments = [str(word) for word in command]
    if arguments[:1] == ["dask-worker"]:
        arguments[:1] = ["dask", "worker"]
    defaults = {
        "--name": "$(DASK_WORKER_NAME)",
        "--dashboard-address": str(_WORKER_DASHBOARD_PORT),
        # HDF5 lets only one thread read at a time.
        "--nthreads": "1",
        "--memory-limit": _memory_limit(_option(arguments, "--nworkers") or "1"),
    }
    for option, value in defaults.items():
        if _option(arguments, option) is None:
            arguments += [option, value]
    return common | {
        "name": "worker",
        "args": arguments,
        "env": [*common["env"], _pod_memory(common["resources"])],
        "envFrom": [{"secretRef": {"name": "drift-cloud-storage", "optional": True}}],
        "ports": [{"name": "http-dashboard", "containerPort": _WORKER_DASHBOARD_PORT, "protocol": "TCP"}],
    }


def _pod_memory(resources: Manifest) -> Manifest:
    """The kubelet fills this in, in bytes, so its units need no parsing here. A missing limit reads as the node's."""
    only_requested = "memory" in resources.get("requests", {}) and "memory" not in resources.get("limits", {})
    resource = "requests.memory" if only_requested else "limits.memory"
    return {"name": "POD_MEMORY_BYTES", "valueFrom": {"resourceFieldRef": {"resource": resource}}}


def _memory_limit(processes: str) -> str:
    """Left to itself, dask gives each thread the pod's memory divided by the node's cores."""
    if processes == "1":
        return "$(POD_MEMORY_BYTES)"
    if processes.isdigit() and int(processes) > 1:
        # dask reads a fraction as a share of the container's limit.
        return str(1 / int(processes))
    # Processes that are counted from the node's cores do share the memory by cores.
    return "auto"


def _option(arguments: Sequence[str], option: str) -> str | None:
    words = [part for argument in arguments for part in argument.split("=", 1)]
    if option not in words[:-1]:
        return None
    return words[words.index(option) + 1]
