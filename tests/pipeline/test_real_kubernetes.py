"""The manifests and `--cluster kubernetes` against a real API server, and our scheduler against the real operator.

The operator itself is never started, since it would dial the services' addresses. Its functions are called instead.
"""

import contextlib
import copy
import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from dask_kubernetes.operator.controller import controller

from drift_cloud.errors import RequestError
from drift_cloud.pipeline.cluster import Cluster, ClusterSettings
from tests.kubernetes_server import NAMESPACE, ApiServer, path_of, program
from tests.manifests import MANIFESTS, RUN_FILE
from tests.pods import Pods, wait_until

pytestmark = pytest.mark.slow

CLUSTERS = path_of({"apiVersion": "kubernetes.dask.org/v1", "kind": "DaskCluster"})
STANDING = MANIFESTS["standing-cluster-DaskCluster"]
# Calls one of the operator's functions, with the scheduler's ports on loopback in place of its service.
OPERATOR = """
import asyncio, json, logging, sys
from dask_kubernetes.operator.controller import controller

name, arguments, ports = json.loads(sys.argv[1])

async def address(*_, port_name="tcp-comm", **__):
    return f"tcp://127.0.0.1:{ports[port_name]}"

controller.get_scheduler_address = address
if name != "get_desired_workers":
    arguments["logger"] = logging.getLogger()
print(json.dumps([sys.version_info[:2], asyncio.run(getattr(controller, name)(namespace="ice", **arguments))]))
"""


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with ApiServer(tmp_path_factory.mktemp("kubernetes")) as server:
        server.start()
        for name in (name for name in MANIFESTS if name.startswith("rbac-")):
            server.create(MANIFESTS[name])
        yield server


def pod_of(template, name="pod"):
    metadata = {"name": name, "labels": template.get("metadata", {}).get("labels", {})}
    return {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": template["spec"]}


def deployments_of(cluster):
    """The scheduler's and a worker's, as the operator completes them."""
    name, spec = cluster["metadata"]["name"], cluster["spec"]
    return [
        controller.build_scheduler_deployment_spec(name, spec["scheduler"]["spec"], {}, {}),
        controller.build_worker_deployment_spec(
            f"{name}-default", NAMESPACE, name, "0", spec["worker"]["spec"], {}, {}
        ),
    ]


def admitted_pods(api, cluster):
    for deployment in deployments_of(cluster):
        api.create(deployment, dryRun="All")
    return [api.create(pod_of(each["spec"]["template"]), dryRun="All")["spec"] for each in deployments_of(cluster)]


@pytest.mark.parametrize("name", [name for name in MANIFESTS if not name.startswith("rbac-")])
def test_each_manifest_is_admitted(name, api):
    assert api.create(MANIFESTS[name], dryRun="All")["metadata"]["namespace"] == NAMESPACE


def test_the_manifests_pods_are_admitted_with_their_service_accounts(api):
    jobs = MANIFESTS["backfill-Job"], MANIFESTS["daily-CronJob"]["spec"]["jobTemplate"]
    pods = [api.create(pod_of(job["spec"]["template"]), dryRun="All")["spec"] for job in jobs]
    accounts = [pod["serviceAccountName"] for pod in (*pods, *admitted_pods(api, STANDING))]
    assert accounts == ["drift-cloud", "drift-cloud-worker", "default", "drift-cloud-worker"]


def test_the_namespace_refuses_a_pod_that_is_not_restricted(api):
    loose = copy.deepcopy(STANDING["spec"]["worker"])
    del loose["spec"]["containers"][0]["securityContext"]
    with pytest.raises(PermissionError, match='violates PodSecurity "restricted'):
        api.create(pod_of(loose), dryRun="All")


def play_the_operator(api, stack, folder):
    """For the next cluster that is asked for. Its scheduler and one worker are local processes."""
    wait_until(lambda: api.request("GET", CLUSTERS).json()["items"], seconds=30)
    (cluster,) = api.request("GET", CLUSTERS).json()["items"]
    name, pods = cluster["metadata"]["name"], stack.enter_context(Pods(cluster, folder))
    pods.grow_to(1)
    api.create(controller.build_default_worker_group_spec(name, cluster["spec"]["worker"], {}, {}))
    service = controller.build_scheduler_service_spec(name, cluster["spec"]["scheduler"]["service"], {}, {})
    api.create(service, dryRun="All")
    # Of the kinds of service, this one is reached without looking up a name.
    ports = [port | {"port": pods.ports()[port["name"]]} for port in service["spec"]["ports"]]
    api.create(service | {"spec": service["spec"] | {"type": "LoadBalancer", "ports": ports}})
    api.set_status(service, {"loadBalancer": {"ingress": [{"ip": "127.0.0.1"}]}})
    scheduler = api.create(pod_of(deployments_of(cluster)[0]["spec"]["template"], f"{name}-scheduler"))
    conditions = [{"type": condition, "status": "True"} for condition in ("Ready", "ContainersReady")]
    api.set_status(scheduler, {"phase": "Running", "conditions": conditions})
    api.set_status(cluster, {"phase": "Running"})
    return cluster, pods


@pytest.fixture
def started(api, tmp_path, monkeypatch):
    """Starts the shipped run file's cluster, with only the rights in rbac.yaml."""
    monkeypatch.setenv("KUBECONFIG", str(api.configuration_for("drift-cloud")))

    def start(**settings):
        ours = Cluster(ClusterSettings(use="kubernetes", wait_seconds=60, **RUN_FILE["cluster"] | settings))
        with ThreadPoolExecutor(1) as thread:
            operated = thread.submit(play_the_operator, api, stack, tmp_path)
            stack.callback(operated.exception)
            try:
                ours.client()
            finally:
                cluster, pods = operated.result()
        return stack.enter_context(ours), cluster, pods

    with contextlib.ExitStack() as stack:
        yield start
    assert api.request("GET", CLUSTERS).json()["items"] == []


def test_a_run_makes_sizes_and_removes_a_cluster_whose_pods_are_admitted(api, started):
    _, cluster, _ = started(workers=3)
    accounts = [pod["serviceAccountName"] for pod in admitted_pods(api, cluster)]
    assert accounts == ["default", "drift-cloud-worker"]
    group = CLUSTERS.replace("daskclusters", f"daskworkergroups/{cluster['metadata']['name']}-default")
    assert api.request("GET", group).json()["spec"]["worker"]["replicas"] == 3


def test_the_workers_account_has_no_rights(api, monkeypatch):
    monkeypatch.setenv("KUBECONFIG", str(api.configuration_for("drift-cloud-worker")))
    settings = ClusterSettings(use="kubernetes", wait_seconds=30, **RUN_FILE["cluster"])
    with pytest.raises(RequestError, match="forbidden"), Cluster(settings) as cluster:
        cluster.client()


def test_the_operators_checks_leave_a_busy_scheduler_alive_and_see_an_idle_one(api, started):
    ours, cluster, pods = started()
    client, name = ours.client(), cluster["metadata"]["name"]
    scaler = api.request("GET", CLUSTERS.replace("daskclusters", f"daskautoscalers/{name}")).json()["spec"]
    assert [scaler["minimum"], scaler["maximum"]] == RUN_FILE["cluster"]["workers"]

    def operator(function, **arguments):
        line = [program("python"), "-c", OPERATOR, json.dumps([function, arguments, pods.ports()])]
        version, result = json.loads(subprocess.check_output(line, timeout=60, env={}))
        assert tuple(version) != sys.version_info[:2]
        return result

    service, task = {"scheduler_service_name": f"{name}-scheduler"}, client.submit(time.sleep, 600)
    wait_until(lambda: any(client.processing().values()))
    client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.check_idle())
    operator("daskcluster_autoshutdown", spec=cluster["spec"], name=name)
    assert pods.processes[0].poll() is None
    # The function that the operator sends would have set this, had it not crashed.
    assert not client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.idle_timeout)
    assert operator("get_desired_workers", **service) == 1

    task.cancel()
    wait_until(lambda: client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.check_idle()))
    assert time.time() - 60 < operator("check_scheduler_idle", **service) < time.time()
    pods.grow_to(2)
    client.wait_for_workers(2, timeout=60)
    (retired,) = operator("retire_workers", n_workers=1, worker_group_name=f"{name}-default", **service)
    assert retired.startswith(f"{name}-default-worker-")
