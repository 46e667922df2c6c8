"""BOSP: a block iteration on two bi-orthogonal search spaces. docs/method.md has the reasons.

- It works off the null space and off the locked modes, so it never meets the defective zero.
- Only unconverged pairs get corrections, and only corrections meet the matrices.
- A window of fixed size moves up the spectrum as its lowest pairs converge and are locked.
- A search ends only when a guard pair has settled above the last wanted mode.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._types import Array
from .biorthogonal import Block
from .eigenpairs import Modes, finish
from .goal import Goal, Verdict
from .pair import PLUS, Pair
from .precision import may_begin_roughly, may_go_on_roughly
from .progress import SearchState, Step, Steps
from .symplectic import search_spaces

_PATIENCE = 25  # steps without progress before a restart
_LOSS = 2e-12  # of bi-orthogonality, which calls for a restart too
_RESTARTS = 4  # in a row without progress before giving up
# Of random starts. Each saves about a step; more could hide modes that the preconditioner damps.
_SMOOTHINGS = 3
_NEAR = 1e-5  # a residual from which a mode cannot turn into another
_NOISY = 10  # times rounding, below which a pair's last step is mostly noise


class Bosp:
    """Iterate over it to solve; at each yield, `snapshot` gives the state.

    `start` holds locked modes and then guesses, as rows (count, local size); random vectors fill
    up the window. Its arrays are reused: locked modes overwrite the guesses that they came from.
    """

    def __init__(self, pair: Pair, start: Modes, goal: Goal, seed: int = 0) -> None:
        self.pair, self.goal, self.seed = pair, goal, seed
        self._store, self._guessed, self._taken = start, len(start.omega), start.locked
        needed = max(goal.expected, self._guessed) + goal.guards + 4
        # Where the modes fill much of the space, one wide window is far quicker than a moving one.
        window = needed if 16 * goal.expected > pair.capacity else min(needed, goal.window)
        self.window = min(window, pair.capacity)
        self._space = search_spaces(pair, self.window)
        self.verdict = Verdict(0, 0, np.empty(0, int), -np.inf, np.inf)

    def __iter__(self) -> Iterator[Verdict]:
        """Take steps until the goal is met or hopeless, and yield the verdict on each."""
        space, goal, watch = self._space, self.goal, _Progress(self.goal.max_iterations)
        noisy = np.empty(0, int)  # numbered from the first locked mode, since the window moves
        reachable = self.pair.floor / 2
        space.is_rough = may_begin_roughly(self.pair, goal, self._store.locked)
        while self._store.locked < self.pair.capacity:
            moving = self.verdict.active
            keep = self._fill_window()
            space.biorthogonalise(self._locked)
            space.rayleigh_ritz(keep, np.setdiff1d(moving, noisy - self._store.locked))
            residual, relative = space.residuals(self._locked, goal)
            absolute = residual * (1 + space.omega)
            # Kept as a search direction, noise would grow from step to step.
            noisy = self._store.locked + np.flatnonzero(absolute < _NOISY * self.pair.floor)
            # Below rounding, corrections would be noise; the final check still tells the truth.
            residual[absolute < reachable] = 0
            self.verdict = goal.judge(self._locked_omega, space.omega, residual, relative)
            if space.is_rough and (
                watch.stalled or not may_go_on_roughly(self.pair, goal, self.verdict, absolute)
            ):
                space.is_rough = False
                self._restart()
                continue
            self._move_window()

            stale = space.loss > _LOSS and watch.may_restart
            if self._finished() and not stale:
                return
            at_work = space.omega[: self.verdict.active.max(initial=-1) + 1]  # idle guards drift
            watch.record(self._store.locked, self.converged, self.verdict.distance, at_work)
            if watch.hopeless:
                return
            if len(moving):
                self.pair.group.count("iterations")
                yield self.verdict
            if watch.stalled:  # rounding may be larger than its estimate
                reachable = _NOISY * self.pair.floor
            if stale or watch.stalled:
                watch.note_restart()
                self._restart()
            else:
                space.add_corrections(self.verdict.active)
        self.verdict = Verdict(0, 0, np.empty(0, int), np.inf, 0.0)

    def _restart(self) -> None:
        self._space.restart()
        self.verdict = self.verdict._replace(active=np.empty(0, int))

    @property
    def converged(self) -> int:
        return self._store.locked + self.verdict.converged

    @property
    def _locked(self) -> Block:
        count = self._store.locked
        return Block(self._store.f[:count], self._store.g[:count], 4.0)

    @property
    def _locked_omega(self) -> Array:
        return self._store.omega[: self._store.locked]

    def _finished(self) -> bool:
        exhausted = self._store.locked + len(self._space.omega) == self.pair.capacity
        if exhausted and not len(self.verdict.active) and self.verdict.complete_below < 0:
            self.verdict = self.verdict._replace(complete_below=np.inf)
        return self.verdict.complete_below >= 0

    def _fill_window(self) -> int:
        """Add guesses, or else smooth random vectors, up to the size that is needed; return it."""
        space, store, goal = self._space, self._store, self.goal
        present = len(space.omega) or space.fresh
        wanted = max(goal.expected - store.locked, self.verdict.wanted)
        size = max(wanted + goal.guards, present + self._guessed - self._taken)
        size = min(size, self.window, self.pair.capacity - store.locked)
        guesses = slice(self._taken, min(self._guessed, self._taken + size - present))
        space.add(store.f[guesses], store.g[guesses])
        self._taken = max(self._taken, guesses.stop)
        if (lacking := size - present - len(store.f[guesses])) > 0:
            noise = self.pair.random(range(self.seed, self.seed + lacking))
            for _ in range(_SMOOTHINGS):
                noise = self.pair.precondition(PLUS, noise)
            space.add(noise, noise)
            self.seed += lacking
        return size

    def _move_window(self) -> None:
        """Lock the leading converged pairs: to make room, or to spare the rest their weight."""
        wanted, converged, active = self.verdict[:3]
        crowded = wanted + max(self.goal.guards, 1) > self.window == len(self._space.omega)
        worthwhile = converged >= min(wanted, self.window // 4)
        if worthwhile and converged >= (1 if crowded else 4) and (crowded or len(active)):
            self._keep(converged)
            self._store.locked += converged
            self._space.drop_first(converged)
            self.verdict = self.verdict._replace(
                wanted=wanted - converged, converged=0, active=active - converged
            )

    def _keep(self, count: int) -> None:
        """Copy the first Ritz pairs, scaled to ⟨f, g⟩ = ¼, behind the locked ones."""
        store, (x, y, _), omega = self._store, self._space.ritz, self._space.omega[:count]
        rows = slice(store.locked, store.locked + count)
        if rows.stop > len(store.omega):
            size = max(rows.stop + self.window // 2, self.goal.expected + self.goal.guards)
            for name in ("f", "g", "omega"):
                old = getattr(store, name)
                setattr(store, name, np.empty((size, *old.shape[1:])))
                getattr(store, name)[: len(old)] = old
        np.multiply(x[:count], np.sqrt(omega[:, None]) / 2, out=store.f[rows])
        np.multiply(y[:count], np.sqrt(omega[:, None]) / 2, out=store.g[rows])
        store.omega[rows] = omega

    def snapshot(self) -> Modes:
        """The state, from which a new solver can go on. It is valid until the next step."""
        count = len(self._space.omega)
        end = self._store.locked + count
        if self._taken < self._guessed and self.verdict.complete_below < 0:
            count, end = min(count, self._taken - self._store.locked), self._guessed
        self._keep(count)
        modes = self._store.first(end)
        modes.locked, modes.complete_below = self.converged, self.verdict.complete_below
        return modes

    def run(self) -> Modes:
        for _ in self:
            pass
        return self.result()

    def result(self) -> Modes:
        """The final state, with the converged modes in ascending order."""
        modes = self.snapshot()
        if self._taken < self._guessed and self.verdict.complete_below < 0:
            modes = modes.first(self._taken)  # the guesses beyond are not bi-orthogonal
        order = np.argsort(modes.omega[: modes.locked], kind="stable")
        moved = np.flatnonzero(order != np.arange(len(order)))
        for rows in (modes.f, modes.g, modes.omega):
            rows[moved] = rows[order[moved]]
        return modes


def resumable(
    pair: Pair, start: Modes, goal: Goal, progress: SearchState, seed: int = 0
) -> Steps[Modes]:
    """Run BOSP from where `progress` has it, or else from `start`. Raises NotPositive.

    Once it has ended, `progress` gives the result again with no step, until it is cleared.
    """
    record = progress.numbers.get("bosp", {"seed": seed, "idle": 0})
    modes = start
    if "omega" in record:
        f, g = (progress.held(side, pair.local_size) for side in "fg")
        modes = Modes(f, g, np.array(record["omega"]), record["locked"], record["complete_below"])
    if record["idle"] is None:
        return modes
    solver, idle, locked = Bosp(pair, modes, goal, record["seed"]), record["idle"], modes.locked

    def note(modes: Modes, idle: int | None) -> Modes:
        progress.hold(f=modes.f, g=modes.g)
        claims = {"locked": modes.locked, "complete_below": float(modes.complete_below)}
        numbers = {"omega": modes.omega.tolist(), "seed": solver.seed, "idle": idle}
        progress.numbers["bosp"] = numbers | claims
        return modes

    for verdict in solver:
        # The solver counts its steps too, but from the start of each job.
        idle, locked = (0, solver.converged) if solver.converged > locked else (idle + 1, locked)
        if idle > goal.max_iterations:
            break
        note(solver.snapshot(), idle)
        total = max(goal.expected, solver.converged + verdict.wanted - verdict.converged + 1)
        yield Step("modes", solver.converged, total, verdict.distance)
    return note(solver.result(), None)


def refine(
    pair: Pair,
    modes: Modes,
    tolerance: float,
    max_iterations: int,
    prepare: Callable[[Modes], None] = lambda _: None,
) -> tuple[Modes, Array]:
    """Finish modes, and return their true residuals.

    Locking, rounding in the recurrences, pins or `prepare` can leave a converged mode above the
    tolerance. Then those go through one more, tighter solve, in a window that holds them all.
    """
    prepare(modes)
    residual, count = finish(pair, modes), len(modes.omega)
    if tolerance < residual[: modes.locked].max(initial=0) < max(100 * tolerance, _NEAR):
        goal = Goal.converge(modes.locked, tolerance / 5, max_iterations, window=count + 8)
        modes = Bosp(pair, Modes(modes.f, modes.g, modes.omega), goal).run().first(count)
        prepare(modes)
        residual = finish(pair, modes)
    return modes, residual


class _Progress:
    """Tells slow progress from none, so that no run loops forever."""

    def __init__(self, max_iterations: int) -> None:
        self._max_iterations = max_iterations
        self._converged, self._distance, self._lowest = 0, np.inf, np.inf
        self._steps = self._idle = self._locked = self._rest = 0

    def record(self, locked: int, converged: int, distance: float, omega: Array) -> None:
        self._steps = self._steps + 1 if locked == self._locked else 0
        self._locked = locked
        self._idle += 1
        self._rest -= 1
        if converged > self._converged:
            self._converged, self._distance = converged, np.inf
        total = omega.sum()  # Ritz values fall while anything is still being found
        if distance < 0.7 * self._distance or total < self._lowest * (1 - 1e-11):
            self._idle = 0
            self._distance = min(distance, self._distance)
        self._lowest = total

    def note_restart(self) -> None:
        self._rest = 4  # so that restarts which do not help cannot crowd out the steps

    @property
    def may_restart(self) -> bool:
        return self._rest <= 0

    @property
    def stalled(self) -> bool:
        return self._idle > 0 and self._idle % _PATIENCE == 0

    @property
    def hopeless(self) -> bool:
        return self._idle >= _RESTARTS * _PATIENCE or self._steps > self._max_iterations
