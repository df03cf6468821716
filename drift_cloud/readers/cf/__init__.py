"""The rules for maps in any CF file: their units, axes, projections and time steps.

A file that was cut, masked, flipped, joined or saved again gives the same values, or a refusal that names the cause.

- **Units** are converted. ERA5 and brightness temperatures without units are taken to have the usual ones. A label is
  refused if the values are impossible under it, as is a concentration in % that never passes 1; the option `units`
  overrules that. Packed counts whose valid range ends at 1 are a fraction whatever their label, as in NOAA's OISST.
- **Lost packing** does not hide NSIDC's codes: its 254 for land is still recognised once it has become 1.016 or 2.54.
  On plain floats, a valid range is set aside if it is in integers or would hide most of a map. A fill value that its
  type cannot hold marks nothing.
- **The day** is the middle of the time bounds. A stamp more than a day outside them is refused. Monthly concentration
  or thickness without bounds is the mean of its calendar month, if its attributes, its name or three monthly steps say
  so; the option `monthly` settles it.
- **A drift window** comes from the option `duration_hours`, the time bounds, the product or the global attributes.
  Velocities without any of these count for a day, or for their time step if that is even and shorter. A window of over
  16 days is refused, and so is a monthly mean of drift.
- **Latitudes and longitudes** settle a grid mapping that contradicts itself, and stand in for lost axes. Rows and
  columns that were dropped are NaN.
- **An uncertainty** is found by its usual name, or through `ancillary_variables`. Of NSIDC's variables for each
  satellite, the newest with data is taken.
- **Thickness** that is a mean over the cell, as CICE's `hi` and CMIP's `sivol`, is divided by the file's concentration.
  Without one it is refused; the option `cell_mean` settles it.
- **A concentration of 0 everywhere** is a gap if the file has ice of 50 % within seven steps on both sides. Where the
  file has no steps to tell, it is a gap if the map reaches beyond 83° or into the western Weddell Sea, which always
  have ice. A file with no data variable is a day without input.
- **A zip's** netCDF or GRIB members are joined, but for those with other fields on another grid. In a folder,
  checksums, `.xml`, pictures and notes are passed over, unless the glob names their ending.

Some edits cannot be seen: knots that are called m/s; axes that are shifted in a file without positions; a model's grid
that is flipped along both dimensions; and more days joined under one day's agency name, of which a run reads only that
day.
"""
