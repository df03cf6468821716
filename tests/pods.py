"""Runs a pod's container as a local process on loopback, with what a kubelet would fill in."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import xarray as xr
import yaml
from dask_kubernetes.operator.controller import controller
from kubernetes.utils import parse_quantity

import drift_cloud

NODE_BYTES = 64 * 2**30
# What the image would provide.
IMAGE_ENVIRONMENT = {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "PYTHONPATH": str(Path(__file__).parents[1]),
} | {name: value for name, value in os.environ.items() if name.startswith(("NUMBA_", "OMP_"))}
# A pod has a network of its own. These come last, and so replace its addresses.
_LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def listening_hosts(process):
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    hosts = set()
    for member in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            hosts |= {each.laddr.ip for each in member.net_connections() if each.status == psutil.CONN_LISTEN}
    return hosts


def memory_limits(client):
    """As the workers themselves report them."""
    return list(client.run(lambda dask_worker: dask_worker.memory_manager.memory_limit).values())


def assert_tracks_the_1997_pair(shared, client, output, **keys):
    run = yaml.safe_load((shared / "runs/ssmi-1997.yaml").read_text())
    imagery = run["inputs"]["imagery"]["ssmi-f13"]
    imagery["path"] = str((shared / "runs" / imagery["path"]).resolve())
    assert drift_cloud.run(run | keys | {"output": str(output)}, client).ok
    drift = xr.open_zarr(f"{output}/nh/drift/ssmi-f13.zarr", storage_options=keys.get("storage_options"))
    assert drift.dX.count() > 230


def _expand(text, environment):
    return re.sub(r"\$\((\w+)\)", lambda match: environment.get(match[1], match[0]), text)


def _resource(container, selector):
    kind, name = selector["resource"].split(".")
    assert name == "memory"
    amount = container.get("resources", {}).get(kind, {}).get(name, NODE_BYTES if kind == "limits" else 0)
    return str(int(parse_quantity(amount) / parse_quantity(selector.get("divisor", 1))))


def resolve(container):
    """The command line and the environment. There are no Secrets, so each must be optional."""
    assert all(source["secretRef"]["optional"] for source in container.get("envFrom", []))
    environment = {}
    for variable in container.get("env", []):
        if "value" in variable:
            environment[variable["name"]] = _expand(variable["value"], environment)
        elif "resourceFieldRef" in variable["valueFrom"]:
            environment[variable["name"]] = _resource(container, variable["valueFrom"]["resourceFieldRef"])
        else:
            assert variable["valueFrom"]["secretKeyRef"]["optional"]
    words = container.get("command", []) + container["args"]
    return [_expand(word, environment) for word in words], environment


def scheduler_container(cluster):
    name, pod = cluster["metadata"]["name"], cluster["spec"]["scheduler"]["spec"]
    deployment = controller.build_scheduler_deployment_spec(name, pod, {}, {})
    (container,) = deployment["spec"]["template"]["spec"]["containers"]
    return container


def worker_container(cluster, number=0):
    name, pod = cluster["metadata"]["name"], cluster["spec"]["worker"]["spec"]
    deployment = controller.build_worker_deployment_spec(f"{name}-default", "ice", name, str(number), pod, {}, {})
    (container,) = deployment["spec"]["template"]["spec"]["containers"]
    return container


class Pods(contextlib.ExitStack):
    """The pods of one DaskCluster. The scheduler starts at once."""

    def __init__(self, cluster, folder):
        super().__init__()
        self.cluster, self._folder, self.processes = cluster, folder, []
        self._contact = folder / "scheduler.json"
        line, environment = resolve(scheduler_container(cluster))
        self._start([*line, *_LOOPBACK, "--port", "0", "--scheduler-file", self._contact], environment)

    def ports(self):
        """By the service's names for them, once the scheduler is up."""
        try:
            contact = json.loads(self._contact.read_text())
        except (FileNotFoundError, json.JSONDecodeError):
            return None
        port = int(contact["address"].rpartition(":")[2])
        return {"tcp-comm": port, "http-dashboard": contact["services"]["dashboard"]}

    @property
    def address(self):
        wait_until(self.ports)
        return f"tcp://127.0.0.1:{self.ports()['tcp-comm']}"

    def grow_to(self, workers):
        service = f"tcp://{self.cluster['metadata']['name']}-scheduler.ice.svc.cluster.local:8786"
        for number in range(len(self.processes) - 1, workers):
            line, environment = resolve(worker_container(self.cluster, number))
            assert environment["DASK_SCHEDULER_ADDRESS"] == service
            self._start([*line, *_LOOPBACK], environment | {"DASK_SCHEDULER_ADDRESS": self.address})

    def _start(self, line, environment):
        environment = IMAGE_ENVIRONMENT | {"TMPDIR": str(self._folder)} | environment
        process = subprocess.Popen(line, env=environment, cwd=self._folder, start_new_session=True)
        self.processes.append(process)
        self.callback(process.wait)
        self.callback(os.killpg, process.pid, signal.SIGKILL)
