"""The wave vectors at which a case asks for its bands."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from .dimensions import PURE
from .formula import Scope
from .model import Model
from .quantities import WAVE_NUMBER, in_model_units, quantity_of, reading
from .schema import BandKeys
from .values import KeyProblem, number

_MOST_POINTS, _USUAL_COUNT = 10_000, 21


class Bands(NamedTuple):
    points: Array  # see `read_bands`
    modes: int  # at each


def read_bands(keys: BandKeys, model: Model, half_width: Any, scope: Scope) -> Array:
    """(Q, periodic and uniform axes): shares of 2π over the cell's length, or wave numbers.

    A uniform axis has the length 1, and its entries are the wave numbers themselves.
    """
    axes = [a for a, is_ring in enumerate(model.periodic) if is_ring]
    if not axes:
        raise KeyProblem("bands", "needs an axis whose grid.boundary is periodic or uniform")
    if (keys.points is None) == (keys.path is None) or (keys.count and not keys.path):
        raise KeyProblem("bands", "needs either `points`, or a `path` with its `count`")
    key = "bands.points" if keys.path is None else "bands.path"
    listed = keys.points if keys.path is None else keys.path

    def read(entry: Any, a: int) -> float:
        if a in model.uniform:
            return in_model_units(entry, WAVE_NUMBER, scope, key)
        with reading(key):
            if (share := quantity_of(entry, scope)).dimension != PURE:
                raise ValueError(f"along {'xyz'[a]}, give a share of the zone; 0.5 is its edge")
            return number(share.number)

    rows = []
    for row in listed if isinstance(listed, tuple) else (listed,):
        row = row if isinstance(row, tuple) else (row,)
        if len(row) != len(axes):
            raise KeyProblem(
                key, f"each point needs an entry per periodic or uniform axis: {len(axes)}"
            )
        rows.append(list(map(read, row, axes)))
    if (keys.count or len(rows)) > _MOST_POINTS:
        raise KeyProblem("bands", f"may have at most {_MOST_POINTS} points")
    if keys.path is None:
        return np.array(rows)
    unit = [1 if a in model.uniform else np.pi / half_width[a] for a in axes]
    return _along(np.array(rows), np.array(unit), keys.count or _USUAL_COUNT)


def _along(corners: Array, unit: Array, count: int) -> Array:
    """`count` points, about evenly spaced, among which are all the corners."""
    lengths = np.linalg.norm(np.diff(corners, axis=0) * unit, axis=1)
    if len(corners) < 2 or not lengths.all() or count < len(corners):
        raise KeyProblem("bands.path", "needs two or more distinct corners, and `count` as many")
    steps = np.ones(len(lengths), int)
    for _ in range(count - len(corners)):
        steps[np.argmax(lengths / steps)] += 1
    legs = (np.linspace(a, b, n + 1)[1:] for a, b, n in zip(corners, corners[1:], steps))
    return np.vstack([corners[:1], *legs])
