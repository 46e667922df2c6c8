"""A solution as the datasets of a result file. docs/result-file.md describes them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._types import Array
from ..case.resolve import Problem
from ..landscape.first_grid import Site
from ..physics.observables import populations, term_energies, virial_error
from ..search.solve import Solution
from ..spaces.axis import Axis
from ..spaces.space import Space
from ..spaces.unfolding import whole_grid_pieces
from ..storage.writer import Content, Piece
from .errors_of_grid import Assessment


def result_content(assessment: Assessment) -> Content:
    """Collective over the team."""
    solution, problem = assessment.solution, assessment.problem
    amplitudes = problem.keys.output.amplitudes
    context, spectrum = solution.context, solution.spectrum
    field_shape = (context.energy.components, *context.plan.grid.points)
    null_count = len(context.energy.constraints.targets)
    shapes = {"ground_state/phi": field_shape, "zero_modes/phi": (null_count, *field_shape)}
    if context.team.across.allreduce(solution.phi_hat is not None):
        shapes["zero_modes/phi_hat"] = (null_count, *field_shape)
    if amplitudes:
        shapes["u"] = shapes["v"] = (len(spectrum.modes), *field_shape)
    arrays = (
        _ground_arrays(solution, problem)
        | _mode_arrays(solution)
        | _model_arrays(solution, problem)
    )
    arrays["modes/bound"] = assessment.is_bound
    if 0 < assessment.threshold < np.inf:
        arrays["ground_state/threshold"] = assessment.threshold
    if (problem.keys.solver.verify or not problem.grid) and not (
        solution.failure or context.is_trial
    ):
        arrays["omega_error"] = assessment.error_bars()
    if spectrum.symmetry_modes:
        shapes["symmetry_modes/f"] = (len(spectrum.symmetry_modes), *field_shape)
        arrays["symmetry_modes/omega"] = [mode.omega for mode in spectrum.symmetry_modes]
    return Content(arrays, shapes, _pieces(solution, amplitudes))


def site_arrays(site: Site) -> dict[str, Any]:
    if not any(site.basins):
        return {}
    rims = [basin.rim if basin else np.inf for basin in site.basins]
    return {"ground_state/well_depth": np.subtract(rims, site.bottoms)}


def _texts(texts: list[str]) -> Array:
    return np.array([text.encode() for text in texts], dtype="S")


def _ground_arrays(solution: Solution, problem: Problem) -> dict[str, Any]:
    state, terms, candidates = solution.state, solution.context.energy.terms, solution.candidates
    energies = term_energies(state) @ state.condensate.constraints.occupation
    arrays = {
        "energy": state.energy,
        "mu": state.mu,
        "residual": state.residual,
        "populations": populations(state),
        "parity": np.array(state.space.parities, np.int8),
        **{f"energy_terms/{term.name}": value for term, value in zip(terms, energies)},
    }
    if len(candidates) > 1:
        arrays["candidates/name"] = _texts([name for name, _ in candidates])
        arrays["candidates/energy"] = [energy for _, energy in candidates]
    arrays = {f"ground_state/{name}": value for name, value in arrays.items()}
    if (error := virial_error(terms, energies)) is not None:
        arrays["checks/virial_error"] = error
    if solution.spectrum.modes and (kohn := problem.model.kohn_frequencies):
        arrays["checks/dipole_error"] = [_dipole_error(solution, *each) for each in enumerate(kohn)]
    return arrays


def _dipole_error(solution: Solution, a: int, gamma: float) -> float:
    """NaN where the spectrum ends before it reaches the dipole mode of axis a."""
    modes = solution.spectrum.modes
    parities = tuple(-p if b == a else p for b, p in enumerate(solution.state.space.parities))
    errors = [abs(mode.omega - gamma) / gamma for mode in modes if mode.parities == parities]
    error = min(errors, default=np.nan)
    return error if modes[-1].omega > gamma or error < 1e-3 else np.nan


def _mode_arrays(solution: Solution) -> dict[str, Any]:
    modes, dimension = solution.spectrum.modes, solution.context.energy.dimension
    return {
        "omega": solution.omega,
        "residual": np.array([mode.residual for mode in modes]),
        "modes/multiplicity": np.array([mode.multiplicity for mode in modes], int),
        "modes/parity": np.array([mode.parities for mode in modes], np.int8).reshape(-1, dimension),
        "modes/character": _texts([mode.label.character for mode in modes]),
        "modes/in_phase": np.array([mode.label.in_phase for mode in modes]),
        "modes/angular_momentum": np.array([mode.label.angular_momentum for mode in modes], int),
        "modes/name": _texts([mode.label.name for mode in modes]),
    }


def _model_arrays(solution: Solution, problem: Problem) -> dict[str, Any]:
    grid, model = solution.context.plan.grid, problem.model
    axes = map(Axis, grid.points, grid.half_width)
    arrays: dict[str, Any] = {
        f"grid/{name}": axis.x + at for name, axis, at in zip("xyz", axes, model.centre)
    }
    arrays["grid/centre"], arrays["grid/periodic"] = model.centre, model.periodic
    for name, value in model.parameters.items():
        if value is not None:
            arrays[f"model/{name.replace('.', '/')}"] = np.array(value, float)
    if scales := problem.scales:
        arrays["frequency_hz"] = solution.omega * scales.frequency_hz
        arrays["units/frequency_hz"] = scales.frequency_hz
        arrays["units/length_m"] = scales.length_m
        arrays["units/confinement_hz"] = np.array(scales.confinement) * scales.frequency_hz
        arrays["units/atoms"] = scales.atoms
    return arrays


def _pieces(solution: Solution, amplitudes: bool) -> Iterator[Piece]:
    """Whole-grid values, unfolded one component of one mode at a time."""
    state, spectrum = solution.state, solution.spectrum
    even, fractions = state.space, state.condensate.constraints.fractions
    # The null vectors are the components themselves; an empty one is given with norm 1.
    scale = np.sqrt([fraction or 1.0 for fraction in fractions])
    if solution.context.team.index == 0:
        yield from _unfolded("ground_state/phi", (), even, state.phi)
        for k, vector in enumerate(state.null_vectors()):
            yield from _unfolded("zero_modes/phi", (k,), even, scale[k] * vector)
    for k, vector in enumerate([] if solution.phi_hat is None else solution.phi_hat):
        yield from _unfolded("zero_modes/phi_hat", (k,), even, scale[k] * vector)
    for index, mode in enumerate(spectrum.modes if amplitudes else []):
        if own := spectrum.vectors.get(mode.parities):
            f, g, space = own.f[mode.row], own.g[mode.row], even.with_parities(mode.parities)
            yield from _unfolded("u", (index,), space, f + g)
            yield from _unfolded("v", (index,), space, f - g)
    for index, mode in enumerate(spectrum.symmetry_modes):
        if own := spectrum.vectors.get(mode.parities):
            f, space = own.f[mode.row], even.with_parities(mode.parities)
            yield from _unfolded(
                "symmetry_modes/f", (index,), space, f / np.sqrt(mode.squared_norm)
            )


def _unfolded(name: str, index: tuple[int, ...], space: Space, vector: Array) -> Iterator[Piece]:
    for j, component in enumerate(vector.reshape(-1, *space.local_shape)):
        for place, values in whole_grid_pieces(space, component):
            yield name, (*index, j, *place), values
