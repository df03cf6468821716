# A week of Arctic drift from AMSR2 swaths. No account is needed.
#   drift-cloud run examples/arctic-week.yaml --output arctic-week
hemisphere: nh
start: 2016-01-01  # The first vectors run from this day to the next.
end: 2016-01-08
inputs:
  imagery:
    amsr2-gw1: {entry: csu-amsr2}
  concentration: {entry: osi-concentration-a1, formerly: osi-concentration}
