"""The error bars of a solution: what its grid and its box do to each ω."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._types import Array
from ..case.grid import Grid
from ..case.model import Model
from ..case.problem import Problem
from ..landscape.walls import Wall, find_wall, with_walls_misplaced
from ..observables.floor import height_above_floor
from ..observables.resolution import fit, spills
from ..parallel.failure import on_root
from ..physics.condensate import State
from ..physics.energy import Energy
from ..search.solution import Solution
from .krein_errors import allowed_errors, krein_modes, krein_shifts_to
from .shifts import shifts_to, state_on

# The grids that are compared with. Smaller ones cost less, and see less of the error; with these,
# tests/random_grids.py finds the bars above the true errors.
_FINER = {1: 1.5, 2: 1.5, 3: 1.3}
_WIDER = {1: 1.25, 2: 1.25, 3: 1.15}
_AT_LEAST = 3.6  # times smaller must a finer grid's error be, where that falls only as a power
# On the way to that power, an error can stay level or change its sign. So where there are few axes,
# and it costs little, one with walls is made far finer.
_FINER_AT_WALLS = {1: 3, 2: 2, 3: 1}
_SAFETY = 1.5  # times the changes, since those grids have errors too
_BY_CHANCE = 0.4  # of the median bar up to a mode; its own bar is never smaller
# The share of the allowed errors that the residual of a state on another grid may cause: where only
# the accuracy is judged, and for error bars, which may lie far below it.
_TO_JUDGE, _FOR_BARS = 0.03, 3e-5
_LEAST_BAR = 1e-4  # of the allowed errors; well above what that residual does by chance
_FOR_ANALYSES = 0.93  # of what they need; that estimate changes a little from grid to grid
# A mode this close to the threshold reaches far beyond the gas, so no box is grown for it.
_BARELY_BOUND = 0.95

OTHER_STATES = "finer", "wider", "misplaced"


@dataclass(frozen=True)
class Assessment:
    """Collective, and lazy. Arrays have an entry per mode, and a last one for μ."""

    solution: Solution
    problem: Problem
    # Collective. Each gives the half-widths and the wave numbers that an analysis needs.
    needs: Sequence[Callable[[State], tuple[Array, Array]]] = ()

    @property
    def grid(self) -> Grid:
        return self.solution.context.plan.grid

    @cached_property
    def heights(self) -> Array:
        """Each species' μ, from the floor of its well."""
        return self.solution.context.team.comm.bcast(height_above_floor(self.solution.state))

    @cached_property
    def values(self) -> Array:
        spread = np.abs(self.solution.state.mu - self.solution.state.energy).max()
        # In a trap, μ may pass through 0. A gas that binds itself has no scale but its own.
        energy = self.solution.context.energy
        unit = 0 if energy.is_unconfined.all() else 1
        return np.append(self.solution.omega, max(*np.abs(self.heights), spread) + unit)

    @cached_property
    def norms(self) -> Array:
        return np.array([*(mode.squared_norm for mode in self.solution.spectrum.modes), 1.0])

    @cached_property
    def rounding(self) -> Array:
        return 4 * self.solution.state.rounding * self.norms + 1e-12 * self.values

    @cached_property
    def of_solving(self) -> Array:
        """What rounding leaves, the state's residual in first order, and each mode's in second.

        Most of the last also shows in the shifts to other grids, which improve the modes.
        """
        state, context = self.solution.state, self.solution.context
        of_state = min(state.residual, context.state_tolerance)  # the rest is the grid's pinning
        of_modes = np.array([*(mode.residual for mode in self.solution.spectrum.modes), 0])
        return self.rounding + (4 * context.agreed(of_state) + 10 * of_modes**2) * self.norms

    @cached_property
    def needed_tolerance(self) -> float:
        """The residual that adds little to the allowed errors."""
        return 0.03 * float(np.sqrt((self.allowed / self.norms).min()))

    @property
    def threshold(self) -> float:
        return self.solution.threshold

    @cached_property
    def binding_energy(self) -> float | None:
        """Per atom, of a gas that holds itself together; below zero, it is only metastable."""
        state, energy = self.solution.state, self.solution.context.energy
        if not (energy.is_unconfined.any() and 0 < self.threshold < np.inf):
            return None
        # A free atom of the most weakly bound component has the energy μ + threshold.
        return float(state.mu.max() + self.threshold - state.energy)

    @cached_property
    def is_bound(self) -> Array:
        """A gas that is not bound itself is held by its box, and so are all its modes."""
        return (self.solution.omega < self.threshold) | (self.threshold <= 0)

    @cached_property
    def allowed(self) -> Array:
        """The errors that meet solver.accuracy; infinite for modes that no grid is grown for."""
        allowed = self.problem.keys.solver.accuracy * self.values + 4 * self.rounding
        allowed += 160 * (self.problem.tolerance or 0) ** 2 * self.norms  # no grid makes up for it
        if self.threshold > 0:
            allowed[:-1][self.solution.omega > _BARELY_BOUND * self.threshold] = np.inf
        return allowed

    @cached_property
    def wall(self) -> Wall | None:
        model, mu = self.problem.model, self.solution.state.mu
        if not (model.extra_potentials or model.profiles):
            return None
        context = self.solution.context
        potentials = self.solution.state.condensate.pointwise.lower_bounds()
        floors = context.team.group.min([potential.min() for potential in potentials])
        # Twice as high as the modes reach, a wall's foot sees only their tails.
        highest = mu + 2 * self.solution.omega.max(initial=0) + (mu - floors)
        return on_root(context.team.comm, lambda: find_wall(model, self.grid, highest))

    @property
    def most_k(self) -> Array:
        """Per axis. A wall would call for more, but rounding grows as k², and beyond these it
        would keep the modes from the tolerance."""
        now, problem = np.array([axis.k_max for axis in self.grid.axes]), self.problem
        if not (problem.tolerance and self.wall):
            return np.inf * now
        square = min(problem.model.masses) * problem.tolerance / np.finfo(float).eps / len(now)
        return np.asarray(now.clip(np.sqrt(square)))

    @cached_property
    def shares(self) -> Array:
        """Of each field's norm at the highest wave numbers and at the edge: (fields, 2, axes)."""
        state, modes = self.solution.state, self.solution.spectrum.modes
        shares = np.array([*(mode.fit for mode in modes), fit(state.space, state.chi)])
        shares[:, 1] *= [axis.is_open for axis in self.grid.axes]
        return self.solution.context.team.comm.bcast(shares)

    @cached_property
    def spills(self) -> Array:
        """Per axis, whether it is open and the gas itself has not ended at the box's edge."""
        return self.solution.context.team.comm.bcast(spills(self.solution.state))

    def rough_errors(self) -> tuple[Array, Array]:
        """From the shares alone, at no cost: of the spacing and of the box. Seldom too small."""
        energy = np.array([axis.k_max**2 for axis in self.solution.state.space.axes])
        weights = np.maximum(self.shares, self.shares[-1]) ** 2
        tail, edge = (self.norms * (weights[:, kind] @ energy).T for kind in (0, 1))
        return tail / min(self.problem.model.masses), edge / min(self.problem.model.masses)

    @cached_property
    def finer_state(self) -> State:
        model = self.problem.model
        solved_axes = max(model.dimension - len(model.uniform) - bool(self.grid.roundness), 1)
        factors = [
            max(_AT_LEAST ** (1 / order), _FINER_AT_WALLS[solved_axes] * (order < np.inf))
            for order in model.orders
        ]
        factors = np.maximum(factors, _FINER[model.dimension]).tolist()
        axes = (axis.finer(factor) for axis, factor in zip(self.grid.axes, factors))
        return self._state_on(replace(Grid.of(axes), roundness=self.grid.roundness))

    @cached_property
    def of_spacing(self) -> Array:
        errors = self._shifts(self.finer_state)
        return errors + self._shifts(self.misplaced_state) if self.misplaced_state else errors

    @cached_property
    def misplaced_state(self) -> State | None:
        """On the same grid, with any walls changed by as much as it can get them wrong."""
        if not self.wall:
            return None
        misplaced = with_walls_misplaced(self.problem.model, self.grid, self.wall.order)
        return self._state_on(self.grid, misplaced)

    @property
    def other_states(self) -> dict[str, State]:
        """The change of any number on going to these states makes its error bar."""
        states = self.finer_state, self.wider_state, self.misplaced_state
        return {name: state for name, state in zip(OTHER_STATES, states) if state}

    @cached_property
    def of_box(self) -> Array:
        return self._shifts(self.wider_state) if self.wider_state else np.zeros(len(self.values))

    @cached_property
    def wider_state(self) -> State | None:
        """At the same spacing, so that the box's error shows alone. None if no axis is open."""
        wider = self.grid.wider(_WIDER[self.problem.model.dimension])
        wider = wider.in_whole_periods(self.problem.model.periods)
        return None if wider == self.grid else self._state_on(wider)

    @property
    def can_be_measured(self) -> bool:
        """Whether the errors can be had from other grids."""
        return not (self.solution.failure or self.problem.model.is_tabulated)

    def error_of_mu(self, matters: float) -> float:
        """Measured, unless the rough estimate is far below what `matters`. The energy errs less."""
        rough = float(np.add(*self.rough_errors())[-1])
        if self.has_error_bars or (self.can_be_measured and 10 * rough > matters):
            return float((self.of_spacing + self.of_box)[-1])
        return rough

    @property
    def has_error_bars(self) -> bool:
        is_asked = self.problem.keys.solver.verify or not self.problem.grid
        return is_asked and not (self.solution.failure or self.solution.context.is_trial)

    def error_bars(self) -> Array:
        """Per mode. One of the continuum would sink to the threshold in an infinite box."""
        errors = (self.of_spacing + self.of_box)[:-1]
        # The axes' shares of one mode's change can cancel by chance. Those below it show its size.
        typical = np.array([np.sort(errors[: n + 1])[n // 2] for n in range(len(errors))])
        errors = np.maximum(errors, _BY_CHANCE * typical) + self.of_solving[:-1]
        return np.where(self.is_bound, errors, self.solution.omega - self.threshold)

    @cached_property
    def for_analyses(self) -> tuple[Array, Array]:
        """The half-widths and the wave numbers that the analyses need, per axis."""
        state, none = self.solution.state, np.zeros((2, len(self.grid.points)))
        asked = [] if self.problem.model.is_tabulated else self.needs
        half_width, k_max = np.max([none, *(np.array(needs(state)) for needs in asked)], axis=0)
        return self.solution.context.agreed((half_width, k_max))

    @property
    def lacks_for_analyses(self) -> tuple[Array, Array]:
        """Per axis, whether the box, and the wave numbers, fall clearly short of that."""
        (half_width, k_max), axes = self.for_analyses, self.solution.state.space.axes
        return (
            _FOR_ANALYSES * half_width > [axis.half_width for axis in axes],
            _FOR_ANALYSES * k_max > [axis.k_max for axis in axes],
        )

    @property
    def is_accurate(self) -> bool:
        is_met = np.all(self.of_spacing + self.of_box + self.of_solving <= self.allowed)
        return bool(is_met and np.all(self.krein_errors.sum(axis=0) <= self.krein_allowed))

    @cached_property
    def krein_errors(self) -> Array:
        """Of the anomalous and then the unstable modes: a row for the spacing, one for the box."""
        errors = np.zeros((2, len(krein_modes(self.solution))))
        for name, state in self.other_states.items() if errors.size else ():
            shifts = krein_shifts_to(self.solution, state) + self._unrelaxed(state)
            errors[int(name == "wider")] += _SAFETY * shifts
        return self.solution.context.agreed(errors)

    @cached_property
    def krein_of_solving(self) -> Array:
        residuals = np.array([mode.residual for mode in krein_modes(self.solution)])
        return self.of_solving[-1] + 10 * residuals**2

    @cached_property
    def krein_allowed(self) -> Array:
        errors = allowed_errors(self.solution, self.values[0], self.problem.keys.solver.accuracy)
        return errors + 16 * self.krein_of_solving

    def _state_on(self, grid: Grid, model: Model | None = None) -> State:
        is_for_bars = self.has_error_bars and len(self.solution.omega)
        harmless = self._residual_for(_FOR_BARS if is_for_bars else _TO_JUDGE)
        return state_on(self.solution, grid, Energy(model or self.problem.model), harmless)

    def _residual_for(self, share: float) -> float:
        """That of a state, which moves no ω by more than this share of what is allowed."""
        return share * float((self.allowed / self.norms).min())

    def _unrelaxed(self, other: State) -> float:
        """The residual of a state on another grid. It moves each ω in first order, and may so
        cancel the change that is measured. A large one is the grid's pinning."""
        return min(
            max(other.residual, self._residual_for(_LEAST_BAR)), self._residual_for(_TO_JUDGE)
        )

    def _shifts(self, other: State) -> Array:
        highest = self.threshold if self.threshold > 0 else np.inf
        shifts = shifts_to(self.solution, other, highest, converge=bool(self.wall))
        shifts += self._unrelaxed(other) * self.norms
        return self.solution.context.agreed(_SAFETY * shifts)
