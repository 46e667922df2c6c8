"""The search for the ground state: several starts where needed, then up the levels."""

from collections.abc import Generator, Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from .._types import Array, Points
from ..physics.condensate import Condensate, State, evaluate
from ..physics.generators import may_break_symmetry
from ..physics.ground import has_nodes, rounding_level
from ..physics.sliding import minimise_and_slide
from ..physics.starts import Start, starts
from ..spaces.space import Space
from .reporter import Status
from .setting import Setting, grid_name
from .work import Field

TRUSTED_JUMP = 0.03  # a level that leaves less than this is taken to show the modes as they are
_ENERGY_IS_KNOWN = 1e-7  # at this residual, to rounding


class Level(NamedTuple):
    state: State
    jump: float  # the residual here of the coarser level's state: how good that level was
    fine: float  # the kinetic energy at which the coarser level ended

    @property
    def space(self) -> Space:
        return self.state.condensate.space


def find_ground(setting: Setting, earlier: Field | None) -> list[Level]:
    """The ground state on each level. Every group finds it, so that none has to wait for it."""
    levels: list[Level] = []
    setting.pacer.drive(_steps(setting, earlier, levels))
    return levels


def _steps(setting: Setting, earlier: Field | None, levels: list[Level]) -> Iterator[Status]:
    work, all_points = setting.work, setting.plan.levels
    if not work.ground and not work.descents:
        yield from _compare_starts(setting, earlier)
    first = work.ground[0] if work.ground else work.trial
    assert first is not None
    for points in all_points[all_points.index(first.space.points) :]:
        index = len(levels)
        if levels and levels[-1].jump < setting.solver.tolerance / 100 and points != all_points[-1]:
            continue  # the last level already held everything
        c = Condensate(setting.model, setting.space(points, first.space.parities))
        chi, jump, fine = first.values, np.inf, 0.0
        if levels:
            coarse = levels[-1].space
            chi = coarse.resample(levels[-1].state.chi, c.space)
            jump = evaluate(c, chi * c.norm_factors(chi))[0].residual
            fine = min(a.k_max for a, b in zip(coarse.axes, c.space.axes) if a != b) ** 2 / 2
        if index < len(work.ground) and work.ground[index].space == c.space:
            state = evaluate(c, work.ground[index].values)[0]
        else:
            del work.ground[index:]
            if work.trial and work.trial.space == c.space:
                chi = work.trial.values
            elif work.guesses and work.guesses.ground.space == c.space:
                chi = work.guesses.ground.values
            state = yield from _relax(setting, c, chi, "ground state")
            work.ground.append(Field(c.space, state.chi))
        levels.append(Level(state, jump, fine))


def _compare_starts(setting: Setting, earlier: Field | None) -> Iterator[Status]:
    """Relax each start, and make the lowest state the first level's."""
    work, plan = setting.work, setting.plan
    entrants: list[Start | Field] = list(starts(setting.model, plan.mirrors))
    points = plan.cheap_level if len(entrants) > 1 else plan.levels[0]
    if earlier:
        alone = earlier.space.parities == plan.mirrors and not may_break_symmetry(setting.model)
        entrants = [earlier] if alone else [*entrants, earlier]
        points = _level_for(earlier.space.points, plan.levels)
    if resumed := work.best or work.trial:
        points = resumed.space.points
    for entrant in entrants[len(work.candidates) :]:
        if isinstance(entrant, Start):
            name, parities = entrant.name, entrant.parities(plan.mirrors)
        else:
            name, parities = "the earlier state", entrant.space.parities
        c = Condensate(setting.model, setting.space(points, parities))
        if work.trial and work.trial.space == c.space:
            chi = work.trial.values
        elif isinstance(entrant, Start):
            chi = entrant.build(c)
        else:
            chi = entrant.space.resample(entrant.values, c.space)
        task = f"ground state ({name})" if len(entrants) > 1 else "ground state"
        lowest = min((energy for _, energy in work.candidates), default=np.inf)
        state = yield from _relax(setting, c, chi, task, lowest)
        if _is_below(state, lowest):
            work.best = Field(c.space, state.chi)
        work.candidates.append((name, state.energy))
    assert work.best is not None
    work.ground, work.best, work.trial = [work.best], None, None


def _is_below(state: State, energy: float) -> bool:
    return bool(state.energy + 2e-14 * (np.abs(state.mu).max() + abs(state.energy)) < energy)


def _level_for(points: Points, levels: tuple[Points, ...]) -> Points:
    """The coarsest level that loses nothing of a state on `points`."""
    return next((each for each in levels if prod(each) >= prod(points)), levels[-1])


def _relax(
    setting: Setting, c: Condensate, chi: Array, task: str, rival: float = np.inf
) -> Generator[Status, None, State]:
    """Minimise; but only roughly, if the state will not get below the energy `rival`."""
    work, task = setting.work, f"{task} on {grid_name(c.space)}"
    motions = setting.motions if may_break_symmetry(c.model) else []
    for _ in range(2):
        for step, state in enumerate(minimise_and_slide(c, chi, motions)):
            if step:
                work.trial = Field(c.space, state.chi)
                c.group.meter.counts["ground_state_iterations"] += 1
                digits, reached = -np.log10([rounding_level(state), state.residual + 1e-99])
                yield Status(task, int(np.clip(reached, 0, digits)), int(digits), state.residual)
            if state.residual < _ENERGY_IS_KNOWN and not _is_below(state, rival):
                break
        if not has_nodes(state):
            break
        chi = c.signs() * np.abs(state.chi)
    work.trial = None
    return evaluate(c, state.chi)[0]
