"""Relaxing a state on each level in turn, from the coarsest up."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..physics.condensate import Condensate, State, evaluate, normalised_state
from ..physics.conjugate_mirror import straightened
from ..planning.context import Aim, Context
from ..spaces.blocks import Field, hand_over
from ..spaces.space import Space
from ..tasks.reporter import Status
from ..tasks.saved import Guesses, Snapshot
from .digits import status_in_digits
from .earlier import guessed_state
from .progress import Progress
from .records import resumed_on, take_up
from .relax import LONG_PATIENCE, Course, relax

# A coarse level that leaves less than this has only high wave numbers to add, and shows the modes
# well enough for labels.
WELL_RESOLVED = 0.03
_ROUGH_STEPS = 40  # which settle its tails, though not the places of its vortices or peaks
_SHORT_PATIENCE = 10  # steps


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
    is_convex, is_same = context.energy.is_convex, guesses and guesses.same_problem
    earlier = guessed_state(context, guesses) if is_convex or is_same else None
    guess = earlier if is_convex else None  # or else it may be another state
    coarse = earlier if is_same else None
    if coarse and (coarse.space.parities != parities or progress.descents):
        coarse = None

    tolerance, levels = context.state_tolerance, list[Level]()
    is_tight_enough = progress.tolerance <= tolerance
    progress = replace(progress, relaxed=(), trial=None, tolerance=tolerance, is_found=False)
    for points in all_points[all_points.index(first.space.points) :]:
        is_exact = levels and levels[-1].coarse_residual < context.tolerance / 100
        is_needless = is_exact or all_points[-1] in known
        if is_needless and points not in known and points != all_points[-1]:
            continue
        c = Condensate(context.energy, context.space(points, parities))
        chi, residual, cutoff = first.values, np.inf, 0.0
        if coarse:
            interpolated = coarse.on(c.space)
            residual = normalised_state(c, interpolated).residual
            chi = interpolated if levels else chi
        if coarse and levels:
            refined = (a for a, b in zip(coarse.space.axes, c.space.axes) if a != b)
            cutoff = min(axis.k_max for axis in refined) ** 2 / 2
        nearer = (known.get(points), trial, guess)
        chi = next((field.values for field in nearer if field and field.space == c.space), chi)
        state = evaluate(c, chi)[0] if points in known else None
        if not state or not (is_tight_enough or context.agreed(_is_relaxed(context, state))):
            is_rough = context.aim is Aim.ROUGH and not context.energy.is_excited
            steps = _ROUGH_STEPS if is_rough else None
            progress.keep(context)
            chi = relax_once(context, c, straightened(c, context.motions, chi), steps=steps)
            context.keep("trial", None)
            state = evaluate(c, chi)[0]
        coarse = Field(c.space, chi)
        levels.append(Level(state, residual, cutoff))
        candidates = progress.candidates or ((progress.name, state.energy),)
        progress = replace(progress, relaxed=(*progress.relaxed, coarse), candidates=candidates)
    progress.keep(context)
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
    name: str = "trial",
) -> Array:
    """Collective. Relax χ, (C, *local_shape), which every group holds on the space of `c`.

    It stops after `steps`, or at the residual `enough`, which leaves out the grid's pinning. By
    default, it goes as far as the modes need. One group works, of all ranks if that is quicker.

    Checkpoints hold the iterate under `name`, and a resumed call goes on from it. The result stays
    in them until `context.keep(name, None)`.
    """
    comm, space = context.team.comm, c.space
    taken = take_up(context, name)
    if taken and (saved := resumed_on(context, name, space)) is not None:
        chi = saved
    else:
        taken = {"steps": 0, "course": None, "was_flipped": False, "is_done": False}
    if not taken["is_done"]:
        with context.rearranged(context.for_states(space.points, 1)) as inner:
            target, relaxed = Space(inner.layout, space.axes) if inner else None, None
            if inner is not context:
                chi = hand_over(comm, None if context.team.index else Field(space, chi), target)
            if inner and target:
                c = c if inner is context else Condensate(context.energy, target)
                running = _Relaxation(inner, c, chi, name, taken)
                inner.drive(running.steps(enough, steps), running.snapshot)
                relaxed = running.field
        chi = relaxed.values if relaxed and inner is context else hand_over(comm, relaxed, space)
    fields = {} if context.team.index else {name: Field(space, chi)}
    context.keep(name, Snapshot(fields, {name: {"is_done": True}}))
    return chi


class _Relaxation:
    """In steps that can be paced and saved."""

    def __init__(
        self, context: Context, c: Condensate, chi: Array, name: str, taken: dict[str, Any]
    ) -> None:
        self._context, self._c, self._name = context, c, name
        self._taken, self._course = taken, Course.of(taken["course"])
        self.field = Field(c.space, chi)  # the latest iterate

    def snapshot(self) -> Snapshot:
        plain = self._taken | {"course": asdict(self._course)}
        return Snapshot({self._name: self.field}, {self._name: plain})

    def steps(self, enough: float | None, most: int | None) -> Iterator[Status]:
        context, c, taken = self._context, self._c, self._taken
        torque = context.tolerance / 20 if enough is None else np.inf
        enough = context.state_tolerance if enough is None else enough
        # The modes will need the soft directions anyway.
        has_modes = most is None and context.aim in (Aim.TRIAL, Aim.RESULT)
        how = context.motions, enough, torque
        patience = _SHORT_PATIENCE if has_modes else LONG_PATIENCE
        while taken["steps"] != most:
            iterates = relax(c, self.field.values, *how, self._course, patience)
            for step, state in enumerate(iterates):
                self.field = Field(c.space, state.chi)
                if step:
                    taken["steps"] += 1
                    c.group.count("ground_state_iterations")
                    task = f"ground state on {c.space.name}"
                    yield status_in_digits(task, state.residual, max(state.rounding, enough))
                if taken["steps"] == most:
                    return
            if taken["was_flipped"] or not state.has_nodes:
                break
            self.field = Field(c.space, c.energy.signs * np.abs(state.chi))
            taken["was_flipped"], self._course = True, Course()
        taken["is_done"] = True
