"""From stored values to the plain values of the whole grid, without communication."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .._types import Array
from .space import Space


def whole_grid_pieces(space: Space, field: Array) -> Iterator[tuple[tuple[slice, ...], Array]]:
    """This rank's block of a scalar field and its mirror images, each with its place."""
    values, images = field / np.sqrt(space.weight), []
    for a, (axis, part) in enumerate(zip(space.axes, space.block)):
        # x = -L and 0 have no image.
        first, last = max(part.start, 1), min(part.stop, axis.size - 1)
        inner = np.arange(first, last)[::-1] - part.start
        ways: list[tuple[slice, Array | None]] = [(part, None)]
        if axis.parity and a and values.shape[a] == axis.size:
            # Joining the halves here gives the file long contiguous runs.
            values = np.concatenate([values, axis.parity * values.take(inner, a)], axis=a)
            ways = [(slice(0, axis.points), None)]
        elif axis.parity and len(inner):
            ways.append((slice(axis.points + 1 - last, axis.points + 1 - first), inner))
        images.append(ways)
    for choice in product(*images):
        piece = values
        for a, (_, mirrored) in enumerate(choice):
            if mirrored is not None:
                piece = space.axes[a].parity * piece.take(mirrored, a)
        yield tuple(place for place, _ in choice), piece
