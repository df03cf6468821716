"""All that is public in Python: thin, xarray in and out, and fully documented."""
