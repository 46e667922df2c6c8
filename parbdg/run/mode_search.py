"""The search for the modes: level by level, in rounds until no sector is starved."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, prod

import numpy as np

from .._types import Array, Parities
from ..eigen.bosp import Bosp
from ..eigen.goal import DEGENERATE, Goal, nth_lowest
from ..eigen.linear import generalized_null_vectors
from ..eigen.modes import Modes
from ..eigen.pair import NotPositive
from ..physics.generators import symmetry_modes
from ..physics.ground import rounding_level
from ..physics.operators import Operators
from ..spaces.space import Space
from .ground_search import TRUSTED_JUMP, Level
from .memory import window_for
from .reporter import Status
from .sectors import cutoff, rank_of_last, spectrum
from .setting import Setting, grid_name
from .work import Field, Known, Sector

_ROUNDS = 12
_GUARDS = 3


@dataclass(frozen=True)
class Trouble:
    """A sector that is not stable (`saddle`), or else one that did not converge."""

    parities: Parities
    saddle: NotPositive | None = None


def modes_per_sector(setting: Setting) -> int:
    return ceil(setting.solver.modes / sum(sector.copies for sector in setting.work.sectors))


def window_on(setting: Setting, level: Level) -> int:
    return window_for(setting.model.components * prod(level.space.shape))


class ModeSearch:
    """The search on one level. The modes themselves stay in the work's sectors."""

    def __init__(
        self, setting: Setting, level: Level, tolerance: float, phi_hat_guess: Field | None
    ) -> None:
        self.setting, self.level, self.tolerance = setting, level, tolerance
        self.sectors = setting.work.sectors
        self._share = modes_per_sector(setting)
        self.operators = Operators(
            level.state, self._share, level.fine * (level.jump < TRUSTED_JUMP)
        )
        self.phi_hat: Array | None = None
        self.phi_hat_guess = phi_hat_guess
        self._trouble: Trouble | None = None

    def run(self) -> Trouble | None:
        setting, team = self.setting, self.setting.team
        for turn in range(_ROUNDS):
            starved = [sector for sector in self.sectors if self._is_starved(sector)]
            if turn and not starved:
                return None
            own = [(s, self._goal(s, turn)) for s in starved if s.owner == team.index]
            setting.pacer.drive(self._steps(own, with_phi_hat=turn == 0))
            setting.work.share_sectors(team)
            if troubles := [each for each in team.across.allgather(self._trouble) if each]:
                order = [sector.parities for sector in self.sectors]
                return min(troubles, key=lambda t: (not t.saddle, order.index(t.parities)))
        return Trouble(starved[0].parities)

    def _space(self, sector: Sector) -> Space:
        return self.level.space.with_parities(sector.parities)

    def _is_starved(self, sector: Sector) -> bool:
        known, top = sector.known, cutoff(self.sectors, self.setting.solver.modes)
        settled = known.axes == self._space(sector).axes and known.inherited is None
        return not (settled and known.complete_below >= top * (1 + DEGENERATE))

    def _goal(self, sector: Sector, turn: int) -> Goal:
        """Solve up to the ω that the other sectors leave room for."""
        solver, known = self.setting.solver, sector.known
        last = rank_of_last(self.sectors, solver.modes)
        others = spectrum([each for each in self.sectors if each is not sector])
        top = cutoff(self.sectors, solver.modes)
        blind = turn == 0 and (np.isinf(top) or not known.axes)
        # On a new level the others' ω are still a little off, so keep what was nearly wanted.
        slack = 0 if turn else min(3 * self.level.jump, 0.01)
        expected = (
            self._share if blind else int(np.sum(known.omega <= top * (1 + DEGENERATE + slack)))
        )

        def ceiling(own: Array) -> float:
            fair = (
                0 if blind else nth_lowest(np.append(np.repeat(own, sector.copies), others), last)
            )
            return max(fair, nth_lowest(own, 0 if turn else expected)) * (1 + DEGENERATE)

        trusted = turn == 0 and not blind and self.level.jump < TRUSTED_JUMP
        window = window_on(self.setting, self.level)
        guards = 1 if trusted else max(_GUARDS, min(expected // 4, 6))
        return Goal(ceiling, expected, self.tolerance, solver.max_iterations, guards, window)

    def _steps(self, own: list[tuple[Sector, Goal]], with_phi_hat: bool) -> Iterator[Status]:
        for sector, goal in own:
            yield from self._solve(sector, goal)
            if self._trouble and self._trouble.saddle:
                return
        if with_phi_hat and self.setting.team.index == self.setting.team.groups - 1:
            self._find_phi_hat()

    def _solve(self, sector: Sector, goal: Goal) -> Iterator[Status]:
        space = self._space(sector)
        if sector.known.axes != space.axes:
            self._carry_over(sector, space, goal)
        while True:
            try:
                yield from self._iterate(sector, space, goal)
            except NotPositive as saddle:
                assert sector.modes is not None
                sector.hold(replace(sector.modes.first(len(sector.known.omega)), locked=0))
                # A zero within rounding, as of a broken symmetry, is lifted by too little to show.
                lift = max(self.setting.solver.tolerance / 20, 1e-12)
                if sector.known.lift or saddle.value < -lift:
                    self._trouble = Trouble(sector.parities, saddle.with_traceback(None))
                    return
                sector.known.lift = min(lift, 1e-10)
                continue
            known = sector.known
            if known.complete_below < 0:
                self._trouble = self._trouble or Trouble(sector.parities)
                return
            assert sector.modes is not None
            doubtful, known.inherited = _has_drifted(known, goal), None
            if not doubtful:
                f = sector.modes.f[: min(known.locked, 6)]
                known.zero_modes = len(
                    symmetry_modes(self.level.state, self.setting.motions, space, f)
                )
                return
            sector.hold(sector.modes.first(known.locked))
            goal = replace(goal, guards=_GUARDS)

    def _carry_over(self, sector: Sector, space: Space, goal: Goal) -> None:
        """Interpolate the wanted modes. Guards come along only from a level that is trusted;
        otherwise random ones search afresh for what that level may have missed."""
        old, components = sector.known, self.setting.model.components
        modes = Modes.none(components * prod(space.local_shape))
        trusted = goal.guards == 1 and old.complete_below >= 0
        if sector.modes:
            modes = sector.modes.first(goal.expected + trusted)
            guesses = self.setting.work.guesses
            better = (
                guesses
                and guesses.ground.space == self.level.space
                and guesses.modes.get(sector.parities)
            )
            if better and len(better.omega) == len(modes.omega):
                f, g = better.f, better.g
            else:
                f, g = (
                    _resampled(rows, Space(space.layout, old.axes), space, components)
                    for rows in (modes.f, modes.g)
                )
            modes = Modes(f, g, modes.omega.copy())
        inherited = modes.omega.copy() if trusted else None
        sector.known = Known(
            space.axes, inherited=inherited, draws=old.draws, zero_modes=old.zero_modes
        )
        sector.hold(modes)

    def _iterate(self, sector: Sector, space: Space, goal: Goal) -> Iterator[Status]:
        work, known = self.setting.work, sector.known
        name = "".join("·+-"[parity] for parity in sector.parities)
        task = f"modes on {grid_name(space)}" + (f", sector {name}" if any(sector.parities) else "")
        assert sector.modes is not None
        with self.operators.pair(space, known.lift) as pair:
            solver = Bosp(pair, sector.modes, goal, known.draws)
            work.flush = lambda: sector.hold(solver.snapshot())
            try:
                for verdict in solver:
                    known.draws = solver.seed
                    total = max(goal.expected, solver.converged + 1)
                    yield Status(task, solver.converged, total, verdict.distance)
            finally:
                work.flush = lambda: None
            sector.hold(solver.result())

    def _find_phi_hat(self) -> None:
        space, guess, tolerance = self.level.space, self.phi_hat_guess, self.tolerance
        if space.points == self.setting.plan.grid.points:  # even after a rough survey for SLEPc
            tolerance = max(
                min(self.setting.solver.tolerance, 1e-9) / 2, 5 * rounding_level(self.level.state)
            )
        with self.operators.pair(space) as pair:
            shape = (len(pair.nullspace), self.setting.model.components, *space.local_shape)
            y = guess.space.resample(guess.values, space) if guess else np.zeros(shape)
            y = y.copy()
            self.phi_hat = generalized_null_vectors(pair, y.reshape(len(y), -1), tolerance / 5)
        self.phi_hat_guess = Field(space, y)


def _resampled(rows: Array, source: Space, target: Space, components: int) -> Array:
    fine = np.empty((len(rows), components * prod(target.local_shape)))
    for part in target.batches(len(rows), components):
        fields = rows[part].reshape(-1, *source.local_shape)
        fine[part] = source.resample(fields, target).reshape(-1, fine.shape[1])
    return fine


def _has_drifted(known: Known, goal: Goal) -> bool:
    """Whether the ω moved so far that a mode from above may have come down unseen."""
    if known.inherited is None or known.locked == len(known.omega):
        return False
    count = min(len(known.inherited), len(known.omega))
    drift = np.abs(np.sort(known.inherited)[:count] - known.omega[:count]).max(initial=0)
    return bool(drift > 0.1 * (known.omega[known.locked] - goal.ceiling(known.omega)))
