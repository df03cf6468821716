"""The reader and the product of docs/extending.md, added to a copy of the package just as the page says."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from tests.helpers import REPOSITORY, code_blocks

USE = """
import distributed, drift_cloud
print(drift_cloud.read("ice_20200102.npy").attrs["format"])
days = {"hemisphere": "nh", "start": "2020-01-01", "end": "2020-01-02", "stages": ["pack"]}
run = days | {"inputs": {"concentration": "*.npy"}, "pack": {"least_concentration": 0.5}}
with distributed.Client(processes=False, dashboard_address=None) as client:
    print(drift_cloud.run(run, client).ok)
"""


@pytest.mark.slow
def test_a_reader_and_a_product_are_each_one_file_and_one_row(tmp_path):
    shutil.copytree(REPOSITORY / "drift_cloud", tmp_path / "drift_cloud", ignore=shutil.ignore_patterns("__pycache__"))
    changes = [(language, text) for language, text in code_blocks("docs/extending.md") if language != "text"]
    assert [language for language, _ in changes] == ["python", "diff", "python", "diff"]
    for language, text in changes:
        first, *lines = text.splitlines(keepends=True)
        path = tmp_path / first.strip("# \n")
        if language == "python":
            assert not path.exists()
            path.write_text(text)
        else:
            row, anchor = (line[1:] for line in lines)
            path.write_text(path.read_text().replace(anchor, row + anchor))
    for day, concentration in ((1, 0.4), (2, 0.6)):
        np.save(tmp_path / f"ice_2020010{day}.npy", np.full((432, 432), concentration, "f4"))
    result = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout == "NumPy map\nTrue\n", result.stderr
    assert xr.open_zarr(tmp_path / "output/nh/pack.zarr").pack.mean(["xc", "yc"]).values.tolist() == [0, 1]
