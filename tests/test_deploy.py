import asyncio
import copy
import re

import jsonschema
import pytest
import yaml
from dask_gateway_server.backends.base import ClusterConfig
from dask_gateway_server.backends.kubernetes import KubeBackend
from dask_gateway_server.backends.kubernetes.controller import KubeController
from distributed import Client, system
from kubernetes.utils import parse_quantity
from traitlets.config import Config

from drift_cloud.pipeline.cluster import Cluster, ClusterSettings
from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.version import __version__
from tests.gateway import configuration, shipped_values
from tests.manifests import DEPLOY, MANIFESTS, RUN_FILE, validate
from tests.pods import Pods, assert_tracks_the_1997_pair, listening_hosts, memory_limits, resolve, worker_container


@pytest.mark.parametrize("name", MANIFESTS)
def test_manifests_fit_their_schemas(name):
    validate(MANIFESTS[name])


@pytest.mark.parametrize("name", ["backfill-Job", "standing-cluster-DaskCluster"])
def test_the_schemas_catch_a_misspelt_key(name):
    with pytest.raises(jsonschema.ValidationError):
        validate(yaml.safe_load(yaml.safe_dump(MANIFESTS[name]).replace("envFrom", "envFromm")))


def test_the_run_file_is_valid():
    assert load_run_file(RUN_FILE, cluster="kubernetes").cluster.workers == [1, 64]


def test_gateway_values_set_real_options_and_images_have_this_version():
    values = shipped_values()
    classes = {"KubeClusterConfig": ClusterConfig, "Backend": KubeBackend}
    settings = re.findall(r"^c\.(\w+)\.(\w+)", "".join(values["extraConfig"].values()), re.MULTILINE)
    assert settings
    assert all(name in classes[owner].class_trait_names() for owner, name in settings)
    assert values["backend"]["image"]["tag"] == __version__
    images = [
        word for path in DEPLOY.glob("kubernetes/*") for word in path.read_text().split() if "/drift-cloud:" in word
    ]
    assert {image.rpartition(":")[2] for image in images} == {__version__}


@pytest.mark.parametrize(
    ("memory", "options", "requested", "limit"),
    [
        ({}, {}, 2, 2),
        ({}, {"worker_memory": 4}, 4, 4),
        ({}, {"worker_memory": 1.5}, 1.5, 1.5),
        ({"limit": "3G"}, {}, 2, 3),
    ],
)
def test_gateways_worker_pods_and_their_limits_follow_the_values_and_the_option(memory, options, requested, limit):
    values, settings = shipped_values(), Config()
    values["backend"]["worker"]["memory"] |= memory
    exec(configuration(values), {"c": settings})
    place = {"gateway_instance": "test", "api_url": "http://127.0.0.1/api"}
    _, cluster = asyncio.run(KubeBackend(config=settings, **place).process_cluster_options(None, options))
    (container,) = KubeController(**place).make_pod("ice", "test", cluster, is_worker=True)["spec"]["containers"]
    resources = [int(container["resources"][kind]["memory"]) / 2**30 for kind in ("requests", "limits")]
    assert resources == [requested, limit]
    assert container["args"][:2] == ["dask", "worker"]
    assert container["args"][-4:] == ["--nthreads", "1", "--memory-limit", container["resources"]["limits"]["memory"]]


@pytest.mark.slow
def test_the_standing_cluster_tracks_the_1997_pair_with_its_pods_memory(shared, tmp_path):
    cluster = MANIFESTS["standing-cluster-DaskCluster"]
    with Pods(cluster, tmp_path) as pods, Client(pods.address, set_as_default=False) as client:
        pods.grow_to(cluster["spec"]["worker"]["replicas"])
        client.wait_for_workers(1, timeout=120)
        assert memory_limits(client) == [2 * 2**30]
        assert_tracks_the_1997_pair(shared, client, tmp_path / "output")
        assert all(listening_hosts(process) == {"127.0.0.1"} for process in pods.processes)


def test_the_standing_workers_limit_follows_their_pod():
    container = copy.deepcopy(worker_container(MANIFESTS["standing-cluster-DaskCluster"]))
    container["resources"]["limits"]["memory"] = "3500M"
    assert "--memory-limit 3500000000" in " ".join(resolve(container)[0])


def test_a_daily_update_that_hangs_is_ended_before_the_next_is_due():
    daily = MANIFESTS["daily-CronJob"]["spec"]
    assert daily["schedule"].endswith("* * *")
    assert 3600 <= daily["jobTemplate"]["spec"]["activeDeadlineSeconds"] < 24 * 3600


@pytest.mark.slow
@pytest.mark.parametrize(("cores", "gibibytes"), [(None, [2, 2]), (6, [1, 1, 1, 1])], ids=["shipped", "more-cores"])
def test_the_daily_pods_local_workers_share_its_memory(cores, gibibytes, monkeypatch):
    """dask reads both figures from the container's control group, which a test cannot make."""
    (container,) = MANIFESTS["daily-CronJob"]["spec"]["jobTemplate"]["spec"]["template"]["spec"]["containers"]
    limits = container["resources"]["limits"]
    monkeypatch.setattr("drift_cloud.pipeline.local_cluster.CPU_COUNT", cores or int(limits["cpu"]))
    monkeypatch.setattr(system, "MEMORY_LIMIT", int(parse_quantity(limits["memory"])))
    with Cluster(ClusterSettings(use=container["command"][-1], **RUN_FILE["cluster"])) as cluster:
        assert [limit / 2**30 for limit in memory_limits(cluster.client())] == gibibytes
