# Thirty years of Arctic sea-ice age from OSI SAF's drift and concentration. No account is needed.
#   drift-cloud run examples/age-from-1991.yaml --output age-from-1991
# The archive takes one request at a time, so this needs hours. Try --end 1992-04-30 first; a later run goes on.
hemisphere: nh
start: 1991-09-05  # Ice is followed from a September minimum, which takes ten days to see.
end: latest  # Both records end with 2020.
inputs:
  drift: {entry: osi-455}
  # An output that was begun on OSI-450-a stays on it. Take `formerly` out to have it remade.
  concentration: {entry: osi-450-a1, formerly: osi-450-a}
