"""The state that was asked for, with the atom numbers or the cell that it settles for itself."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..observables.resolution import is_uniform
from ..planning.context import Aim, Context
from ..tasks.saved import Guesses, Origin, Snapshot
from .accept import Failure
from .cells import likely_cells
from .copies import pinning_of
from .find import Found, find_state, found_again, is_followed
from .following import (
    ENDLESS,
    UNRELAXED,
    resume_settling,
    settled,
    with_atoms_of_smooth_gas,
    without_traces,
)
from .progress import Progress
from .records import take_up
from .saddles import descend
from .settings import FEWEST_ATOMS, has_settings, settings_of, with_settings

_FAR = 0.1  # in the logarithm of an atom number, beyond which starts are compared again


def find_settled_state(context: Context, guesses: Guesses | None) -> tuple[Context, Found]:
    """Collective over the team. The state on every level, and the context with its settings.

    It goes on from `context.resumed`, and stays in all later checkpoints of the solve.
    """
    model, header = context.energy.model, context.resumed.header if context.resumed else {}
    is_chosen = "candidates" in header or is_followed(context, guesses)
    is_chosen |= bool(guesses and guesses.same_problem)
    has_a_choice = not (is_chosen or context.energy.is_excited or context.aim is Aim.ROUGH)
    if (known := _known_settings(context, guesses)) is not None:
        context = with_settings(context, known)
    elif model.chemical_potential:
        context = with_atoms_of_smooth_gas(context)
    progress = Progress.resumed(context)
    context = replace(context, is_delicate=context.is_delicate or not progress.tolerance)
    if model.relaxes_cell and (has_a_choice or "cells" in header):
        return _in_the_best_cell(context, guesses, progress)
    if model.chemical_potential and (has_a_choice or "compared at" in header):
        return _at_the_right_atoms(context, guesses, progress)
    return _solved(context, guesses, progress)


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
    if context.energy.model.chemical_potential:  # a trace is no start for a gas
        return known if min(known) > np.log(FEWEST_ATOMS) else None
    is_kept = is_followed(context, guesses) or context.energy.is_excited
    return known if is_kept or guesses.origin is Origin.RESULT else None


def _solved(context: Context, guesses: Guesses | None, progress: Progress) -> tuple[Context, Found]:
    """The state at the context's settings, followed to its own; from wherever `progress` is."""
    if "settling" in (context.resumed.header if context.resumed else ()):
        return resume_settling(context, progress)
    if progress.is_descending:
        return settled(context, descend(context, progress))
    if not progress.is_found:
        return settled(context, find_state(context, guesses, progress))
    found = found_again(context, progress)
    if progress.tolerance > context.state_tolerance:
        return settled(context, found)
    return without_traces(context, found)


def _at_the_right_atoms(
    context: Context, guesses: Guesses | None, progress: Progress
) -> tuple[Context, Found]:
    """Starts are compared once more, if μ has asked for other atoms than they were compared at."""
    before = take_up(context, "compared at") or settings_of(context).tolist()
    context.keep("compared at", Snapshot(header={"compared at": before}))
    context, found = _solved(context, guesses, progress)
    context.keep("compared at", None)
    now = settings_of(context)
    if (
        np.abs(now - before).max() > _FAR
        and len(found.progress.candidates) > 1
        and not found.failure
    ):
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
        numbers = state.energy, pinning_of(state, context.motions), is_uniform(state)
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
    if not (plain["is_given"] or found.failure):
        lengths = ", ".join(f"{half:.4g}" for half in np.exp(best.settings))
        context.pacer.reporter.notice(
            "the state is lower in another cell than the one that grid.half_width relaxes to: "
            f"its half-width is {lengths}, in the model's units"
        )
    return context, found
