"""The bands of an infinite system, on a grid that grows until their error bars are small."""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from .._types import Array, Parities
from ..bands.periods import Periods
from ..bands.points import without_mirrors
from ..bands.zones import axes_with_zone, zone_corners
from ..case.grid import Grid
from ..case.problem import Problem
from ..grids.assessment import Assessment
from ..physics.condensate import Condensate, evaluate
from ..physics.energy import Energy
from ..spaces.axes.axis import rounded
from ..tasks.dealing import Workload
from ..tasks.engine import Numbers
from .analysis import Analysis, Findings
from .band_datasets import band_content, wave_number_unit
from .sound import departures, directions_of, long_waves
from .subject import Subject
from .wave_vectors import wave_vectors, workload_of

_LEAST_SCALE = 0.01  # of the state's energies; a lower ω needs only the accuracy of this one


class BandStructure(Analysis):
    name = "bands"

    @staticmethod
    def is_in(problem: Problem) -> bool:
        return problem.bands is not None

    def suits_a_disc(self, problem: Problem, grid: Grid) -> bool:
        """Not if the gas can move sideways, since its sound then has m = 1 too."""
        return (0,) not in Energy(problem.model).motions(grid)

    def workload(self, problem: Problem, grid: Grid, mirrors: Parities) -> Workload:
        assert problem.bands is not None
        amplitudes = problem.keys.output.amplitudes
        return workload_of(
            problem, grid, mirrors, problem.bands.points, problem.bands.modes, amplitudes
        )

    def result_bytes(self, problem: Problem, grid: Grid) -> int:
        assert problem.bands is not None
        fields = 2 * len(problem.bands.points) * problem.bands.modes * problem.model.components
        return 16 * fields * prod(grid.points) * problem.keys.output.amplitudes

    def run(self, subject: Subject) -> Findings:
        problem, named = subject.problem, subject.problem.named_points
        if not (named and problem.bands):
            return self._at_points(subject)
        corners = subject.agreed(_corners)
        if lacking := [row for row in named.rows if isinstance(row, str) and row not in corners]:
            lack = f"bands: the zone of this state has no point {lacking[0]}"
            remedy = "give any other as shares of the cell's zone"
            return Findings(failure=f"{lack}, but only {', '.join(corners)}; {remedy}")
        points, names = named.placed(corners, wave_number_unit(subject))
        problem = replace(problem, bands=problem.bands._replace(points=points))
        findings = self._at_points(replace(subject, problem=problem))
        findings.content.arrays["bands/names"] = np.array([name.encode() for name in names])
        return findings

    def _at_points(self, subject: Subject) -> Findings:
        problem, asked = subject.problem, subject.problem.bands
        assert asked is not None
        least = _LEAST_SCALE * subject.agreed(lambda assessment: float(assessment.values[-1]))

        # At a wall, the grid is as fine already as is worth while.
        can_gain = np.array([subject.agreed(lambda assessment: not assessment.wall), True])

        def excess_of(points: list[Numbers]) -> Array:
            return _excess(points, least) / problem.keys.solver.accuracy

        def larger_grid(points: list[Numbers]) -> Grid | None:
            if not subject.may_grow or (excess := can_gain * excess_of(points)).sum() <= 1:
                return None
            larger = _grown(problem, subject.grid, excess)
            return larger if larger.points != subject.grid.points else None

        amplitudes = problem.keys.output.amplitudes
        with wave_vectors(subject, asked.points, asked.modes, amplitudes) as solver:
            samples = _samples(subject, solver.engine.arrangement.groups)
            for entries in [samples, asked.points] if subject.may_grow else [asked.points]:
                found = solver.solve(entries, lambda point: bool(larger_grid([point])))
                points = list(filter(None, found))
                if larger := larger_grid(list(solver.engine.numbers.values())):
                    return Findings(larger_grid=larger)
            folds = False, False
            if solver.worker and not problem.named_points:
                periods = solver.worker.solver.periods
                folds = periods.is_smaller, periods.fits_smaller_cell
        is_folded, fits_smaller_cell = subject.pacer.comm.bcast(folds)
        findings = Findings(band_content(subject, points, solver.engine.fields, is_folded))
        findings.failure = _failure(subject, points)
        _add_long_waves(subject, findings.content.arrays)
        if (excess := excess_of(points)).sum() > 1:
            key = "grid.points" if excess[0] > excess[1] else "grid.half_width"
            findings.warnings.append(
                f"some bands miss solver.accuracy {excess.sum():.2g}-fold; raise {key}"
            )
        if fits_smaller_cell:
            findings.warnings.append(
                "the state has a smaller period than its cell, so the bands that are marked are "
                "folded in from other wave vectors; a smaller grid.half_width, or a uniform axis, "
                "avoids them"
            )
        return findings


def _corners(assessment: Assessment) -> dict[str, Array]:
    """The entries of each point that has a name."""
    state, model = assessment.solution.state, assessment.problem.model
    [(space, chi)] = without_mirrors([state])
    lattice = Periods(evaluate(Condensate(state.condensate.energy, space), chi)[0]).lattice
    unit = np.pi / np.array(assessment.grid.half_width)[model.cell_axes]
    onto_entries = np.eye(model.dimension)[model.cell_axes][:, list(model.periodic)]
    return {name: at @ onto_entries for name, at in zone_corners(lattice, unit).items()}


def _samples(subject: Subject, groups: int) -> Array:
    """Entries that come first, to show early if the grid must grow: the longest wave, which feels
    the grid's pinning most, the shortest, and others that are spread out, for the other groups."""
    model, bands = subject.problem.model, subject.problem.bands
    assert bands is not None
    reduced = bands.points - np.rint(bands.points) * axes_with_zone(model)
    q = np.linalg.norm(reduced * wave_number_unit(subject), axis=1)
    rows = {int(np.argmin(np.where(q > 1e-12, q, np.inf))), int(np.argmax(q))}
    others = [row for row in range(len(q)) if row not in rows]
    spare = min(groups - len(rows), len(others))
    rows |= {others[(2 * n + 1) * len(others) // (2 * spare)] for n in range(spare)}
    return np.asarray(bands.points[sorted(rows)])


def _add_long_waves(subject: Subject, arrays: dict[str, Any]) -> None:
    """Add the sound speeds. Where a path leaves q = 0, they count in the verdict too."""
    problem, model = subject.problem, subject.problem.model
    assert problem.bands is not None and problem.keys.bands is not None
    ways = list(departures(model, problem.bands.points)) if problem.keys.bands.path else []
    directions = directions_of(model, wave_number_unit(subject), ways)
    sound, slopes = subject.agreed(lambda assessment: long_waves(assessment, directions))
    is_lost = np.zeros(len(problem.bands.points), bool)
    for way, along in zip(ways, slopes):
        is_lost[round(way.place)] |= along.grows.any() or along.sinks.any()
    arrays |= sound | {"bands/has_unstable_sound": is_lost}
    if any(along.grows.any() for along in slopes):
        arrays["bands/verdict"] = np.bytes_("dynamically unstable")
    elif is_lost.any() and arrays["bands/verdict"] == b"stable":
        arrays["bands/verdict"] = np.bytes_("energetically unstable")


def _failure(subject: Subject, points: list[Numbers]) -> str:
    """Empty if every wave vector was solved."""
    assert subject.problem.bands is not None
    q = subject.problem.bands.points * wave_number_unit(subject)
    if not (failed := [index for index, point in enumerate(points) if "failure" in point]):
        return ""
    more = f" and {len(failed) - 1} more" if len(failed) > 1 else ""
    return (
        f"no convergence at q = {q[failed[0]].round(6).tolist()}{more} of {len(points)} wave "
        f"vectors: {points[failed[0]]['failure']}. The result has NaN there. Raise "
        "solver.max_iterations or solver.tolerance."
    )


def _excess(points: list[Numbers], least: float) -> Array:
    """The largest relative errors from the spacing and from the box."""
    excess = np.zeros(2)
    for point in points:
        if len(point.get("errors", ())):
            size = np.hypot(point["omega"], point["growth_rate"]).clip(least)
            largest = (np.array(point["errors"]) / size).max(axis=1)
            excess[: len(largest)] = np.maximum(excess[: len(largest)], largest)
    return excess


def _grown(problem: Problem, grid: Grid, excess: Array) -> Grid:
    """For errors that are so many times too large. Each step gains about a factor of 30."""
    steps = np.where(excess > 0.4, np.log(3 * excess + 1) / np.log(30), 0)
    finer, wider = 1 + np.array([0.2, 0.12]) * steps
    given = problem.half_width or (None,) * len(grid.points)
    widths = [1 if fixed else wider for fixed in given]
    points = (rounded(finer * factor * n) for n, factor in zip(grid.points, widths))
    half_width = (float(f"{factor * half:.3g}") for half, factor in zip(grid.half_width, widths))
    return problem.completed(Grid(tuple(points), tuple(half_width), grid.boundary))
