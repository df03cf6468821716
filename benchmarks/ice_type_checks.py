"""The ice-type retrievals on the real RRDP points, and the fit of ASIMIR's open-water offsets.

With the path of an age store of the real 2017 record, ECICE's multiyear fraction is also compared with that.
"""

import os
import sys
from pathlib import Path

import numpy as np
import xarray as xr

import drift_cloud
from drift_cloud.grids import ease2
from drift_cloud.science.ice_type import asimir
from drift_cloud.science.ice_type.preprocessing import weather_effect
from drift_cloud.science.ice_type.settings import FREEZING_MONTHS
from drift_cloud.sensors import AMSR2

FOLDER = Path(os.environ["DRIFT_CLOUD_TEST_DATA"]) / "data/rrdp"


def in_season(name):
    points = drift_cloud.read(next(FOLDER.glob(f"*{name}.text")))
    keep = points.time.dt.month.isin(FREEZING_MONTHS[f"{name[-1].lower()}h"]) & points.tb.notnull().all("channel")
    return points.isel(obs=keep.values).assign(wind_speed=lambda found: np.hypot(found.u10, found.v10))


def correlation(first, second):
    return float(xr.corr(first, second))


water = in_season("SIC0-2018-S")
tb, weather = water.tb.sel(channel=list(asimir.CHANNELS)).values, {name: water[name].values for name in water}
state = asimir.priors(tb, weather, "sh", np.full(tb.shape[1], 0.2))[0] * (np.arange(9) > 0)[:, None]
print("Offsets:", np.median(tb - asimir.ForwardModel(np.zeros(12))(state), axis=1).round(1).tolist())

for name in ("SIC0-2018-S", "SIC0-2012-N", "SIC1-2017-N", "SIC1-2018-S"):
    points = in_season(name)
    print(f"{name}, {points.sizes['obs']} points")
    if "SIC0" in name:
        weather = {name: points[name].values for name in points}
        effect = weather_effect(points.channel.values, AMSR2, weather, points.concentration.values)
        share = (points.tb - effect).std("obs") / points.tb.std("obs")
        print(f"  spread after the atmospheric correction: {share.min():.2f} to {share.max():.2f} of that before")
    for method in ("ecice", "asimir"):
        found = drift_cloud.ice_type(points, method)
        print(
            f"  {method}: {found.concentration.notnull().mean():.1%} retrieved, concentration at 1, 50 and 99 % "
            f"{found.concentration.quantile([0.01, 0.5, 0.99]).values.round(2)}, off by over 0.15 at "
            f"{(abs(found.concentration - points.concentration.median()).dropna('obs') > 0.15).mean():.1%}, "
            "multiyear fraction against backscatter "
            f"{correlation(found.multiyear_fraction, points.backscatter):.2f}"
        )
    vapour = drift_cloud.ice_type(points.drop_vars(["tcwv", "tclw"]), "asimir").water_vapour
    error = vapour - points.tcwv
    print(
        f"  vapour from a constant prior: correlation {correlation(vapour, points.tcwv):.2f}, "
        f"bias {error.mean():.1f}, spread {error.std():.1f}, reanalysis mean {points.tcwv.mean():.1f} kg m-2"
    )

if len(sys.argv) > 1:
    points = in_season("SIC1-2017-N")
    points = points.isel(obs=(points.time >= np.datetime64("2017-11-01")).values)
    x, y = (xr.DataArray(axis, dims="obs") for axis in ease2("nh", 25).project(points.lon.values, points.lat.values))
    advected = xr.open_zarr(sys.argv[1]).multiyear_fraction.sel(xc=x, yc=y, time=points.time.variable, method="nearest")
    advected = xr.DataArray(advected.values, dims="obs")
    for method in ("ecice", "asimir"):
        found = drift_cloud.ice_type(points, method).multiyear_fraction
        print(
            f"{method} against the age store, {int((found + advected).count())} points: correlation "
            f"{correlation(found, advected):.2f}, means {found.mean():.2f} and {advected.mean():.2f}, "
            f"RMS difference {np.sqrt(((found - advected) ** 2).mean()):.2f}, "
            f"95 % under {abs(found - advected).quantile(0.95):.2f}"
        )
