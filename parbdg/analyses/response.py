"""The response to probes. Each independent part of a probe, in each sector, is a task."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from math import ceil, prod
from typing import Any

import numpy as np

from .._types import Array, Parities
from ..case.grid import Grid
from ..case.probes import Probe
from ..case.problem import Problem
from ..eigen.biorthogonal import Block
from ..errors import InputError
from ..grids.assessment import Assessment
from ..observables.response import MOST_STEPS, Dynamics, Lanczos
from ..parallel.failure import together
from ..physics.condensate import Condensate, State, evaluate
from ..physics.energy import Energy
from ..physics.hessian import Hessian
from ..planning.plan import all_parities, stored_shape
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..spaces.symmetry import Symmetry
from ..storage.writer import Content
from ..tasks.dealing import Workload
from ..tasks.engine import Numbers, Task
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot
from .analysis import Analysis, Findings
from .probe_needs import expected_parts, needs_of_probes, torn_axes
from .round_probes import has_few_harmonics, kick_in, sectors_of_probes
from .subject import Subject

_NOTHING = 1e-20  # of a probe's squared norm; a smaller part is rounding
_FIELDS, _WHOLE_FIELDS = 24, 7  # per real component, that a task holds in its sector, and unfolded
_SUMS = "below", "f_sum", "static", "susceptibility"  # an older checkpoint lacks the last two
_LOAD = 50  # of a task, in modes


class Response(Analysis):
    name = "response"

    @staticmethod
    def is_in(problem: Problem) -> bool:
        return bool(problem.probes)

    def suits_a_disc(self, problem: Problem, grid: Grid) -> bool:
        return has_few_harmonics(problem.probes, grid, problem.model.centre)

    def needs(self, problem: Problem, state: State) -> tuple[Array, Array]:
        return needs_of_probes(state, problem.probes)

    def workload(self, problem: Problem, grid: Grid, mirrors: Parities) -> Workload:
        model, shape = problem.model, stored_shape(grid, mirrors)
        whole = prod(stored_shape(grid, (0,) * len(mirrors))) / prod(shape)
        fields = ceil((_FIELDS + _WHOLE_FIELDS * whole) * model.components * model.parts)
        count = sum(expected_parts(probe, model, grid, mirrors) for probe in problem.probes)
        return Workload(count, shape, fields, _LOAD)

    def run(self, subject: Subject) -> Findings:
        if refusal := subject.agreed(_refusal):
            return Findings(failure=refusal)
        problem = subject.problem
        with subject.pacer.meter.phase("response"):
            parts = subject.remembered("parts of probes", _parts_of_probes)
            tasks = [_task(index, tuple(parities), n) for index, parities, n in parts]
            given = subject.shared(_state_and_zero_modes)
            shape = tuple(axis.size for axis in given.axes["state"])
            mirrors = subject.agreed(lambda done: done.solution.state.space.parities)
            workload = self.workload(problem, subject.grid, mirrors)
            workload = replace(workload, count=len(tasks), shape=shape)
            with subject.engine("response", workload) as engine:
                ours = engine.hand_out(given).fields
                engine.run(tasks, _Curves(problem, ours) if ours else None)
        curves = [(task.what[0], engine.numbers[task.name]) for task in tasks]
        findings = Findings(Content(_datasets(problem, curves)))
        for a in subject.agreed(lambda done: torn_axes(done.solution.state, problem.probes)):
            findings.warnings.append(
                f"a probe does not fit the periodic box in {'xyz'[a]}: it jumps at the ends, so "
                "its curve has a tail that depends on the grid; use wave numbers n π/half_width"
            )
        if unfinished := [index for index, curve in curves if not curve.get("is_converged", True)]:
            findings.failure = (
                f"no convergence: the response to probe {unfinished[0] + 1} still changes after "
                f"its most steps, {MOST_STEPS}. Raise its width, or lower grid.points."
            )
        return findings


def _task(probe: int, parities: Parities, start: int) -> Task:
    return Task(f"{probe}_{Symmetry(parities).letters}_{start}", (probe, parities, start))


def _refusal(assessment: Assessment) -> str:
    stability = assessment.solution.stability
    if stability and stability.verdict != "stable":
        return (
            f"no response: the state is {stability.verdict}, and the response needs a "
            "stable one. Its modes are in the result. Remove output.response, or the structure "
            "factor's width and highest."
        )
    return ""


def _state_and_zero_modes(assessment: Assessment) -> Snapshot:
    solution, state = assessment.solution, assessment.solution.state
    fields = {} if solution.context.team.index else {"state": Field(state.space, state.chi)}
    for parities, zero in solution.spectrum.zero_vectors.items():
        space = state.space.with_parities(parities)
        rows = np.reshape(zero.block[:2], (-1, len(state.chi), *space.local_shape))
        fields[Symmetry(parities).letters] = Field(space, rows)
    return Snapshot(fields)


def _parts_of_probes(assessment: Assessment) -> list[tuple[int, Parities, int]]:
    """The probe, the sector and the start of each part that is not empty."""
    state, probes = assessment.solution.state, assessment.problem.probes
    team, kicks = assessment.solution.context.team, _Kicks(state, probes, {})
    ours = slice(team.index, None, team.groups)
    with together(team.comm):
        found = [
            (index, *part) for index in range(len(probes)) for part in kicks.parts(index, ours)
        ]
    return sorted(part for theirs in team.across.allgather(found) for part in theirs)


class _Kicks:
    """What the probes do to the state, on one group. Its methods are collective."""

    def __init__(self, state: State, probes: Sequence[Probe], zero: dict[str, Field]) -> None:
        self._state, self._probes, self._zero, self._hessian = state, probes, zero, Hessian(state)
        self._whole = state.space.with_parities((0,) * len(state.space.axes))
        self._phi = state.space.resample(state.phi, self._whole)
        self._last: tuple[int, Array] | None = None

    def parts(self, index: int, share: slice) -> Iterator[tuple[Parities, int]]:
        """In a `share` of the sectors."""
        even, sectors = self._state.space, all_parities(self._state.space.parities)
        if even.is_round:
            sectors = sectors_of_probes(even)
            total = sum(np.sum(self._kick_in(index, even.with_parities(p)) ** 2) for p in sectors)
        else:
            total = np.sum(self._kick(index) ** 2)
        for parities in sectors[share]:
            dynamics, kicks = self.starts(index, parities)
            starts = map(dynamics.projected, kicks)
            *squares, whole = self._whole.group.sum([*(np.sum(s**2) for s in starts), total])
            yield from ((parities, n) for n, part in enumerate(squares) if part > _NOTHING * whole)

    def starts(self, index: int, parities: Parities) -> tuple[Dynamics, list[Array]]:
        state, space, block = self._state, self._state.space.with_parities(parities), None
        if zero := self._zero.get(Symmetry(parities).letters):
            f, g = zero.values.reshape(2, -1, zero.values[0].size)
            block = Block(f, g, 1)
        dynamics = Dynamics(state, self._hessian, space, block)
        return dynamics, dynamics.starts(self._kick_in(index, space).reshape(2, -1))

    def _kick_in(self, index: int, space: Space) -> Array:
        if space.is_round:
            centre = self._state.condensate.energy.model.centre
            return kick_in(space, self._probes[index], self._phi, centre)
        return self._whole.resample(self._kick(index), space)

    def _kick(self, index: int) -> Array:
        """The real and the imaginary part of the probe, times the state, on the whole grid."""
        if not self._last or self._last[0] != index:
            whole, centre = self._whole, self._state.condensate.energy.model.centre
            x = [x_a + at for x_a, at in zip(whole.coordinates, centre)]
            shapes = self._probes[index].shapes
            values = [shape(*x) if shape else np.zeros(whole.local_shape) for shape in shapes]
            if whole.group.max(not np.isfinite(values).all()):
                raise InputError(
                    f"output.response.probes: probe {index + 1} is not finite on the grid"
                )
            kick = np.resize(values, self._phi.shape) * self._phi
            self._last = index, np.array([kick.real, kick.imag])
        return self._last[1]


class _Curves:
    """The worker: Lanczos's recurrence for one part after another."""

    def __init__(self, problem: Problem, given: dict[str, Field]) -> None:
        space, [chi] = given["state"]
        self._state = evaluate(Condensate(Energy(problem.model), space), chi)[0]
        self._probes, self._kicks = problem.probes, _Kicks(self._state, problem.probes, given)
        self._temperature = problem.thermal.temperature if problem.thermal else 0.0
        self._running: tuple[Parities, Lanczos]

    def steps(self, task: Task, begun: Snapshot | None) -> Generator[Status, None, Snapshot]:
        index, parities, start = task.what
        probe, (dynamics, starts) = self._probes[index], self._kicks.starts(index, parities)
        if begun:
            vectors = begun.fields["vectors"].values.reshape(2, *starts[start].shape)
            lanczos = Lanczos(vectors, list(begun.header["diagonal"]), list(begun.header["norms"]))
        else:
            lanczos = Lanczos.begin(dynamics, starts[start])
        self._running = parities, lanczos
        asked = dynamics, probe.omega, probe.width, self._temperature
        for change in lanczos.run(*asked):
            yield Status("response", 0, 1, min(change, 1))
        return Snapshot({}, lanczos.curve(*asked)._asdict())

    def snapshot(self) -> Snapshot:
        (parities, lanczos), state = self._running, self._state
        space = state.space.with_parities(parities)
        vectors = lanczos.vectors.reshape(-1, len(state.chi), *space.local_shape)
        fields = {"vectors": Field(space, vectors)}
        return Snapshot(fields, {"diagonal": lanczos.diagonal, "norms": lanczos.norms})


def _datasets(problem: Problem, curves: list[tuple[int, Numbers]]) -> dict[str, Any]:
    """From the curve of each part, with the index of its probe."""
    arrays: dict[str, Any] = {}
    for group in dict.fromkeys(probe.group for probe in problem.probes):
        indices = [index for index, probe in enumerate(problem.probes) if probe.group == group]
        first, rows = problem.probes[indices[0]], {index: n for n, index in enumerate(indices)}
        strength, sums = np.zeros((len(rows), len(first.omega))), np.zeros((len(rows), 4))
        for index, curve in curves:
            if index in rows:
                strength[rows[index]] += curve["strength"]
                sums[rows[index]] += [curve.get(name, np.nan) for name in _SUMS]
        below, f_sum, static, susceptibility = sums.T
        arrays |= {f"{group}/static": static, f"{group}/susceptibility": susceptibility}
        if not len(first.omega):
            continue
        share = np.divide(below, f_sum, out=np.ones(len(rows)), where=f_sum > 0)
        named = {"omega": first.omega, "strength": strength, "width": first.width}
        named["sum_rule" if group == "response" else "strength_sum_rule"] = share
        if problem.scales:
            named["frequency_hz"] = first.omega * problem.scales.frequency_hz
        arrays |= {f"{group}/{name}": value for name, value in named.items()}
    return arrays
