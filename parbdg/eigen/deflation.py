"""The zero modes of broken symmetries, found apart so that every search can keep off them.

A symmetry gives a null vector t, and as a rule a partner p whose energy is the motion's inertia.
The two span a subspace that the dynamics keeps. A grid pins the motion, which gives t a faint
energy of either sign and tilts that subspace, so it is converged by inverse iteration.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Array
from . import tall
from .biorthogonal import Block
from .linear import solve_indefinite
from .pair import MINUS, PLUS, NotPositive, Pair, turned
from .shell import multiply, shell_matrix
from .small import svd

_PAIRED = 0.02  # two null vectors that overlap by more are each other's partners
_MOST_PASSES, _DEEPEST = 40, 1e-3  # the second is the reduction of one solve's residual
_TILTED = 1.5  # a null vector that has grown by more has turned into some other mode


class ZeroModes(NamedTuple):
    block: Block  # rows that span the subspace, and their duals
    omega: Array  # the size of what the pinning makes of ω = 0, for the motions of positive inertia
    directions: Array  # of those motions, as unit rows
    negative: list[NotPositive]  # the partners of the motions of negative inertia
    recoil: Array  # rows f whose weights, with `signs`, are these modes' part in a sum rule
    signs: Array


def zero_modes(pair: Pair, null: tuple[Array, Array], tolerance: float) -> ZeroModes | None:
    """From orthonormal rows that plus and minus nearly annul; not both may be empty.

    None where the pinning is so firm that the motions cannot be told from the other modes.
    """
    overlaps = pair.overlaps(*null)
    left, values, right = pair.group.agreed(lambda: svd(overlaps))
    null, paired = (left.T @ null[PLUS], right @ null[MINUS]), int(np.sum(values > _PAIRED))
    # Each side has its own null vectors, and then first guesses for the partners of the other's.
    sides = [np.vstack([null[side], null[1 - side][paired:]]) for side in (PLUS, MINUS)]
    if not _converge(pair, sides, tolerance):
        return None
    for rows, annulled in zip(sides, null):
        if np.any(_norms(pair, rows[: len(annulled)]) > _TILTED):
            return None

    f, g = sides
    dual = np.linalg.solve(pair.overlaps(g, f), g)
    g_energies = pair.overlaps(dual, pair.apply(MINUS, dual))
    energies = [pair.overlaps(rows, pair.apply(side, rows)) for side, rows in enumerate(sides)]
    per_mode = 2 if pair.is_complex else 1  # rows of f
    directions, negative = list(f[:paired:per_mode]), []
    for side in (PLUS,) if pair.is_complex else (PLUS, MINUS):
        first = len(null[side])  # of this side's partners
        inertias, mixes = pair.group.agreed(partial(np.linalg.eigh, energies[side][first:, first:]))
        for inertia, mix in zip(inertias, mixes.T):
            partner, motion = mix @ sides[side][first:], mix @ null[1 - side][paired:]
            size = _norms(pair, partner[None])[0]
            if inertia < 0:
                negative.append(NotPositive(side, partner / size, inertia / size**2))
            else:
                directions.append(-turned(motion[None])[0] if pair.is_complex else motion)
    squares = np.sort(np.abs(np.linalg.eigvals(g_energies @ energies[PLUS])))[::per_mode]
    weights, mixes = pair.group.agreed(lambda: np.linalg.eigh(g_energies))
    return ZeroModes(
        Block(f, dual, 1),
        np.sqrt(squares.clip(1e-100))[: len(directions)],
        np.reshape(directions, (-1, pair.local_size)),
        negative,
        (mixes * np.sqrt(np.abs(weights)) / 2).T @ f,
        np.sign(weights),
    )


def _converge(pair: Pair, sides: list[Array], tolerance: float) -> bool:
    """Correct both sides' rows in place, until each matrix maps its own into the other's span."""
    excesses, reduction = [], _DEEPEST
    for _ in range(_MOST_PASSES):
        worst = 0.0
        for side in (PLUS,) if pair.is_complex else (PLUS, MINUS):
            rows = sides[side]
            for row in reversed(range(len(rows))):  # the partners first
                rest, norms = apart_from(pair, sides[1 - side]), _norms(pair, rows)
                error = pair.apply(side, rows[row : row + 1])
                rest.project(error)
                # A null vector's error reaches the other modes through its partner, which is long.
                allowed = norms[row] * max(tolerance / 4 / norms.max(), 3 * pair.floor)
                if (excess := _norms(pair, error)[0] / allowed) > 1:
                    [step] = solve_indefinite(rest, side, error, max(0.2 / excess, reduction))
                    rows[row] -= step
                if pair.is_complex:
                    sides[MINUS] = turned(rows)
                worst = max(worst, excess)
        excesses.append(worst)
        if worst <= 1 or (len(excesses) > 4 and worst > max(excesses[-5:-3]) / 2):
            break
        if len(excesses) > 1:  # a solve need be no better than what a whole pass gains
            reduction = float(np.clip(worst / excesses[-2] / 10, _DEEPEST, 0.05))
    return excesses[-1] < 4


def apart_from(pair: Pair, rows: Array) -> Pair:
    """The pair on the vectors that are orthogonal to these rows too."""
    values, vectors = pair.group.agreed(partial(np.linalg.eigh, pair.overlaps(rows, rows)))
    mix = (vectors / np.sqrt(values.clip(1e-300)))[:, values > 1e-13 * values[-1]]
    return replace(pair, nullspace=np.vstack([pair.nullspace, mix.T @ rows]))


@contextmanager
def raised(pair: Pair, block: Block | None, omega: float) -> Iterator[Pair]:
    """The pair with the modes of a block made stable, and moved up to `omega` or beyond.

    All other modes are bi-orthogonal to the block, and stay as they are.
    """
    if not block:
        yield pair
        return

    def change(side: int, rows: Array) -> Array:
        return omega * pair.overlaps(rows, rows) - pair.overlaps(rows, pair.apply(side, rows))

    on_plus = block.g, change(PLUS, block.f)
    on_minus = (
        (turned(block.g), on_plus[1]) if pair.is_complex else (block.f, change(MINUS, block.g))
    )

    def product(side: int, rows: Array, out: Array) -> None:
        dual, matrix = (on_plus, on_minus)[side]
        multiply(pair.matrices[side], rows, out)
        out += pair.overlaps(rows, dual) @ matrix @ dual

    with ExitStack() as cleanup:
        size, comm = pair.local_size, pair.group.comm
        plus, minus = (shell_matrix(partial(product, side), size, comm) for side in (PLUS, MINUS))
        cleanup.callback(plus.destroy)
        cleanup.callback(minus.destroy)
        yield replace(pair, matrices=(plus, minus))


def _norms(pair: Pair, rows: Array) -> Array:
    return np.sqrt(pair.group.sum(tall.dots(rows, rows)))
