"""Drift that a tool has averaged or remapped keeps its speed and direction, or is refused."""

import numpy as np
import pytest
import xarray as xr

from drift_cloud.grids import GEOGRAPHIC, Grid
from tests.readers.small_files import DAY, GRID, bounded, motion, noons, reread

DEGREES = Grid(GEOGRAPHIC, 0.0, 85.0, 5.0, 1.0, (10, 72))
STEREOGRAPHIC = Grid("EPSG:3411", -250.0, 200.0, 50.0, 50.0, (9, 11))
CDO = "Mon Jan 20 10:00:00 2020: cdo {} in.nc out.nc"


def averaged(method="mean", **attrs):
    """Seven maps of 10 km in 48 h, in one."""
    dataset = bounded(motion(10, 0, days=[7]), 5, 3).assign_attrs(attrs)
    dataset.dX.attrs |= {"cell_methods": f"time: {method}"} if method else {}
    return dataset


@pytest.mark.parametrize("dataset", [averaged(), averaged("", history=CDO.format("-s -runmean,7 -selyear,2020"))])
def test_a_mean_keeps_its_speed_over_its_whole_period(dataset, tmp_path):
    with pytest.raises(ValueError, match=r"mean of several displacements.*set duration_hours"):
        reread(dataset, tmp_path)
    named = motion(10, 0, days=[7], grid=STEREOGRAPHIC)
    named = dataset.assign(named.data_vars).assign_coords(crs=named.crs).assign_attrs(product_id="OSI-405")
    named.dX.attrs |= dataset.dX.attrs
    for found in (reread(dataset, tmp_path, duration_hours=48), reread(named, tmp_path)):
        np.testing.assert_array_equal(found.time_bnds[0], noons(2, 10))
        assert found.dX.mean() == 40
    assert "over 48 h" in found.assumed


def test_a_mean_whose_bounds_were_averaged_too_keeps_their_length(tmp_path, caplog):
    dataset = bounded(averaged(), 2, 0)
    dataset.time_bnds.attrs["cell_methods"] = "time: mean"
    found = reread(dataset, tmp_path)
    assert (found.dX.mean(), found.time_bnds.diff("nv")) == (10, 2 * DAY)
    assert "bounds were averaged" in caplog.text
    with pytest.raises(ValueError, match="set duration_hours"):
        reread(dataset.assign_attrs(history=CDO.format("timmean")), tmp_path)


def test_a_mean_that_has_lost_its_history_is_known_by_its_bounds(tmp_path):
    dataset = averaged("", product_id="OSI-455")
    with pytest.raises(ValueError, match="longer than any displacement of OSI-455"):
        reread(dataset, tmp_path)
    found = reread(dataset, tmp_path, duration_hours=24)
    assert (found.dX.mean(), found.time_bnds.diff("nv")) == (10, DAY)


def test_averaged_flags_drop_no_vector(tmp_path):
    flags = xr.full_like(averaged().dX, 15).assign_attrs(flag_meanings="no_ice nominal_quality")
    found = reread(averaged().assign(status_flag=flags), tmp_path, duration_hours=48)
    assert found.dX.count() == flags.size
    assert "status_flag" not in found


@pytest.mark.parametrize(
    ("dataset", "word"),
    [
        (averaged("variance"), "cell_methods.*variance"),
        (averaged("", history=CDO.format("timstd1")), "history.*standard deviation"),
        (averaged("sum", history=CDO.format("timsum")), "sum"),
        (averaged("", history=CDO.format("ymonsub")), "anomaly"),
    ],
)
def test_another_statistic_is_not_taken_for_drift(dataset, word, tmp_path):
    with pytest.raises(ValueError, match=word):
        reread(dataset, tmp_path, duration_hours=48)


@pytest.mark.parametrize("south", [False, True])
@pytest.mark.parametrize("onto", ["degrees", "ease2"])
def test_remapped_vectors_are_turned_from_the_axes_that_they_follow(onto, south, tmp_path):
    """10 km along x of NSIDC's northern grid is towards 45 E, and along x of its southern one towards 90 E."""
    grids = {"degrees": DEGREES, "ease2": GRID}
    if south:
        grids = {"degrees": Grid(GEOGRAPHIC, 0.0, -76.0, 5.0, 1.0, (10, 72))}
        grids["ease2"] = Grid("EPSG:6932", -250.0, 200.0, 50.0, 50.0, (9, 11))
    dataset = bounded(motion(10, 0, grid=grids[onto]), 1, 0)
    dataset.attrs = {} if onto == "degrees" else {"history": CDO.format("remapbil,grid.txt")}
    with pytest.raises(ValueError, match=r"may follow the axes of its former grid\. Set vector_crs"):
        reread(dataset, tmp_path)
    found = reread(dataset, tmp_path, vector_crs="EPSG:3412" if south else "EPSG:3411")
    vectors = (found.dX + 1j * found.dY).values
    vectors = vectors[np.isfinite(vectors)]
    assert vectors.size > 50
    np.testing.assert_allclose(np.angle(vectors, deg=True), 0 if south else -45, atol=0.6)
    np.testing.assert_allclose(abs(vectors), 10.25, atol=0.25)


def test_east_and_north_can_be_stated_and_are_otherwise_owned_up_to(tmp_path):
    stated = reread(bounded(motion(8.64, 0, grid=DEGREES), 1, 0), tmp_path, vector_crs="EPSG:4326")
    model = reread(bounded(motion(0.1, 0, "m/s", names=("siu", "siv"), grid=DEGREES), 1, 0), tmp_path)
    assert stated.seaice.east_north().east.mean() == pytest.approx(0.1, rel=0.01)
    np.testing.assert_allclose(model.dX, stated.dX, atol=1e-4)
    assert "taken to point east" in model.assumed
    with pytest.raises(ValueError, match="'polar' is no projection"):
        reread(motion(), tmp_path, vector_crs="polar")


def test_a_product_on_another_projection_than_its_own_is_refused(tmp_path):
    with pytest.raises(ValueError, match="is OSI-405 on another projection"):
        reread(motion().assign_attrs(product_id="OSI-405"), tmp_path)
