"""From converged sectors to the modes that are reported: checked, fixed, labelled and ordered."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._types import Array, Motion, Parities
from ..eigen import tall
from ..eigen.bosp import refine
from ..eigen.deflation import ZeroModes
from ..eigen.eigenpairs import Modes, finish
from ..eigen.goal import DEGENERATE
from ..eigen.pair import NotPositive
from ..observables.basis import fix_basis, multiplets
from ..observables.labels import Label, Labeller
from ..observables.resolution import Fit, fits
from ..planning.context import Context
from ..spaces.polar import mirrors_of
from ..spaces.space import Space
from ..spaces.symmetry import Symmetry
from ..states.climb import WELL_RESOLVED, Level
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot
from .modes import LevelSearch
from .sectors import Sector, cutoff


class Mode(NamedTuple):
    omega: float
    residual: float
    parities: Parities
    row: int  # in its sector
    label: Label
    fit: Fit
    mirrors: Parities  # its parities on the Cartesian grid
    squared_norm: float  # ‖f‖² + ‖g‖², which is large for a nearly zero mode
    multiplicity: int = 1


class ZeroMode(NamedTuple):
    """It only moves or turns the state."""

    omega: float  # the size of what the grid's pinning makes of it
    parities: Parities
    row: int  # in its sector


@dataclass(frozen=True)
class Spectrum:
    """All groups have the lists; each has the vectors of its own sectors."""

    modes: list[Mode]
    vectors: dict[Parities, Modes]
    zero_modes: list[ZeroMode]
    zero_vectors: dict[Parities, ZeroModes]


def labeller_for(context: Context, levels: list[Level]) -> Labeller:
    rough = next((a for a, b in pairwise(levels) if b.coarse_residual < WELL_RESOLVED), levels[-1])
    planes: list[Motion] = [motion for motion in context.motions if len(motion) == 2]
    kinds = context.energy.model.kinds
    planes = [(a, b) for a, b in planes if not kinds[a].is_periodic]  # a box is square
    return Labeller(levels[-1].state, rough.space, planes)


def conclude(search: LevelSearch, labeller: Labeller, is_whole: bool) -> Spectrum:
    """Collective. `is_whole` says that the search has finished every sector."""
    context, team = search.context, search.context.team
    ours = [sector for sector in search.sectors if sector.owner == team.index]
    top = cutoff(search.sectors, context.solver.modes) * (1 + DEGENERATE)
    is_final, saved = is_whole and not context.is_trial, context.resumed
    # A later job checks these sectors again, but does not count that as getting on.
    checked = list(saved.header.get("checked", ())) if saved and not saved.is_stale else []
    found: list[Mode] = []
    vectors = {}

    def steps() -> Iterator[Status]:
        for done, sector in enumerate(ours):
            for space, modes in _with_copies(sector, search.level.space, top):
                vectors[space.parities], more = _finish(context, search, labeller, space, modes)
                found.extend(more)
                if is_final and list(space.parities) not in checked:
                    checked.append(list(space.parities))
                    yield Status("checking sectors", done, len(ours), max(m.residual for m in more))

    def snapshot() -> Snapshot:
        everyones = {tuple(each) for theirs in team.across.allgather(checked) for each in theirs}
        return search.snapshot() | Snapshot(header={"checked": sorted(everyones)})

    context.drive(steps(), snapshot)
    zero_vectors = {
        parities: zero
        for sector in ours
        for parities in sector.family
        if is_final and (zero := search.pairs.apart[Symmetry(parities)].zero)
    }
    found = [mode for theirs in team.across.allgather(found) for mode in theirs]
    zero_modes = [
        ZeroMode(float(omega), parities, row)
        for parities, zero in zero_vectors.items()
        for row, omega in enumerate(zero.omega)
    ]
    zero_modes = [mode for theirs in team.across.allgather(zero_modes) for mode in theirs]
    zero_modes.sort(key=lambda mode: (mode.parities, mode.row))
    ordered = _in_order(found, context.tolerance)[: context.solver.modes]
    return Spectrum(ordered, vectors, zero_modes, zero_vectors)


def _with_copies(sector: Sector, even: Space, top: float) -> Iterator[tuple[Space, Modes]]:
    space = even.with_parities(sector.parities)
    if not (sector.modes and sector.copies) or sector.known.axes != space.axes:
        return
    modes = sector.modes.first(int(np.sum(sector.modes.omega <= top)))
    if len(modes.omega):
        for parities, order in sector.exchanged.items() if not sector.unwanted else ():
            turn = (0, 1, *(a + 2 for a in order))
            f, g = (
                rows.reshape(len(rows), -1, *space.local_shape).transpose(turn).copy()
                for rows in (modes.f, modes.g)
            )
            f, g = f.reshape(modes.f.shape), g.reshape(modes.f.shape)
            yield even.with_parities(parities), Modes(f, g, modes.omega.copy(), modes.locked)
        yield space, modes


def _finish(
    context: Context, search: LevelSearch, labeller: Labeller, space: Space, modes: Modes
) -> tuple[Modes, list[Mode]]:
    """One sector's modes in their definite basis, and what is reported of each.

    A trial needs no labels and no new residuals.
    """
    solver = context.solver
    if context.method == "slepc":  # BOSP does not touch up what SLEPc left above the tolerance
        modes.locked = 0
    unseen = min(context.tolerance, solver.accuracy / 10)  # a split of a multiplet
    prepare = partial(fix_basis, space, labeller=labeller, tolerance=unseen)
    residuals = None
    if not context.is_trial:
        with search.pairs.as_it_is(Symmetry(space.parities)) as pair:
            try:
                modes, residuals = refine(
                    pair, modes, context.tolerance, solver.max_iterations, prepare
                )
            except NotPositive:  # a lifted zero; its residuals stand as they are
                residuals = finish(pair, modes)
    f, g, count = modes.f, modes.g, len(modes.omega)
    labels = [Label()] * count if context.is_trial else labeller.labels(space, f, g, modes.omega)
    fitted: list[Fit] = []
    for part in space.batches(count, context.energy.components):
        fitted += fits(space, f[part] + g[part])
    squared_norms = space.group.sum(tall.dots(f, f) + tall.dots(g, g))
    found = [
        Mode(
            omega=float(modes.omega[row]),
            residual=context.tolerance if residuals is None else float(residuals[row]),
            parities=space.parities,
            row=row,
            label=label._replace(copies=1) if solver.sector else label,
            mirrors=mirrors_of(space),
            fit=fitted[row],
            squared_norm=float(squared_norms[row]),
        )
        for row, label in enumerate(labels)
    ]
    return modes, found


def _in_order(modes: list[Mode], tolerance: float) -> list[Mode]:
    """Ascending. Where ω differ by rounding alone, the sectors' fixed order decides."""
    modes = sorted(modes, key=lambda mode: mode.omega)
    omega: Array = np.array([mode.omega for mode in modes])
    for tie in multiplets(omega, min(tolerance / 200, 1e-11) * (1 + omega)):
        modes[tie] = sorted(modes[tie], key=lambda mode: (mode.mirrors, mode.parities, mode.row))
    for multiplet in multiplets(omega, DEGENERATE * omega):
        count = multiplet.stop - multiplet.start
        modes[multiplet] = [mode._replace(multiplicity=count) for mode in modes[multiplet]]
    return [mode._replace(omega=float(value)) for mode, value in zip(modes, omega)]
