"""What a run tells its user about a solution, each time with the key to change."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._types import Array
from ..case.resolve import Problem
from ..landscape.first_grid import Site
from ..landscape.walls import Wall
from ..physics.observables import fallen_axis
from ..search.solve import Solution
from .errors_of_grid import Assessment

_DIGITS_LOST = 1e-6
_NANOKELVIN_PER_HERTZ = 6.62607015e-34 / 1.380649e-23 * 1e9  # h/k_B, exact in the SI


def describe_site(site: Site, problem: Problem) -> Iterator[str]:
    if site.basins and (basin := site.basins[0]):
        yield (
            f"the gas is metastable: its well at {_place(site.place, problem)} is about "
            f"{_energy(basin.rim - site.bottoms[0], problem)} deep, with lower ground outside"
        )
    if site.others:
        others = " or at ".join(_place(place, problem) for place in site.others)
        yield (
            f"the gas was put in the well at {_place(site.place, problem)}. The one at {others} "
            "could hold it too; give that place as grid.centre to choose it"
        )


def failure_of(assessment: Assessment) -> str:
    """Collective. Why a converged solution on a given grid is no answer, if it is none."""
    solution, model = assessment.solution, assessment.problem.model
    if model.extra_potentials and (a := fallen_axis(solution.state)) is not None:
        return (
            f"the gas has fallen to the box's edge in {'xyz'[a]}, where the potential is lowest. "
            "Leave out the grid, so that its well is found; or move grid.centre to the well and "
            "lower grid.half_width until the box ends before the rim."
        )
    is_free = any(model.is_free(a) and not model.periodic[a] for a in range(model.dimension))
    if is_free and assessment.spills.any():
        return (
            "the gas evaporates: it does not bind itself, and fills the open box. Add atoms or "
            "attraction, or a trap; or, if it is merely large, raise grid.half_width."
        )
    return ""


def advise(assessment: Assessment, has_failed: bool) -> list[str]:
    """Collective."""
    solution, problem = assessment.solution, assessment.problem
    if has_failed and not (solution.failure and solution.spectrum.modes):
        return []
    # A grid that the program chose has met the accuracy, but for walls.
    grid = _about_the_grid(assessment) if problem.grid or assessment.wall else iter(())
    return [
        *grid,
        *_about_the_continuum(assessment),
        *_about_the_modes(solution),
        *_about_the_reduction(solution, problem),
    ]


def _about_the_grid(assessment: Assessment) -> Iterator[str]:
    problem, wall = assessment.problem, assessment.wall
    can_measure = not assessment.solution.failure and not any(
        each.tabulated for each in problem.model.extra_potentials
    )
    spacing, box = assessment.rough_errors()
    if can_measure and (wall or np.any(10 * spacing > assessment.allowed)):
        spacing = assessment.of_spacing
    if can_measure and np.any(10 * box > assessment.allowed):
        box = assessment.of_box
    # A coarse grid spreads ripples to the edge, and a tight box puts a kink into the tail.
    tail, edge = assessment.shares[np.isfinite(assessment.allowed)].max(axis=0)
    is_coarse = np.any(spacing > assessment.allowed) and tail.max() > edge.max() / 10
    is_tight = np.any(box > assessment.allowed) and not (is_coarse and edge.max() < tail.max() / 2)
    if wall:
        yield _about_the_wall(wall, problem, _worst(assessment, spacing))
    elif is_coarse or (np.any(spacing > assessment.allowed) and not is_tight):
        where, worst = _axes(tail), _worst(assessment, spacing)
        yield f"the gas is not resolved in {where}: {worst}; raise grid.points"
    if is_tight and not (wall and box.max() < spacing.max()):
        where, worst = _axes(edge), _worst(assessment, box)
        yield f"the gas reaches the box's edge in {where}: {worst}; raise grid.half_width"


def _worst(assessment: Assessment, errors: Array) -> str:
    excess = errors / assessment.allowed
    index = int(np.argmax(excess[:-1] if len(excess) > 1 and excess[:-1].max() > 0 else excess))
    what = "μ" if index == len(errors) - 1 else f"the ω of mode {index + 1}"
    text, count = f"the error of {what} may reach {errors[index]:.1e}", int(np.sum(excess[:-1] > 1))
    return text + f", and {count} of the {len(errors) - 1} modes miss solver.accuracy" * (count > 0)


def _axes(shares: Array) -> str:
    return ", ".join(name for name, each in zip("xyz", shares) if each >= shares.max() / 5)


def _about_the_wall(wall: Wall, problem: Problem, error: str) -> str:
    x, at = "xyz"[wall.axis], _length(wall.place, problem)
    if wall.order == 1:
        what, soft = "step", f"H*(1 + tanh((abs({x}) - R)/w))/2 for walls of height H at ±R"
    else:
        what, soft = "kink", f"sqrt({x}^2 + w^2) for abs({x})"
    return (
        f"the potential has a {what} at {x} = {at}, where any grid converges slowly: {error}; "
        f"write it soft, as {soft}, with w about the healing length"
    )


def _about_the_continuum(assessment: Assessment) -> Iterator[str]:
    barely = np.flatnonzero(assessment.is_bound & np.isinf(assessment.allowed[:-1]))
    if len(barely):
        yield (
            f"mode {barely[0] + 1} is barely bound, and reaches far beyond the gas; for more of "
            "its digits, give a large grid.half_width"
        )


def _length(value: float, problem: Problem) -> str:
    value = round(value, 3) + 0
    return f"{value * problem.scales.length_m * 1e6:.5g} µm" if problem.scales else f"{value:.5g}"


def _place(place: Sequence[float], problem: Problem) -> str:
    return ", ".join(f"{name} = {_length(at, problem)}" for name, at in zip("xyz", place))


def _energy(value: float, problem: Problem) -> str:
    if not problem.scales:
        return f"{value:.3g}"
    hertz = value * problem.scales.frequency_hz
    return f"{hertz:.4g} Hz ({hertz * _NANOKELVIN_PER_HERTZ:.3g} nK)"


def _about_the_modes(solution: Solution) -> Iterator[str]:
    modes, count, soft = solution.spectrum.modes, 0, []
    for index, mode in enumerate(modes):
        count = count + 1 if count < modes[index - 1].multiplicity else 1
        error = solution.state.rounding * mode.squared_norm / 10
        if error > _DIGITS_LOST * mode.omega > 0:
            soft.append((index, int(max(0, np.log10(mode.omega / error)))))
    if soft:
        (index, digits), more = soft[0], f", as for {len(soft) - 1} more" * (len(soft) > 1)
        kept = f"only about {digits} digit(s)" if digits else "no digit of it, only its size"
        yield f"mode {index + 1} is so nearly zero that rounding leaves {kept}{more}"
    if modes and count < (size := modes[-1].multiplicity):
        yield (
            f"the last mode cuts through a degenerate level, with {count} of its {size} copies; "
            f"set solver.modes to {len(modes) - count + size} for all"
        )


def _about_the_reduction(solution: Solution, problem: Problem) -> Iterator[str]:
    if not problem.scales or problem.model.dimension == 3:
        return
    model, hertz = problem.model, problem.scales.frequency_hz
    mu = solution.state.mu[: model.components] - model.lowest_dressed_level
    confinement = np.min(problem.scales.confinement, axis=1)
    j = np.argmax(mu / confinement)
    if mu[j] >= confinement[j]:
        yield (
            f"the chemical potential, {mu[j] * hertz:.4g} Hz, is not below the confinement, "
            f"{confinement[j] * hertz:.4g} Hz, so the reduction to {model.dimension}D does not "
            "hold; raise experiment.confinement, lower experiment.atoms, or solve in 3D"
        )
