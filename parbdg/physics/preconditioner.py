"""Approximate inverses of H₊, of H₋, and of the two coupled by ω: Sᵀ (shift + Σ_σ h_σ)⁻¹ S.

h_σ is the kinetic term of one axis plus the lower envelope, along that axis, of the local term.
Their sum is inverted exactly in the product of their eigenvectors, which costs no more than a
Fourier transform by matrix products and already knows the trap. The pointwise C×C matrix S
makes up for the rest of the local term. Single precision is enough, and twice as fast.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .._types import Array
from ..eigen.pair import MINUS, PLUS, Corrector
from ..eigen.shell import BlockMap
from ..spaces import maps
from ..spaces.axis import Axis
from ..spaces.maps import AxisMap
from ..spaces.space import Space
from .condensate import State
from .pointwise import Entries, Pointwise, inverse_cholesky

_LONGEST = 300  # on longer axes h_σ is the kinetic term alone, inverted by FFT
# Found by trial on the paper's cases and on stronger ones; a factor of two matters little.
_SHIFT = 0.6  # the shift, as a share of the highest wanted level of Σ h_σ
_SCALE = 5.0  # the energy below which S leaves the local term alone, in units of the shift
_FINE = 0.2  # and what the error's own kinetic energy adds to that
_OWN_SHIFT = 0.35  # a mode's own shift, as a share of its ω,
_FEW = 8  # but no less than the shift for this many modes


@dataclass(frozen=True)
class _Eigenbasis:
    """The way from rows, through S, to their coefficients along the eigenvectors of Σ h_σ."""

    space: Space
    levels: Array  # the eigenvalues above the lowest, in the transposed layout
    forward: Sequence[AxisMap]
    backward: Sequence[AxisMap]
    factor: Pointwise
    components: int

    def analyse(self, rows: Array) -> Array:
        fields = rows.reshape(-1, self.components, *self.space.local_shape).astype(np.float32)
        return self.space.forward(self.forward, self.factor.product(fields))

    def synthesise(self, coefficients: Array, out: Array) -> None:
        """The transpose of `analyse`."""
        batch = self.space.backward(self.backward, coefficients.reshape(-1, *self.levels.shape))
        fields = batch.reshape(-1, self.components, *self.space.local_shape)
        out[...] = self.factor.transposed().product(fields).reshape(out.shape)


class Preconditioner:
    """For the lowest `modes` of a sector, where errors have the kinetic energy `error_energy`."""

    def __init__(self, state: State, modes: int, error_energy: float = 0.0) -> None:
        self._state, c = state, state.condensate
        self._masses = c.energy.masses
        local = state.minus.lower_bounds() * c.column(self._masses)
        envelopes = _lower_envelopes(c.space, local.min(axis=0))
        bottom = envelopes[0].min()
        self._profiles = [
            np.minimum(envelope - bottom, 1e3 * axis.k_max**2) * (axis.size <= _LONGEST)
            for envelope, axis in zip(envelopes, c.space.axes)
        ]
        self._bases: dict[tuple[int, int], tuple[Array, AxisMap, AxisMap]] = {}
        lowest = [self._basis(a, axis)[0] for a, axis in enumerate(c.space.axes)]
        levels = np.sort(reduce(np.add.outer, [np.sort(e)[: modes + 2][:64] for e in lowest]), None)
        self._ground = levels[0]
        self._least_shift, self._shift = (
            _SHIFT * (levels[: count + 2][-1] - levels[0]) for count in (min(modes, _FEW), modes)
        )
        self._scale = _SCALE * (self._shift + max(levels[0], -bottom))
        if any(axis.size > _LONGEST for axis in c.space.axes):
            self._scale *= 1.5  # S must then carry the whole trap
            self._least_shift = self._shift = self._scale - levels[0]
        self._scale += _FINE * error_energy
        self._bottom = bottom
        self._factors: dict[int, Pointwise] = {}

    def on(self, space: Space, side: int) -> BlockMap:
        """The preconditioner of H₊ or H₋ in a sector of the state's space."""
        basis = self._eigenbasis(space, side)

        def apply(rows: Array, out: Array) -> None:
            for part in space.batches(len(rows), len(self._masses)):
                coefficients = basis.analyse(rows[part])
                coefficients /= basis.levels + float(self._shift)
                basis.synthesise(coefficients, out[part])

        return apply

    def coupled(self, space: Space) -> Corrector:
        """Corrections of f and g together, for modes of known ω.

        Where both matrices resemble Σ h_σ, the error of u = f + g answers to Σ h_σ - ω, and that of
        v = f - g to Σ h_σ + ω. The first is cut off at zero, so that the inverse stays positive.
        """
        plus, minus = (self._eigenbasis(space, side) for side in (PLUS, MINUS))
        levels, components = plus.levels, len(self._masses)

        def correct(omega: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
            column = omega.astype(np.float32).reshape(-1, 1, *[1] * levels.ndim)
            # Far above the shift, ω belongs to a phonon or a poor guess, and not to a level.
            level = column.clip(max=self._shift)
            shift = (_OWN_SHIFT * column).clip(self._least_shift, self._shift)
            for part in space.batches(len(omega), components):
                r, s = plus.analyse(residuals[PLUS][part]), minus.analyse(residuals[MINUS][part])
                r, s = (each.reshape(-1, components, *levels.shape) for each in (r, s))
                u, v = np.add(r, s), np.subtract(r, s, out=r)
                u /= np.maximum(levels + (shift[part] - level[part]), shift[part])
                v /= levels + (shift[part] + level[part])
                plus.synthesise(np.add(u, v, out=s), out[PLUS][part])
                minus.synthesise(np.subtract(u, v, out=u), out[MINUS][part])

        return correct

    def _eigenbasis(self, space: Space, side: int) -> _Eigenbasis:
        values, forward, backward = zip(*map(self._basis, range(len(space.axes)), space.axes))
        own = [e[part] for e, part in zip(values, space.layout.transposed_block(space.shape))]
        own[0] = own[0] - self._ground
        levels = reduce(np.add.outer, [e.astype(np.float32) for e in own])
        if side not in self._factors:
            self._factors[side] = self._factor(side)
        return _Eigenbasis(space, levels, forward, backward, self._factors[side], len(self._masses))

    def _basis(self, a: int, axis: Axis) -> tuple[Array, AxisMap, AxisMap]:
        """The eigenvalues of h_σ, and the maps to and from its eigenvectors."""
        if axis.size > _LONGEST:
            return axis.k**2 / 2, maps.hartley(axis), maps.hartley(axis)

        def diagonalise() -> tuple[Array, AxisMap, AxisMap]:
            h = maps.as_matrix(maps.kinetic(axis), axis) + np.diag(self._profiles[a])
            free = np.ix_(axis.free, axis.free)
            values, vectors = np.full(axis.size, np.inf), np.zeros(h.shape, np.float32)
            values[axis.free], vectors[free] = np.linalg.eigh(h[free])
            return values, np.ascontiguousarray(vectors.T), vectors

        if (a, axis.parity) not in self._bases:
            self._bases[a, axis.parity] = self._state.condensate.group.agreed(diagonalise)
        return self._bases[a, axis.parity]

    def _factor(self, side: int) -> Pointwise:
        """S, with SᵀS the ratio of the separable potential to the positive local term."""
        c, root = self._state.condensate, np.sqrt(self._masses)
        local = self._state.plus(positive=True) if side == PLUS else self._state.minus
        matrix: Entries = {}
        for (j, k), entry in local.entries.items():
            if j >= k:
                shifted = root[j] * root[k] * entry + (j == k) * (self._scale - self._bottom)
                matrix[j, k] = np.asarray(shifted, np.float32)
        separable = np.sqrt(sum(c.space.local(self._profiles), self._scale)).astype(np.float32)
        entries = inverse_cholesky(matrix, len(root)).items()
        return Pointwise({(j, k): float(root[k]) * separable * entry for (j, k), entry in entries})


def _lower_envelopes(space: Space, field: Array) -> list[Array]:
    """Per axis, the least value of the field on each plane across it."""
    envelopes = [np.full(size, np.inf) for size in space.shape]
    for a, (envelope, part) in enumerate(zip(envelopes, space.block)):
        envelope[part] = field.min(axis=tuple(b for b in range(field.ndim) if b != a))
    return np.split(space.group.min(np.concatenate(envelopes)), np.cumsum(space.shape)[:-1])
