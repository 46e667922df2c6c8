"""A real pair as a complex one, for the solvers that allow negative directions."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .._types import Array
from .pair import Pair
from .shell import multiply, shell_pair


def on_halves(actions: Sequence[Callable[..., Any]], rows: Array, out: Array, *rest: Array) -> None:
    """Apply one block map to the first half of each row, and another to the second."""
    for action, half, target in zip(actions, np.split(rows, 2, 1), np.split(out, 2, 1)):
        image = np.empty(half.shape)
        action(np.ascontiguousarray(half), image, *rest)
        target[...] = image


@contextmanager
def as_complex_pair(pair: Pair) -> Iterator[Pair]:
    """A real pair without a null space, on rows that hold f and then g. It may be indefinite."""
    size = pair.local_size

    def maps(
        actions: Sequence[Callable[..., Any]],
    ) -> tuple[Callable[..., None], Callable[..., None]]:
        return partial(on_halves, actions), partial(on_halves, actions[::-1])

    inverses = maps(pair.preconditioners)

    def correct(_: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
        for inverse, errors, steps in zip(inverses, residuals, out):
            inverse(errors, steps)

    products = maps([partial(multiply, matrix) for matrix in pair.matrices])
    with shell_pair(products, 2 * size, pair.group.comm) as matrices:
        yield Pair(
            pair.group,
            matrices,
            inverses,
            np.empty((0, 2 * size)),
            lambda seeds: pair.random(range(2 * seeds.start, 2 * seeds.stop)).reshape(-1, 2 * size),
            2 * pair.unknowns,
            floor=pair.floor,
            interior_corrector=correct,
            is_complex=True,
        )
