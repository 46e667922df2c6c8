"""Where the gas is, and a coarse grid to begin with."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import comb

import numpy as np
from mpi4py import MPI

from .._types import Array
from ..case.grid import Grid
from ..case.model import Model
from ..case.potentials import Potential
from ..case.problem import Problem
from ..errors import ConvergenceError
from ..landscape.filling import Filling
from ..landscape.guessed import Reach, reach_of_guess
from ..landscape.lattice import Function, Span
from ..landscape.periods import find_periods, lowest_band, without_lattice
from ..landscape.self_bound import gaussian_widths, lowest_gaussian
from ..landscape.wells import Basin, Well, find_well, trap_well
from ..physics.energy import Energy
from ..physics.terms.potential import External
from ..physics.terms.term import Interaction
from ..spaces.axes.axis import rounded

_DECAY = 5.0  # e-folds by which amplitudes fall within the first box
_GAUSSIAN_BOX, _GAUSSIAN_POINTS = 4.5, 24  # for a self-bound gas: widths in a half box, and points
_FEWEST_PERIODS = 3  # in half a box, around a soliton in a lattice
_SPIKE = 4.0  # its wave numbers, in units of its tail's rate of decay


@dataclass(frozen=True)
class Site:
    """Plain data, so that one rank can find it for all."""

    grid: Grid
    centre: tuple[float, ...]
    basins: tuple[Basin | None, ...] = ()  # per component
    bottoms: tuple[float, ...] = ()
    place: tuple[float, ...] = ()  # of the first component's well
    others: tuple[tuple[float, ...], ...] = ()  # wells that could hold it too
    periods: tuple[float, ...] = ()  # of a lattice in which the gas must hold itself together

    def applied_to(self, problem: Problem) -> Problem:
        """Centred on the gas, and with all ground beyond a metastable well raised to its rim."""
        model, potentials = problem.model, list(problem.model.potentials)
        for j, basin in enumerate(self.basins):
            if basin and (potential := potentials[j]):
                filled = partial(_filled, potential, _total(model, j), basin)
                potentials[j] = replace(potential, function=filled)
        model = replace(model, centre=self.centre, periods=self.periods)
        return replace(problem, model=replace(model, potentials=tuple(potentials)))


def find_site(problem: Problem) -> Site:
    """On one rank. What the case gives of the grid stays as it is."""
    model, energy = problem.model, Energy(problem.model)
    spans = _given_spans(problem)
    guess = reach_of_guess(model, spans)
    is_bound = energy.attracts or guess is not None  # it may be, by itself
    periods = find_periods(model, [is_bound and not span for span in spans])
    if guess:
        return _around_the_guess(problem, guess, periods)
    return _in_a_lattice(problem, periods) if periods else _by_the_potential(problem)


def _given_spans(problem: Problem) -> list[Span]:
    """Per axis, the ends of the box, if the case gives its half-width."""
    model = problem.model
    given = problem.half_width or (None,) * model.dimension
    return [(at - half, at + half) if half else None for half, at in zip(given, model.centre)]


def _around_the_guess(problem: Problem, guess: Reach, periods: tuple[float, ...]) -> Site:
    """A soliton lies where it is guessed, in a well or not. Any other gas also fills its well."""
    model, given = problem.model, problem.half_width or (None,) * len(guess.low)
    if all(given) or not (periods or Energy(model).attracts):
        site = _by_the_potential(problem)
        least, k_max = np.transpose([(axis.half_width, axis.k_max) for axis in site.grid.axes])
    else:
        centre = list(model.centre)
        for a in (a for a, at in enumerate(problem.centre) if at is None and not given[a]):
            centre[a] = _middle(model, (guess.low + guess.high) / 2, a, guess.low[a], guess.high[a])
        site = Site(Grid((), (), ()), tuple(centre), periods=periods)
        least, k_max = _FEWEST_PERIODS * np.array(periods or 0), np.zeros(len(given))
    reach = np.maximum(guess.high - site.centre, site.centre - guess.low).clip(least)
    half_width = [fixed or half for fixed, half in zip(given, reach)]
    sizes = zip(model.kinds, half_width, np.maximum(k_max, guess.k_max))
    counts = [kind.points_for(half, k) for kind, half, k in sizes]
    return replace(site, grid=_grid(problem, half_width, counts))


def _in_a_lattice(problem: Problem, periods: tuple[float, ...]) -> Site:
    """About its lowest well, and as wide as a soliton would be if the lattice did not narrow it."""
    model = replace(problem.model, periods=periods)
    given, centre = problem.half_width or (None,) * len(periods), list(model.centre)

    def within(half_width: Array) -> Site:
        box = tuple(
            half if period else fixed for half, period, fixed in zip(half_width, periods, given)
        )
        placed = replace(model, centre=tuple(centre), periods=())
        return _by_the_potential(replace(problem, model=placed, half_width=box))

    least = _FEWEST_PERIODS * np.array(periods)
    if place := (site := within(least)).place:
        for a in (a for a, period in enumerate(periods) if period and problem.centre[a] is None):
            ends = place[a] + periods[a] * np.array([-0.5, 0.5])
            centre[a] = _middle(model, np.array(place), a, *ends)
    model = replace(model, centre=tuple(centre))
    if not model.chemical_potential:
        widths, is_bound = lowest_gaussian(Energy(without_lattice(model)), given)
        site = within(np.maximum(least, _GAUSSIAN_BOX * widths * is_bound))
    else:
        energy = Energy(model)
        mu = np.resize(np.take(model.chemical_potential, model.groups), energy.components)
        if (gap := lowest_band(energy, site.grid, mu)) <= 0:
            raise ConvergenceError(
                "no state with this chemical_potential binds itself: μ must be below the lattice's "
                f"lowest band, which lies {-gap:.3g} lower. A gap soliton needs state.guess"
            )
        site = within(np.maximum(least, _DECAY / np.sqrt(2 * min(model.masses) * gap)))
    return Site(site.grid, site.centre, periods=periods)


def _by_the_potential(problem: Problem) -> Site:
    model, d, modes = problem.model, problem.model.dimension, problem.keys.solver.modes
    energy, given = Energy(model), problem.half_width or (None,) * d
    if (sector := problem.keys.solver.sector) and sector.m:  # the modes below it, in a trap
        modes += comb(min(sector.m) + d - 1, d)
    sample = Grid((2,) * d, tuple(half or 10.0 for half in given), model.boundary)
    linear = [term for term in energy.terms if not isinstance(term, Interaction)]
    chosen = [a for a, half in enumerate(given) if not half]
    if any(all(term.keeps_motion((a,), sample) for term in linear) for a in chosen):
        widths = gaussian_widths(energy, given)
        half_width = [fixed or _GAUSSIAN_BOX * width for fixed, width in zip(given, widths)]
        counts = [_GAUSSIAN_POINTS * h / _GAUSSIAN_BOX / w for h, w in zip(half_width, widths)]
        return Site(_grid(problem, half_width, counts), model.centre)

    spans = _given_spans(problem)
    wells = _wells(problem, energy, spans, modes)
    boxes = [_box(_total(model, j), well, model.masses[j], spans) for j, well in enumerate(wells)]
    low, high = np.min([box[0] for box in boxes], 0), np.max([box[1] for box in boxes], 0)
    centre = list(model.centre)
    for a in range(d):
        if not given[a] and problem.centre[a] is None:
            centre[a] = _middle(model, wells[0].place, a, low[a], high[a])
    half_width = [fixed or max(b - at, at - a) for fixed, a, b, at in zip(given, low, high, centre)]
    k_max = np.max([box[2] for box in boxes], 0)
    if energy.attracts and model.chemical_potential:  # far below the well's floor, a spike
        depth = max(well.bottom for well in wells) - min(model.chemical_potential)
        k_max = np.maximum(k_max, _SPIKE * np.sqrt(2 * max(model.masses) * max(depth, 0)))
    if energy.has_cores:
        k_max = np.maximum(1.5 * k_max, k_max + _flow(energy, wells))
    counts = [kind.points_for(h, k) for kind, h, k in zip(model.kinds, half_width, k_max)]
    return Site(
        _grid(problem, half_width, counts),
        tuple(centre),
        tuple(well.basin for well in wells),
        tuple(well.bottom for well in wells),
        tuple(wells[0].place.tolist()),
        tuple(tuple(place.tolist()) for place in wells[0].others),
    )


def _flow(energy: Energy, wells: list[Well]) -> Array:
    """Per axis, the largest wave number that the frame's motion gives the gas."""
    corners = np.ix_(*np.array([end for well in wells for end in (well.low, well.high)]).T)
    k = np.zeros(energy.dimension)
    for velocity in filter(None, (term.vector_potential(corners) for term in energy.terms)):
        k[:2] += energy.masses.max() * np.array([np.abs(v).max() for v in velocity])
    return k


def _grid(problem: Problem, half_width: Sequence[float], counts: Sequence[float]) -> Grid:
    d = problem.model.dimension
    fewest = max({1: 32, 2: 16, 3: 12}[d], (4 * problem.keys.solver.modes) ** (1 / d))
    return grid_near(problem, half_width, [max(fewest, count) for count in counts])


def grid_near(problem: Problem, half_width: Iterable[float], counts: Iterable[float]) -> Grid:
    """With round numbers, and with whatever the case gives of it."""
    widths = tuple(float(f"{half:.3g}") for half in half_width)
    return problem.completed(Grid(tuple(map(rounded, counts)), widths, problem.model.boundary))


def _wells(problem: Problem, energy: Energy, spans: list[Span], modes: int) -> list[Well]:
    model, found = problem.model, {}
    asked = None if set(problem.centre) == {None} else np.array(model.centre)
    own = model.groups if model.has_varying_coupling else [0] * model.components
    kinds = list(zip(model.masses, model.trap, map(id, model.potentials), own))
    for j, kind in enumerate(kinds):
        if kind not in found:
            norm = model.norm_in([(span[1] - span[0]) / 2 if span else 0 for span in spans])
            arguments = _total(model, j), spans, Filling(energy, model.masses[j], modes, norm)
            is_trap = model.potentials[j] not in model.extra_potentials
            is_trap &= not model.has_varying_coupling
            found[kind] = trap_well(*arguments) if is_trap else find_well(*arguments, asked)
    return [found[kind] for kind in kinds]


def _total(model: Model, j: int) -> Function:
    """V_j about the origin, with any centrifugal part. Where it is not a number, it is a wall."""
    model = replace(model, centre=(0.0,) * model.dimension)
    term, energy, is_shifted = External(model), Energy(model), model.has_varying_coupling

    def function(*coordinates: Array) -> Array:
        with np.errstate(all="ignore"):
            values = term.values(j, coordinates) + energy.least(coordinates)[j]
            values = values + energy.band.shifts(coordinates)[j] if is_shifted else values
            return np.nan_to_num(values, nan=1e100).clip(-1e100, 1e100)

    return function


def _filled(potential: Potential, total: Function, basin: Basin, *coordinates: Array) -> Array:
    return potential(*coordinates) + basin.filling(total(*coordinates), coordinates)


def _box(function: Function, well: Well, mass: float, spans: list[Span]) -> tuple[Array, ...]:
    """The corners within which the tails end, by the WKB rule; and the wave number per axis."""
    size = well.high - well.low
    corners, kinetic = [well.low.copy(), well.high.copy()], np.zeros(len(size))
    across = list(np.vstack([np.linspace(well.low, well.high, 15), well.place]).T)
    for a in (a for a, span in enumerate(spans) if not span):
        for corner, sign in zip(corners, (-1, 1)):
            distance = size[a] * np.geomspace(1e-4, 1.5, 100)
            x = np.ix_(*across[:a], corner[a] + sign * distance, *across[a + 1 :])
            values = function(*x)
            values = values + well.basin.filling(values, x) if well.basin else values
            heights = np.moveaxis(values, a, 0).reshape(len(distance), -1).min(axis=1) - well.top
            kappa = np.sqrt(2 * mass * heights.clip(0))
            end = np.searchsorted(np.cumsum(kappa * np.gradient(distance))[:-1], _DECAY)
            corner[a] += sign * distance[end]
            kinetic[a] = max(kinetic[a], heights[end])
    # A steep wall's own κ is not needed, and where there is no tail, the modes set the scale.
    excitation, depth = well.top - well.mu, well.top - well.bottom
    kinetic = np.clip(kinetic, min(2 * excitation, 4 * depth), 4 * depth)
    return *corners, np.sqrt(2 * mass * kinetic)


def _middle(model: Model, place: Array, a: int, low: float, high: float) -> float:
    """A mirror plane near the box's middle if there is one, and else a round number."""
    size, middle = high - low, (low + high) / 2
    x = list(np.ix_(*(at + np.array([0, 0.137]) * size for at in place)))

    def asymmetry(at: float, share: float) -> Array:
        sides = [[*x[:a], np.full_like(x[a], at + s * share * size), *x[a + 1 :]] for s in (1, -1)]
        totals = [_total(model, j) for j in range(model.components)]
        return np.array([[total(*side) for side in sides] for total in totals])

    def is_mirror(at: float) -> bool:
        pairs = np.array([asymmetry(at, share) for share in (0.07, 0.19, 0.33)])
        return bool(np.abs(pairs[:, :, 0] - pairs[:, :, 1]).max() <= 1e-13 * np.abs(pairs).max())

    if abs(middle) < size / 4 and is_mirror(0):
        return 0.0
    guesses = [middle, middle + 1e-3 * size]
    for _ in range(12):  # the secant method
        old, new = (np.subtract(*asymmetry(at, 0.33)[0]).flat[0] for at in guesses[-2:])
        if old != new and abs(step := new * (guesses[-1] - guesses[-2]) / (new - old)) < size / 4:
            guesses.append(guesses[-1] - step)
    for at in (float(f"{guesses[-1]:.10g}"), float(guesses[-1])):
        if is_mirror(at):
            return at
    return 0.0 if abs(middle) < size / 16 else round(middle, 2 - int(np.log10(size) + 1))


def resolving(problem: Problem, grid: Grid, comm: MPI.Comm) -> Grid:
    """Collective. The grid, with more points on the axes where it would not see a lattice."""
    for _ in range(3):  # a wall would never be seen
        widest = Energy(problem.model).survey(grid, comm).widest
        axes = (
            axis.finer(min(1.2 * axis.spacing / spacing, 1.6)) if axis.spacing > spacing else axis
            for axis, spacing in zip(grid.axes, widest)
        )
        grid = problem.completed(Grid.of(axes))
    return grid
