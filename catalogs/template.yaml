# Copy this file and point it at your own archives. In a run file:
#   inputs:
#     imagery:
#       amsr2-gw1: {catalog: my-catalog.yaml, entry: amsr2}
# Relative paths start at the catalog. Keep credentials in the environment, not here.
version: 1
sources:
  amsr2:
    description: AMSR2 L1R granules in a bucket, a folder for each month.
    driver: netcdf
    args:
      urlpath: "s3://my-bucket/amsr2/{date:%Y/%m}/GW1AM2_*_L1SGRTBR_*.h5"
      storage_options: {endpoint_url: "https://s3.example.org"}
    metadata:
      drift_cloud:
        # The stores that read this entry record it, and the website shows it.
        credit: AMSR2 brightness temperatures are from JAXA.
  smmr:
    description: CF swaths beside the catalog. Reader options go under drift_cloud.
    driver: netcdf
    args:
      urlpath: "{{ CATALOG_DIR }}/smmr/*.nc"
    metadata:
      drift_cloud:
        channels: {37H: brightness_temperature_37H, 37V: brightness_temperature_37V}
