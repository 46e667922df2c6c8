"""How far a state is from losing its stability, at the wave vector where it is nearest to that."""

import numpy as np

from .._types import Array
from ..search.sector_pairs import CountFailure
from .points import PointSolver

_PRECISION = 1e-3  # of the distance between two wave vectors of the path


def least_margin(solver: PointSolver, path: Array, only_growth: bool) -> tuple[float, Array]:
    """The least (ω/q)² along a path of entries, and where it is. It is negative if that mode grows
    or has ω < 0; with `only_growth`, the second does not count, and stable places are all alike."""
    from scipy.optimize import minimize_scalar

    def entries(t: float) -> Array:
        return np.array([np.interp(t, range(len(path)), column) for column in path.T])

    def margin(t: float) -> float:
        if np.all(np.abs(solver.reduced(entries(t))) < solver.near_zero):
            return np.inf
        try:
            point = solver.solve(entries(t))
        except CountFailure:  # right at a zero or a collision
            return np.inf
        lowest = 1.0 if only_growth else point.omega[0] * abs(point.omega[0])
        square = -(point.fastest**2) if point.fastest else lowest
        return float(square / np.sum((solver.reduced(entries(t)) * solver.unit) ** 2))

    margins = list(map(margin, range(len(path))))
    best = int(np.argmin(margins))
    bounds = max(best - 1, 0), min(best + 1, len(path) - 1)
    if bounds[0] < bounds[1]:
        ceiling = 1 + abs(min(margins[best], 1e6))  # keeps the search's arithmetic finite
        found = minimize_scalar(
            lambda t: min(margin(t), ceiling),
            bounds=bounds,
            method="bounded",
            options={"xatol": _PRECISION},
        )
        if found.fun < margins[best]:
            return float(found.fun), entries(found.x)
    return margins[best], path[best]
