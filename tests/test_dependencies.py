"""Optional libraries, and the parts of libraries that are not public."""

import inspect
import re
import tomllib

import numba
import pytest
from dask_kubernetes.operator import KubeCluster
from distributed.http.routing import RoutingApplication
from numba.core.options import DefaultOptions
from packaging.requirements import Requirement
from packaging.version import Version

from drift_cloud.errors import RequestError, import_extra
from drift_cloud.pipeline import local_cluster
from drift_cloud.pipeline.cluster import Cluster, ClusterSettings
from tests.helpers import REPOSITORY


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (None, r"^optional.part is not installed. .* pip install '.\[extra\]'$"),
        ("raise ImportError('libexpat.so.1: cannot open')", r"installed, but cannot be loaded \(libexpat.so.1: cannot"),
        ("raise RuntimeError('Cannot find the library')", r"installed, but cannot be loaded \(Cannot find the"),
        ("import something_it_needs", r"installed, but cannot be loaded \(No module named 'something_it_needs'"),
    ],
)
def test_an_extra_that_will_not_load_is_named_with_the_true_cause(code, message, tmp_path, monkeypatch):
    if code:
        (tmp_path / "optional.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(RequestError, match=message):
        import_extra("optional.part", "extra")


@pytest.mark.parametrize("name", ["numba", "dask-kubernetes"])
def test_a_library_whose_private_parts_we_use_is_allowed_no_further_than_it_was_tested(name):
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    requirements = map(Requirement, project["dependencies"] + project["optional-dependencies"]["kubernetes"])
    allowed = next(each.specifier for each in requirements if each.name == name)
    tested = Version(re.search(rf"^{name}==(\S+)$", (REPOSITORY / ".ci/constraints.txt").read_text(), re.MULTILINE)[1])
    assert tested in allowed
    assert f"{tested.major}.{tested.minor + 1}" not in allowed


def test_numba_still_has_the_private_options_and_the_method_that_we_wrap():
    """The tests of the kernels and of their cache show that they still do the same."""
    assert {"_nrt", "no_cfunc_wrapper", "forceinline"} <= vars(DefaultOptions).keys()
    assert list(inspect.signature(numba.njit(lambda: 0).compile).parameters) == ["sig"]


@pytest.mark.parametrize(
    ("method", "uses"),
    [
        ("__init__", "self._start"),
        ("_start", "self._create_cluster()"),
        ("_create_cluster", "self._custom_cluster_spec"),
        ("_close", "self.shutdown_on_close"),
    ],
)
def test_kubecluster_still_goes_through_the_methods_that_we_override(method, uses):
    assert uses in inspect.getsource(getattr(KubeCluster, method))


@pytest.mark.slow
def test_a_run_goes_on_without_the_dashboard_if_dask_moves_it(monkeypatch):
    def add_application(self, application):
        if type(application).__module__.startswith("drift_cloud"):
            raise AttributeError("it has moved")
        as_it_is(self, application)

    as_it_is, warnings = RoutingApplication.add_application, []
    # dask silences pytest's own handler while its cluster runs.
    monkeypatch.setattr(local_cluster._log, "warning", lambda text, *values: warnings.append(text % values))
    monkeypatch.setattr(RoutingApplication, "add_application", add_application)
    with Cluster(ClusterSettings(workers=1)) as cluster:
        assert list(cluster.as_finished(abs, [-2])) == [2]
    assert "no dashboard with this release of dask (it has moved)" in warnings[0]
