"""Stage fusion: any number of concentration and thickness sources into one consistent set of maps."""
