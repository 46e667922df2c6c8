"""The half-widths and the wave numbers that a solution needs, per axis."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.krein import KreinModes
from ..eigen.modes import Modes
from ..search.spectrum import Mode
from ..search.stability import KreinMode
from .assessment import Assessment
from .tails import Profile, decay_rates, in_space, in_wave_number, weights

# The profiles' errors are multiplied by this. With less, the check often fails and costs a solve.
_MARGIN = 20.0
_MARGIN_IF_MEASURED = 4.0


class Extent(NamedTuple):
    half_width: Array
    k_max: Array

    @classmethod
    def of(cls, assessment: Assessment) -> "Extent":
        axes = assessment.solution.state.space.axes
        return cls(np.array([a.half_width for a in axes]), np.array([a.k_max for a in axes]))


class _Tails(NamedTuple):
    """Of one field, per axis."""

    place: int | None  # in the assessment's arrays; None for a mode without an error bar
    weights: list[Array]


def estimated_needs(assessment: Assessment, tighter: float = 1) -> Extent:
    """Collective. From the tails alone, for errors that are so many times `tighter`."""
    tails = _all_tails(assessment)
    largest = [np.max(on_axis, axis=0) for on_axis in zip(*(each.weights for each in tails))]
    [profiles] = _profiles(assessment, [largest])
    needs = ([profile.reach(_MARGIN * tighter) for profile in kind] for kind in profiles)
    return assessment.solution.context.agreed(Extent(*map(np.array, needs)))


def measured_needs(assessment: Assessment) -> Extent:
    """Collective. No less than the grid has; the tails only say where, and how fast, errors fall.

    They overrate the error of a soft mode, which follows the state onto any grid.
    """
    tails, now = _all_tails(assessment), Extent.of(assessment)
    room = assessment.allowed - assessment.rounding
    excesses = assessment.of_box / room, assessment.of_spacing / room
    needs = Extent(now.half_width.copy(), now.k_max.copy())
    for (index, _), profiles in zip(tails, _profiles(assessment, [t.weights for t in tails])):
        for per_axis, ends, excess, needed in zip(profiles, now, excesses, needs):
            factor = _MARGIN
            if index is not None:
                if excess[index] < 0.3:
                    continue
                estimate = np.exp([each.at(end) for each, end in zip(per_axis, ends)]).max()
                factor = _MARGIN_IF_MEASURED * excess[index] / (estimate + 1e-100)
            np.maximum(needed, [each.reach(factor) for each in per_axis], out=needed)
    return assessment.solution.context.agreed(needs)


def _profiles(
    assessment: Assessment, fields: list[list[Array]]
) -> Iterator[tuple[list[Profile], list[Profile]]]:
    """For each field's weights, the profiles in space and in wave number."""
    state, is_periodic = assessment.solution.state, assessment.problem.model.periodic
    omega = assessment.solution.omega[np.isfinite(assessment.allowed[:-1])].max(initial=0)
    axes, mass = state.space.axes, state.condensate.energy.masses.min()
    rates = [decay_rates(state, a, omega) for a in range(len(axes))]
    for per_axis in fields:
        yield (
            [
                in_space(axis, weight * (not is_ring), kappa, mass)
                for axis, (weight, _), kappa, is_ring in zip(axes, per_axis, rates, is_periodic)
            ],
            [in_wave_number(axis, spectrum, mass) for axis, (_, spectrum) in zip(axes, per_axis)],
        )


def _all_tails(assessment: Assessment) -> list[_Tails]:
    across = assessment.solution.context.team.across
    return [each for theirs in across.allgather(list(_own_tails(assessment))) for each in theirs]


def _own_tails(assessment: Assessment) -> Iterator[_Tails]:
    """Of the state, and of this group's modes."""
    solution, allowed = assessment.solution, assessment.allowed
    state, even = solution.state, solution.state.space
    yield _Tails(-1, [each / allowed[-1] for each in weights(even, state.chi[None])])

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
            fields = np.array([vectors.f[mode.row], vectors.g[mode.row]])
            found = weights(even.with_parities(mode.parities), fields.reshape(2, *state.chi.shape))
            yield _Tails(index, [2 * each / error for each in found])
