"""How far each ω would move on another grid, from the modes' residuals there and with no solve."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._types import Array, Parities
from ..case.model import Grid
from ..eigen import tall
from ..eigen.bosp import Bosp
from ..eigen.eigenpairs import Modes
from ..eigen.goal import Goal
from ..eigen.pair import MINUS, PLUS, NotPositive, Pair
from ..physics.condensate import Condensate, State, evaluate
from ..physics.energy import Energy
from ..preconditioners.operators import Operators
from ..search.goals import modes_per_sector
from ..search.sectors import resampled
from ..search.solution import Solution
from ..spaces.space import Space
from ..states.climb import relax_once

_MOST_STEPS = 60  # only a state that can turn or move at no cost needs more
_MOST_IMPROVEMENTS = 12
_ROUGH = 1e-6  # a residual whose effect on ω is far below a wall's


def state_on(solution: Solution, grid: Grid, energy: Energy, allowed: Array) -> State:
    """Collective. Relaxed on another grid, until it adds little to the `allowed` errors."""
    state, pacer = solution.state, replace(solution.context.pacer, save=None)
    context = replace(solution.context, energy=energy, pacer=pacer)
    space = Space(context.layout, grid.sector(state.space.parities))
    c, start = Condensate(energy, space), state.space.resample(state.chi, space)
    start = start * c.norm_factors(start)
    norms = np.array([*(mode.squared_norm for mode in solution.spectrum.modes), 1])
    enough = 0.03 * (allowed / norms).min()
    # On a poor grid, the errors are about the first residual squared, and far from allowed.
    enough = max(enough, 1e-3 * evaluate(c, start)[0].residual ** 2 / norms.max())
    return evaluate(c, relax_once(context, c, start, enough, _MOST_STEPS))[0]


def shifts_to(solution: Solution, other: State, highest: float, converge: bool) -> Array:
    """Collective. An upper estimate of the change of each ω below `highest`, and last of μ.

    Around the `other` state, each mode's Rayleigh quotient gives the first order, and
    preconditioned steps the second. That is far too large where a wall has moved, so there the
    modes should `converge` first.
    """
    state, modes, context = solution.state, solution.spectrum.modes, solution.context
    c, energy, team = other.condensate, other.condensate.energy, context.team
    stretch = other.stretch_from(state.space.resample(state.chi, c.space))
    cutoff = min(axis.k_max for axis in state.space.axes) ** 2 / 2
    change = np.abs(other.mu - state.mu).max()
    if not modes:
        return np.array([change])
    operators = Operators(other, modes_per_sector(context, solution.sectors), cutoff)
    found: dict[Parities, Array] = {}
    matter = _rows_below(solution, highest)
    with context.pacer.meeting_after(team):
        for parities, held in solution.spectrum.vectors.items():
            source, target = (space.with_parities(parities) for space in (state.space, c.space))
            if _is_repeated(solution, parities, c.space) or parities not in matter:
                continue
            held = held.first(1 + max(matter[parities]))
            with operators.pair(target) as pair:
                follows = 1 if converge else stretch
                if converge:
                    held = _converged(pair, resampled(held, source, target, energy.components))
                    source = target
                parts = target.batches(len(held.omega), 2 * energy.components)
                batches = (Modes(held.f[part], held.g[part], held.omega[part]) for part in parts)
                shifts = [
                    _shifts(pair, resampled(b, source, target, energy.components), follows)
                    for b in batches
                ]
            found[parities] = np.concatenate(shifts)
    found = {
        parities: theirs
        for news in team.across.allgather(found)
        for parities, theirs in news.items()
    }
    for sector in solution.sectors:
        found = {
            twin: found[sector.parities] for twin in sector.exchanged if sector.parities in found
        } | found
    measured = [found[mode.parities][mode.row] for mode in modes if mode.omega < highest]
    return np.append(np.pad(measured, (0, len(modes) - len(measured))), change)


def _rows_below(solution: Solution, highest: float) -> dict[Parities, list[int]]:
    """Per sector, and with those of its twins."""
    rows = defaultdict[Parities, list[int]](list)
    for sector in solution.sectors:
        family = sector.parities, *sector.exchanged
        for mode in solution.spectrum.modes:
            for parities in family if mode.parities in family and mode.omega < highest else ():
                rows[parities].append(mode.row)
    return rows


def _converged(pair: Pair, modes: Modes) -> Modes:
    """The vectors after some steps of BOSP, with the ω that they had before."""
    count, before = len(modes.omega), modes.omega.copy()
    start = Modes(modes.f.copy(), modes.g.copy(), modes.omega)
    with suppress(NotPositive):  # a zero mode; the estimate must do as it is
        found = Bosp(pair, start, Goal.converge(count, _ROUGH, _MOST_STEPS, count + 4)).run()
        modes = found if len(found.omega) == count else modes
    return Modes(modes.f, modes.g, before)


def _is_repeated(solution: Solution, parities: Parities, other: Space) -> bool:
    """Whether a sector is the twin of another on the other grid too."""
    axes = list(other.axes)
    orders = [
        sector.exchanged[parities] for sector in solution.sectors if parities in sector.exchanged
    ]
    return any([axes[a] for a in order] == axes for order in orders)


def _shifts(pair: Pair, modes: Modes, stretch: Array | float) -> Array:
    """Each mode is improved by preconditioned steps, until they leave its shift clear.

    As a rule, one step does. For a soft mode, it nearly cancels the rise of the Rayleigh quotient.
    """
    vectors, omega = np.array([modes.f, modes.g * stretch]), modes.omega
    for rows in vectors:
        pair.project(rows)
    images = np.array([pair.apply(side, vectors[side]) for side in (PLUS, MINUS)])
    bounds, unclear = np.empty(len(omega)), np.arange(len(omega))
    for _ in range(_MOST_IMPROVEMENTS):
        before = _quotients(pair, vectors, images)
        _improve(pair, before, vectors, images)
        after = _quotients(pair, vectors, images)
        shift, gain = after - omega[unclear], np.abs(before - after)
        # One step gains between a half and all of what many would.
        bounds[unclear] = np.maximum(np.abs(shift), np.abs(shift - gain))
        goes_on = (gain > np.maximum(0.1 * shift, -4 * shift)) & (gain > 1e-13 * omega[unclear])
        if not goes_on.any():
            break
        unclear, vectors, images = unclear[goes_on], vectors[:, goes_on], images[:, goes_on]
    return bounds


def _quotients(pair: Pair, vectors: Array, images: Array) -> Array:
    """ω by Rayleigh's quotient, with the sign of ω²."""
    *energies, norm = pair.group.sum([*map(tall.dots, vectors, images), tall.dots(*vectors)])
    square = np.prod(energies, axis=0)
    return np.asarray(np.sign(square) * np.sqrt(np.abs(square)) / norm)


def _improve(pair: Pair, omega: Array, vectors: Array, images: Array) -> None:
    """One step of steepest descent, in place, on rows (2, count, local size) of f and g."""
    residuals = images - np.abs(omega)[:, None] * vectors[::-1]
    pair.project_residuals(list(residuals))
    steps = np.empty_like(vectors)
    pair.correct(np.abs(omega), list(residuals), list(steps))
    for side, step in enumerate(steps):
        pair.project(step)
        image = pair.apply(side, step)
        slope, curvature = pair.group.sum(
            [tall.dots(step, residuals[side]), tall.dots(step, image)]
        )
        length = (slope / (np.abs(curvature) + 1e-300))[:, None]
        vectors[side] -= length * step
        images[side] -= length * image
