"""The directions in which a Hessian is negative: the lowest eigenvectors, by BOSP."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from .._types import Array
from .bosp import Bosp
from .goal import Goal
from .modes import Modes
from .pair import MINUS, PLUS, NotPositive, Pair
from .shell import BlockMap, multiply, shell_matrix

_ZERO = 1e-8  # an eigenvalue above minus this is not negative
_TOLERANCE = 1e-5  # the eigenvalues are then good to about its square


def negative_directions(pair: Pair, max_iterations: int) -> Array | None:
    """Rows that span all of plus's negative eigenvectors; None if the search did not converge.

    The pair of plus + σ and the identity has ω² = λ + σ, and a random search vouches for the count.
    """
    shift = 4.0
    while True:
        try:
            found = _below_zero(pair, shift, max_iterations)
            return found.f[: found.locked].copy() if found.complete_below >= 0 else None
        except NotPositive as negative:
            shift = 4 * shift - 2 * negative.value


def _below_zero(pair: Pair, shift: float, max_iterations: int) -> Modes:
    def shifted(rows: Array, out: Array) -> None:
        multiply(pair.matrices[PLUS], rows, out)
        out += shift * rows

    def identity(rows: Array, out: Array) -> None:
        out[...] = rows

    def correct(omega: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
        pair.preconditioners[PLUS](residuals[PLUS] + omega[:, None] * residuals[MINUS], out[PLUS])
        out[MINUS][...] = residuals[MINUS] + omega[:, None] * out[PLUS]

    with ExitStack() as cleanup:
        maps: tuple[BlockMap, BlockMap] = shifted, identity
        plus, minus = (shell_matrix(each, pair.local_size, pair.group.comm) for each in maps)
        cleanup.callback(plus.destroy)
        cleanup.callback(minus.destroy)
        plain = replace(
            pair, matrices=(plus, minus), corrector=correct, is_complex=False, floor=1e-13
        )
        goal = Goal(lambda _: float(np.sqrt(shift - _ZERO)), 2, _TOLERANCE, max_iterations, 4, 32)
        return Bosp(plain, Modes.none(pair.local_size), goal).run()
