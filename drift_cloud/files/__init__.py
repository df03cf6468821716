"""URLs and bytes: locations, retries, listing, catalogs, opening and unpacking."""
