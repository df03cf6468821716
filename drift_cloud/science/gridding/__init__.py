"""From footprints and foreign grids to the grids of the record."""
