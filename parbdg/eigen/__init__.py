"""Solvers for a pair of symmetric matrices; they know nothing of condensates or grids."""
