"""The atoms outside the condensate at one cutoff, and how the cutoff is raised."""

from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from ..._types import Array
from ...case.grid import Grid
from ...grids.assessment import Assessment
from ...grids.shifts import state_on
from ...physics.condensate import Condensate, State, evaluate
from ...physics.energy import Energy
from ...spaces.blocks import Field
from ...spaces.space import Space
from ...tasks.engine import Task
from ...tasks.saved import Saved, Snapshot
from ..subject import Subject
from .local_gas import HOTTEST, LocalGas
from .low_modes import LowModes, Request
from .mode_grid import covering, mode_grid
from .parts import NoAnswer, sectors_below, tasks_of, whole_axes, workload_of
from .places import Gathered, Places
from .weights import Occupation, share_of_modes

FIRST_MODES = {1: 40, 2: 150, 3: 400}  # by the number of axes that they spread over
_FIRST_BANDS = 3  # per axis of the cell and component, in a system without ends
MOST_MODES = 20_000
_FIRST_ORDER = 2  # of the rule for an endless zone
_GROWTH = 2**0.5  # of the cutoff
LOWER = 1, 2**-0.5, 0.5, 0.25  # shares of the cutoff, at which the same modes give other sums
# The error falls about as 1/cutoff, and so equals the change from half the cutoff. These are the
# factors on that change and on the one before, in case the first is small by chance.
_SAFETY = np.array([2.0, 0.25])
_EDGE = 0.995  # of the continuum's ω; a box can lower a mode that is not bound to above this
_QUADRATURE = 1e-3  # relative; that of the nodes, the grid and the tolerance


class Count(NamedTuple):
    """Numbers are (quantum and thermal, species)."""

    cutoff: float
    modes: int
    grid: Grid
    places: Places
    density: Array  # of both kinds, (species, *nodes)
    atoms: Array  # (LOWER, …)
    errors: Array
    of_local_gas: Array  # its density above the lowest of those cutoffs
    guesses: Saved | None = None  # the modes themselves, if they are kept
    in_doubt: Array | float = 0.0  # per species, the thermal atoms of modes that may not be bound


class _OfModes(NamedTuple):
    density: Array  # weighted, (species, *shape)
    omega: Array
    u: Array  # ∫|u|², (modes, species)
    v: Array
    guesses: Saved | None


@dataclass(frozen=True)
class Sums:
    """Collective over all ranks. A later job retraces its steps, and finds the tasks done."""

    subject: Subject
    occupation: Occupation
    lengths: tuple[float, ...]  # see `zone.wave_vectors`
    accuracy: float
    keeps_modes: bool = False  # so that each sum can start from those of the last
    last_grid: Grid | None = None  # of that sum

    def rough(self) -> Count:
        """At the first cutoff alone."""
        if self._is_uniform:
            return self._of_uniform_gas()
        return self._at(self._first_cutoff(), _FIRST_ORDER, None)

    def converged(self) -> Count:
        """Until the errors are small, or the modes too many."""
        return self._raised(self.rough())

    def reaching(self, cutoff: float, guesses: Saved | None) -> Count:
        """The same, where it is known to take at least this cutoff."""
        if self._is_uniform:
            return self._of_uniform_gas()
        first = cutoff / _GROWTH if self._is_endless else cutoff
        return self._raised(self._at(first, _FIRST_ORDER, guesses))

    @property
    def _is_endless(self) -> bool:
        return bool(np.isinf(self.lengths).any())

    @property
    def _is_uniform(self) -> bool:
        return all(np.isinf(self.lengths)) and self.subject.problem.model.is_uniform

    def _raised(self, count: Count) -> Count:
        """An endless system takes at least two sums, whose rules for the zone are compared."""
        order, is_endless = _FIRST_ORDER, self._is_endless
        while not self._is_uniform:
            may_grow = count.modes * _GROWTH ** len(self.lengths) <= MOST_MODES
            if not (
                (is_endless and order == _FIRST_ORDER) or (may_grow and self.excess(count) > 1)
            ):
                break
            before, order = count, order + 1
            count = self._at(_GROWTH * count.cutoff, order, count.guesses)
            if is_endless:  # at the same cutoff, the two rules for the zone differ
                of_zone = np.abs(count.atoms[1] - before.atoms[0])
                count = count._replace(errors=count.errors + of_zone)
        return count

    def excess(self, count: Count) -> float:
        """A part that is far smaller than the other need not have its own digits."""
        sizes = np.maximum(count.atoms[0], 1e-3 * count.atoms[0].sum()) + 1e-9
        return float(np.max(count.errors / sizes) / self.accuracy)

    def local_gas(self, grid: Grid, places: Places | None = None) -> tuple[LocalGas, Places]:
        """Around the state as it is, on the points of another grid."""
        return self._local_gas(self.subject.agreed(partial(_carried, grid)), places)

    def _local_gas(
        self, gas: Gathered, places: Places | None = None, reach: float = 0.0
    ) -> tuple[LocalGas, Places]:
        energy, (temperature, threshold) = Energy(self.subject.problem.model), self.occupation
        highest = min(max(HOTTEST * temperature, reach), 0.98 * threshold)
        places = places or Places.around(gas, energy, highest)
        return LocalGas(gas, energy, places, self.subject.pacer.comm), places

    def _of_uniform_gas(self) -> Count:
        """Its local gas is the gas itself."""
        grid, comm = self.subject.grid, self.subject.pacer.comm
        gas = self.subject.agreed(partial(_carried, grid))
        energy = Energy(self.subject.problem.model)
        places = Places.around(gas, energy, 0.0)
        gases = [LocalGas(gas, energy, places, comm, refinement) for refinement in (2, 4)]
        rough, fine = (each.densities([0.0], self.occupation)[0] for each in gases)
        if not comm.allreduce(all(each.is_stable for each in gases), MPI.LAND):
            raise NoAnswer("the uniform gas is unstable at some wave vector; `bands` shows where")
        atoms = places.total(fine)
        has_directions = energy.flows or not all(term.is_local for term, _ in energy.interactions)
        floor = _QUADRATURE / 10 + _QUADRATURE * has_directions
        errors = 2 * np.abs(atoms - places.total(rough)) + floor * atoms
        of_gas = self._local_gas(gas, places)[0].densities([0.0], self.occupation)[0].sum(axis=0)
        return Count(0.0, 0, grid, places, fine.sum(axis=0), atoms[None], errors, of_gas)

    def _spread(self) -> tuple[int, float, float]:
        """The axes that a count of modes spreads over, its cells, and how many to begin with."""
        model, axes = self.subject.problem.model, self.subject.grid.axes
        finite = [
            length / (2 * axis.half_width)
            for axis, length in zip(axes, self.lengths)
            if 0 < length < np.inf
        ]
        d = max(model.dimension - sum(np.isinf(self.lengths[a]) for a in model.uniform), 1)
        modes = _FIRST_BANDS * d * model.components if self._is_endless else FIRST_MODES[d]
        return d, prod(finite), modes

    def _first_cutoff(self) -> float:
        gas, cutoff = self.subject.agreed(partial(_carried, self.subject.grid)), 0.0
        d, cells, modes = self._spread()
        for _ in range(2):  # the modes may reach beyond the box
            cutoff = self._local_gas(gas, None, 2 * cutoff)[0].cutoff_for(modes / cells, d)
        return float(f"{self.subject.pacer.comm.bcast(cutoff):.2g}")

    def _at(self, cutoff: float, order: int, guesses: Saved | None) -> Count:
        subject, title = self.subject, f"modes below {cutoff:.4g}"
        given, gas, sectors, motions = self._on_the_mode_grid(cutoff, title)
        points, half_width = zip(*((axis.points, axis.half_width) for axis in gas.axes))
        grid = replace(subject.grid, points=points, half_width=half_width)
        local, places = self._local_gas(gas, None, cutoff)
        tasks = tasks_of(subject.problem.model, gas, sectors, local, cutoff, order, self.lengths)
        most, whole = subject.problem.keys.solver.max_iterations, whole_axes(gas, self.lengths)
        request = Request(cutoff, self.occupation, self.accuracy / 30, most, motions, whole)
        low, omega, u, v, guesses = self._sum_over_modes(title, tasks, given, gas, request, guesses)

        cutoffs = [cutoff * share for share in LOWER]
        rest = local.densities(cutoffs, self.occupation)
        shares = np.array([share_of_modes(omega, each) for each in cutoffs])
        of_modes = shares @ v, shares * self.occupation.of(omega) @ (u + v)
        atoms = places.total(rest) + np.stack(of_modes, 1)
        changes = _SAFETY[:, None, None] * np.abs([atoms[0] - atoms[2], atoms[2] - atoms[3]])
        errors = changes.max(axis=0) + min(_QUADRATURE, self.accuracy / 5) * atoms[0]
        density = places.padded(low) + rest[0].sum(axis=0)
        of_gas = rest[-1].sum(axis=0)
        is_at_edge = omega > _EDGE * self.occupation.threshold
        in_doubt = is_at_edge * shares[0] * self.occupation.of(omega) @ (u + v)
        count = Count(cutoff, len(omega), grid, places, density, atoms, errors, of_gas)
        return count._replace(guesses=guesses, in_doubt=in_doubt)

    def _on_the_mode_grid(self, cutoff: float, title: str) -> tuple[Saved, Gathered, Any, Any]:
        """The state, to be handed out and whole; its sectors; and its motions."""
        found: list[State] = []

        def relaxed(assessment: Assessment) -> Snapshot:
            solution, threshold = assessment.solution, self.occupation.threshold
            context, gas = solution.context, Gathered.of(solution.state)
            grid = mode_grid(solution.state, gas, assessment.grid, cutoff, threshold)
            grid = covering(grid, self.last_grid) if self.last_grid else grid
            residual = max(solution.state.residual, 1e-5 * self.accuracy * cutoff)
            state = state_on(solution, context.agreed(grid), context.energy, residual, title)
            found.append(state)
            return Snapshot({} if context.team.index else {"state": Field(state.space, state.chi)})

        def described(assessment: Assessment) -> tuple[Gathered, Any, Any]:
            motions = assessment.solution.context.motions
            return Gathered.of(found[0]), sectors_below(found[0], cutoff), motions

        return self.subject.shared(relaxed), *self.subject.agreed(described)

    def _sum_over_modes(
        self,
        title: str,
        tasks: list[Task],
        given: Saved,
        gas: Gathered,
        request: Request,
        guesses: Saved | None,
    ) -> _OfModes:
        subject, model = self.subject, self.subject.problem.model
        shape, most = tuple(axis.size for axis in gas.axes), max(t.what.expected for t in tasks)
        workload = workload_of(len(tasks), shape, most, model.components * model.parts)
        density = np.zeros((model.components, *shape))
        with subject.pacer.meter.eigensolver(), subject.engine(title, workload) as engine:
            ours = engine.hand_out(given).fields
            state = ours and Field(ours["state"].space, ours["state"].values[0])
            shelve = engine.shelved if self.keeps_modes else None
            worker = LowModes(Energy(model), state, request, shelve) if state else None
            engine.run(tasks, worker, is_enough=lambda found: "failure" in found, guesses=guesses)
            if self.keeps_modes:
                guesses = Snapshot(worker.guesses if worker else {}).kept(subject.pacer.comm)
            for field in (named["density"] for named in engine.fields.values() if named):
                density[(..., *field.space.block)] += np.asarray(field.values)[0]
        if failure := next((n["failure"] for n in engine.numbers.values() if "failure" in n), ""):
            raise NoAnswer(f"among the modes below ω = {request.cutoff:.4g}, {failure}")
        subject.pacer.comm.Allreduce(MPI.IN_PLACE, density)
        omega, u, v = (
            np.array([x for task in tasks for x in engine.numbers[task.name][key]])
            for key in ("omega", "u", "v")
        )
        shape = -1, model.components
        return _OfModes(density, omega, u.reshape(shape), v.reshape(shape), guesses)


def _carried(grid: Grid, assessment: Assessment) -> Gathered:
    state = assessment.solution.state
    space = Space(state.space.layout, grid.sector(state.space.parities))
    c, chi = Condensate(state.condensate.energy, space), state.space.resample(state.chi, space)
    return Gathered.of(evaluate(c, chi * c.norm_factors(chi))[0])
