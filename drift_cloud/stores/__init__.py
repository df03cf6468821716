"""The Zarr protocol: declared schemas, whole-chunk writes, and a log of every day."""
