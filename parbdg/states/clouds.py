"""The smooth gas, from which every start is made."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cached_property, partial
from itertools import islice
from typing import Any, TypeVar, cast

import numpy as np

from .._types import Array, Points
from ..physics.complex_fields import as_complex
from ..physics.condensate import Condensate, State, evaluate
from ..physics.patterns.pattern import Cloud
from ..physics.pointwise import Pointwise, added, diagonal
from ..planning.context import Context
from ..spaces.blocks import Field
from ..spaces.polar import unwound
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot
from .minimise import minimise
from .records import Record
from .resting import RestingWaves

T = TypeVar("T")

_SMOOTH_STEPS = 11  # enough to give the gas its shape, and too few to grow a pattern
_WIDTHS_IN_BOX = 4.5  # of a self-bound start, in a half-width
_STEEPNESS = 4  # of a start at a hard wall, over that of a single atom
_EDGE = 0.02  # of the largest density


class SmoothGas:
    """On one space. Its properties are lazy, collective over the team, and found in steps."""

    def __init__(self, c: Condensate, record: Record) -> None:
        self.c, self._record, self._measurements = c, record, 0
        self._task = f"the smooth gas on {c.space.name}"

    @classmethod
    @contextmanager
    def paced(cls, context: Context, points: Points) -> Iterator["SmoothGas"]:
        """With all mirrors. During the block, checkpoints hold what is known of it."""
        space = context.space(points, context.plan.mirrors)
        with closing(Record(context, "gas", space)) as record:
            yield cls(Condensate(context.energy, space), record)

    @property
    def findings(self) -> Snapshot:
        """What is known of it so far."""
        fields = {name: Field(self.c.space, chi) for name, chi in self._record.fields.items()}
        return Snapshot(fields, self._record.numbers)

    def take_over(self, fields: dict[str, Array], numbers: dict[str, Any]) -> None:
        """Collective. The `findings` of another group."""
        self._record.fields, self._record.numbers = fields, numbers
        self._record.drive(iter(()))

    def prepare(self) -> None:
        """After this, each group may ask for `boltzmann` on its own."""
        fields = self._record.fields
        if "boltzmann" not in fields:
            self._record.once(self._task, lambda: fields.update(boltzmann=boltzmann(self._still)))

    @property
    def boltzmann(self) -> Array:
        self.prepare()
        return self._record.fields["boltzmann"]

    @cached_property
    def relaxed(self) -> State:
        fields, numbers = self._record.fields, self._record.numbers
        start, taken = fields.get("relaxed", self.boltzmann), numbers.get("steps", 0)
        iterates = minimise(self._still, start)
        state = next(iterates).state

        def steps() -> Iterator[Status]:
            nonlocal state
            for step, (state, *_) in enumerate(islice(iterates, _SMOOTH_STEPS - taken), taken + 1):
                fields["relaxed"], numbers["steps"] = state.chi, step
                yield Status(self._task, step, _SMOOTH_STEPS, state.residual)
            numbers["steps"] = _SMOOTH_STEPS

        self._record.drive(steps())
        return state

    @cached_property
    def waves(self) -> RestingWaves:
        return RestingWaves(self.c)

    @cached_property
    def with_its_waves(self) -> Array:
        """The relaxed gas of an excited state, as complex stored values."""
        return self.waves.put_on(as_complex(self.relaxed.chi))

    def measured(self, measure: Callable[[], T]) -> T:
        """Plain data about the gas, as one step. A later job, which asks in the same order, is
        given the same answers."""
        return self._all_measured([measure])[0]

    def _all_measured(self, measures: Sequence[Callable[[], T]]) -> list[T]:
        known, first = self._record.numbers.setdefault("measured", []), self._measurements
        if missing := measures[len(known) - first :]:
            task = f"probing {self._task}"
            self._record.once(task, lambda: known.extend(measure() for measure in missing), first)
        self._measurements += len(measures)
        return cast(list[T], known[first : self._measurements])

    @cached_property
    def healing_length(self) -> float:
        repulsion = self.c.group.max(self.relaxed.mean_field.lower_bounds().max())
        return float(1 / np.sqrt(1 + max(float(repulsion), 0)))

    @cached_property
    def _still(self) -> Condensate:
        """Without the terms that set the gas flowing. A ground state turns with its frame, so it
        keeps their centrifugal potential."""
        c = self.c
        if not (c.energy.flows or c.space.is_chiral):
            return c
        still = Condensate(c.energy.at_rest(), unwound(c.space))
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
            is_filled = a in c.energy.model.cell_axes and width[a] > 0.5 * axis.half_width
            period.append(2 * axis.half_width if is_filled else None)

        def stiffness(a: int, k: float) -> float:
            wave = c.tangent(state.chi, state.chi * np.cos(k * (space.coordinates[a] - middle[a])))
            image = state.hessian(wave[None])
            energy, norm = c.group.sum([np.vdot(wave, image), np.vdot(wave, wave)])
            return float(energy / norm)

        def stiffnesses(a: int, waves: Array) -> list[float]:
            return self._all_measured([partial(stiffness, a, k) for k in waves])

        k_max = np.array([axis.k_max for axis in space.axes])
        sizes = np.array(middle), np.array(width), np.array(radius), self.healing_length
        return Cloud(*sizes, tuple(period), k_max, stiffnesses, c.energy.may_collapse)


def boltzmann(c: Condensate) -> Array:
    """Collective. χ with the profile exp(-V/T) of lowest energy, which suits any potential."""
    lowest = np.inf
    for chi in boltzmann_clouds(c, 3.0):
        # Attraction is left out: it would favour a cloud that has already collapsed.
        state = evaluate(c, chi)[0]
        attraction = np.vdot(state.phi, state.mean_field.lower_bounds().clip(max=0) * state.phi)
        energy = state.energy - float(c.group.sum(attraction)) / 2
        if energy > lowest + 1e-9 * abs(lowest):
            break
        cloud, lowest = chi, energy
    return cloud


def boltzmann_clouds(c: Condensate, ratio: float) -> Iterator[Array]:
    """Collective. Such χ, each with a T that is `ratio` times lower, until it changes no more."""
    potential = c.pointwise.lower_bounds()
    height = potential - c.column(c.group.min([component.min() for component in potential]))
    root_weight = c.energy.signs * np.sqrt(c.space.weight)
    for a, (x, axis) in enumerate(zip(c.space.coordinates, c.space.axes)):
        if c.energy.is_unconfined[a]:
            root_weight = root_weight * np.exp(-((_WIDTHS_IN_BOX * x / axis.half_width) ** 2) / 2)
        if axis.has_nodes:
            single_atom = np.cos(np.pi / 2 * x / axis.half_width)
            root_weight = root_weight * np.tanh(_STEEPNESS * single_atom)
    temperature = max(float(c.group.max(height.max())), 1e-30)
    least = float(c.group.min(height[height > 1e-14 * temperature].min(initial=np.inf)))
    while True:
        chi = root_weight * np.exp(-np.minimum(height / temperature, 50))
        yield chi * c.norm_factors(chi)
        if (temperature := temperature / ratio) < least / 10:
            return
