"""Following modes from one point of a sweep to the next, by their overlap."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._types import Array
from ..search.solution import Solution
from ..spaces.axes import Axis
from ..spaces.polar import cartesian, to_cartesian

_TERMS = {1: 256, 2: 40, 3: 18}  # per axis
_SAME_BRANCH = 0.2  # the least squared overlap


def outlines(solution: Solution, half_width: list[float]) -> Array:
    """Each mode's f and g in the lowest cosines of a fixed box, as (M, 2, coefficients).

    They are small, and keep the modes' overlaps whatever the grid, the sectors and the ranks.
    """
    even, spectrum = solution.state.space, solution.spectrum
    terms = _TERMS[len(even.axes)]
    size = solution.context.energy.components * terms ** len(even.axes)
    moments = np.zeros((len(spectrum.modes), 2, size))
    for index, mode in enumerate(spectrum.modes):
        if vectors := spectrum.vectors.get(mode.parities):
            space = even.with_parities(mode.parities)
            fields = np.array([vectors.f[mode.row], vectors.g[mode.row]])
            if space.is_round:
                sides = fields.reshape(2, -1, *space.shape)
                space, fields = cartesian(space), np.array([to_cartesian(space, f) for f in sides])
            rows = [_cosines(axis, width, terms) for axis, width in zip(space.axes, half_width)]
            contracted = space.contract(rows, fields.reshape(-1, *space.local_shape))
            moments[index] = contracted.reshape(2, -1)
    moments = solution.context.team.across.allreduce(moments, np.add)
    values = solution.context.energy.as_values
    f, g = moments.swapaxes(0, 1)
    u, v = values(f + g, 1), values(f - g, 1).conj()
    single = np.complex64 if np.iscomplexobj(u) else np.float32
    return np.stack([u + v, u - v], axis=1).astype(single) / 2


def _cosines(axis: Axis, half_width: float, terms: int) -> Array:
    x, k = axis.whole.x, np.pi / (2 * half_width) * np.arange(terms)
    waves = np.cos(np.outer(x + half_width + axis.spacing / 2, k))
    waves *= np.sqrt(axis.spacing / half_width)
    waves[:, 0] /= np.sqrt(2)
    waves *= np.outer(np.abs(x) <= half_width, k < axis.k_max)
    return axis.fold(waves[None])[0].T


def follow(
    points: Iterable[tuple[Array, Array] | None], states: Array, count: int
) -> tuple[Array, Array]:
    """From each point's ω and outlines, or None for a failed point, and the number of its state:
    per point and column, the index of the mode and the number of its branch.

    A column gets a new branch when its mode leaves the top of the spectrum and another enters.
    All branches end where the state jumps, since overlaps across a jump mean nothing.
    """
    indices, branches = [], []
    branch, last = np.arange(count), None
    for point, state in zip(points, states):
        if point is None:
            indices.append(np.full(count, -1))
            branches.append(np.full(count, -1))
            continue
        omega, outline = point
        order = np.arange(count)
        if last is not None and count and state != last[2]:
            branch = branch.max() + 1 + order
        elif last is not None and count:
            overlap = _overlaps(last[1], outline)
            order = linear_sum_assignment(overlap, maximize=True)[1]
            # The basis of a multiplet may turn, so all of it counts.
            same_multiplet = np.isclose(omega[order, None], omega, rtol=1e-6)
            lost = (overlap * same_multiplet).sum(axis=1) < _SAME_BRANCH
            branch = branch.copy()
            branch[lost] = branch.max() + 1 + np.arange(lost.sum())
        last = omega[order], outline[order], state
        indices.append(order)
        branches.append(branch)
    return np.array(indices), np.array(branches)


def _overlaps(old: Array, new: Array) -> Array:
    """The share of each old mode in each new one, from their outlines.

    An outline misses a crystal's fine structure, and the modes are then no longer bi-orthogonal.
    So the new ones are expanded in the old, as in any skew basis.
    """
    (old_f, old_g), (f, g) = old.swapaxes(0, 1), new.swapaxes(0, 1)
    gram, of_g, of_f = old_f.conj() @ old_g.T, old_f.conj() @ g.T, old_g.conj() @ f.T
    if np.iscomplexobj(new):
        return np.abs(np.linalg.pinv(gram + gram.conj().T, 1e-3) @ (of_g + of_f)) ** 2
    inverse = np.linalg.pinv(gram, 1e-3)
    return np.asarray(np.abs((inverse @ of_g) * (inverse.T @ of_f)))
