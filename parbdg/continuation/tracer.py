"""States on a branch, without their modes: from a guess and a plane that cuts the branch."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple, cast

import numpy as np

from .._types import Array
from ..case.grid import Grid
from ..case.model import Excitation, Model
from ..case.problem import Problem
from ..eigen.progress import SearchState, Step, Steps
from ..errors import InputError
from ..observables.energies import mu_per_atom
from ..physics.condensate import Condensate, State, evaluate
from ..physics.energy import Energy
from ..physics.symmetries import broken_directions
from ..planning.context import Context
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..states.bordered import Bordered, bordered_newton, tangent
from ..states.earlier import earlier_state
from ..states.newton import MOST_STEPS
from ..states.settings import (
    FEWEST_ATOMS,
    AtomNumber,
    Setting,
    level_of,
    settings_for,
    settings_of,
    with_settings,
)
from ..tasks.saved import Guesses, Snapshot
from .log import Log

_MOST_STEPS, _SLOWEST = 12, 0.8  # of Newton's method, and the least gain of one: else it is astray
_NOISE = 1e-7  # an error at which it may stall: by a cell's stress, or beside a branch point
_OF_TANGENT = 1e-4  # the residual of its linear solve
_NUDGE = 1e-6
_OF_SETTINGS = 0.25  # the length of a change of 1 in the logarithm of the atoms or of a cell


class Vector(NamedTuple):
    """A state with its numbers, or a change of those. Its length measures steps along a branch."""

    chi: Field
    numbers: Array  # the settings' coordinates, and last the swept value; scaled to lengths

    def dot(self, other: "Vector") -> float:
        """Collective."""
        of_fields = self.chi.space.group.sum(np.vdot(self.chi.values, other.chi.values))
        return float(of_fields + self.numbers @ other.numbers)

    @property
    def length(self) -> float:
        return self.dot(self) ** 0.5

    def on(self, space: Space) -> "Vector":
        return Vector(Field(space, self.chi.on(space)), self.numbers)


def combined(*terms: tuple[float, Vector]) -> Vector:
    """The sum of some multiples."""
    values = np.sum([factor * vector.chi.values for factor, vector in terms], axis=0)
    numbers = np.sum([factor * vector.numbers for factor, vector in terms], axis=0)
    return Vector(Field(terms[0][1].chi.space, values), numbers)


class Place(NamedTuple):
    """A stationary state."""

    at: Vector
    heading: Vector  # the branch's tangent, of length 1; or where that was not asked for, a guess
    value: float  # of the swept key
    energy: float  # that the lowest state has least of: per atom, or with a given μ of all atoms
    marks: Array  # see `marks_of`
    is_pinned: bool  # it could turn or move at no cost, but for the grid

    @property
    def slope(self) -> float:
        """Of the swept value along the branch; between -1 and 1."""
        return float(self.heading.numbers[-1])

    def heading_for(self, sign: float) -> "Place":
        """Turned round, if the value does not change with this sign."""
        is_right = sign * self.slope >= 0
        return self if is_right else self._replace(heading=combined((-1, self.heading)))


@dataclass(frozen=True)
class Swept(Context):
    """The context of a model that has some value of the swept key."""

    value: float = 0.0


@dataclass(frozen=True)
class Tracer:
    """On one group and one grid; its methods are collective.

    at: the problem at any value. It raises InputError where there is none.
    unit: the change of the value that counts as a length of 1.
    finer: the grid that shows this one's errors, if they are wanted.
    """

    context: Swept
    at: Callable[[float], Problem]
    unit: float
    finer: Grid | None
    log: Log = field(compare=False)

    def start(self, guesses: Guesses, value: float) -> Place | None:
        """The state of the guesses, heading for larger values."""
        context = self.moved(self.context, value)
        if known := guesses.saved.header.get("settings"):
            context = cast(Swept, with_settings(context, known))
        earlier = earlier_state(context, guesses)
        assert earlier is not None
        space = context.space(context.plan.grid.points, earlier.space.parities)
        chi = Field(self.context.space(space.points, space.parities), earlier.on(space))
        guess = Vector(chi, self._numbers(context))
        return self.place(guess, self.across_values(guess), is_patient=True)

    def across_values(self, like: Vector) -> Vector:
        """The normal of the planes on which the value is fixed."""
        return combined((0, like))._replace(numbers=np.eye(len(like.numbers))[-1])

    def place(
        self, guess: Vector, normal: Vector, with_tangent: bool = True, is_patient: bool = False
    ) -> Place | None:
        """Where the branch cuts the plane through `guess`; it heads the way of the `normal`.

        Unless it `is_patient`, it gives up where a shorter step would do better.
        """
        space = guess.chi.space

        def steps(progress: SearchState) -> Steps[None]:
            with suppress(InputError):  # the model does not reach so far
                yield from self._newton(guess, normal, with_tangent, is_patient, progress)

        found = self.log.search(f"place near {guess.numbers[-1]:.6f}", space, steps)
        if not (facts := found.numbers.get("facts")):
            return None
        at, heading = (_taken(found, name, space) for name in ("at", "heading"))
        value, energy, marks, is_pinned = facts
        return Place(at, heading or normal, value, energy, np.array(marks), is_pinned)  # type: ignore[arg-type]

    def context_at(self, at: Vector) -> Swept:
        *settings, value = at.numbers.tolist()
        grid = Grid.of(axis.whole for axis in at.chi.space.axes)
        context = replace(self.context, plan=replace(self.context.plan, grid=grid))
        moved = self.moved(context, value * self.unit)
        return cast(Swept, with_settings(moved, np.divide(settings, _OF_SETTINGS)))

    def moved(self, context: Swept, value: float) -> Swept:
        """With another value of the swept key, and the same settings."""
        problem, old, grid = self.at(value), context.energy.model, context.plan.grid
        model = problem.model
        if model.chemical_potential:
            model = replace(model, norm=old.norm, fractions=old.fractions)
        if model.relaxed_twists:
            twists = enumerate(zip(old.twist, model.twist))
            twist = tuple(pair[a not in model.relaxed_twists] for a, pair in twists)
            model = replace(model, twist=twist)
        if problem.half_width and not model.relaxes_cell:
            # The length of a ring, or between walls, is physics, and may be what is swept.
            sizes = zip(model.kinds, problem.half_width, grid.half_width)
            half_width = (new if new and not kind.is_open else now for kind, new, now in sizes)
            grid = replace(grid, half_width=tuple(half_width))
        plan = replace(context.plan, grid=grid)
        return replace(context, energy=Energy(model), plan=plan, value=value)

    def complex_state(self, place: Place) -> State:
        """In fields that can change in any way, as an excited state's."""
        context, (space, chi) = self.context_at(place.at), place.at.chi
        energy = Energy(as_excited(context.energy.model))
        chi = energy.as_components(context.energy.as_values(chi))
        return evaluate(Condensate(energy, context.space(space.points, space.parities)), chi)[0]

    def as_guess(self, place: Place) -> Snapshot:
        """For the solve of the same state."""
        context, (space, chi) = self.context_at(place.at), place.at.chi
        state = Field(context.space(space.points, space.parities), chi)
        return Snapshot({"state": state}, {"settings": settings_of(context).tolist()})

    def _numbers(self, context: Swept) -> Array:
        return np.append(_OF_SETTINGS * settings_of(context), context.value / self.unit)

    def _vector(self, point: Bordered, space: Space) -> Vector:
        assert isinstance(point.context, Swept)
        return Vector(Field(space, point.state.chi), self._numbers(point.context))

    def _newton(
        self,
        guess: Vector,
        normal: Vector,
        with_tangent: bool,
        is_patient: bool,
        progress: SearchState,
    ) -> Steps[None]:
        """Leaves `facts` among the numbers if it converges."""
        space, record = guess.chi.space, progress.numbers
        start = _taken(progress, "at", space) or guess
        context = self.context_at(start)
        settings = [s for s in settings_for(context.energy.model) if not is_trace(s, context)]
        settings.append(_Value(self, guess, normal))
        errors = record.setdefault("errors", [])
        del errors[-1:]  # it is found again
        points = bordered_newton(context, settings, start.chi, context.state_tolerance)
        most = MOST_STEPS if is_patient else _MOST_STEPS
        for count, point in enumerate(islice(points, max(most + 1 - len(errors), 1))):
            errors.append(point.error)
            at = self._vector(point, space)
            _hold(progress, "at", at)
            if point.is_converged:
                break
            if len(errors) > 2 and errors[-1] > _SLOWEST * errors[-2] and not is_patient:
                break
            if count:
                yield Step("following the branch", len(errors), most, point.error)
        if not (point.is_converged or point.error < _NOISE):
            return
        if with_tangent:
            # By a difference, since χ is scaled anew where the value changes its constraints.
            row = point.joined(*tangent(point, _OF_TANGENT))
            size = float(np.sqrt(space.group.sum(row @ row)))
            if not 0 < size < np.inf:
                return
            heading = combined((1, self._vector(point.moved(_NUDGE / size * row), space)), (-1, at))
            _hold(progress, "heading", combined((1 / heading.length, heading)))
        record["facts"] = self.context.agreed(_facts(point))


def as_excited(model: Model) -> Model:
    """Its state is then that of its guesses, and may be a saddle."""
    count = model.components
    state = model.state or Excitation((0,) * count, (None,) * count, "the branch")
    return replace(model, state=state, parts=2)


def marks_of(state: State) -> list[float]:
    """Collective. Numbers that no symmetry changes, and that tell states apart: the energy, the
    mean μ less that, and the logarithm of the atoms that a given μ has led to."""
    mu = mu_per_atom(state)
    return [state.energy, mu - state.energy, float(np.log(state.condensate.energy.model.norm))]


def is_trace(setting: Setting, context: Context) -> bool:
    """Whether it is the atoms of a component that its μ leaves empty. They are then held."""
    return isinstance(setting, AtomNumber) and setting.coordinate(context) <= np.log(FEWEST_ATOMS)


@dataclass(frozen=True)
class _Value(Setting):
    """The swept value, at which the state lies in a plane."""

    tracer: Tracer
    through: Vector
    normal: Vector

    def coordinate(self, context: Context) -> float:
        assert isinstance(context, Swept)
        return context.value / self.tracer.unit

    def applied(self, context: Context, coordinate: float) -> Context:
        assert isinstance(context, Swept)
        return self.tracer.moved(context, coordinate * self.tracer.unit)

    def misfit(self, context: Context, state: State) -> float:
        numbers = np.append(_OF_SETTINGS * settings_of(context), self.coordinate(context))
        at = Vector(Field(state.space, state.chi), numbers)
        return combined((1, at), (-1, self.through)).dot(self.normal)


def _facts(point: Bordered) -> Sequence[Any]:
    """The last four fields of a `Place`, for JSON."""
    state, context = point.state, point.context
    marks, energy = marks_of(state), level_of(state)
    assert isinstance(context, Swept)
    # Also a motion that would leave the state's mirrors, and that Newton's method need not hold.
    changes = [broken_directions(state.condensate, [m], state.chi)[0] for m in context.motions]
    return context.value, energy, marks, any(map(len, changes))


def _hold(progress: SearchState, name: str, vector: Vector) -> None:
    progress.rows[name] = vector.chi.values.reshape(1, -1)
    progress.numbers[name] = vector.numbers.tolist()


def _taken(progress: SearchState, name: str, space: Space) -> Vector | None:
    if name not in progress.rows:
        return None
    values = progress.rows[name].reshape(-1, *space.local_shape)
    return Vector(Field(space, values), np.array(progress.numbers[name]))
