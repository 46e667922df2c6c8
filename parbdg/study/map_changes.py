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
from ..physics.pointwise import stacked
from ..storage.result import Result
from .earlier_result import grid_of
from .jumps import abrupt_steps

_ZERO = 1e-4  # relative; an order parameter that is smaller may be the solver's error


class Portrait(NamedTuple):
    kind: tuple[Any, ...]  # its symmetries and its topology
    measures: Array  # smooth within a phase; they differ by about the angle between two states
    exchanged: Array | None  # those of the copy with its components reversed, if that is one
    is_polarised: bool  # or has a twist, of itself and against that exchange
    is_unique: bool  # the energy is convex, so that there is no other phase


def portrait_of(problem: Problem, point: Result) -> Portrait:
    model, energy, densities = problem.model, Energy(problem.model), np.abs(point.phi) ** 2
    total, shares = densities.sum(axis=0), point["ground_state/populations"]
    shares = shares / shares.sum()
    may_convert = not (model.fractions or model.spinor) or bool(model.chemical_potential)
    grid = grid_of(point)
    images = {a: densities.take(mirror_images(axis), a + 1) for a, axis in enumerate(grid.axes)}
    # Only what the state does of itself counts, and not what the model makes it do.
    mirrors, least = energy.survey(grid, MPI.COMM_SELF).mirrors, _ZERO * total.max()
    free = [a for a in model.cell_axes if model.relaxes_cell or model.is_free(a)]
    fixed = [a for a in images if mirrors[a] and a not in free and not model.is_free(a)]
    twist = dict(zip(np.flatnonzero(model.periodic), point.get("ground_state/twist", ())))
    vortices = point.get("ground_state/vortices", ())
    kind = (
        str(point.get("ground_state/phase", "")),
        len(vortices),
        sum(abs(charge) for *_, charge in vortices),
        any(np.abs(densities - images[a]).max() > least for a in fixed),
        any(np.ptp(densities, axis=a + 1).max() > least for a in free),
        sorted(shares < _ZERO**2) if may_convert else [],
    )
    # How far the components mix, and how large the gas is.
    mixing = np.sqrt(densities * densities[::-1]).sum() / total.sum()
    size = np.sqrt(shares @ np.sum(point["ground_state/widths"] ** 2, axis=1))
    measures, exchanged = (
        np.array([*np.sqrt(each), mixing, np.log(size + 1e-100) / 2])
        for each in (shares, shares[::-1])
    )
    is_polarised = may_convert and abs(shares[0] - shares[-1]) > _ZERO
    is_polarised |= any(abs(twist[a]) > _ZERO for a in model.relaxed_twists)
    is_unique = bool(energy.is_convex and not model.state)
    return Portrait(
        kind, measures, exchanged if _has_exchange(energy) else None, is_polarised, is_unique
    )


def _has_exchange(energy: Energy) -> bool:
    """Whether the model, at its centre, stays as it is with its components reversed."""
    model = energy.model
    lists = model.masses, model.trap, model.fractions or (), model.chemical_potential
    local = stacked(energy.local(np.ix_(*np.zeros((model.dimension, 1)))), energy.species)
    local = local.reshape(energy.species, energy.species)
    matrices = model.beta, np.abs(local), np.diag(local)  # a drive's phase is a matter of gauge
    is_alike = all(np.allclose(matrix, np.flip(matrix)) for matrix in matrices)
    return bool(model.components > 1 and is_alike and all(x == x[::-1] for x in lists))


def _step(a: Portrait, b: Portrait) -> tuple[float, bool]:
    """How far two states lie apart, and whether they are of different kinds."""
    distance = float(np.linalg.norm(a.measures - b.measures))
    if a.exchanged is None or b.exchanged is None:
        return distance, a.kind != b.kind
    distance = min(distance, float(np.linalg.norm(a.exchanged - b.measures)))
    return distance, a.kind != b.kind or a.is_polarised != b.is_polarised


def changes_along(values: Array, portraits: Sequence[Portrait | None]) -> Array:
    """Per point of one line, whether the next point that has converged has another state."""
    solved = {index: portrait for index, portrait in enumerate(portraits) if portrait}
    pairs, changes = list(pairwise(solved.values())), np.zeros(len(values), bool)
    steps, differs = np.reshape([_step(*pair) for pair in pairs], (-1, 2)).T
    may_change = np.array([not (a.is_unique and b.is_unique) for a, b in pairs], bool)
    is_abrupt = abrupt_steps(values[list(solved)], steps)
    changes[list(solved)[:-1]] = may_change & ((differs > 0) | is_abrupt)
    return changes
