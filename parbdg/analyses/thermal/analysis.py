"""The depletion as an analysis: when there is an answer, its datasets, and its warnings."""

from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np

from ..._types import Array, Parities
from ...case.grid import Grid
from ...case.problem import Problem
from ...case.thermal import Thermal
from ...grids.assessment import Assessment
from ...observables.energies import populations
from ...planning.plan import stored_shape
from ...spaces.layout import share
from ...storage.writer import Content, Piece
from ...tasks.dealing import Workload
from ..analysis import Analysis, Findings
from ..subject import Revision, Subject
from .parts import NoAnswer, workload_of
from .popov import Iterate, NextRound, popov_step
from .sums import FIRST_MODES, Count, Sums
from .weights import Occupation

_DILUTE, _FEW_OUTSIDE = 0.1, 0.25  # the most quantum depletion, and the most of both without Popov
_FELT = 0.2  # of a frozen axis's quantum, or of a well's depth: a k_B T that leaves e⁻⁵ beyond it
_MOST_CELLS = 10**6
_SLAB = 2**20  # values of the density that are made at once


class Depletion(Analysis):
    name = "thermal"

    @staticmethod
    def is_in(problem: Problem) -> bool:
        return problem.thermal is not None

    def suits_a_disc(self, problem: Problem, grid: Grid) -> bool:
        return True

    def workload(self, problem: Problem, grid: Grid, mirrors: Parities) -> Workload:
        model, sectors = problem.model, 2 ** sum(mirrors)
        modes = 3 * FIRST_MODES[model.dimension] // sectors
        return workload_of(
            sectors, stored_shape(grid, mirrors), modes, model.components * model.parts
        )

    def result_bytes(self, problem: Problem, grid: Grid) -> int:
        return 8 * problem.model.components * prod(grid.points)

    def applied(self, problem: Problem, change: Any) -> Problem:
        return Iterate.of(change).applied_to(problem)

    def run(self, subject: Subject) -> Findings:
        asked = subject.problem.thermal
        last = Iterate.of(subject.revision.change) if subject.revision else None
        assert asked is not None
        threshold, verdict = subject.agreed(_limits)
        occupation, lengths = Occupation(asked.temperature, threshold), _lengths(subject, asked)
        last_grid = last.grid if last else None
        sums = Sums(subject, occupation, lengths, asked.accuracy, asked.is_popov, last_grid)
        per_norm = last.per_norm if last else _atoms_per_norm(subject, asked)
        try:
            _require_an_answer(sums, verdict)
            with subject.pacer.meter.phase("modes"):
                found = popov_step(sums, last, per_norm) if asked.is_popov else sums.converged()
        except NoAnswer as why:
            return Findings(failure=f"thermal: {why}")
        if isinstance(found, NextRound):
            return Findings(revision=Revision(self.name, found.iterate.plain(), found.guesses))
        return _findings(sums, found, asked, per_norm)


def _limits(assessment: Assessment) -> tuple[float, str]:
    stability = assessment.solution.stability
    return assessment.threshold, stability.verdict if stability else "stable"


def _lengths(subject: Subject, asked: Thermal) -> tuple[float, ...]:
    """With a whole number of cells, and 0 for one."""
    found = []
    for axis, length in zip(subject.grid.axes, asked.lengths):
        cells = max(np.rint(length / (2 * axis.half_width)), 1)
        found.append(
            length if axis.is_uniform else float(2 * axis.half_width * cells * (cells > 1))
        )
    return tuple(found)


def _atoms_per_norm(subject: Subject, asked: Thermal) -> float:
    """0 if it is not known."""
    problem = subject.problem
    if problem.scales:
        return problem.scales.atoms
    return (asked.atoms or 0.0) / problem.model.norm_in(subject.grid.half_width)


def _require_an_answer(sums: Sums, verdict: str) -> None:
    model, (temperature, threshold) = sums.subject.problem.model, sums.occupation
    if verdict != "stable":
        raise NoAnswer(f"the state is {verdict}, so its modes have no equilibrium")
    if threshold <= 0:
        raise NoAnswer("only the box holds the gas; confine it, or give the box walls")
    if any(model.periods):
        raise NoAnswer("a soliton in an endless lattice has no bound cloud; give the lattice ends")
    cells = np.array(sums.lengths) / (2 * np.array(sums.subject.grid.half_width))
    if np.prod(cells[np.isfinite(cells)].clip(1)) > _MOST_CELLS:
        raise NoAnswer("thermal.length has too many waves to sum; lower it, or write `endless`")
    endless = int(np.isinf(sums.lengths).sum())
    interacts = (
        np.any(model.betas)
        or model.nonlinearity
        or model.kernel
        or model.dipolar
        or model.spinor
        or any(model.lhy)
    )
    if endless and (endless < 3 if temperature else endless < 2 and interacts):
        kind = "thermal" if temperature else "quantum"
        raise NoAnswer(
            f"the {kind} depletion diverges in a gas without ends in {endless}D, as its longest "
            "waves leave no condensate. Give its size as thermal.length"
        )


def _findings(sums: Sums, count: Count, asked: Thermal, per_norm: float) -> Findings:
    subject, (quantum, thermal) = sums.subject, count.atoms[0]
    arrays: dict[str, Any] = {
        "quantum": quantum,
        "thermal": thermal,
        "error": count.errors.sum(axis=0) + count.in_doubt,
    }
    arrays |= {"quantum_error": count.errors[0], "temperature": asked.temperature}
    arrays |= {"cutoff": count.cutoff, "modes": count.modes}
    findings = Findings(warnings=list(_warnings(sums, count)))
    if per_norm:
        norm = subject.problem.model.norm_in(subject.grid.half_width)
        own = per_norm * norm * subject.agreed(lambda a: populations(a.solution.state))
        groups, outside = np.array(subject.problem.model.groups), quantum + thermal
        # Without Popov, the state counts all atoms. Those outside come from their conserved group.
        taken = np.bincount(groups, outside) / (np.bincount(groups, own) + 1e-300)
        condensed = own * (1 if asked.is_popov else 1 - taken[groups])
        atoms = (condensed + outside) * (np.bincount(groups, own) > 0)[groups]
        arrays["condensate_fraction"] = condensed.clip(0) / (atoms + 1e-300)
        arrays["atoms"] = atoms
        shares = quantum.sum() / atoms.sum(), thermal.sum() / atoms.sum()
        failure = _about_the_fraction(findings.warnings, asked, *shares)
        findings.failure = failure or _about_each_component(findings.warnings, condensed, atoms)
    table, centre = count.places.table(count.density), subject.problem.model.centre
    for a, nodes in enumerate(table.nodes):
        along = table.nodes[0] if table.is_round and a == 1 else nodes
        x = np.linspace(-1, 1, 201) * np.abs(along.x).max() if len(along.x) > 1 else np.zeros(1)
        line = np.ix_(*(x if b == a else np.zeros(1) for b in range(len(centre))))
        arrays[f"cuts/{'xyz'[a]}"] = x + centre[a]
        arrays[f"cuts/along_{'xyz'[a]}"] = table.at(line).reshape(-1, len(x)).clip(0)
    findings.content = Content({f"thermal/{name}": value for name, value in arrays.items()})
    findings.content.shapes = {"thermal/density": (len(quantum), *subject.grid.points)}
    findings.content.pieces = _density(subject, count)
    return findings


def _about_the_fraction(warnings: list[str], asked: Thermal, quantum: float, thermal: float) -> str:
    """Adds warnings, and returns any failure."""
    if quantum + thermal >= 1:
        return (
            f"thermal: the modes hold {quantum + thermal:.3g} times as many atoms as there are, so "
            "the temperature is near or above the critical one, or the gas is too dense. For "
            "contact terms, thermal.popov goes further"
        )
    if quantum > _DILUTE:
        warnings.append(f"the quantum depletion is {quantum:.0%}, too much for Bogoliubov's theory")
    if quantum + thermal > _FEW_OUTSIDE and thermal > quantum and not asked.is_popov:
        warnings.append(
            f"{quantum + thermal:.0%} of the atoms are outside the condensate, whose modes were "
            "found as if it held all; for contact terms, set thermal.popov"
        )
    return ""


def _about_each_component(warnings: list[str], condensed: Array, atoms: Array) -> str:
    """Adds warnings, and returns any failure."""
    for j in np.flatnonzero(atoms == 0):
        warnings.append(f"component {j + 1} has no atoms, so its depletion means nothing")
    for j in np.flatnonzero(condensed < -1e-9 * atoms.sum()):
        return (
            f"thermal: the modes hold more atoms of component {j + 1} than it has, so it is near "
            "or above its critical temperature"
        )
    return ""


def _warnings(sums: Sums, count: Count) -> Iterator[str]:
    scales, (temperature, threshold) = sums.subject.problem.scales, sums.occupation
    asked, box = sums.subject.problem.thermal, 2 * np.array(sums.subject.grid.half_width)
    lengths = np.where(sums.lengths, sums.lengths, box)
    for name, given, taken in zip("xyz", asked.lengths if asked else (), lengths):
        if 0 < given < np.inf and abs(taken / given - 1) > sums.accuracy:
            yield f"thermal.length is taken {taken / given:.3g}-fold in {name}, for whole cells"
    if (excess := sums.excess(count)) > 1:
        yield f"the depletion misses thermal.accuracy {excess:.2g}-fold with {count.modes} modes"
    if np.any(count.in_doubt > sums.accuracy * count.atoms[0, 1]):
        yield (
            f"{np.sum(count.in_doubt):.3g} thermal atoms are in modes at the very edge of the "
            "continuum, which may not be bound; they are counted, and added to the error"
        )
    if temperature > _FELT * threshold:
        yield (
            f"k_B T is {temperature / threshold:.2g} times the energy with which an atom escapes, "
            "so the gas evaporates; only atoms that stay bound are counted"
        )
    if scales and temperature > _FELT * (frozen := np.min(scales.confinement, initial=np.inf)):
        yield (
            f"k_B T is {temperature / frozen:.2g} times the confinement, so atoms are excited "
            "along a frozen axis, and are not counted; solve in 3D"
        )


def _density(subject: Subject, count: Count) -> Iterator[Piece]:
    """The ranks that hold the solution share the first axis."""
    rank, axes = subject.pacer.comm.rank, subject.grid.axes
    ours = share(axes[0].points, subject.working, rank) if rank < subject.working else slice(0, 0)
    table, step = count.places.table(count.density), max(_SLAB // prod(subject.grid.points[1:]), 1)
    for start in range(ours.start, ours.stop, step):
        rows = slice(start, min(start + step, ours.stop))
        x = np.ix_(axes[0].x[rows], *(axis.x for axis in axes[1:]))
        values: Array = table.at(x).clip(0)
        if subject.problem.model.has_round_wall:
            values *= np.hypot(*x[:2]) < axes[0].half_width
        for j, component in enumerate(values):
            yield (
                "thermal/density",
                (j, rows, *(slice(0, axis.points) for axis in axes[1:])),
                component,
            )
