"""Mirrors with conjugation, ψ_j(x) → exp(iθ_j) ψ_j*(Rx), where R reverses some axes or none.

Most patterns of vortices and most flows keep one. Without its phase, a field that it leaves alone
has an even real part and an odd imaginary one, whose sum is a single real field. The unitary map
(1 + iR) exp(-iθ/2) (1 - i)/2 takes the field to that sum.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from .._types import Array, Motion
from ..spaces.axes import Axis
from ..spaces.space import Space
from .complex_fields import as_complex, as_real, real_matrix
from .condensate import Condensate
from .symmetries import broken_directions, carried

_EMPTY = 1e-12  # of χ's squared norm: the phase of a smaller component is noise
_ASKEW = 0.05  # relative to χ: a state this near to a mirror may only be turned or moved off it
_EXPLAINED = 0.1  # what such a motion may leave of the asymmetry


class ConjugateMirror:
    """With the phases that suit the state `chi`. Rows are (count, local size), in any sector that
    is whole along the axes that it reverses. All methods are collective."""

    def __init__(self, space: Space, chi: Array, reversed_axes: tuple[int, ...]) -> None:
        self._space, self.reversed_axes, self._shape = space, reversed_axes, chi.shape
        products = as_complex(chi) * as_complex(self._reflected(chi))
        sums = as_complex(space.group.sum(as_real(products.reshape(len(products), -1).sum(axis=1))))
        is_filled = np.abs(sums) > _EMPTY
        theta = np.angle(sums)
        theta[~is_filled] = theta[is_filled].mean() if is_filled.any() else 0
        self._turn = real_matrix(np.diag(np.exp(-0.5j * theta) * (1 - 1j) / 2))

    def folded(self, rows: Array) -> Array:
        """The first half of each row is then the part that the mirror keeps, as a real field. The
        second is i times another such field."""
        fields = self._turn @ rows.reshape(len(rows), len(self._turn), -1)
        return self._mixed(fields, +1).reshape(rows.shape)

    def unfolded(self, rows: Array) -> Array:
        """The reverse."""
        fields = self._mixed(rows, -1).reshape(len(rows), len(self._turn), -1)
        return np.reshape(self._turn.T @ fields, rows.shape)

    def odd_part(self, chi: Array) -> Array:
        """What the mirror does not keep of a state."""
        halves = self.folded(chi.reshape(1, -1))
        halves[:, : chi.size // 2] = 0
        return self.unfolded(halves).reshape(chi.shape)

    def _mixed(self, rows: Array, sign: int) -> Array:
        """1 ± iR."""
        fields = rows.reshape(len(rows), 2, -1, *self._shape[1:])
        reflected, out = self._reflected(fields), np.empty(fields.shape)
        first, second = (np.subtract, np.add)[::sign]
        first(fields[:, 0], reflected[:, 1], out=out[:, 0])
        second(fields[:, 1], reflected[:, 0], out=out[:, 1])
        return out

    def _reflected(self, fields: Array) -> Array:
        space = self._space
        if any(count > 1 for a in self.reversed_axes for count in space.layout.ranks[a : a + 1]):
            maps = [partial(_reversed, axis) for axis in space.axes]
            kept = [m if a in self.reversed_axes else None for a, m in enumerate(maps)]
            return space.mapped(kept, fields, space)
        for a in self.reversed_axes:
            lines = fields.reshape(-1, space.shape[a], int(np.prod(space.local_shape[a + 1 :])))
            fields = _reversed(space.axes[a], lines).reshape(fields.shape)
        return fields


def _reversed(axis: Axis, lines: Array) -> Array:
    if not axis.has_seam:
        return lines[:, ::-1].copy()
    return np.concatenate([lines[:, :1], lines[:, :0:-1]], axis=1)


@dataclass(frozen=True)
class Seamless(Space):
    """A space whose coordinates are odd along `reversed_axes`, as a rotation needs to keep a
    mirror exactly. At x = -L, which is also x = L, they take the mean."""

    reversed_axes: tuple[int, ...]

    @property
    def coordinates(self) -> tuple[Array, ...]:
        x = [axis.x.copy() for axis in self.axes]
        for a in self.reversed_axes:
            x[a][0] *= not self.axes[a].has_seam
        return self.local(x)


def conjugate_mirrors(c: Condensate, chi: Array, within: float) -> Iterator[ConjugateMirror]:
    """Collective. Those that change a normalised state by at most `within`, the cheapest first.

    The energy need not have them.
    """
    space = c.space
    if not c.energy.is_complex or space.is_round:
        return
    whole = [a for a, axis in enumerate(space.axes) if axis.has_mirror and not axis.parity]
    for count in range(len(whole) + 1):
        for axes in combinations(whole[::-1], count):  # no rank splits the last
            mirror = ConjugateMirror(space, chi, axes)
            if _norm(space, mirror.odd_part(chi)) <= within:
                yield mirror


def straightened(c: Condensate, motions: list[Motion], chi: Array) -> Array:
    """Collective. A state that a slight free motion keeps from having a mirror, moved onto it."""
    motions = [motion for motion in motions if not any(c.space.parities[a] for a in motion)]
    for mirror in conjugate_mirrors(c, chi, _ASKEW) if motions else ():
        odd = mirror.odd_part(chi).ravel()
        held, shifts = broken_directions(c, motions, chi)
        along, frame = c.group.sum_each(held @ odd, shifts @ held.T)
        if _norm(c.space, odd - along @ held) < _EXPLAINED * _norm(c.space, odd):
            return carried(c, motions, -np.linalg.pinv(frame.T) @ along, chi)
    return chi


def _norm(space: Space, field: Array) -> float:
    return float(np.sqrt(space.group.sum(np.vdot(field, field))))
