"""The smooth gas, from which every start is made."""

from functools import cached_property
from itertools import islice

import numpy as np

from .._types import Array
from ..physics.condensate import Condensate, State, evaluate
from ..physics.patterns.pattern import Cloud
from ..physics.pointwise import Pointwise, added, diagonal
from .minimise import minimise

_SMOOTH_STEPS = 12  # enough to give the gas its shape, and too few to grow a pattern
_WIDTHS_IN_BOX = 4.5  # of a self-bound start, in a half-width
_EDGE = 0.02  # of the largest density


class SmoothGas:
    """On one space. Its properties are collective, and lazy."""

    def __init__(self, c: Condensate) -> None:
        self.c = c

    @cached_property
    def boltzmann(self) -> Array:
        """The profile exp(-V/T) of lowest energy, which suits any potential."""
        return _boltzmann(self._still)

    @cached_property
    def relaxed(self) -> State:
        for point in islice(minimise(self._still, self.boltzmann), _SMOOTH_STEPS):
            state = point.state
        return state

    @cached_property
    def healing_length(self) -> float:
        repulsion = self.c.group.max(self.relaxed.mean_field.lower_bounds().max())
        return float(1 / np.sqrt(1 + max(float(repulsion), 0)))

    @cached_property
    def _still(self) -> Condensate:
        """Without the terms that set the gas flowing. A ground state turns with its frame, so it
        keeps their centrifugal potential."""
        c = self.c
        if all(term.is_real for term in c.energy.terms):
            return c
        still = Condensate(c.energy.at_rest(), c.space)
        if not c.energy.is_excited:
            centrifugal = diagonal(c.energy.least(c.space.coordinates))
            still.pointwise = Pointwise(added([still.pointwise.entries, centrifugal]))
        return still

    def outline(self) -> Cloud:
        """The sizes of the relaxed gas, from which the terms make their patterns."""
        state, c, space = self.relaxed, self.c, self.c.space
        density = np.sum(state.phi**2, axis=0) / space.weight
        middle, width, radius, period = [], [], [], []
        for a, (axis, highest) in enumerate(zip(space.axes, space.lower_envelopes(-density))):
            weight = space.marginals(state.phi**2, a)
            middle.append(0.0 if axis.parity else weight @ axis.x / weight.sum())
            width.append(np.sqrt(weight @ (axis.x - middle[a]) ** 2 / weight.sum()))
            inside = axis.x[highest < _EDGE * highest.min()]
            radius.append(np.abs(inside - middle[a]).max() + axis.spacing / 4)
            is_filled = (
                c.energy.is_periodic[a] and axis.points > 1 and width[a] > 0.5 * axis.half_width
            )
            period.append(2 * axis.half_width if is_filled else None)

        def stiffness(a: int, k: float) -> float:
            wave = c.tangent(state.chi, state.chi * np.cos(k * (space.coordinates[a] - middle[a])))
            energy, norm = c.group.sum(
                [np.vdot(wave, state.hessian(wave[None])), np.vdot(wave, wave)]
            )
            return float(energy / norm)

        k_max = np.array([axis.k_max for axis in space.axes])
        sizes = np.array(middle), np.array(width), np.array(radius), self.healing_length
        return Cloud(*sizes, tuple(period), k_max, stiffness)


def _boltzmann(c: Condensate) -> Array:
    potential = c.pointwise.lower_bounds()
    height = potential - c.column(c.group.min([component.min() for component in potential]))
    root_weight = c.energy.signs * np.sqrt(c.space.weight)
    for a, (x, axis) in enumerate(zip(c.space.coordinates, c.space.axes)):
        if c.energy.is_unconfined[a]:
            root_weight = root_weight * np.exp(-((_WIDTHS_IN_BOX * x / axis.half_width) ** 2) / 2)
    temperature, lowest = max(float(c.group.max(height.max())), 1e-30), np.inf
    for _ in range(40):
        chi = root_weight * np.exp(-np.minimum(height / temperature, 50))
        chi *= c.norm_factors(chi)
        # Attraction is left out: it would favour a cloud that has already collapsed.
        state = evaluate(c, chi)[0]
        attraction = np.vdot(state.phi, state.mean_field.lower_bounds().clip(max=0) * state.phi)
        energy = state.energy - float(c.group.sum(attraction)) / 2
        if energy > lowest + 1e-9 * abs(lowest):
            break
        cloud, lowest, temperature = chi, energy, temperature / 3
    return cloud
