"""The README, the tutorial, the guides and the gallery are followed, and the reference pages match the code."""

import re
import shutil
import sys
import urllib.request
from datetime import date, timedelta
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
import xarray as xr
import yaml

from drift_cloud.pipeline.run_file import load_run_file
from drift_cloud.science.ice_type.unet.bundle import TrainingSettings
from drift_cloud.simulate.world import World
from tests.helpers import REPOSITORY, code_blocks
from tests.manual_pages import GALLERY, download, follow, pictures_of, run_line
from tests.mirrors import mirrored
from tests.reference_pages import pages
from tests.simulators.observations import flow_of, lattice, save, tracks

PAGES = [page for page in (REPOSITORY / "docs").rglob("*.md") if "_build" not in page.parts]


@pytest.fixture(scope="module")
def readme(winter_inputs, tmp_path_factory):
    if not (Path(sys.prefix) / "bin/activate").exists():
        pytest.skip("the README's commands need a virtual environment")
    folder = tmp_path_factory.mktemp("readme")
    for name, source in (("swaths", "amsr2-gw1"), ("concentration", "concentration"), ("era5", "era5")):
        (folder / name).symlink_to(winter_inputs.parent / source)
    with mirrored(folder / "mirrors") as mirrors:
        mirrors.add_amsr2(World("nh"), date(2016, 1, 7), date(2016, 1, 8), "FCDR")
        return folder, follow("README.md", folder)


@pytest.mark.slow
def test_the_readme(readme):
    folder, printed = readme
    error, vectors, days = re.search(r"merged +RMSE (\S+) km, at least (\d+) vectors on (\d+) days", printed).groups()
    assert (float(error), int(vectors) >= 300, int(days)) == (pytest.approx(1.21, abs=0.05), True, 41)
    by_sensor = re.findall(r"(?:amsr2-gw1|ssmis-f18) +RMSE (\S+) km", printed)
    assert list(map(float, by_sensor)) == pytest.approx([2.1, 2.1], abs=0.15)
    assert float(re.search(r"era5-wind +RMSE (\S+) km", printed)[1]) > max(map(float, by_sensor))
    assert (folder / "demo-output/demo.png").stat().st_size > 50_000
    assert f"Site: {folder}/demo-output/site/index.html" in printed
    assert len(list(folder.glob("demo-output/site/maps/nh/drift/merged/2019/*-speed.png"))) == 41
    assert "1 passed" in printed
    assert "Would fetch" in printed
    assert (folder / "arctic-week.png").stat().st_size > 50_000
    assert xr.open_zarr(folder / "output/nh/drift/merged.zarr").dX[-1].count() > 300


@pytest.mark.slow
def test_make_demo_runs_the_demo(readme):
    folder, _ = readme
    assert f"Site: {folder}/demo-output/site/index.html" in run_line("make demo", folder)


@pytest.mark.slow
def test_the_tutorial(readme):
    folder, _ = readme
    assert "nan" not in follow("docs/tutorial.md", folder)
    assert all(
        (folder / name).exists()
        for name in ("tutorial-maps.png", "tutorial-series.png", "floes.geojson", "drift.gif", "export")
    )


@pytest.mark.slow
def test_the_notebook(readme, tmp_path, monkeypatch):
    (tmp_path / "demo-output").symlink_to(readme[0] / "demo-output")
    monkeypatch.setenv("PATH", f"{sys.prefix}/bin", prepend=":")
    notebook = nbformat.read(REPOSITORY / "docs/tutorial.ipynb", 4)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    assert sum("image/png" in each.get("data", {}) for each in shown) == 2
    assert (tmp_path / "drift.gif").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("guide", "printed", "made"),
    [
        ("update", '"ok": true', ["run.log", "longer/nh/drift/merged.zarr"]),
        ("recover", "Every chunk is sound", []),
        ("validate", "95 %", ["buoys.html", "buoys.nc"]),
        ("website", "Drew", ["site/index.html"]),
    ],
)
def test_a_guide(guide, printed, made, winter_inputs, winter_output, tmp_path):
    shutil.copytree(winter_inputs.parent, tmp_path, dirs_exist_ok=True)
    shutil.copytree(winter_output, tmp_path / "output")
    hours = date(2019, 11, 1).toordinal() + np.arange(-0.5, 4.5, 1 / 24)
    save(tmp_path / "buoys/all.csv", tracks(flow_of(World("nh")), lattice(300j, 600, 300), hours))
    assert printed in follow(f"docs/guides/{guide}.md", tmp_path)
    assert [name for name in made if not (tmp_path / name).exists()] == []


@pytest.mark.slow
def test_the_guide_to_other_tools(readme, tmp_path):
    """On the demo's record, which is long enough for a monthly mean."""
    (tmp_path / "output").symlink_to(readme[0] / "demo-output")
    follow("docs/guides/export.md", tmp_path)
    made = ["maps/drift_merged_nh_dX_20191015.tif", "means/2019/drift_merged_nh_20190901-20190930.nc", "sigma.tif"]
    assert [name for name in made if not (tmp_path / name).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize("page", GALLERY, ids=lambda page: page.stem)
def test_a_page_of_the_gallery_prints_what_it_shows(page, shared, tmp_path):
    download(shared, tmp_path)
    printed = follow(page, tmp_path)
    assert [text for language, text in code_blocks(page) if language == "text" and text not in printed] == [], printed
    (picture,) = pictures_of(page)
    assert (tmp_path / picture).stat().st_size > 50_000


def test_the_gallery_fetches_from_the_addresses_of_the_catalog(tmp_path, monkeypatch):
    asked, day = [], date(2020, 3, 1)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(urllib.request, "urlretrieve", lambda url, path: asked.append((url, path.parent.name)))
    ((_, script),) = code_blocks("docs/gallery/index.md")
    exec(script, {})
    files = yaml.safe_load((REPOSITORY / "catalogs/public.yaml").read_text())["data"]
    fields = {"date": day, "date-2": day - timedelta(2), "hemisphere": "nh"}
    for entry, folder in (("osi_405_files", "drift"), ("osi_450_a_files", "concentration")):
        assert (files[entry]["kwargs"]["url"].format_map(fields), folder) in asked


def test_the_run_files_in_the_docs_are_valid(tmp_path):
    examples = [
        text for page in PAGES for language, text in code_blocks(page) if language == "yaml" and page.name != "train.md"
    ]
    assert len(examples) >= 4
    for text in examples:
        days = "" if "hemisphere:" in text else "hemisphere: nh\nstart: 2020-01-01\nend: 2020-01-01\n"
        (tmp_path / "run.yaml").write_text(days + text)
        load_run_file(tmp_path / "run.yaml")


def test_the_training_settings_in_the_docs_are_valid():
    (text,) = (text for language, text in code_blocks(REPOSITORY / "docs/guides/train.md") if language == "yaml")
    TrainingSettings.model_validate(yaml.safe_load(text))


def test_the_reference_pages_match_the_code():
    for page, text in pages():
        assert page.read_text("utf-8") == text, "run: python -m tests.reference_pages"


def test_links_lead_somewhere():
    for page in (REPOSITORY / "README.md", *PAGES):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_place_in_the_table_of_the_papers_exists():
    places = re.findall(r"`(\w+(?:/\w+)+(?:\.py)?|\w+\.py)`", (REPOSITORY / "docs/reference/papers.md").read_text())
    assert len(places) > 35
    assert [place for place in places if not (REPOSITORY / "drift_cloud" / place).exists()] == []
