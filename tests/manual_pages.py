"""Following a page of the manual word for word. `python -m tests.manual_pages` redraws the pages' pictures so."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from typer.testing import CliRunner

from drift_cloud.cli import app
from tests.helpers import REPOSITORY, code_blocks, command

GALLERY = sorted(set((REPOSITORY / "docs/gallery").glob("*.md")) - {REPOSITORY / "docs/gallery/index.md"})
# The folders that the gallery has its readers fill, and the real files that stand for their downloads.
DOWNLOADS = {
    "drift": "data/record/drift_nh_20[12][890].nc",
    "concentration": "data/record/conc_nh_20[12][890].nc",
    "buoys": "data/buoys/mosaic-era5/*",
    "sar": "observed/sar/sentinel-1_2020-03.csv.gz",
    "winds": "data/wind/gfs-2018-10/*",
    "charts": "observed/charts/cis_SGRDREA_*",
}


def download(real_data, folder):
    for name, pattern in DOWNLOADS.items():
        (folder / name).mkdir(parents=True)
        for path in real_data.glob(pattern):
            (folder / name / path.name).symlink_to(path)


def run_line(line, folder):
    program, *arguments = shlex.split(line, comments=True)
    if line.startswith("drift-cloud run examples/"):
        # In this process, where the catalog leads to the mirrors.
        with contextlib.chdir(folder):
            result = CliRunner().invoke(app, arguments)
        assert result.exit_code == 0, result.output
        return result.stdout
    if program == "drift-cloud":
        result = command(*arguments, cwd=folder)
    elif program == "make":
        # In this environment, as it is. The test suite inside the test suite is cut to one quick test.
        stamps = [f"--old-file={sys.prefix}/{name}" for name in ("installed", "installed-for-tests")]
        quick = {"PYTEST_ADDOPTS": str(REPOSITORY / "tests/test_cli.py::test_help_loads_nothing_heavy")}
        line = ["make", f"--file={REPOSITORY}/Makefile", f"VENV={sys.prefix}", *stamps, *arguments]
        result = subprocess.run(line, cwd=folder, env=os.environ | quick, capture_output=True, text=True, timeout=500)
    elif line == "source .venv/bin/activate":
        result = subprocess.run(["bash", "-c", f"source {sys.prefix}/bin/activate"], capture_output=True, text=True)
    else:
        # No test may reach a package index, so this environment stands for the one that these make.
        assert line in ("python3 -m venv .venv", "pip install .")
        return ""
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Warning" not in result.stderr
    return result.stdout


def follow(page, folder):
    """Returns all that was printed. The Python of a page is one script, which runs after its commands."""
    printed, script = [], []
    for language, text in code_blocks(page):
        if language == "yaml":
            (folder / "run.yaml").write_text(text)
        elif language == "python":
            script.append(text)
        elif language != "text":
            assert language == "sh"
            printed += [run_line(line, folder) for line in text.splitlines()]
    result = subprocess.run([sys.executable, "-c", "\n".join(script)], cwd=folder, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, ""), result.stderr
    return "".join(printed) + result.stdout


def pictures_of(page):
    return re.findall(r"!\[.*?\]\((.*?)\)", page.read_text("utf-8"))


def redraw(page, folder):
    print(follow(page, folder), flush=True)
    for name in pictures_of(page):
        shutil.copy(folder / name, page.parent)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        download(Path(os.environ["DRIFT_CLOUD_TEST_DATA"]), Path(scratch))
        for page in [Path(name).resolve() for name in sys.argv[1:]] or [*GALLERY, REPOSITORY / "docs/tutorial.md"]:
            if page.name == "tutorial.md":
                run_line("drift-cloud demo", scratch)
            redraw(page, Path(scratch))
