"""All modes below a cutoff. Each sector is a task, which leaves its numbers and one density."""

from collections.abc import Callable, Generator
from functools import cache
from math import ceil, prod
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ..._types import Motion
from ...bands.sector import BlochSector, Cell
from ...eigen.apart import CountFailure
from ...eigen.eigenpairs import Modes
from ...eigen.pair import NotPositive
from ...parallel.team import Team
from ...physics.condensate import Condensate, evaluate
from ...physics.energy import Energy
from ...search.completeness import shift_bound
from ...search.goals import MOST_ROUNDS, Demand, window_for
from ...search.saved_modes import SavedModes, resume_apart, snapshot_of, snapshot_of_apart
from ...search.sector_pairs import SectorPairs
from ...search.sector_search import SectorSearch
from ...search.sectors import Known, Sector, apply_counts
from ...spaces.blocks import Field
from ...spaces.space import Space
from ...spaces.symmetry import Symmetry
from ...tasks.engine import Task
from ...tasks.reporter import Status
from ...tasks.saved import Snapshot
from .weights import Occupation, share_of_modes

_HELPERS = 2  # vectors beyond the cutoff, which keep the highest guesses from crawling


class Part(NamedTuple):
    """What a task is about."""

    symmetry: Symmetry
    weight: float  # of its modes: for their copies, and in the sum over wave vectors
    expected: int  # modes


class Request(NamedTuple):
    cutoff: float
    occupation: Occupation
    tolerance: float
    max_steps: int
    motions: list[Motion]
    whole: tuple[int, ...]  # the axes on which a wave vector needs the state without its mirror


class LowModes:
    """The worker. An outcome has each mode's `omega`, and ∫|u|² and ∫|v|² per species, times its
    weight; or else a `failure`. Its field is their density, in plain values.

    If it can `shelve` them, it keeps the modes themselves as the `guesses` of a later sum.
    """

    def __init__(
        self,
        energy: Energy,
        state: Field,
        request: Request,
        shelve: Callable[[dict[str, Field]], dict[str, Field]] | None = None,
    ) -> None:
        self._energy, self._given, self._request, self._shelve = energy, state, request, shelve
        self._team = Team(state.space.group.comm, state.space.group, MPI.COMM_SELF)
        self._cell = cache(self._cell_for)
        self._running: tuple[Sector, SectorSearch, SectorPairs]
        self.guesses: dict[str, Field] = {}

    def _cell_for(self, modes: int) -> Cell:
        even = self._given.space
        parities = tuple(p * (a not in self._request.whole) for a, p in enumerate(even.parities))
        space = even.with_parities(parities)
        return Cell(evaluate(Condensate(self._energy, space), self._given.on(space))[0], modes)

    def steps(self, task: Task, begun: Snapshot | None) -> Generator[Status, None, Snapshot]:
        part: Part = task.what
        request, cutoff = self._request, self._request.cutoff
        cell = self._cell(2 ** ceil(np.log2(part.expected + 1)))
        state, space = cell.state, cell.state.space.with_parities(part.symmetry.parities)
        pairs = SectorPairs(
            cell, request.motions, request.tolerance, request.max_steps, 10 * state.residual
        )
        known = Known(space.axes, may_be_indefinite=self._energy.is_excited)
        sector = Sector(part.symmetry, known=known)
        demand = Demand(
            count=part.expected,
            share=part.expected,
            tolerance=request.tolerance,
            final_tolerance=request.tolerance,
            max_steps=request.max_steps,
            has_cores=self._energy.has_cores,
            window=window_for(self._energy.components * prod(space.shape)),
        )
        search = SectorSearch(pairs, demand)
        self._running = sector, search, pairs
        if begun and begun.header:
            self._resume(begun)
        elif begun:
            self._guess(begun.fields, space)
        try:
            for _ in range(MOST_ROUNDS):  # more than one only if guesses have stalled
                yield from search.steps(sector, demand.all_below(cutoff))
                if sector.known.has_failed:
                    break
                apply_counts([sector], lambda count, seen: shift_bound(count, state, seen))
                if sector.is_complete_below(cutoff):
                    break
        except (CountFailure, NotPositive):
            return Snapshot({}, {"failure": "the state is not stable"})
        krein = pairs.apart[part.symmetry].krein
        if krein and len(krein.omega):
            return Snapshot({}, {"failure": "the state is not stable"})
        if not sector.is_complete_below(cutoff):
            return Snapshot({}, {"failure": "the modes did not converge"})
        assert sector.modes is not None
        count = int(np.sum(sector.modes.omega[: sector.modes.locked] < cutoff))
        if self._shelve and count:
            kept = sector.modes.first(count + _HELPERS)
            for side, rows in (("f", kept.f), ("g", kept.g)):
                self.guesses |= self._shelve({f"{task.name}/{side}": Field.of_rows(space, rows)})
        return self._summed(cell, part, sector.modes.first(count))

    def snapshot(self) -> Snapshot:
        sector, search, pairs = self._running
        search.record()
        layout = self._given.space.layout
        return snapshot_of([sector], self._team, layout) | snapshot_of_apart(pairs, self._team)

    def _resume(self, begun: Snapshot) -> None:
        (sector, _, pairs), layout = self._running, self._given.space.layout
        saved = begun.kept(self._team.comm)
        stored = SavedModes(saved)
        modes = stored.modes([sector], self._team, layout)
        if known := stored.known(sector.parities, layout):
            sector.known, sector.modes = known, modes.get(sector.parities)
        resume_apart(pairs, [sector.symmetry], saved, self._team)

    def _guess(self, earlier: dict[str, Field], space: Space) -> None:
        """They vouch for nothing: a random search follows, and counts the modes."""
        sector, _, pairs = self._running
        stacks = earlier["f"], earlier["g"]
        f, g = (old.resample(np.asarray(values), space) for old, values in stacks)
        modes = Modes(f.reshape(len(f), -1), g.reshape(len(g), -1), np.zeros(len(f)))
        with pairs.as_it_is(sector.symmetry) as pair:
            if modes.f.shape[1] == pair.local_size and len(f) <= pair.capacity:
                sector.known.guessed = max(len(f) - _HELPERS, 1)
                sector.hold(modes)

    def _summed(self, cell: Cell, part: Part, modes: Modes) -> Snapshot:
        """One mode at a time. They lie off the null space, and so are orthogonal to the state."""
        request, state, space = self._request, cell.state, part.symmetry.of(cell.state.space)
        bloch = BlochSector(cell, part.symmetry) if space.is_bloch else None
        size = bloch.row_size if bloch else len(state.chi) * prod(space.local_shape)
        # Unless they are folded, rows hold the modes of q and of -q.
        weight = part.weight / (2 if bloch and not bloch.is_folded else 1)
        total = np.zeros((self._energy.species, *state.space.local_shape))
        norms = np.zeros((2, len(modes.omega), len(total)))
        shares = share_of_modes(modes.omega, request.cutoff)
        occupied = request.occupation.of(modes.omega)
        for row, (f, g) in enumerate(zip(modes.f, modes.g)):
            for side, rows in enumerate((f + g, f - g)):
                fields = bloch.fields(rows.reshape(-1, size)) if bloch else rows
                squares = np.abs(fields.reshape(-1, len(total), *space.local_shape)) ** 2
                squares = weight * squares.sum(axis=0)
                squares = squares.sum(axis=2, keepdims=True) if space.is_round else squares
                norms[side, row] = squares.reshape(len(total), -1).sum(axis=1)
                total += shares[row] * (side + occupied[row]) * squares
        u, v = space.group.sum(norms).tolist()
        even, root = self._given.space, np.sqrt(state.space.weight)
        density = state.space.resample(total / root, even) / np.sqrt(even.weight)
        numbers = {"omega": modes.omega.tolist(), "u": u, "v": v}
        return Snapshot({"density": Field(even, density[None])}, numbers)
