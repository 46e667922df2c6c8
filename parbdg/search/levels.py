"""Grid continuation: the modes are found on a coarse level, and improved on finer ones."""

from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from ..eigen.eigenpairs import Modes
from ..planning.context import Context
from ..planning.plan import counts_carry
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..states.climb import WELL_RESOLVED, Level
from ..tasks.saved import Guesses
from .balance import rebalance
from .goals import MOST_SLACK, Demand, modes_per_sector, window_for
from .modes import BetterGuesses, LevelSearch, Trouble
from .saved_modes import SavedModes
from .sectors import Known, Sector, sectors_of

_SURVEY_TOLERANCE = 1e-4  # of the rough BOSP solve that tells SLEPc how many modes each sector has
# How far to solve a coarse level, relative to its error. That error is rough, and quickly removed
# on the next level, but what is left unconverged is smooth and slow. So going deep pays, unless the
# window has to move or the modes are not kept.
_DEEP, _SHALLOW = 2e-3, 0.5
_HARDLY_SEEN = 100  # tolerances; a level that leaves less of the state may have the modes exactly
_LOOSEST = 1e-3  # the tolerance on a level that is a poor guide anyway
# A gas that attracts has soft modes, which move far between grids. A trial's count then serves the
# last grid only if it has shown most of a sector's gap to be empty.
_WIDE_MARGIN = 0.9
# A model of the work, fitted to the paper's cases; it only chooses among routes that all work.
_MODE_ERROR = 10  # how much more error a level leaves in the modes than in the ground state
_STEPS_TO_ENTER, _STEPS_PER_DIGIT = 2.5, 2.0
_OVERHEAD = 20_000  # of a step, however small its level: as much as so many values of its modes


class LevelCopy(NamedTuple):
    """What was found on the plan's cheap level, from which a sweep extrapolates."""

    state: Field
    sectors: list[Sector]  # with their converged modes, and one more vector
    phi_hat: Field | None  # on the group that finds it


class _Outset(NamedTuple):
    sectors: list[Sector]
    reached: int  # the points of the level on which a checkpoint was written
    awaiting: SavedModes | None  # guessed modes that belong to a finer level than the first


def find_modes(
    context: Context, levels: list[Level], continuum: float, guesses: Guesses | None
) -> tuple[LevelSearch, Trouble | None, LevelCopy | None]:
    """Collective. Work up the levels. Modes above the ω `continuum` are left rough.

    Returns the search on the last level, which holds the sectors; its trouble, since that of a
    coarse grid may be invented; and for a sweep a copy of the cheap level.
    """
    team, modes = context.team, context.solver.modes
    tolerance = context.tolerance / 2 if context.method == "bosp" else _SURVEY_TOLERANCE
    entry = _entry(context, levels, guesses)  # the level that the guesses belong to
    sectors, reached, awaiting = _outset(context, levels, entry, guesses)
    # Where guessed modes await on a finer level, those below it only count the modes.
    first_kept = entry if awaiting else 0
    errors = [level.coarse_residual for level in levels[1:]] + [0.0]
    share = max(modes_per_sector(context, sectors), 1)
    route = team.comm.bcast(_cheapest_route(context, levels, errors, tolerance, first_kept, share))
    phi_hat, copy, has_met_tolerance = None, None, False
    for before, index in zip([None, *route], route):
        level, is_last = levels[index], index == len(levels) - 1
        if prod(level.space.points) < reached and not is_last:
            continue
        if before is not None:
            level = Level(level.state, errors[before], levels[before + 1].coarse_cutoff)
        better = _modes_of(awaiting, context, sectors) if awaiting and index == entry else {}
        if guesses and index == entry:
            guess = guesses.saved.stack("phi_hat", team.comm, context.layout)
            phi_hat = guess if guess and guess.space == level.space else phi_hat
        if context.resumed and prod(level.space.points) == reached:
            phi_hat = context.resumed.stack("phi_hat", team.comm, context.layout) or phi_hat
        share = max(modes_per_sector(context, sectors), 1)
        window = window_for(context.energy.components * prod(level.space.shape))
        depth = _SHALLOW if index < first_kept or share > window else _DEEP
        adds_little = level.coarse_residual < _HARDLY_SEEN * tolerance
        demand = Demand(
            count=max(modes, 1),
            share=share,
            tolerance=max(tolerance, min(depth * errors[index], _LOOSEST)),
            final_tolerance=context.tolerance,
            max_steps=context.solver.max_iterations,
            has_cores=context.energy.has_cores,
            slack=MOST_SLACK if context.is_trial else min(3 * errors[index], MOST_SLACK),
            margin=_WIDE_MARGIN if context.is_trial and context.energy.attracts else Demand.margin,
            continuum=continuum,
            window=window,
            is_rough=context.is_trial or not is_last,
            accept_coarse_modes=is_last and has_met_tolerance and adds_little and not better,
        )
        search = LevelSearch(context, level, sectors, demand)
        trouble = search.run(better, not context.is_trial and index >= first_kept, phi_hat)
        phi_hat, has_met_tolerance = search.phi_hat.guess, demand.tolerance == tolerance
        if context.keeps_copy and not trouble and level.space.points == context.plan.cheap_level:
            copy = _copy_of(search)
        if before is None and not is_last:
            rebalance(context, sectors, is_searched=not counts_carry(context.energy))
    if not trouble and (context.energy.is_excited or not context.is_trial):
        trouble = search.find_all_apart()
    return search, trouble, copy


def _outset(context: Context, levels: list[Level], entry: int, guesses: Guesses | None) -> _Outset:
    """The sectors, dealt out, with what a checkpoint or the guesses give for the first level."""
    searches = filter(None, (context.resumed, guesses and guesses.saved))
    earlier = [parities for saved in searches for parities in SavedModes(saved).parities]
    sectors = sectors_of(context, levels[-1].state, earlier)
    if context.resumed and _take(context, sectors, SavedModes(context.resumed), levels):
        reached = max(prod(axis.points for axis in sector.known.axes) for sector in sectors)
        return _Outset(sectors, reached, None)
    if guesses and entry == 0:
        _take(context, sectors, SavedModes(guesses.saved), None, guesses.same_problem)
        return _Outset(sectors, 0, None)
    rebalance(context, sectors, is_searched=True)
    saved = SavedModes(guesses.saved) if guesses else None
    has_modes = saved and any(saved.known(sector.parities, context.layout) for sector in sectors)
    return _Outset(sectors, 0, saved if has_modes else None)


def _entry(context: Context, levels: list[Level], guesses: Guesses | None) -> int:
    if not guesses or "state" not in guesses.saved.axes:
        return 0
    size = prod(context.plan.level_for(guesses.saved.points("state")))
    return next(index for index, level in enumerate(levels) if prod(level.space.points) >= size)


def _take(
    context: Context,
    sectors: list[Sector],
    saved: SavedModes,
    levels: list[Level] | None,
    counts_hold: bool = False,
) -> bool:
    """Fill the sectors from a checkpoint of these `levels`, or else with guesses; say if any."""
    taken = []
    for sector in sectors:
        known = saved.known(sector.parities, context.layout)
        if known and levels is None:
            known = known.as_guesses(counts_hold)
        spaces = [level.space.with_parities(sector.parities).axes for level in levels or []]
        if known and (levels is None or known.axes in spaces):
            sector.known = known
            taken.append(sector)
    if taken or levels is None:
        is_counted = all(sector.known.best_count() for sector in sectors)
        rebalance(context, sectors, not (is_counted and counts_carry(context.energy)))
        found = saved.modes(taken, context.team, context.layout)
        for sector in taken:
            sector.modes = found.get(sector.parities)
    return bool(taken)


def _modes_of(saved: SavedModes, context: Context, sectors: list[Sector]) -> BetterGuesses:
    return {
        parities: (Space(context.layout, known.axes), modes)
        for parities, modes in saved.modes(sectors, context.team, context.layout).items()
        if (known := saved.known(parities, context.layout))
    }


def _copy_of(search: LevelSearch) -> LevelCopy:
    copies = []
    for sector in search.sectors:
        known, modes = sector.known, sector.modes and sector.modes.first(sector.known.locked + 1)
        modes = modes and Modes(modes.f.copy(), modes.g.copy(), modes.omega.copy(), known.locked)
        known = Known(known.axes, known.omega[: known.locked + 1])
        copies.append(replace(sector, known=known, modes=modes))
    phi_hat = None if search.phi_hat.rows is None else search.phi_hat.guess
    return LevelCopy(Field(search.level.space, search.level.state.chi), copies, phi_hat)


def _cheapest_route(
    context: Context,
    levels: list[Level],
    errors: list[float],
    tolerance: float,
    first_kept: int,
    modes: int,
) -> list[int]:
    """The levels worth a visit, judged by the digits that each gains and by its size.

    Good guesses await on level `first_kept`, so one coarser level is enough, to count the modes.
    A sector has about so many `modes`.
    """
    digits = -np.log10(np.maximum(_MODE_ERROR * np.array(errors), tolerance))
    routes, earliest = [(0.0, [0])], 0
    for index, level in enumerate(levels[1:], 1):
        options, size = [], modes * context.energy.components * prod(level.space.shape)
        for cost, route in routes[earliest:]:
            steps = _STEPS_TO_ENTER + _STEPS_PER_DIGIT * max(0, digits[index] - digits[route[-1]])
            options.append((cost + steps * (size + _OVERHEAD), [*route, index]))
        routes.append(min(options))
        if index == first_kept:
            first = next((i for i in range(index) if errors[i] < WELL_RESOLVED), index - 1)
            routes[-1] = 0.0, [first, index]
        if index == first_kept or level.space.points == context.plan.cheap_level:
            earliest = index
    return routes[-1][1]
