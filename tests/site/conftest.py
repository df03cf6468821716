import shutil

import pytest

from drift_cloud.site.building import build_site


@pytest.fixture(scope="session")
def first_site(first_four_days, tmp_path_factory):
    """The site of the service's four days. Not to be changed."""
    folder = tmp_path_factory.mktemp("site")
    assert not build_site(str(first_four_days.output), str(folder)).faults
    return folder


@pytest.fixture
def site(first_site, tmp_path):
    """A copy that a test may change."""
    return shutil.copytree(first_site, tmp_path / "site")
