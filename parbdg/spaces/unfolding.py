"""From stored values to the plain values of the whole grid, without communication."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .._types import Array
from .polar import cartesian, expanded
from .space import Space

_Pieces = Iterator[tuple[tuple[slice, ...], Array]]  # each with its place


def whole_grid_pieces(space: Space, field: Array, species: int = 0) -> _Pieces:
    """From this rank's block of one species' field."""
    if space.is_round:
        return _interpolated(space, field, species)
    return _with_mirror_images(space, field)


def on_square(space: Space, fields: Array) -> Array:
    """The plain values, (species, *points), of a round space's fields."""
    pieces = (_interpolated(space, field, j) for j, field in enumerate(fields))
    return np.array([np.vstack([slab for _, slab in slabs]) for slabs in pieces])


def _interpolated(space: Space, field: Array, species: int) -> _Pieces:
    """From a disc to its square, in slabs."""
    whole, start = space.with_parities((*space.parities[:2], 0)), 0
    if len(space.axes) > 2:
        along_z = space.axes[2].unfold(field.reshape(-1, space.shape[2], 1))
        field = along_z.reshape(whole.shape) / np.sqrt(whole.axes[2].weight)
    x = cartesian(space).axes[0].whole.x
    for slab in expanded(whole, field, species, x, x):
        yield (slice(start, start + len(slab)), *(slice(0, n) for n in slab.shape[1:])), slab
        start += len(slab)


def _with_mirror_images(space: Space, field: Array) -> _Pieces:
    values, images = field / np.sqrt(space.weight), []
    for a, (axis, part) in enumerate(zip(space.axes, space.block)):
        seam = int(axis.has_seam)  # x = -L and 0 are then points, and have no image
        first, last = max(part.start, seam), min(part.stop, axis.size - seam)
        inner = np.arange(first, last)[::-1] - part.start
        ways: list[tuple[slice, Array | None]] = [(part, None)]
        if axis.parity and a and values.shape[a] == axis.size:
            # Joining the halves here gives the file long contiguous runs.
            values = np.concatenate([values, axis.parity * values.take(inner, a)], axis=a)
            ways = [(slice(0, axis.points), None)]
        elif axis.parity and len(inner):
            ways.append((slice(axis.points + seam - last, axis.points + seam - first), inner))
        images.append(ways)
    for choice in product(*images):
        piece = values
        for a, (_, mirrored) in enumerate(choice):
            if mirrored is not None:
                piece = space.axes[a].parity * piece.take(mirrored, a)
        yield tuple(place for place, _ in choice), piece
