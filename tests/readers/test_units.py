import numpy as np
import pytest

from drift_cloud.grids import ease2
from drift_cloud.readers.cf.units import conversion
from tests.readers.small_files import RAMP, bounded, ice, maps, motion, reread, weather

WIDE = ease2("nh", 200)
NOISE = np.random.default_rng(0).uniform(0.1, 1, WIDE.shape)


@pytest.mark.parametrize(
    ("units", "wanted", "one"),
    [
        *(
            (spelling, "m s-1", 1)
            for spelling in ("m s**-1", "m/s", "M/S", "m.s-1", "ms-1", "m s^-1", "meters per second")
        ),
        *(
            ("km/h", "m s-1", 1 / 3.6),
            ("kts", "m s-1", 0.51444),
            ("km day-1", "m s-1", 1 / 86.4),
            ("cm/sec", "m s-1", 0.01),
        ),
        *((spelling, "K", 274.15) for spelling in ("degC", "°C", "C", "degrees Celsius", "deg_C")),
        *(("degF", "K", 255.928), ("degrees Kelvin", "K", 1), ("hPa", "Pa", 100), ("mb", "Pa", 100)),
        *(("g cm-2", "kg m-2", 10), ("kg/m2", "kg m-2", 1), ("100  km", "km", 100), ("metres", "km", 0.001)),
        *(("1e-2", "1", 0.01), ("tenths", "1", 0.1), ("(0 - 1)", "1", 1), ("Percent", "1", 0.01)),
    ],
)
def test_spellings(units, wanted, one):
    assert sum(conversion(units, wanted)) == pytest.approx(one, rel=1e-4)


@pytest.mark.parametrize("units", ["", "m", "furlongs per wobble", "9**9**9", "(", "0 m/s"])
def test_what_is_no_speed(units):
    assert conversion(units, "m s-1") is None


@pytest.mark.parametrize(
    ("field", "value", "units", "right"),
    [("u10", 36, "km h-1", 10), ("t2m", -25, "degC", 248.15), ("tcwv", 0.4, "cm", 4), ("msl", 1000, "hPa", 1e5)],
)
def test_weather_is_converted(field, value, units, right, tmp_path):
    assert reread(weather(**{field: (value, units)}), tmp_path)[field].mean() == pytest.approx(right)


def test_each_of_a_drifts_variables_has_its_own_units(tmp_path):
    dataset = maps({"dX": (3000, {"units": "m", "ancillary_variables": "spread"}), "dY": (4, {"units": "km"})})
    dataset = dataset.assign(maps({"spread": (50_000, {"units": "cm", "long_name": "uncertainty of the drift"})}))
    dataset = dataset.assign_coords(xc=dataset.xc.copy(data=dataset.xc / 100).assign_attrs(units="100 km"))
    found = reread(bounded(dataset, 1, 0), tmp_path).isel(time=0, yc=0, xc=0)
    assert [found.dX, found.dY, found.uncert_dX_and_dY, found.xc] == pytest.approx([3, 4, 0.5, -250])


def test_brightness_temperatures_in_celsius_are_converted(tmp_path):
    assert reread(maps({"tb37h": (-50, {"units": "degC"})}), tmp_path).tb.mean() == pytest.approx(223.15)


def axes_labelled(units, factor):
    dataset = ice()
    return dataset.assign_coords(xc=dataset.xc.copy(data=dataset.xc * factor).assign_attrs(units=units))


@pytest.mark.parametrize(
    "dataset",
    [
        *(weather(t2m=(-25, "K")), weather(t2m=(250, "degC")), weather(u10=(500, "m s-1")), weather(msl=(1000, "Pa"))),
        *(ice(RAMP, "%"), ice(1.0, "%"), ice(RAMP * 10_000, "%")),
        *(motion(3000, 4000), motion(RAMP * 20, 9, "m/s", names=("siu", "siv"))),
        motion(NOISE * 20, NOISE * 20, "m", grid=WIDE),
        *(maps({"sithick": (180, {"units": "m"})}), maps({"sithick": (3 * NOISE, {"units": "cm"})}, grid=WIDE)),
        maps({"tb37h": (2000 + RAMP, {"units": "K"})}),
        *(axes_labelled("km", 1000), axes_labelled("m", 1)),
    ],
)
def test_a_label_that_the_values_contradict_is_refused(dataset, tmp_path):
    with pytest.raises(ValueError, match=r"file\.nc: '\w+' has the units '.+', which values such as \S+ contradict"):
        reread(bounded(dataset, 1, 0) if "time" in dataset.dims else dataset, tmp_path)


def test_units_of_another_kind_are_refused(tmp_path):
    with pytest.raises(ValueError, match="'u10' has the units 'K'; it needs m s-1"):
        reread(weather(u10=(5, "K")), tmp_path)


def test_true_values_that_are_odd_are_not_refused(tmp_path):
    assert reread(ice(RAMP, "%"), tmp_path, units="%").concentration.max() == pytest.approx(0.0095)
    thin_then_close = ice(np.array([0.5, 90])[:, None, None], "%", days=(1, 2))
    assert reread(thin_then_close, tmp_path).concentration[:, 0, 0].values == pytest.approx([0.005, 0.9])
    assert reread(bounded(motion(-9999, -9999), 1, 0), tmp_path).dX.count() == 0
    assert reread(bounded(motion(NOISE / 100, 9, grid=WIDE), 1, 0), tmp_path).dX.count() == NOISE.size
