"""The modes at any wave vectors, as tasks of the engine."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..bands.points import Ground, Point, PointSolver, Stored
from ..errors import ConvergenceError
from ..grids.assessment import Assessment
from ..physics.complex_fields import as_real
from ..search.sector_pairs import CountFailure
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..tasks.engine import Engine, Numbers, Task
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot
from .subject import Subject

_FIELDS, _FIELDS_PER_BAND = 100, 60  # per real component, that a task holds


@dataclass(frozen=True)
class WaveVectors:
    """On all ranks. An outcome has the columns of `Point`, or else a `failure`; and as its field
    `amplitudes` the real parts of u and v of all bands, and then their imaginary parts."""

    engine: Engine
    worker: "_Worker | None"

    def solve(
        self, entries: Array, is_enough: Callable[[Numbers], bool] = lambda _: False
    ) -> list[Numbers | None]:
        """Collective. Rows are those of `read_bands`. None where it stopped, having had enough."""
        tasks = list({name_of(row): Task(name_of(row), row) for row in entries}.values())
        self.engine.run(tasks, self.worker, from_both_ends=True, is_enough=is_enough)
        return [self.engine.numbers.get(name_of(row)) for row in entries]


def name_of(entries: Sequence[float] | Array) -> str:
    return ", ".join(f"{entry + 0:.13g}" for entry in entries)


@contextmanager
def wave_vectors(
    subject: Subject, count: int, bands: int, amplitudes: bool
) -> Iterator[WaveVectors]:
    """Collective. With groups that suit `count` wave vectors."""
    model, given = subject.problem.model, subject.shared(_ground)
    shape = (1,) * model.dimension  # a wave vector needs a whole cell
    fields = (_FIELDS + _FIELDS_PER_BAND * bands) * model.components * model.parts
    with (
        subject.pacer.meter.eigensolver(),
        subject.engine("wave vectors", count, shape, fields) as engine,
    ):
        ours = engine.hand_out(given)
        yield WaveVectors(
            engine, _Worker(subject, ours, bands, amplitudes) if ours.fields else None
        )


def _ground(assessment: Assessment) -> Snapshot:
    solution, state = assessment.solution, assessment.solution.state
    states = {"state": state}
    if assessment.has_error_bars:
        states["finer"] = assessment.finer_state
        states |= {"wider": assessment.wider_state} if assessment.wider_state else {}
    stability = solution.stability
    unusual = [m.omega for m in (*stability.anomalous, *stability.unstable)] if stability else []
    header = {
        "is_real": state.is_real,
        "gapless": len(state.condensate.normals(state.chi)) + len(solution.spectrum.zero_modes),
        "omega": np.append(solution.omega, unusual) + 0j,
        "scale": float(assessment.values[-1]),
    }
    fields = {name: Field(each.space, each.chi) for name, each in states.items()}
    return Snapshot({} if solution.context.team.index else fields, header)


class _Worker:
    def __init__(self, subject: Subject, given: Snapshot, bands: int, amplitudes: bool) -> None:
        model, space = subject.problem.model, given.fields["state"].space
        state, *others = (
            Stored(field.space.axes, field.values[0])
            for field in filter(None, map(given.fields.get, ("state", "finer", "wider")))
        )
        numbers = {name: given.header[name] for name in ("is_real", "gapless", "omega", "scale")}
        ground = Ground(
            state,
            norm=model.norm,
            fractions=model.fractions,
            on_other_grids=tuple(others),
            **numbers,
        )
        steps = subject.problem.keys.solver.max_iterations
        self.solver = PointSolver(model, ground, space.layout, bands, subject.tolerance, steps)
        self._whole: Space = space.with_parities((0,) * len(space.axes))
        self._amplitudes = amplitudes

    def steps(self, task: Task, begun: Snapshot | None) -> Generator[Status, None, Snapshot]:
        yield from ()
        try:
            point = self.solver.solve(task.what, self._amplitudes)
        except (CountFailure, ConvergenceError):
            q = np.round(task.what * self.solver.unit, 6).tolist()
            return Snapshot({}, {"failure": f"no convergence at q = {q}"})
        fields = {}
        if point.amplitudes is not None:
            rows = as_real(point.amplitudes.reshape(-1, *point.amplitudes.shape[2:]))
            fields["amplitudes"] = Field(self._whole, rows)
        return Snapshot(fields, dict(zip(Point._fields, point.plain())))

    def snapshot(self) -> Snapshot:
        return Snapshot()
