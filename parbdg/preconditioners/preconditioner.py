"""Approximate inverses of H₊, of H₋, and of the two coupled by ω: Sᵀ (shift + Σ_σ h_σ)⁻¹ S.

The separable Σ h_σ already knows the trap, and the pointwise C×C matrix S makes up for the rest of
the pointwise term. In a strong gas, H₊ is of the size of μ and gets a larger shift, while H₋ has
eigenvalues far below any useful shift, which `Phonons` supplies. Single precision is enough, and
twice as fast.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._types import Array
from ..eigen.complex_pair import on_halves
from ..eigen.pair import MINUS, PLUS, Corrector
from ..eigen.shell import BlockMap
from ..physics.condensate import Condensate, State, evaluate
from ..physics.pointwise import Entries, Pointwise, added, inverse_cholesky, inverse_root
from ..spaces.maps import AxisMap
from ..spaces.space import Space
from .far_field import with_far_field
from .flowing import Flowing
from .frozen import FrozenSymbols
from .phonons import Phonons
from .separable import Separable

# Each minimises the products over the paper's cases, the strong gases of benchmarks/laboratory.py
# and deep lattices. A factor of two in any one costs about a tenth more.
_SHIFT = 0.6  # the shift, as a share of the highest wanted eigenvalue of Σ h_σ
_SCALE = 5.0  # the energy below which S leaves the pointwise term alone, in units of the shift
_ROUGH = 1.0  # and what the error's own kinetic energy adds to that
_INTERIOR_SHIFT = 0.7  # the shift of a mode with many others below it, as a share of its ω
_SURFACE, _SURFACE_SCALE = 4.0, 3.0  # the same two in a strong gas; its unit is the surface's dip
_SOFT_SURFACE = 2.0  # in place of the first, if a non-local attraction offsets the repulsion
_STRONG = 8.0  # a gas is strong where its mean repulsion exceeds this many shifts
_CRYSTAL = 0.1  # or a non-local one, where tunnelling leaves a shift below this share of the dip
_SOUND = 0.05  # a typical eigenvalue of the sound waves, which a larger lift drowns
_CORE = 1.5  # the depth up to which cores are filled, in typical depths of the pointwise term
_STIFF = 0.12  # H₊'s further shift, as a share of the mean repulsion
_VARIED = 8.0  # shifts; frozen symbols that vary by less gain less than their transforms cost
_ROTON = 0.5  # their own shift, as a share of the dip: a non-local term leaves some waves soft


@dataclass(frozen=True)
class _Eigenbasis:
    """The way from rows, through S, to their coefficients along the eigenvectors of Σ h_σ.

    It takes a block of rows for each of some sides, which share the transposes.
    """

    space: Space
    energies: Array  # the eigenvalues above the lowest, in the transposed layout
    forward: Sequence[AxisMap]
    backward: Sequence[AxisMap]
    factors: list[Pointwise]  # each side's S
    components: int

    def analyse(self, *blocks: Array) -> Array:
        """(count, local size) per side → (sides, count, C, *energies.shape)."""
        batch = len(blocks), len(blocks[0]), self.components
        fields = np.empty((*batch, *self.space.local_shape), np.float32)
        for factor, rows, weighted in zip(self.factors, blocks, fields):
            factor.product(rows.reshape(weighted.shape).astype(np.float32), weighted)
        return self.space.forward(self.forward, fields).reshape(*batch, *self.energies.shape)

    def synthesise(self, coefficients: Array, *outs: Array) -> None:
        """The transpose of `analyse`."""
        batch = self.space.backward(self.backward, coefficients.reshape(-1, *self.energies.shape))
        sides = batch.reshape(*coefficients.shape[:3], *self.space.local_shape)
        for factor, fields, out in zip(self.factors, sides, outs):
            out[...] = factor.transposed().product(fields).reshape(out.shape)


class Preconditioner:
    """For the lowest `modes` of a sector, where errors have the kinetic energy `error_energy`."""

    def __init__(self, state: State, modes: int, error_energy: float = 0.0) -> None:
        self._state, c = state, state.condensate
        self._masses = c.energy.masses
        local = state.local.lower_bounds() * c.column(self._masses)
        lowest = local.min(axis=0)
        self._filling = _core_filling(state, lowest) if c.energy.has_cores else np.float32(0)
        self._separable = separable = Separable(c.space, lowest + self._filling)
        self._shift = _SHIFT * separable.gap(modes)
        dip = max(separable.zero_point, -separable.bottom)
        is_local = all(term.is_local for term, _ in c.energy.interactions)
        self._scale = _SCALE * (self._shift + dip)
        self._plus = state.pointwise(PLUS, positive=True).entries
        repulsion, channels = self._repulsion()
        # A crystal is a strong gas, although the pointwise term does not show its repulsion.
        is_crystal = not is_local and separable.has_wells and self._shift < _CRYSTAL * dip
        is_strong = is_crystal or repulsion[0] > _STRONG * self._shift
        self._has_phonons = separable.has_long_axis or is_strong
        if separable.has_long_axis:  # S must then carry the whole trap
            self._shift = 1.5 * self._scale
            self._scale = 2 * self._shift
        elif self._has_phonons:
            is_soft = not is_local and c.energy.attracts and c.energy.components == 1
            self._shift = max((_SOFT_SURFACE if is_soft else _SURFACE) * dip, self._shift)
            self._scale = _SURFACE_SCALE * self._shift
        if c.energy.is_complex:  # the stiff direction turns with the phase, and no shift suits it
            repulsion = np.zeros(len(repulsion))
        stiffness = np.maximum(_STIFF * repulsion - self._scale, 0)
        self._stiffness = c.column(stiffness).astype(np.float32)
        self._channels = channels if self._stiffness.any() else np.eye(len(channels))
        self._scale += _ROUGH * error_energy
        self._factors: dict[int, Pointwise] = {}
        self._built_phonons: dict[tuple[Space, int], Phonons] = {}
        self._frozen, self._flowing = None, None
        self._of_parts: Preconditioner | None = None
        if not is_local and c.energy.is_complex and c.energy.species == 1 and state.is_real:
            real = evaluate(Condensate(c.energy.of_real_fields, c.space), state.chi[:1])[0]
            self._of_parts = None if real.has_nodes else Preconditioner(real, modes)
        # On a disc, a rotation only shifts the energies of each m.
        if c.energy.flows and not c.space.is_round:
            flowing = Flowing(state, self._shift / 10)
            self._flowing = flowing if flowing.is_worth_it else None
        if c.energy.components == 1 and not is_local:
            # On a long axis, Σ h_σ lacks the trap, and its energies are no measure of the modes'.
            unit = self._shift if separable.has_long_axis else _SHIFT * separable.gap(modes)
            soft = _ROTON * max(dip, unit)
            frozen = FrozenSymbols(state, state.pointwise(PLUS).entries[0, 0], soft)
            self._frozen = frozen if frozen.spread > _VARIED * self._shift else None

    def on(self, space: Space, side: int) -> Callable[..., None]:
        """The preconditioner of H₊ or H₋ in a sector of the state's space.

        A third argument says, per row, how much is added to the matrix's diagonal.
        """
        if self._of_parts:  # of a real state
            halves = [self._of_parts.on(space, half) for half in (side, 1 - side)]
            return partial(on_halves, halves)
        inverse, phonons = self._inverse(space, side), self._phonons(space, side)

        def apply(rows: Array, out: Array, lift: Array | None = None) -> None:
            inverse(rows, out)
            phonons(rows if lift is None else rows / (1 + lift[:, None] / _SOUND), out)

        return apply

    def _inverse(self, space: Space, side: int) -> BlockMap:
        if self._flowing:
            return self._flowing.on(space, side)
        if self._frozen and side == PLUS:
            return self._frozen.on(space)
        basis = self._eigenbasis(space, side)
        shift = self._stiffness * (side == PLUS) + np.float32(self._shift)

        def apply(rows: Array, out: Array) -> None:
            for part in space.batches(len(rows), len(self._masses)):
                coefficients = basis.analyse(rows[part])
                coefficients /= basis.energies + shift
                basis.synthesise(coefficients, out[part])

        return apply

    def corrector(self, space: Space) -> Corrector:
        is_apart = self._frozen or self._flowing or self._of_parts
        corrector = self._in_turn(space) if is_apart else self.coupled(space)
        energy = self._state.condensate.energy
        if energy.is_unconfined.all() and all(energy.is_free):
            return with_far_field(corrector, self._state, space, self._shift)
        return corrector

    def coupled(self, space: Space, is_interior: bool = False) -> Corrector:
        """Corrections of f and g together, for modes of known ω.

        Where both matrices resemble Σ h_σ, the error of u = f + g answers to Σ h_σ - ω, and that of
        v = f - g to Σ h_σ + ω. The first is cut off at zero, so that the inverse stays positive.
        For an ω in the interior of the spectrum, the sound waves below it need no help.
        """
        basis = self._eigenbasis(space, PLUS, MINUS)
        energies, is_stiff = basis.energies, self._stiffness.any()
        phonons = [] if is_interior else [self._phonons(space, side) for side in (PLUS, MINUS)]

        def correct(omega: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
            column = omega.astype(np.float32).reshape(-1, 1, *[1] * energies.ndim)
            # Far above the shift, ω belongs to a phonon or a poor guess, and not to Σ h_σ.
            capped, shift = column.clip(max=self._shift), np.full_like(column, self._shift)
            if is_interior:
                capped, shift = column, (_INTERIOR_SHIFT * column).clip(self._shift)
            for part in space.batches(len(omega), len(self._masses)):
                r, s = both = basis.analyse(residuals[PLUS][part], residuals[MINUS][part])
                # Per eigenvector, the matrix to be inverted is [[a, -w], [-w, b]].
                w = (np.minimum(energies, capped[part]) + capped[part]) / 2
                b = energies + (shift[part] + capped[part]) - w
                a = b + self._stiffness if is_stiff else b
                r += w / b * s
                r /= a - w * w / b
                s += w * r
                s /= b
                basis.synthesise(both, out[PLUS][part], out[MINUS][part])
            for add_phonons, errors, corrections in zip(phonons, residuals, out):
                add_phonons(errors, corrections)

        return correct

    def _in_turn(self, space: Space) -> Corrector:
        """The correction of f adds ω times itself to the residual of g."""
        plus, minus = (self.on(space, side) for side in (PLUS, MINUS))
        shift = self._flowing.shift if self._flowing else self._shift

        def correct(omega: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
            plus(residuals[PLUS], out[PLUS])
            capped = omega.clip(max=shift)[:, None]
            minus(residuals[MINUS] + capped * out[PLUS], out[MINUS])

        return correct

    def _repulsion(self) -> tuple[Array, Array]:
        """The mean of H₊ - H₋ over the gas, as eigenvalues and eigenvectors, the largest first."""
        state, count = self._state, len(self._masses)
        weight, mean = (state.phi**2).sum(axis=0), np.zeros((count, count))
        for jk, entry in self._plus.items():
            mean[jk] = np.sum(weight * (entry - state.local.entries.get(jk, 0)))
        mean = state.space.group.sum(mean) * np.sqrt(np.outer(self._masses, self._masses))
        values, channels = state.space.group.agreed(lambda: np.linalg.eigh(-mean))
        return -values, channels

    def _phonons(self, space: Space, side: int) -> BlockMap:
        if not self._has_phonons or (side == PLUS and not self._state.condensate.energy.is_complex):
            return lambda rows, out: None
        sector = space.without_bloch_waves()

        def add(rows: Array, out: Array) -> None:
            if (sector, side) not in self._built_phonons:  # only once they are used
                self._built_phonons[sector, side] = Phonons(self._state, sector, side, self._shift)
            self._built_phonons[sector, side].add_inverse(rows, out, space.bloch_energy)

        return add

    def _eigenbasis(self, space: Space, *sides: int) -> _Eigenbasis:
        for side in sides:
            if side not in self._factors:
                self._factors[side] = self._factor(side)
        factors = [self._factors[side] for side in sides]
        return _Eigenbasis(space, *self._separable.diagonalised(space), factors, len(self._masses))

    def _factor(self, side: int) -> Pointwise:
        """S, with SᵀS the ratio of the separable potential to the positive pointwise term."""
        if side == MINUS and (energy := self._state.condensate.energy).is_complex:
            return _turned(self._eigenbasis(self._state.space, PLUS).factors[0], energy.species)
        local = self._plus if side == PLUS else self._state.pointwise(MINUS, positive=True).entries
        local = {jk: entry.astype(np.float32) for jk, entry in local.items()}
        turn, count = self._channels * np.sqrt(self._masses)[:, None], len(self._masses)
        scales = (self._scale + self._stiffness.ravel() * (side == PLUS)).tolist()
        matrix: Entries = added(
            {(j, k): float(turn[p, j] * turn[q, k]) * entry}
            for (p, q), entry in local.items()
            for j, k in np.argwhere(np.tril(np.outer(turn[p], turn[q]))).tolist()
        )
        for j, scale in enumerate(scales):
            matrix[j, j] += scale - self._separable.bottom + self._filling
        # A triangular factor would single out the real part, and so depend on the state's phase.
        is_scalar = self._state.condensate.energy.is_complex and count == 2
        inverse = inverse_root(matrix) if is_scalar else inverse_cholesky(matrix, count)
        roots = [np.sqrt(self._separable.potential + scale) for scale in scales]
        return Pointwise(
            added(
                {(j, p): float(turn[p, k]) * roots[j] * entry}
                for (j, k), entry in inverse.items()
                for p in np.flatnonzero(turn[:, k]).tolist()
            )
        )


def _core_filling(state: State, potential: Array) -> Array:
    """What fills the narrow wells of vortices and solitons, which are as deep as μ.

    Σ h_σ would make each a trench through the whole gas, and no longer resemble H± anywhere.
    """
    squares = (state.chi**2).sum(axis=0) * potential.clip(max=0) ** 2
    floor = -_CORE * np.sqrt(state.space.group.sum(squares.sum()))
    return (floor - potential).clip(0).astype(np.float32)


def _turned(matrix: Pointwise, species: int) -> Pointwise:
    """JᵀSJ."""
    turned, count = Entries(), 2 * species
    for (j, k), entry in matrix.entries.items():
        is_one_part = (j < species) == (k < species)
        turned[(j + species) % count, (k + species) % count] = entry if is_one_part else -entry
    return Pointwise(turned)
