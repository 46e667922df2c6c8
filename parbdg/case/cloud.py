"""The atoms outside the condensate, as a table that can be read at any place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..spaces.maps import apply

_DEGREE = 5  # of the splines; a grid that resolves the gas finds no knot in them


class Nodes(NamedTuple):
    """Along one axis, from the box's centre."""

    x: Array  # ascending; if `is_even`, on one side only
    weights: Array
    is_even: bool
    period: float = 0.0

    def interpolation(self, x: Array) -> Array:
        """(places, nodes). Beyond the last node, and a little more, the value stays as it is."""
        from scipy.interpolate import make_interp_spline

        knots, unit = self.x, np.eye(len(self.x))
        if len(knots) == 1:
            return np.ones((len(x), 1))
        if self.is_even:
            knots, first = np.unique(np.append(knots, -knots).round(12), return_index=True)
            unit = np.vstack([unit, unit])[first]
        if self.period:
            is_new = knots < knots[0] + self.period * (1 - 1e-9)
            knots = np.append(knots[is_new], knots[0] + self.period)
            unit, x = np.vstack([unit[is_new], unit[:1]]), (x - knots[0]) % self.period + knots[0]
        spline = make_interp_spline(
            knots,
            unit,
            min(_DEGREE, len(knots) // 2 * 2 - 1),
            bc_type="periodic" if self.period else None,
        )
        return np.asarray(spline(x.clip(2 * knots[0] - knots[1], 2 * knots[-1] - knots[-2])))


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Densities (C, *nodes). If it `is_round`, the first axis is the radius; the second is 1."""

    nodes: tuple[Nodes, ...]
    values: Array
    is_round: bool

    def at(self, coordinates: Sequence[Array]) -> Array:
        """(C, *shape), on the grid that coordinates span."""
        lines, values = [np.ravel(x) for x in coordinates], self.values
        shape = len(values), *map(len, lines)
        if self.is_round:
            lines[:2] = np.hypot.outer(*lines[:2]).ravel(), np.zeros(1)
        for a, (nodes, x) in reversed(list(enumerate(zip(self.nodes, lines)))):
            values = apply(nodes.interpolation(x), values, a + 1)
        return values.reshape(shape)
