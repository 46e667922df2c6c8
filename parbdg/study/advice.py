"""What a run tells its user about a solution, each time with the key to change."""

from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..case.compatibility import ONLY_ROUND, SOFT
from ..case.problem import Problem
from ..grids.assessment import Assessment
from ..grids.first_grid import Site
from ..landscape.walls import Wall
from ..observables.resolution import is_uniform
from ..physics.energy import Energy
from ..states.starts import may_have_rivals
from .frozen_axes import about_the_reduction
from .multiplets import find_multiplets
from .other_states import about_the_choice, axis_of_clumps, axis_of_stripes
from .wording import energy_text, length_text, place_text

CUT_MULTIPLET = "the last mode cuts through a multiplet"
_DIGITS_LOST = 1e-6


def describe_site(site: Site, problem: Problem) -> Iterator[str]:
    if site.basins and (basin := site.basins[0]):
        yield (
            f"the gas is metastable: its well at {place_text(site.place, problem)} is about "
            f"{energy_text(basin.rim - site.bottoms[0], problem)} deep, with lower ground outside"
        )
    if site.others:
        others = " or at ".join(place_text(place, problem) for place in site.others)
        yield (
            f"the gas was put in the well at {place_text(site.place, problem)}. The one at "
            f"{others} could hold it too; give that place as grid.centre to choose it"
        )


def with_remedy(failure: str, problem: Problem) -> str:
    """Only a minimum is a ground state, and the one state with a given μ need not be."""
    model = problem.model
    if model.has_round_wall and "round state is a saddle" in failure:
        return f"{failure}, and {ONLY_ROUND}. {SOFT}."
    if not (failure and model.chemical_potential and not model.state and Energy(model).attracts):
        return failure
    return (
        f"{failure} The state with this μ may also be a saddle at its own norm, as is a soliton in "
        "2D or 3D. To find such a state and its instability, give state.guess, such as exp(-r^2)."
    )


def advise(assessment: Assessment, has_failed: bool) -> list[str]:
    """Collective."""
    solution, problem = assessment.solution, assessment.problem
    if has_failed and not (solution.failure and solution.spectrum.modes):
        return []
    # A grid that the program chose has met the accuracy, but for walls.
    grid = _about_the_grid(assessment) if problem.grid or assessment.wall else iter(())
    terms, accuracy = solution.context.energy.terms, problem.keys.solver.accuracy
    return [
        *grid,
        *(text for term in terms for text in term.doubts(assessment.grid, accuracy)),
        *_about_the_probes(assessment),
        *_about_the_state(assessment),
        *_about_the_continuum(assessment),
        *_about_the_modes(assessment),
        *about_the_reduction(assessment),
    ]


def _about_the_grid(assessment: Assessment) -> Iterator[str]:
    problem, wall = assessment.problem, assessment.wall
    can_measure = assessment.can_be_measured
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
        error = _worst(assessment, spacing) if can_measure else "its error is not known"
        yield _about_the_wall(wall, problem, error)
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
    if count:
        text += f", and {count} of the {len(errors) - 1} modes miss solver.accuracy"
    return text


def _axes(shares: Array) -> str:
    return ", ".join(name for name, share in zip("xyz", shares) if share >= shares.max() / 5)


def _about_the_wall(wall: Wall, problem: Problem, error: str) -> str:
    x, at = "xyz"[wall.axis], length_text(wall.place, problem)
    if wall.order == 1:
        what, soft = "step", f"H*(1 + tanh((abs({x}) - R)/w))/2 for walls of height H at ±R"
    else:
        what, soft = "kink", f"sqrt({x}^2 + w^2) for abs({x})"
    if wall.name != Wall._field_defaults["name"] and wall.order == 1:
        soft = f"tanh({x}/w) for a step"
    if wall.is_at_the_ends:
        return f"{wall.name} jumps where the ends of {x} meet; make it periodic, as {error}"
    return (
        f"{wall.name} has a {what} at {x} = {at}, where any grid converges slowly: {error}; "
        f"write it soft, as {soft}, with w about the healing length"
    )


def _about_the_state(assessment: Assessment) -> Iterator[str]:
    solution, problem = assessment.solution, assessment.problem
    if (binding := assessment.binding_energy) is not None and binding < 0:
        yield (
            f"the droplet is metastable: it lies {energy_text(-binding, problem)} per atom above a "
            "free gas, and only a barrier keeps it from evaporating"
        )
    model = problem.model
    if model.relaxes_cell and is_uniform(solution.state) and not model.has_own_momenta:
        yield "the gas is uniform, so it has no cell to relax"
    if model.has_round_wall and may_have_rivals(solution.context.energy):
        yield (
            "in a disc, no starts are compared: this state is round and a local minimum, but "
            "another may lie lower"
        )
    if (axis := axis_of_stripes(solution)) and not model.state:
        yield (
            f"a uniform {axis} holds only a plane wave, but stripes may lie lower; to find them, "
            f"make {axis} periodic, with grid.cell: relax"
        )
    if axis := axis_of_clumps(problem):
        yield (
            f"these interactions can make a gas clump or separate along its uniform {axis}; "
            "only `bands` shows whether it is stable against that"
        )
    why = "its chemical potential is too low for a single atom"
    why += ", or state.guess leaves it so" if model.state and model.state.is_whole else ""
    for j in np.flatnonzero(np.equal((model.chemical_potential and model.fractions) or (), 0)):
        yield (
            f"component {j + 1} is empty, as {why}; "
            "its modes are those of an atom that is added at its μ"
        )
    yield from about_the_choice(solution, problem)
    if solution.context.energy.is_unbounded:
        yield "the energy has no lower bound, so this state is at best metastable against collapse"
    for name in problem.unused_parameters:
        yield f"no formula uses parameters.{name}; is the name misspelt?"
    if solution.stability and solution.stability.is_in_doubt:
        yield (
            "the grid is too coarse for a verdict: it pins a free motion of the state so firmly "
            "that the pinning cannot be told from an instability; raise grid.points"
        )
    if (gap := solution.progress.gap) < np.inf and gap < (error := assessment.error_of_mu(gap)):
        remedy = "raise grid.points" if problem.grid else "lower solver.accuracy"
        yield (
            f"the grid cannot tell this state from another, which lies only {gap:.1e} above it "
            f"while energies may err by {error:.1e}; {remedy}"
        )


def _about_the_probes(assessment: Assessment) -> Iterator[str]:
    half_width, k_max = assessment.for_analyses
    is_tight, is_coarse = assessment.lacks_for_analyses
    for a in np.flatnonzero(is_coarse):
        points = 2 * int(k_max[a] * assessment.grid.half_width[a] / np.pi + 1)
        yield (
            f"the grid cannot hold the probe in {'xyz'[a]}, so the response is wrong; "
            f"raise grid.points to about {points}"
        )
    for a in np.flatnonzero(is_tight):
        needed = length_text(half_width[a], assessment.problem)
        yield (
            f"atoms that the probe kicks come back from the box's edge in {'xyz'[a]}, which "
            f"distorts the response; raise grid.half_width to about {needed}, or the width"
        )


def _about_the_continuum(assessment: Assessment) -> Iterator[str]:
    barely = np.flatnonzero(assessment.is_bound & np.isinf(assessment.allowed[:-1]))
    if len(barely):
        yield (
            f"mode {barely[0] + 1} is barely bound, and reaches far beyond the gas; for more of "
            "its digits, give a large grid.half_width"
        )


def _about_the_modes(assessment: Assessment) -> Iterator[str]:
    solution, soft = assessment.solution, []
    modes = solution.spectrum.modes
    for index, mode in enumerate(modes):
        error = solution.state.rounding * mode.squared_norm / 10
        if error > _DIGITS_LOST * mode.omega > 0:
            soft.append((index, int(max(0, np.log10(mode.omega / error)))))
    if soft:
        (index, digits), *others = soft
        more = f", as for {len(others)} more" if others else ""
        kept = f"only about {digits} digit(s)" if digits else "no digit of it, only its size"
        yield f"mode {index + 1} is so nearly zero that rounding leaves {kept}{more}"
    for last in find_multiplets(assessment)[-1:]:
        if last.shown < last.copies and assessment.is_bound[-1] and not assessment.problem.bands:
            yield (
                f"{CUT_MULTIPLET}, with {last.shown} of its {last.copies} copies; "
                f"set solver.modes to {len(modes) - last.shown + last.copies} for all"
            )
    is_unstable = solution.stability and solution.stability.unstable
    if is_unstable and assessment.problem.keys.output.structure_factor:
        yield "the structure factor lacks the unstable modes, so its share of the f-sum is no guide"
