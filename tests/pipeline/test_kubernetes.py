"""`--cluster kubernetes`, through the real KubeCluster and a stand-in for Kubernetes."""

import copy
import signal
import subprocess
import time

import dask.config
import pytest

from drift_cloud.errors import RequestError
from drift_cloud.pipeline.cluster import Cluster, ClusterSettings
from tests.helpers import command, command_line, save_run_file
from tests.kubernetes_api import Kubernetes
from tests.manifests import MANIFESTS, RUN_FILE, validate
from tests.pods import (
    assert_tracks_the_1997_pair,
    listening_hosts,
    memory_limits,
    resolve,
    scheduler_container,
    wait_until,
    worker_container,
)

IMAGE = "registry.example.org/drift-cloud:test"
RELEASED = {
    "image": IMAGE,
    "worker_command": ["dask", "worker", "--nthreads", "1"],
    "idle_timeout": 1800,
    "resources": {"requests": {"cpu": "1", "memory": "2Gi"}, "limits": {"memory": "2Gi"}},
    "env": [
        {"name": name, "valueFrom": {"secretKeyRef": {"name": "drift-cloud-storage", "key": name, "optional": True}}}
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")
    ],
}


@pytest.fixture
def kubernetes(tmp_path, monkeypatch):
    with Kubernetes(tmp_path) as server:
        monkeypatch.setenv("KUBECONFIG", str(server.configuration))
        yield server


@pytest.fixture
def spec_for(kubernetes):
    """The DaskCluster that some arguments ask for. With no operator, the start ends as soon as that is made."""

    def ask(**arguments):
        kubernetes.has_operator = False
        with pytest.raises(RequestError, match="is the Dask Operator running"):
            start({"resource_timeout": 0} | arguments)
        assert kubernetes.clusters == {}
        validate(kubernetes.created[-1])
        return kubernetes.created[-1]

    return ask


def start(arguments, **settings):
    with Cluster(ClusterSettings(use="kubernetes", kubernetes=arguments, **settings)) as cluster:
        cluster.client()


def standing_cluster():
    cluster = copy.deepcopy(MANIFESTS["standing-cluster-DaskCluster"])
    cluster["metadata"]["namespace"] = "default"
    return cluster


def values(line, option):
    return [line[place + 1] for place, word in enumerate(line) if word == option]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "memory"),
    [
        (RUN_FILE["cluster"], [2 * 2**30]),
        ({"workers": [1, 64], "kubernetes": RELEASED}, [2 * 2**30]),
        ({"workers": [2, 3], "kubernetes": {"image": IMAGE, "resources": {"limits": {"memory": "1500M"}}}}, [15e8] * 2),
    ],
    ids=["shipped", "released", "resized"],
)
def test_the_pods_track_the_1997_pair_with_their_own_memory(settings, memory, shared, kubernetes, tmp_path):
    kubernetes.runs_pods = True
    with Cluster(ClusterSettings(use="kubernetes", wait_seconds=120, **settings)) as cluster:
        client = cluster.client()
        client.wait_for_workers(len(memory), timeout=120)
        assert memory_limits(client) == memory
        assert set(client.nthreads().values()) == {1}
        assert_tracks_the_1997_pair(shared, client, tmp_path / "output")
        assert all(listening_hosts(process) == {"127.0.0.1"} for process in kubernetes.pods.processes)
    validate(kubernetes.created[0])
    assert [[each["minimum"], each["maximum"]] for each in kubernetes.autoscalers] == [settings["workers"]]
    assert kubernetes.clusters == {}


def test_the_shipped_run_file_asks_for_a_valid_cluster(spec_for):
    cluster = spec_for(**RUN_FILE["cluster"]["kubernetes"])
    assert resolve(scheduler_container(cluster))[0][:2] == ["dask", "scheduler"]
    assert worker_container(cluster)["envFrom"][0]["secretRef"]["name"] == "drift-cloud-storage"


@pytest.mark.parametrize(
    ("arguments", "limit", "threads"),
    [
        ({}, 2 * 2**30, 1),
        (RELEASED, 2 * 2**30, 1),
        ({"resources": {"limits": {"memory": "2G"}, "requests": {"memory": "1G"}}}, 2 * 10**9, 1),
        ({"resources": {"requests": {"memory": "1.5Gi"}}}, 3 * 2**29, 1),
        ({"worker_command": "dask-worker --nthreads 2"}, 2 * 2**30, 2),
        ({"worker_command": ["dask", "worker", "--memory-limit", "1GB", "--nthreads", 3]}, "1GB", 3),
        ({"worker_command": "dask worker --nworkers=4"}, 0.25, 1),
        ({"worker_command": "dask worker --nworkers auto"}, "auto", 1),
    ],
)
def test_workers_are_told_their_memory_and_threads_once(arguments, limit, threads, spec_for):
    line, _ = resolve(worker_container(spec_for(**{"image": IMAGE} | arguments)))
    assert line[:2] == ["dask", "worker"]
    assert (values(line, "--memory-limit"), values(line, "--nthreads")) == ([str(limit)], [str(threads)])


def test_the_arguments_of_kubecluster_reach_the_spec(spec_for, monkeypatch):
    monkeypatch.setenv("TEAM", "polar")
    resources = {"limits": {"cpu": "2", "memory": "3Gi"}}
    cluster = spec_for(
        name="drift-{TEAM}",
        namespace="ice",
        image=IMAGE,
        n_workers=3,
        resources=resources,
        env={"RETRIES": 5},
        idle_timeout=60,
        scheduler_service_type="NodePort",
        jupyter=True,
        shutdown_on_close=False,
    )
    assert cluster["metadata"] == {"name": "drift-polar", "namespace": "ice"}
    assert (cluster["spec"]["idleTimeout"], cluster["spec"]["worker"]["replicas"]) == (60, 3)
    service = cluster["spec"]["scheduler"]["service"]
    assert (service["type"], service["selector"]["dask.org/cluster-name"]) == ("NodePort", "drift-polar")
    for container in (scheduler_container(cluster), worker_container(cluster)):
        assert (container["image"], container["resources"], resolve(container)[1]["RETRIES"]) == (IMAGE, resources, "5")
    assert "--jupyter" in scheduler_container(cluster)["args"]


@pytest.mark.parametrize("idle_timeout", [None, 60])
def test_the_schedulers_http_api_is_on_only_for_the_idle_check(idle_timeout, spec_for, caplog):
    _, environment = resolve(scheduler_container(spec_for(image=IMAGE, idle_timeout=idle_timeout)))
    routes = environment.get("DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES", "")
    assert ("distributed.http.scheduler.api" in routes) == ("distributed.http.health" in routes) == bool(idle_timeout)
    assert "idleTimeout" not in caplog.text


def test_a_custom_spec_that_the_idle_check_could_crash_is_pointed_out(spec_for, caplog):
    cluster = standing_cluster()
    cluster["spec"]["idleTimeout"] = 60
    spec_for(custom_cluster_spec=cluster)
    assert "can crash a busy scheduler" in caplog.text


def test_the_image_may_come_from_dask_configuration(spec_for):
    with dask.config.set({"kubernetes.image": IMAGE}):
        assert worker_container(spec_for())["image"] == IMAGE


def test_a_custom_spec_is_used_as_it_is(spec_for, tmp_path):
    ours = standing_cluster()
    assert spec_for(custom_cluster_spec=standing_cluster()) == ours
    assert spec_for(custom_cluster_spec=str(save_run_file(tmp_path, ours))) == ours


@pytest.mark.parametrize("arguments", [{}, {"image": None}, {"name": "absent"}])
def test_a_missing_image_is_named(arguments, kubernetes):
    with pytest.raises(RequestError, match=r"^cluster kubernetes needs an image"):
        start(arguments)
    assert kubernetes.created == []
    assert bool(kubernetes.requests) == ("name" in arguments)


def test_a_misspelt_argument_is_named(kubernetes):
    with pytest.raises(RequestError, match="namespase"):
        start({"image": IMAGE, "namespase": "ice"})


@pytest.mark.slow
def test_a_scheduler_that_never_comes_is_one_message_and_is_removed(kubernetes, wind_run, tmp_path):
    run = wind_run | {"cluster": {"wait_seconds": 5, "kubernetes": {"image": IMAGE}}}
    result = command("run", save_run_file(tmp_path, run), "--cluster", "kubernetes")
    (message,) = result.stderr.splitlines()
    assert "did not start within cluster.wait_seconds (5)" in message
    assert (result.returncode, len(kubernetes.created), kubernetes.clusters) == (2, 1, {})


@pytest.mark.slow
def test_a_run_that_is_stopped_while_it_waits_removes_its_cluster(kubernetes, wind_run, tmp_path):
    run = wind_run | {"cluster": {"use": "kubernetes", "kubernetes": {"image": IMAGE}}}
    with subprocess.Popen(command_line("run", save_run_file(tmp_path, run)), stderr=subprocess.PIPE) as process:
        try:
            wait_until(lambda: kubernetes.clusters)
            process.send_signal(signal.SIGTERM)
            assert b"Traceback" not in process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert kubernetes.clusters == {}


def test_a_cluster_that_cannot_be_joined_is_left_alone(kubernetes):
    kubernetes.add(standing_cluster())
    started = time.monotonic()
    with pytest.raises(RequestError, match="scheduler of drift-cloud did not start"):
        start({"name": "drift-cloud"}, wait_seconds=1)
    assert 1 <= time.monotonic() - started < 60
    assert list(kubernetes.clusters) == ["drift-cloud"]


@pytest.mark.slow
def test_a_joined_cluster_needs_no_image_and_stays_unless_asked(kubernetes):
    kubernetes.runs_pods = True
    kubernetes.add(standing_cluster())
    start({"name": "drift-cloud"}, wait_seconds=120)
    assert (kubernetes.created, list(kubernetes.clusters)) == ([], ["drift-cloud"])
    start({"name": "drift-cloud", "shutdown_on_close": True}, wait_seconds=120)
    assert kubernetes.clusters == {}
