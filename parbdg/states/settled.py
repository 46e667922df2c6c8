"""The state that was asked for, with the atom numbers, cell or twist that it settles for itself."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..observables.resolution import is_uniform
from ..planning.context import Aim, Context
from ..tasks.saved import Guesses, Origin, Snapshot
from .accept import Failure
from .atom_estimates import estimated
from .cells import likely_cells, likely_twists
from .copies import pinning_of
from .excited import find_excited_state
from .find import Found, find_ground_state, found_again, is_followed
from .following import ENDLESS, UNRELAXED, emptied, resume_settling, settled
from .progress import Progress
from .records import take_up
from .saddles import descend
from .settings import has_settings, level_of, settings_of, with_settings, with_twist
from .starts import has_rivals

_FAR = 0.1  # in the logarithm of an atom number, beyond which starts are compared again


def find_settled_state(context: Context, guesses: Guesses | None) -> tuple[Context, Found]:
    """Collective over the team. The state on every level, and the context with its settings.

    It goes on from `context.resumed`, and stays in all later checkpoints of the solve.
    """
    model, header = context.energy.model, context.resumed.header if context.resumed else {}
    is_chosen = "candidates" in header or is_followed(context, guesses)
    is_chosen |= bool(guesses and guesses.same_problem)
    has_a_choice = not (is_chosen or context.energy.is_excited or context.aim is Aim.ROUGH)
    others = _other_norms(context, guesses)
    if (known := _known_settings(context, guesses)) is not None:
        context = with_settings(context, known)
    else:
        if model.relaxed_twists:
            context = with_twist(context, likely_twists(context)[0])
        if model.chemical_potential:
            context, others = estimated(context)
    context.keep("other norms", Snapshot(header={"other norms": others}) if others else None)
    progress = Progress.resumed(context)
    context = replace(context, is_delicate=context.is_delicate or not progress.tolerance)
    if model.settles_downhill and (has_a_choice or "cells" in header):
        return _in_the_best_cell(context, guesses, progress)
    is_compared = model.chemical_potential and (has_a_choice or "compared at" in header)
    context, found = (_at_the_right_atoms if is_compared else _solved)(context, guesses, progress)
    return context, found._replace(progress=replace(found.progress, other_norms=others))


def _other_norms(context: Context, guesses: Guesses | None) -> Sequence[float]:
    """As an earlier job, or a solve on another grid, has estimated them."""
    if context.resumed:
        return tuple(context.resumed.header.get("other norms", ()))
    is_same = guesses and guesses.origin in (Origin.ROUGH, Origin.OTHER_GRID)
    return tuple(guesses.saved.header.get("other_norms", ())) if guesses and is_same else ()


def _known_settings(context: Context, guesses: Guesses | None) -> list[float] | None:
    """The checkpoint's, or else those of the guesses, unless they could lead to another state than
    the case would find alone."""
    if not has_settings(context):
        return None
    if context.resumed and "settings" in context.resumed.header:
        return list(context.resumed.header["settings"])
    known = guesses.saved.header.get("settings", []) if guesses else []
    if not guesses or len(known) != len(settings_of(context)):
        return None
    if guesses.origin in (Origin.ROUGH, Origin.OTHER_GRID):
        return list(known)
    is_kept = is_followed(context, guesses) or context.energy.is_excited
    if context.energy.model.chemical_potential:
        is_kept |= not has_rivals(context.energy)
    return known if is_kept or guesses.origin is Origin.RESULT else None


def _solved(context: Context, guesses: Guesses | None, progress: Progress) -> tuple[Context, Found]:
    """The state at the context's settings, followed to its own; from wherever `progress` is."""
    header = context.resumed.header if context.resumed else {}
    if "settling" in header and context.energy.model.settles_downhill:
        return resume_settling(context, progress)
    if progress.is_descending:
        return settled(context, descend(context, progress))
    if not progress.is_found:
        find = find_excited_state if context.energy.is_excited else find_ground_state
        return settled(context, find(context, guesses, progress))
    found = found_again(context, progress)
    if progress.tolerance > context.state_tolerance:
        return settled(context, found)
    return emptied(context, found)


def _at_the_right_atoms(
    context: Context, guesses: Guesses | None, progress: Progress
) -> tuple[Context, Found]:
    """Starts are compared once more, if μ has asked for other atoms than they were compared at."""
    before = take_up(context, "compared at") or settings_of(context).tolist()
    context.keep("compared at", Snapshot(header={"compared at": before}))
    context, found = _solved(context, guesses, progress)
    context.keep("compared at", None)
    now = settings_of(context)
    energy = context.energy
    has_rivals_left = found.progress.rivals or energy.has_patterns or energy.separates
    if np.abs(now - before).max() > _FAR and has_rivals_left and not found.failure:
        return _solved(with_settings(context, now), None, Progress())
    return context, found


class _Cell(NamedTuple):
    """What came of relaxing one. Plain data."""

    settings: list[float]
    energy: float
    pinning: float
    is_uniform: bool
    failure: tuple[str, bool]

    @classmethod
    def of(cls, context: Context, found: Found) -> "_Cell":
        state = found.state
        numbers = level_of(state), pinning_of(state, context.motions), is_uniform(state)
        return context.agreed(cls(settings_of(context).tolist(), *numbers, found.failure))

    def is_below(self, other: "_Cell") -> bool:
        """By more than the grid's pinning. A cell that grows without end has an energy too; and
        that of one which has not relaxed is good enough to rule out a uniform gas."""
        harmless = ("", ENDLESS, *[UNRELAXED] * (self.is_uniform or other.is_uniform))
        is_void, is_other_void = (cell.failure[0] not in harmless for cell in (self, other))
        if is_void or is_other_void:
            return not is_void
        return self.energy < other.energy - min(self.pinning, other.pinning)


def _in_the_best_cell(
    context: Context, guesses: Guesses | None, progress: Progress
) -> tuple[Context, Found]:
    """The given cell relaxed, unless the state is lower in one that the interactions suggest."""
    plain = take_up(context, "cells") or {"given": settings_of(context).tolist(), "tried": 0}
    best, kept = plain.get("best") and _Cell(*plain["best"]), Progress()
    if best:
        kept = Progress.resumed(with_settings(context, best.settings), "best cell/")

    def keep() -> None:
        state = kept.snapshot(with_settings(context, best.settings), "best cell/") if best else None
        context.keep("cells", Snapshot(header={"cells": plain}) | (state or Snapshot()))

    keep()
    while True:
        if best and "others" not in plain:
            plain["others"] = likely_cells(with_settings(context, plain["given"]), best.is_uniform)
            progress = Progress()
            keep()
        cells = [plain["given"], *plain.get("others", ())]
        if plain["tried"] == len(cells):
            break
        trial = with_settings(context, cells[plain["tried"]])
        trial, found = _solved(trial, None if best else guesses, progress)
        cell, progress = _Cell.of(trial, found), Progress()
        if not best or cell.is_below(best):
            best, kept = cell, found.progress
            plain |= {"best": best, "is_given": not plain["tried"]}
        plain["tried"] += 1
        keep()
    assert best
    context = with_settings(context, best.settings)
    found = found_again(context, kept)._replace(failure=Failure(*best.failure))
    context.keep("cells", None)
    axes = context.energy.model.cell_axes if context.energy.model.relaxes_cell else []
    if axes and not (plain["is_given"] or found.failure):
        lengths = ", ".join(f"{context.plan.grid.half_width[a]:.4g}" for a in axes)
        context.pacer.reporter.notice(
            "the state is lower in another cell than the one that grid.half_width relaxes to: "
            f"its half-width is {lengths}, in the model's units"
        )
    return emptied(context, found)
