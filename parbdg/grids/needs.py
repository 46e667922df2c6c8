"""The half-widths and the wave numbers that a solution needs, per axis."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..case.grid import Grid
from ..eigen.eigenpairs import Modes
from ..eigen.krein import KreinModes
from ..search.spectrum import Mode
from ..search.stability import KreinMode
from .assessment import Assessment
from .tails import Profile, Weights, decay_rates, in_space, in_wave_number, weights

# The profiles' errors are multiplied by this. With less, the check often fails and costs a solve.
_MARGIN = 20.0
_MARGIN_IF_MEASURED = 5.0
_SLOWER = 1.2  # times that the errors were seen to fall than the tails, at most
# How much a grid's pinning moves a mode depends on how softly the vortices slide along each axis,
# which the tails do not show. So an axis may cause this many times its share of the error.
_UNEVEN = 10
_GOOD_ENOUGH = 0.38  # of the allowed error, for the spacing and for the box


class Extent(NamedTuple):
    """How far a grid reaches on each axis, in space and in wave number."""

    half_width: Array
    k_max: Array

    @classmethod
    def of(cls, grid: Grid) -> "Extent":
        axes = grid.axes
        return cls(np.array([a.half_width for a in axes]), np.array([a.k_max for a in axes]))


class _Tails(NamedTuple):
    """Of one field, per axis."""

    place: int | None  # in the assessment's arrays; None for a mode without an error bar
    weights: list[Weights]


def estimated_needs(assessment: Assessment, tighter: float = 1) -> Extent:
    """Collective. From the tails alone, for errors that are so many times `tighter`."""
    tails = _all_tails(assessment)
    largest = [
        Weights(*(np.max(kind, axis=0) for kind in zip(*on_axis)))
        for on_axis in zip(*(field.weights for field in tails))
    ]
    [profiles] = _profiles(assessment, [largest])
    needs = Extent(*(_reach(kind, _MARGIN * tighter) for kind in profiles))
    return assessment.solution.context.agreed(needs)


def measured_needs(assessment: Assessment) -> Extent:
    """Collective. No less than the grid has. The tails only say where, and how fast, errors fall.

    They overrate the error of a soft mode, which follows the state onto any grid.
    """
    tails, now = _all_tails(assessment), Extent.of(assessment.grid)
    room = assessment.allowed - assessment.rounding
    finer, mass = assessment.finer_state, assessment.solution.context.energy.masses.min()
    # A mode's highest wave numbers follow the state's, and are hidden by its own residual.
    spectra = (spectrum for _, spectrum in weights(finer.space, finer.chi[None]))
    # Along a coarse axis, the interaction makes the error; it is what made the others so fine.
    stiffness = now.k_max.max() ** 2 / 2 / mass
    of_state = [
        in_wave_number(*on_axis, mass, stiffness) for on_axis in zip(finer.space.axes, spectra)
    ]
    needs, context = [now], assessment.solution.context
    profiles = list(_profiles(assessment, [field.weights for field in tails]))
    # A trial's residuals count among its measured errors, so its box grows no further than the
    # tails ask. If they ask for nothing, the solve in a wider box is spared.
    most = {
        index: _reach(in_box, _MARGIN) if context.is_trial else np.inf * now.half_width
        for (index, _), (in_box, _) in zip(tails, profiles)
        if index is not None
    }
    is_box_ample = context.agreed(all(np.all(m <= now.half_width) for m in most.values()))
    for (index, _), (in_box, in_k) in zip(tails, profiles):
        if index is None:
            needs.append(Extent(*(_reach(kind, _MARGIN) for kind in (in_box, in_k))))
            continue
        half_width = most[index]
        if not is_box_ample:
            excess = assessment.of_box[index] / room[index]
            half_width = np.minimum(half_width, _calibrated(in_box, now.half_width, excess))
        in_k = in_k if context.energy.is_convex else of_state
        excess = assessment.of_spacing[index] / room[index]
        k_max = _calibrated(in_k, now.k_max, excess, _UNEVEN if context.energy.has_cores else 1)
        needs.append(Extent(half_width, k_max))
    needs.append(_for_krein_modes(assessment, of_state, profiles[0][0], is_box_ample))
    return context.agreed(Extent(*np.max(needs, axis=0)))


def _for_krein_modes(
    assessment: Assessment, in_k: list[Profile], in_box: list[Profile], is_box_ample: bool
) -> Extent:
    """They sit on the state's cores and nodes, so their errors fall as its own tails do."""
    now = Extent.of(assessment.grid)
    if not len(assessment.krein_allowed):
        return now
    spacing, box = (assessment.krein_errors / assessment.krein_allowed).max(axis=1)
    box *= not is_box_ample
    return Extent(_calibrated(in_box, now.half_width, box), _calibrated(in_k, now.k_max, spacing))


def _reach(profiles: list[Profile], factor: float) -> Array:
    return np.array([profile.reach(factor) for profile in profiles])


def _calibrated(profiles: list[Profile], ends: Array, excess: float, uneven: float = 1) -> Array:
    """How far each axis must reach, if the error at `ends` is `excess` times what is allowed."""
    if excess < _GOOD_ENOUGH:
        return ends
    estimates = np.exp([profile.at(end) for profile, end in zip(profiles, ends)]) + 1e-100
    factors = _MARGIN_IF_MEASURED * excess**_SLOWER / estimates.clip(estimates.max() / uneven)
    return np.array([profile.reach(factor) for profile, factor in zip(profiles, factors)])


def _profiles(
    assessment: Assessment, fields: list[list[Weights]]
) -> Iterator[tuple[list[Profile], list[Profile]]]:
    """For each field's weights, the profiles in space and in wave number."""
    state = assessment.solution.state
    omega = assessment.solution.omega[np.isfinite(assessment.allowed[:-1])].max(initial=0)
    axes, mass = state.space.axes, state.condensate.energy.masses.min()
    rates = [decay_rates(state, a, omega) for a in range(len(axes))]
    # In a lattice, every well lies below μ, but tails fall at least as they would below its band.
    for a in np.flatnonzero(assessment.problem.model.periods):
        rates[a] = rates[a].clip(np.sqrt(2 * mass * max(assessment.threshold - omega, 0)))
    for per_axis in fields:
        in_box, in_k = [], []
        for axis, along, kappa in zip(axes, per_axis, rates):
            in_box.append(in_space(axis, along.in_space, kappa, mass))
            in_k.append(in_wave_number(axis, along.in_k, mass))
        yield in_box, in_k


def _all_tails(assessment: Assessment) -> list[_Tails]:
    """Collective. Those of all groups."""
    across = assessment.solution.context.team.across
    return [tails for theirs in across.allgather(list(_own_tails(assessment))) for tails in theirs]


def _own_tails(assessment: Assessment) -> Iterator[_Tails]:
    """Of the state, and of this group's modes."""
    solution, allowed = assessment.solution, assessment.allowed
    state, even = solution.state, solution.state.space
    yield _Tails(-1, weights(even, state.chi[None], 1 / allowed[-1]))

    modes: list[tuple[int | None, Mode | KreinMode, Modes | KreinModes | None, float]] = [
        (index, mode, solution.spectrum.vectors.get(mode.parities), allowed[index])
        for index, mode in enumerate(solution.spectrum.modes)
    ]
    if stability := solution.stability:
        accuracy = assessment.problem.keys.solver.accuracy
        for odd in (*stability.anomalous, *stability.unstable):
            scale = max(abs(odd.omega), assessment.values[0])
            modes.append((None, odd, stability.vectors.get(odd.parities), accuracy * scale))
    for index, mode, vectors, error in modes:
        if vectors and np.isfinite(error):
            space = even.with_parities(mode.parities)
            rows = np.array([vectors.f[mode.row], vectors.g[mode.row]])
            yield _Tails(index, weights(space, rows.reshape(2, -1, *space.local_shape), 2 / error))
