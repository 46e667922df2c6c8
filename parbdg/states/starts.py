"""The starts of the search for a ground state. Each is plain data, and made from the smooth gas."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np

from .._types import Array, Parities
from ..physics.complex_fields import of_species
from ..physics.condensate import Condensate
from ..physics.energy import Energy
from ..physics.patterns.band_minima import band_patterns
from ..physics.patterns.pattern import Cloud, Family, Pattern
from ..physics.pointwise import stacked, within
from ..spaces.space import Space
from .clouds import SmoothGas

_MOST_ORDERS = 6
_WAVES = 6  # in a random field


@dataclass(frozen=True)
class Start:
    """The smooth gas as it is."""

    name: str
    breaks: tuple[int, ...] = ()  # the axes whose mirror it lacks

    def parities(self, mirrors: Parities) -> Parities:
        return tuple(0 if a in self.breaks else parity for a, parity in enumerate(mirrors))

    def build(self, gas: SmoothGas, c: Condensate) -> Array:
        """Collective. χ on the space of `c`, not normalised."""
        return gas.c.space.resample(gas.boltzmann, c.space)


class Starts(NamedTuple):
    """A `Family`, with starts in place of its patterns."""

    members: Callable[[int], Iterable[Start]]
    expected: int = 0
    strides: tuple[int, ...] = ()


@dataclass(frozen=True)
class Separated(Start):
    """The components in `order` along the axes that it breaks, or else from the centre outward."""

    order: tuple[int, ...] = ()
    is_polarised: bool = False  # the first outweighs the others everywhere

    def build(self, gas: SmoothGas, c: Condensate) -> Array:
        cloud = super().build(gas, c)
        place = c.column(np.resize(np.argsort(self.order), len(cloud)) / (len(self.order) - 1))
        if self.is_polarised:
            return cloud * (1 - 0.9 * place)
        scaled = _in_widths(c.space, cloud)
        if self.breaks:
            position = sum(scaled[a] for a in self.breaks) / np.sqrt(len(self.breaks))
        else:
            position = 2 * np.sqrt(sum(x**2 for x in scaled) / len(scaled)) - 2
        return cloud * (np.exp(-((np.clip(position, -1, 1) + 1 - 2 * place) ** 2)) + 1e-3)


@dataclass(frozen=True)
class Narrowed(Start):
    """A gas that attracts itself may have a dense state beside a dilute one."""

    factor: float = 1.0

    def build(self, gas: SmoothGas, c: Condensate) -> Array:
        cloud = super().build(gas, c)
        squares = sum(x**2 for x in _in_widths(c.space, cloud))
        return cloud * np.exp(-(self.factor**2 - 1) * squares / 4)


@dataclass(frozen=True)
class Patterned(Start):
    pattern: Pattern | None = None

    def build(self, gas: SmoothGas, c: Condensate) -> Array:
        assert self.pattern is not None
        size = np.sqrt(c.energy.per_species(gas.c.space.resample(gas.relaxed.chi, c.space) ** 2))
        factor = self.pattern.factor(c.space.coordinates)
        if factor.ndim == size.ndim and len(factor) > 1:  # the pattern sets the proportions too
            chi = factor * np.linalg.norm(size, axis=0)
        else:
            chi = factor * size * c.energy.signs[: len(size)]
        return c.energy.as_components(chi)


@dataclass(frozen=True)
class Aligned(Start):
    """The spin follows the lowest eigenvector of the pointwise matrix, with one component real.

    Where that one vanishes, so does the start: a texture needs its vortices somewhere.
    """

    real: int = 0

    def build(self, gas: SmoothGas, c: Condensate) -> Array:
        energy, cloud = c.energy, super().build(gas, c)
        local, size = of_species(c.pointwise.entries, energy.species), np.linalg.norm(cloud, axis=0)
        spin = np.zeros((energy.species, *size.shape), complex)
        for group in energy.band.groups:
            lowest = np.linalg.eigh(stacked(within(local, group), len(group)))[1][..., 0]
            entry = lowest[..., [group.index(self.real) if self.real in group else 0]]
            spin[group] = np.moveaxis(lowest * entry.conj() / (np.abs(entry) + 0.1), -1, 0) + 1e-3
        return energy.as_components(spin * size)


@dataclass(frozen=True)
class Random(Start):
    """For the states that no term foresees."""

    seed: int = 0

    def build(self, gas: SmoothGas, c: Condensate) -> Array:
        return shaken(c, super().build(gas, c), self.seed, 1.5)


def shaken(c: Condensate, chi: Array, seed: int, strength: float) -> Array:
    """Collective. Each component of χ times exp(strength · a smooth random field of size 1)."""
    rng, scaled = np.random.default_rng(seed), _in_widths(c.space, chi)
    fields = np.zeros((c.energy.species, *c.space.local_shape))
    for field in fields:
        for _ in range(_WAVES):
            phase = sum(rng.normal(0, 1 + seed % 2) * x for x in scaled)
            field += np.cos(phase + rng.uniform(0, 2 * np.pi)) * np.sqrt(2 / _WAVES)
    factors = np.exp(strength * np.resize(fields, chi.shape))
    # A trace of the whole gas gives an empty component something to grow from.
    trace = 0.03 * strength * c.energy.signs * np.linalg.norm(chi, axis=0)
    return np.asarray((chi + trace) * factors)


def has_rivals(energy: Energy) -> bool:
    """Whether the ground state must be searched for among several."""
    return may_have_rivals(energy) and not energy.model.has_round_wall


def may_have_rivals(energy: Energy) -> bool:
    return not energy.is_excited and (energy.separates or energy.has_patterns or energy.attracts)


def proposals(gas: SmoothGas, mirrors: Parities, random: int) -> list[Starts]:
    """Collective. The most symmetric come first, as the first of equal energies wins."""
    energy, axes = gas.c.energy, tuple(range(gas.c.energy.dimension))
    fixed = [Start("mixed"), *(_separated(energy, mirrors) if energy.separates else ())]
    may_be_dense = not energy.has_patterns and (energy.dimension == 1 or not energy.may_collapse)
    if energy.attracts and (energy.is_unconfined.any() or may_be_dense):
        fixed += [Narrowed(f"{n:g} times as narrow", factor=n) for n in (1.5, 2.5)]
    if energy.is_textured:
        uneven = tuple(a for a in axes if not mirrors[a])
        species = range(energy.species)
        fixed += [Aligned(f"aligned, with component {j + 1} real", uneven, j) for j in species]
    found = [Starts(lambda _: fixed)]
    gas.prepare()
    if energy.has_patterns:
        cloud: Cloud = gas.outline()
        terms = (term for term in energy.terms if term.has_patterns)
        found += [_patterned(family) for term in terms for family in term.patterns(cloud)]
        found += map(_patterned, band_patterns(energy.band, cloud))
    if energy.model.spinor:  # of equivalent states, the one with the fewest components is plainest
        found = [*found[1:], found[0]]
    randoms = [Random(f"random start {n + 1}", axes, n) for n in range(random)]
    return [*found, Starts(lambda _: randoms)]


def _patterned(family: Family) -> Starts:
    def members(count: int) -> Iterator[Start]:
        return (
            Patterned(pattern.name, pattern.breaks, pattern) for pattern in family.members(count)
        )

    return Starts(members, family.expected, family.strides)


def _separated(energy: Energy, mirrors: Parities) -> Iterator[Start]:
    orders = list(islice(permutations(range(energy.species)), _MOST_ORDERS))
    names = {order: ", ".join(str(j + 1) for j in order) for order in orders}
    for order in orders:
        yield Separated(f"core-shell ({names[order]})", (), order)
        if energy.converts:
            yield Separated(f"polarised ({order[0] + 1})", (), order, is_polarised=True)
    # In a round trap, the square grid prefers an axis or a diagonal, if only by a hair.
    axes = tuple(range(energy.dimension))
    for direction in [(a,) for a in axes] + [axes[:n] for n in range(2, energy.dimension + 1)]:
        along = "+".join("xyz"[a] for a in direction)
        for order in orders:
            is_mirror_image = all(mirrors[a] for a in direction) and order[::-1] < order
            if not (is_mirror_image and order[::-1] in orders):
                yield Separated(f"side by side along {along} ({names[order]})", direction, order)


def _in_widths(space: Space, chi: Array) -> list[Array]:
    """The coordinates from the gas's middle, in units of its root mean square width."""
    density, scaled = np.sum(chi**2, axis=0), []
    for x, axis in zip(space.coordinates, space.axes):
        total, first, second = space.group.sum([np.sum(density * x**n) for n in range(3)])
        mean = 0 if axis.parity else first / total
        scaled.append((x - mean) / np.sqrt(second / total - mean**2 + axis.spacing**2 / 4))
    return scaled
