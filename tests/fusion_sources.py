"""Simulated sources in their agencies' layouts, each the truth plus noise of its stated size."""

from datetime import timedelta

import numpy as np
import xarray as xr

from drift_cloud.grids import Grid, ease2, nsidc_stereographic
from drift_cloud.readers.datasets import on_grid
from drift_cloud.science.fusion.source_errors import asi_uncertainty

CHART = "+proj=stere +lat_0=90 +lat_ts=90 +lon_0=0 +R=6371000"


def true_concentration(latitude):
    return np.clip((latitude - 74) / 10, 0, 1)


def true_thickness(latitude):
    return np.clip((latitude - 74) / 8, 0, 2)


def write_sources(folder, day, chart_km=5.0, asi_km=12.5):
    """Returns the `fusion` section for them."""
    random, noon = np.random.default_rng(day.toordinal()), [np.datetime64(f"{day}T12", "ns")]
    folder.mkdir(exist_ok=True)

    def save(dataset, name):
        packing = {"zlib": True, "complevel": 1}
        dataset.to_netcdf(folder / name, engine="h5netcdf", encoding=dict.fromkeys(dataset.data_vars, packing))

    def noisy(values, sigma):
        return (values + sigma * random.normal(size=values.shape)).astype("f4")

    grid = nsidc_stereographic("nh", asi_km)
    truth = true_concentration(grid.longitudes_latitudes()[1])
    asi = 100 * np.clip(noisy(truth, asi_uncertainty(truth) * (truth > 0)), 0, 1).round(2)
    save(on_grid(grid, {"z": ((), asi, {})}).sortby("yc"), f"asi-AMSR2-n6250-{day:%Y%m%d}-v5.4.nc")

    grid = Grid(CHART, -600.0, 0.0, chart_km, chart_km, (round(2200 / chart_km), round(2200 / chart_km)))
    classes = np.searchsorted([1e-9, 0.1, 0.35, 0.65, 0.85], true_concentration(grid.longitudes_latitudes()[1]))
    chart = np.array([0, 5, 25, 55, 80, 95], "i1")[classes][None]
    save(
        on_grid(grid, {"ice_concentration": (("time",), chart, {"units": "%"})}, time=noon),
        f"ice_conc_svalbard_{day:%Y%m%d}1500.nc",
    )

    longitude, latitude = nsidc_stereographic("nh", 12.5).longitudes_latitudes()
    truth = true_thickness(latitude)
    smos = {
        "sea_ice_thickness": (np.minimum(noisy(truth, 0.1 * (truth > 0)), 1.2), "m"),
        "ice_thickness_uncertainty": (0.1 * (truth > 0), "m"),
        "saturation_ratio": (np.minimum(100 * truth, 100), "%"),
    }
    maps = {
        name: (("time", "y", "x"), values[None].astype("f4"), {"units": units})
        for name, (values, units) in smos.items()
    }
    positions = {"longitude": (("y", "x"), longitude.astype("f4")), "latitude": (("y", "x"), latitude.astype("f4"))}
    save(xr.Dataset(maps, {"time": noon} | positions), f"SMOS_Icethickness_v3.3_north_{day:%Y%m%d}.nc")

    grid = ease2("nh", 25)
    truth = true_thickness(grid.longitudes_latitudes()[1])
    weekly = {
        "analysis_sea_ice_thickness": noisy(truth, 0.05 * 7**0.5),
        "analysis_sea_ice_thickness_unc": 0 * truth + 0.05,
    }
    week = f"{day - timedelta(3):%Y%m%d}_{day + timedelta(3):%Y%m%d}"
    maps = {name: (("time",), values[None], {"units": "m"}) for name, values in weekly.items()}
    save(on_grid(grid, maps, time=noon), f"W_XX-ESA,SMOS_CS2,NH_25KM_EASE2_{week}_r_v205_01_l4sit.nc")
    return {
        "grid": "barents-2.5km",
        "concentration": {"asi": f"{folder}/asi*", "chart": f"{folder}/ice_conc*"},
        "thickness": {"smos": f"{folder}/SMOS*", "cs2smos": f"{folder}/W_XX*"},
    }
