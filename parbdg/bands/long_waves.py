"""The energy of the longest waves along one direction: 𝓗(q) to second order, on the zero modes.

A long wave is exp(iq·x) (z + iq p + iq y). The null vector z turns a phase or a spin, or moves a
crystal; p = Jz changes what that symmetry conserves; and y is how all else gives way. With
𝓗(q) = 𝓗₀ + iq S + q² T, it has the energy q² (⟨z, Tz⟩ + 2⟨p + y, Sz⟩ + ⟨p + y, 𝓗₀ (p + y)⟩), and
the norm 2q ⟨p, Jz⟩. So the limits of ω/q solve a small problem, with two unknowns for each z.

Two null vectors with ⟨z, Jz'⟩ ≠ 0, as in a ferromagnet, make one quadratic branch and no sound.
"""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._types import Array, Motion
from ..eigen.pair import MINUS, PLUS, Pair, turned
from ..eigen.shell import shell_matrix
from ..eigen.small import svd
from ..observables.relaxation import relax
from ..physics.condensate import Condensate, State, evaluate
from ..physics.hessian import Hessian
from ..physics.symmetries import free_directions, moved, orthonormal
from ..preconditioners.operators import Operators
from ..spaces.blocks import Field
from ..spaces.symmetry import Symmetry

# S and T come from differences in q, with a step of this share of π over the box's half-width.
# They are exact for local terms, which are quadratic in q.
_LOCAL_STEP, _NON_LOCAL_STEP = 0.25, 0.005
# The dipoles' Û in 3D depends on the direction in which k → 0, so 𝓗₀ is taken at this share of the
# step. A kernel's formula may be all rounding at the first, and takes the second.
_BESIDE_ZERO = 1e-6, 1e-3
_COUPLED = 1e-5  # a relative overlap of null vectors that is more than the state's error
_ANNULLED = 1e-6  # of the energies' scale: the most that 𝓗₀ leaves of a free turn of the spin


class Stiffness(NamedTuple):
    """The energy over q², (2n, 2n), in an order in which z and its p are equally far from the
    two ends. The errors are those of the differences, the solves and the state's residual."""

    matrix: Array
    errors: Array


def unfolded(state: State, motions: list[Motion]) -> tuple[int, ...]:
    """Collective. The parities that Bloch waves and the state's free motions leave intact."""
    is_periodic, space = state.condensate.energy.is_periodic, state.space
    whole = set(np.flatnonzero(is_periodic).tolist())
    for motion in (m for m in motions if not any(is_periodic[a] for a in m)):
        if len(free_directions(state, [motion], moved(space, motion, state.chi)[0])[PLUS]):
            whole.update(motion)
    return tuple(0 if a in whole else parity for a, parity in enumerate(space.parities))


class LongWaves:
    """Collective. Rows are real, (count, local size), and belong to H₊ or H₋.

    `direction` is a unit vector with an entry per axis, `parities` come from `unfolded`, and
    `residual` is the part of the state's that no grid accounts for.
    """

    def __init__(
        self,
        state: State,
        motions: list[Motion],
        parities: tuple[int, ...],
        direction: Array,
        residual: float,
    ) -> None:
        energy, space = state.condensate.energy, state.space.with_parities(parities)
        if space != state.space:
            state = evaluate(Condensate(energy, space), state.space.resample(state.chi, space))[0]
        self._state, self._hessian, self._direction = state, Hessian(state), direction
        self._residual, self._group, model = residual, space.group, energy.model
        is_local = all(term.is_local for term, _ in energy.interactions)
        widest = max(axis.half_width for axis in space.axes)
        self._step = np.pi / widest * (_LOCAL_STEP if is_local else _NON_LOCAL_STEP)
        has_jump = model.dipolar and model.dimension == 3 and all(model.periodic)
        self._zero = self._step * _BESIDE_ZERO[bool(model.kernel)] if has_jump else 0.0
        self._null = self._null_vectors(
            [m for m in motions if len(m) == 1 or not any(model.periodic[a] for a in m)]
        )

    def stiffness(self, guesses: dict[int, Field]) -> Generator[float, None, Stiffness]:
        """Yields residuals. Per side, `guesses` holds the rows z and p and then their y. It may
        come from another grid, and is kept up to date."""
        overlaps = self._group.sum(self._null[PLUS] @ self._null[MINUS].T)
        left, values, right = self._group.agreed(lambda: svd(overlaps))
        paired = int(np.sum(values > _COUPLED))
        z = [left.T[paired:] @ self._null[PLUS], right[paired:] @ self._null[MINUS]]
        operators = Operators(self._state, 8)
        if self._state.condensate.energy.is_complex:
            partners = {PLUS: turned(z[PLUS])}
        else:
            partners = {PLUS: z[MINUS], MINUS: -z[PLUS]}
        blocks = []
        for side, p in partners.items():
            with self._pair(operators, side, np.vstack([self._null[side], p])) as pair:
                blocks.append((yield from self._block(pair, side, z[side], p[::-1], guesses)))
        from scipy.linalg import block_diag  # 120 modules, which other runs need not load

        return Stiffness(*(block_diag(*parts) for parts in zip(*blocks)))

    def _block(
        self, pair: Pair, side: int, z: Array, p: Array, guesses: dict[int, Field]
    ) -> Generator[float, None, Stiffness]:
        """One side's part. Differences of two steps give two versions, and so their error."""
        state, space, count = self._state, self._state.space, len(z)
        basis = np.vstack([z, p])
        if not len(basis):
            return Stiffness(np.empty((0, 0)), np.empty((0, 0)))
        derivatives, on_p = self._derivatives(side, z), [self._at(side, self._zero, p).real]
        on_p.append(self._at(side, 2 * self._zero, p).real if self._zero else on_p[0])
        forces, held = np.vstack([derivatives[0][0], on_p[0]]), np.vstack([basis, 0 * basis])
        y = held[len(basis) :]
        if side in guesses:
            old, their_y = guesses[side].on(space).reshape(2, -1, pair.local_size)
            y += pair.overlaps(basis, old) @ their_y
        guesses[side] = Field(space, held.reshape(-1, *state.chi.shape))
        on_y, of_solving = yield from relax(pair, side, forces, y, state.rounding / self._step)

        changes: Array = y + np.vstack([0 * z, p])
        matrices = []
        for (slopes, curvatures), images in zip(derivatives, on_p):
            cross = pair.overlaps(changes, np.vstack([slopes, images]))
            matrix: Array = pair.overlaps(y, on_y) + cross + cross.T
            matrix[:count, :count] += pair.overlaps(z, curvatures)
            matrix[count:, count:] -= pair.overlaps(p, images)
            matrices.append((matrix + matrix.T) / 2)
        sizes = np.sqrt(np.diag(pair.overlaps(changes, changes)))
        lengths = sizes + (np.arange(len(basis)) < count) / self._step
        errors = np.abs(matrices[1] - matrices[0]) + np.sqrt(np.outer(of_solving, of_solving))
        errors += 4 * self._residual * np.outer(sizes, sizes)
        errors += 4 * state.rounding * np.outer(lengths, lengths)
        # An energy of first order in q gives ω ∝ √q, and the expansion does not hold.
        drifts = np.abs(pair.overlaps(self._null[side], forces[:count]))
        if np.any(drifts > _COUPLED * (self._step + np.sqrt(np.abs(matrices[0]).max()))):
            errors += 1e100
        return Stiffness(matrices[0], errors)

    def _derivatives(self, side: int, z: Array) -> list[tuple[Array, Array]]:
        """Sz and Tz, by Richardson's extrapolation from the step, and from twice that."""
        at_zero = self._at(side, 0, z)
        steps = self._step * np.array([1, 2, 4])
        changes = [self._at(side, q, z) - at_zero for q in steps]
        quotients = np.array([(d.imag / q, d.real / q**2) for q, d in zip(steps, changes)])
        return [(s, t) for s, t in (4 * quotients[:-1] - quotients[1:]) / 3]

    def _at(self, side: int, q: float, rows: Array) -> Array:
        """𝓗 at q times the direction. Its real part is even in q."""
        space, energy = self._state.space, self._state.condensate.energy
        if q:
            along = zip((q * self._direction).tolist(), energy.is_periodic)
            waves = tuple(q_a if is_ring else None for q_a, is_ring in along)
            space, rows = Symmetry(space.parities, waves).of(space), rows + 0j
        images = np.empty_like(rows)
        self._group.count("operator_applications", len(rows))
        self._hessian.product(space, side)(rows, images)
        return images

    @contextmanager
    def _pair(self, operators: Operators, side: int, apart: Array) -> Iterator[Pair]:
        """With 𝓗₀ as the matrix of one side, off the rows that are set `apart`."""
        with operators.pair(self._state.space) as pair:
            pair = replace(pair, nullspace=orthonormal(self._state.condensate, apart, 1e-3))
            if not self._zero:
                yield pair
                return

            def apply(rows: Array, out: Array) -> None:
                self._group.count("operator_applications", -len(rows))  # the pair counts them too
                out[...] = self._at(side, self._zero, rows).real

            limit = shell_matrix(apply, pair.local_size, self._group.comm)
            try:
                yield replace(pair, matrices=(limit, limit))
            finally:
                limit.destroy()

    def _null_vectors(self, motions: list[Motion]) -> list[Array]:
        """Orthonormal rows, per side. A crystal counts as free, however the grid may pin it."""
        state, c = self._state, self._state.condensate
        normals = c.normals(state.chi).reshape(-1, state.chi.size)
        phases = (turned(normals), normals[:0]) if c.energy.is_complex else (normals[:0], normals)
        spins, free = (free_directions(state, m, state.space) for m in ([], motions))
        # The Hessian acts on changes of φ, in which a trace of atoms has its true size.
        to_phi = np.repeat(np.sqrt(c.constraints.occupation), state.chi[0].size)
        null = []
        for side in (PLUS,) if c.energy.is_complex else (PLUS, MINUS):
            rows, costly = free[side] * to_phi, self._costly(side, spins[side])
            rows -= self._group.sum(rows @ costly.T) @ costly
            null.append(orthonormal(c, np.vstack([phases[side], rows]), 1e-3))
        return [null[PLUS], turned(null[PLUS])] if c.energy.is_complex else null

    def _costly(self, side: int, spins: Array) -> Array:
        """The turns of the spin that are free in the cell, and not in a long wave: those that make
        a dipolar field, or that a constraint has cut short."""
        images = self._at(side, self._zero, spins).real
        gram = self._group.sum(images @ images.T)
        squares, mixes = self._group.agreed(lambda: np.linalg.eigh(gram))
        most = max(_ANNULLED * (1 + np.abs(self._state.mu).max()), 100 * self._state.residual)
        return np.asarray(mixes[:, squares > most**2].T @ spins)
