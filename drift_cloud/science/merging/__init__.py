"""One daily field from many: the published weighted mean, or an optimal interpolation in space and time."""
