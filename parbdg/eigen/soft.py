"""What a preconditioner M lacks around vortices: the few directions in which they move.

Those cost up to thousands of times less than any local inverse supposes, and set the pace of every
solver. They are the lowest eigenvectors of M𝓗, below a bulk that M serves well. Lanczos's method
finds them on a single vector, and the inverse of 𝓗 on their span is then added to M.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._types import Array
from .pair import MINUS, PLUS, Pair, turned

_BULK = 0.03  # of the largest eigenvalue of M𝓗; a solver gains a digit in six steps above it
# A random right-hand side holds some of every direction, and is not solved to this without them.
_SOLVED = 1e-5
_ROUND, _MOST_STEPS = 20, 320
_MOST_VALUES = 2**25  # in the basis, over all ranks
_DEPENDENT = 1e-8  # of the largest eigenvalue of the rows' Gram matrix
_SOFTEST = 1e-4  # of their highest energy; less may be a zero or a saddle, and counts as this


def soft_span(pair: Pair) -> Array:
    """Collective. Rows (count, local size) in single precision, off the null space; often none.

    The basis is not kept orthogonal, so some rows may be copies of others.
    """
    rounds = min(_MOST_STEPS, _MOST_VALUES // pair.unknowns, pair.capacity) // _ROUND
    basis = np.empty((rounds * _ROUND, pair.local_size), np.float32)
    if rounds < 3:
        return basis[:0].copy()
    r = pair.precondition(PLUS, pair.random(range(1)))
    before, diagonal, sizes = np.zeros_like(r), list[float](), list[float]()
    while True:
        pair.project(r)
        pair.project(z := pair.precondition(PLUS, r))
        sizes.append(size := float(np.sqrt(abs(pair.overlaps(r, z)[0, 0]))) + 1e-300)
        is_closed = size < _SOLVED * max(diagonal, default=0)  # as where M is nearly exact
        if (steps := len(diagonal)) and (is_closed or steps % _ROUND == 0):
            mixes, is_done = pair.group.agreed(partial(_below_the_bulk, diagonal, sizes))
            if is_done or is_closed:
                return np.asarray(mixes.T.astype(np.float32) @ basis[:steps])
            if steps == len(basis):  # those that it lacks would set the same pace
                return basis[:0].copy()
        r, z = r / size, z / size
        basis[steps], image = z[0], pair.apply(PLUS, z)
        diagonal.append(pair.overlaps(z, image)[0, 0])
        r, before = image - diagonal[-1] * r - size * before, r


def _below_the_bulk(diagonal: list[float], sizes: list[float]) -> tuple[Array, bool]:
    """The Ritz vectors there as columns of coefficients, and whether no more are to be expected."""
    values, mixes = np.linalg.eigh(np.diag(diagonal) + np.diag(sizes[1:-1], -1))
    soft = values < _BULK * values[-1]
    residual = sizes[-1] * abs(np.sum(mixes[-1] * mixes[0] / values))
    return mixes[:, soft], bool(residual < _SOLVED or not soft.any())


class SoftInverse:
    """Σ v vᵀ, the inverse of a complex pair's first matrix on a `span`. All of it is collective."""

    def __init__(self, pair: Pair, span: Array) -> None:
        self._group, rows = pair.group, span.astype(float)
        pair.project(rows)
        gram, energies = (pair.overlaps(rows, other) for other in (rows, pair.apply(PLUS, rows)))
        turns = pair.overlaps(rows, turned(rows))
        mixes, self._periods = pair.group.agreed(partial(_normal_modes, gram, energies, turns))
        plus = (mixes.T @ rows).astype(np.float32)
        self._rows = plus, turned(plus)

    def add(self, side: int, rows: Array, out: Array, omega: Array | None = None) -> None:
        """Add the correction for residuals. To a mode of higher `omega`, they seem less soft."""
        along = self._group.sum(rows.astype(np.float32) @ self._rows[side].T)
        if omega is not None:
            along = along / (1 + np.outer(omega, self._periods))
        out += along.astype(np.float32) @ self._rows[side]

    def for_modes(self, pair: Pair) -> Pair:
        """With a better corrector. Random starts are smoothed as before, and so stay diverse."""
        corrector = pair.corrector
        assert corrector is not None

        def correct(omega: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
            corrector(omega, residuals, out)
            for side in (PLUS, MINUS):
                self.add(side, residuals[side], out[side], omega)

        return replace(pair, corrector=correct)

    def for_linear_solves(self, pair: Pair) -> Pair:
        def precondition(side: int, rows: Array, out: Array) -> None:
            pair.preconditioners[side](rows, out)
            self.add(side, rows, out)

        return replace(
            pair, preconditioners=(partial(precondition, PLUS), partial(precondition, MINUS))
        )


def _normal_modes(gram: Array, energies: Array, turns: Array) -> tuple[Array, Array]:
    """Columns that mix the rows into the span's own modes, of unit energy; and 1/ω of each."""
    sizes, mixes = np.linalg.eigh(gram)
    kept = sizes > _DEPENDENT * sizes[-1]
    units = mixes[:, kept] / np.sqrt(sizes[kept])
    values, mixes = np.linalg.eigh(units.T @ energies @ units)
    units = units @ mixes / np.sqrt(np.abs(values).clip(_SOFTEST * np.abs(values).max(initial=0)))
    turns = units.T @ turns @ units
    squares, mixes = np.linalg.eigh(turns.T @ turns)
    return units @ mixes, np.sqrt(squares.clip(0))
