"""The check of a solution on another grid: its state there, and how far each ω would move.

Both go in steps that are saved, and what is finished stays in every later checkpoint.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Array, Parities
from ..case.grid import Grid
from ..eigen.bosp import resumable
from ..eigen.eigenpairs import Modes
from ..eigen.goal import Goal
from ..eigen.pair import NotPositive, Pair
from ..eigen.progress import SearchState, Steps, relabelled
from ..physics.condensate import Condensate, State, evaluate
from ..physics.energy import Energy
from ..preconditioners.operators import Operators
from ..search.goals import modes_per_sector
from ..search.sectors import resampled
from ..search.shifts import mode_shifts, stretch_between
from ..search.solution import Solution
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..spaces.symmetry import Symmetry
from ..states.atoms import back_at_its_mu
from ..states.climb import relax_once
from ..states.copies import spread_of
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot

_MOST_STEPS = 60  # only a state that can turn or move at no cost needs more
_ROUGH = 1e-6  # a residual whose effect on ω is far below a wall's
# A grid's errors are about the first residual squared. The last one may be this share of that.
_OF_THE_LIKELY = 1e-3


def state_on(
    solution: Solution, grid: Grid, energy: Energy, harmless: float, name: str = ""
) -> State:
    """Collective. Relaxed on another grid, until its residual is `harmless`, or adds little to
    the errors that are likely. Unless it has a `name` in checkpoints, it is a check's."""
    state, context = solution.state, replace(solution.context, energy=energy)
    if context.resumed and context.resumed.is_stale:
        context = replace(context, resumed=None)
    space = Space(context.layout, grid.sector(state.space.parities))
    c, start = Condensate(energy, space), state.space.resample(state.chi, space)
    start = start * c.norm_factors(start)
    largest = max([1, *(mode.squared_norm for mode in solution.spectrum.modes)])
    likely = 0 if name else evaluate(c, start)[0].residual ** 2 / largest
    enough = max(harmless, _OF_THE_LIKELY * likely)
    name = name or f"{check_name(state.space, space)}/state"
    relaxed = evaluate(c, relax_once(context, c, start, enough, _MOST_STEPS, name))[0]
    return back_at_its_mu(context, grid, relaxed)


def shifts_to(solution: Solution, other: State, highest: float, converge: bool) -> Array:
    """Collective. An upper estimate of the change of each ω below `highest`, and last of μ.

    That is far too large where a wall has moved, so there the modes should `converge` first.
    """
    modes = solution.spectrum.modes
    shifts = np.append(np.zeros(len(modes)), np.abs(other.mu - solution.state.mu).max())
    # A given μ leaves its error to the atoms, and they to the interaction energy.
    change_of_atoms = np.log(other.condensate.norm / solution.state.condensate.norm)
    shifts[-1] += abs(change_of_atoms * spread_of(other))
    same_as = _equal_sectors(solution, other.space)
    places = {
        index: (same_as.get(mode.parities, mode.parities), mode.row)
        for index, mode in enumerate(modes)
        if mode.omega < highest
    }
    counts = {parities: row + 1 for parities, row in sorted(places.values())}
    found = _Check(solution, other, counts, converge).run()
    shifts[list(places)] = [found[_key(parities)][row] for parities, row in places.values()]
    return shifts


def operators_on(solution: Solution, other: State) -> Operators:
    """Their preconditioner suits the wave numbers that the solution's grid lacks."""
    cutoff = min(axis.k_max for axis in solution.state.space.axes) ** 2 / 2
    return Operators(other, modes_per_sector(solution.context, solution.sectors), cutoff)


class _Check:
    """Finds the shifts of the first so many modes of some sectors; each group those of its own."""

    def __init__(
        self, solution: Solution, other: State, counts: dict[Parities, int], converge: bool
    ) -> None:
        self._solution, self._other, self._counts = solution, other, counts
        self._context, self._must_converge = solution.context, converge
        self._name = f"{check_name(solution.state.space, other.space)}/modes"
        self._found: dict[str, list[float]] = {}  # per sector, as far as they go
        self._converging: dict[str, SearchState] = {}

    def run(self) -> dict[str, list[float]]:
        self._resume()
        if any(map(self._lacks, self._counts)):
            self._context.drive(self._steps(), self._snapshot)
        self._context.keep(self._name, self._snapshot())
        return self._found

    def _lacks(self, parities: Parities) -> bool:
        return len(self._found.get(_key(parities), ())) < self._counts[parities]

    def _steps(self) -> Iterator[Status]:
        solution, other = self._solution, self._other
        state, vectors = solution.state, solution.spectrum.vectors
        components, task = other.condensate.energy.components, f"errors on {other.space.name}"
        operators = operators_on(solution, other)
        stretch = 1 if self._must_converge else stretch_between(state, other)
        for parities in [p for p in vectors if p in self._counts and self._lacks(p)]:
            source, target = (s.with_parities(parities) for s in (state.space, other.space))
            held, key = vectors[parities].first(self._counts[parities]), _key(parities)
            found, total = self._found.setdefault(key, []), len(held.omega)
            with operators.pair(target) as pair:
                if self._must_converge:
                    held, source = resampled(held, source, target, components), target
                    steps = _converged(pair, held, self._converging.setdefault(key, SearchState()))
                    held = yield from relabelled(steps, lambda step: Status(task, *step[1:]))
                first = len(found)
                for part in target.batches(total - first, 2 * components):
                    f, g, omega = (rows[first:][part] for rows in (held.f, held.g, held.omega))
                    batch = resampled(Modes(f, g, omega), source, target, components)
                    batch.g *= stretch
                    found += mode_shifts(pair, batch).tolist()
                    if len(found) == total:
                        self._converging.pop(key, None)
                    yield Status(task, len(found), total, max(found))

    def _snapshot(self) -> Snapshot:
        """Collective. It also shares among the groups what they have found."""
        space, fields = self._other.space, {}
        for parities in (p for p in self._counts if _key(p) in self._converging):
            for side, rows in self._converging[_key(parities)].rows.items():
                name = f"{self._name}/{_key(parities)}/{side}"
                fields[name] = Field.of_rows(space.with_parities(parities), rows)
        ours = {key: (list(p.rows), p.numbers) for key, p in self._converging.items()}
        converging: dict[str, Any] = {}
        for found, theirs in self._context.team.across.allgather((self._found, ours)):
            converging |= theirs
            self._found |= {k: v for k, v in found.items() if len(v) > len(self._found.get(k, ()))}
        return Snapshot(fields, {self._name: {"found": self._found, "converging": converging}})

    def _resume(self) -> None:
        context, saved = self._context, self._context.resumed
        if not saved or saved.is_stale or self._name not in saved.header:
            return
        header = saved.header[self._name]
        self._found = {key: list(shifts) for key, shifts in header["found"].items()}
        ours = map(_key, self._solution.spectrum.vectors)
        begun = {key: header["converging"][key] for key in ours if key in header["converging"]}
        names = [f"{self._name}/{key}/{side}" for key in begun for side in begun[key][0]]
        stacks = saved.stacks(names, context.team.comm, context.layout)
        for key, (sides, numbers) in begun.items():
            blocks = {side: stacks[f"{self._name}/{key}/{side}"].values for side in sides}
            rows = {side: block.reshape(len(block), -1) for side, block in blocks.items()}
            self._converging[key] = SearchState(rows, dict(numbers))


def _converged(pair: Pair, modes: Modes, progress: SearchState) -> Steps[Modes]:
    """The vectors after some steps of BOSP, with the ω that they had before."""
    count = len(modes.omega)
    goal = Goal.converge(count, _ROUGH, _MOST_STEPS, count + 4)
    start = Modes(modes.f.copy(), modes.g.copy(), modes.omega.copy())
    with suppress(NotPositive):  # a zero mode; the estimate must do as it is
        found = yield from resumable(pair, start, goal, progress)
        if len(found.omega) == count:
            return Modes(found.f, found.g, modes.omega)
    return modes


def _equal_sectors(solution: Solution, other: Space) -> dict[Parities, Parities]:
    """The sectors that are another with its axes exchanged, on the other grid too."""
    axes = list(other.axes)
    return {
        parities: sector.parities
        for sector in solution.sectors
        for parities, order in sector.exchanged.items()
        if [axes[a] for a in order] == axes
    }


def check_name(space: Space, other: Space) -> str:
    """Of a check within a checkpoint."""
    if any(old.half_width != new.half_width for old, new in zip(space.axes, other.axes)):
        return "check/wider"
    return "check/finer" if other.points != space.points else "check/walls"


def _key(parities: Parities) -> str:
    return Symmetry(parities).letters
