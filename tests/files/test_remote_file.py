"""Large remote files, in the archives' own chunking: what is fetched of them, and how often."""

from datetime import date
from functools import partialmethod

import h5py
import numpy as np
import xarray as xr

import drift_cloud
from drift_cloud.files.listing import Lister
from drift_cloud.files.opening import with_file
from drift_cloud.seasons import noon
from tests.csu_files import write_orbit
from tests.helpers import computed
from tests.servers import file_server


def sizes_fetched(server):
    ranges = [asked.removeprefix("bytes=").split("-") for *_, asked in server.requests if asked]
    return np.array([int(last) - int(first) + 1 for first, last in ranges])


def test_each_needed_variable_of_an_orbit_is_one_request(tmp_path):
    random, variables = np.random.default_rng(0), {}
    for band in (6, 10, 18, 23, 36):
        names = (f"fcdr_tb{band}h", f"fcdr_tb{band}v", f"lat_tb{band}", f"lon_tb{band}")
        variables |= {name: random.uniform(60, 90, (1500, 243)).astype("f4") for name in names}
    write_orbit(tmp_path / "orbit.nc", noon(date(2016, 1, 1)) + np.arange(1500.0), variables)
    with file_server(tmp_path) as server:
        swath = drift_cloud.read(f"{server.url}/orbit.nc", channels=["37H", "37V"])
    np.testing.assert_array_equal(swath.tb[1], variables["fcdr_tb36v"])
    sizes = sizes_fetched(server)
    assert (sizes > 1e6).sum() == 4
    assert sizes.sum() < 0.3 * (tmp_path / "orbit.nc").stat().st_size


def test_each_of_ncars_chunks_is_fetched_once(client, tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    axes = {
        "time": ("time", np.arange(8 * 27), {"units": "hours since 2020-01-01"}),
        "latitude": np.arange(90, 40, -1.0),
        "longitude": np.arange(0, 360, 2.0),
    }
    names = [f"e5.oper.an.sfc.128_{code}.ll025sc.2020010100_2020010923.nc" for code in ("165_10u", "166_10v")]
    for name, variable in zip(names, ("VAR_10U", "VAR_10V"), strict=True):
        winds = xr.Dataset({variable: (tuple(axes), random.normal(size=(8 * 27, 50, 180)).astype("f4"))}, axes)
        winds.to_netcdf(tmp_path / name, encoding={variable: {"chunksizes": (27, 50, 180), "zlib": True}})
    # HDF5 keeps a few chunks itself, though far fewer than one polar map of the real files has.
    monkeypatch.setattr(h5py.File, "__init__", partialmethod(h5py.File.__init__, rdcc_nbytes=0))
    with file_server(tmp_path) as server:
        run = {"hemisphere": "nh", "start": "2020-01-02", "end": "2020-01-09", "stages": ["wind"]}
        run["inputs"] = {"era5": [f"{server.url}/{name}" for name in names]}
        assert computed(drift_cloud.run(run, client, output=tmp_path / "out")) == {"wind": {"done": 8}}
    assert (sizes_fetched(server) > 5e5).sum() == 2 * 8


def test_a_small_file_in_a_bucket_is_one_request(wind_run, mirrors, tmp_path):
    path = next((tmp_path / "era5").iterdir())
    mirrors.upload(path, "nsf-ncar-era5", "small")
    (file,) = Lister({"anon": True, "endpoint_url": mirrors.s3.url}).files(["s3://nsf-ncar-era5/small/*"])
    mirrors.s3.requests.clear()
    assert with_file(file, lambda container: "u10" in container)
    assert len(mirrors.s3.requests) == 1


def test_a_file_of_many_small_chunks_takes_about_a_request_for_each_megabyte(winds, tmp_path):
    small = {"u10": {"chunksizes": (1, 20, 500)}}
    dataset = xr.concat([xr.load_dataset(winds[0] / "wind.nc", decode_times=False)] * 3, "time")
    dataset.assign_coords(time=dataset.time.copy(data=np.arange(120))).to_netcdf(tmp_path / "wind.nc", encoding=small)
    with file_server(tmp_path) as server:
        np.testing.assert_array_equal(drift_cloud.read(f"{server.url}/wind.nc").u10, dataset.u10)
    assert len(server.requests) < 24 + 1.5 * dataset.nbytes / 1e6


def test_a_variables_chunks_are_fetched_together(tmp_path):
    values = np.random.default_rng(0).uniform(size=(2, 2000, 486)).astype("f4")
    with h5py.File(tmp_path / "granule.h5", "w") as file:
        for name, array in zip("ab", values, strict=True):
            file.create_dataset(name, data=array, chunks=(128, 486), compression=1)
    with file_server(tmp_path) as server:
        (file,) = Lister({}).files([f"{server.url}/granule.h5"])
        found = with_file(file, lambda container: container["b"].raw(np.s_[1000:]))
    np.testing.assert_array_equal(found, values[1, 1000:])
    sizes = sizes_fetched(server)
    assert (sizes > 2**17).sum() == 1
    assert sizes.sum() < 0.4 * (tmp_path / "granule.h5").stat().st_size
