"""One model on one grid: starts, levels, sectors, rank groups, completeness."""
