"""`read` chooses a format by what a file or a variable holds."""

import numpy as np
import pytest

import drift_cloud
from drift_cloud.grids import ease2
from drift_cloud.readers.datasets import on_grid

MODEL_OUTPUT = {
    "sea_ice_thickness": (2.0, {"units": "m"}),
    "aice": (0.5, {"units": "1"}),
    "fraction": (50.0, {"units": "%"}),
    "cover": (0.5, {"units": "1", "standard_name": "sea_ice_area_fraction"}),
    "hi": (150.0, {"units": "cm"}),
    "volume_per_area": (1.5, {"units": "m"}),
    "echo": (-15.0, {"units": "dB"}),
    "sigma_linear": (0.1, {"units": "1"}),
    "mystery": (0.5, {}),
}


def save(path, names):
    grid = ease2("nh", 75)
    maps = {
        name: (("time",), np.full((1, *grid.shape), MODEL_OUTPUT[name][0]), MODEL_OUTPUT[name][1]) for name in names
    }
    on_grid(grid, maps, time=[np.datetime64("2020-01-01T12", "ns")]).to_netcdf(path)
    return path


@pytest.mark.parametrize("beside", [[], ["sea_ice_thickness"]])
@pytest.mark.parametrize(
    ("variable", "quantity", "value"),
    [
        ("aice", "concentration", 0.5),
        ("fraction", "concentration", 0.5),
        ("cover", "concentration", 0.5),
        ("hi", "thickness", 1.5),
        ("echo", "backscatter", -15),
        ("sigma_linear", "backscatter", -10),
    ],
)
def test_a_named_variable_is_read_as_what_it_holds(variable, quantity, value, beside, tmp_path):
    dataset = drift_cloud.read(save(tmp_path / "model.nc", [variable, *beside]), variable=variable)
    assert float(dataset[quantity].mean()) == pytest.approx(value, rel=1e-4)


def test_a_volume_is_a_thickness_once_it_is_divided_by_the_concentration(tmp_path):
    path = save(tmp_path / "model.nc", ["volume_per_area", "aice", "sea_ice_thickness"])
    assert drift_cloud.read(path, variable="volume_per_area").thickness.mean() == 3


def test_a_variable_that_could_be_anything_is_not_guessed_at(tmp_path):
    path = save(tmp_path / "model.nc", ["mystery"])
    with pytest.raises(ValueError, match=r"model\.nc: neither its name nor its units say whether 'mystery' is"):
        drift_cloud.read(path, variable="mystery")
    assert drift_cloud.read(path, variable="mystery", units="1").concentration.mean() == 0.5


def test_an_option_of_another_format_is_named_with_what_the_file_is(tmp_path):
    with pytest.raises(ValueError, match=r"is sea-ice concentration, which has no option platform\. .* variable"):
        drift_cloud.read(save(tmp_path / "ice.nc", ["cover"]), platform="F18")
