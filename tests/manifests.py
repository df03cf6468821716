"""The shipped manifests, and the schemas that they must fit."""

import functools
from importlib import resources

import jsonschema
import kubernetes_validate
import yaml
from dask_kubernetes import operator

from tests.helpers import REPOSITORY

DEPLOY = REPOSITORY / "deploy"
MANIFESTS = {
    # Such as rbac-Role, and rbac-ServiceAccount-worker for the account drift-cloud-worker.
    f"{path.stem}-{manifest['kind']}{'-worker' * manifest['metadata']['name'].endswith('-worker')}": manifest
    for path in sorted(DEPLOY.glob("kubernetes/*.yaml"))
    for manifest in yaml.safe_load_all(path.read_text())
}
RUN_FILE = yaml.safe_load(MANIFESTS["run-file-ConfigMap"]["data"]["run.yaml"])


def closed(schema):
    """Kubernetes drops unknown keys without a word, so here they are errors."""
    if isinstance(schema, dict):
        schema = {key: closed(value) for key, value in schema.items()}
        if schema.get("type") == "object" and "properties" in schema:
            schema.setdefault("additionalProperties", False)
    return schema


@functools.cache
def operator_schema(kind):
    definition = resources.files(operator) / f"deployment/helm/dask-kubernetes-operator/crds/{kind.lower()}.yaml"
    schema = yaml.safe_load(definition.read_text())["spec"]["versions"][0]["schema"]["openAPIV3Schema"]
    return closed(schema["properties"]["spec"])


def validate(manifest):
    if manifest["apiVersion"].startswith("kubernetes.dask.org"):
        jsonschema.Draft4Validator(operator_schema(manifest["kind"])).validate(manifest["spec"])
    else:
        kubernetes_validate.validate(manifest, "1.31", strict=True)
