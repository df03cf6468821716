"""A real Dask Gateway server, configured from the shipped Helm values. Its clusters are local processes."""

import contextlib
import os
import subprocess
import urllib.request

import yaml

from tests.manifests import DEPLOY
from tests.pods import IMAGE_ENVIRONMENT, wait_until
from tests.servers import free_port

_LOOPBACK = """
c.DaskGateway.address = "127.0.0.1:{api}"
c.Proxy.address = "127.0.0.1:{proxy}"
c.Proxy.api_url = "http://127.0.0.1:{api}"
c.DaskGateway.backend_class = "dask_gateway_server.backends.local.UnsafeLocalBackend"
c.UnsafeLocalBackend.cluster_config_class = "dask_gateway_server.backends.kubernetes.KubeClusterConfig"
c.UnsafeLocalBackend.clusters_directory = "{folder}"
c.UnsafeLocalBackend.inherited_environment = {inherited}
# Else a worker listens on every interface.
c.KubeClusterConfig.worker_cmd += ["--host", "127.0.0.1"]
"""


def shipped_values():
    return yaml.safe_load((DEPLOY / "gateway-values.yaml").read_text())["gateway"]


def configuration(values):
    """What the chart makes of the values: the backend's settings, and then the extra code by its keys' order."""
    backend = values["backend"]
    settings = {"image": "{name}:{tag}".format(**backend["image"]), "worker_threads": backend["worker"]["threads"]}
    settings["worker_extra_container_config"] = backend["worker"]["extraContainerConfig"]
    for role in ("scheduler", "worker"):
        for resource in ("cores", "memory"):
            settings[f"{role}_{resource}"] = backend[role][resource]["request"]
            settings[f"{role}_{resource}_limit"] = backend[role][resource]["limit"]
    lines = [f"c.KubeClusterConfig.{name} = {value!r}" for name, value in settings.items()]
    return "\n".join(lines + [code for _, code in sorted(values["extraConfig"].items())])


def _is_healthy(url):
    try:
        urllib.request.urlopen(f"{url}/api/health", timeout=5).close()
    except OSError:
        return False
    return True


@contextlib.contextmanager
def gateway_server(folder, inherited):
    """`inherited` names the variables of this process that the scheduler and workers get."""
    port = free_port()
    loopback = _LOOPBACK.format(api=free_port(), proxy=port, folder=folder, inherited=[*IMAGE_ENVIRONMENT, *inherited])
    (folder / "gateway.py").write_text(configuration(shipped_values()) + loopback)
    line = ["dask-gateway-server", "--config", folder / "gateway.py"]
    with subprocess.Popen(line, env=os.environ | IMAGE_ENVIRONMENT) as server:
        try:
            server.url = f"http://127.0.0.1:{port}"
            wait_until(lambda: _is_healthy(server.url))
            yield server
        finally:
            server.terminate()
