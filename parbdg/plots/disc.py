"""Fields in a disc, which a result holds on the square around it."""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..storage.result import Result

_ON_THE_WALL = 1e-3  # a clearance below which a point tells nothing


def in_a_disc(result: Result) -> bool:
    return "disc" in result.get("grid/boundary", ())


def closed_grid(result: Result) -> tuple[Array, ...]:
    """The square begins on the wall, but ends a step short of it. This adds that step."""
    if not in_a_disc(result):
        return result.grid
    x, y, *others = result.grid
    return (*(np.append(each, 2 * each[-1] - each[-2]) for each in (x, y)), *others)


def closed(fields: Array) -> Array:
    """(count, *points), on that grid."""
    return np.pad(fields, [(0, int(a in (1, 2))) for a in range(fields.ndim)])


def clearance(coordinates: Sequence[Array], centre: Sequence[float], radius: float) -> Array:
    """1 - r²/R² at each point, and 0 outside. Every field vanishes on the wall as this does."""
    x, y, *_ = np.meshgrid(*coordinates, indexing="ij", sparse=True)
    share = np.maximum(1 - ((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / radius**2, 0)
    return np.broadcast_to(share, tuple(map(len, coordinates)))


def without_the_wall(field: Array, clearance: Array) -> Array:
    """The field over its clearance, continued outward. It has no kink, and can be interpolated."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(
        clearance < _ON_THE_WALL, return_distances=False, return_indices=True
    )
    return field[tuple(nearest)] / clearance[tuple(nearest)]
