"""Relaxing a state on each level in turn, from the coarsest up."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..physics.condensate import Condensate, State, evaluate
from ..planning.context import Aim, Context
from ..spaces.blocks import Field, hand_over
from ..spaces.space import Space
from ..tasks.reporter import Status
from ..tasks.saved import Guesses, Snapshot
from .progress import Progress
from .relax import relax

# A coarse level that leaves less than this has only high wave numbers to add, and shows the modes
# well enough for labels.
WELL_RESOLVED = 0.03
_STEPS_OF_A_SCOUT = 40  # which settle its tails, though not the places of its vortices or peaks


class Level(NamedTuple):
    state: State
    coarse_residual: float = np.inf  # here, of the coarser level's state: how good that level was
    coarse_cutoff: float = 0.0  # the kinetic energy at which the coarser level ended

    @property
    def space(self) -> Space:
        return self.state.space


def climb(
    context: Context, progress: Progress, guesses: Guesses | None
) -> tuple[Progress, list[Level]]:
    """Collective. The state on each level, from that of the first state in `progress` upward."""
    known = {field.space.points: field for field in progress.relaxed}
    first, trial = [*progress.relaxed, progress.trial][0], progress.trial
    assert first is not None
    parities, all_points = first.space.parities, context.plan.levels
    guess = None
    if guesses and context.energy.is_convex:  # or else it may be another state
        guess = context.read(guesses.saved, "state")
    coarse = context.read(guesses.saved, "state") if guesses and guesses.same_problem else None
    if coarse and (coarse.space.parities != parities or progress.descents):
        coarse = None

    progress, levels = replace(progress, relaxed=(), trial=None), list[Level]()
    for points in all_points[all_points.index(first.space.points) :]:
        is_exact = levels and levels[-1].coarse_residual < context.tolerance / 100
        is_needless = is_exact or all_points[-1] in known
        if is_needless and points not in known and points != all_points[-1]:
            continue
        c = Condensate(context.energy, context.space(points, parities))
        chi, residual, cutoff = first.values, np.inf, 0.0
        if coarse:
            interpolated = coarse.on(c.space)
            residual = evaluate(c, interpolated * c.norm_factors(interpolated))[0].residual
            chi = interpolated if levels else chi
        if coarse and levels:
            cutoff = (
                min(a.k_max for a, b in zip(coarse.space.axes, c.space.axes) if a != b) ** 2 / 2
            )
        nearer = (known.get(points), trial, guess)
        chi = next((field.values for field in nearer if field and field.space == c.space), chi)
        state = evaluate(c, chi)[0] if points in known else None
        if not state or not context.agreed(_is_relaxed(context, state)):
            is_rough = context.aim is Aim.ROUGH and not context.energy.is_excited
            steps = _STEPS_OF_A_SCOUT if is_rough else None
            chi = relax_once(context, c, chi, steps=steps, so_far=progress.snapshot(context))
            state = evaluate(c, chi)[0]
        coarse = Field(c.space, chi)
        levels.append(Level(state, residual, cutoff))
        candidates = progress.candidates or ((progress.name, state.energy),)
        progress = replace(progress, relaxed=(*progress.relaxed, coarse), candidates=candidates)
    return progress, levels


def _is_relaxed(context: Context, state: State) -> bool:
    """A saved state need not be, if it was saved for a looser tolerance."""
    return state.residual <= max(100 * state.rounding, 1e-10, context.state_tolerance)


def relax_once(
    context: Context,
    c: Condensate,
    chi: Array,
    enough: float | None = None,
    steps: int | None = None,
    so_far: Snapshot | None = None,
) -> Array:
    """Relax a state that every group holds, in one group, of all ranks if that is quicker.

    It stops after `steps`, or at the residual `enough`, which leaves out the grid's pinning. By
    default, it goes as far as the modes need.
    """
    comm, space, so_far = context.team.comm, c.space, so_far or Snapshot()
    with context.rearranged(context.plan.for_states(space.points, 1)) as inner:
        target, relaxed = Space(inner.layout, space.axes) if inner else None, None
        if inner is not context:
            chi = hand_over(comm, None if context.team.index else Field(space, chi), target)
        if inner and target:
            c = c if inner is context else Condensate(context.energy, target)
            running = _Relaxation(inner, c, chi, enough)
            inner.drive(islice(running, steps), lambda: so_far | Snapshot({"trial": running.field}))
            relaxed = running.field
    return relaxed.values if relaxed and inner is context else hand_over(comm, relaxed, space)


class _Relaxation:
    """Iterate over it to relax the state, in steps that can be paced and saved."""

    def __init__(self, context: Context, c: Condensate, chi: Array, enough: float | None) -> None:
        self._c, self._motions = c, context.motions
        self._enough, self._torque = context.state_tolerance, context.tolerance / 20
        if enough is not None:
            self._enough, self._torque = enough, np.inf
        self.field = Field(c.space, chi)  # the latest iterate

    def __iter__(self) -> Iterator[Status]:
        c, chi = self._c, self.field.values
        for _ in range(2):
            for step, state in enumerate(relax(c, chi, self._motions, self._enough, self._torque)):
                self.field = Field(c.space, state.chi)
                if step:
                    c.group.count("ground_state_iterations")
                    goal = max(state.rounding, self._enough)
                    digits, reached = -np.log10([goal, state.residual + 1e-99])
                    done, task = int(np.clip(reached, 0, digits)), f"ground state on {c.space.name}"
                    yield Status(task, done, int(digits), state.residual)
            if not state.has_nodes:
                break
            chi = c.energy.signs * np.abs(state.chi)
