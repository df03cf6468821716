import netCDF4
import numpy as np
import pytest
import xarray as xr

import drift_cloud

UNITS = {"units": "seconds since 2020-01-01"}
ROLE = {"cf_role": "trajectory_id"}
# Buoy, hour and latitude. The first buoy has three positions and the second two.
ROWS = [(0, 0, 80.0), (0, 1, 80.01), (0, 2, 80.02), (1, 0, 85.0), (1, 1, 85.01)]
BUOY, HOUR, LATITUDE = map(np.array, zip(*ROWS, strict=True))
IDS = {
    "strings": (np.array(["A1", "B234"], object), ["A1", "B234"]),
    "characters": (np.array([b"A1", b"B234"]), ["A1", "B234"]),
    "numbers": (np.array([300234060729780.0, 300234060729790.0]), ["300234060729780", "300234060729790"]),
}


def flat(order=slice(None)):
    columns = {"time": ("obs", HOUR * 3600.0, UNITS), "lat": ("obs", LATITUDE), "lon": ("obs", np.full(5, 10.0))}
    return xr.Dataset(columns).isel(obs=order)


def contiguous(ids):
    return flat().assign(name=("traj", ids, ROLE), size=("traj", [3, 2], {"sample_dimension": "obs"}))


def indexed(ids):
    order = [0, 3, 1, 4, 2]
    return flat(order).assign(label=("traj", ids, ROLE), which=("obs", BUOY[order], {"instance_dimension": "traj"}))


def padded(ids):
    square = flat([0, 1, 2, 3, 4, 4]).where(xr.DataArray(np.arange(6) < 5, dims="obs"))
    variables = {name: (("a", "b"), array.values.reshape(2, 3), array.attrs) for name, array in square.items()}
    return xr.Dataset(variables | {"label": ("a", ids, ROLE)})


def cloud_drift(ids):
    deployed = {"deploy_date": ("traj", [0, 0], UNITS), "deploy_lat": ("traj", [70, 70], {"units": "degrees_north"})}
    deployed["deploy_lon"] = ("traj", [5, 5], {"units": "degrees_east"})
    return xr.Dataset(deployed).merge(flat()).assign(rowsize=("traj", [3, 2]), ID=("traj", ids))


LAYOUTS = {
    "contiguous": contiguous,
    "indexed": indexed,
    "padded": padded,
    "padded, transposed": lambda ids: padded(ids).transpose("b", "a"),
    "shared times": lambda ids: (
        padded(ids).drop_vars("time").rename(b="time").assign(time=("time", HOUR[:3] * 3600.0, UNITS))
    ),
    "named as its dimension": lambda ids: padded(ids).drop_vars("label").rename(a="trajectory").assign(trajectory=ids),
    "CloudDrift": cloud_drift,
    "an id on each row": lambda ids: flat().assign(buoy=("obs", ids[BUOY])),
}


def rows_of(path):
    found = drift_cloud.read(path)
    assert found.junk_rows == 0
    return sorted(zip(found.id.values, found.time.dt.hour.values, found.lat.values, strict=True))


@pytest.mark.parametrize("kind", IDS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_tracks_also_when_saved_again(layout, kind, tmp_path):
    ids, names = IDS[kind]
    LAYOUTS[layout](ids).to_netcdf(tmp_path / "first.nc", engine="netcdf4")
    decoded = xr.load_dataset(tmp_path / "first.nc")
    decoded.to_netcdf(tmp_path / "classic.nc", engine="scipy")
    decoded.drop_encoding().to_netcdf(tmp_path / "again.nc", engine="h5netcdf")
    for name in ("first.nc", "classic.nc", "again.nc"):
        assert rows_of(tmp_path / name) == [(names[buoy], hour, lat) for buoy, hour, lat in ROWS], name


@pytest.mark.parametrize("kind", IDS)
@pytest.mark.parametrize("which", [1, [1]])
def test_a_single_trajectory_has_its_own_name(which, kind, tmp_path):
    ids, names = IDS[kind]
    padded(ids).isel(a=which, b=[0, 1]).to_netcdf(tmp_path / "one.nc")
    assert rows_of(tmp_path / "one.nc") == [(names[1], 0, 85.0), (names[1], 1, 85.01)]


def test_buoys_without_names_or_with_one_name_stay_apart(tmp_path):
    contiguous(["A", "B"]).drop_vars("name").to_netcdf(tmp_path / "none.nc")
    contiguous(["A", "A"]).to_netcdf(tmp_path / "same.nc")
    for buoy in (0, 1):
        flat(np.equal(BUOY, buoy)).to_netcdf(tmp_path / "groups.nc", "a" if buoy else "w", group=str(buoy))
    for file, name in (("none.nc", "none"), ("same.nc", "A"), ("groups.nc", "groups")):
        assert rows_of(tmp_path / file) == [(f"{name} {buoy}", hour, lat) for buoy, hour, lat in ROWS]


@pytest.mark.parametrize("kind", ["i2", "i4", "i8", "u4", "f4", "f8"])
def test_a_time_that_was_never_written_is_junk(kind, tmp_path):
    with netCDF4.Dataset(tmp_path / "buoy.nc", "w") as file:
        file.createDimension("obs", None)
        file.createVariable("lat", "f4", "obs")[:4] = 80
        file.createVariable("lon", "f4", "obs")[:4] = 10
        time = file.createVariable("time", kind, "obs")
        time.setncatts(UNITS)
        time[0], time[2] = 0, 7200
    found = drift_cloud.read(tmp_path / "buoy.nc")
    assert (found.time.dt.hour.values.tolist(), found.junk_rows) == ([0, 2], 2)


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (contiguous(["A", "B"]).isel(obs=slice(1, None)), "'size' does not count its 4 positions"),
        (cloud_drift([1, 2]).isel(traj=0), "'rowsize' does not count"),
        (cloud_drift([1, 2]).where(flat().lat > 0), "'rowsize' does not count"),
        (cloud_drift([1, 2]).where(cloud_drift([1, 2]).ID > 0), "'rowsize' does not count"),
        (indexed(["A", "B"]).isel(traj=[1]), "'which' points beyond"),
        (contiguous(["A", "B"]).drop_vars("size"), "several buoys"),
        (padded(["A", "B"]).drop_vars("label"), "is not recognised"),
    ],
)
def test_a_ragged_array_that_was_cut_is_refused(dataset, message, tmp_path):
    dataset.to_netcdf(tmp_path / "cut.nc")
    with pytest.raises(ValueError, match=message):
        drift_cloud.read(tmp_path / "cut.nc")


def test_a_track_with_ice_readings_along_it_is_no_map(tmp_path):
    times = np.datetime64("2020-01-01", "ns") + np.arange(3) * np.timedelta64(1, "h")
    readings = {name: ("time", [0.1, 0.2, 0.3]) for name in ("sic", "hi", "uice", "vice")}
    track = xr.Dataset(readings | {"lat": ("time", [80.0] * 3), "lon": ("time", [1.0, 1.01, 1.02])}, {"time": times})
    track.to_netcdf(tmp_path / "track.nc")
    assert drift_cloud.read(tmp_path / "track.nc").format == "buoy positions"


def test_each_coordinate_may_have_a_dimension_of_its_own(tmp_path, caplog):
    coordinates = {"TIME": ("TIME", [0.0, 3600], UNITS), "LATITUDE": [80.0, 80.01], "LONGITUDE": [5.0, 5.01]}
    track = xr.Dataset({"POSITION_QC": ("POSITION", [1, 4])}, coordinates)
    track.to_netcdf(tmp_path / "in_situ.nc")
    assert drift_cloud.read(tmp_path / "in_situ.nc").lon.values.tolist() == [5, 5.01]
    assert "'POSITION_QC' marks 1 of its fixes as bad" in caplog.text
    track.assign(depth=(("LATITUDE", "LONGITUDE"), np.ones((2, 2)))).to_netcdf(tmp_path / "map.nc")
    with pytest.raises(ValueError, match="is not recognised"):
        drift_cloud.read(tmp_path / "map.nc")


def test_of_two_positions_the_fix_is_read_or_the_user_asked(tmp_path):
    def saved(*sources):
        track = flat([0, 1, 2]).drop_vars(["lat", "lon"])
        for place, source in enumerate(sources):
            track[f"lat_{source}"] = "obs", np.full(3, 80.0 + place), {"units": "degrees_north"}
            track[f"lon_{source}"] = "obs", np.full(3, 5.0 + place), {"units": "degrees_east"}
        track.to_netcdf(tmp_path / f"{source}.nc")
        return tmp_path / f"{source}.nc"

    assert drift_cloud.read(saved("iridium", "gps")).lon[0] == 6
    with pytest.raises(ValueError, match=r"'lat_iridium' may bear on the latitude.* 'lat_argos'"):
        drift_cloud.read(file := saved("iridium", "argos"))
    assert drift_cloud.read(file, latitude="lat_argos", longitude="lon_argos").lon[0] == 6
