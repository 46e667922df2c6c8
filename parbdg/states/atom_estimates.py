"""Which atoms a given μ asks for, roughly: from shapes that are scaled until they have that μ."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..landscape.self_bound import droplet_at_mu
from ..landscape.shapes import Root, Shape, mean_mu
from ..parallel.failure import on_root
from ..physics.condensate import Condensate, State, normalised_state
from ..planning.context import Context
from ..spaces.blocks import Field
from .atoms import with_norm_free
from .clouds import boltzmann_clouds
from .imprinted import bare_imprint, guess_on
from .norm_ladder import roots_by_relaxing
from .settings import FEWEST_ATOMS, atoms_of, with_atoms

_NARROWING = 1.3  # from one Gaussian to the next
_BELOW = 4  # times fewer atoms than any shape needs for its μ; a relaxed gas needs more


class Estimate(NamedTuple):
    context: Context  # with the atoms
    other_norms: tuple[float, ...] = ()  # of other states that seem to have this μ


def estimated(context: Context) -> Estimate:
    """Collective. Of several states, that with the lowest E - μN; or that which is guessed."""
    energy, plan = context.energy, context.plan
    c = Condensate(energy, context.space(plan.levels[0], plan.mirrors))
    if energy.imprint and energy.imprint.is_whole:
        return Estimate(_for_the_guess(context, c))
    others = tuple[float, ...]()
    # A repulsion that grows outward holds a gas as a trap does.
    is_held = energy.model.periods or (energy.model.profiles and not energy.attracts)
    if energy.is_unconfined.any() and not is_held:
        rings = [axis.half_width if axis.is_periodic else None for axis in plan.grid.axes]
        droplet = on_root(context.team.comm, partial(_droplet, context, rings))
        context, chi = with_atoms(context, droplet[0]), _narrowed(c, 1, droplet[1])
    else:
        chi, norm, others = _best_shape(context, c)
        context = with_atoms(context, norm * atoms_of(energy.model) / energy.model.norm)
    # With a few atoms too many, such a gas would collapse before it could be compared with others.
    if energy.may_collapse and not energy.is_excited:
        there, _, is_met = with_norm_free(context, Field(c.space, chi), 1e-3, "first atoms")
        context = there if is_met else context
    return Estimate(context, others)


def _droplet(context: Context, given: list[float | None]) -> tuple[Array, Array]:
    droplet = droplet_at_mu(context.energy, given)
    return atoms_of(droplet.energy.model), droplet.widths


def _for_the_guess(context: Context, c: Condensate) -> Context:
    """In the guess's own proportions, and with the norm at which it is most nearly stationary."""
    chi, shares = guess_on(c), np.ones(1)
    if c.energy.model.fractions:
        sizes = np.abs(bare_imprint(c))
        shares = context.agreed(c.group.sum(c.dots(sizes, sizes)))
        shares = c.constraints.weights[:, : len(shares)] @ shares
        shares = shares / shares.sum()

    def state_at(norm: float) -> State:
        energy = with_atoms(context, (norm * shares).clip(FEWEST_ATOMS / 10)).energy
        return normalised_state(Condensate(energy, c.space), chi)

    state = state_at(1.0)
    shape, mu = Shape(state), mean_mu(state.condensate.energy)
    norms = context.agreed([root.norm for root in shape.roots(mu)] or [shape.nearest(mu)])
    norm = context.agreed(min(norms, key=lambda norm: state_at(norm).residual))
    return replace(context, energy=state_at(norm).condensate.energy)


def _best_shape(context: Context, c: Condensate) -> tuple[Array, float, tuple[float, ...]]:
    """χ, its norm, and the norms of other states.

    Among shapes, a state has the least E - μN: either of those whose μ rises with the norm, or of
    those whose μ falls. The second kind needs a μ below that of every lone atom.
    """
    mu, linear = mean_mu(c.energy), list[tuple[float, float]]()
    rising, falling = list[tuple[Root, int]](), list[tuple[Root, int]]()
    for index, chi in enumerate(_shapes(c)):
        shape = Shape(normalised_state(c, chi))
        linear.append((shape.linear, shape.nearest(mu)))
        for root in shape.roots(mu):
            (rising if root.is_rising else falling).append((root, index))
    kinds = [rising, falling if min(linear)[0] > mu else []]
    found = [min(kind, key=lambda each: each[0].grand_potential) for kind in kinds if kind]
    found.sort(key=lambda each: each[0].grand_potential)
    if len(found) > 1 and found[1][0].is_rising and len(linear) > 1:
        # At the last shape that has such a root, the gas would shrink further.
        near = {index - found[1][1] for _, index in rising}
        found = found[: 1 + ({-1, 1} <= near)]
    best = found[0][1] if found else linear.index(min(linear))
    best, norms = context.agreed((best, [root.norm for root, _ in found] or [min(linear)[1]]))
    chi = next(chi for i, chi in enumerate(_shapes(c)) if i == best)
    saturates = c.energy.attracts and not (c.energy.may_collapse or c.energy.model.is_uniform)
    if saturates and context.agreed(min(linear)[0] > mu):
        least = context.agreed(min([*norms, *(root.norm for root, _ in falling)])) / _BELOW
        roots = sorted(roots_by_relaxing(context, c, chi, least), key=attrgetter("grand_potential"))
        norms = [root.norm for root in roots] or norms
    return chi, norms[0], tuple(norms[1:])


def _shapes(c: Condensate) -> Iterator[Array]:
    """Clouds that follow the potential; and for a gas that attracts itself, ever smaller parts of
    the middle of one."""
    lowest, loneliest = np.inf, None
    for chi in boltzmann_clouds(c, 2.0):
        yield chi
        if c.energy.attracts and (linear := Shape(normalised_state(c, chi)).linear) < lowest:
            lowest, loneliest = linear, chi
    if loneliest is not None and not c.energy.model.is_uniform:
        axes = [axis for axis in c.space.axes if not axis.is_uniform]
        width = max(axis.half_width for axis in axes) / 2
        while (width := width / _NARROWING) > min(axis.spacing for axis in axes) / 2:
            widths = np.full(len(c.space.axes), width)
            yield _narrowed(c, loneliest / np.sqrt(c.space.weight), widths)


def _narrowed(c: Condensate, values: Array | float, widths: Array) -> Array:
    """Plain values times a Gaussian, as χ."""
    squares = sum((x / width) ** 2 for x, width in zip(c.space.coordinates, widths))
    signs = c.energy.signs if np.isscalar(values) else 1
    gaussian = np.exp(-np.minimum(squares, 200) / 2)
    return np.asarray(signs * values * np.sqrt(c.space.weight) * gaussian)
