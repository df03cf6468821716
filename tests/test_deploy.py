import inspect
from importlib import resources

import jsonschema
import kubernetes_validate
import pytest
import yaml
from dask_gateway_server.backends.base import ClusterConfig
from dask_kubernetes import operator

from drift_cloud.pipeline import cluster
from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.version import __version__
from tests.helpers import REPOSITORY

DEPLOY = REPOSITORY / "deploy"
MANIFESTS = {
    f"{path.stem}-{manifest['kind']}": manifest
    for path in sorted(DEPLOY.glob("kubernetes/*.yaml"))
    for manifest in yaml.safe_load_all(path.read_text())
}


def closed(schema):
    """Kubernetes drops unknown keys without a word, so here they are errors."""
    if isinstance(schema, dict):
        schema = {key: closed(value) for key, value in schema.items()}
        if schema.get("type") == "object" and "properties" in schema:
            schema.setdefault("additionalProperties", False)
    return schema


def validate(manifest):
    if not manifest["apiVersion"].startswith("kubernetes.dask.org"):
        kubernetes_validate.validate(manifest, "1.31", strict=True)
        return
    definition = (
        resources.files(operator) / f"deployment/helm/dask-kubernetes-operator/crds/{manifest['kind'].lower()}.yaml"
    )
    schema = yaml.safe_load(definition.read_text())["spec"]["versions"][0]["schema"]["openAPIV3Schema"]
    jsonschema.Draft4Validator(closed(schema["properties"]["spec"])).validate(manifest["spec"])


@pytest.mark.parametrize("name", MANIFESTS)
def test_manifests_fit_their_schemas(name):
    validate(MANIFESTS[name])


@pytest.mark.parametrize("name", ["backfill-Job", "standing-cluster-DaskCluster"])
def test_the_schemas_catch_a_misspelt_key(name):
    with pytest.raises(jsonschema.ValidationError):
        validate(yaml.safe_load(yaml.safe_dump(MANIFESTS[name]).replace("envFrom", "envFromm")))


def test_the_run_file_asks_the_operator_for_a_valid_cluster(monkeypatch):
    """The operator's class is replaced by one that records what it is asked, since there is no Kubernetes here."""
    settings = load_run_file(
        yaml.safe_load(MANIFESTS["run-file-ConfigMap"]["data"]["run.yaml"]), cluster="kubernetes"
    ).cluster
    signature, calls = inspect.signature(operator.KubeCluster), []

    class Recorder(cluster.contextlib.ExitStack):
        def __init__(self, **arguments):
            super().__init__()
            signature.bind(**arguments)
            arguments.pop("quiet")
            validate(operator.make_cluster_spec(**arguments))
            self.callback(calls.append, "closed")

        def adapt(self, minimum, maximum):
            calls.append((minimum, maximum))
            raise ConnectionError("no Kubernetes")

    monkeypatch.setattr(operator, "KubeCluster", Recorder)
    with pytest.raises(ValueError, match="cluster kubernetes cannot be reached"), cluster.Cluster(settings) as workers:
        workers.client()
    assert calls == [(1, 64), "closed"]


def test_gateway_values_set_real_options_and_images_have_this_version():
    values = yaml.safe_load((DEPLOY / "gateway-values.yaml").read_text())["gateway"]
    lines = "".join(values["extraConfig"].values()).splitlines()
    assert {line.split()[0].rpartition(".")[2] for line in lines} <= set(ClusterConfig.class_trait_names())
    assert values["backend"]["image"]["tag"] == __version__
    images = [
        word for path in DEPLOY.glob("kubernetes/*") for word in path.read_text().split() if "/drift-cloud:" in word
    ]
    assert {image.rpartition(":")[2] for image in images} == {__version__}
