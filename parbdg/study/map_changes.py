"""Where the state of a map changes.

Points that are solved apart may end in different copies of one state, such as mirror images. So
they are compared by what all copies share, and not by their overlap, as those of a sweep are.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from .._types import Array
from ..case.in_memory import mirror_images
from ..case.problem import Problem
from ..physics.energy import Energy
from ..storage.result import Result
from .earlier_result import grid_of
from .jumps import abrupt_steps

_ZERO = 1e-4  # relative; an order parameter that is smaller may be the solver's error


class Portrait(NamedTuple):
    kind: tuple[Any, ...]  # its symmetries and its topology
    measures: Array  # smooth within a phase; they differ by about the angle between two states
    is_unique: bool  # the energy is convex, so that there is no other phase


def portrait_of(problem: Problem, point: Result) -> Portrait:
    model, energy, densities = problem.model, Energy(problem.model), np.abs(point.phi) ** 2
    total, shares = densities.sum(axis=0), point["ground_state/populations"]
    shares = shares / shares.sum()
    may_convert = not (model.fractions or model.spinor) or bool(model.chemical_potential)
    if is_twofold := _has_exchange(problem):
        order = slice(None, None, 1 if shares[0] >= shares[-1] else -1)
        shares, densities = shares[order], densities[order]
    grid = grid_of(point)
    images = {a: densities.take(mirror_images(axis), a + 1) for a, axis in enumerate(grid.axes)}
    # Only what the state does of itself counts, and not what the model makes it do.
    mirrors, least = energy.survey(grid, MPI.COMM_SELF).mirrors, _ZERO * total.max()
    free = [a for a in model.cell_axes if model.relaxes_cell or model.is_free(a)]
    fixed = [a for a in images if mirrors[a] and a not in free and not model.is_free(a)]
    twist = dict(zip(np.flatnonzero(model.periodic), point.get("ground_state/twist", ())))
    kind = (
        str(point.get("ground_state/phase", "")),
        len(point.get("ground_state/vortices", ())),
        any(np.abs(densities - images[a]).max() > least for a in fixed),
        any(np.ptp(densities, axis=a + 1).max() > least for a in free),
        [abs(twist[a]) > _ZERO for a in model.relaxed_twists],
        is_twofold and may_convert and shares[0] - shares[-1] > _ZERO,
        sorted(shares < _ZERO**2) if may_convert else [],
    )
    # How far the components mix, and how large the gas is.
    mixing = np.sqrt(densities * densities[::-1]).sum() / total.sum()
    size = np.sqrt(shares @ np.sum(point["ground_state/widths"] ** 2, axis=1))
    measures = np.array([*np.sqrt(shares), mixing, np.log(size + 1e-100) / 2])
    return Portrait(kind, measures, bool(energy.is_convex and not model.state))


def _has_exchange(problem: Problem) -> bool:
    """Whether the plain numbers of the model stay as they are with its components reversed."""
    model = problem.model
    lists = model.masses, model.trap, model.fractions or (), model.chemical_potential
    is_alike = np.allclose(model.beta, np.flip(model.beta)) and not model.detuning
    return bool(model.components > 1 and is_alike and all(x == x[::-1] for x in lists))


def changes_along(values: Array, portraits: Sequence[Portrait | None]) -> Array:
    """Per point of one line, whether the next point that has converged has another state."""
    solved = {index: portrait for index, portrait in enumerate(portraits) if portrait}
    pairs, changes = list(pairwise(solved.values())), np.zeros(len(values), bool)
    steps = np.array([np.linalg.norm(a.measures - b.measures) for a, b in pairs])
    differs = np.array([a.kind != b.kind for a, b in pairs], bool)
    may_change = np.array([not (a.is_unique and b.is_unique) for a, b in pairs], bool)
    changes[list(solved)[:-1]] = may_change & (differs | abrupt_steps(values[list(solved)], steps))
    return changes
