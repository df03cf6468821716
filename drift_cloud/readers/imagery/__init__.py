"""Brightness temperatures, from swaths and from grids.

- Temperatures outside 30 to 350 K are missing. Scans that neighbouring granules repeat count once.
- CM SAF's inter-calibration offset is added. AMSR-E is read at native resolution, and its quality flags are not used.
- Of AMSR3, only the bands that AMSR2 has are read, each at its sharpest footprint in L1R. A scan or footprint whose
  quality is not 0 is missing.
- CSU's footprints of quality 100 or more are missing. Its codes for AMSR2 are not confirmed, so there only 0 counts as
  good. An interim file gives way to its final one.
- `read` keeps what a file says of its sensor and platform, as the attribute `instrument`.
"""
