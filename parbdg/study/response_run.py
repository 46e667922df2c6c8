"""A case's response curves. Each probe's part in each sector is a task, dealt to a rank group."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._types import Array, Parities
from ..case.probes import Probe
from ..case.problem import Problem
from ..eigen.biorthogonal import Block
from ..errors import InputError
from ..observables.response import Curve, Dynamics, Lanczos
from ..parallel.failure import together
from ..physics.hessian import Hessian
from ..planning.plan import all_parities
from ..search.saved_modes import snapshot_of
from ..search.solution import Solution
from ..spaces.blocks import Field
from ..tasks.reporter import Status
from ..tasks.saved import Saved, Snapshot

_NOTHING = 1e-20  # of a probe's squared norm; a smaller part is rounding

Task = tuple[int, Parities, int]  # the probe, the sector, and which of its starts


def refusal(solution: Solution) -> str:
    if solution.stability and solution.stability.verdict != "stable":
        return (
            f"no response: the state is {solution.stability.verdict}, and the response needs a "
            "stable one. Its modes are in the result. Remove output.response, or the structure "
            "factor's width and highest."
        )
    return ""


class ResponseRun:
    """Collective over the team."""

    def __init__(self, solution: Solution, problem: Problem, resumed: Saved | None) -> None:
        self._solution, self._problem, self._context = solution, problem, solution.context
        state = solution.state
        self._hessian = Hessian(state)
        self._whole = state.space.with_parities((0,) * len(state.space.axes))
        self._phi = state.space.resample(state.phi, self._whole)
        self._curves: dict[str, Curve] = {}  # of this group's finished tasks, or of a checkpoint's
        self._running: dict[str, tuple[Parities, Lanczos]] = {}
        self._last_kick: tuple[int, Array] | None = None
        self._zero_modes = self._all_zero_modes()
        self._tasks = list(self._all_tasks())
        self._ours = self._tasks[self._context.team.index :: self._context.team.groups]
        output = problem.keys.output
        self._request = repr((output.response, output.structure_factor, problem.keys.parameters))
        if resumed and resumed.header.get("response", {}).get("request") == self._request:
            self._resume(resumed)

    def datasets(self) -> dict[str, Any]:
        """Run the tasks, and add up each probe's parts."""
        self._context.drive(self._steps(), self._snapshot)
        curves = {
            k: v
            for theirs in self._context.team.across.allgather(self._curves)
            for k, v in theirs.items()
        }
        arrays: dict[str, Any] = {}
        for group in dict.fromkeys(probe.group for probe in self._problem.probes):
            probes = {
                i: probe for i, probe in enumerate(self._problem.probes) if probe.group == group
            }
            omega = next(iter(probes.values())).omega
            strength, sums = np.zeros((len(probes), len(omega))), np.zeros((len(probes), 2))
            for task in (candidate for candidate in self._tasks if candidate[0] in probes):
                row, curve = list(probes).index(task[0]), curves[_name(task)]
                strength[row] += curve.strength
                sums[row] += curve.below, curve.f_sum
            below, f_sum = sums.T
            share = np.divide(below, f_sum, out=np.ones(len(probes)), where=f_sum > 0)
            named = {
                "omega": omega,
                "strength": strength,
                "width": next(iter(probes.values())).width,
            }
            named["sum_rule" if group == "response" else "strength_sum_rule"] = share
            if scales := self._problem.scales:
                named["frequency_hz"] = omega * scales.frequency_hz
            arrays |= {f"{group}/{name}": value for name, value in named.items()}
        return arrays

    def _all_tasks(self) -> Iterator[Task]:
        """Those that the probes reach. Every group finds the same."""
        found, group = [], self._whole.group
        for index in range(len(self._problem.probes)):
            with together(self._context.team.comm):
                total = np.sum(self._kick(index) ** 2)
            for parities in all_parities(self._solution.state.space.parities):
                starts = self._starts(index, parities)[1]
                *squares, whole = group.sum([*(np.sum(start**2) for start in starts), total])
                found += [
                    (index, parities, n)
                    for n, square in enumerate(squares)
                    if square > _NOTHING * whole
                ]
        yield from self._context.agreed(found)

    def _kick(self, index: int) -> Array:
        """The real and the imaginary part of the probe, times the state, on the whole grid."""
        if not self._last_kick or self._last_kick[0] != index:
            probe: Probe = self._problem.probes[index]
            x = [x_a + at for x_a, at in zip(self._whole.coordinates, self._problem.model.centre)]
            values = [
                shape(*x) if shape else np.zeros(self._whole.local_shape) for shape in probe.shapes
            ]
            if not np.isfinite(values).all():
                raise InputError(
                    f"output.response.probes: probe {index + 1} is not finite on the grid"
                )
            kick = np.resize(values, self._phi.shape) * self._phi
            self._last_kick = index, np.array([kick.real, kick.imag])
        return self._last_kick[1]

    def _dynamics(self, parities: Parities) -> Dynamics:
        state, zero = self._solution.state, self._zero_modes.get(parities)
        return Dynamics(state, self._hessian, state.space.with_parities(parities), zero)

    def _starts(self, index: int, parities: Parities) -> tuple[Dynamics, list[Array]]:
        dynamics, space = self._dynamics(parities), self._whole.with_parities(parities)
        return dynamics, dynamics.starts(
            self._whole.resample(self._kick(index), space).reshape(2, -1)
        )

    def _all_zero_modes(self) -> dict[Parities, Block]:
        """Of all sectors, on every group."""
        ours = {
            parities: zero.block for parities, zero in self._solution.spectrum.zero_vectors.items()
        }
        return {
            k: v for theirs in self._context.team.across.allgather(ours) for k, v in theirs.items()
        }

    def _steps(self) -> Iterator[Status]:
        for done, task in enumerate(self._ours):
            name, probe = _name(task), self._problem.probes[task[0]]
            if name in self._curves:
                continue
            dynamics, starts = self._starts(*task[:2])
            if name not in self._running:
                self._running[name] = task[1], Lanczos.begin(dynamics, starts[task[2]])
            lanczos = self._running[name][1]
            for change in lanczos.run(dynamics, probe.omega, probe.width):
                yield Status("response", done, len(self._ours), min(change, 1))
            self._curves[name] = lanczos.curve(dynamics, probe.omega, probe.width)
            del self._running[name]

    def _snapshot(self) -> Snapshot:
        solution, context = self._solution, self._context
        fields, running = {}, {}
        for name, (parities, lanczos) in self._running.items():
            space = self._whole.with_parities(parities)
            fields[name] = Field(space, lanczos.vectors.reshape(-1, *solution.state.chi.shape))
            running[name] = lanczos.diagonal, lanczos.norms
        curves = {name: (c.strength.tolist(), c.below, c.f_sum) for name, c in self._curves.items()}
        for their_curves, their_running in context.team.across.allgather((curves, running)):
            curves, running = curves | their_curves, running | their_running
        header = {"response": {"request": self._request, "curves": curves, "running": running}}
        modes = snapshot_of(solution.sectors, context.team, context.layout)
        return solution.progress.snapshot(context) | modes | Snapshot(fields, header)

    def _resume(self, saved: Saved) -> None:
        header, context = saved.header["response"], self._context
        self._curves = {name: Curve(np.array(c[0]), *c[1:]) for name, c in header["curves"].items()}
        for task in (
            candidate for candidate in self._tasks if _name(candidate) in header["running"]
        ):
            stack = saved.stack(name := _name(task), context.team.comm, context.layout)
            if stack and task in self._ours:
                vectors = stack.values.reshape(2, -1, self._solution.state.chi.size)
                self._running[name] = task[1], Lanczos(vectors, *map(list, header["running"][name]))


def _name(task: Task) -> str:
    index, parities, start = task
    return f"response/{index}_{''.join('weo'[parity] for parity in parities)}_{start}"
