# Drift at 25 km, right up to the coast, from OSI-405 and ERA5 with your own buoys and SAR vectors.
# Copy this file to the folder that holds them, and set the days:
#   drift-cloud run buoys-and-sar.yaml --output buoys-and-sar
hemisphere: nh
start: 2024-01-01  # A week before the first day that matters.
end: 2024-01-31
inputs:
  concentration: {entry: osi-concentration-a1}
  era5: {entry: era5-ncar}
# One month is too short to fit the wind model.
tune: {parameters: published}
merge:
  method: optimal
  spacing_km: 25
  sources:
    osi-405: {entry: osi-405}
    # Tracks, in any format of buoys that is read.
    buoys: buoys/*
    # ECCC's files, SIDRR, or tables of start_time, start_lat, start_lon, end_time, end_lat and end_lon.
    sar: sar/*
