"""The state of some guesses, made fit for this problem."""

from dataclasses import replace

import numpy as np

from .._types import Parities
from ..parallel.failure import together
from ..planning.context import Context
from ..spaces.blocks import Field
from ..spaces.layout import can_split
from ..spaces.space import Space
from ..tasks.saved import Guesses

_EVEN = 1e-4  # a state whose odd part is smaller has the mirror
_TRACE = 1e-8  # of the atoms; fewer may be mere noise


def guessed_state(context: Context, guesses: Guesses | None) -> Field | None:
    """Collective. On its own points. Around a bare ring, it is stretched to this one's length."""
    if not (field := context.read(guesses.saved if guesses else None, "state")):
        return None
    energy, half_width = context.energy, context.plan.grid.half_width
    axes = tuple(
        replace(axis, half_width=half_width[a])
        if energy.is_periodic[a] and energy.is_free[a]
        else axis
        for a, axis in enumerate(field.space.axes)
    )
    return with_traces(context, Field(Space(field.space.layout, axes), field.values))


def earlier_state(context: Context, guesses: Guesses | None) -> Field | None:
    """Collective. The same, with the mirrors that both it and this problem have."""
    if not (earlier := guessed_state(context, guesses)):
        return None
    mirrors = context.plan.mirrors
    space = earlier.space.with_parities(tuple(map(min, earlier.space.parities, mirrors)))
    earlier = Field(space, earlier.on(space))
    regained = with_mirrors_regained(earlier, mirrors).space.parities
    space = space.with_parities(context.agreed(regained))
    return Field(space, earlier.on(space))


def with_traces(context: Context, field: Field) -> Field:
    """Collective. An empty component that must hold atoms gets the shape of the whole gas.

    Such are the conserved ones, and those without which a spinor cannot have its magnetisation.
    """
    energy, spinor, (space, chi) = context.energy, context.energy.model.spinor, field
    if not (energy.model.fractions or (spinor and spinor.magnetisation is not None)):
        return field
    squares = space.group.sum([np.sum(density) for density in energy.per_species(chi**2)])
    is_empty = squares < 1e-100
    if spinor and spinor.magnetisation is not None:
        sides = spinor.m > spinor.magnetisation, spinor.m < spinor.magnetisation
        weaker, stronger = sorted(sides, key=lambda side: squares[side].sum())
        is_empty = weaker & (squares[weaker].sum() + _TRACE**2 < _TRACE * squares[stronger].sum())
    is_empty = np.pad(is_empty, (0, len(chi) - len(squares)))
    if not is_empty.any():
        return field
    shape = energy.column(is_empty) * np.linalg.norm(chi, axis=0)
    if energy.imprint and not spinor:  # or it would fill without its winding or its nodes
        with together(space.group.comm):
            factor = energy.imprint.levelled(space.coordinates, space.axes[0].spacing)
        factor[space.group.max([np.abs(each).max() for each in factor]) == 0] = 1
        shape = energy.as_components(factor * shape[: len(factor)])
    return Field(space, chi + shape)


def with_mirrors_regained(field: Field, mirrors: Parities) -> Field:
    """Collective. On half of each axis in which the state has turned out to be even."""
    for a in (a for a, mirror in enumerate(mirrors) if mirror and not field.space.parities[a]):
        space, parities = field.space, field.space.parities
        even = space.with_parities((*parities[:a], 1, *parities[a + 1 :]))
        if can_split(even.shape, space.layout.ranks):
            folded = field.on(even)
            whole, kept = space.group.sum([np.sum(field.values**2), np.sum(folded**2)])
            field = Field(even, folded) if whole - kept < _EVEN**2 * whole else field
    return field
