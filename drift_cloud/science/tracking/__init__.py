"""Motion between two daily maps."""
