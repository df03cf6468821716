"""What all readers of CF files share: units, axes, projections, time steps, and maps as a whole."""
