"""The search for the modes on one level, in rounds until every sector is complete."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._types import Parities
from ..eigen.apart import CountFailure
from ..eigen.eigenpairs import Modes, finish
from ..eigen.goal import DEGENERATE
from ..eigen.pair import NotPositive
from ..physics.condensate import State
from ..planning.context import Context
from ..preconditioners.operators import Operators
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..spaces.symmetry import Symmetry
from ..states.climb import WELL_RESOLVED, Level
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot
from .centrifugal import further_sectors
from .completeness import ModeCount, reach, shift_bound
from .goals import MOST_ROUNDS, MOST_SLACK, Demand
from .phi_hat import PhiHat, find_phi_hat, first_guess
from .saved_modes import resume_apart, snapshot_of, snapshot_of_apart
from .sector_pairs import SectorPairs
from .sector_search import SectorSearch
from .sectors import (
    JUST_STABLE,
    Known,
    SearchStage,
    Sector,
    apply_counts,
    cutoff,
    resampled,
    share_news,
)

BetterGuesses = dict[Parities, tuple[Space, Modes]]  # to take in place of interpolated modes


@dataclass(frozen=True)
class Trouble:
    """A sector that is not stable (`saddle`), or else one that did not converge."""

    parities: Parities
    saddle: NotPositive | None = None
    is_miscounted: bool = False  # the modes that were found do not account for n₋


def hessian_uncertainty(context: Context, state: State) -> float:
    """Collective. From the state's residual; any beyond its tolerance is the grid's pinning."""
    return 4 * context.agreed(min(state.residual, context.state_tolerance))


class LevelSearch:
    """Takes over the sectors, and brings their modes onto `level` and up to the `demand`."""

    def __init__(
        self, context: Context, level: Level, sectors: list[Sector], demand: Demand
    ) -> None:
        self.context, self.level, self.sectors, self.demand = context, level, sectors, demand
        self._is_polish = level.coarse_cutoff > 0 and level.coarse_residual < WELL_RESOLVED
        # What a good coarser level has left out lies beyond its highest wave numbers.
        error_energy = level.coarse_cutoff if self._is_polish else 0.0
        operators, tolerance = Operators(level.state, demand.share, error_energy), demand.tolerance
        if context.method == "slepc":  # the survey is rough, but what it sets apart is final
            tolerance = min(tolerance, context.tolerance / 2)
        limits = tolerance, demand.max_steps, hessian_uncertainty(context, level.state)
        self.pairs = SectorPairs(operators, context.motions, *limits)
        self.phi_hat = PhiHat(None, None)  # on the last group
        self._search = SectorSearch(self.pairs, demand)
        self._trouble: Trouble | None = None
        if context.resumed:
            resume_apart(self.pairs, self._symmetries(), context.resumed, context.team)

    def run(
        self, better: BetterGuesses, wants_phi_hat: bool, phi_hat_guess: Field | None
    ) -> Trouble | None:
        """Collective. Each round solves the sectors that are not yet complete, and shares them."""
        team, self.phi_hat = self.context.team, PhiHat(None, phi_hat_guess)
        is_first, rounds_left = True, MOST_ROUNDS
        while True:
            top = self.demand.top(self.sectors)
            pending = [sector for sector in self.sectors if not self._is_complete(sector, top)]
            if not (is_first or pending):
                pending = further_sectors(self.context, self.level.state, self.sectors, top)
                if not pending:
                    return None
                self.sectors += pending
                rounds_left = MOST_ROUNDS
            if not rounds_left:
                return Trouble(pending[0].parities)
            ours = [sector for sector in pending if sector.owner == team.index]
            steps = self._round(ours, is_first, better, wants_phi_hat)
            self.context.drive(steps, self.snapshot)
            share_news(self.sectors, team)
            if trouble := self._first_trouble():
                return trouble
            apply_counts(self.sectors, self._bound)
            share_news(self.sectors, team)  # so that no two groups differ in the last bit
            is_first, rounds_left = False, rounds_left - 1

    def find_all_apart(self) -> Trouble | None:
        """Collective. Also for the sectors that needed no search on this level, or in this job."""

        def steps() -> Iterator[Status]:
            for symmetry in self._symmetries():
                try:
                    yield from self.pairs.find_apart(symmetry)
                except CountFailure:
                    self._trouble = Trouble(symmetry.parities, is_miscounted=True)
                    return

        self.context.drive(steps(), self.snapshot)
        apart = self.pairs.apart
        for sector in self.sectors if self.level.space.is_round else ():
            if sector.symmetry in apart:  # sin mθ has the same radial functions
                apart |= {Symmetry(copy): apart[sector.symmetry] for copy in sector.exchanged}
        return self._first_trouble()

    def snapshot(self) -> Snapshot:
        """Collective."""
        self._search.record()
        team, layout, guess = self.context.team, self.context.layout, self.phi_hat.guess
        is_last_group = team.index == team.groups - 1
        phi_hat = Snapshot({"phi_hat": guess} if guess and is_last_group else {})
        modes = snapshot_of(self.sectors, team, layout)
        return modes | snapshot_of_apart(self.pairs, team) | phi_hat

    def space(self, sector: Sector) -> Space:
        return self.pairs.space(sector.symmetry)

    def _symmetries(self) -> list[Symmetry]:
        """Of this group's sectors, and of those copies whose vectors differ."""
        ours = (sector for sector in self.sectors if sector.owner == self.context.team.index)
        if self.level.space.is_round:
            return [sector.symmetry for sector in ours]
        return [Symmetry(parities) for sector in ours for parities in sector.family]

    def _is_complete(self, sector: Sector, top: float) -> bool:
        if not sector.copies and self.context.energy.is_convex:  # it is stable, then
            return True
        is_here = sector.known.axes == self.space(sector).axes
        return is_here and sector.is_complete_below(top if sector.copies else JUST_STABLE)

    def _first_trouble(self) -> Trouble | None:
        """Of all groups. One that says why comes before a mere failure to converge."""
        troubles = filter(None, self.context.team.across.allgather(self._trouble))
        order = [parities for sector in self.sectors for parities in sector.family]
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
        last, highest = cutoff(self.sectors, demand.count), demand.top(self.sectors)
        # Only a random search leaves the guards that stand in for the continuum.
        takes_counts = not demand.is_in_continuum(last)
        for sector in ours:
            known, goal = sector.known, demand.goal(sector, self.sectors, last, is_first)
            top = highest if sector.copies else JUST_STABLE
            if not sector.copies:
                goal = replace(goal, ceiling=lambda _: JUST_STABLE, expected=0)
            is_begun = known.stage is not SearchStage.GUESSES or known.guessed or known.locked
            if known.axes != self.space(sector).axes or not is_begun or sector.parities in better:
                count = self._count_that_holds(known, top) if takes_counts else None
                self._enter(sector, top, count, better.pop(sector.parities, None))
            if demand.accept_coarse_modes and not context.is_trial:
                self._lock_if_exact(sector)
            try:
                yield from self._search.steps(sector, goal)
                if self.level.space.is_round:
                    apart = yield from self.pairs.find_apart(sector.symmetry)
                    sector.known.has_only_ordinary_modes = not apart.block
            except CountFailure:
                self._trouble = Trouble(sector.parities, is_miscounted=True)
                return
            except NotPositive as saddle:
                self._trouble = Trouble(sector.parities, saddle.with_traceback(None))
                return
            if sector.known.has_failed:
                self._trouble = self._trouble or Trouble(sector.parities)
        if wants_phi_hat and is_first and context.team.index == context.team.groups - 1:
            yield from self._find_phi_hat()

    def _find_phi_hat(self) -> Iterator[Status]:
        if guess := first_guess(self.level.state, self.phi_hat.guess):
            self.phi_hat = PhiHat(None, guess)
            rows = yield from find_phi_hat(self.context, self.pairs, self.demand.tolerance, guess)
            self.phi_hat = PhiHat(rows, guess)

    def _enter(
        self,
        sector: Sector,
        top: float,
        count: ModeCount | None,
        better: tuple[Space, Modes] | None,
    ) -> None:
        """Interpolate the modes below `top`, which the `count` of another grid may vouch for."""
        old, space = sector.known, self.space(sector)
        slack = min(3 * self.level.coarse_residual, MOST_SLACK)
        guessed = int(np.sum(old.omega <= top * (1 + DEGENERATE + slack)))
        if count:
            guessed = min(guessed, len(count.omega))
        source, modes = Space(space.layout, old.axes), sector.modes
        if better and len(better[1].omega) >= guessed:
            source, modes = better
        # Where the error is smooth, the next two vectors widen the gap that sets the pace.
        helpers = 2 if guessed and not self._is_polish else 0
        modes = modes and modes.first(guessed + helpers)
        sector.known = Known(space.axes, guessed=guessed, count=count, draws=old.draws)
        sector.hold(resampled(modes, source, space, self.context.energy.components))

    def _count_that_holds(self, old: Known, top: float) -> ModeCount | None:
        """That of another grid, if it can reach `top` on this one."""
        count = old.best_count()
        # On another grid, two stable modes of an excited state may be an unstable pair.
        if not count or self.context.energy.is_excited:
            return None
        count = count._replace(below=min(count.below, reach(count.axes, self.level.state)))
        return count if count.below - self._bound(count, 0) > top * (1 + DEGENERATE) else None

    def _lock_if_exact(self, sector: Sector) -> None:
        """Lock all guesses if the highest needs no step. The final check still tests each."""
        known, modes = sector.known, sector.modes
        if not (known.count and modes and known.locked < known.guessed):
            return
        last = slice(known.guessed - 1, known.guessed)
        highest = Modes(modes.f[last].copy(), modes.g[last].copy(), modes.omega[last].copy())
        with self.pairs.as_it_is(sector.symmetry) as pair:
            if finish(pair, highest)[0] <= 0.7 * self.context.tolerance:
                sector.hold(replace(modes, locked=known.guessed, complete_below=0.0))

    def _bound(self, count: ModeCount, seen: float) -> float:
        level, widest = self.level, self.context.plan.widest
        return shift_bound(count, level.state, seen, level.coarse_residual, widest)
