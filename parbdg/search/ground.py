"""The search for the ground state: a start, or the best of several, and then up the levels."""

from dataclasses import dataclass, replace
from itertools import islice, takewhile
from math import prod
from typing import NamedTuple

import numpy as np

from .._types import Array, Points
from ..physics.condensate import Condensate, State, evaluate
from ..physics.starts import plain_starts
from ..planning.context import Context
from ..planning.saved import Candidate, Guesses, Saved, Snapshot
from ..spaces.blocks import Field, hand_over
from ..spaces.space import Space
from .relaxation import Relaxation
from .starts import all_starts, compare_starts

# A coarse level that leaves less than this has only high wave numbers to add, and shows the modes
# well enough for labels.
WELL_RESOLVED = 0.03
_SEARCH_IN_PLACE = 2**16  # points; on smaller levels, a random search costs less than a ladder


class Level(NamedTuple):
    state: State
    coarse_residual: float = np.inf  # here, of the coarser level's state: how good that level was
    coarse_cutoff: float = 0.0  # the kinetic energy at which the coarser level ended

    @property
    def space(self) -> Space:
        return self.state.space


@dataclass(frozen=True)
class Ground:
    """How far the search has got. Every group holds all of it."""

    candidates: tuple[Candidate, ...] = ()
    descents: int = 0  # from saddles
    relaxed: tuple[Field, ...] = ()  # on ascending levels
    trial: Field | None = None  # on the next

    def snapshot(self, context: Context) -> Snapshot:
        fields = {f"ground/{index}": each for index, each in enumerate(self.relaxed)}
        return Snapshot({} if context.team.index else fields, self.candidates, self.descents)


def begin(context: Context, guesses: Guesses | None, resumed: Saved | None) -> Ground:
    """Where to go on from: a checkpoint, a guess, the one start, or the best of several."""
    plan, energy, comm, layout = context.plan, context.energy, context.team.comm, context.layout
    if resumed and any(resumed.points(name) not in plan.levels for name in resumed.axes):
        resumed = _on_levels(resumed, plan.levels)
    earlier = guesses and guesses.saved.state("state", comm, layout)
    if earlier and not all(np.less_equal(earlier.space.parities, plan.mirrors)):
        opened = earlier.space.with_parities(tuple(map(min, earlier.space.parities, plan.mirrors)))
        earlier = Field(opened, earlier.on(opened))
    is_settled = bool(earlier and guesses and (guesses.same_problem or energy.is_convex))
    is_settled |= bool(earlier and (context.solver.follow or energy.imprint))
    own = list(plain_starts(energy, plan.mirrors)) if is_settled else all_starts(context)
    competes = not is_settled and len(own) + bool(earlier) > 1

    if resumed and (not competes or (resumed.candidates and "best" not in resumed.axes)):
        names = [name for name in resumed.axes if name.startswith("ground/")]
        *relaxed, trial = (resumed.state(name, comm, layout) for name in [*names, "trial"])
        if relaxed or trial:
            candidates, descents = tuple(resumed.candidates), resumed.header["descents"]
            return Ground(candidates, descents, tuple(filter(None, relaxed)), trial)
    points = plan.level_for(earlier.space.points) if earlier else plan.levels[0]
    if competes:
        points = points if earlier else plan.cheap_level
        best, tried = compare_starts(context, own, points, earlier, resumed)
        return Ground(tuple(tried), relaxed=(best,))
    if not (earlier and guesses):
        c = Condensate(energy, context.space(points, plan.mirrors))
        return Ground(trial=Field(c.space, own[0].build(c)))
    # On a large grid, the modes are counted on the coarse levels, and the guesses wait for theirs.
    if energy.is_convex and not guesses.same_problem and prod(points) > _SEARCH_IN_PLACE:
        points = plan.levels[0]
    space = context.space(points, earlier.space.parities)
    candidates = tuple(guesses.saved.candidates * guesses.same_problem)
    return Ground(candidates, trial=Field(space, earlier.on(space)))


def _on_levels(saved: Saved, levels: tuple[Points, ...]) -> Saved:
    """Less the coarse levels that are too small for today's ranks to share."""
    fields = {n: axes for n, axes in saved.header["fields"].items() if saved.points(n) in levels}
    return Saved(saved.header | {"fields": fields}, saved.source)


def relax_levels(
    context: Context, ground: Ground, guesses: Guesses | None
) -> tuple[Ground, list[Level]]:
    """The ground state on each level, from that of the first state in `ground` upward."""
    known = {each.space.points: each for each in ground.relaxed}
    first, trial, all_points = [*ground.relaxed, ground.trial][0], ground.trial, context.plan.levels
    assert first is not None
    guess = None
    if guesses and not ground.descents:
        guess = guesses.saved.state("state", context.team.comm, context.layout)
    if guess and guess.space.parities != first.space.parities:
        guess = None
    coarse = guess if guesses and guesses.same_problem else None
    ground, levels = replace(ground, relaxed=(), trial=None), list[Level]()
    for points in all_points[all_points.index(first.space.points) :]:
        is_exact = levels and levels[-1].coarse_residual < context.solver.tolerance / 100
        if (
            points not in known
            and points != all_points[-1]
            and (is_exact or all_points[-1] in known)
        ):
            continue
        c = Condensate(context.energy, context.space(points, first.space.parities))
        chi, residual, cutoff = first.values, np.inf, 0.0
        if coarse:
            chi = coarse.on(c.space)
            residual = evaluate(c, chi * c.norm_factors(chi))[0].residual
        if coarse and levels:
            cutoff = (
                min(a.k_max for a, b in zip(coarse.space.axes, c.space.axes) if a != b) ** 2 / 2
            )
        nearest = known.get(points), trial, guess
        chi = next((each.values for each in nearest if each and each.space == c.space), chi)
        if points not in known or not _is_relaxed(context, c, chi):
            chi = relax_once(context, c, chi, so_far=ground.snapshot(context))
        coarse = Field(c.space, chi)
        levels.append(Level(evaluate(c, chi)[0], residual, cutoff))
        candidates = ground.candidates or (("mixed", levels[0].state.energy),)
        ground = replace(ground, relaxed=(*ground.relaxed, coarse), candidates=candidates)
    return ground, levels


def _is_relaxed(context: Context, c: Condensate, chi: Array) -> bool:
    state = evaluate(c, chi)[0]
    return bool(context.team.comm.bcast(state.residual < max(100 * state.rounding, 1e-10)))


def relax_once(
    context: Context,
    c: Condensate,
    chi: Array,
    enough: float = 0.0,
    steps: int | None = None,
    so_far: Snapshot | None = None,
) -> Array:
    """Relax a state that every group holds, in one group, of all ranks if that is quicker.

    It stops at the residual `enough` or after `steps`, and otherwise at rounding.
    """
    comm, space, so_far = context.team.comm, c.space, so_far or Snapshot({})
    with context.rearranged(context.plan.for_states(space.points, 1)) as inner:
        target, relaxed = Space(inner.layout, space.axes) if inner else None, None
        if inner is not context:
            chi = hand_over(comm, None if context.team.index else Field(space, chi), target)
        if inner and target:
            c = c if inner is context else Condensate(context.energy, target)
            running = Relaxation(inner, c, chi, "ground state")
            inner.drive(
                islice(takewhile(lambda status: status.residual > enough, running), steps),
                lambda: replace(so_far, fields=so_far.fields | {"trial": running.field}),
            )
            relaxed = running.field
    return relaxed.values if relaxed and inner is context else hand_over(comm, relaxed, space)
