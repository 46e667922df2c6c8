"""The modes that the search for ordinary ones keeps off. Apart from them, a pair is positive."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Array
from .biorthogonal import Block
from .davidson import follow_modes
from .deflation import ZeroModes, find_zero_modes, raised
from .inertia import FEW, find_low_directions
from .krein import KreinModes, krein_modes_from
from .pair import PLUS, Pair
from .progress import SearchState, Steps

_SOFT = 1e-8  # the count cannot tell the sign of a smaller eigenvalue; its mode, converged, can
_OUT_OF_THE_WAY = 1.0  # the energy that zero modes get while negative directions are counted
_MISTAKABLE = 0.1  # the share of a free motion in the negative directions that puts them in doubt


class CountFailure(Exception):
    """The modes that were found do not account for the Hessian's negative directions."""


class SetApart(NamedTuple):
    zero: ZeroModes | None
    krein: KreinModes | None  # the anomalous and unstable ones of an excited state
    is_in_doubt: bool = False  # a negative direction may be the grid's pinning of a free motion

    @property
    def block(self) -> Block | None:
        blocks = [self.zero.block] if self.zero else []
        blocks += [self.krein.span] if self.krein and len(self.krein.span.f) else []
        if len(blocks) < 2:
            return blocks[0] if blocks else None
        return Block(np.vstack([b.f for b in blocks]), np.vstack([b.g for b in blocks]), 1)


def find_set_apart(
    pair: Pair,
    null: tuple[Array, Array],
    focus: Array | None,
    tolerance: float,
    max_steps: int,
    progress: SearchState,
    uncertainty: float = 0.0,
    with_soft: bool = False,
) -> Steps[SetApart]:
    """Find the zero modes, and with a `focus` the anomalous and unstable ones. Raises CountFailure.

    null: orthonormal rows (count, local size) that plus and minus nearly annul; there may be none.
    focus: weights (local size,) that are large where a negative direction may hide, as in a
        vortex's core. With them, the pair must be complex.
    tolerance: of the modes' residuals.
    max_steps: for each part of the search.
    progress: an empty one begins the search. A finished one gives the result again, with no step.
    uncertainty: of the matrices, beyond their rounding; from the state's own residual.
    with_soft: the block also spans, unlisted, the ordinary modes that are nearly zero or close to a
        collision. That suits a caller who takes all modes from spans.
    """
    zero = yield from find_zero_modes(pair, null, tolerance, progress)
    if focus is None:
        return SetApart(zero, None)
    known_to = pair.floor + uncertainty
    soft = max(_SOFT, 10 * known_to)
    with raised(pair, zero.block if zero else None, _OUT_OF_THE_WAY) as rest:
        low = yield from find_low_directions(rest, soft, focus, max_steps, progress)
        if low is None:
            raise CountFailure
        if not len(low):
            return SetApart(zero, KreinModes.none(pair.local_size))
        rest = rest.tuned_for(len(low)) if len(low) > FEW else rest
        followed = yield from follow_modes(rest, low, soft, tolerance, max_steps, progress)
        krein = followed and krein_modes_from(rest, followed, known_to, with_soft)
        if not krein or krein.negative > len(low):
            raise CountFailure
    may_be_pinned = bool(krein.negative and len(null[PLUS]) and not zero)
    return SetApart(zero, krein, may_be_pinned and _share(pair, null[PLUS], low) > _MISTAKABLE)


def _share(pair: Pair, units: Array, rows: Array) -> float:
    """How much of some orthonormal rows lies in the span of others."""
    along, gram = pair.overlaps(rows, units), pair.overlaps(rows, rows)
    return float(np.sum(along * pair.group.agreed(partial(np.linalg.solve, gram, along))))
