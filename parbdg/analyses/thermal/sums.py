"""The atoms outside the condensate at one cutoff, and how the cutoff is raised."""

from dataclasses import dataclass
from functools import partial
from math import prod
from typing import NamedTuple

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
from ...tasks.saved import Snapshot
from ..subject import Subject
from .local_gas import HOTTEST, LocalGas
from .low_modes import LowModes, Request
from .mode_grid import mode_grid
from .parts import NoAnswer, sectors_below, tasks_of, whole_axes, workload_of
from .places import Gathered, Places
from .weights import Occupation, share_of_modes

FIRST_MODES = {1: 40, 2: 150, 3: 400}  # by the number of axes that they spread over
_FIRST_BANDS = 3  # per axis of the cell and component, in a system without ends
MOST_MODES = 20_000
_GROWTH = 2**0.5  # of the cutoff
LOWER = 1, 2**-0.5, 0.5, 0.25  # shares of the cutoff, at which the same modes give other sums
# The error falls about as 1/cutoff, and so equals the change from half the cutoff. These are the
# factors on that change and on the one before, in case the first is small by chance.
_SAFETY = np.array([2.0, 0.25])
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


@dataclass(frozen=True)
class Sums:
    """Collective over all ranks. A later job retraces its steps, and finds the tasks done."""

    subject: Subject
    occupation: Occupation
    lengths: tuple[float, ...]  # see `zone.wave_vectors`
    accuracy: float

    def converged(self, cutoff: float = 0.0, is_rough: bool = False) -> Count:
        """From any first cutoff, until the errors are small or the modes too many."""
        if all(np.isinf(self.lengths)) and self.subject.problem.model.is_uniform:
            return self._of_uniform_gas()
        order, is_endless = 2, np.isinf(self.lengths).any()
        count = self._at(cutoff or self._first_cutoff(), order)
        while not is_rough:
            may_grow = count.modes * _GROWTH ** len(self.lengths) <= MOST_MODES
            if not ((is_endless and order == 2) or (may_grow and self.excess(count) > 1)):
                break
            before, order = count, order + 1
            count = self._at(_GROWTH * count.cutoff, order)
            if is_endless:  # at the same cutoff, the two rules for the zone differ
                count = count._replace(
                    errors=count.errors + np.abs(count.atoms[1] - before.atoms[0])
                )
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
        gas, energy = (
            self.subject.agreed(partial(_carried, grid)),
            Energy(self.subject.problem.model),
        )
        places = Places.around(gas, energy, 0.0)
        gases = [LocalGas(gas, energy, places, comm, refinement) for refinement in (2, 4)]
        rough, fine = (each.densities([0.0], self.occupation)[0] for each in gases)
        if not comm.allreduce(all(each.is_stable for each in gases), MPI.LAND):
            raise NoAnswer("the uniform gas is unstable at some wave vector; `bands` shows where")
        atoms = places.total(fine)
        errors = (
            2 * np.abs(atoms - places.total(rough))
            + (
                1e-4
                + _QUADRATURE
                * (energy.flows or not all(t.is_local for t, _ in energy.interactions))
            )
            * atoms
        )
        return Count(0.0, 0, grid, places, fine.sum(axis=0), atoms[None], errors, fine.sum(axis=0))

    def _spread(self) -> tuple[int, float, float]:
        """The axes that a count of modes spreads over, its cells, and how many to begin with."""
        model, axes = self.subject.problem.model, self.subject.grid.axes
        finite = [
            length / (2 * axis.half_width)
            for axis, length in zip(axes, self.lengths)
            if 0 < length < np.inf
        ]
        d = max(model.dimension - sum(np.isinf(self.lengths[a]) for a in model.uniform), 1)
        return (
            d,
            prod(finite),
            _FIRST_BANDS * d * model.components if np.isinf(self.lengths).any() else FIRST_MODES[d],
        )

    def _first_cutoff(self) -> float:
        gas, cutoff = self.subject.agreed(partial(_carried, self.subject.grid)), 0.0
        d, cells, modes = self._spread()
        for _ in range(2):  # the modes may reach beyond the box
            cutoff = self._local_gas(gas, None, 2 * cutoff)[0].cutoff_for(modes / cells, d)
        return float(f"{self.subject.pacer.comm.bcast(cutoff):.2g}")

    def _at(self, cutoff: float, order: int) -> Count:
        subject, title = self.subject, f"modes below {cutoff:.4g}"
        found: list[State] = []

        def relaxed(assessment: Assessment) -> Snapshot:
            solution = assessment.solution
            gas = Gathered.of(solution.state)
            grid = mode_grid(
                solution.state, gas, assessment.grid, cutoff, self.occupation.threshold
            )
            grid, residual = (
                solution.context.agreed(grid),
                max(solution.state.residual, 1e-5 * self.accuracy * cutoff),
            )
            found.append(
                state := state_on(solution, grid, solution.context.energy, residual, title)
            )
            return Snapshot(
                {} if solution.context.team.index else {"state": Field(state.space, state.chi)}
            )

        given = subject.shared(relaxed)
        gas, sectors, motions = subject.agreed(
            lambda a: (
                Gathered.of(found[0]),
                sectors_below(found[0], cutoff),
                a.solution.context.motions,
            )
        )
        grid = Grid(
            tuple(a.points for a in gas.axes),
            tuple(a.half_width for a in gas.axes),
            subject.grid.boundary,
            subject.grid.roundness,
        )
        local, places = self._local_gas(gas, None, cutoff)
        whole = whole_axes(gas, self.lengths)
        tasks = tasks_of(subject.problem.model, gas, sectors, local, cutoff, order, self.lengths)
        solver = subject.problem.keys.solver
        request = Request(
            cutoff, self.occupation, self.accuracy / 30, solver.max_iterations, motions, whole
        )
        shape, model = tuple(axis.size for axis in gas.axes), subject.problem.model
        low = np.zeros((model.components, *shape))
        with (
            subject.pacer.meter.eigensolver(),
            subject.engine(
                title,
                workload_of(
                    len(tasks),
                    shape,
                    max(t.what.expected for t in tasks),
                    model.components * model.parts,
                ),
            ) as engine,
        ):
            ours = engine.hand_out(given).fields
            state = ours and Field(ours["state"].space, ours["state"].values[0])
            engine.run(
                tasks,
                LowModes(Energy(model), state, request) if state else None,
                is_enough=lambda outcome: "failure" in outcome,
            )
            for field in (named["density"] for named in engine.fields.values() if named):
                low[(..., *field.space.block)] += np.asarray(field.values)[0]
        if failure := next((n["failure"] for n in engine.numbers.values() if "failure" in n), ""):
            raise NoAnswer(f"among the modes below ω = {cutoff:.4g}, {failure}")
        subject.pacer.comm.Allreduce(MPI.IN_PLACE, low)
        omega, u, v = (
            np.array([x for t in tasks for x in engine.numbers[t.name][key]])
            for key in ("omega", "u", "v")
        )
        u, v = (norms.reshape(len(omega), model.components) for norms in (u, v))
        cutoffs = [cutoff * share for share in LOWER]
        rest = local.densities(cutoffs, self.occupation)
        shares = np.array([share_of_modes(omega, each) for each in cutoffs])
        atoms = places.total(rest) + np.stack(
            [shares @ v, shares * self.occupation.of(omega) @ (u + v)], 1
        )
        changes = np.abs([atoms[0] - atoms[2], atoms[2] - atoms[3]])
        errors = (
            np.max(_SAFETY[:, None, None] * changes, axis=0)
            + min(_QUADRATURE, self.accuracy / 5) * atoms[0]
        )
        density = places.padded(low) + rest[0].sum(axis=0)
        return Count(cutoff, len(omega), grid, places, density, atoms, errors, rest[-1].sum(axis=0))


def _carried(grid: Grid, assessment: Assessment) -> Gathered:
    state = assessment.solution.state
    space = Space(state.space.layout, grid.sector(state.space.parities))
    c, chi = Condensate(state.condensate.energy, space), state.space.resample(state.chi, space)
    return Gathered.of(evaluate(c, chi * c.norm_factors(chi))[0])
