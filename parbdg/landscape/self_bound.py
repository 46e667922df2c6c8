"""The size of a gas that holds itself together along some axis, from a Gaussian ansatz."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from .._types import Array
from ..errors import ConvergenceError
from ..parallel.group import Group
from ..physics.condensate import Condensate, State, evaluate
from ..physics.energy import Energy
from ..spaces.axes import OpenAxis, PeriodicAxis
from ..spaces.layout import Layout
from ..spaces.space import Space
from .liquid import Liquid, in_best_proportions
from .shapes import NORMS, Shape, mean_mu

_POINTS, _BOX = 14, 4.5  # of the tiny grid that scales with the Gaussian; the box is in widths
_STEP = 1.25  # between the widths that are tried
_RANGE = range(-15, 36, 2)  # of its powers
_HALVINGS = 8  # of the range of the norms' logarithms
# With a kinetic energy below this share of its binding, a Gaussian's μ falls little further. The
# gas begins there, with room to grow: Newton's method could not come down from where μ is flat.
_SATURATED, _ROOM = 0.1, 1.5
_FLAT = 0.6  # of the liquid's μ; beyond, a droplet has a flat top, which no Gaussian fits
_TAILS = 6.0  # e-folds by which amplitudes fall from a flat top to the end of its box

_Powers = tuple[int, ...]


class Droplet(NamedTuple):
    """Or a soliton, as estimated for a given μ."""

    energy: Energy  # with its atoms
    widths: Array


def gaussian_widths(energy: Energy, given: Sequence[float | None]) -> Array:
    """σ per axis of φ = exp(-x²/2σ²), at the lowest local minimum of the energy.

    Without one, the widths at which the gas comes closest to binding, from which a solve can tell.
    """
    if energy.model.chemical_potential:
        return droplet_at_mu(energy, given).widths
    return lowest_gaussian(energy, given)[0]


def lowest_gaussian(energy: Energy, given: Sequence[float | None]) -> tuple[Array, bool]:
    """Those widths at the model's own norm, and whether they are a minimum."""
    zero = _at_centre(energy)
    with _gaussians(energy) as gaussian:
        powers, is_bound = _lowest(cache(lambda powers: gaussian(powers).energy - zero), given)
    return _STEP ** np.array(powers, float), is_bound


def droplet_at_mu(energy: Energy, given: Sequence[float | None]) -> Droplet:
    """Raises ConvergenceError if it is certain that no bound state has the model's μ."""
    is_free = all(energy.is_unconfined | [kind.is_uniform for kind in energy.model.kinds])
    is_free &= not (energy.model.extra_potentials or energy.model.profiles)
    energy = in_best_proportions(energy) if is_free else energy
    mu, liquid = mean_mu(energy) - _at_centre(energy), Liquid.of(energy) if is_free else None
    if is_free and energy.species == 1:
        _check_range(energy, mu, liquid)
    decay = 1 / np.sqrt(2 * min(energy.model.masses) * abs(mu) + 1e-6)  # the length of a tail
    if liquid and liquid.mu < mu < _FLAT * liquid.mu:
        norm, radius = liquid.droplet(mu)
        widths = np.full(energy.dimension, (1.2 * radius + _TAILS * decay) / _BOX)
    else:
        norm, widths = _gaussian_at_mu(energy, given, decay)
    # Around a vortex, the gas is a ring of about the same thickness.
    turns = max(map(abs, energy.model.state.winding)) if energy.model.state else 0
    widths[:2] *= np.where(energy.is_unconfined[:2], np.sqrt(1 + turns), 1)
    return Droplet(Energy(replace(energy.model, norm=norm * (1 + 2 * turns))), widths)


def _check_range(energy: Energy, mu: float, liquid: Liquid | None) -> None:
    """Of one component that is free along all axes, with μ counted from an atom at rest."""
    zero, what = _at_centre(energy), "no state with this chemical_potential binds itself"
    if mu >= 0 and not any(term.confines for term in energy.terms):
        raise ConvergenceError(f"{what}: μ must be below {zero:.6g}, the energy of a free atom")
    if liquid and mu <= liquid.mu and not energy.model.kernel:
        raise ConvergenceError(
            f"{what}: μ must be above {zero + liquid.mu:.9g}, in the model's units, which is that "
            "of the endless liquid"
        )


def _gaussian_at_mu(
    energy: Energy, given: Sequence[float | None], decay: float
) -> tuple[float, Array]:
    """Its norm and its widths. A bound Gaussian's μ falls as it gains atoms, so bisection finds it.

    One that no norm binds is a saddle, as wide as its tails are long.
    """
    zero, mu = _at_centre(energy), mean_mu(energy)
    with _gaussians(energy) as gaussian:
        shape = cache(lambda powers: Shape(gaussian(powers)))

        def lowest(norm: float) -> tuple[_Powers, bool]:
            return _lowest(cache(lambda powers: shape(powers).at(norm)[0] - zero), given)

        def has_enough(norm: float, powers: _Powers) -> bool:
            widths, (per_atom, own_mu) = _STEP ** np.array(powers, float), shape(powers).at(norm)
            kinetic = np.sum(energy.is_unconfined / widths**2) / (4 * energy.masses.min())
            return own_mu < mu or kinetic < _SATURATED * (shape(powers).linear - per_atom)

        low, high, bound = NORMS[0], NORMS[-1], []
        for _ in range(_HALVINGS):
            powers, is_bound = lowest(norm := float(np.sqrt(low * high)))
            low, high = (low, norm) if has_enough(norm, powers) else (norm, high)
            bound += [(norm, powers)] * is_bound
        norm, near = min(bound, key=lambda each: abs(np.log(each[0] / high)), default=(0.0, powers))
        if high / 3 < norm < 3 * high:
            will_grow = energy.is_unconfined & (shape(near).at(norm)[1] > mu)
            return norm, _STEP ** np.array(near, float) * _ROOM**will_grow
        power = int(np.clip(np.log(decay) / np.log(_STEP), _RANGE[0], _RANGE[-1]))
        powers = tuple(power if is_free else n for is_free, n in zip(energy.is_unconfined, powers))
        roots = shape(powers).roots(mu)
        norm = roots[0].norm if roots else shape(powers).nearest(mu)
    return norm, _STEP ** np.array(powers, float)


def _at_centre(energy: Energy) -> float:
    """The energy of an atom at rest there."""
    lowest = energy.pointwise(np.ix_(*np.zeros((energy.dimension, 1)))).lower_bounds().ravel()
    return float(energy.constraints.shares @ lowest[: energy.species])


@contextmanager
def _gaussians(energy: Energy) -> Iterator[Callable[[_Powers], State]]:
    """Gives the Gaussian whose widths are such powers of `_STEP`."""
    kinds = [PeriodicAxis if is_ring else OpenAxis for is_ring in energy.is_periodic]
    with closing(Layout(Group(MPI.COMM_SELF), (1,) * (energy.dimension - 1))) as layout:

        def gaussian(powers: _Powers) -> State:
            widths = _STEP ** np.array(powers, float)
            space = Space(layout, tuple(kind(_POINTS, _BOX * w) for kind, w in zip(kinds, widths)))
            c = Condensate(energy, space)
            squares = sum((x / w) ** 2 for x, w in zip(space.coordinates, widths))
            chi = energy.signs * np.exp(-squares / 2)
            return evaluate(c, chi * c.norm_factors(chi))[0]

        yield gaussian


def _lowest(
    energy_of: Callable[[_Powers], float], given: Sequence[float | None]
) -> tuple[_Powers, bool]:
    """The lowest local minimum; or else, and it says so, what comes closest to binding."""
    d = len(given)

    def relaxed(powers: _Powers) -> _Powers | None:
        """The local minimum downhill; None if the gas collapses or spreads instead."""
        while all(_RANGE[0] - 8 < power < _RANGE[-1] + 8 for power in powers):
            steps = [s * np.eye(d, dtype=int)[a] for a in range(d) for s in (-1, 1)]
            steps += [np.full(d, s) for s in (-1, 1)]
            near = [tuple((powers + step).tolist()) for step in steps]
            near = [p for p in near if all(not h or _STEP**n < h for n, h in zip(p, given))]
            if energy_of(best := min([powers, *near], key=energy_of)) == energy_of(powers):
                return powers
            powers = best
        return None

    def against_kinetic(powers: _Powers) -> float:
        return energy_of(powers) / sum(_STEP ** (-2.0 * n) for n in powers)

    # Round, and long in each axis in turn: dipoles bind only in a needle.
    shapes = [np.zeros(d, int), *(8 * np.eye(d, dtype=int) * (d > 1))]
    tried = [[tuple((n + shape).tolist()) for n in _RANGE] for shape in shapes]
    starts = [min(row, key=energy_of) for row in tried] + [tried[0][len(_RANGE) // 2]]
    closest = min((powers for row in tried for powers in row), key=against_kinetic)
    minima = [minimum for minimum in map(relaxed, {*starts, closest}) if minimum]
    return min(minima, key=energy_of, default=closest), bool(minima)
