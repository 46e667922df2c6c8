"""Newton's method for a state together with some settings, each of which brings a condition.

With the atoms as settings, the norm is free and μ is given. With a swept number as another, and a
step along the branch as its condition, the system stays regular at a fold, where the Hessian alone
is singular. So it is solved as a whole, by GMRES. Its products are differences of the gradient and
of the misfits, so that a setting needs no derivatives.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import prod

import numpy as np

from .._types import Array
from ..eigen.gmres import gmres
from ..eigen.pair import PLUS
from ..physics.condensate import Condensate, State
from ..planning.context import Context
from ..preconditioners.preconditioner import Preconditioner
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..tasks.reporter import Status
from .digits import status_in_digits
from .minimise import Iterate, iterate_at
from .newton import FULL_SOLVE, LONGEST_STEP, MOST_STEPS, along_the_valley
from .records import Record
from .relax import held_motions
from .settings import Setting, with_coordinates

_OF_THE_FIELD, _OF_A_SETTING = 1e-6, 1e-5  # the changes whose differences give the derivatives
_FAR = 0.2  # a step of this length calls for another preconditioner
_BASIS_VALUES, _SHORTEST_BASIS = 2**24, 20  # GMRES keeps so many values a rank, or so many rows


def bordered_newton(
    context: Context, settings: Sequence[Setting], start: Field, enough: float = 0.0
) -> Iterator["Bordered"]:
    """Collective over one group. Yield the start and each iterate, on the points of `start`, until
    the error is `enough` or rounding, or no step lowers it. Free motions are held."""
    c = _condensate(context, start.space)
    system = _System(settings, held_motions(c, context.motions, start.values), enough)
    return along_the_valley(system.at(context, c, start.values), enough)


def solve_bordered(
    context: Context,
    settings: Sequence[Setting],
    start: Field,
    enough: float,
    name: str = "bordered",
    is_astray: Callable[["Bordered"], bool] = lambda point: False,
) -> "Bordered":
    """Collective over the team. The last of those iterates, or the first that `is_astray`.

    Checkpoints hold the iterate under `name`, and a resumed call goes on from it.
    """
    with closing(Record(context, name, start.space)) as record:
        fields, numbers = record.fields, record.numbers
        if not numbers:
            fields["state"] = start.values
            numbers |= {"at": [s.coordinate(context) for s in settings], "left": MOST_STEPS}

        def iterates() -> Iterator[Bordered]:
            there = with_coordinates(context, settings, numbers["at"])
            return bordered_newton(there, settings, Field(start.space, fields["state"]), enough)

        points = iterates()
        point = next(points)

        def steps() -> Iterator[Status]:
            nonlocal point
            for point in islice(points, numbers["left"]):
                point.state.space.group.count("ground_state_iterations")
                fields["state"], numbers["at"] = point.state.chi, point.coordinates.tolist()
                numbers["left"] -= 1
                if is_astray(point):
                    break
                task = f"Newton's method on {start.space.name}"
                yield status_in_digits(task, point.error, max(point.state.rounding, enough))
            numbers["left"] = 0

        record.drive(steps())
        if context.team.groups > 1:  # they may differ in their last bits
            ours = fields["state"], numbers["at"]
            fields["state"], numbers["at"] = context.team.across.bcast(ours)
            point = next(iterates())
    return point


def tangent(point: "Bordered", reduction: float = 1e-5) -> tuple[Array, Array]:
    """Collective. How χ and the settings' coordinates change per unit of the last misfit, while all
    other equations keep their values."""
    unit = point.joined(np.zeros(point.state.chi.shape), np.eye(len(point.misfits))[-1])
    return point.parted(point.solved(unit, reduction, FULL_SOLVE))


def _condensate(context: Context, like: Space) -> Condensate:
    return Condensate(context.energy, context.space(like.points, like.parities))


@dataclass
class _System:
    """What the iterates share."""

    settings: Sequence[Setting]
    held: Array  # orthonormal rows
    enough: float
    preconditioner: "tuple[Callable[[Array, Array], None], Array, Array] | None" = None  # and where

    def at(self, context: Context, c: Condensate, chi: Array) -> "Bordered":
        iterate = iterate_at(c, chi, self.held)
        misfits = np.array([setting.misfit(context, iterate.state) for setting in self.settings])
        return Bordered(context, iterate, misfits, self)


@dataclass(frozen=True)
class Bordered:
    """A state, in a context that has its settings.

    A row joins a field to one number per setting. Every rank holds those, scaled so that the sum
    over the ranks counts them once.
    """

    context: Context
    iterate: Iterate
    misfits: Array
    system: _System

    @property
    def state(self) -> State:
        return self.iterate.state

    @property
    def coordinates(self) -> Array:
        return np.array([setting.coordinate(self.context) for setting in self.system.settings])

    @property
    def error(self) -> float:
        return float(np.sqrt(self.state.residual**2 + np.sum(self.misfits**2)))

    @property
    def is_converged(self) -> bool:
        return self.error <= max(self.system.enough, 100 * self.state.rounding)

    def joined(self, field: Array, numbers: Array) -> Array:
        return np.append(field, numbers / np.sqrt(self.state.space.group.comm.size))

    def parted(self, row: Array) -> tuple[Array, Array]:
        chi, ranks = self.state.chi, self.state.space.group.comm.size
        return row[: chi.size].reshape(chi.shape), row[chi.size :] * np.sqrt(ranks)

    def step(self, reduction: float, steps: int) -> Array:
        return self.solved(-self._projected(self._equations), reduction, steps)

    def length(self, step: Array) -> float:
        field, changes = self.parted(step)
        shares = [max(change / s for s in setting.reach) for setting, change in self._each(changes)]
        return max([self.state.condensate.relative_norm(field), *LONGEST_STEP * np.array(shares)])

    def moved(self, step: Array) -> "Bordered":
        field, changes = self.parted(step)
        context, c = self.context, self.state.condensate
        if changes.any():
            at = [s.stepped(s.coordinate(context), change) for s, change in self._each(changes)]
            context = with_coordinates(context, self.system.settings, at)
            c = _condensate(context, c.space)
        return self.system.at(context, c, self.state.chi + field)

    def solved(self, b: Array, reduction: float, steps: int) -> Array:
        """The step that changes the equations by the row b."""
        space = self.state.space
        values_per_step = 2 * len(self.state.chi) * prod(space.shape)
        most = _BASIS_VALUES * space.group.comm.size // values_per_step
        steps = min(steps, max(most, _SHORTEST_BASIS))
        return gmres(space.group, self._product, self._preconditioned, b, reduction, steps)

    def _each(self, values: Array) -> Iterator[tuple[Setting, float]]:
        return zip(self.system.settings, values.tolist())

    @property
    def _equations(self) -> Array:
        return self.joined(self.iterate.gradient, self.misfits)

    def _slope(self, step: Array, size: float) -> Array:
        return (self.moved(size * step)._equations - self._equations) / size

    @cached_property
    def _columns(self) -> Array:
        """The equations' derivatives by each setting."""
        none, units = np.zeros(self.state.chi.shape), np.eye(len(self.misfits))
        columns = [self._slope(self.joined(none, unit), _OF_A_SETTING) for unit in units]
        return np.reshape(columns, (len(units), none.size + len(units)))

    @cached_property
    def _scales(self) -> Array:
        """Each setting's change per unit of its own misfit, roughly."""
        own = np.diag(self._columns[:, self.state.chi.size :])
        sizes = np.sqrt(self.state.space.group.sum(np.sum(self._columns**2, axis=1)))
        return np.asarray(np.where(own < 0, -1, 1) / (sizes + 1e-100))

    @cached_property
    def _fixed(self) -> Array:
        """The rows along which χ does not move: its norms, its phases, and the motions."""
        chi = self.state.chi
        null = self.state.condensate.null_vectors(chi).reshape(-1, chi.size)
        return np.vstack([null, self.system.held])

    def _projected(self, row: Array) -> Array:
        field = row[: self.state.chi.size]
        field -= self.state.space.group.sum(self._fixed @ field) @ self._fixed
        return row

    def _product(self, row: Array) -> Array:
        field, changes = self.parted(row)
        image = changes @ self._columns
        if length := self.state.condensate.relative_norm(field):
            image += self._slope(self.joined(field, 0 * changes), _OF_THE_FIELD / length)
        return self._projected(image)

    def _preconditioned(self, row: Array) -> Array:
        changes = self.parted(row)[1] * self._scales
        rest = self.parted(self._projected(row - changes @ self._columns))[0].reshape(1, -1)
        field = np.empty_like(rest)
        self._inverse(rest, field)
        return self._projected(self.joined(field, changes))

    @cached_property
    def _inverse(self) -> Callable[[Array, Array], None]:
        """The Hessian's preconditioner: that of an earlier iterate, if it is near."""
        state, built = self.state, self.system.preconditioner
        way = built and self.joined(state.chi - built[1], self.coordinates - built[2])
        if not built or way is None or self.length(way) > _FAR:
            built = Preconditioner(state, 8).on(state.space, PLUS), state.chi, self.coordinates
            self.system.preconditioner = built
        return built[0]
