"""The search for the modes of one sector, be it of mirrors or of a wave vector.

Guesses converge first. Unless a count from another grid vouches for them, a search from random
vectors then shows that none is missing. Both keep off the zero, anomalous and unstable modes.

Where a complex state has a mirror with conjugation, all this is done first with the mirrored
problem. Unless that is the true one, its modes are then the guesses, and its guards go on.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..eigen.bosp import Bosp
from ..eigen.eigenpairs import Modes
from ..eigen.folded import NotFoldable
from ..eigen.goal import STEPS_FOR_GUESSES, Goal
from ..eigen.pair import NotPositive
from ..eigen.progress import SearchState
from ..tasks.reporter import Status
from .completeness import ModeCount
from .goals import GUARDS_TO_CONFIRM, Demand
from .sector_pairs import SectorPairs
from .sectors import Known, SearchStage, Sector


class SectorSearch:
    """Works on sectors in place, one at a time. Collective over the group of the `pairs`.

    A sector holds all that is needed to go on: between searches, and after `record` at any step.
    """

    def __init__(self, pairs: SectorPairs, demand: Demand) -> None:
        self._pairs, self._demand = pairs, demand
        self._record: Callable[[], None] | None = None  # of the solver that is running

    def record(self) -> None:
        if self._record:
            self._record()

    def steps(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        """From the stage that the sector has reached. Its `known` then says if it `has_failed`.

        Raises CountFailure; or NotPositive, if a ground state is a saddle.
        """
        # A state is the lowest only within its cell. A longer wave may lower the energy, or at the
        # onset of that leave it as it is, which can keep the search from converging.
        if sector.symmetry.q and not sector.known.may_be_indefinite:
            with suppress(NotPositive):
                yield from self._stages(sector, goal)
                if not sector.known.has_failed:
                    return
            sector.known, sector.modes = Known(sector.known.axes, may_be_indefinite=True), None
        if self._pairs.mirrored(sector.symmetry):
            yield from self._stages_by_mirror(sector, goal)
        else:
            yield from self._stages(sector, goal)

    def _stages_by_mirror(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        """On the mirrored problem; and then on the true one, if that differs or trouble arose."""
        mirrored, notes = self._pairs.mirrored(sector.symmetry), self._notes(sector)
        assert mirrored is not None
        if self._is_mirrored(sector):
            is_solved = False
            with suppress(NotPositive, NotFoldable):
                yield from self._stages(sector, replace(goal, inexact=not mirrored.is_exact))
                is_solved = not sector.known.has_failed
            if is_solved and mirrored.is_exact:
                return
            notes["is_finishing" if is_solved else "has_given_up"] = True
            if not is_solved or sector.known.locked != notes.get("finished"):
                notes["keeps_guards"] = is_solved and sector.known.stage is SearchStage.RANDOM
                _unlock(sector)
            else:  # only the guards are new
                assert sector.modes is not None
                sector.hold(replace(sector.modes, complete_below=-np.inf))
        yield from self._stages(sector, goal)
        notes.update(is_finishing=False, finished=sector.known.locked)

    def _notes(self, sector: Sector) -> dict[str, Any]:
        """On this level's use of the mirror. Checkpoints keep them."""
        progress = self._pairs.progress.setdefault(sector.symmetry, SearchState())
        notes: dict[str, Any] = progress.numbers.setdefault("mirror", {})
        return notes

    def _is_mirrored(self, sector: Sector) -> bool:
        """Whether the search is now on the mirrored problem."""
        if sector.known.lift or not self._pairs.mirrored(sector.symmetry):
            return False
        notes = self._notes(sector)
        return not (notes.get("is_finishing") or notes.get("has_given_up"))

    def _stages(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        if sector.known.may_be_indefinite:
            yield from self._pairs.find_apart(sector.symmetry, may_be_indefinite=True)
        if not sector.modes or sector.known.may_be_indefinite:
            self._begin_unless_fit(sector)
        known = sector.known
        if known.stage is SearchStage.GUESSES:
            yield from self._converge_guesses(sector, goal)
        if known.stage is SearchStage.GUESSES:  # they have converged, and a count vouches for them
            return
        yield from self._search_at_random(sector, goal)
        if known.stage is SearchStage.RESCUE and known.complete_below >= 0:
            yield from self._converge_all_together(sector, goal)

    def _begin_unless_fit(self, sector: Sector) -> None:
        """A real pair is doubled where modes are set apart, and takes no guesses from elsewhere."""
        with self._pairs.as_it_is(sector.symmetry) as pair:
            if not sector.modes or sector.modes.f.shape[1] != pair.local_size:
                sector.known.guessed = 0
                sector.hold(Modes.none(pair.local_size))

    def _converge_guesses(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        """Unless a count vouches for them, they are then locked for a random search."""
        known = sector.known
        if known.locked < known.guessed:
            yield from self._converge(sector, min(STEPS_FOR_GUESSES, goal.max_iterations))
        have_stalled = known.locked < known.guessed
        if have_stalled or not known.count:
            assert sector.modes is not None
            kept = sector.modes.first(max(known.guessed, known.locked))
            locked = len(kept.omega)
            if self._pairs.mirrored(sector.symmetry) and self._notes(sector).pop("keeps_guards", 0):
                kept = sector.modes
            sector.hold(Modes(kept.f, kept.g, kept.omega, locked))
            known.stage = SearchStage.RESCUE if have_stalled else SearchStage.RANDOM
            known.guessed, known.count, known.idle_steps = 0, None, 0

    def _search_at_random(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        if sector.known.locked >= max(goal.expected, 1):
            goal = replace(goal, guards=GUARDS_TO_CONFIRM)
        if sector.known.stage is SearchStage.RESCUE:
            goal = replace(goal, inexact=True, margin=0.5)
        return self._iterate(sector, goal)

    def _converge_all_together(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        """The random search has found what the stalled guesses lacked, and has counted them all."""
        known = sector.known
        assert sector.modes is not None
        counted = known.omega[: known.locked].tolist()
        known.count = ModeCount(known.axes, counted, known.complete_below)
        known.stage, known.guessed = SearchStage.GUESSES, known.locked
        sector.hold(Modes(sector.modes.f, sector.modes.g, sector.modes.omega))
        return self._converge(sector, goal.max_iterations)

    def _converge(self, sector: Sector, steps: int) -> Iterator[Status]:
        demand = self._demand
        goal = Goal.converge(sector.known.guessed, demand.tolerance, steps, demand.window)
        return self._iterate(sector, goal)

    def _iterate(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        """Raises NotPositive if H₊ or H₋ is negative by more than a lift can hide."""
        known = sector.known
        yield from self._pairs.find_apart(sector.symmetry)
        assert sector.modes is not None
        if self._is_mirrored(sector) and (mirrored := self._pairs.mirrored(sector.symmetry)):
            if not mirrored.is_exact:  # further digits would be those of the wrong problem
                goal = replace(goal, tolerance=max(goal.tolerance, mirrored.mismatch))
            with self._pairs.folded(sector.symmetry) as folded:
                solver = Bosp(folded, folded.folded_modes(sector.modes), goal, known.draws)
                earlier = sector.modes.first(sector.modes.locked)
                yield from self._bosp(sector, solver, partial(folded.unfolded_modes, earlier))
                return
        while True:
            try:
                with self._pairs.positive(sector.symmetry, known.lift) as pair:
                    yield from self._bosp(sector, Bosp(pair, sector.modes, goal, known.draws))
                    return
            except NotPositive as saddle:
                # At a wave vector, the count takes care of a zero too.
                if sector.symmetry.q or not known.lift_over(saddle, self._demand.final_tolerance):
                    raise
                sector.hold(replace(sector.modes.first(len(known.omega)), locked=known.locked))

    def _bosp(
        self, sector: Sector, solver: Bosp, as_held: Callable[[Modes], Modes] = lambda modes: modes
    ) -> Iterator[Status]:
        self._record = lambda: sector.hold(as_held(solver.snapshot()))
        try:
            yield from self._steps_of(sector, solver)
        finally:
            self._record = None
        sector.hold(as_held(solver.result()))
        if sector.known.complete_below >= 0:
            sector.known.idle_steps = 0

    def _steps_of(self, sector: Sector, solver: Bosp) -> Iterator[Status]:
        known, goal, most_converged = sector.known, solver.goal, solver.converged
        space = self._pairs.space(sector.symmetry)
        task = f"modes on {space.name}{space.title}"
        for verdict in solver:
            known.draws = solver.seed
            # BOSP counts its steps too, but anew in each job.
            known.idle_steps = 0 if solver.converged > most_converged else known.idle_steps + 1
            most_converged = max(most_converged, solver.converged)
            if known.idle_steps > goal.max_iterations:
                break
            total = max(goal.expected, solver.converged + 1)
            yield Status(task, solver.converged, total, verdict.distance)
        known.draws = solver.seed


def _unlock(sector: Sector) -> None:
    """What has converged becomes the guesses."""
    known, modes = sector.known, sector.modes
    assert modes is not None
    known.stage, known.guessed = SearchStage.GUESSES, max(known.guessed, known.locked)
    known.idle_steps = 0
    sector.hold(Modes(modes.f, modes.g, modes.omega))
