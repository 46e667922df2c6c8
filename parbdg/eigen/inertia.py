"""The directions in which a Hessian is negative or nearly so: the lowest eigenvectors, by BOSP."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np

from .._types import Array
from .bosp import Bosp
from .eigenpairs import Modes
from .goal import Goal, contamination_for
from .pair import MINUS, PLUS, NotPositive, Pair
from .progress import Progress, Step, Steps
from .shell import BlockMap, multiply, shell_matrix

_TOLERANCE = 1e-5  # the eigenvalues are then good to about its square
_GUARDS, _WINDOW = 4, 32
_FIRST_SHIFT = 4.0


def find_low_directions(
    pair: Pair, below: float, focus: Array, max_steps: int, progress: Progress
) -> Steps[Array | None]:
    """Rows that span all of plus's eigenvectors `below` a small value; None if that failed.

    The pair of plus + σ and the identity has ω² = λ + σ, and a random search vouches for the count.
    Some of its random vectors are weighted by `focus`, as smooth ones hardly reach a narrow core.
    """
    shift = progress.numbers.get("inertia", {}).get("shift", _FIRST_SHIFT)
    while "low" not in progress.numbers:
        try:
            with _shifted(pair, shift) as positive:
                if "inertia" not in progress.numbers:
                    start = focus * pair.precondition(PLUS, pair.random(range(_GUARDS)))
                    guesses = Modes(start, start.copy(), np.zeros(_GUARDS))
                    _record(progress, guesses, shift=shift, seed=_GUARDS, steps=0)
                found = yield from _search(positive, below, max_steps, progress)
        except NotPositive as negative:
            shift = float(4 * shift - 2 * negative.value)
            del progress.numbers["inertia"]
            continue
        if found.complete_below < 0:
            return None
        del progress.numbers["inertia"]
        progress.hold(lowest_f=None, lowest_g=None, low=found.f[: found.locked].copy())
        progress.numbers["low"] = found.locked
    return progress.held("low", pair.local_size)


def _search(positive: Pair, below: float, max_steps: int, progress: Progress) -> Steps[Modes]:
    """Go on from `progress`. Raises NotPositive if its shift is too small."""
    last, f, g = progress.numbers["inertia"], progress.rows["lowest_f"], progress.rows["lowest_g"]
    shift, steps, locked = last["shift"], last["steps"], last["locked"]
    top, most = float(np.sqrt(shift + below)), contamination_for(has_cores=True)
    goal = Goal(lambda _: top, 2, _TOLERANCE, max_steps, _GUARDS, _WINDOW, contamination=most)
    solver = Bosp(positive, Modes(f, g, np.array(last["omega"]), locked), goal, last["seed"])
    for verdict in solver:
        # BOSP counts steps too, but from the start of each job.
        steps, locked = (0, solver.converged) if solver.converged > locked else (steps + 1, locked)
        if steps > max_steps:
            break
        _record(progress, solver.snapshot(), shift=shift, seed=solver.seed, steps=steps)
        wanted = solver.converged + verdict.wanted - verdict.converged
        yield Step("negative directions", solver.converged, wanted + 1, verdict.distance)
    return solver.result()


def _record(progress: Progress, modes: Modes, **numbers: float) -> None:
    progress.hold(lowest_f=modes.f, lowest_g=modes.g)
    progress.numbers["inertia"] = {"omega": modes.omega.tolist(), "locked": modes.locked, **numbers}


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

    with ExitStack() as cleanup:
        maps: tuple[BlockMap, BlockMap] = shifted, identity
        plus, minus = (shell_matrix(action, pair.local_size, pair.group.comm) for action in maps)
        cleanup.callback(plus.destroy)
        cleanup.callback(minus.destroy)
        yield replace(
            pair, matrices=(plus, minus), corrector=correct, is_complex=False, floor=1e-13
        )
