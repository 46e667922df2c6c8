"""The zero modes of broken symmetries, found apart so that every search can keep off them.

A symmetry gives a null vector t, and as a rule a partner p whose energy is the motion's inertia.
The two span a subspace that the dynamics keeps. A grid pins the motion, which gives t a faint
energy of either sign and tilts that subspace, so it is converged by inverse iteration.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from .biorthogonal import Block
from .closed_basis import norms
from .linear import solve_indefinite
from .pair import MINUS, PLUS, NotPositive, Pair, turned
from .progress import SearchState, Step, Steps
from .shell import multiply, shell_pair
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
    pinning: float  # the largest such |ω|, of either inertia


def find_zero_modes(
    pair: Pair, null: tuple[Array, Array], tolerance: float, progress: SearchState
) -> Steps[ZeroModes | None]:
    """From orthonormal rows (count, local size) that plus and minus nearly annul.

    None where there are none, or where the pinning is so firm that the motions cannot be told from
    the other modes.
    """
    if not any(map(len, null)):
        return None
    if "zero" not in progress.numbers:
        _begin(pair, null, progress)
    held = partial(progress.held, local_size=pair.local_size)
    null, sides = (held("null_plus"), held("null_minus")), [held("zero_plus"), held("zero_minus")]
    paired = progress.numbers["zero"]["paired"]
    if not (yield from _converge(pair, sides, tolerance, progress.numbers["zero"])):
        return None
    for rows, annulled in zip(sides, null):
        if np.any(norms(pair, rows[: len(annulled)]) > _TILTED):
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
            size = norms(pair, partner[None])[0]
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
        float(np.sqrt(squares.max())),
    )


def _begin(pair: Pair, null: tuple[Array, Array], progress: SearchState) -> None:
    """Each side has its own null vectors, and then first guesses for the other's partners."""
    overlaps = pair.overlaps(*null)
    left, values, right = pair.group.agreed(lambda: svd(overlaps))
    plus, minus, paired = left.T @ null[PLUS], right @ null[MINUS], int(np.sum(values > _PAIRED))
    f, g = np.vstack([plus, minus[paired:]]), np.vstack([minus, plus[paired:]])
    progress.hold(null_plus=plus, null_minus=minus, zero_plus=f, zero_minus=g)
    progress.numbers["zero"] = {"paired": paired, "excesses": []}


def _converge(
    pair: Pair, sides: list[Array], tolerance: float, record: dict[str, Any]
) -> Steps[bool]:
    """Correct both sides' rows in place, until each matrix maps its own into the other's span.

    The `record` lists the excess of each residual over what is allowed, pass after pass.
    """
    turns = [
        (side, row)
        for side in ((PLUS,) if pair.is_complex else (PLUS, MINUS))
        for row in reversed(range(len(sides[side])))  # the partners first
    ]
    excesses: list[float] = record["excesses"]
    while True:
        passes, turn = divmod(len(excesses), len(turns))
        worst = np.reshape(excesses[: passes * len(turns)], (passes, len(turns))).max(axis=1)
        has_stalled = passes > 4 and worst[-1] > worst[-5:-3].max() / 2
        if passes and (worst[-1] <= 1 or has_stalled or passes == _MOST_PASSES):
            return bool(worst[-1] < 4)
        # A solve need be no better than what a whole pass gains.
        reduction = np.clip(worst[-1] / worst[-2] / 10, _DEEPEST, 0.05) if passes > 1 else _DEEPEST

        side, row = turns[turn]
        rows, rest = sides[side], apart_from(pair, sides[1 - side])
        error, lengths = pair.apply(side, rows[row : row + 1]), norms(pair, rows)
        rest.project(error)
        # A null vector's error reaches the other modes through its partner, which is long.
        allowed = lengths[row] * max(tolerance / 4 / lengths.max(), 3 * pair.floor)
        excesses.append(excess := float(norms(pair, error)[0] / allowed))
        if excess > 1:
            rows[row] -= solve_indefinite(rest, side, error, max(0.2 / excess, reduction))[0]
        if pair.is_complex:
            sides[MINUS][...] = turned(rows)
        if excess > 1:
            yield Step("zero modes", 0, len(rows), excess * allowed)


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

    maps = partial(product, PLUS), partial(product, MINUS)
    with shell_pair(maps, pair.local_size, pair.group.comm) as matrices:
        yield replace(pair, matrices=matrices)
