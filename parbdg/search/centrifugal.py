"""Where the list of sectors in m may end.

A sector has no negative direction, and no mode below ω, if H₊ and H₋ coupled by -ω are a positive
matrix. The centrifugal barrier grows with m, so what holds for it at one m holds for all beyond.
"""

from itertools import count
from math import ceil

import numpy as np

from .._types import Array
from ..eigen.goal import DEGENERATE
from ..eigen.pair import MINUS, PLUS
from ..physics.complex_fields import real_matrix
from ..physics.condensate import State
from ..physics.pointwise import Entries, diagonal
from ..planning.context import Context
from ..planning.plan import all_parities
from ..spaces.maps import as_matrix
from ..spaces.space import Space
from .sectors import JUST_STABLE, Sector, round_sector

_GROWTH = 0.25  # of the list, at most, before its end is judged again


def further_sectors(
    context: Context, state: State, sectors: list[Sector], top: float
) -> list[Sector]:
    """Collective. Given complete `sectors`, the next that may have a negative direction, or a
    wanted mode below `top`. They are dealt to the groups."""
    even, asked, found = state.space, context.solver.sector, list[Sector]()
    series = all_parities(even.parities[2:]) if even.is_round else []
    for in_z in series:
        last = max((s for s in sectors if s.parities[2:] == in_z), key=lambda s: abs(s.parities[1]))
        space = last.symmetry.of(even)
        is_wanted = not asked or (not asked.m and asked.allows((0, 0, *in_z)))
        omega = top * (1 + DEGENERATE) if is_wanted else JUST_STABLE
        most = max(ceil(context.team.groups / len(series)), ceil(_GROWTH * space.m))
        more = context.agreed(count_beyond(state, space, last, omega, most))
        found += [round_sector(even, (0, space.m + 1 + n, *in_z), asked) for n in range(more)]
    for index, sector in enumerate(found, len(sectors)):
        sector.owner = index % context.team.groups
    return found


def count_beyond(state: State, space: Space, last: Sector, omega: float, most: int) -> int:
    """How many of the next `most` m may have a negative direction, or a mode below `omega`.

    `last` is the sector of the highest m so far, and `space` its space.
    """
    if omega == JUST_STABLE and state.condensate.energy.is_convex:
        return 0
    if _speaks_for_the_rest(state, space, last, omega):
        return 0
    if np.isinf(omega):
        return most
    floor = _radial_floor(state, space, omega)
    return next((n for n in range(most) if _is_positive(state, floor, space.m + 1 + n)), most)


def first_empty_m(state: State, space: Space, omega: float) -> int:
    """From which on no sector like that of `space` has a mode below `omega`, by the bound alone."""
    floor = _radial_floor(state, space, omega)
    return next(m for m in count(1) if _is_positive(state, floor, m) or m > 4 * space.radial.size)


def _speaks_for_the_rest(state: State, space: Space, last: Sector, omega: float) -> bool:
    """Whether the sector has nothing below ω, and H₊ and H₋ only grow from its m on."""
    energy, known = state.condensate.energy, last.known
    is_local = all(term.is_local for term, _ in energy.interactions)
    grows = is_local and not energy.model.rotation and space.m >= max(1, _winding(space))
    is_empty = last.is_complete_below(omega) and not np.any(known.omega <= omega)
    return grows and is_empty and known.has_only_ordinary_modes


def _is_positive(state: State, floor: Array, m: int) -> bool:
    """Whether the radial kinetic energy plus the `floor` is, in all orders that m and beyond have.

    At each radius, one order gains most from a rotation, less what it adds to the barrier.
    """
    energy, radial = state.condensate.energy, state.space.radial
    if (least := m - _winding(state.space)) < 0:
        return False
    rate = abs(energy.model.rotation) * energy.masses.max()
    best = np.maximum(least, rate * radial.x**2)
    gain = rate * best - (best**2 - least**2) / (2 * radial.x**2)
    return bool(np.linalg.eigvalsh(radial.kinetic_of(least) + np.diag(floor - gain))[0] > 0)


def _radial_floor(state: State, space: Space, omega: float) -> Array:
    """At each radius, a lower bound on all but the plane's kinetic energy, times the mass.

    It is the lowest eigenvalue along z, in the lowest eigenvalue of the pointwise matrix.
    """
    energy = state.condensate.energy
    plus = _least_matrix(state, PLUS)
    if energy.is_complex:
        matrix = plus + 1j * omega * real_matrix(1j * np.eye(energy.species))
    else:
        coupling = np.broadcast_to(-omega * np.eye(energy.species), plus.shape)
        matrix = np.block([[plus, coupling], [coupling, _least_matrix(state, MINUS)]])
    roots = np.sqrt(np.resize(energy.masses, matrix.shape[-1]))
    lowest = np.linalg.eigvalsh(matrix * np.outer(roots, roots))[:, 0, ..., 0]
    if len(space.axes) == 2:
        return np.asarray(lowest)
    axis = space.axes[2]
    kinetic = as_matrix(axis.kinetic("matrix"), axis.size)
    if flow := energy.masses.max() * energy.band.speeds(space.coordinates)[2].max():
        kinetic, lowest = kinetic / 2, lowest - flow**2  # since |v p| ≤ p²/4 + v²
    free = np.ix_(axis.free, axis.free)
    return np.array([np.linalg.eigvalsh((kinetic + np.diag(row))[free])[0] for row in lowest])


def _least_matrix(state: State, side: int) -> Array:
    """The pointwise part of H₊ or H₋, and the least that non-local terms add: (*shape, C, C)."""
    energy = state.condensate.energy
    matrix = np.zeros((*state.space.shape, energy.components, energy.components))
    for jk, entry in state.pointwise(side).entries.items():
        matrix[(..., *jk)] = entry
    for (term, form), density in zip(energy.interactions, state.densities):
        if not term.is_local:
            least: Entries = diagonal(np.full(len(density), min(term.least_curvature, 0)))
            for (j, k), entry in form.kernel(state.psi, side, least).items():
                matrix[..., j, k] += entry
                matrix[..., k, j] += entry * (j != k)
    return matrix


def _winding(space: Space) -> int:
    return max(map(abs, space.radial.roundness.windings))
