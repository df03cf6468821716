import numpy as np
import pandas as pd
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.flags import TypeFlag
from drift_cloud.grids import ease2
from drift_cloud.readers.datasets import on_grid

OLD_ICE = {"19H": 212.0, "19V": 235.7, "37H": 189.8, "37V": 203.8}


@pytest.mark.parametrize("method", ["ecice", "asimir"])
@pytest.mark.parametrize("name", ["SIC1-2017-N", "SIC1-2018-S", "SIC0-2012-N", "SIC0-2018-S"])
def test_real_points(data, name, method):
    points = drift_cloud.read(next(data.glob(f"rrdp/*{name}*")))
    hidden = ["concentration", *(["backscatter"] if method == "asimir" else [])]
    found = drift_cloud.ice_type(points.drop_vars(hidden), method)
    assert found.sizes == {"obs": points.sizes["obs"]}
    in_season = found.status_flag & TypeFlag.OUTSIDE_FREEZING_SEASON == 0
    assert found.concentration.where(~in_season).isnull().all() and not in_season.all()
    assert found.concentration.count() > 0.9 * in_season.sum()
    assert abs(found.concentration.median() - points.concentration.median()) <= 0.07
    retrieved = found.concentration.dropna("obs")
    if "SIC0" in name:
        assert (retrieved > 0.15).mean() <= 0.02
    else:
        assert not (found.status_flag & TypeFlag.OPEN_WATER_FILTERED).any()
    if name == "SIC1-2017-N":
        assert xr.corr(found.multiyear_fraction, points.backscatter) > 0.65


@pytest.mark.parametrize("name", ["SIC0-2012-N", "SIC0-2018-S"])
def test_real_open_water_is_filtered_without_the_vapour_channel_too(data, name):
    points = drift_cloud.read(next(data.glob(f"rrdp/*{name}*"))).sel(channel=["19V", "37V", "37H"])
    found = drift_cloud.ice_type(points, "ecice").dropna("obs", subset=["concentration"])
    assert (found.concentration > 0.15).mean() <= 0.02
    filtered = found.where(found.status_flag & TypeFlag.OPEN_WATER_FILTERED > 0, drop=True)
    assert filtered.sizes["obs"] > 1000
    assert (filtered.concentration + filtered.multiyear_fraction + filtered.young_fraction == 0).all()


def old_ice_everywhere(day="2020-01-01"):
    grid = ease2("nh", 600)
    tb = np.array(list(OLD_ICE.values()))[None, :, None, None] + np.zeros(grid.shape)
    return on_grid(grid, {"tb": (("time", "channel"), tb, {})}, time=pd.to_datetime([day]), channel=list(OLD_ICE))


@pytest.mark.parametrize("method", ["ecice", "asimir"])
def test_a_map_keeps_its_shape_and_land_and_summer_are_flagged(method):
    found = drift_cloud.ice_type(old_ice_everywhere(), method)
    pole, greenland = (found.sel(xc=x, yc=y).squeeze() for x, y in ((300, 300), (-900, -900)))
    assert found.concentration.dims == ("time", "yc", "xc")
    assert pole.multiyear_fraction > 0.6
    assert pole.status_flag == TypeFlag.HAS_TYPE | (
        TypeFlag.NO_BACKSCATTER if method == "ecice" else TypeFlag.NO_WEATHER
    )
    assert (greenland.status_flag, np.isnan(greenland.concentration)) == (TypeFlag.LAND_OR_COAST, True)
    assert drift_cloud.ice_type(old_ice_everywhere("2020-07-01"), method).concentration.isnull().all()


def test_asimir_gives_nothing_for_what_its_model_cannot_describe():
    odd = old_ice_everywhere()
    odd.tb.loc[{"channel": "37H"}] = 300
    found = drift_cloud.ice_type(odd, "asimir").sel(xc=300, yc=300).squeeze()
    assert np.isnan(found.concentration) and found.status_flag & TypeFlag.NOT_CONVERGED


def test_own_samples_replace_the_signatures(tmp_path):
    rows = ["Young ice;235,7;203,8;189,8"] * 10 + ["multiyear_ice;190;150;140"] * 10
    (tmp_path / "samples.csv").write_text("\n".join(["Surface;19v;37v;37h", *rows]), encoding="utf-16")
    found = drift_cloud.ice_type(old_ice_everywhere("1985-01-01"), "ecice", samples=tmp_path / "samples.csv")
    assert found.young_fraction.median() > 0.95
    (tmp_path / "samples.csv").write_text("surface,19V,37V,37H\nmultiyear,1,2,3")
    with pytest.raises(
        ValueError, match=r"samples\.csv: there is no surface 'multiyear'\. Did you mean 'multiyear_ice'"
    ):
        drift_cloud.ice_type(old_ice_everywhere(), "ecice", samples=tmp_path / "samples.csv")


@pytest.mark.parametrize("method", ["ecice", "asimir"])
def test_other_sensors_are_refused(method, tmp_path):
    amsr = old_ice_everywhere()
    amsr.tb.attrs["units"] = "K"
    maps = {f"tb{label}": amsr.tb.sel(channel=label, drop=True) for label in OLD_ICE}
    amsr.drop_dims("channel").assign(maps).assign_attrs(sensor="SSMIS").to_netcdf(tmp_path / "maps.nc")
    others = {
        "marked 'SSMIS'": drift_cloud.read(tmp_path / "maps.nc"),
        "marked 'tb_f17_20200101_v5_n19v.bin'": amsr.assign_attrs(file="tb_f17_20200101_v5_n19v.bin"),
        "the channel 22V": amsr.reindex(channel=[*OLD_ICE, "22V"]),
        "older than AMSR-E": old_ice_everywhere("1985-01-01"),
    }
    for sign, observations in others.items():
        with pytest.raises(ValueError, match=f"only AMSR's signatures.*{sign}"):
            drift_cloud.ice_type(observations, method)


def test_mistakes():
    with pytest.raises(ValueError, match="Did you mean 'ecice'"):
        drift_cloud.ice_type(old_ice_everywhere(), "ec-ice")
    with pytest.raises(ValueError, match="needs the channels 37H too"):
        drift_cloud.ice_type(old_ice_everywhere().drop_sel(channel="37H"), "ecice")
