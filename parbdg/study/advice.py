"""Warnings about a solution, each with the key to change."""

from collections.abc import Iterator

import numpy as np

from ..case.resolve import Problem
from ..physics.observables import fit
from ..search.solve import Solution

# Shares of a field's norm. An ω is wrong by roughly their square, or less.
_UNRESOLVED, _AT_THE_EDGE = 3e-4, 3e-4
_DIGITS_LOST = 1e-6


def advise(solution: Solution, problem: Problem) -> list[str]:
    if not solution.spectrum.modes and solution.failure:
        return []
    # A grid that the program chose has measured errors instead.
    grid = _about_the_grid(solution) if problem.grid else iter(())
    return [*grid, *_about_the_modes(solution), *_about_the_reduction(solution, problem)]


def _about_the_grid(solution: Solution) -> Iterator[str]:
    state = solution.state
    names = ["the ground state", *(f"mode {i + 1}" for i in range(len(solution.spectrum.modes)))]
    fits = np.array([fit(state.space, state.chi), *(m.fit for m in solution.spectrum.modes)])
    tail, edge = fits[:, 0], fits[:, 1] * np.logical_not(solution.context.energy.is_periodic)
    # A coarse grid spreads ripples to the edge, and a tight box puts a kink into the tail.
    for shares, limit, problem, key in (
        (tail * (tail > edge / 10), _UNRESOLVED, "is not resolved", "grid.points"),
        (edge * (edge > tail / 2), _AT_THE_EDGE, "reaches the box's edge", "grid.half_width"),
    ):
        if (bad := shares > limit).any():
            first, more = np.flatnonzero(bad.any(axis=1))[0], int(bad.any(axis=1).sum()) - 1
            axes = ", ".join(name for name, each in zip("xyz", bad.any(axis=0)) if each)
            yield (
                f"{names[first]} {problem} in {axes}"
                + (f", as for {more} more mode{'s' * (more > 1)}" if more else "")
                + f" (up to {shares.max():.0e} of the amplitude); raise {key}"
            )


def _about_the_modes(solution: Solution) -> Iterator[str]:
    modes, count = solution.spectrum.modes, 0
    for index, mode in enumerate(modes):
        count = count + 1 if count < modes[index - 1].multiplicity else 1
        error = solution.state.rounding * mode.squared_norm / 10
        if error > _DIGITS_LOST * mode.omega > 0:
            digits = int(max(0, np.log10(mode.omega / error)))
            kept = f"only about {digits} digit(s)" if digits else "no digit of it, only its size"
            yield f"mode {index + 1} is so nearly zero that rounding leaves {kept}"
    if modes and count < (size := modes[-1].multiplicity):
        yield (
            f"the last mode cuts through a degenerate level, with {count} of its {size} copies; "
            f"set solver.modes to {len(modes) - count + size} for all"
        )


def _about_the_reduction(solution: Solution, problem: Problem) -> Iterator[str]:
    if not problem.scales or problem.model.dimension == 3:
        return
    model, hertz = problem.model, problem.scales.frequency_hz
    mu = solution.state.mu - model.lowest_dressed_level
    confinement = np.min(problem.scales.confinement, axis=1)
    j = np.argmax(mu / confinement)
    if mu[j] >= confinement[j]:
        yield (
            f"the chemical potential, {mu[j] * hertz:.4g} Hz, is not below the confinement, "
            f"{confinement[j] * hertz:.4g} Hz, so the reduction to {model.dimension}D does not "
            "hold; raise experiment.confinement, lower experiment.atoms, or solve in 3D"
        )
