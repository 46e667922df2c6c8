"""The numbers that a state must settle for itself. Each is an unknown with its condition."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._types import Array
from ..case.model import Model
from ..physics.condensate import Condensate, State, evaluate
from ..physics.energy import Energy
from ..planning.context import Context
from ..spaces.space import Space

FEWEST_ATOMS = 1e-12  # a component with fewer, whose μ is still too high, is empty
_STRAIN = 1e-4  # of the difference that gives the stress


class Setting(ABC):
    """A positive unknown, which is right where its `misfit` vanishes."""

    stride: float  # the most that one step may multiply it by
    rounding: float  # of the misfit, relative to μ
    floor = 0.0  # below this, the unknown counts as zero, and a positive misfit is no fault
    is_minimised = False  # the misfit is dE/d ln(unknown), and only a minimum will do

    @abstractmethod
    def value(self, context: Context) -> float: ...

    @abstractmethod
    def applied(self, context: Context, value: float) -> Context: ...

    @abstractmethod
    def misfit(self, state: State) -> float:
        """Collective."""


@dataclass(frozen=True)
class CellLength(Setting):
    """The half-width of a periodic axis, at which the stress vanishes."""

    axis: int
    stride, rounding, is_minimised = 1.08, 1e-9, True

    def value(self, context: Context) -> float:
        return context.plan.grid.half_width[self.axis]

    def applied(self, context: Context, value: float) -> Context:
        old, a = context.plan.grid, self.axis
        grid = replace(old, half_width=(*old.half_width[:a], value, *old.half_width[a + 1 :]))
        return replace(context, plan=replace(context.plan, grid=grid))

    def misfit(self, state: State) -> float:
        """The state's own change is of second order, so it is merely stretched with the cell."""
        energies, axes = [], list(state.space.axes)
        for half_width in axes[self.axis].half_width * np.exp([_STRAIN, -_STRAIN]):
            axes[self.axis] = replace(axes[self.axis], half_width=half_width)
            c = Condensate(state.condensate.energy, Space(state.space.layout, tuple(axes)))
            energies.append(evaluate(c, state.chi)[0].energy)
        return (energies[0] - energies[1]) / (2 * _STRAIN)


@dataclass(frozen=True)
class AtomNumber(Setting):
    """The atoms of a conserved component, at which its μ is as given."""

    component: int
    stride, rounding, floor = 2.5, 1e-12, FEWEST_ATOMS

    def value(self, context: Context) -> float:
        """Of an empty component, a trace."""
        return float(atoms_of(context.energy.model)[self.component]) or self.floor / 10

    def applied(self, context: Context, value: float) -> Context:
        atoms = atoms_of(context.energy.model)
        atoms[self.component] = value
        return with_atoms(context, atoms)

    def misfit(self, state: State) -> float:
        model, j = state.condensate.energy.model, self.component
        mu = state.mu[model.spinor.spin if model.spinor else j]  # a spinor's is that of m = 0
        return float(mu - model.chemical_potential[j])


def settings_for(model: Model) -> list[Setting]:
    lengths = map(CellLength, model.cell_axes if model.relaxes_cell else ())
    return [*lengths, *map(AtomNumber, range(len(model.chemical_potential)))]


def has_settings(context: Context) -> bool:
    return bool(settings_for(context.energy.model))


def settings_of(context: Context) -> Array:
    """The logarithms of their values, as checkpoints and guesses hold them."""
    return np.log([setting.value(context) for setting in settings_for(context.energy.model)])


def with_settings(context: Context, logarithms: Sequence[float] | Array) -> Context:
    """The reverse. A value that agrees already keeps its last bits."""
    for setting, logarithm in zip(settings_for(context.energy.model), logarithms):
        value = setting.value(context)
        is_same = np.log(value) == logarithm
        context = setting.applied(context, value if is_same else float(np.exp(logarithm)))
    return context


def misfits(context: Context, state: State) -> Array:
    """Collective. One per setting, and alike on all ranks."""
    settings = settings_for(context.energy.model)
    return context.agreed(np.array([setting.misfit(state) for setting in settings]))


def atoms_of(model: Model) -> Array:
    return model.norm * np.array(model.fractions or [1.0])


def with_atoms(context: Context, atoms: Array) -> Context:
    model = context.energy.model
    fractions = model.fractions and tuple((atoms / atoms.sum()).tolist())
    return replace(
        context, energy=Energy(replace(model, norm=float(atoms.sum()), fractions=fractions))
    )
