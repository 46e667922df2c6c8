"""Which grid to solve on, and what its error is."""
