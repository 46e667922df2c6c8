"""The search for the modes on one level, in rounds until every sector is complete."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, prod

import numpy as np

from .._types import Array, Parities
from ..eigen.bosp import Bosp
from ..eigen.goal import DEGENERATE, Goal, nth_lowest
from ..eigen.linear import generalized_null_vectors
from ..eigen.modes import Modes, finish
from ..eigen.pair import NotPositive
from ..pacing.reporter import Status
from ..planning.context import Context
from ..planning.saved import Snapshot
from ..preconditioners.operators import Operators
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..states.climb import WELL_RESOLVED, Level
from .completeness import Census, reach, shift_bound
from .saved_modes import snapshot_of
from .sector_pairs import CountFailure, SectorPairs
from .sectors import Known, Sector, Stage, cutoff, resampled, share_news, spectrum

_ROUNDS = 12
_GUARDS_TO_CONFIRM = 2  # where all expected modes are there, as in a sweep, guards are all the cost
# Guesses have no guards, and crawl if a mode that they lack lies close by. Otherwise they need
# under ten steps in a sweep, and up to forty from a poor level.
_STEPS_FOR_GUESSES = 50
MOST_SLACK = 0.01  # relative to ω: modes this far above the last may yet trade places with it


@dataclass(frozen=True)
class Trouble:
    """A sector that is not stable (`saddle`), or else one that did not converge."""

    parities: Parities
    saddle: NotPositive | None = None
    is_miscounted: bool = False  # the modes that were found do not account for n₋


def modes_per_sector(context: Context, sectors: list[Sector]) -> int:
    return ceil(context.solver.modes / sum(sector.copies for sector in sectors))


def window_for(unknowns: int) -> int:
    """Wide windows take fewer steps; narrow ones take less memory and fewer dense products."""
    return 32 if unknowns <= 2**20 else 12


class LevelSearch:
    """Takes over the sectors, and brings their modes onto `level` and to `tolerance`.

    `slack` is the share of the last ω by which the search reaches beyond it, for a finer level.
    `so_far` is the rest of what a checkpoint must hold.
    """

    def __init__(
        self,
        context: Context,
        level: Level,
        sectors: list[Sector],
        so_far: Snapshot,
        tolerance: float,
        slack: float,
    ) -> None:
        self.context, self.level, self.sectors = context, level, sectors
        self._so_far, self._tolerance, self._slack = so_far, tolerance, slack
        self._count = max(context.solver.modes, 1)  # the lowest mode shows that the state is stable
        self._share = max(modes_per_sector(context, sectors), 1)
        self._window = window_for(context.energy.components * prod(level.space.shape))
        self._is_polish = level.coarse_cutoff > 0 and level.coarse_residual < WELL_RESOLVED
        # What a good coarser level has left out lies beyond its highest wave numbers.
        error_energy = level.coarse_cutoff if self._is_polish else 0.0
        operators = Operators(level.state, self._share, error_energy)
        self.pairs = SectorPairs(context, operators, tolerance)
        self.phi_hat: Array | None = None  # on the last group
        self.phi_hat_guess: Field | None = None
        self.expects_no_work = False  # the coarser level's modes are probably exact here too
        self._trouble: Trouble | None = None
        self._running: tuple[Sector, Bosp] | None = None

    def run(self, better: dict[Parities, tuple[Space, Modes]], phi_hat: bool) -> Trouble | None:
        """`better` are guesses to take in place of this group's interpolated modes."""
        team = self.context.team
        for turn in range(_ROUNDS):
            top = cutoff(self.sectors, self._count)
            pending = [sector for sector in self.sectors if not self._is_complete(sector, top)]
            if turn and not pending:
                return None
            ours = [sector for sector in pending if sector.owner == team.index]
            self.context.drive(self._steps(ours, turn, top, better, phi_hat), self.snapshot)
            share_news(self.sectors, team)
            if troubles := [each for each in team.across.allgather(self._trouble) if each]:
                order = [sector.parities for sector in self.sectors]
                return min(
                    troubles,
                    key=lambda t: (not (t.saddle or t.is_miscounted), order.index(t.parities)),
                )
            self._apply_censuses()
        return Trouble(pending[0].parities)

    def snapshot(self) -> Snapshot:
        if self._running:
            self._running[0].hold(self._running[1].snapshot())
        return self._so_far | snapshot_of(self.sectors, self.context.team, self.context.layout)

    def space(self, sector: Sector) -> Space:
        return sector.symmetry.of(self.level.space)

    def _is_complete(self, sector: Sector, top: float) -> bool:
        known = sector.known
        is_vouched_for = not known.census and known.stage is not Stage.RESCUE
        return (
            known.axes == self.space(sector).axes
            and is_vouched_for
            and known.complete_below >= top * (1 + DEGENERATE)
        )

    def _goal(self, sector: Sector, turn: int, top: float) -> Goal:
        """Search up to the ω that the other sectors leave room for; at first, for a fair share."""
        others = spectrum([each for each in self.sectors if each is not sector])
        by_share = turn == 0 and (np.isinf(top) or not sector.known.axes)
        expected = self._share if by_share else int(np.sum(sector.known.omega <= top * 1.001))

        def ceiling(omega: Array) -> float:
            everyone = np.append(np.repeat(omega, sector.copies), others)
            highest, expectation = nth_lowest(everyone, self._count), nth_lowest(omega, expected)
            if by_share:
                highest = min(highest, expectation)
            elif turn == 0:  # some of the others' ω are still those of the coarser level
                highest = max(highest, expectation)
            return highest * (1 + DEGENERATE + self._slack)

        steps, margin = self.context.solver.max_iterations, 0.5 if self._slack else 0.0
        goal = Goal(ceiling, expected, self._tolerance, steps, window=self._window, margin=margin)
        # Smooth random vectors hold little of a mode that lives in a vortex's core.
        return replace(goal, contamination=1e-3) if self.context.energy.has_cores else goal

    def _steps(
        self,
        ours: list[Sector],
        turn: int,
        top: float,
        better: dict[Parities, tuple[Space, Modes]],
        phi_hat: bool,
    ) -> Iterator[Status]:
        for sector in ours:
            known, goal = sector.known, self._goal(sector, turn, top)
            is_begun = known.stage is not Stage.GUESSES or known.guessed or known.locked
            if known.axes != self.space(sector).axes or not is_begun or sector.parities in better:
                self._enter(sector, top, better.pop(sector.parities, None))
            try:
                yield from self._solve(sector, goal)
            except CountFailure:
                self._trouble = Trouble(sector.parities, is_miscounted=True)
                return
            except NotPositive as saddle:
                self._trouble = Trouble(sector.parities, saddle.with_traceback(None))
                return
        is_last_group = self.context.team.index == self.context.team.groups - 1
        if phi_hat and is_last_group and turn == 0:
            self._find_phi_hat()

    def _enter(self, sector: Sector, top: float, better: tuple[Space, Modes] | None) -> None:
        """Interpolate the modes below `top`, with the census that may vouch for them."""
        old, space = sector.known, self.space(sector)
        slack = min(3 * self.level.coarse_residual, MOST_SLACK)
        count = int(np.sum(old.omega <= top * (1 + DEGENERATE + slack)))
        if census := self._census_that_holds(old, top):
            count = min(count, len(census.omega))
        source, modes = Space(space.layout, old.axes), sector.modes
        if better and len(better[1].omega) >= count:
            source, modes = better
        # Where the error is smooth, the next two vectors widen the gap that sets the pace.
        helpers = 2 if count and not self._is_polish else 0
        modes = modes and modes.first(count + helpers)
        sector.known = Known(space.axes, guessed=count, census=census, draws=old.draws)
        sector.hold(resampled(modes, source, space, self.context.energy.components))

    def _census_that_holds(self, old: Known, top: float) -> Census | None:
        """That of another grid, if it can reach `top` on this one."""
        census = old.best_census()
        # On another grid, two stable modes of an excited state may be an unstable pair.
        if not census or self.context.energy.is_excited:
            return None
        census = census._replace(below=min(census.below, reach(census.axes, self.level.state)))
        return census if census.below - self._bound(census, 0) > top * (1 + DEGENERATE) else None

    def _solve(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        """Take a sector through its stages, from the one that it has reached."""
        known = sector.known
        if known.stage is Stage.GUESSES:
            yield from self._converge_guesses(sector, goal)
        if known.stage is Stage.GUESSES:  # they have converged, and a census vouches for them
            return
        yield from self._search_at_random(sector, goal)
        if known.stage is Stage.RESCUE and known.complete_below >= 0:
            yield from self._converge_all_together(sector, goal)
        if known.complete_below < 0:
            self._trouble = self._trouble or Trouble(sector.parities)

    def _converge_guesses(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        """Unless a census vouches for them, they are then locked for a random search."""
        known = sector.known
        if known.locked < known.guessed and not self._are_exact(sector):
            yield from self._converge(sector, min(_STEPS_FOR_GUESSES, goal.max_iterations))
        have_stalled = known.locked < known.guessed
        if have_stalled or not known.census:
            assert sector.modes is not None
            kept = sector.modes.first(max(known.guessed, known.locked))
            sector.hold(replace(kept, locked=len(kept.omega)))
            known.stage = Stage.RESCUE if have_stalled else Stage.RANDOM
            known.guessed, known.census = 0, None

    def _are_exact(self, sector: Sector) -> bool:
        """Lock all guesses if the highest needs no step. The final check still tests each."""
        known, modes = sector.known, sector.modes
        if not (self.expects_no_work and known.census and modes and not self.context.is_trial):
            return False
        last = slice(known.guessed - 1, known.guessed)
        highest = Modes(modes.f[last].copy(), modes.g[last].copy(), modes.omega[last].copy())
        with self.pairs.as_it_is(sector.parities) as pair:
            if finish(pair, highest)[0] > 0.7 * self.context.tolerance:
                return False
        sector.hold(replace(modes, locked=known.guessed, complete_below=0.0))
        return True

    def _search_at_random(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        if sector.known.locked >= max(goal.expected, 1):
            goal = replace(goal, guards=_GUARDS_TO_CONFIRM)
        if sector.known.stage is Stage.RESCUE:
            goal = replace(goal, inexact=True, margin=0.5)
        return self._iterate(sector, goal)

    def _converge_all_together(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        """The random search has found what the stalled guesses lacked, and is their census."""
        known = sector.known
        assert sector.modes is not None
        counted = known.omega[: known.locked].tolist()
        known.census = Census(known.axes, counted, known.complete_below)
        known.stage, known.guessed = Stage.GUESSES, known.locked
        sector.hold(Modes(sector.modes.f, sector.modes.g, sector.modes.omega))
        return self._converge(sector, goal.max_iterations)

    def _converge(self, sector: Sector, steps: int) -> Iterator[Status]:
        goal = Goal.converge(sector.known.guessed, self._tolerance, steps, self._window)
        return self._iterate(sector, goal)

    def _iterate(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        """Run BOSP. Raises NotPositive if H₊ or H₋ is negative by more than a lift can hide."""
        known, space = sector.known, self.space(sector)
        task = f"modes on {space.name}{sector.symmetry.title}"
        while True:
            assert sector.modes is not None
            try:
                with self.pairs.positive(sector.parities, known.lift) as pair:
                    solver = Bosp(pair, sector.modes, goal, known.draws)
                    self._running = sector, solver
                    for verdict in solver:
                        known.draws = solver.seed
                        total = max(goal.expected, solver.converged + 1)
                        yield Status(task, solver.converged, total, verdict.distance)
                    known.draws = solver.seed
                    return sector.hold(solver.result())
            except NotPositive as saddle:
                if not known.lift_over(saddle, self.context.tolerance):
                    raise
                sector.hold(replace(sector.modes.first(len(known.omega)), locked=known.locked))
            finally:
                self._running = None

    def _bound(self, census: Census, seen: float) -> float:
        level, widest = self.level, self.context.plan.widest
        return shift_bound(census, level.state, seen, level.coarse_residual, widest)

    def _apply_censuses(self) -> None:
        """Every group does so for all sectors, from what the groups have shared."""
        waiting = [(s, s.known.census) for s in self.sectors if s.known.census]
        found = [s.known.omega[: s.known.guessed] for s, _ in waiting]
        shifts = (census.shift(own) for (_, census), own in zip(waiting, found))
        seen = max(shifts, default=0)
        for (sector, census), own in zip(waiting, found):
            sector.known.complete_below = census.complete_below(own, self._bound(census, seen))
            sector.known.census = None
        share_news(self.sectors, self.context.team)  # so that no two differ in the last bit

    def _find_phi_hat(self) -> None:
        space, guess, tolerance = self.level.space, self.phi_hat_guess, self._tolerance
        if space.points == self.context.plan.grid.points:  # even after a rough survey for SLEPc
            tolerance = max(self.context.tolerance / 2, 5 * self.level.state.rounding)
        with self.pairs.as_it_is(space.parities) as pair:
            if not pair.has_generalized_null_vectors:
                return
            shape = (len(pair.nullspace), self.context.energy.components, *space.local_shape)
            y = (
                guess.on(space).copy()
                if guess and len(guess.values) == shape[0]
                else np.zeros(shape)
            )
            self.phi_hat = generalized_null_vectors(pair, y.reshape(len(y), -1), tolerance / 5)
        self.phi_hat_guess = Field(space, y)
