"""The lowest modes at one wave vector, whose sectors are searched like any others."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from math import ceil, prod

import numpy as np
from mpi4py import MPI

from .._types import Array, Motion, Parities
from ..eigen.apart import CountFailure
from ..eigen.eigenpairs import Modes
from ..eigen.goal import DEGENERATE
from ..eigen.pair import NotPositive, turned
from ..eigen.ritz import hessian_error
from ..errors import ConvergenceError
from ..parallel.team import Team
from ..search.completeness import ModeCount, shift_bound
from ..search.goals import MOST_ROUNDS, Demand, window_for
from ..search.saved_modes import SavedModes, resume_apart, snapshot_of, snapshot_of_apart
from ..search.sector_pairs import SectorPairs
from ..search.sector_search import SectorSearch
from ..search.sectors import SearchStage, Sector, apply_counts, cutoff, spectrum
from ..spaces.symmetry import Symmetry
from ..tasks.reporter import Status
from ..tasks.saved import Saved, Snapshot
from .momenta import first_sectors, next_sectors, sector_at
from .request import Band, BandRequest
from .sector import BlochSector, Cell
from .waves import modes_of_rows, zero_modes_of_rows

_TIGHTEST = 200  # a final residual that misses the tolerance calls for a solve this much tighter
_SPARE, _LEAST_REACH = 2, 1.25  # modes per sector; and with many bands, times the last one
GUESSED = 1.05  # times the highest ω; modes up to there are guesses for the next wave vector


class WaveVectorSearch:
    """Collective over the group that holds the cell.

    cell: without the imaginary part, if the state has none.
    whole_cell, motions: the state as it was found, and its symmetries, which matter at q = 0.
    q: the Bloch wave number on each axis; None on an open one.
    """

    def __init__(
        self,
        cell: Cell,
        whole_cell: Cell,
        motions: list[Motion],
        request: BandRequest,
        q: tuple[float | None, ...],
    ) -> None:
        self._request, self.q, self.is_centre = request, q, not any(q)
        self._bloch_cell, self._cell = cell, whole_cell if self.is_centre else cell
        self._motions, self._is_excited = motions, whole_cell.energy.is_excited
        state = self._cell.state
        self._team = Team(state.space.group.comm, state.space.group, MPI.COMM_SELF)
        self.sectors = list(map(self._begun, first_sectors(state.space, request.momenta)))
        if self.is_centre:  # each constraint stands for a band, of m = 0
            constraints = len(state.condensate.normals(state.chi))
            wanted = max(request.bands - constraints * (min(request.momenta, default=0) == 0), 1)
        else:  # without inversion, the rows hold each mode twice, or the modes of q and of -q
            wanted = request.bands * (1 if self._cell.has_inversion else 2)
        self.reach = 0.0  # once finished, the ω up to which it pays to count further
        self._demand: Demand
        self._ask_for(wanted, request.tolerance / 2)

    def steps(
        self, counted: Callable[[list[Band]], list[Band]] = list
    ) -> Generator[Status, None, list[Band]]:
        """Returns the lowest bands, ascending in Re ω; and after them any others that are equal to
        the last, or that grow. Only those that are `counted` are bands.

        Raises ConvergenceError, CountFailure or NotPositive."""
        request = self._request
        while True:
            yield from self._complete()
            more = [] if request.momenta else next_sectors(self._cell.state, self.sectors, self.top)
            if more:
                self._include(more)
                continue
            wanted, tolerance = self._demand.count, self._demand.tolerance
            top = self.top * (1 + DEGENERATE)
            bands = [band for sector in self.sectors for band in self._bands_of(sector, top)]
            bands.sort(key=lambda band: (band.omega.real, -band.omega.imag))
            bands = counted(bands)
            lowest = [band for band in bands if band.omega.real <= top * (1 + DEGENERATE)]
            residual = max((b.waves.residual[b.row] for b in lowest[: request.bands]), default=0)
            if len(lowest) < request.bands and np.isfinite(top):
                lack = request.bands - len(lowest)
                wanted += max(2 * lack, wanted * lack // request.bands * request.is_primitive)
                self._demand = replace(self._demand, count=wanted)
            elif len(lowest) < request.bands:
                raise ConvergenceError(f"only {len(lowest)} bands were found")
            elif residual <= request.tolerance:
                self.reach = self._reach()
                return bands
            elif tolerance > request.tolerance / _TIGHTEST:
                self.guess_from(self)
                self._ask_for(wanted, tolerance / 10)
            else:
                raise ConvergenceError(f"the residual reached only {residual:.1e}")

    def snapshot(self) -> Snapshot:
        self._search.record()
        modes = snapshot_of(self.sectors, self._team, self._cell.state.space.layout)
        asked = Snapshot(header={"asked": [self._demand.count, self._demand.tolerance]})
        return modes | snapshot_of_apart(self._pairs, self._team) | asked

    def resume(self, saved: Saved) -> None:
        """From a `snapshot` of the search at this q, on any ranks."""
        layout, stored = self._cell.state.space.layout, SavedModes(saved)
        self._include(stored.parities)
        modes = stored.modes(self.sectors, self._team, layout)
        for sector in self.sectors:
            if known := stored.known(sector.parities, layout):
                sector.known, sector.modes = known, modes.get(sector.parities)
        self._ask_for(*saved.header["asked"])
        resume_apart(self._pairs, [sector.symmetry for sector in self.sectors], saved, self._team)

    @property
    def top(self) -> float:
        """The ω of the last band, by what is known."""
        return cutoff(self.sectors, self._demand.count)

    def bloch(self, index: int) -> BlochSector:
        return BlochSector(self._cell, self.sectors[index].symmetry)

    def guess_from(self, before: "WaveVectorSearch") -> None:
        """From a finished search at a nearby q, other than 0."""
        top = GUESSED * before.top
        self._include(sector.parities for sector in before.sectors)
        for index, old in enumerate(before.sectors):
            apart, count = before._pairs.apart.get(old.symmetry), before.count_up_to(index, top)
            self.sectors[index] = sector = self._begun(old.parities)
            if apart and apart.krein and apart.block:
                sector.known.may_be_indefinite = True
            if old.modes:
                kept = old.modes.first(count)
                self.guess(index, Modes(kept.f.copy(), kept.g.copy(), kept.omega.copy()), count)

    def guess(self, index: int, modes: Modes, count: int) -> None:
        """The first `count` will be converged, with the help of the others."""
        self.sectors[index].known.guessed = min(count, len(modes.omega))
        self.sectors[index].hold(modes)

    def converge_guesses(self, index: int) -> Iterator[Status]:
        """With no random search, unless they stall."""
        sector = self.sectors[index]
        sector.known.count = empty = ModeCount(sector.known.axes, [], 0.0)
        goal = self._demand.goal(sector, self.sectors, self.top, False)
        yield from self._search.steps(sector, goal)
        if sector.known.count is empty:
            sector.known.count = None

    def awaits_count(self, index: int) -> bool:
        """Whether the guesses of a positive sector have converged, and nothing else was done."""
        known = self.sectors[index].known
        is_plain = not (known.may_be_indefinite or known.count)
        return is_plain and known.stage is SearchStage.GUESSES and known.locked >= known.guessed

    def vouch_for(self, index: int, omega: float) -> None:
        """A sector has no modes below `omega` but those that have converged."""
        self.sectors[index].known.complete_below = omega

    def is_anchor(self, index: int) -> bool:
        """Whether a random search has counted a positive sector's modes, and can go on."""
        known = self.sectors[index].known
        is_random = known.stage is SearchStage.RANDOM and not known.may_be_indefinite
        return is_random and 0 < known.complete_below < np.inf

    def count_further(self, index: int, omega: float) -> Iterator[Status]:
        """Let an anchor's random search go on up to `omega`. If that fails, it is none."""
        sector, demand = self.sectors[index], self._demand
        if self.is_anchor(index) and sector.known.complete_below < omega:
            goal = demand.goal(sector, self.sectors, omega, False)
            with suppress(CountFailure, NotPositive):
                yield from self._search.steps(sector, replace(goal, ceiling=lambda _: omega))

    def count_up_to(self, index: int, omega: float) -> int:
        known = self.sectors[index].known
        return int(np.sum(known.omega[: known.locked] <= omega))

    def converged(self, index: int) -> Modes:
        """None of an indefinite sector, whose rows may be doubled."""
        sector = self.sectors[index]
        if sector.modes and not sector.known.may_be_indefinite:
            return sector.modes.first(sector.known.locked)
        return Modes.none(self.bloch(index).row_size)

    def counted(self, index: int) -> Modes:
        """All the modes of a sector below their `complete_below`."""
        below = self.sectors[index].known.complete_below
        modes = self.converged(index).first(self.count_up_to(index, below))
        return replace(modes, complete_below=below)

    def _reach(self) -> float:
        """Up to a few more modes, as the guards show them."""
        known = np.sort(spectrum(self.sectors))[: self._demand.count + _SPARE * len(self.sectors)]
        return float(known.max(initial=_LEAST_REACH * self.top))

    def _begun(self, parities: Parities) -> Sector:
        symmetry = Symmetry(parities, () if self.is_centre else self.q)
        return sector_at(self._cell.state.space, symmetry, self._is_excited)

    def _include(self, sectors: Iterable[Parities]) -> None:
        present = {sector.parities for sector in self.sectors}
        self.sectors += [self._begun(parities) for parities in sectors if parities not in present]

    def _ask_for(self, wanted: int, tolerance: float) -> None:
        request, cell = self._request, self._cell
        limits = tolerance, request.max_steps, request.uncertainty
        self._pairs = SectorPairs(cell, self._motions, *limits)
        self._demand = Demand(
            count=wanted,
            share=ceil(wanted / len(self.sectors)),
            tolerance=tolerance,
            final_tolerance=request.tolerance,
            max_steps=request.max_steps,
            has_cores=cell.energy.has_cores,
            window=window_for(cell.energy.components * prod(cell.state.space.shape)),
        )
        self._search = SectorSearch(self._pairs, self._demand)

    def _complete(self) -> Iterator[Status]:
        """Each round searches the sectors that are not yet complete."""
        sectors, demand = self.sectors, self._demand
        for turn in range(MOST_ROUNDS):
            top = demand.top(sectors)
            if not (pending := [sector for sector in sectors if not sector.is_complete_below(top)]):
                for sector in sectors:  # as in a later job
                    known = sector.known
                    apart = yield from self._pairs.find_apart(
                        sector.symmetry, known.may_be_indefinite
                    )
                    known.has_only_ordinary_modes = not apart.block
                return
            for sector in pending:
                yield from self._search.steps(sector, demand.goal(sector, sectors, top, turn == 0))
                if sector.known.has_failed:
                    raise ConvergenceError("the modes did not converge")
            apply_counts(sectors, lambda count, seen: shift_bound(count, self._cell.state, seen))
        raise ConvergenceError("it could not be shown that no mode is missing")

    def _bands_of(self, sector: Sector, top: float) -> list[Band]:
        """Its modes up to `top`, and all that were set apart."""
        cell, apart = self._bloch_cell, self._pairs.apart[sector.symmetry]
        symmetry = Symmetry(sector.parities, self.q)
        # At q = 0, the rows are real fields as they stand.
        bloch = BlochSector(cell, symmetry, is_folded=False if self.is_centre else None)
        with self._pairs.as_it_is(sector.symmetry) as pair:
            modes = sector.modes or Modes.none(pair.local_size)
            modes = modes.first(int(np.sum(sector.known.omega[: sector.known.locked] <= top)))

        def both_sides(f: Array, g: Array) -> Array:
            """Rows with a half for the state's real part, and one for its imaginary part."""
            if pair.is_complex:
                return np.vstack([f, turned(g)])
            return np.block([[f, 0 * f], [0 * g, g]])

        def spanned(f: Array, g: Array) -> Array:
            return f if pair.is_complex else both_sides(f, g)

        null = spanned(pair.nullspace, pair.nullspace)
        zero = spanned(*apart.zero.block[:2]) if apart.zero else null[:0]
        rows = both_sides(modes.f, modes.g)
        if pair.is_complex and apart.block:
            rows = np.vstack([rows, apart.block.f[len(zero) :]])
        found = [zero_modes_of_rows(bloch, span) for span in (null, zero) if len(span)]
        if len(rows):
            known_to = pair.floor + self._request.uncertainty
            error = hessian_error(known_to, self._demand.tolerance, top)
            found.append(modes_of_rows(bloch, rows, null if self.is_centre else None, error))
        stable = None if pair.is_complex or self.is_centre else modes
        copies = [BlochSector(cell, Symmetry(p, self.q), bloch.is_folded) for p in sector.exchanged]
        return [
            Band(each, waves, row, stable)
            for each in (bloch, *copies)
            for waves in (found if each is bloch else [waves._replace() for waves in found])
            for row in range(len(waves.omega))
        ]
