# Drift for every day since 2024, from OSI-405 and ERA5 with the optimal merge, and the ice's age. No account is needed.
#   drift-cloud run examples/daily-record.yaml --output daily-record
# Run it again to add the newest days.
hemisphere: nh
start: 2024-01-01
end: latest
reference_period: [2024-01-01, 2024-12-31]
inputs:
  concentration: {entry: osi-concentration-a1}
  # These winds come months late, and their days are remade then. era5-arco takes a week, and needs the extra gcs.
  era5: {entry: era5-ncar}
merge:
  method: optimal
  sources:
    osi-405: {entry: osi-405}
# Several stages read each concentration file. To fetch it only once:
# cache: ~/.cache/drift-cloud
