# Public archives that need no account. In a run file:  concentration: {entry: osi-450-a}
# The addresses follow the archives' published layouts; the tests never contact them.
version: 1
sources:
  era5-arco:
    description: Hourly ERA5 from Google's ARCO store. Needs the extra gcs.
    driver: zarr
    args:
      urlpath: "gs://gcp-public-data-arco-era5/ar/full_37-1h-0p25deg-chunk-1.zarr-v3"
      storage_options: {token: anon}
  era5-ncar:
    description: Hourly ERA5 10 m winds from NSF NCAR, in us-west-2.
    driver: netcdf
    args:
      urlpath: "s3://nsf-ncar-era5/e5.oper.an.sfc/{date:%Y%m}/e5.oper.an.sfc.128_16[56]_10[uv].ll025sc.*.nc"
      storage_options: {anon: true}
  osi-450-a:
    description: OSI SAF concentration, 1978 to 2020. Copyright EUMETSAT.
    driver: netcdf
    args:
      urlpath: "https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/conc_450a_files/{date:%Y/%m}/ice_conc_{hemisphere}_ease2-250_cdr-v3p0_{date:%Y%m%d}1200.nc"
  osi-450-a1:
    description: OSI SAF concentration, version 3.1, 1978 to 2020. Copyright EUMETSAT.
    driver: netcdf
    args:
      urlpath: "https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/conc_450a1_files/{date:%Y/%m}/ice_conc_{hemisphere}_ease2-250_cdr-v3p1_{date:%Y%m%d}1200.nc"
  osi-430-a:
    description: OSI SAF concentration from 2021. Copyright EUMETSAT.
    driver: netcdf
    args:
      urlpath: "https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/conc_cra_files/{date:%Y/%m}/ice_conc_{hemisphere}_ease2-250_icdr-v3p0_{date:%Y%m%d}1200.nc"
  nsidc-g02202:
    description: NOAA/NSIDC concentration record, version 6.
    driver: netcdf
    args:
      urlpath: "https://noaadata.apps.nsidc.org/NOAA/G02202_V6/{pole}/daily/{date:%Y}/sic_ps*25_{date:%Y%m%d}_*.nc"
  osi-455:
    description: OSI SAF merged drift, 1991 to 2020. Copyright EUMETSAT.
    driver: netcdf
    args:
      urlpath: "https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/drift_455m_files/merged/{date:%Y/%m}/ice_drift_{hemisphere}_ease2-750_cdr-v1p0_24h-{date:%Y%m%d}1200.nc"
  osi-455-parameters:
    description: OSI SAF free-drift parameters. Copyright EUMETSAT.
    driver: netcdf
    args:
      urlpath: "https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/drift_455m_files/auxiliary_files/freedrift_params_osi455_{hemisphere}.nc"
  asi-amsr2-north:
    description: University of Bremen ASI concentration at 6.25 km, Arctic.
    driver: netcdf
    args:
      urlpath: "https://data.seaice.uni-bremen.de/amsr2/asi_daygrid_swath/n6250/netcdf/{date:%Y}/asi-AMSR2-n6250-{date:%Y%m%d}-v5.4.nc"
