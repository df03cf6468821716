import numpy as np
import pytest

import drift_cloud
from drift_cloud.flags import Surface
from drift_cloud.science.surface import surface_of_pixels


@pytest.mark.parametrize("frequency", ["85", "89", "91"])
def test_cloud_over_water_is_not_ice(frequency):
    clear_water, cloudy_water, ice, nothing = (195, 242), (252, 268), (215, 226), (np.nan, np.nan)
    tb = np.transpose([clear_water, cloudy_water, ice, nothing])
    found = surface_of_pixels(tb, [f"{frequency}H", f"{frequency}V"])
    assert found.tolist() == [Surface.WATER, Surface.UNKNOWN, Surface.ICE, Surface.UNKNOWN]


@pytest.mark.parametrize("frequency", ["19", "37", "89"])
@pytest.mark.parametrize("name", ["SIC1-2017-N", "SIC1-2018-S", "SIC0-2012-N", "SIC0-2018-S"])
def test_real_water_and_ice_are_told_apart(data, name, frequency):
    channels = [f"{frequency}H", f"{frequency}V"]
    tb = drift_cloud.read(next(data.glob(f"rrdp/*{name}*"))).tb.sel(channel=channels).dropna("obs")
    ice = np.mean(surface_of_pixels(tb.transpose("channel", "obs").values, channels) == Surface.ICE)
    assert ice > 0.98 if "SIC1" in name else ice < (0.04 if frequency == "37" else 0.03)
