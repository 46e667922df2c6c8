"""The plan of a run: grids, sectors, rank groups, sweeps, and when to save."""
