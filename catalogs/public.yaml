# Public archives that need no account. The addresses follow their published layouts; the tests never contact them.
#   In a run file:  concentration: {entry: osi-450-a}
#   With intake:    catalog(date=datetime.date(2020, 3, 1), hemisphere="sh")["osi-450-a"].read()
# intake opens one day's `url`. A run fills the same fields in for each day, and adds what is under drift_cloud.
version: 2
metadata:
  netcdf: &netcdf intake.readers.datatypes:HDF5
  xarray: &xarray intake.readers.readers:XArrayDatasetReader
  # Every entry accepts these. Their defaults stand with its files.
  fields: &fields
    date: &field {cls: 'intake.readers.user_parameters:BaseUserParameter', default: null}
    date-2: *field
    hemisphere: *field
    pole: *field
    platform: *field
    clock: *field
user_parameters: {}

data:
  csu_amsr2_files:
    datatype: *netcdf
    kwargs:
      url: 's3://noaa-cdr-microwave-imager-brit-temp-csu-pds/data/FCDR/{date:%Y}/CSU_AMSR2_FCDR_V02R00_GCOMW1_D{date:%Y%m%d}_S{clock}*.nc'
      # Without an endpoint of its own, AWS_ENDPOINT_URL would send this to the user's store.
      storage_options: {anon: true, endpoint_url: 'https://s3.us-east-1.amazonaws.com'}
    metadata:
      drift_cloud:
        credit: AMSR2 brightness temperatures are from Colorado State University, through NOAA.
        path:
          - 's3://noaa-cdr-microwave-imager-brit-temp-csu-pds/data/FCDR/{date:%Y}/CSU_AMSR2_FCDR_V02R00_GCOMW1_D{date:%Y%m%d}_S*.nc'
          - 's3://noaa-cdr-microwave-imager-brit-temp-csu-pds/data/ICDR/{date:%Y}/CSU_AMSR2_ICDR_V02R00_GCOMW1_D{date:%Y%m%d}_S*.nc'
        dates: [[2012-07-01, null], [2012-07-01, null]]
    user_parameters: {date: 2016-01-01, clock: '0003'}
  csu_ssmis_files:
    datatype: *netcdf
    kwargs:
      url: 'https://www.ncei.noaa.gov/data/ssmis-brightness-temperature-csu/access/FCDR/{date:%Y}/CSU_SSMIS_FCDR_V02R00_{platform}_D{date:%Y%m%d}_S{clock}*.nc'
    metadata:
      drift_cloud:
        credit: SSMIS brightness temperatures are from Colorado State University, through NOAA.
        path:
          - 'https://www.ncei.noaa.gov/data/ssmis-brightness-temperature-csu/access/FCDR/{date:%Y}/CSU_SSMIS_FCDR_V02R00_{platform}_D{date:%Y%m%d}_S*.nc'
          - 'https://www.ncei.noaa.gov/data/ssmis-brightness-temperature-csu/access/ICDR/{date:%Y}/CSU_SSMIS_ICDR_V02R00_{platform}_D{date:%Y%m%d}_S*.nc'
        dates: [[2005-11-01, null], [2005-11-01, null]]
    user_parameters: {date: 2022-01-01, platform: F17, clock: '0029'}
  csu_ssmi_files:
    datatype: *netcdf
    kwargs:
      url: 'https://www.ncei.noaa.gov/data/ssmis-brightness-temperature-csu/access/FCDR/{date:%Y}/CSU_SSMI_FCDR_V02R00_{platform}_D{date:%Y%m%d}_S{clock}*.nc'
    metadata:
      drift_cloud:
        credit: SSM/I brightness temperatures are from Colorado State University, through NOAA.
        path:
          - 'https://www.ncei.noaa.gov/data/ssmis-brightness-temperature-csu/access/FCDR/{date:%Y}/CSU_SSMI_FCDR_V02R00_{platform}_D{date:%Y%m%d}_S*.nc'
        dates: [[1987-07-09, null]]
    user_parameters: {date: 1998-01-01, platform: F13, clock: '0104'}
  era5_arco_files:
    datatype: 'intake.readers.datatypes:Zarr'
    kwargs:
      url: 'gs://gcp-public-data-arco-era5/ar/full_37-1h-0p25deg-chunk-1.zarr-v3'
      storage_options: {token: anon}
    metadata:
      drift_cloud:
        credit: ERA5 is from ECMWF, through Google's ARCO store.
    user_parameters: {}
  era5_ncar_files:
    datatype: *netcdf
    kwargs:
      url: 's3://nsf-ncar-era5/e5.oper.an.sfc/{date:%Y%m}/e5.oper.an.sfc.128_16[56]_10[uv].ll025sc.*.nc'
      storage_options: {anon: true, endpoint_url: 'https://s3.us-west-2.amazonaws.com'}
    metadata:
      drift_cloud:
        credit: ERA5 is from ECMWF, through NSF NCAR.
    user_parameters: {date: 2020-01-01}
  osi_450_a_files:
    datatype: *netcdf
    kwargs:
      url: &osi-450-a 'https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/conc_450a_files/{date:%Y/%m}/ice_conc_{hemisphere}_ease2-250_cdr-v3p0_{date:%Y%m%d}1200.nc'
    metadata:
      drift_cloud:
        credit: Concentration is from the EUMETSAT OSI SAF. Copyright EUMETSAT.
        dates: [[1978-10-25, 2020-12-31]]
    user_parameters: {date: 2020-01-01, hemisphere: nh}
  osi_450_a1_files:
    datatype: *netcdf
    kwargs:
      url: &osi-450-a1 'https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/conc_450a1_files/{date:%Y/%m}/ice_conc_{hemisphere}_ease2-250_cdr-v3p1_{date:%Y%m%d}1200.nc'
    metadata:
      drift_cloud:
        credit: Concentration is from the EUMETSAT OSI SAF. Copyright EUMETSAT.
        dates: [[1978-10-25, 2020-12-31]]
    user_parameters: {date: 2020-01-01, hemisphere: nh}
  osi_430_a_files:
    datatype: *netcdf
    kwargs:
      url: &osi-430-a 'https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/conc_cra_files/{date:%Y/%m}/ice_conc_{hemisphere}_ease2-250_icdr-v3p0_{date:%Y%m%d}1200.nc'
    metadata:
      drift_cloud:
        credit: Concentration is from the EUMETSAT OSI SAF. Copyright EUMETSAT.
        dates: [[2021-01-01, 2025-09-30]]
    user_parameters: {date: 2022-01-01, hemisphere: nh}
  osi_438_files:
    datatype: *netcdf
    kwargs:
      url: &osi-438 'https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/conc_438_files/{date:%Y/%m}/ice_conc_{hemisphere}_ease2-250_icdr-v3p0-amsr_{date:%Y%m%d}1200.nc'
    metadata:
      drift_cloud:
        credit: Concentration is from the EUMETSAT OSI SAF. Copyright EUMETSAT.
        path:
          - *osi-438
          - &osi-438-fast 'https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/conc_438_files/{date:%Y/%m}/ice_conc_{hemisphere}_ease2-250_icdrft-v3p0-amsr_{date:%Y%m%d}1200.nc'
        dates: [[2021-01-01, null], [2021-01-01, null]]
    user_parameters: {date: 2026-01-01, hemisphere: nh}
  osi_concentration_files:
    datatype: *netcdf
    kwargs:
      url: *osi-450-a
    metadata:
      drift_cloud:
        credit: Concentration is from the EUMETSAT OSI SAF. Copyright EUMETSAT.
        path:
          - *osi-450-a
          - *osi-430-a
          - *osi-438
          - *osi-438-fast
        # The first path that has a day serves it, so OSI-438 also fills the gaps in OSI-430-a.
        # Those include 12 to 17 September 2024 and 25 to 28 September 2025.
        dates: &joined [[1978-10-25, 2020-12-31], [2021-01-01, 2025-09-30], [2021-01-01, null], [2025-10-01, null]]
    user_parameters: {date: 2020-01-01, hemisphere: nh}
  # OSI-450-a1 replaces OSI-450-a, and mends land spill-over on 343 days. To change an output's entry to this one
  # remakes its days up to 2020, unless the run file adds `formerly: osi-concentration`.
  osi_concentration_a1_files:
    datatype: *netcdf
    kwargs:
      url: *osi-450-a1
    metadata:
      drift_cloud:
        credit: Concentration is from the EUMETSAT OSI SAF. Copyright EUMETSAT.
        path:
          - *osi-450-a1
          - *osi-430-a
          - *osi-438
          - *osi-438-fast
        dates: *joined
    user_parameters: {date: 2020-01-01, hemisphere: nh}
  nsidc_g02202_files:
    datatype: *netcdf
    kwargs:
      url: 'https://noaadata.apps.nsidc.org/NOAA/G02202_V6/{pole}/daily/{date:%Y}/sic_ps*25_{date:%Y%m%d}_*.nc'
    metadata:
      drift_cloud:
        credit: Concentration is the NOAA/NSIDC Climate Data Record G02202, version 6.
        dates: [[1978-10-25, null]]
    user_parameters: {date: 2020-01-01, pole: north}
  asi_amsr2_north_files:
    datatype: *netcdf
    kwargs:
      url: 'https://data.seaice.uni-bremen.de/amsr2/asi_daygrid_swath/n6250/netcdf/{date:%Y}/asi-AMSR2-n6250-{date:%Y%m%d}-v5.4.nc'
    metadata:
      drift_cloud:
        credit: ASI concentration is from the University of Bremen.
        dates: [[2012-07-01, null]]
    user_parameters: {date: 2020-01-01}
  osi_405_files:
    datatype: *netcdf
    kwargs:
      url: 'https://thredds.met.no/thredds/fileServer/osisaf/met.no/ice/drift_lr/merged/{date:%Y/%m}/ice_drift_{hemisphere}_polstere-625_multi-oi_{date-2:%Y%m%d}1200-{date:%Y%m%d}1200.nc'
    metadata:
      drift_cloud:
        credit: Drift is OSI-405, from the EUMETSAT OSI SAF. Copyright EUMETSAT.
        dates: [[2009-12-01, null]]
    user_parameters: {date: 2020-01-03, date-2: 2020-01-01, hemisphere: nh}
  osi_455_files:
    datatype: *netcdf
    kwargs:
      url: 'https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/drift_455m_files/merged/{date:%Y/%m}/ice_drift_{hemisphere}_ease2-750_cdr-v1p0_24h-{date:%Y%m%d}1200.nc'
    metadata:
      drift_cloud:
        credit: Drift is OSI-455, from the EUMETSAT OSI SAF. Copyright EUMETSAT.
        dates: [[1991-01-01, 2020-12-31]]
    user_parameters: {date: 2020-01-01, hemisphere: nh}
  osi_455_parameters_files:
    datatype: *netcdf
    kwargs:
      url: 'https://thredds.met.no/thredds/fileServer/osisaf/met.no/reprocessed/ice/drift_455m_files/auxiliary_files/freedrift_params_osi455_{hemisphere}.nc'
    metadata:
      drift_cloud:
        credit: Free-drift parameters are those of OSI-455, from the EUMETSAT OSI SAF. Copyright EUMETSAT.
    user_parameters: {hemisphere: nh}

entries:
  csu_amsr2:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: CSU's AMSR2 orbits from 2012, final or else interim. intake opens the one that starts at `clock`.
    kwargs: {args: ['{data(csu_amsr2_files)}']}
    user_parameters: *fields
  csu_ssmis:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: CSU's SSMIS orbits from 2005, likewise. In a run file, the sensor's name gives `platform`.
    kwargs: {args: ['{data(csu_ssmis_files)}']}
    user_parameters: *fields
  csu_ssmi:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: CSU's SSM/I orbits from 1987, likewise.
    kwargs: {args: ['{data(csu_ssmi_files)}']}
    user_parameters: *fields
  era5_arco:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: Hourly ERA5 from Google's ARCO store, a week behind. Needs the extra gcs.
    kwargs: {args: ['{data(era5_arco_files)}'], chunks: null}
    user_parameters: *fields
  era5_ncar:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: Hourly ERA5 10 m winds from NSF NCAR, in us-west-2, three to four months behind.
    kwargs: {args: ['{data(era5_ncar_files)}']}
    user_parameters: *fields
  osi_450_a:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: OSI SAF concentration, 1978 to 2020. Copyright EUMETSAT.
    kwargs: {args: ['{data(osi_450_a_files)}']}
    user_parameters: *fields
  osi_450_a1:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: OSI SAF concentration, version 3.1, 1978 to 2020. Copyright EUMETSAT.
    kwargs: {args: ['{data(osi_450_a1_files)}']}
    user_parameters: *fields
  osi_430_a:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: OSI SAF concentration from SSMIS, 2021 to September 2025. Copyright EUMETSAT.
    kwargs: {args: ['{data(osi_430_a_files)}']}
    user_parameters: *fields
  osi_438:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: OSI SAF concentration from AMSR2, from 2021, with the fast track for the newest days. Copyright EUMETSAT.
    kwargs: {args: ['{data(osi_438_files)}']}
    user_parameters: *fields
  osi_concentration:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: OSI-450-a, OSI-430-a and OSI-438, joined from 1978 to today. intake opens the first. Copyright EUMETSAT.
    kwargs: {args: ['{data(osi_concentration_files)}']}
    user_parameters: *fields
  osi_concentration_a1:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: The same with OSI-450-a1, which has less land spill-over. For new records. Copyright EUMETSAT.
    kwargs: {args: ['{data(osi_concentration_a1_files)}']}
    user_parameters: *fields
  nsidc_g02202:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: NOAA/NSIDC concentration record, version 6.
    kwargs: {args: ['{data(nsidc_g02202_files)}']}
    user_parameters: *fields
  asi_amsr2_north:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: University of Bremen ASI concentration at 6.25 km, Arctic.
    kwargs: {args: ['{data(asi_amsr2_north_files)}']}
    user_parameters: *fields
  osi_405:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: OSI SAF 48 h drift, from December 2009. Give intake `date-2` too. Copyright EUMETSAT.
    kwargs: {args: ['{data(osi_405_files)}']}
    user_parameters: *fields
  osi_455:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: OSI SAF merged drift, 1991 to 2020. Copyright EUMETSAT.
    kwargs: {args: ['{data(osi_455_files)}']}
    user_parameters: *fields
  osi_455_parameters:
    reader: *xarray
    output_instance: xarray:Dataset
    metadata:
      description: OSI SAF free-drift parameters. Copyright EUMETSAT.
    kwargs: {args: ['{data(osi_455_parameters_files)}']}
    user_parameters: *fields

aliases:
  csu-amsr2: csu_amsr2
  csu-ssmis: csu_ssmis
  csu-ssmi: csu_ssmi
  era5-arco: era5_arco
  era5-ncar: era5_ncar
  osi-450-a: osi_450_a
  osi-450-a1: osi_450_a1
  osi-430-a: osi_430_a
  osi-438: osi_438
  osi-concentration: osi_concentration
  osi-concentration-a1: osi_concentration_a1
  nsidc-g02202: nsidc_g02202
  asi-amsr2-north: asi_amsr2_north
  osi-405: osi_405
  osi-455: osi_455
  osi-455-parameters: osi_455_parameters
