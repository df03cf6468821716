import jsonschema
import pytest
import yaml
from dask_gateway_server.backends.base import ClusterConfig

from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.version import __version__
from tests.manifests import DEPLOY, MANIFESTS, RUN_FILE, validate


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
    values = yaml.safe_load((DEPLOY / "gateway-values.yaml").read_text())["gateway"]
    lines = "".join(values["extraConfig"].values()).splitlines()
    assert {line.split()[0].rpartition(".")[2] for line in lines} <= set(ClusterConfig.class_trait_names())
    assert values["backend"]["image"]["tag"] == __version__
    images = [
        word for path in DEPLOY.glob("kubernetes/*") for word in path.read_text().split() if "/drift-cloud:" in word
    ]
    assert {image.rpartition(":")[2] for image in images} == {__version__}
