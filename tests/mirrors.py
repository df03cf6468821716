"""The public archives on loopback, in their real layouts and with their real manners, holding a simulated world."""

import contextlib
import os
import re
import threading
import time
from datetime import date, timedelta
from pathlib import Path

import boto3
import numpy as np
import pytest
import xarray as xr
from werkzeug.wrappers import Request, Response

from drift_cloud.files.catalogs import public_catalog
from drift_cloud.land import land_mask
from drift_cloud.products import inputs
from drift_cloud.readers.datasets import on_grid
from drift_cloud.seasons import TIME_UNITS, noon, to_datetime
from drift_cloud.simulate.campaign import MISSIONS
from drift_cloud.simulate.grid_files import write_concentration, write_era5
from drift_cloud.simulate.scene import scenes
from drift_cloud.simulate.swath_files import SIMULATED
from tests.csu_files import write_amsr2_day
from tests.google_storage import GoogleStorage
from tests.other_product import other_product
from tests.servers import S3_ENVIRONMENT, files_of, s3_server, serving

OSI_SAF = "thredds/fileServer/osisaf/met.no"
CSU_BUCKET = "noaa-cdr-microwave-imager-brit-temp-csu-pds"
ARCO = "gcp-public-data-arco-era5/ar/full_37-1h-0p25deg-chunk-1.zarr-v3"
CSU_AT_NCEI = "data/ssmis-brightness-temperature-csu/access"
_CONCENTRATIONS = {
    "450-a": ("conc_450a_files", "cdr-v3p0"),
    "450-a1": ("conc_450a1_files", "cdr-v3p1"),
    "430-a": ("conc_cra_files", "icdr-v3p0"),
    "438": ("conc_438_files", "icdr-v3p0-amsr"),
    "438 fast": ("conc_438_files", "icdrft-v3p0-amsr"),
}
# OSI-430-a's real gaps, and its end.
GAPS_IN_430_A = (
    (date(2024, 9, 12), date(2024, 9, 17)),
    (date(2025, 9, 25), date(2025, 9, 28)),
    (date(2025, 10, 1), date.max),
)
_LISTED_HOSTS = ("www.ncei.noaa.gov", "noaadata.apps.nsidc.org", "data.seaice.uni-bremen.de")


class Thredds:
    """It cannot be listed. It answers 429 to a request that comes during another, and to every `busy_every`th."""

    def __init__(self, folder):
        self._folder, self._files, self._busy = folder, files_of(folder), threading.Lock()
        self.overlaps, self.busy_every, self.delay_seconds, self._count = 0, None, 0.0, 0

    def __call__(self, environment, respond):
        if not self._busy.acquire(blocking=False):
            self.overlaps += 1
            return Response(status=429)(environment, respond)
        try:
            time.sleep(self.delay_seconds)
            self._count += 1
            if self.busy_every and self._count % self.busy_every == 0:
                return Response(status=429, headers={"Retry-After": "0"})(environment, respond)
            if environment["PATH_INFO"].endswith("/") or (self._folder / environment["PATH_INFO"][1:]).is_dir():
                return Response(status=400)(environment, respond)
            return self._files(environment, respond)
        finally:
            self._busy.release()


def _with_indexes(folder):
    @Request.application
    def indexes(request):
        if not (folder / request.path[1:]).is_dir():
            return files_of(folder)
        names = sorted(path.name + "/" * path.is_dir() for path in (folder / request.path[1:]).iterdir())
        return Response("".join(f'<a href="{name}">{name}</a>' for name in ["../", *names]), content_type="text/html")

    return indexes


class Mirrors:
    """`catalog` is the shipped one with only its addresses replaced. All but S3 serve `folder`."""

    def __init__(self, folder, stack):
        self.folder, self.manners = folder, Thredds(folder)
        self.thredds = stack.enter_context(serving(self.manners))
        self.listed = stack.enter_context(serving(_with_indexes(folder)))
        self.buckets = GoogleStorage(folder)
        self.google = stack.enter_context(serving(self.buckets))
        self.s3 = stack.enter_context(s3_server())
        text = Path(public_catalog()).read_text().replace("https://thredds.met.no", self.thredds.url)
        for host in _LISTED_HOSTS:
            text = text.replace(f"https://{host}", self.listed.url)
        text = text.replace("{token: anon}", f"{{token: anon, endpoint_url: '{self.google.url}'}}")
        text = re.sub(r"https://s3\.[\w-]+\.amazonaws\.com", self.s3.url, text)
        assert "https://" not in text
        self.catalog = folder / "public.yaml"
        self.catalog.write_text(text)

    def concentration_path(self, hemisphere, day, record):
        folder, tag = _CONCENTRATIONS[record]
        name = f"ice_conc_{hemisphere}_ease2-250_{tag}_{day:%Y%m%d}1200.nc"
        return self._place(f"{OSI_SAF}/reprocessed/ice/{folder}/{day:%Y/%m}/{name}")

    def osi_405_path(self, hemisphere, day):
        name = f"ice_drift_{hemisphere}_polstere-625_multi-oi_{day - timedelta(2):%Y%m%d}1200-{day:%Y%m%d}1200.nc"
        return self._place(f"{OSI_SAF}/ice/drift_lr/merged/{day:%Y/%m}/{name}")

    def add_concentration(self, world, day, record):
        write_concentration(self.folder / "new", world, day)
        next((self.folder / "new").iterdir()).replace(self.concentration_path(world.hemisphere, day, record))

    def add_interim_concentration(self, world, day, is_final=True):
        """As OSI SAF has a day from 2021 on: first on the fast track, then in OSI-438, and in OSI-430-a if at all."""
        fast, *finals = (self.concentration_path(world.hemisphere, day, name) for name in ("438 fast", "438", "430-a"))
        if not fast.exists():
            self.add_concentration(world, day, "438 fast")
        is_in_gap = any(first <= day <= last for first, last in GAPS_IN_430_A)
        for path in finals[: 1 if is_in_gap else 2] if is_final else ():
            if not path.exists():
                os.link(fast, path)

    def add_amsr2(self, world, first, last, record):
        """With each day's concentration."""
        for scene in scenes(world, first, last):
            self.add_concentration(world, scene.day, "450-a1")
            self.add_orbits(scene, record)

    def add_orbits(self, scene, record):
        """AMSR2's. They hold one pole's scans, so the other's get other numbers."""
        folder = self.folder / f"csu/{scene.world.hemisphere}/{scene.day}"
        write_amsr2_day(folder, scene, MISSIONS["amsr2-gw1"][1], record)
        for path in list(folder.iterdir()):
            if scene.world.hemisphere == "sh":
                path = path.rename(path.with_name(f"{path.name[:-9]}{(int(path.name[-9]) + 5) % 10}{path.name[-8:]}"))
            self.upload(path, CSU_BUCKET, f"data/{record}/{scene.day.year}")

    def add_osi_405(self, world, day, noise_km=1.0):
        product = other_product(world, [day], noise_km, seed=day.toordinal())
        product.to_netcdf(self.osi_405_path(world.hemisphere, day))

    def add_osi_455(self, world, day):
        x, y = world.grid.centres()
        is_tracked = (world.concentration(x + 1j * y, day) > 0.5) & ~land_mask(world.grid)
        drift = np.where(is_tracked, world.displacement(x + 1j * y, day), complex(np.nan, np.nan))[None]
        maps = {"dX": (("time",), drift.real, {"units": "km"}), "dY": (("time",), drift.imag, {"units": "km"})}
        product = on_grid(world.grid, maps, time=to_datetime([noon(day)])).assign_attrs(comment=SIMULATED)
        product["time_bnds"] = ("time", "nv"), to_datetime([[noon(day - timedelta(1)), noon(day)]])
        product.time.attrs["bounds"], product.time.encoding["units"] = "time_bnds", TIME_UNITS
        name = f"ice_drift_{world.hemisphere}_ease2-750_cdr-v1p0_24h-{day:%Y%m%d}1200.nc"
        product.to_netcdf(self._place(f"{OSI_SAF}/reprocessed/ice/drift_455m_files/merged/{day:%Y/%m}/{name}"))

    def add_ncar_month(self, world, first, last):
        """A file for each component, in chunks of 27 hours."""
        write_era5(self.folder / "winds", world, first, last, degrees=3)
        written = self.folder / "winds" / f"era5_{world.hemisphere}_{first:%Y%m%d}.nc"
        winds = xr.load_dataset(written).rename(valid_time="time", u10="VAR_10U", v10="VAR_10V")
        for code, name in (("165_10u", "VAR_10U"), ("166_10v", "VAR_10V")):
            path = self._place(f"ncar/e5.oper.an.sfc.128_{code}.ll025sc.{first:%Y%m%d}00_{last:%Y%m%d}23.nc")
            winds[[name]].to_netcdf(path, encoding={name: {"chunksizes": (27, 12, 24), "zlib": True}})
            self.upload(path, "nsf-ncar-era5", f"e5.oper.an.sfc/{first:%Y%m}")

    def add_arco(self, worlds, first, last, final_until, claimed_until=None, empty_days=()):
        """A chunk for each step, and an axis that runs beyond the data. Steps that are not filled have no chunk.

        They are six hours apart, to save time. A second call publishes the same winds again.
        """
        if not (self.folder / "arco").exists():
            for world in worlds:
                write_era5(self.folder / "arco", world, first, last + timedelta(2), hours=6, degrees=3)
        winds = xr.concat([xr.load_dataset(path) for path in sorted((self.folder / "arco").iterdir())], "latitude")
        winds = winds.reindex(latitude=np.arange(90.0, -91, -3), fill_value=0).drop_encoding()
        winds = winds.rename(valid_time="time", u10="10m_u_component_of_wind", v10="10m_v_component_of_wind")
        days, claimed_until = winds.time.dt.date, claimed_until or last
        winds = winds.where((days <= claimed_until) & ~days.isin(list(empty_days)))
        dates = {"valid_time_start": first, "valid_time_stop": final_until, "valid_time_stop_era5t": claimed_until}
        encoding = {name: {"chunks": (1, *winds[name].shape[1:])} for name in winds}
        winds = winds.assign_attrs({name: str(day) for name, day in dates.items()})
        winds.to_zarr(self.folder / ARCO, mode="w", zarr_format=2, encoding=encoding, write_empty_chunks=False)

    def upload(self, path, bucket, prefix):
        client = boto3.client("s3", endpoint_url=self.s3.url)
        client.create_bucket(Bucket=bucket, ACL="public-read")
        client.put_object(Bucket=bucket, Key=f"{prefix}/{path.name}", Body=path.read_bytes(), ACL="public-read")

    def _place(self, path):
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        return self.folder / path


@contextlib.contextmanager
def mirrored(folder):
    """Meanwhile, the entries that this process looks up lead to the mirrors."""
    folder.mkdir()
    with contextlib.ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        for name, value in S3_ENVIRONMENT.items():
            patch.setenv(name, value)
        mirrors = Mirrors(folder, stack)
        patch.setattr(inputs, "public_catalog", mirrors.catalog.as_posix)
        yield mirrors
