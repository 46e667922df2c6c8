"""Inverses of the Hessian of a fast flow, whose slow waves lie far from k = 0: S T S.

T inverts the terms with derivatives, plus a shift. The pointwise S makes up for the rest, which is
a barrier outside the gas, and within it a stiffness along the state itself. Both work in single
precision.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._types import Array
from ..case.entries import matrix_of
from ..eigen.pair import MINUS, PLUS
from ..eigen.shell import BlockMap
from ..physics.complex_fields import as_complex, of_species, times_i
from ..physics.condensate import State
from ..physics.energy import Energy
from ..physics.lowest_band import symbol
from ..physics.pointwise import (
    Entries,
    Pointwise,
    added,
    diagonal,
    inverted,
    lowest_eigenvalue,
    within,
)
from ..spaces import maps
from ..spaces.axes import Axis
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
        x, species = c.space.coordinates, energy.species
        velocity = _velocity(energy, x)
        flow = sum(v**2 for v in velocity or ()) / 2 * energy.masses.max()
        mean_stiffness, mean_flow = c.group.sum([np.sum(density * e) for e in (stiffness, flow)])
        self.shift = max(_SHIFT * float(mean_stiffness), least_shift)
        self._has_band = not velocity
        # Neither inverse suits a momentum across a wall, nor does the band suit one that varies.
        flows = [(e.axis, e.profile) for e in energy.model.one_body if e.axis is not None]
        axes = [0, 1] if velocity else [a for a, _ in flows]
        suits = mean_flow > _FAST * self.shift if velocity else not any(p for _, p in flows)
        self.is_worth_it = suits and not any(c.space.axes[a].has_walls for a in axes)
        barrier = state.barrier().min(axis=0)
        if energy.converts:  # Gershgorin's bound is far too low for a strong drive
            local = of_species(state.local.entries, species)
            barrier = lowest_eigenvalue(local, species) + energy.least(x).min(axis=0)
        across = (1 + barrier.clip(0) / self.shift) ** -0.5
        along = (1 + (barrier + stiffness).clip(0) / self.shift) ** -0.5
        self._across, self._more_along = np.array([across, along - across], np.float32)

    def on(self, space: Space, side: int) -> BlockMap:
        shift, space = self.shift + space.bloch_energy, space.without_bloch_waves()
        inverse = (self._band_inverse if self._has_band else self._gauge_inverse)(space, shift)
        shape, species = (-1, self._energy.components, *space.local_shape), self._energy.species
        stiff = (times_i(self._direction) if side == MINUS else self._direction).astype(np.float32)

        def apply(rows: Array, out: Array) -> None:
            for part in space.batches(len(rows), self._energy.components):
                fields = rows[part].reshape(shape).astype(np.float32)
                self._scale(fields, stiff)
                values = inverse(as_complex(fields, 1))
                fields[:, :species], fields[:, species:] = values.real, values.imag
                self._scale(fields, stiff)
                out[part] = fields.reshape(len(fields), -1)

        return apply

    def _along(self, matrix: Callable[[Array], Array], less: Callable[[Array], Array]) -> Array:
        direction = self._direction[None]
        return np.asarray(np.sum(direction * (matrix(direction) - less(direction)), axis=(0, 1)))

    def _scale(self, fields: Array, stiff: Array) -> None:
        """S, in place. `stiff` is the unit direction at each point in which the density changes."""
        along = np.einsum("nc...,c...->n...", fields, stiff) * self._more_along
        fields *= self._across
        fields += along[:, None] * stiff

    def _band_inverse(self, space: Space, shift: float) -> _Inverse:
        """Of the constant one-body terms; but components that are apart have their own μ."""
        energy, origin = self._energy, np.ix_(*np.zeros((len(space.axes), 1)))
        constant = [e for e in energy.model.one_body if e.axis is None and not e.profile]
        masses, flows = energy.masses[: energy.species], energy.band.flows(origin)
        band = symbol(matrix_of(constant, (), ()), flows, _wave_numbers(space), masses)
        entries: Entries = {}
        for group in energy.band.groups:
            block, size = within(band, group), len(group)
            least = float(space.group.min(lowest_eigenvalue(block, size).min()))
            block = inverted(added([block, diagonal(np.full(size, shift - least))]), size)
            entries |= {(group[j], group[k]): entry for (j, k), entry in block.items()}
        inverse = Pointwise({jk: entry.astype(np.complex64) for jk, entry in entries.items()})
        there, back = _transforms(space, range(len(space.axes)))

        def apply(fields: Array) -> Array:
            waves = space.forward(there, fields)
            solved = inverse.product(waves.reshape(*fields.shape[:2], *waves.shape[1:]))
            return space.backward(back, solved.reshape(waves.shape)).reshape(fields.shape)

        return apply

    def _gauge_inverse(self, space: Space, shift: float) -> _Inverse:
        """(p_x - m v_x)² is diagonal in k_x and y, and (p_y - m v_y)² in x and k_y."""
        x = space.transposed([axis.x for axis in space.axes])
        k, velocity = _wave_numbers(space), _velocity(self._energy, x)
        mass = self._energy.column(self._energy.masses[: self._energy.species])
        base = shift + sum(k_a**2 for k_a in k[2:]) / (2 * mass)
        energies = [base + (k[a] - mass * velocity[a]) ** 2 / (2 * mass) for a in (0, 1)]
        outer = energies[0] ** (-_POWER / 2)
        factors = [(0, outer), (1, energies[1] ** -_POWER * base ** (2 * _POWER - 1)), (0, outer)]
        factors = [(a, factor.astype(np.complex64)) for a, factor in factors]
        transforms = [_transforms(space, [a, *range(2, len(x))]) for a in (0, 1)]

        def apply(fields: Array) -> Array:
            for a, factor in factors:
                waves = space.forward(transforms[a][0], fields)
                waves.reshape(*fields.shape[:2], *waves.shape[1:])[...] *= factor
                fields = space.backward(transforms[a][1], waves).reshape(fields.shape)
            return fields

        return apply


def _velocity(energy: Energy, coordinates: Sequence[Array]) -> list[Array]:
    """v_x and v_y of all gauge fields; none if there are none."""
    flows = filter(None, (term.vector_potential(coordinates) for term in energy.terms))
    return [sum(parts[1:], parts[0]) for parts in zip(*flows)]


def _has_real_waves(axis: Axis) -> bool:
    return bool(axis.parity or axis.has_walls)


def _wave_numbers(space: Space) -> tuple[Array, ...]:
    return space.transposed([a.k if _has_real_waves(a) else a.signed_k for a in space.axes])


def _transforms(space: Space, axes: Sequence[int]) -> tuple[tuple[maps.AxisMap, ...], ...]:
    """To waves on these axes, and back. They are complex, unless the axis has a mirror or walls."""
    pairs: list[tuple[maps.AxisMap, maps.AxisMap]] = [(None, None)] * len(space.axes)
    for a in axes:
        axis = space.axes[a]
        pairs[a] = axis.wave_maps(np.float32) if _has_real_waves(axis) else _complex_waves(axis)
    return tuple(zip(*pairs))


def _complex_waves(axis: Axis) -> tuple[maps.AxisMap, maps.AxisMap]:
    if axis.takes_fft("auto"):
        return axis.complex_waves()
    there, back = (maps.as_matrix(f, axis.size).astype(np.complex64) for f in axis.complex_waves())
    return there, back
