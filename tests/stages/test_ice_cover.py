"""What says where the ice is, when the day's own concentration or imagery does not."""

import xarray as xr

from tests.service import Service, content


def test_an_empty_concentration_file_is_bridged_as_an_absent_one_is(client, tmp_path):
    stages = ["tb", "drift", "wind", "wind-drift", "merge"]
    empty, absent = (Service(tmp_path / name, client, days=4, stages=stages) for name in ("empty", "absent"))
    for service in (empty, absent):
        service.deliver(0, 1, 2, 3)
        service.prune(2, kinds=["concentration"])
    blank = content("concentration", 2)
    blank.ice_conc[:] = float("nan")
    blank.to_netcdf(empty.file("concentration", 2))
    assert empty.run().ok and absent.run().ok
    for name in ("drift/amsr2-gw1", "drift/era5-wind", "drift/merged"):
        assert (empty.store(name).dX.count(["xc", "yc"])[1:] > 20).all()
        xr.testing.assert_equal(empty.store(name), absent.store(name))
