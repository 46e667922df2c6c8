"""The search for the modes on one level, in rounds until every sector is complete."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._types import Parities
from ..eigen.bosp import Bosp
from ..eigen.eigenpairs import Modes, finish
from ..eigen.goal import DEGENERATE, STEPS_FOR_GUESSES, Goal
from ..eigen.pair import NotPositive
from ..planning.context import Context
from ..preconditioners.operators import Operators
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..states.climb import WELL_RESOLVED, Level
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot
from .completeness import Census, reach, shift_bound
from .goals import GUARDS_TO_CONFIRM, MOST_SLACK, Demand
from .phi_hat import PhiHat, find_phi_hat
from .saved_modes import snapshot_of
from .sector_pairs import CountFailure, SectorPairs
from .sectors import Known, Sector, Stage, cutoff, resampled, share_news

_ROUNDS = 12

BetterGuesses = dict[Parities, tuple[Space, Modes]]  # to take in place of interpolated modes


@dataclass(frozen=True)
class Trouble:
    """A sector that is not stable (`saddle`), or else one that did not converge."""

    parities: Parities
    saddle: NotPositive | None = None
    is_miscounted: bool = False  # the modes that were found do not account for n₋


class LevelSearch:
    """Takes over the sectors, and brings their modes onto `level` and up to the `demand`.

    `so_far` is the rest of what a checkpoint must hold.
    """

    def __init__(
        self,
        context: Context,
        level: Level,
        sectors: list[Sector],
        so_far: Snapshot,
        demand: Demand,
    ) -> None:
        self.context, self.level, self.sectors, self.demand = context, level, sectors, demand
        self._so_far = so_far
        self._is_polish = level.coarse_cutoff > 0 and level.coarse_residual < WELL_RESOLVED
        # What a good coarser level has left out lies beyond its highest wave numbers.
        error_energy = level.coarse_cutoff if self._is_polish else 0.0
        operators = Operators(level.state, demand.share, error_energy)
        self.pairs = SectorPairs(context, operators, demand.tolerance)
        self.phi_hat = PhiHat(None, None)  # on the last group
        self._trouble: Trouble | None = None
        self._running: tuple[Sector, Bosp] | None = None

    def run(
        self, better: BetterGuesses, wants_phi_hat: bool, phi_hat_guess: Field | None
    ) -> Trouble | None:
        """Collective. Each round solves the sectors that are not yet complete, and shares them."""
        team, self.phi_hat = self.context.team, PhiHat(None, phi_hat_guess)
        for turn in range(_ROUNDS):
            top = self.demand.top(self.sectors)
            pending = [sector for sector in self.sectors if not self._is_complete(sector, top)]
            if turn and not pending:
                return None
            ours = [sector for sector in pending if sector.owner == team.index]
            steps = self._round(ours, turn == 0, better, wants_phi_hat)
            self.context.drive(steps, self.snapshot)
            share_news(self.sectors, team)
            if trouble := self._first_trouble():
                return trouble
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

    def _first_trouble(self) -> Trouble | None:
        """Of all groups. One that says why comes before a mere failure to converge."""
        troubles = filter(None, self.context.team.across.allgather(self._trouble))
        order = [sector.parities for sector in self.sectors]
        return min(
            troubles,
            key=lambda t: (not (t.saddle or t.is_miscounted), order.index(t.parities)),
            default=None,
        )

    def _round(
        self, ours: list[Sector], is_first: bool, better: BetterGuesses, wants_phi_hat: bool
    ) -> Iterator[Status]:
        """This group's steps: its sectors in turn, up to the first that is not stable; then Φ̂."""
        context, demand = self.context, self.demand
        last, top = cutoff(self.sectors, demand.count), demand.top(self.sectors)
        # Only a random search leaves the guards that stand in for the continuum.
        takes_census = not demand.is_in_continuum(last)
        for sector in ours:
            known, goal = sector.known, demand.goal(context, sector, self.sectors, last, is_first)
            is_begun = known.stage is not Stage.GUESSES or known.guessed or known.locked
            if known.axes != self.space(sector).axes or not is_begun or sector.parities in better:
                census = self._census_that_holds(known, top) if takes_census else None
                self._enter(sector, top, census, better.pop(sector.parities, None))
            try:
                yield from self._solve(sector, goal)
            except CountFailure:
                self._trouble = Trouble(sector.parities, is_miscounted=True)
                return
            except NotPositive as saddle:
                self._trouble = Trouble(sector.parities, saddle.with_traceback(None))
                return
        if wants_phi_hat and is_first and context.team.index == context.team.groups - 1:
            state, guess = self.level.state, self.phi_hat.guess
            self.phi_hat = find_phi_hat(context, state, self.pairs, demand.tolerance, guess)

    def _enter(
        self, sector: Sector, top: float, census: Census | None, better: tuple[Space, Modes] | None
    ) -> None:
        """Interpolate the modes below `top`, which the `census` of another grid may vouch for."""
        old, space = sector.known, self.space(sector)
        slack = min(3 * self.level.coarse_residual, MOST_SLACK)
        count = int(np.sum(old.omega <= top * (1 + DEGENERATE + slack)))
        if census:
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
            yield from self._converge(sector, min(STEPS_FOR_GUESSES, goal.max_iterations))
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
        if not (self.demand.may_be_met and known.census and modes and not self.context.is_trial):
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
            goal = replace(goal, guards=GUARDS_TO_CONFIRM)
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
        demand = self.demand
        goal = Goal.converge(sector.known.guessed, demand.tolerance, steps, demand.window)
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
        shifts = (census.shift(omega) for (_, census), omega in zip(waiting, found))
        seen = max(shifts, default=0)
        for (sector, census), converged in zip(waiting, found):
            sector.known.complete_below = census.complete_below(
                converged, self._bound(census, seen)
            )
            sector.known.census = None
        share_news(self.sectors, self.context.team)  # so that no two differ in the last bit
