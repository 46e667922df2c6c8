"""Translations, rotations and spin rotations, and the ways in which they change a state."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import permutations
from math import prod

import numpy as np

from .._types import Array, Motion, Order
from ..eigen.pair import MINUS, PLUS, turned
from ..spaces.space import Space
from .complex_fields import real_matrix, times_i
from .condensate import Condensate, State
from .energy import Energy
from .gauge import gauged
from .hessian import Hessian

_UNBROKEN = 0.02  # the grid alone makes a round state change by less than this per radian
_COSTLY = 0.5  # of its kinetic energy; a change that costs more is no free motion
_ALONG = 0.995  # of a vector's squared norm, within the directions of a symmetry


def moved(space: Space, motion: Motion, fields: Array) -> tuple[Space, Array]:
    """∂_a, or x_a ∂_b - x_b ∂_a, applied to fields; and the sector in which the result lies."""
    target = _flipped(space, motion)
    if len(motion) == 1:
        return target, space.derivative(motion[0], fields)
    return target, next(rotated(space, [motion], fields))


def rotated(space: Space, planes: list[Motion], fields: Array) -> Iterator[Array]:
    """The fields `moved` in each plane. Two planes that share an axis share its derivative."""
    x, slope = space.coordinates, cache(lambda a: space.derivative(a, fields))
    for a, b in planes:
        yield (x[a] * slope(b) - x[b] * slope(a)) * _flipped(space, (a, b)).free


def _generated(energy: Energy, space: Space, motion: Motion, chi: Array) -> Array:
    """A motion's change of a state: `moved`, with any turn of the spin that must go with it."""
    change = moved(space, motion, chi)[1]
    for term in energy.terms:
        if (spin := term.spin_turned_with(motion)) is not None:
            change = change + np.tensordot(real_matrix(1j * spin), chi, 1)
    return change


def broken_directions(c: Condensate, motions: list[Motion], chi: Array) -> tuple[Array, Array]:
    """Orthonormal rows that span the ways in which the motions change χ; and each one's change.

    A mere change of phase, as when a central vortex turns, is none.
    """
    space = c.space
    shifts = np.array([_generated(c.energy, space, motion, chi).ravel() for motion in motions])
    if c.energy.is_complex and _flipped(space, motions[0]) == space:
        shifts = _off_null_space(c, chi, shifts)
    length = [[space.axes[motion[0]].half_width if len(motion) == 1 else 1] for motion in motions]
    return orthonormal(c, shifts * length, _UNBROKEN), shifts


def carried(c: Condensate, motions: list[Motion], amounts: Array, chi: Array) -> Array:
    """χ moved and turned by finite amounts: exp(Σ amount · generator), as a Chebyshev series."""
    from scipy.special import jv

    space = c.space

    def largest(motion: Motion) -> float:
        a, b = space.axes[motion[0]], space.axes[motion[-1]]
        return a.k_max if len(motion) == 1 else a.half_width * b.k_max + b.half_width * a.k_max

    bound = float(np.abs(amounts) @ [largest(m) + c.energy.species for m in motions]) + 1e-300

    def generator(field: Array) -> Array:
        space.group.count("ground_state_products")
        changes = [_generated(c.energy, space, motion, field) for motion in motions]
        return np.tensordot(amounts / bound, changes, 1)

    weights = jv(np.arange(int(1.5 * bound) + 20), bound)
    previous, current = chi, generator(chi)
    total = weights[0] * chi + 2 * weights[1] * current
    for weight in weights[2 : np.flatnonzero(np.abs(weights) > 1e-14).max() + 1]:
        previous, current = current, 2 * generator(current) + previous
        total += 2 * weight * current
    return np.asarray(total)


def free_directions(state: State, motions: list[Motion], space: Space) -> tuple[Array, Array]:
    """The changes of the state, within a sector, that a symmetry makes free of cost.

    Returns orthonormal rows off the null space: those that H₊ annuls, and those that H₋ annuls.
    """
    c, none = state.condensate, np.empty((0, len(state.chi) * prod(space.local_shape)))
    if c.energy.is_convex:
        return none, none
    plus = minus = none
    if (c.energy.model.spinor or c.energy.model.coupling) and space == state.space:
        plus, minus = _free_spin_changes(state)
    if space.m:
        plus = _costless(state, space, _off_the_axis(state, motions, space))
    elif in_sector := [
        motion
        for motion in motions
        if _flipped(state.space, motion).parities == space.parities
        and not moves_the_plane(space, motion)
    ]:
        moves = _costless(state, space, broken_directions(c, in_sector, state.chi)[0])
        plus = orthonormal(c, np.vstack([moves, plus]), 0.03)
    return plus, turned(plus) if c.energy.is_complex else minus


def moves_freely(state: State, motions: list[Motion]) -> bool:
    """Collective. Whether any of the motions changes the state, at no cost."""
    for motion in motions:
        space = _flipped(state.space, motion)
        if moves_the_plane(space, motion):
            space = space.with_parities((0, 1, *space.parities[2:]))
        of_spins, of_both = (free_directions(state, m, space)[PLUS] for m in ([], [motion]))
        if len(of_both) > len(of_spins):
            return True
    return False


def moves_the_plane(space: Space, motion: Motion) -> bool:
    """Whether the space is round, and the motion is not the one along z, which keeps it so."""
    return space.is_round and motion != (2,)


def _off_the_axis(state: State, motions: list[Motion], space: Space) -> Array:
    """Orthonormal rows along which a shift or a tilt of its axis changes a round state.

    They have m = 1, since ∂_x = cos θ ∂_r - sin θ ∂_θ/r, and ∂_y = sin θ ∂_r + cos θ ∂_θ/r.
    """
    even, rows = state.space, [np.empty((0, len(state.chi) * prod(space.local_shape)))]
    for motion, sideways in (((0,), (1,)), ((0, 2), (1, 2))) if space.m == 1 else ():
        if motion in motions and _flipped(even, motion).parities[2:] == space.parities[2:]:
            out, around = (moved(even, each, state.chi)[1] for each in (motion, sideways))
            harmonics = [(out, -around), (around, out)] if space.is_chiral else [(out,)]
            length = space.radial.half_width if len(motion) == 1 else 1
            rows += [length * np.concatenate(pair, 2).reshape(1, -1) for pair in harmonics]
    return orthonormal(state.condensate, np.vstack(rows) / np.sqrt(2), _UNBROKEN)


def _costless(state: State, space: Space, rows: Array) -> Array:
    """Of orthonormal rows, the mixtures whose kinetic energy the other terms make up for.

    A tight box squares a round state, which then changes as it turns; but at a high cost.
    """
    if not len(rows):
        return rows
    images, shape = np.zeros((2, *rows.shape)), (-1, len(state.chi), *space.local_shape)
    Hessian(state).product(space, PLUS)(rows, images[0])
    space.add_kinetic(rows.reshape(shape), images[1].reshape(shape))
    cost, kinetic = space.group.sum(images @ rows.T)
    excess, mixes = space.group.agreed(partial(np.linalg.eigh, cost - _COSTLY * kinetic))
    return np.asarray(mixes[:, excess < 0].T @ rows)


def free_magnons(state: State) -> Array:
    """Zero modes that no search sees, (0 or 1, C, *local_shape). Tilting a ferromagnet's spin costs
    nothing, but lies along the normal of the magnetisation's constraint."""
    c, normals = state.condensate, state.condensate.normals(state.chi)
    if len(normals) == 1 or not len(tilts := _spin_changes(state)[0]):
        return normals[:0]
    phase = c.null_vectors(state.chi)[:: len(normals)].reshape(-1, state.chi.size)
    span = orthonormal(c, tilts - c.group.sum(tilts @ phase.T) @ phase, 1e-4)
    overlaps = c.group.sum(normals.reshape(len(normals), -1) @ span.T)
    magnons: Array = normals[np.sum(overlaps**2, axis=1) > _ALONG]
    return magnons


def _free_spin_changes(state: State) -> Iterator[Array]:
    """For H₊ and H₋, the changes by a constant matrix that they annul, as orthonormal rows.

    They are the spin rotations, and any accidental zero modes, as between nematic states. The
    matrix is constant in the gauge without momenta.
    """
    c, count = state.condensate, len(state.chi)
    species, parts = c.energy.species, c.energy.model.parts
    shapes = orthonormal(c, gauged(c, state.chi[None], -1).reshape(count, -1), 1e-3)
    trials = np.einsum("jk,sp->jskp", np.eye(count), shapes).reshape(-1, *state.chi.shape)
    trials = gauged(c, trials, +1).reshape(-1, state.chi.size)
    # A component's own phase needs that component's shape exactly, however like the others' it is.
    components = np.array([c.column(row) * state.chi for row in np.tile(np.eye(species), parts)])
    phases = times_i(components, 1) if c.energy.is_complex else components
    for side, turns in zip((PLUS, MINUS), _spin_changes(state)):
        if side == MINUS and c.energy.is_complex:
            yield trials[:0]
            continue
        found = [_annulled(state, side, rows) for rows in (trials, phases.reshape(species, -1))]
        yield orthonormal(c, np.vstack([_off_null_space(c, state.chi, turns), *found]), 0.03)


def _annulled(state: State, side: int, trials: Array) -> Array:
    """The mixtures of some rows, off the null space, on which H₊ or H₋ vanishes."""
    c = state.condensate
    rows = orthonormal(c, _off_null_space(c, state.chi, trials), 0.1)
    if not len(rows):
        return rows
    images = state.hessian(rows.reshape(-1, *state.chi.shape), side).reshape(rows.shape)
    images = _off_null_space(c, state.chi, images)
    squares, mixes = c.group.agreed(partial(np.linalg.eigh, c.group.sum(images @ images.T)))
    zero = max(30 * state.residual, 1e-7 * (1 + np.sqrt(squares[-1])))
    is_annulled = squares < zero**2
    if c.energy.band.axes:  # a grid errs on a change of gauge, but in the energy only to 2nd order
        energies = np.diag(mixes.T @ c.group.sum(rows @ images.T) @ mixes)
        is_annulled |= np.maximum(squares, np.abs(energies)) < zero
    return np.asarray(mixes[:, is_annulled].T @ rows)


def _spin_changes(state: State) -> list[Array]:
    """Those of the spin rotations: all or the real ones, and for a real state the imaginary."""
    c, mu = state.condensate, state.mu[: state.condensate.energy.species]
    # With unequal μ, a turned spin precesses, which is a mode like any other.
    spins = [
        spin
        for spin in c.energy.spin_rotations
        if np.abs(spin * np.subtract.outer(mu, mu)).max() < 1e-7
    ]
    sides: tuple[list[Array], list[Array]]
    if c.energy.is_complex:
        sides = [real_matrix(1j * spin) for spin in spins], []
    else:
        sides = [spin.imag for spin in spins], [spin.real for spin in spins]
    return [
        np.reshape([np.tensordot(m, state.chi, 1) for m in side], (-1, state.chi.size))
        for side in sides
    ]


def _off_null_space(c: Condensate, chi: Array, rows: Array) -> Array:
    null = c.null_vectors(chi).reshape(-1, chi.size)
    return rows - c.group.sum(rows @ null.T) @ null


def orthonormal(c: Condensate, rows: Array, least: float) -> Array:
    """Collective. Rows (count, local size) that span `rows`, without the directions in which
    those are shorter than `least`."""
    gram = c.group.sum(rows @ rows.T)
    values, vectors = c.group.agreed(lambda: np.linalg.eigh(gram))
    kept = values > least**2
    return (vectors[:, kept] / np.sqrt(values[kept])).T @ rows


def _flipped(space: Space, motion: Motion) -> Space:
    parities = tuple(-p if a in motion else p for a, p in enumerate(space.parities))
    return space.with_parities(parities)


def exchanges(state: State, within: float) -> list[Order]:
    """The permutations of the axes that leave the grid and the energy alone, and change the state
    by no more than the share `within`."""
    c, axes = state.condensate, state.space.axes
    if c.energy.is_complex or state.space.is_round:
        return []
    fields = [entry for entry in c.pointwise.entries.values() if entry.ndim]
    return [
        order
        for order in list(permutations(range(len(axes))))[1:]
        if tuple(axes[a] for a in order) == axes
        and all(term.keeps_exchange(order) for term in c.energy.terms)
        and all(_close(field, field.transpose(order), 1e-15) for field in fields)
        and all(_close(component, component.transpose(order), within) for component in state.chi)
    ]


def _close(a: Array, b: Array, relative: float) -> bool:
    return bool(np.linalg.norm(a - b) <= relative * np.linalg.norm(a))
