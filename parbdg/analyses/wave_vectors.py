"""The modes at any wave vectors, as tasks of the engine."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import ceil, prod

import numpy as np

from .._types import Array, Parities
from ..bands.points import NOT_WORTH_MIRRORS, BandSolver, kept_mirrors, without_mirrors
from ..bands.request import BandRequest
from ..case.grid import Grid
from ..case.problem import Problem
from ..errors import ConvergenceError
from ..grids.assessment import OTHER_STATES, Assessment
from ..landscape.walls import with_walls_misplaced
from ..physics.complex_fields import as_real
from ..planning.plan import stored_shape
from ..search.modes import hessian_uncertainty
from ..spaces.blocks import Field
from ..tasks.dealing import Workload
from ..tasks.engine import Engine, Numbers, Task
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot
from .subject import Subject

_STATES = "state", *OTHER_STATES
_SEARCH_COST = 2.5  # of a random search, over the mean of a stretch between anchors
# Fields that a task holds, per real component, as measured: in any case, for each band of its
# busiest sector, and for each band. Then the factors without inversion, and with error bars.
_FIELDS, _PER_BAND_AT_WORK, _PER_BAND = 140, 55, 12
_WITHOUT_INVERSION, _WITH_ERROR_BARS = 1.8, 1.25
_LOAD = 4  # of each band and each sector, in modes


@dataclass(frozen=True)
class WaveVectors:
    """On all ranks. An outcome has the columns of `BandPoint`, or else a `failure`. Its field
    `amplitudes` holds the real parts of u and v of all bands, and then their imaginary parts."""

    engine: Engine
    worker: "_Worker | None"

    def solve(
        self, entries: Array, is_enough: Callable[[Numbers], bool] = lambda _: False
    ) -> list[Numbers | None]:
        """Collective. Rows are those of `read_bands`. None where it stopped, having had enough."""
        # Every stretch needs anchors at its ends. No anchor helps at q = 0.
        has_anchors = bool(self.worker and self.worker.solver.has_anchors)
        costs = np.where(has_anchors & ~entries.any(axis=1), _SEARCH_COST, 1.0)
        tasks = list({name_of(q): Task(name_of(q), q, c) for q, c in zip(entries, costs)}.values())

        def ordered(ours: list[Task]) -> list[Task]:
            assert self.worker is not None
            names, path = {task.name for task in ours}, np.array([task.what for task in tasks])
            rows = {row for row, task in enumerate(tasks) if task.name in names}
            return [tasks[row] for row in self.worker.solver.in_order(path, rows)]

        self.engine.run(tasks, self.worker, not has_anchors, is_enough, ordered)
        return [self.engine.numbers.get(name_of(row)) for row in entries]


def name_of(entries: Sequence[float] | Array) -> str:
    return ", ".join(f"{entry + 0:.13g}" for entry in entries)


def workload_of(
    problem: Problem, grid: Grid, mirrors: Parities, path: Array, bands: int, amplitudes: bool
) -> Workload:
    """Of so many `bands` at the entries of a path, around a state with these mirrors."""
    model, kept = problem.model, kept_mirrors(mirrors, problem.model.periodic, grid.points)
    shape, of_rings = stored_shape(grid, kept), np.array(mirrors)[list(model.periodic)]
    across = np.sum((path == 0) * of_rings * path.any(axis=1)[:, None], axis=1).min()
    folds = 2 ** int(across) if prod(shape) > NOT_WORTH_MIRRORS else 1
    sectors = 2 ** sum(kept) * folds
    busiest = min(bands, ceil(1.5 * bands / sectors))
    fields = (_FIELDS + _PER_BAND_AT_WORK * busiest + _PER_BAND * bands) / folds
    is_even = all(mirrors[a] for a in model.cell_axes) or not problem.keys.solver.symmetry
    fields *= 1 if is_even and model.parts == 1 else _WITHOUT_INVERSION
    fields *= _WITH_ERROR_BARS if problem.keys.solver.verify or not problem.grid else 1
    if amplitudes:  # u and v on the whole grid, in three copies
        fields = max(fields, _FIELDS + 12 * bands * (1 + prod(grid.points) / prod(shape)))
    fields *= model.components * model.parts
    return Workload(len(path), shape, ceil(fields), _LOAD * (bands + sectors) / folds)


@contextmanager
def wave_vectors(
    subject: Subject, path: Array, bands: int, amplitudes: bool
) -> Iterator[WaveVectors]:
    """Collective. With groups that suit the entries of this path."""
    model, given = subject.problem.model, subject.shared(_states)
    mirrors, shape = given.header["mirrors"], tuple(axis.size for axis in given.axes["state"])
    workload = workload_of(subject.problem, subject.grid, mirrors, path, bands, amplitudes)
    steps = subject.problem.keys.solver.max_iterations
    request = BandRequest(bands, subject.tolerance, steps, given.header["uncertainty"], amplitudes)
    request = request._replace(is_primitive=bool(subject.problem.named_points))
    if sector := subject.problem.keys.solver.sector:
        request = request._replace(momenta=sector.m or ())
    with (
        subject.pacer.meter.eigensolver(),
        subject.engine("wave vectors", replace(workload, shape=shape)) as engine,
    ):
        ours = engine.hand_out(given).fields
        states = [Field(ours[name].space, ours[name].values[0]) for name in _STATES if name in ours]
        order = given.header["wall"]
        misplaced = with_walls_misplaced(model, subject.grid, order) if order else None
        solver = BandSolver(model, states, mirrors, request, misplaced) if states else None
        yield WaveVectors(engine, _Worker(solver) if solver else None)


def _states(assessment: Assessment) -> Snapshot:
    context, state = assessment.solution.context, assessment.solution.state
    states = {"state": state} | (assessment.other_states if assessment.has_error_bars else {})
    fields = dict(zip(states, without_mirrors(list(states.values()))))
    wall = assessment.wall if "misplaced" in states else None
    header = {"uncertainty": hessian_uncertainty(context, state), "wall": wall and wall.order}
    mirrors = {"mirrors": state.space.parities}
    return Snapshot({} if context.team.index else fields, {**header, **mirrors})


@dataclass(frozen=True)
class _Worker:
    solver: BandSolver

    def steps(self, task: Task, begun: Snapshot | None) -> Generator[Status, None, Snapshot]:
        whole = self.solver.whole
        saved = begun.kept(whole.group.comm) if begun else None
        try:
            point = yield from self.solver.steps(task.what, saved)
            columns = point._asdict()
        except ConvergenceError as error:
            columns = {"failure": str(error), "amplitudes": self.solver.no_amplitudes()}
        fields = {}
        if (amplitudes := columns.pop("amplitudes")) is not None:
            rows = as_real(amplitudes.reshape(-1, *amplitudes.shape[2:]))
            fields["amplitudes"] = Field(whole, rows)
        return Snapshot(fields, {name: np.asarray(c).tolist() for name, c in columns.items()})

    def snapshot(self) -> Snapshot:
        return self.solver.snapshot()
