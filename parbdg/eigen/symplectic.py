"""BOSP's search spaces around a complex state, where the second is J times the first.

With J for multiplication by -i, plus is the Hessian 𝓗 and minus is Jᵀ𝓗J. A mode (f, g) then has the
partner (Jg, Jf) of the same ω, which is the same motion a quarter period later. So one basis holds
both f and Jg, and a mode costs as many products as a real one.
"""

import numpy as np

from .._types import Array
from . import tall
from .biorthogonal import Block, biorthogonalise
from .pair import PLUS, Pair, turned
from .small import RitzStep, solve_small_symplectic
from .subspace import Subspace


def search_spaces(pair: Pair, window: int) -> Subspace:
    return (SymplecticSubspace if pair.is_complex else Subspace)(pair, window)


class SymplecticSubspace(Subspace):
    """Each mode has two rows of the one basis, f and Jg."""

    _SIDES, _ROWS = 1, 2
    _errors: list[Array]  # the residuals of f and of g
    _locked: Block | None = None

    @property
    def ritz(self) -> Block:
        return Block(*self._sides(self.basis[PLUS]), self.omega)

    def _sides(self, rows: Array) -> tuple[Array, Array]:
        count = 2 * len(self.omega)
        return rows[:count:2], -turned(rows[1:count:2])

    def add(self, f: Array, g: Array) -> None:
        [rows] = self._beyond(self.basis, self.fresh, self.fresh + len(f))
        rows[::2], rows[1::2] = f, turned(g)
        self.fresh += len(f)

    def add_corrections(self, active: Array) -> None:
        errors = [rows[active] for rows in self._errors]
        corrections = [np.empty_like(rows) for rows in errors]
        self.pair.correct(self.omega[active], errors, corrections)
        self.add(*corrections)

    def biorthogonalise(self, locked: Block) -> None:
        nullspace, [w] = self.pair.nullspace, self._beyond(self.basis, 0, self.fresh)
        blocks = [Block(nullspace, nullspace, 1), *self._closed(locked), _with_partners(self.ritz)]
        biorthogonalise(self.pair.group, w, w[:0], blocks)

    def _closed(self, locked: Block) -> list[Block]:
        if not self._locked or len(self._locked.f) != 2 * len(locked.f):
            self._locked = _with_partners(locked)
        return super()._closed(self._locked)

    def _solve_small(self, keep: int, moving: Array) -> RitzStep:
        [old], new, ritz = self.size, 2 * self.fresh, 2 * len(self.omega)
        [basis], [image], [directions] = self.basis, self.image, self.directions
        w = basis[old : old + new]
        self.pair.apply(PLUS, w, image[old : old + new])
        gram, lower = self._summed(
            tall.gram(self.meter, w, image[: old + new]),
            tall.gram(self.meter, turned(w), basis[ritz : old + new]),
        )
        known, cross = len(self.cross), np.pad(self.cross, (0, new))
        cross[known:, ritz:known] = lower[:, : old - ritz] @ directions.mix
        cross[ritz:known, known:] = -cross[known:, ritz:known].T
        cross[known:, known:] = lower[:, old - ritz :]
        rows = (2 * moving[:, None] + np.arange(2)).ravel()
        return self._agreed(lambda: solve_small_symplectic(gram, cross, directions, keep, rows))

    def _residual_rows(self, ritz: Block) -> list[Array]:
        images = self._sides(self.image[PLUS])
        self._errors = [
            image - self.omega[:, None] * other for image, other in zip(images, ritz[1::-1])
        ]
        return self._errors

    def _demand_positive(self, side: int, vector: Array) -> None:
        super()._demand_positive(PLUS, vector if side == PLUS else turned(vector[None])[0])

    def _drop_residuals(self, count: int) -> None:
        self._errors = [rows[count:] for rows in self._errors]


def _with_partners(block: Block) -> Block:
    f, g, weight = block
    weight = np.tile(weight, 2) if np.ndim(weight) else weight
    return Block(np.vstack([f, turned(g)]), np.vstack([g, turned(f)]), weight)
