"""Inverses of the Hessian of a fast flow, whose slow waves lie far from k = 0: S T S.

T inverts the terms with derivatives, plus a shift. The pointwise S makes up for the rest, which is
a barrier outside the gas, and within it a stiffness along the state itself.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._types import Array
from ..eigen.pair import MINUS, PLUS, turned
from ..eigen.shell import BlockMap
from ..physics.complex_fields import as_complex, as_real
from ..physics.condensate import State
from ..physics.pointwise import Entries, added
from ..spaces import maps
from ..spaces.space import Space

_Inverse = Callable[[Array], Array]  # of complex fields (count, species, *local_shape)
_SHIFT = 0.5  # as a share of the mean stiffness
_FAST = 2  # shifts; a rotation with less kinetic energy needs no inverse of its own
# (1 + a)^-p (1 + b)^-p stands for 1/(1 + a + b). It errs least, on the axes and between them, at:
_POWER = 0.75


class Flowing:
    def __init__(self, state: State, least_shift: float) -> None:
        c, energy = state.condensate, state.condensate.energy
        self._energy, density = energy, np.sum(state.chi**2, axis=0)
        self._direction = state.chi / np.sqrt(density + 1e-300)
        stiffness = self._along(state.pointwise(PLUS, positive=True).product, state.local.product)
        flow = sum(term.flow(c.space.coordinates) for term in energy.terms) * energy.masses.max()
        mean_stiffness, mean_flow = c.group.sum([np.sum(density * e) for e in (stiffness, flow)])
        self.shift = max(_SHIFT * float(mean_stiffness), least_shift)
        self._has_band = not any(t.vector_potential(c.space.coordinates) for t in energy.terms)
        self.is_worth_it = self._has_band or mean_flow > _FAST * self.shift
        barrier = state.barrier().min(axis=0)
        if energy.converts:  # Gershgorin's bound is far too low for a strong drive
            barrier = _lowest_of_two(state.local.entries) + energy.least(c.space.coordinates)[0]
        self._across = (1 + barrier.clip(0) / self.shift) ** -0.5
        self._more_along = (1 + (barrier + stiffness).clip(0) / self.shift) ** -0.5 - self._across

    def on(self, space: Space, side: int) -> BlockMap:
        shift, space = self.shift + space.bloch_energy, space.without_bloch_waves()
        inverse = (self._band_inverse if self._has_band else self._gauge_inverse)(space, shift)
        shape = (-1, self._energy.components, *space.local_shape)

        def apply(rows: Array, out: Array) -> None:
            for part in space.batches(len(rows), self._energy.components):
                fields = (turned(rows[part]) if side == MINUS else rows[part]).reshape(shape)
                fields = self._scaled(as_real(inverse(as_complex(self._scaled(fields), 1)), 1))
                result = fields.reshape(len(fields), -1)
                out[part] = -turned(result) if side == MINUS else result

        return apply

    def _along(self, matrix: Callable[[Array], Array], less: Callable[[Array], Array]) -> Array:
        direction = self._direction[None]
        return np.asarray(np.sum(direction * (matrix(direction) - less(direction)), axis=(0, 1)))

    def _scaled(self, fields: Array) -> Array:
        along = np.einsum("nc...,c...->n...", fields, self._direction) * self._more_along
        return np.asarray(self._across * fields + along[:, None] * self._direction)

    def _band(self, space: Space) -> Array:
        """The symbol with the junction, (*transposed shape, species, species)."""
        k = space.transposed([axis.k if axis.parity else axis.signed_k for axis in space.axes])
        origin = np.ix_(*np.zeros((len(k), 1)))
        symbols = [term.symbol(k) for term in self._energy.terms]
        symbols += [
            t.pointwise(origin) for t in self._energy.terms if t.converts or t.name == "detuning"
        ]
        count = self._energy.species
        band = np.zeros((*np.broadcast_shapes(*(k_a.shape for k_a in k)), count, count))
        for jk, entry in added(symbols).items():
            band[(..., *jk)] = entry
        return band

    def _band_inverse(self, space: Space, shift: float) -> _Inverse:
        band = self._band(space)
        bottom = space.group.min(np.linalg.eigvalsh(band)[..., 0].min())
        inverse = np.linalg.inv(band + (shift - bottom) * np.eye(band.shape[-1]))
        inverse = np.ascontiguousarray(np.moveaxis(inverse, (-2, -1), (0, 1)))
        there, back = _transforms(space, range(len(space.axes)))

        def apply(fields: Array) -> Array:
            waves = space.forward(there, fields).reshape(len(fields), 1, *inverse.shape[1:])
            waves = (inverse * waves).sum(axis=2).reshape(-1, *inverse.shape[2:])
            return space.backward(back, waves).reshape(fields.shape)

        return apply

    def _gauge_inverse(self, space: Space, shift: float) -> _Inverse:
        """(p_x - m v_x)² is diagonal in k_x and y, and (p_y - m v_y)² in x and k_y."""
        x = space.transposed([axis.x for axis in space.axes])
        k = space.transposed([a.k if a.parity else a.signed_k for a in space.axes])
        flows = (term.vector_potential(x) for term in self._energy.terms)
        velocity = next(filter(None, flows))
        mass = self._energy.column(self._energy.masses[: self._energy.species])
        base = shift + sum(k_a**2 for k_a in k[2:]) / (2 * mass)
        energies = [base + (k[a] - mass * velocity[a]) ** 2 / (2 * mass) for a in (0, 1)]
        outer = energies[0] ** (-_POWER / 2)
        factors = [(0, outer), (1, energies[1] ** -_POWER * base ** (2 * _POWER - 1)), (0, outer)]
        transforms = [_transforms(space, [a, *range(2, len(x))]) for a in (0, 1)]

        def apply(fields: Array) -> Array:
            for a, factor in factors:
                waves = space.forward(transforms[a][0], fields)
                waves.reshape(*fields.shape[:2], *waves.shape[1:])[...] *= factor
                fields = space.backward(transforms[a][1], waves).reshape(fields.shape)
            return fields

        return apply


def _lowest_of_two(matrix: Entries) -> Array:
    """The lower eigenvalue at each point."""
    mean, half_gap = (matrix[0, 0] + matrix[1, 1]) / 2, (matrix[0, 0] - matrix[1, 1]) / 2
    return np.asarray(mean - np.hypot(half_gap, matrix.get((0, 1), 0)))


def _transforms(space: Space, axes: Sequence[int]) -> tuple[tuple[maps.AxisMap, ...], ...]:
    """To waves on these axes, and back. They are complex, unless the axis has a mirror."""
    pairs: list[tuple[maps.AxisMap, maps.AxisMap]] = [(None, None)] * len(space.axes)
    for a in axes:
        axis = space.axes[a]
        pairs[a] = axis.wave_maps() if axis.parity else axis.complex_waves()
    return tuple(zip(*pairs))
