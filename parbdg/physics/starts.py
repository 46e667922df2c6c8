"""Where to start the search for the ground state."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, permutations

import numpy as np

from .._types import Array, Parities
from .complex_fields import as_real
from .condensate import Condensate, State, evaluate
from .energy import Energy
from .excited import imprinted
from .ground import minimise
from .patterns.pattern import Cloud, Pattern

_MOST_ORDERS = 6
_SMOOTH_STEPS = 12
_WIDTHS_IN_BOX = 4.5  # of a self-bound start, in a half-width


@dataclass(frozen=True)
class Start:
    """The components in `order` along `direction`, or from the centre outward if it is empty."""

    name: str
    order: tuple[int, ...] = ()
    direction: tuple[int, ...] = ()
    polarised: bool = False

    def parities(self, mirrors: Parities) -> Parities:
        return tuple(0 if a in self.direction else parity for a, parity in enumerate(mirrors))

    def build(self, c: Condensate) -> Array:
        cloud = _best_cloud(c)
        if not self.order:
            return cloud
        ranks = np.resize(np.argsort(self.order), len(cloud))
        place = c.column(ranks / (len(self.order) - 1))  # from 0 to 1
        if self.polarised:
            return cloud * (1 - 0.9 * place)
        density, scaled = (cloud**2).sum(axis=0), []
        for x, axis in zip(c.space.coordinates, c.space.axes):
            total, mean, square = c.group.sum([(density * x**n).sum() for n in range(3)])
            mean = 0 if axis.parity else mean / total
            scaled.append((x - mean) / np.sqrt(square / total - mean**2 + axis.spacing**2))
        if self.direction:
            position = sum(scaled[a] for a in self.direction) / np.sqrt(len(self.direction))
        else:
            position = 2 * np.sqrt(sum(x**2 for x in scaled) / len(scaled)) - 2
        return cloud * (np.exp(-((np.clip(position, -1, 1) + 1 - 2 * place) ** 2)) + 1e-3)


@dataclass(frozen=True)
class Patterned(Start):
    pattern: Pattern | None = None

    def build(self, c: Condensate) -> Array:
        assert self.pattern is not None
        size = np.sqrt(c.energy.per_species(smooth_state(c).chi ** 2))
        factor = self.pattern.factor(c.space.coordinates)
        if factor.ndim == size.ndim and len(factor) > 1:  # the pattern sets the proportions too
            chi = factor * np.linalg.norm(size, axis=0)
        else:
            chi = factor * size * c.energy.signs[: len(size)]
        return as_real(chi + 0j) if c.energy.is_complex else chi


@dataclass(frozen=True)
class Imprinted(Start):
    def build(self, c: Condensate) -> Array:
        return imprinted(c, smooth_state(c))


def smooth_state(c: Condensate) -> State:
    """Relaxed for long enough to have its shape, and too briefly to grow a pattern."""
    c = Condensate(c.energy.at_rest(), c.space) if c.energy.is_complex else c
    *_, state = islice(minimise(c, _best_cloud(c)), _SMOOTH_STEPS)
    return state


def patterned_starts(c: Condensate) -> list[Start]:
    """Collective. Those that the terms propose, given the smooth gas."""
    state, space = smooth_state(c), c.space
    middle, width, period = [], [], []
    for a, axis in enumerate(space.axes):
        weight = space.marginals(state.phi**2, a)
        middle.append(0.0 if axis.parity else weight @ axis.x / weight.sum())
        width.append(np.sqrt(weight @ (axis.x - middle[a]) ** 2 / weight.sum()))
        is_filled = c.energy.is_periodic[a] and width[a] > 0.5 * axis.half_width
        period.append(2 * axis.half_width if is_filled else None)

    def stiffness(a: int, k: float) -> float:
        wave = c.tangent(state.chi, state.chi * np.cos(k * (space.coordinates[a] - middle[a])))
        return float(
            np.divide(*c.group.sum([np.vdot(wave, state.hessian(wave)), np.vdot(wave, wave)]))
        )

    k_max = np.array([axis.k_max for axis in space.axes])
    cloud = Cloud(np.array(middle), np.array(width), tuple(period), k_max, stiffness)
    patterns = (
        each for term in c.energy.terms if term.has_patterns for each in term.patterns(cloud)
    )
    return [Patterned(each.name, direction=each.breaks, pattern=each) for each in patterns]


def plain_starts(energy: Energy, mirrors: Parities) -> Iterator[Start]:
    """The most symmetric come first, as the first of equal energies wins."""
    yield Imprinted("the imprint") if energy.imprint else Start("mixed")
    if not energy.separates:
        return
    orders = list(islice(permutations(range(energy.species)), _MOST_ORDERS))
    names = {order: ", ".join(str(j + 1) for j in order) for order in orders}
    for order in orders:
        yield Start(f"core-shell ({names[order]})", order)
        if energy.converts:
            yield Start(f"polarised ({order[0] + 1})", order, polarised=True)
    # In a round trap, the square grid prefers an axis or a diagonal, if only by a hair.
    axes = tuple(range(energy.dimension))
    for direction in [(a,) for a in axes] + [axes[:n] for n in range(2, energy.dimension + 1)]:
        along = "+".join("xyz"[a] for a in direction)
        for order in orders:
            is_mirror_image = all(mirrors[a] for a in direction) and order[::-1] < order
            if not (is_mirror_image and order[::-1] in orders):
                yield Start(f"side by side along {along} ({names[order]})", order, direction)


def _best_cloud(c: Condensate) -> Array:
    """The Boltzmann profile exp(-V/T) of lowest energy, which suits any potential."""
    potential = c.pointwise.lower_bounds()
    height = potential - c.column(c.group.min([each.min() for each in potential]))
    root_weight = c.energy.signs * np.sqrt(c.space.weight)
    for a, (x, axis) in enumerate(zip(c.space.coordinates, c.space.axes)):
        if c.energy.is_free[a] and not c.energy.is_periodic[a]:  # the gas must bind itself
            root_weight = root_weight * np.exp(-((_WIDTHS_IN_BOX * x / axis.half_width) ** 2) / 2)
    temperature, lowest = max(float(c.group.max(height.max())), 1e-30), np.inf
    for _ in range(40):
        chi = root_weight * np.exp(-np.minimum(height / temperature, 50))
        chi *= c.norm_factors(chi)
        # Attraction is left out: it would favour a cloud that has already collapsed.
        state = evaluate(c, chi)[0]
        attraction = c.group.sum(
            np.vdot(state.phi, state.mean_field.lower_bounds().clip(max=0) * state.phi)
        )
        energy = state.energy - float(attraction) / 2
        if energy > lowest + 1e-9 * abs(lowest):
            break
        cloud, lowest, temperature = chi, energy, temperature / 3
    return cloud
