"""Which axes have a zone, and the corners of a crystal's by their names."""

from itertools import combinations

import numpy as np

from .._types import Array
from ..case.model import Model

_SKEW = 1e-3  # a cosine up to which two vectors are at right angles


def axes_with_zone(model: Model) -> Array:
    """Per entry of a wave vector, whether its axis has a cell, unlike a uniform one."""
    return np.isin(np.flatnonzero(model.periodic), model.cell_axes)


def zone_corners(orders: Array, unit: Array) -> dict[str, Array]:
    """In shares of the cell's own zone, per axis of the cell.

    orders: the reciprocal lattice of the state, (count, axes), in the cell's waves.
    unit: the wave number of an order, per axis. Along a direction in which the state does not
        repeat, the cell's own zone is taken.
    """
    basis = _shortest_basis(orders, unit)
    vectors, corners = basis * unit, {"Γ": np.zeros(len(unit))}
    directions = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    skew = [
        (a, b)
        for a, b in combinations(range(len(unit)), 2)
        if abs(directions[a] @ directions[b]) > _SKEW
    ]
    if not skew:
        edges = _by_axes(basis, directions) / 2
        sums = {"X": [0], "Y": [1], "Z": [2], "M": [0, 1], "S": [0, 1], "R": [0, 1, 2]}
        return corners | {
            name: edges[rows].sum(axis=0) for name, rows in sums.items() if rows[-1] < len(edges)
        }
    if len(skew) > 1:
        return corners
    # A hexagon, or a prism of one. K is a corner of the side whose middle is M.
    first, second = vectors[list(skew[0])]
    sides = np.array([first, np.sign(first @ second) * second])
    corner = np.linalg.lstsq(sides, np.sum(sides**2, axis=1) / 2, None)[0]
    corners |= {"M": first / 2 / unit, "K": corner / unit}
    return corners | dict(zip("Z", np.delete(basis, skew[0], axis=0) / 2))


def _shortest_basis(orders: Array, unit: Array) -> Array:
    """Of equal lengths, those come first that have the fewest and the most positive orders."""
    lengths = np.linalg.norm(orders * unit, axis=1)
    ranks = (lengths / lengths.max(initial=1e-300)).round(6)
    ordered = orders[np.lexsort([*-orders.T[::-1], np.count_nonzero(orders, axis=1), ranks])]
    basis = np.empty((0, len(unit)))
    for row in (*ordered, *np.eye(len(unit))):
        if np.linalg.matrix_rank(longer := np.vstack([basis, row])) > len(basis):
            basis = longer
    return basis


def _by_axes(basis: Array, directions: Array) -> Array:
    """The vector that is most nearly along x, then that along y; each pointing forward."""
    rows = list[int]()
    for a in range(len(basis)):
        rows.append(max(set(range(len(basis))) - set(rows), key=lambda n: abs(directions[n, a])))
    return np.asarray(basis[rows] * np.where(np.diag(basis[rows]) < 0, -1, 1)[:, None])
