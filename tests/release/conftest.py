import importlib.util
import tarfile
from pathlib import Path

import pytest

from tests.helpers import edit_run_file


@pytest.fixture
def released(tmp_path):
    """A folder with `run.yaml`, its simulated `inputs`, and the `output` that the first release made of them."""
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    if importlib.util.find_spec("torch") is None:
        edit_run_file(tmp_path / "run.yaml", lambda run: run["inputs"].pop("unet_model"))
    return tmp_path
