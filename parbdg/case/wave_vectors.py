"""The wave vectors at which a case asks for its bands."""

from collections.abc import Mapping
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
# The names that a zone of so many dimensions may have, with their places in a box-shaped one.
_CORNERS: dict[str, tuple[float, ...]] = {
    "Γ": (0, 0, 0),
    "X": (1, 0, 0),
    "Y": (0, 1, 0),
    "Z": (0, 0, 1),
    "R": (1, 1, 1),
    "M": (1, 1, 0),
    "S": (1, 1, 0),
    "K": (2 / 3, 2, 0),
}
_SPELLINGS = {"G": "Γ", "Gamma": "Γ", "gamma": "Γ"}


class Bands(NamedTuple):
    points: Array  # see `read_bands`
    modes: int  # at each


class NamedPoints(NamedTuple):
    rows: tuple[str | tuple[float, ...], ...]  # names, or entries
    total: int | None  # of the points along their path; None if they are all the points

    def placed(self, corners: Mapping[str, Array], unit: Array) -> tuple[Array, list[str]]:
        """The points, and each one's name or "". `corners` has the entries of each name, and
        `unit` the wave number of an entry."""
        given = np.array([corners[row] if isinstance(row, str) else row for row in self.rows])
        points, at = _along(given, unit, self.total) if self.total else (given, range(len(given)))
        names = dict(zip(at, (row if isinstance(row, str) else "" for row in self.rows)))
        return points, [names.get(n, "") for n in range(len(points))]


def read_bands(
    keys: BandKeys, model: Model, half_width: Any, scope: Scope
) -> tuple[Array, NamedPoints | None]:
    """(Q, periodic and uniform axes): shares of 2π over the cell's length, or wave numbers.

    A uniform axis has the length 1, and its entries are the wave numbers themselves.
    """
    axes = model.periodic_axes(needed_by="bands")
    if (keys.points is None) == (keys.path is None) or (keys.count and not keys.path):
        raise KeyProblem("bands", "needs either `points`, or a `path` with its `count`")
    key = "bands.points" if keys.path is None else "bands.path"
    listed = keys.points if keys.path is None else keys.path
    listed = listed if isinstance(listed, tuple) else (listed,)
    if (keys.count or len(listed)) > _MOST_POINTS:
        raise KeyProblem("bands", f"may have at most {_MOST_POINTS} points")
    spelt: dict[Any, Any] = {row: _SPELLINGS.get(row, row) for row in listed}
    names: dict[str, str] = {row: name for row, name in spelt.items() if name in _CORNERS}
    if not model.cell_axes:  # there is no zone, but there is a centre
        listed = tuple((0,) * len(axes) if names.get(row) == "Γ" else row for row in listed)
        names = {row: name for row, name in names.items() if name != "Γ"}
    parameters = {name.lower() for name in scope.parameters}
    if len(axes) == 1 and all(row.lower() in parameters for row in names):
        names = {}

    def read(row: Any) -> tuple[float, ...]:
        row = row if isinstance(row, tuple) else (row,)
        if len(row) != len(axes):
            problem = f"each point needs an entry per periodic or uniform axis: {len(axes)}"
            raise KeyProblem(key, f"{problem}; or a name, such as G, X, M or K")
        return tuple(wave_number_entry(e, a, model, scope, key) for e, a in zip(row, axes))

    rows = tuple(names.get(row) or read(row) for row in listed)
    points = NamedPoints(rows, keys.path and (keys.count or _USUAL_COUNT))
    unit = np.array([1 if a in model.uniform else np.pi / half_width[a] for a in axes])
    corners = {name: _stand_in(name, model, key) for name in names.values()}
    return points.placed(corners, unit)[0], points if names else None


def wave_number_entry(entry: Any, a: int, model: Model, scope: Scope, key: str) -> float:
    """Along a periodic axis a share of the zone, and along a uniform one the wave number."""
    if a in model.uniform:
        return in_model_units(entry, WAVE_NUMBER, scope, key)
    with reading(key):
        if (share := quantity_of(entry, scope)).dimension != PURE:
            raise ValueError(f"along {'xyz'[a]}, give a share of the zone; 0.5 is its edge")
        return number(share.number)


def _stand_in(name: str, model: Model, key: str) -> Array:
    count, entries = len(model.cell_axes), np.zeros(model.dimension)
    if not count or any(_CORNERS[name][count:]):
        raise KeyProblem(key, f"a cell of {count} periodic axes has no point {name}")
    entries[model.cell_axes] = np.divide(_CORNERS[name][:count], 2)
    return entries[list(model.periodic)]


def _along(corners: Array, unit: Array, count: int) -> tuple[Array, Any]:
    """`count` points, about evenly spaced; and which of them are the corners."""
    lengths = np.linalg.norm(np.diff(corners, axis=0) * unit, axis=1)
    if len(corners) < 2 or not lengths.all() or count < len(corners):
        raise KeyProblem("bands.path", "needs two or more distinct corners, and `count` as many")
    steps = np.ones(len(lengths), int)
    for _ in range(count - len(corners)):
        steps[np.argmax(lengths / steps)] += 1
    legs = (np.linspace(a, b, n + 1)[1:] for a, b, n in zip(corners, corners[1:], steps))
    return np.vstack([corners[:1], *legs]), [0, *np.cumsum(steps).tolist()]
