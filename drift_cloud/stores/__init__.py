"""The Zarr protocol: declared schemas, whole-chunk writes, and a record of every day."""
