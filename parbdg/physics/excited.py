"""Excited states: imprinted on the ground state, and converged by Newton's method."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from .._types import Array
from ..eigen.linear import solve_indefinite
from ..eigen.pair import PLUS
from ..errors import InputError
from ..parallel.failure import together
from ..preconditioners.operators import Operators
from ..spaces.space import Space
from .complex_fields import as_complex, as_real
from .condensate import Condensate, State, evaluate
from .ground import minimise
from .symmetries import orthonormal

# Minimising smooths the imprint, but for long it would find some other way down.
_RELAXING_STEPS, _NEAR_ENOUGH, _SETTLED = 40, 0.02, 1e-5
_NEWTON_STEPS, _HALVINGS = 40, 8
_LONGEST_STEP = 0.3  # relative to χ
_EMPTY = 1e-10  # of the atoms


def imprinted(c: Condensate, ground: State) -> Array:
    """The ground state with the imprint on it, relaxed for as long as its residual falls."""
    assert c.energy.imprint is not None
    chi = as_complex(ground.chi)
    repulsion = float(c.group.max(ground.mean_field.lower_bounds().max()))
    with together(c.group.comm):
        chi *= c.energy.imprint.factor(c.space.coordinates, 1 / np.sqrt(1 + max(repulsion, 0)))
    parts = as_real(chi)
    if not np.all(c.relative(parts, parts) > 1e-100):
        raise InputError(
            "state.imprint: it vanishes wherever the gas is; give it a size of about 1"
        )
    # A state that is real but for a constant phase is made real.
    squares = as_complex(c.group.sum(as_real(np.sum(chi**2, axis=tuple(range(1, chi.ndim))))))
    weights = c.constraints.weights[:, : len(chi)]
    chi = as_real(chi * c.column(np.exp(-0.5j * np.angle(weights @ squares @ weights))))
    steps = islice(minimise(c, chi, _toward(ground, chi)), _RELAXING_STEPS)
    best = last = next(steps)
    for state in steps:
        best = min(best, state, key=lambda each: each.residual)
        has_settled = last.energy - state.energy < _SETTLED * state.residual**2
        if has_settled or not _NEAR_ENOUGH < state.residual <= 3 * best.residual:
            break
        last = state
    return best.chi


def _toward(ground: State, chi: Array) -> Array:
    """Orthonormal rows along which χ would gain overlap with each component of the ground state.

    That is how a vortex or a soliton sets out to escape, so they are held while the rest relaxes.
    """
    c, smooth = ground.condensate, as_complex(ground.chi)
    chi = chi * c.norm_factors(chi)
    parts = [c.column(row) * smooth for row in np.eye(len(smooth))]
    rows = [c.tangent(chi, as_real(phase * part)).ravel() for part in parts for phase in (1, 1j)]
    return orthonormal(c, np.array(rows), 1e-3)


def newton(c: Condensate, chi: Array) -> Iterator[State]:
    """Yield the start and each iterate, until the residual is rounding or no step lowers it."""
    state, gradient = evaluate(c, chi * c.norm_factors(chi))
    yield state
    for _ in range(_NEWTON_STEPS):
        if state.residual <= state.rounding:
            return
        with Operators(state, 8).pair(c.space) as pair:
            accuracy = float(np.clip(state.residual, 1e-5, 1e-2))
            step = solve_indefinite(pair, PLUS, -gradient.reshape(1, -1), accuracy).reshape(
                chi.shape
            )
        step *= min(1, _LONGEST_STEP / (c.relative_norm(step) + 1e-300))
        for halving in range(_HALVINGS):
            new = state.chi + step / 2**halving
            new_state, new_gradient = evaluate(c, new * c.norm_factors(new))
            if new_state.residual < (1 - 0.01 / 2**halving) * state.residual:
                break
        else:
            return
        state, gradient = new_state, new_gradient
        yield state


def sharpness(state: State) -> Array:
    """|∇χ| for every entry of a row: large in the cores of vortices and solitons."""
    slopes = [state.space.derivative(a, state.chi) for a in range(len(state.space.axes))]
    size = np.sqrt(np.sum(np.square(slopes), axis=(0, 1)) / state.space.weight)
    return np.tile(size.ravel() + 1e-12, len(state.chi))


def has_pattern(space: Space, chi: Array, pattern: Array) -> bool:
    """Whether each component has the phases and signs of a complex pattern, (species, *shape).

    It must be nearer to them than halfway from a state with no phase, and the same density. Nor
    may all components that bear a phase or a node have emptied.
    """
    chi, phase = as_complex(chi), np.exp(-1j * np.angle(pattern)) * (np.abs(pattern) > 1e-12)
    axes, size = tuple(range(1, chi.ndim)), np.abs(chi)
    sums = np.array(
        [np.sum(each * size, axes) for each in (phase * chi, phase * size, np.abs(phase) * size)]
    )
    own, plain, total = np.abs(as_complex(space.group.sum(as_real(sums))))
    if not np.all(total - own <= 0.5 * (total - plain) + 1e-3 * total + 1e-12):
        return False
    means = [np.sum(each * np.abs(pattern), axes) for each in (phase, np.abs(phase))]
    mean, modulus = np.abs(as_complex(space.group.sum(as_real(np.array(means)))))
    is_patterned = mean < (1 - 1e-6) * modulus
    return bool(not is_patterned.any() or total[is_patterned].sum() > _EMPTY * total.sum())
