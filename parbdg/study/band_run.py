"""A case's bands: its wave vectors are dealt to the ranks, in stretches, and saved as they end."""

from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from .._types import Array
from ..bands.margin import least_margin
from ..bands.points import Ground, Point, PointSolver, Stored
from ..case.model import Grid
from ..case.problem import Problem
from ..errors import ConvergenceError
from ..grids.assessment import Assessment
from ..grids.first_grid import rounded
from ..parallel.failure import on_root, together
from ..parallel.group import Group
from ..physics.complex_fields import as_complex, as_real
from ..physics.condensate import State
from ..planning.context import Context
from ..search.sector_pairs import CountFailure
from ..spaces.blocks import Field, hand_over
from ..spaces.layout import Layout
from ..spaces.space import Space
from ..tasks.pacer import interruption
from ..tasks.reporter import Status
from ..tasks.saved import Saved, Snapshot
from .job import Job

_SCOUTS = 5
_LEAST_SCALE = 0.01  # of the state's energies; a lower ω needs only the accuracy of this one


class BandResult(NamedTuple):
    """On the first rank, the points have their amplitudes."""

    points: list[Point]
    unit: Array  # the wave number of an entry, per axis
    sound_speeds: Array  # (axes, gapless branches)
    has_smaller_period: bool
    excess: Array  # of the spacing and the box: the largest error over the allowed one
    work: dict[str, int]  # statistics of the whole job so far, since idle ranks take part here
    failure: str = ""
    margin: tuple[float, Array] | None = None  # in the search for a threshold, in place of points


def ground_of(assessment: Assessment) -> Ground:
    """Collective. Plain data, on the first rank."""
    solution, context = assessment.solution, assessment.solution.context
    state, stability, model = solution.state, solution.stability, context.energy.model
    others = (assessment.finer_state, assessment.wider_state) if assessment.has_error_bars else ()
    unusual = [m.omega for m in (*stability.anomalous, *stability.unstable)] if stability else []
    return Ground(
        state=_gathered(context, state),
        is_real=state.is_real,
        norm=model.norm,
        fractions=model.fractions,
        gapless=len(state.condensate.normals(state.chi)) + len(solution.spectrum.zero_modes),
        omega=np.append(solution.omega, unusual) + 0j,
        scale=float(assessment.values[-1]),
        on_other_grids=tuple(_gathered(context, other) for other in others if other),
    )


def _gathered(context: Context, state: State) -> Stored:
    with closing(_alone(context.energy.dimension)) as layout:
        whole = Space(layout, state.space.axes) if context.team.comm.rank == 0 else None
        given = None if context.team.index else Field(state.space, state.chi)
        return Stored(state.space.axes, hand_over(context.team.comm, given, whole))


def _alone(dimension: int, job: Job | None = None) -> Layout:
    group = Group(MPI.COMM_SELF, job.meter) if job else Group(MPI.COMM_SELF)
    return Layout(group, (1,) * (dimension - 1))


@dataclass
class BandRun:
    """`so_far` is this rank's part of the solve at q = 0, which is saved under `title`."""

    job: Job
    problem: Problem
    ground: Ground
    title: str
    so_far: Snapshot
    tolerance: float

    def run(self, resumed: Saved | None, may_give_up: bool) -> BandResult:
        """Collective. If it `may_give_up`, it ends at the first error bar that is too large."""
        job, asked, keys = self.job, self.problem.bands, self.problem.keys
        assert asked is not None
        with job.meter.eigensolver(), closing(_alone(self.problem.model.dimension, job)) as layout:
            with together(job.world):
                limits = asked.modes, self.tolerance, keys.solver.max_iterations
                solver = PointSolver(self.problem.model, self.ground, layout, *limits)
            bands = BandResult(
                [], solver.unit, np.empty((0, 0)), solver.periods.is_smaller, np.zeros(2), {}
            )
            if (only_growth := asked.only_growth) is not None:
                margin = on_root(job.world, lambda: least_margin(solver, asked.points, only_growth))
                return bands._replace(margin=margin)
            entries = np.vstack([np.diag(solver.near_zero), asked.points])
            whole = Space(layout, self.ground.state.axes).with_parities(
                (0,) * len(self.ground.state.axes)
            )
            try:
                points = self._solve_all(solver, entries, whole, resumed, may_give_up)
            except ConvergenceError as error:
                return bands._replace(failure=str(error))
        axes, flops = len(solver.unit), job.world.allgather(job.meter.counts["flops"])
        work = {"flops_busiest_rank": max(flops), "flops_mean_rank": sum(flops) // len(flops)}
        bands = bands._replace(work=work | {"working_ranks": int(np.count_nonzero(flops))})
        bands = bands._replace(excess=self._excess([points[i] for i in points if i >= axes]))
        if len(points) < len(entries):
            return bands
        slopes = [points[a].omega / (solver.near_zero * solver.unit)[a] for a in range(axes)]
        is_gapless = np.sort(np.argsort(np.abs(slopes), axis=1)[:, : self.ground.gapless], axis=1)
        speeds = np.take_along_axis(np.array(slopes), is_gapless, 1)
        return bands._replace(
            points=[points[i] for i in range(axes, len(entries))], sound_speeds=speeds
        )

    def _solve_all(
        self,
        solver: PointSolver,
        entries: Array,
        whole: Space,
        resumed: Saved | None,
        may_give_up: bool,
    ) -> dict[int, Point]:
        """Collective. The points by their index in `entries`, solved in turns of one per rank."""
        job, world, amplitudes = self.job, self.job.world, self.problem.keys.output.amplitudes
        points = _resumed_points(resumed, world, whole, amplitudes)
        pending = [index for index in range(len(entries)) if index not in points]
        # A few that are spread out come first, to show early if the grid is too small.
        scouts = pending[:: -max(len(pending) // _SCOUTS, 1)] if may_give_up else []
        # The cost changes along a path, so each rank takes a stretch from either end.
        rest = np.array_split([index for index in pending if index not in scouts], 2 * world.size)
        stretches = [
            scouts[rank :: world.size] + rest[-1 - rank].tolist() + rest[rank].tolist()
            for rank in range(world.size)
        ]
        for turn in range(max(map(len, stretches))):
            solved = {}
            with job.clock.as_one_step(), together(world):
                for index in stretches[world.rank][turn : turn + 1]:
                    solved[index] = _solved(solver, entries[index], amplitudes)
            for theirs in world.allgather(
                {i: p._replace(amplitudes=None) for i, p in solved.items()}
            ):
                points |= theirs
            for theirs in (world.gather(solved) if amplitudes else None) or ():
                points |= theirs
            job.reporter.progress(Status("wave vectors", len(points), len(entries), self.tolerance))
            asked_for = [point for index, point in points.items() if index >= len(solver.unit)]
            if may_give_up and self._excess(asked_for).sum() > 1:
                break
            self._save_if_due(points, whole)
        return points

    def _excess(self, points: list[Point]) -> Array:
        excess = np.zeros(2)
        for point in points:
            size = np.hypot(point.omega, point.growth_rate).clip(_LEAST_SCALE * self.ground.scale)
            largest = (point.errors / size).max(axis=1) / self.problem.keys.solver.accuracy
            excess[: len(largest)] = np.maximum(excess[: len(largest)], largest)
        return excess

    def _save_if_due(self, points: dict[int, Point], whole: Space) -> None:
        """Collective. Raises Interrupted, after saving, if the run must stop."""
        job, clock = self.job, self.job.clock
        save, stop, signalled = Group(job.world).max(
            [clock.must_save, clock.must_stop, bool(clock.signal)]
        )
        if not (job.journal.can_save and (save or stop)):
            return
        fields = {
            f"bands/{index}": Field(
                whole, as_real(point.amplitudes.reshape(-1, *point.amplitudes.shape[2:]))
            )
            for index, point in points.items()
            if point.amplitudes is not None
        }
        header = job.world.bcast(self.so_far.header) | {
            "bands": [(i, p.plain()) for i, p in points.items()]
        }
        with clock.saving(), job.meter.phase("checkpoints"):
            packed = Snapshot(self.so_far.fields | fields, header).packed(job.world)
            where = job.journal.save(self.title, job.world, *packed)
        if stop:
            raise interruption(bool(signalled), where)


def _solved(solver: PointSolver, entries: Array, amplitudes: bool) -> Point:
    try:
        return solver.solve(entries, amplitudes)
    except CountFailure:
        raise ConvergenceError(
            f"no convergence at q = {np.round(entries * solver.unit, 6).tolist()}, as may happen "
            "right at the onset of an instability. Move that point slightly, or raise "
            "solver.max_iterations."
        ) from None


def _resumed_points(
    saved: Saved | None, world: MPI.Comm, whole: Space, amplitudes: bool
) -> dict[int, Point]:
    points = {}
    for index, plain in saved.header.get("bands", ()) if saved and not saved.is_stale else ():
        assert saved is not None
        name = f"bands/{index}"
        parts = saved.source.read(
            world, {name: whole.block} if amplitudes and not world.rank else {}
        )
        fields = as_complex(parts[name]) if parts else None
        points[index] = Point.of(
            plain, None if fields is None else fields.reshape(-1, 2, *fields.shape[1:])
        )
    return points


def grown(problem: Problem, grid: Grid, excess: Array) -> Grid:
    """For bands whose errors are so many times too large. Each step gains about a factor of 30."""
    finer, wider = 1 + np.array([0.2, 0.12]) * np.where(
        excess > 0.4, np.log(3 * excess + 1) / np.log(30), 0
    )
    given = problem.half_width or (None,) * len(grid.points)
    widths = [1 if fixed else wider for fixed in given]
    points = (rounded(finer * factor * n) for n, factor in zip(grid.points, widths))
    half_width = (float(f"{factor * half:.3g}") for half, factor in zip(grid.half_width, widths))
    return problem.completed(Grid(tuple(points), tuple(half_width)))
