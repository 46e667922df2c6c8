"""The directions in which a Hessian is negative or nearly so: the lowest eigenvectors, by BOSP."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from .._types import Array
from .bosp import resumable
from .eigenpairs import Modes
from .goal import Goal, contamination_for
from .pair import MINUS, PLUS, NotPositive, Pair
from .progress import SearchState, Steps
from .shell import multiply, shell_pair

_TOLERANCE = 1e-5  # the eigenvalues are then good to about its square
_GUARDS, _WINDOW = 4, 128
FEW = 6  # directions, for which the first window and the pair's own preconditioner do
_FIRST_SHIFT = 4.0
_TASK = "negative directions"


def find_low_directions(
    pair: Pair, below: float, focus: Array, max_steps: int, progress: SearchState
) -> Steps[Array | None]:
    """Rows that span all of plus's eigenvectors `below` a small value; None if that failed.

    The pair of plus + σ and the identity has ω² = λ + σ, and a random search vouches for the count.
    Some of its random vectors are weighted by `focus`, as smooth ones hardly reach a narrow core.

    Many directions lie close together. They need a window that holds about as many again, and a
    preconditioner for their depth. So both are chosen anew whenever their number has grown by half.
    """
    while "low" not in progress.numbers:
        shift = progress.numbers.setdefault("shift", _FIRST_SHIFT)
        top, met = float(np.sqrt(shift + below)), progress.numbers.get("met", 0)
        goal = _goal(top, max(2 * met, 2), max_steps)
        start = focus * pair.precondition(PLUS, pair.random(range(_GUARDS)))
        guesses = Modes(start, start.copy(), np.zeros(_GUARDS))
        try:
            with _shifted(pair.tuned_for(met) if met else pair, shift) as positive:
                steps = resumable(positive, guesses, goal, progress, seed=_GUARDS)
                found = yield from _while_at_most(max(1.5 * met, FEW), top, steps, progress)
            if not found:
                continue
            if found.complete_below < 0:
                return None
            progress.hold(low=found.f[: found.locked].copy())
            progress.numbers["low"] = found.locked
        except NotPositive as negative:
            progress.numbers["shift"] = float(4 * shift - 2 * negative.value)
        progress.hold(f=None, g=None)
        progress.numbers.pop("bosp", None)
    return progress.held("low", pair.local_size)


def _goal(top: float, size: int, max_steps: int) -> Goal:
    most = contamination_for(has_cores=True)
    return Goal(lambda _: top, size, _TOLERANCE, max_steps, _GUARDS, _WINDOW, contamination=most)


def _while_at_most(
    most: float, top: float, steps: Steps[Modes], progress: SearchState
) -> Steps[Modes | None]:
    """BOSP's steps and its result; or None once over `most` Ritz values lie below `top`."""
    with closing(steps):
        while True:
            try:
                step = next(steps)
            except StopIteration as end:
                found: Modes = end.value
                return found
            met = sum(omega <= top for omega in progress.numbers["bosp"]["omega"])
            if is_outgrown := met > most:
                progress.numbers["met"] = met
            yield step._replace(task=_TASK)
            if is_outgrown:
                return None


@contextmanager
def _shifted(pair: Pair, shift: float) -> Iterator[Pair]:
    """The real pair of plus + `shift` and the identity."""

    def shifted(rows: Array, out: Array) -> None:
        multiply(pair.matrices[PLUS], rows, out)
        out += shift * rows

    def identity(rows: Array, out: Array) -> None:
        out[...] = rows

    def correct(omega: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
        errors, depth = residuals[PLUS] + omega[:, None] * residuals[MINUS], shift - omega**2
        pair.preconditioners[PLUS](errors, out[PLUS], depth.clip(0))
        out[MINUS][...] = residuals[MINUS] + omega[:, None] * out[PLUS]

    with shell_pair((shifted, identity), pair.local_size, pair.group.comm) as matrices:
        yield replace(pair, matrices=matrices, corrector=correct, is_complex=False, floor=1e-13)
