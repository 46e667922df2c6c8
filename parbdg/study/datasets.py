"""A solution as the datasets of a result file. docs/result-file.md describes them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._types import Array, Parities
from ..case.model import Model
from ..case.problem import Problem
from ..grids.assessment import Assessment
from ..grids.first_grid import Site
from ..observables import structure_factor
from ..observables.energies import populations, term_energies, virial_error, widths
from ..observables.labels import Label
from ..observables.means import angular_momentum, current
from ..observables.spin_phase import spin_phase
from ..observables.superfluid import superfluid_fractions
from ..observables.vortices import vortices_of
from ..physics.condensate import State
from ..search.solution import Solution
from ..search.spectrum import Mode
from ..search.stability import Stability
from ..spaces.polar import mirrors_of
from ..storage.writer import Content
from .field_datasets import field_datasets
from .multiplets import find_multiplets


def result_content(assessment: Assessment) -> Content:
    """Collective over the team."""
    solution, problem = assessment.solution, assessment.problem
    amplitudes = problem.keys.output.amplitudes
    shapes, complex_names, pieces = field_datasets(solution, amplitudes)
    spectrum = solution.spectrum
    arrays = (
        _ground_arrays(solution, problem)
        | _mode_arrays(solution)
        | _model_arrays(solution, problem)
        | _superfluid_arrays(assessment)
    )
    if (sector := problem.keys.solver.sector) and sector.m and solution.state.space.is_round:
        arrays["modes/only_m"] = np.array(sector.m)
    arrays["modes/bound"] = assessment.is_bound
    if 0 < assessment.threshold < np.inf:
        arrays["ground_state/threshold"] = assessment.threshold
    if (binding := assessment.binding_energy) is not None:
        arrays["ground_state/binding_energy"] = binding
    multiplets = find_multiplets(assessment)
    copies = [each.copies for each in multiplets for _ in range(each.shown)]
    arrays["modes/multiplicity"] = np.array(copies, int)
    if assessment.has_error_bars:
        arrays["omega_error"] = assessment.error_bars()
    if "symmetry_modes/f" in shapes:
        omega = [mode.omega for mode in spectrum.zero_modes]
        magnons = shapes["symmetry_modes/f"][0] - len(omega)
        arrays["symmetry_modes/omega"] = omega + [0.0] * magnons
    if solution.stability:
        arrays |= _stability_arrays(solution.stability, spectrum.modes)
    if solution.stability and assessment.has_error_bars:
        bars = assessment.krein_errors.sum(axis=0) + assessment.krein_of_solving
        split = np.split(bars, [len(solution.stability.anomalous)])
        arrays["anomalous/omega_error"], arrays["unstable/omega_error"] = split
    if (waves := problem.wave_vectors) is not None:
        arrays |= _structure_factor(solution, waves)
    return Content(arrays, shapes, pieces, complex=complex_names, has_scales=not problem.is_point)


def site_arrays(site: Site) -> dict[str, Any]:
    if not any(site.basins):
        return {}
    rims = [basin.rim if basin else np.inf for basin in site.basins]
    return {"ground_state/well_depth": np.subtract(rims, site.bottoms)}


def _texts(texts: Sequence[str]) -> Array:
    return np.array([text.encode() for text in texts], dtype="S")


def _ground_arrays(solution: Solution, problem: Problem) -> dict[str, Any]:
    """The small datasets of /ground_state, and the checks of the virial and of Kohn's theorem."""
    state, terms = solution.state, solution.context.energy.terms
    candidates = solution.progress.candidates
    energies = term_energies(state)
    arrays = {
        "energy": state.energy,
        "mu": state.mu[: solution.context.energy.species],
        "residual": state.residual,
        "populations": populations(state),
        "widths": widths(state),
        "parity": np.array(mirrors_of(state.space), np.int8),
        "angular_momentum": angular_momentum(state),
        "current": [current(state, a) for a in range(len(state.space.axes))],
    }
    for name, value in zip((f"energy_terms/{term.name}" for term in terms), energies):
        arrays[name] = arrays.get(name, 0.0) + value
    model = problem.model
    if any(model.periodic):
        arrays["twist"] = np.compress(model.periodic, model.twist or (0.0,) * model.dimension)
    if model.density or model.chemical_potential or model.cloud:
        arrays["norm"] = state.condensate.norm
    if state.space.is_round:
        arrays["winding"] = state.space.radial.roundness.windings
    if model.cell_axes:
        arrays["cell"] = [2 * state.space.axes[a].half_width for a in model.cell_axes]
    if model.spinor and (phase := spin_phase(state)):
        arrays["phase"] = np.bytes_(phase)
    if not state.is_real and sum(n > 1 for n in state.space.points[:2]) == 2:
        arrays["vortices"] = vortices_of(state, problem.model.centre)
    if solution.progress.gap < np.inf:
        arrays["gap"] = solution.progress.gap
    if len(candidates) > 1:
        # The comparison may have been on another grid, but differences carry over.
        candidates = solution.progress.moved_to(state.energy).candidates
        names = [name for name, _ in candidates]
        if model.is_uniform:  # a start that has a shape elsewhere is a mere mixture here
            names = [re.sub("^(core-shell|side by side).*", "mixed", name) for name in names]
        arrays["candidates/name"] = _texts(names)
        arrays["candidates/energy"] = [energy for _, energy in candidates]
    arrays = {f"ground_state/{name}": value for name, value in arrays.items()}
    if (error := virial_error(terms, energies)) is not None:
        arrays["checks/virial_error"] = error
    has_all_modes = solution.spectrum.modes and not problem.keys.solver.sector
    if has_all_modes and (kohn := problem.model.kohn_frequencies):
        arrays["checks/dipole_error"] = [
            _dipole_error(solution, *on_axis) for on_axis in enumerate(kohn)
        ]
    return arrays


def _superfluid_arrays(assessment: Assessment) -> dict[str, Array]:
    state = assessment.solution.state
    if assessment.solution.failure or not (assessment.problem.model.cell_axes and state.is_real):
        return {}
    others = assessment.other_states.values() if assessment.has_error_bars else ()
    if not (found := superfluid_fractions(state, list(others))):
        return {}
    names = "ground_state/superfluid_fraction", "ground_state/superfluid_fraction_error"
    return dict(zip(names[: 1 + assessment.has_error_bars], found))


def _dipole_error(solution: Solution, a: int, gamma: float) -> float:
    """NaN where the spectrum ends before it reaches the dipole mode of axis a."""
    modes = solution.spectrum.modes
    parities = tuple(-p if b == a else p for b, p in enumerate(mirrors_of(solution.state.space)))
    errors = [abs(mode.omega - gamma) / gamma for mode in modes if mode.mirrors == parities]
    error = min(errors, default=np.nan)
    return error if modes[-1].omega > gamma or error < 1e-3 else np.nan


def _mode_arrays(solution: Solution) -> dict[str, Any]:
    modes, dimension = solution.spectrum.modes, solution.context.energy.dimension
    return {
        "omega": solution.omega,
        "residual": np.array([mode.residual for mode in modes]),
        "modes/parity": np.array([mode.mirrors for mode in modes], np.int8).reshape(-1, dimension),
        "modes/character": _texts([mode.label.character for mode in modes]),
        "modes/in_phase": np.array([mode.label.in_phase for mode in modes]),
        "modes/angular_momentum": np.array([mode.label.angular_momentum for mode in modes], int),
        "modes/angular_momentum_symbol": _texts([mode.label.momentum_symbol for mode in modes]),
        "modes/name": _texts([mode.label.name for mode in modes]),
    } | _optional_labels("modes", [mode.label for mode in modes])


def _optional_labels(group: str, labels: list[Label]) -> dict[str, Array]:
    columns = {
        "m": [label.signed_momentum for label in labels],
        "delta_m": [label.change_of_m for label in labels],
    }
    return {
        f"{group}/{name}": np.array(column, float)
        for name, column in columns.items()
        if np.isfinite(column).any()
    }


def _stability_arrays(stability: Stability, ordinary: list[Mode]) -> dict[str, Any]:
    arrays: dict[str, Any] = {
        "stability/negative_directions": stability.negative_directions,
        "stability/zero_modes": stability.zero_modes,
        "stability/verdict": np.bytes_(stability.verdict),
        "stability/marginal": stability.is_marginal(ordinary),
        "stability/growth_rate": max((mode.omega.imag for mode in stability.unstable), default=0.0),
        "anomalous/omega": np.array([mode.omega.real for mode in stability.anomalous]),
        "unstable/omega": np.array([mode.omega for mode in stability.unstable], complex),
    }
    for group, modes in (("anomalous", stability.anomalous), ("unstable", stability.unstable)):
        arrays[f"{group}/residual"] = np.array([mode.residual for mode in modes])
        arrays |= _optional_labels(group, [mode.label for mode in modes])
        if any(mode.label.momentum_symbol for mode in modes):
            arrays[f"{group}/angular_momentum"] = [mode.label.angular_momentum for mode in modes]
    return arrays


def _structure_factor(solution: Solution, waves: Array) -> dict[str, Array]:
    """Collective. Each mode's weight at the wave vectors (K, d), and their share of the f-sum."""
    state, spectrum, energy = solution.state, solution.spectrum, solution.context.energy
    k = np.linalg.norm(waves, axis=1)
    direction = waves[-1] / k[-1]
    # At k = 0 the f-sum is 0, so its share is the limit; or around a ring, that of the next k.
    is_ring = np.any(direction * energy.is_periodic)
    least = k[1] if is_ring else 1e-3 / max(axis.half_width for axis in state.space.axes)
    sampled = np.vstack([least * direction, waves[1:]])
    inverse_mass = populations(state) @ (1 / energy.masses[: energy.species])
    f_sum = inverse_mass * np.sum(sampled**2, axis=1) / 2

    def weights_and_share(
        modes: Sequence[Any], vectors: Mapping[Parities, Any]
    ) -> tuple[Array, Array]:
        weight = np.zeros((len(modes), len(k)))
        for row, mode in zip(weight, modes):
            if held := vectors.get(mode.parities):
                space = state.space.with_parities(mode.parities)
                f, g = (rows[mode.row].reshape(-1, *space.local_shape) for rows in (held.f, held.g))
                row[...] = structure_factor.weights(state, space, f, g, sampled)
        weight = solution.context.team.across.allreduce(weight, np.add)
        return weight * (k > 0), np.real([mode.omega for mode in modes]) @ weight / f_sum

    arrays = {"k": k, "direction": direction}
    arrays["weight"], share = weights_and_share(spectrum.modes, spectrum.vectors)
    recoil = np.zeros(len(k))  # a free gas recoils as a whole, at ω = 0
    for parities, zero in spectrum.zero_vectors.items():
        space = state.space.with_parities(parities)
        recoils = zero.recoil.reshape(len(zero.signs), -1, *space.local_shape)
        for f, sign in zip(recoils, zero.signs):
            recoil += sign * structure_factor.weights(state, space, f, 0 * f, sampled) / f_sum
    if (recoil := solution.context.team.across.allreduce(recoil, np.add)).any():
        arrays["recoil_share"], share = recoil, share + recoil
    if stability := solution.stability:
        arrays["anomalous_weight"], negative = weights_and_share(
            stability.anomalous, stability.vectors
        )
        share += negative
    arrays["sum_rule"] = share
    return {f"structure_factor/{name}": value for name, value in arrays.items()}


def _potential_range(state: State, model: Model) -> Array:
    """Each component's lowest and highest potential on the grid, without the trap."""
    x = [x_a + at for x_a, at in zip(state.space.coordinates, model.centre)]
    values = (potential(*x) if potential else np.zeros(1) for potential in model.potentials)
    extremes = [[component.min(), -component.max()] for component in values]
    return state.space.group.min(extremes) * [1, -1]


def _model_arrays(solution: Solution, problem: Problem) -> dict[str, Any]:
    grid, model = solution.context.plan.grid, problem.model
    axes = grid.axes
    arrays: dict[str, Any] = {
        f"grid/{name}": axis.x + at for name, axis, at in zip("xyz", axes, model.centre)
    }
    arrays["grid/centre"], arrays["grid/periodic"] = model.centre, model.periodic
    arrays["grid/boundary"], arrays["grid/half_width"] = _texts(grid.boundary), grid.half_width
    for name, value in model.numbers.items():
        if value is not None:
            arrays[f"model/{name.replace('.', '/')}"] = np.array(value, float)
    if any(model.potentials):
        arrays["model/potential_range"] = _potential_range(solution.state, model)
    if scales := problem.scales:
        arrays["frequency_hz"] = solution.omega * scales.frequency_hz
        arrays["units/frequency_hz"] = scales.frequency_hz
        arrays["units/length_m"] = scales.length_m
        arrays["units/confinement_hz"] = np.array(scales.confinement) * scales.frequency_hz
        arrays["units/atoms"] = scales.atoms * solution.state.condensate.norm
    return arrays
