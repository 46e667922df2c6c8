"""The numbers that a state must settle for itself. Each is an unknown with its condition."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._types import Array
from ..case.model import Model
from ..observables.energies import mu_per_atom
from ..observables.means import current
from ..physics.condensate import Condensate, State, evaluate
from ..physics.energy import Energy
from ..planning.context import Context
from ..spaces.space import Space

FEWEST_ATOMS = 1e-12  # a component with fewer, whose μ is still too high, is empty
_TWISTS = 4  # such wave numbers make a change of 1 in a twist's coordinate
_STRAIN = 1e-4  # of the difference that gives the stress


class Setting(ABC):
    """An unknown, which is right where its `misfit` vanishes."""

    reach = -1.0, 1.0  # the most that one of Newton's steps may change its coordinate by

    @abstractmethod
    def coordinate(self, context: Context) -> float:
        """Its value on a scale where 1 is a large change: of a positive one, the logarithm."""

    @abstractmethod
    def applied(self, context: Context, coordinate: float) -> Context: ...

    @abstractmethod
    def misfit(self, context: Context, state: State) -> float:
        """Collective over the state's group. Smooth in the state and in all coordinates."""

    def stepped(self, coordinate: float, change: float) -> float:
        """Their sum, to first order."""
        return coordinate + change


@dataclass(frozen=True)
class CellLength(Setting):
    """The half-width of a periodic axis, at which the stress vanishes."""

    axis: int
    reach = -0.08, 0.08

    def coordinate(self, context: Context) -> float:
        return float(np.log(context.plan.grid.half_width[self.axis]))

    def applied(self, context: Context, coordinate: float) -> Context:
        old, a, value = context.plan.grid, self.axis, float(np.exp(coordinate))
        grid = replace(old, half_width=(*old.half_width[:a], value, *old.half_width[a + 1 :]))
        return replace(context, plan=replace(context.plan, grid=grid))

    def misfit(self, context: Context, state: State) -> float:
        """The state's own change is of second order, so it is merely stretched with the cell."""
        energies, axes = [], list(state.space.axes)
        for half_width in axes[self.axis].half_width * np.exp([_STRAIN, -_STRAIN]):
            axes[self.axis] = replace(axes[self.axis], half_width=half_width)
            c = Condensate(state.condensate.energy, Space(state.space.layout, tuple(axes)))
            energies.append(evaluate(c, state.chi)[0].energy)
        return (energies[0] - energies[1]) / (2 * _STRAIN)


@dataclass(frozen=True)
class TwistAngle(Setting):
    """The twist along a periodic or uniform axis, at which the current vanishes."""

    axis: int
    reach = -0.08, 0.08

    def unit(self, model: Model) -> float:
        """A few times the wave number that the coupling can give an atom."""
        flows = (abs(e.factor) for e in model.one_body if e.axis == self.axis and e.term != "twist")
        return _TWISTS * max(model.masses) * max(flows, default=1.0)

    def coordinate(self, context: Context) -> float:
        return context.energy.model.twist[self.axis] / self.unit(context.energy.model)

    def applied(self, context: Context, coordinate: float) -> Context:
        twist = np.array(context.energy.model.twist, float)
        twist[self.axis] = coordinate * self.unit(context.energy.model)
        return with_twist(context, twist)

    def misfit(self, context: Context, state: State) -> float:
        return current(state, self.axis) * self.unit(context.energy.model)


@dataclass(frozen=True)
class AtomNumber(Setting):
    """The atoms of a conserved component, at which its μ is as given."""

    component: int
    reach = -0.9, 10.0

    def coordinate(self, context: Context) -> float:
        """Of an empty component, that of a trace."""
        return float(np.log(atoms_of(context.energy.model)[self.component] or FEWEST_ATOMS / 10))

    def stepped(self, coordinate: float, change: float) -> float:
        """μ is more nearly linear in the atoms than in their logarithm."""
        return coordinate + float(np.log1p(change))

    def applied(self, context: Context, coordinate: float) -> Context:
        atoms = atoms_of(context.energy.model)
        atoms[self.component] = np.exp(coordinate)
        return with_atoms(context, atoms)

    def misfit(self, context: Context, state: State) -> float:
        model, j = state.condensate.energy.model, self.component
        mu = state.mu[model.spinor.spin if model.spinor else model.groups.index(j)]  # or of m = 0
        return float(mu - model.chemical_potential[j])


def downhill_settings(model: Model) -> list[Setting]:
    """Those at which the energy must be least."""
    lengths = map(CellLength, model.cell_axes if model.relaxes_cell else ())
    return [*lengths, *map(TwistAngle, model.relaxed_twists)]


def settings_for(model: Model) -> list[Setting]:
    return [*downhill_settings(model), *map(AtomNumber, range(len(model.chemical_potential)))]


def has_settings(context: Context) -> bool:
    return bool(settings_for(context.energy.model))


def settings_of(context: Context) -> Array:
    """Their coordinates, as checkpoints and guesses hold them."""
    return np.array([setting.coordinate(context) for setting in settings_for(context.energy.model)])


def with_settings(context: Context, coordinates: Sequence[float] | Array) -> Context:
    """The reverse, also for the `downhill_settings` alone."""
    settings = downhill_settings(context.energy.model)
    if len(atoms := coordinates[len(settings) :]):
        context = with_atoms(context, np.exp(atoms))
    return with_coordinates(context, settings, coordinates)


def with_coordinates(
    context: Context, settings: Sequence[Setting], coordinates: Sequence[float] | Array
) -> Context:
    """A value that agrees keeps its bits."""
    for setting, coordinate in zip(settings, coordinates):
        if coordinate != setting.coordinate(context):
            context = setting.applied(context, float(coordinate))
    return context


def misfits(context: Context, state: State, settings: Sequence[Setting] | None = None) -> Array:
    """Collective. One per setting, and alike on all ranks. By default, those of the atoms."""
    if settings is None:
        settings = list(map(AtomNumber, range(len(context.energy.model.chemical_potential))))
    return context.agreed(np.array([setting.misfit(context, state) for setting in settings]))


def level_of(state: State) -> float:
    """Collective. What the lowest state has least of: E per atom, or with a given μ, E - μN."""
    if not state.condensate.energy.model.chemical_potential:
        return state.energy
    return state.condensate.norm * (state.energy - mu_per_atom(state))


def with_twist(context: Context, twist: Array) -> Context:
    model = replace(context.energy.model, twist=tuple(twist.tolist()))
    return replace(context, energy=Energy(model))


def atoms_of(model: Model) -> Array:
    return model.norm * np.array(model.fractions or [1.0])


def with_atoms(context: Context, atoms: Array) -> Context:
    model = context.energy.model
    fractions = model.fractions and tuple((atoms / atoms.sum()).tolist())
    model = replace(model, norm=float(atoms.sum()), fractions=fractions)
    return replace(context, energy=Energy(model))
