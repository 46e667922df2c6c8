"""The directions in which a Hessian is negative: the lowest eigenvectors, by BOSP."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from .._types import Array
from .bosp import Bosp
from .eigenpairs import Modes
from .goal import Goal, contamination_for
from .pair import MINUS, PLUS, NotPositive, Pair
from .shell import BlockMap, multiply, shell_matrix

_ZERO = 1e-8  # an eigenvalue above minus this is not negative
_TOLERANCE = 1e-5  # the eigenvalues are then good to about its square
_GUARDS = 4


def negative_directions(pair: Pair, focus: Array, max_iterations: int) -> Array | None:
    """Rows that span all of plus's negative eigenvectors; None if the search did not converge.

    The pair of plus + σ and the identity has ω² = λ + σ, and a random search vouches for the count.
    Some of its random vectors are weighted by `focus`, as smooth ones hardly reach a narrow core.
    """
    shift = 4.0
    while True:
        try:
            found = _below_zero(pair, focus, shift, max_iterations)
            return found.f[: found.locked].copy() if found.complete_below >= 0 else None
        except NotPositive as negative:
            shift = 4 * shift - 2 * negative.value


def _below_zero(pair: Pair, focus: Array, shift: float, max_iterations: int) -> Modes:
    """The modes of plus + `shift` and the identity. Raises NotPositive if that is too small."""

    def shifted(rows: Array, out: Array) -> None:
        multiply(pair.matrices[PLUS], rows, out)
        out += shift * rows

    def identity(rows: Array, out: Array) -> None:
        out[...] = rows

    def correct(omega: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
        errors, depth = residuals[PLUS] + omega[:, None] * residuals[MINUS], shift - omega**2
        pair.preconditioners[PLUS](errors, out[PLUS], depth.clip(0))
        out[MINUS][...] = residuals[MINUS] + omega[:, None] * out[PLUS]

    with ExitStack() as cleanup:
        maps: tuple[BlockMap, BlockMap] = shifted, identity
        plus, minus = (shell_matrix(action, pair.local_size, pair.group.comm) for action in maps)
        cleanup.callback(plus.destroy)
        cleanup.callback(minus.destroy)
        plain = replace(
            pair, matrices=(plus, minus), corrector=correct, is_complex=False, floor=1e-13
        )
        zero = float(np.sqrt(shift - _ZERO))
        goal = Goal(lambda _: zero, 2, _TOLERANCE, max_iterations, _GUARDS, 32)
        start = focus * pair.precondition(PLUS, pair.random(range(_GUARDS)))
        guesses = Modes(start, start.copy(), np.zeros(_GUARDS))
        goal = replace(goal, contamination=contamination_for(has_cores=True))
        return Bosp(plain, guesses, goal, _GUARDS).run()
