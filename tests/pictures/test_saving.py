import tarfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location
from drift_cloud.pictures import maps
from drift_cloud.pictures.plotting import Look
from drift_cloud.pictures.saving import save_picture
from drift_cloud.stores.store import Store
from tests.pictures.drawing import drawn, texts


@pytest.fixture
def saved(monkeypatch):
    """The figures that are saved, as they were drawn."""
    figures, savefig = [], Figure.savefig

    def keeping(figure, *arguments, **options):
        figures.append(figure)
        savefig(figure, *arguments, **options | {"dpi": 30})

    monkeypatch.setattr(Figure, "savefig", keeping)
    return figures


@pytest.mark.parametrize("store", ["tb/amsr2-gw1", "drift/ssmis-f18", "wind", "masks", "free_drift_parameters"])
@pytest.mark.slow
def test_every_store_can_be_drawn(store, winter_output, tmp_path):
    save_picture(str(winter_output / f"nh/{store}.zarr"), str(tmp_path / "map.png"))
    assert len(Image.open(tmp_path / "map.png").getcolors(2**20)) > 200


def test_animation_selection_and_mistakes(winter_output, tmp_path):
    merged, output = str(winter_output / "nh/drift/merged.zarr"), str(tmp_path / "days.gif")
    save_picture(merged, output, "status_flag", start="2019-11-03", end="2019-11-04")
    assert Image.open(output).n_frames == 2
    for options, message in (
        ({"day": "2001-01-01"}, "2019-11-01 to 2019-11-05"),
        ({"variable": "dx"}, "Did you mean 'dX'"),
        ({"day": "2019-11-03", "start": "2019-11-02", "output": str(tmp_path / "day.png")}, "give only --date"),
        ({"output": str(tmp_path / "day.tif")}, "a map is saved as png"),
    ):
        with pytest.raises(ValueError, match=message):
            save_picture(merged, **options)
    axes = xr.open_zarr(winter_output / "nh/tb/amsr2-gw1.zarr").seaice.plot(time="2019-11-02", channel="37V")
    assert "2019-11-02, channel 37V, simulated" in axes.get_title()
    plt.close()


@pytest.mark.slow
def test_frames_share_a_scale_and_keep_their_dates_under_a_users_title(winter_output, tmp_path, monkeypatch):
    frames, draw = [], maps.draw
    monkeypatch.setattr(maps, "draw", lambda axes, *rest: (frames.append(axes), draw(axes, *rest)))
    merged = str(winter_output / "nh/drift/merged.zarr")
    save_picture(merged, str(tmp_path / "days.gif"), "dX", start="2019-11-04", look=Look(title="Mine"))
    assert [axes.get_title() for axes in frames] == [f"Mine\n2019-11-0{day}, simulated" for day in (4, 5)]
    assert len({(axes.collections[0].get_clim(), axes.viewLim.bounds) for axes in frames}) == 1


def test_a_range_of_days_limits_a_series(winter_output, tmp_path, saved):
    merged = str(winter_output / "nh/drift/merged.zarr")
    save_picture(merged, str(tmp_path / "flux.png"), "area_flux", start="2019-11-03", end="2019-11-04")
    days = saved[0].axes[0].lines[0].get_xdata().astype("M8[D]")
    assert days.astype(str).tolist() == ["2019-11-03", "2019-11-04"]
    with pytest.raises(RequestError, match="a time series is saved as png"):
        save_picture(merged, str(tmp_path / "flux.gif"), "area_flux")


@pytest.mark.slow
def test_an_empty_day_shows_the_stores_note(winter_copy, tmp_path, saved):
    path = str(winter_copy[1] / "nh/drift/ssmis-f18.zarr")
    store = Store.open(Location(path))
    record = store.read_log()
    record.note[0] = "the day before has no image"
    store.write_log(record, store.read_log())
    save_picture(path, str(tmp_path / "map.png"), day="2019-11-01")
    expected = "There was no input for this day. The store notes: the day before has no image"
    assert texts(saved[0].axes[0])[-1] == expected


@pytest.mark.slow
def test_no_variable_of_any_kind_of_store_is_drawn_off_its_scale(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "release/format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    paths = list((tmp_path / "output").rglob("*.zarr"))
    assert len(paths) == 18
    for path in paths:
        store = xr.open_zarr(path).sel(xc=slice(-500, 500), yc=slice(500, -500))
        for name in set(store.data_vars) - {"time_bnds"}:
            axes = drawn(store, name)
            assert axes.get_title().endswith("simulated"), (path, name)
            if len(axes.figure.axes) == 1:
                assert texts(axes)[-1].endswith("."), (path, name)
                continue
            mesh = axes.collections[0]
            shares = mesh.norm(mesh.get_array().compressed())
            if mesh.colorbar.extend == "neither" and "flag_meanings" not in store[name].attrs:
                assert np.abs(shares - 0.5).max() < 0.501, (path, name)
