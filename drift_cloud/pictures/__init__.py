"""Maps, trajectories, time series and animations."""
