"""The lowest modes at one wave vector, whose sectors are searched like any others."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from math import ceil, prod
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from .._types import Array, Motion, Parities
from ..eigen.eigenpairs import Modes
from ..eigen.goal import DEGENERATE
from ..eigen.pair import turned
from ..eigen.ritz import hessian_error
from ..errors import ConvergenceError
from ..parallel.team import Team
from ..planning.plan import all_parities
from ..search.completeness import shift_bound
from ..search.goals import MOST_ROUNDS, Demand, window_for
from ..search.saved_modes import SavedModes, resume_apart, snapshot_of, snapshot_of_apart
from ..search.sector_pairs import SectorPairs
from ..search.sector_search import SectorSearch
from ..search.sectors import Known, Sector, apply_counts, cutoff
from ..spaces.symmetry import Symmetry
from ..tasks.reporter import Status
from ..tasks.saved import Saved, Snapshot
from .sector import BlochSector, Cell
from .waves import BlochModes, modes_of_rows, zero_modes_of_rows

_TIGHTEST = 200  # a final residual that misses the tolerance calls for a solve this much tighter
_GUESSED = 1.05  # times the highest ω; modes up to there are guesses for the next wave vector


class Band(NamedTuple):
    sector: BlochSector
    waves: BlochModes
    row: int

    @property
    def omega(self) -> complex:
        return complex(self.waves.omega[self.row])


class BandRequest(NamedTuple):
    """What is asked at every wave vector."""

    bands: int
    tolerance: float
    max_steps: int
    uncertainty: float  # of the Hessian, from the state's residual
    amplitudes: bool


class WaveVectorSearch:
    """Collective over the group that holds the cell.

    cell: without the imaginary part, if the state has none.
    whole_cell, motions: the state as it was found, and its symmetries, which matter at q = 0.
    q: the Bloch wave number on each axis; None on an open one.
    before: a finished search at a nearby q, which gives up its modes as guesses.
    """

    def __init__(
        self,
        cell: Cell,
        whole_cell: Cell,
        motions: list[Motion],
        request: BandRequest,
        q: tuple[float | None, ...],
        before: "WaveVectorSearch | None",
    ) -> None:
        self._request, self._q, self.is_centre = request, q, not any(q)
        self._bloch_cell, self._cell = cell, whole_cell if self.is_centre else cell
        self._motions, self._is_excited = motions, whole_cell.energy.is_excited
        state = self._cell.state
        self._team = Team(state.space.group.comm, state.space.group, MPI.COMM_SELF)
        self._sectors = [self._begun(parities) for parities in all_parities(state.space.parities)]
        if before and not (self.is_centre or before.is_centre):
            self._guess_from(before)
        if self.is_centre:  # each constraint stands for a band
            wanted = max(request.bands - len(state.condensate.normals(state.chi)), 1)
        else:  # without inversion, the rows hold each mode twice, or the modes of q and of -q
            wanted = request.bands * (1 if self._cell.has_inversion else 2)
        self._demand: Demand
        self._ask_for(wanted, request.tolerance / 2)

    def steps(self) -> Generator[Status, None, list[Band]]:
        """Returns the lowest bands, ascending in Re ω; and after them any others that are equal to
        the last, or that grow. Raises ConvergenceError, CountFailure or NotPositive."""
        request = self._request
        while True:
            yield from self._complete()
            wanted, tolerance = self._demand.count, self._demand.tolerance
            top = cutoff(self._sectors, wanted) * (1 + DEGENERATE)
            bands = [band for sector in self._sectors for band in self._bands_of(sector, top)]
            bands.sort(key=lambda band: (band.omega.real, -band.omega.imag))
            lowest = [band for band in bands if band.omega.real <= top * (1 + DEGENERATE)]
            residual = max((b.waves.residual[b.row] for b in lowest[: request.bands]), default=0)
            if len(lowest) < request.bands and np.isfinite(top):
                wanted += 2 * (request.bands - len(lowest))
                self._demand = replace(self._demand, count=wanted)
            elif len(lowest) < request.bands:
                raise ConvergenceError(f"only {len(lowest)} bands were found")
            elif residual <= request.tolerance:
                return bands
            elif tolerance > request.tolerance / _TIGHTEST:
                self._guess_from(self)
                self._ask_for(wanted, tolerance / 10)
            else:
                raise ConvergenceError(f"the residual reached only {residual:.1e}")

    def snapshot(self) -> Snapshot:
        self._search.record()
        modes = snapshot_of(self._sectors, self._team, self._cell.state.space.layout)
        asked = Snapshot(header={"asked": [self._demand.count, self._demand.tolerance]})
        return modes | snapshot_of_apart(self._pairs, self._team) | asked

    def resume(self, saved: Saved) -> None:
        """From a `snapshot` of the search at this q, on any ranks."""
        layout, stored = self._cell.state.space.layout, SavedModes(saved)
        modes = stored.modes(self._sectors, self._team, layout)
        for sector in self._sectors:
            if known := stored.known(sector.parities, layout):
                sector.known, sector.modes = known, modes.get(sector.parities)
        self._ask_for(*saved.header["asked"])
        resume_apart(self._pairs, [sector.symmetry for sector in self._sectors], saved, self._team)

    def _begun(self, parities: Parities) -> Sector:
        axes = self._cell.state.space.with_parities(parities).axes
        known = Known(axes, may_be_indefinite=self._is_excited)
        return Sector(Symmetry(parities, () if self.is_centre else self._q), known=known)

    def _guess_from(self, before: "WaveVectorSearch") -> None:
        top = _GUESSED * cutoff(before._sectors, before._demand.count)
        for index, old in enumerate(before._sectors):
            self._sectors[index] = sector = self._begun(old.parities)
            if (apart := before._pairs.apart.get(old.symmetry)) and apart.krein and apart.block:
                sector.known.may_be_indefinite = True
            if old.modes:
                kept = old.modes.first(int(np.sum(old.known.omega[: old.known.locked] <= top)))
                sector.known.guessed = len(kept.omega)
                sector.hold(Modes(kept.f, kept.g, kept.omega))

    def _ask_for(self, wanted: int, tolerance: float) -> None:
        request, cell = self._request, self._cell
        limits = tolerance, request.max_steps, request.uncertainty
        self._pairs = SectorPairs(cell, self._motions, *limits)
        self._demand = Demand(
            count=wanted,
            share=ceil(wanted / len(self._sectors)),
            tolerance=tolerance,
            final_tolerance=request.tolerance,
            max_steps=request.max_steps,
            has_cores=cell.energy.has_cores,
            window=window_for(cell.energy.components * prod(cell.state.space.shape)),
        )
        self._search = SectorSearch(self._pairs, self._demand)

    def _complete(self) -> Iterator[Status]:
        """Each round searches the sectors that are not yet complete."""
        sectors, demand = self._sectors, self._demand
        for turn in range(MOST_ROUNDS):
            top = demand.top(sectors)
            if not (pending := [sector for sector in sectors if not sector.is_complete_below(top)]):
                for sector in sectors:  # as in a later job
                    yield from self._pairs.find_apart(
                        sector.symmetry, sector.known.may_be_indefinite
                    )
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
        symmetry = Symmetry(sector.parities, self._q)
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
        return [Band(bloch, waves, row) for waves in found for row in range(len(waves.omega))]
