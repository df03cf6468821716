"""Real files that have been through the real cdo, NCO and GDAL give the same values, or a refusal with its cause."""

import itertools
import os
import re
import shutil
import subprocess
import zlib
from dataclasses import dataclass, field

import numpy as np
import pyproj
import pytest
from scipy import ndimage

import drift_cloud

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not all(map(shutil.which, ["cdo", "ncks", "gdalwarp"])), reason="needs cdo, NCO and GDAL"),
]
TRIES = int(os.environ.get("DRIFT_CLOUD_CONVERTER_TRIES", 10))
# The file, the steps that are cut from it first, and the variable for GDAL, which takes only one.
SOURCES = {
    "osi-north": ("concentration/ice_conc_nh_ease2-250_cdr-v3p0_2020010?1200.nc", None, "ice_conc"),
    "osi-year": ("record/conc_nh_2019.nc", "40,43", "ice_conc"),
    "g02202": ("concentration/seaice_conc_daily_nh_20211231_f17_v04r00.nc", None, "cdr_seaice_conc"),
    "nsidc-0081": ("concentration/NSIDC0081_SEAICE_PS_N25km_20220301_v2.0.nc", None, "F18_ICECON"),
    "thickness": ("thickness/ice_thickness_2021.nc", None, "sea_ice_thickness"),
    "drift-north": ("record/drift_nh_2020.nc", "9,13", None),
    "drift-south": ("south/ice_drift_sh_polstere-625_multi-oi_202106291200-202107011200.nc", None, None),
    "era5": ("era5/download.nc", None, None),
    "gfs": ("wind/gfs-2018-10/gfs.t00z.pgrb2.1p00.f000.20181008??", None, None),
}
# The first lies far from the poles. cdo misplaces the second, whose grid mapping contradicts itself.
NOT_REMAPPED = ("era5", "g02202")
# For packing and rounding.
TOLERANCES = {"concentration": 0.006, "thickness": 0.01, "east": 0.001, "north": 0.001}
TOLERANCES |= {"t2m": 0.02, "u10": 0.02, "v10": 0.02}
# What a tool can take away, or make of the values, so that they cannot be read.
CAUSES = re.compile(
    "no time variable|are no dates|lies in the year|over time, and not|codes for land|other component|later band|"
    "could be any of|does not call its values|no concentration in its units|does not say where it lies|its axes and|"
    "is not recognised|not on a latitude-longitude grid|is unpacked with|ncpdq has packed|has lost its values|"
    "which is no latitude"
)
CDO_COPIES = ["copy", "-z zip copy", "-b F64 copy", "-a copy", "-r copy", "invertlat", "selindexbox,3,-3,2,-2"]
CDO_COPIES += ["-b F32 setmissval,-999", "settunits,hours", "setreftime,2000-01-01,06:00:00"]
COPIES = [f"cdo -f nc4 {words}" for words in CDO_COPIES]
COPIES += ["cdo -f nc2 -b F32 copy", "ncks -4 -L 1", "ncks -5", "ncks -7", "ncpdq -U"]
# cdo and GDAL lose the times or the values of what these write, so nothing comes after them.
LAST = ["ncpdq", "ncpdq", "ncecat", "ncwa -a time", "ncpdq -a -time"]


@dataclass
class Chain:
    """A file on its way through the tools. `groups` are the original steps of which each of its own is the mean."""

    path: object
    groups: list
    is_remapped: bool = False
    is_other_quantity: bool = False
    commands: list = field(default_factory=list)

    def through(self, command, ending=".nc", source="{}"):
        """False if the tool itself cannot."""
        made = self.path.with_name(f"step{len(self.commands)}{ending}")
        words = [*command.split(), source.format(self.path), str(made)]
        if subprocess.run(words, capture_output=True, timeout=120).returncode:
            made.unlink(missing_ok=True)
            return False
        self.path, self.commands = made, [*self.commands, command]
        return True


def keep(chain, random, **_):
    chain.through(str(random.choice(COPIES)))


def in_time(chain, random, **_):
    steps = chain.groups
    together = [[step for group in steps for step in group]]
    choices = {f"cdo -f nc4 seltimestep,{len(steps)}": steps[-1:], "cdo -f nc4 timmean": together, "ncra": together}
    choices |= {"cdo -f nc4 timstd": None, "cdo -f nc4 timsum": None}
    if len(steps) > 1:
        choices["cdo -f nc4 runmean,2"] = [first + second for first, second in itertools.pairwise(steps)]
    command = str(random.choice(list(choices)))
    if chain.through(command):
        chain.groups, chain.is_other_quantity = choices[command] or together, choices[command] is None


def remap(chain, random, is_south, **_):
    grid = chain.path.with_name("grid.txt")
    degrees = (
        f"gridtype=lonlat\nxsize=360\nysize=60\nxfirst=-179.5\nxinc=1\nyfirst={-85 if is_south else 58}\nyinc=0.5\n"
    )
    plane = "gridtype=projection\nxsize=120\nysize=120\nxunits=m\nyunits=m\nxfirst=-2975000\nxinc=50000\n"
    plane += "yfirst=-2975000\nyinc=50000\ngrid_mapping=crs\ngrid_mapping_name=polar_stereographic\n"
    pole = -1 if is_south else 1
    plane += f"straight_vertical_longitude_from_pole=30.\nlatitude_of_projection_origin={90 * pole}.\n"
    plane += f"standard_parallel={70 * pole}.\nsemi_major_axis=6378137.\ninverse_flattening=298.257223563\n"
    plane += f'proj_params="+proj=stere +lat_0={90 * pole} +lat_ts={70 * pole} +lon_0=30 +ellps=WGS84"\n'
    grid.write_text(random.choice([degrees, plane]))
    chain.is_remapped |= chain.through(f"cdo -f nc4 {random.choice(['remapbil', 'remapnn'])},{grid}")


def finish(chain, random, variable, is_south):
    if variable and random.random() < 0.55:
        through_gdal(chain, random, variable, is_south)
    elif chain.through(command := str(random.choice(LAST))):
        together = [[step for group in chain.groups for step in group]]
        chain.groups = {"ncwa -a time": together, "ncpdq -a -time": chain.groups[::-1]}.get(command, chain.groups)


def through_gdal(chain, random, variable, is_south):
    band, form = random.integers(len(chain.groups)), random.choice([".tif", ".tif", ".nc"])
    warp = f"gdalwarp -t_srs EPSG:{3976 if is_south else 3413} -tr 25000 25000 -te -3e6 -3e6 3e6 3e6"
    command = random.choice(
        ["gdal_translate", "gdal_translate -unscale -ot Float32", f"gdal_translate -b {band + 1}", warp]
    )
    if chain.through(str(command), form, f"NETCDF:{{}}:{variable}"):
        chain.groups = [chain.groups[band]] if " -b " in command else chain.groups
        chain.is_remapped |= command == warp


def quantities(dataset):
    return dataset.seaice.east_north() if "dX" in dataset else dataset[list(TOLERANCES.keys() & dataset.keys())]


def crs_of(dataset):
    return dataset.crs.attrs["crs_wkt"] if "xc" in dataset.dims else "EPSG:4326"


def at_cells_of(found, truth):
    """The nearest true values, with NaN beyond the true grid."""
    (x, y), (true_x, true_y) = (("xc", "yc") if "xc" in each.dims else ("lon", "lat") for each in (found, truth))
    places = np.meshgrid(*(found[axis].values * (1000 if x == "xc" else 1) for axis in (x, y)))
    places = pyproj.Transformer.from_crs(crs_of(found), crs_of(truth), always_xy=True).transform(*places)
    west = float(truth[true_x][0]) - 0.01
    places = np.divide(places, 1000) if true_x == "xc" else ((places[0] - west) % 360 + west, places[1])
    columns, rows = (
        truth.indexes[axis].get_indexer(np.ravel(at), "nearest", tolerance=np.ptp(truth[axis].values[:2]) * 0.51)
        for axis, at in zip((true_x, true_y), places, strict=True)
    )
    inside = (columns >= 0) & (rows >= 0)
    return lambda maps: np.where(inside, maps[..., rows, columns], np.nan)


def span_round(values, cells):
    """A remapped value lies between those round it."""
    least = ndimage.minimum_filter(np.nan_to_num(values, nan=np.inf), cells)
    return least, ndimage.maximum_filter(np.nan_to_num(values, nan=-np.inf), cells)


def assert_right(found, truth, chain):
    assert not chain.is_other_quantity
    assert found.sizes["time"] == len(chain.groups)
    sample, ours, theirs = at_cells_of(found, truth), quantities(found), quantities(truth)
    assert set(ours) == set(theirs) or chain.commands[-1].startswith("gdal")
    for step, group in enumerate(chain.groups):
        times = truth.time.values[group]
        # Without its time variable, a map stands at noon of its day.
        unit = "D" if len(group) > 1 or "no time variable" in found.attrs.get("assumed", "") else "s"
        first, time, last = np.array([times.min(), found.time.values[step], times.max()], f"datetime64[{unit}]")
        assert first <= time <= last
        for name, values in ours.items():
            right, values = theirs[name].values[group].mean(axis=0), values.values[step].ravel()
            least, most = (sample(each) for each in span_round(right, cells=5 if chain.is_remapped else 1))
            # Open water would hide any error in the ice.
            counted = np.isfinite(sample(right)) & (most != 0)
            errors = np.maximum(least - values, values - most)[counted]
            assert np.isfinite(errors).mean() > (0.4 if chain.is_remapped else 0.97), name
            assert np.nanquantile(errors, 0.97 if chain.is_remapped else 0.995) <= TOLERANCES[name], name
    if "land" in found and "land" in truth:
        is_land = sample(truth.land.values.astype(float))
        assert (found.land.values.ravel() == is_land)[np.isfinite(is_land)].mean() > 0.97


def read_as_advised(path, truth):
    """With the options that refusals ask for, set as their owner would."""
    answers, options = {"vector_crs": crs_of(truth), "duration_hours": 48, "hemisphere": "nh"}, {}
    while True:
        try:
            return drift_cloud.read(path, **options)
        except ValueError as error:
            if not (asked := [name for name in answers if name in str(error) and name not in options]):
                raise
            options[asked[0]] = answers[asked[0]]


@pytest.mark.parametrize("name", SOURCES)
def test_a_converted_file_is_read_right_or_refused_with_its_cause(name, data, tmp_path):
    pattern, steps, variable = SOURCES[name]
    files, original = sorted(data.glob(pattern)), tmp_path / "original.nc"
    truth = drift_cloud.read(files[0] if steps else files)
    if steps:
        subprocess.run(["ncks", "-d", f"time,{steps}", files[0], original], check=True)
        first, last = map(int, steps.split(","))
        truth = truth.isel(time=slice(first, last + 1))
    elif len(files) > 1:
        subprocess.run(["cdo", "-s", "-f", "nc4", "mergetime", *files, original], check=True)
    else:
        shutil.copy(files[0], original)
    truth, random, refused = truth.compute(), np.random.default_rng(zlib.crc32(name.encode())), 0
    for attempt in range(TRIES):
        (folder := tmp_path / str(attempt)).mkdir()
        (folder / "in.nc").symlink_to(original)
        chain = Chain(folder / "in.nc", [[step] for step in range(truth.sizes["time"])])
        for operator, chance in ((keep, 0.6), (in_time, 0.4), (remap, 0.3), (keep, 0.5), (finish, 0.45)):
            if random.random() < chance:
                if operator is remap and name in NOT_REMAPPED:
                    continue
                operator(chain, random, variable=variable, is_south="south" in name)
        print(attempt, chain.commands)
        try:
            found = read_as_advised(chain.path, truth)
        except ValueError as error:
            print("   ", error)
            assert chain.path.name in str(error)
            assert CAUSES.search(str(error))
            refused += not chain.is_other_quantity
        else:
            assert_right(found, truth, chain)
        shutil.rmtree(folder)
    assert refused <= 0.5 * TRIES
