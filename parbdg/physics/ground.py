"""The ground state, by preconditioned conjugate gradients along the constraint."""

from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..eigen.pair import PLUS
from ..preconditioners.preconditioner import Preconditioner
from .condensate import Condensate, State, evaluate

_MAX_STEPS = 5000
_PATIENCE = 150  # steps without progress; a separating mixture can stall for long
_LONGEST_STEP = 0.3  # relative to χ; a longer one could leap the barrier that prevents collapse
_FAR = 0.3  # relative to χ


def minimise(c: Condensate, chi: Array, held: Array | None = None) -> Iterator[State]:
    """Yield the start and each iterate, until the residual is rounding or stops falling.

    `chi`, (C, *local_shape), need not be normalised. The state does not move along the
    orthonormal rows `held`.
    """

    def release(field: Array) -> Array:
        if held is not None and len(held):
            field -= (c.group.sum(held @ field.ravel()) @ held).reshape(field.shape)
        return field

    chi = chi * c.norm_factors(chi)
    derivatives = c.derivatives(chi)
    state, gradient = evaluate(c, chi, derivatives)
    direction, previous, previous_size = np.zeros(chi.shape), gradient, np.inf
    best, best_step, built_for = state, 0, state
    yield state
    for step in range(_MAX_STEPS):
        residual = state.residual if held is None else c.relative_norm(release(gradient))
        if residual <= state.rounding or step > best_step + _PATIENCE:
            return
        if not step or _has_outgrown(state, built_for, step):
            precondition, built_for = Preconditioner(state, modes=12).on(c.space, PLUS), state
        z = np.empty(chi.shape)
        precondition(gradient.reshape(1, -1), z.reshape(1, -1))
        release(z)
        size, overlap = c.group.sum([np.vdot(z, gradient), np.vdot(z, previous)])
        if size <= 0:  # nothing is left that single precision can see
            return
        direction *= max(0, (size - overlap) / previous_size)  # Polak-Ribière
        direction = c.tangent(state.chi, direction - z)
        if c.group.sum(np.vdot(direction, gradient)) >= 0:
            direction = c.tangent(state.chi, -z)
        previous, previous_size = gradient, size
        state, gradient, derivatives = _line_search(
            state, gradient, derivatives, direction, step % 16 == 15
        )
        lower = state.energy < best.energy - 1e-14 * abs(best.energy)
        if lower or state.residual < 0.9 * best.residual:
            best, best_step = state, step
        yield state


def _has_outgrown(state: State, built_for: State, step: int) -> bool:
    """Whether the preconditioner is out of date: at first, or after a slide from a saddle."""
    if built_for.residual > 1e-2 and (
        step & (step - 1) == 0 or state.residual < built_for.residual / 10
    ):
        return True
    c = state.condensate
    return state.residual > 1e-3 and c.relative_norm(state.chi - built_for.chi) > _FAR


def _line_search(
    state: State, gradient: Array, derivatives: Array, d: Array, refresh: bool
) -> tuple[State, Array, Array]:
    """A Newton step on the slope: energies themselves differ too little near the minimum."""
    c, chi = state.condensate, state.chi
    derivatives_d = c.derivatives(d)
    hessian_d = state.hessian(d, derivatives_d)
    slope, curvature, squares = c.group.sum([c.dots(d, each) for each in (gradient, hessian_d, d)])
    length = np.sqrt(c.constraints.relative(squares).max())
    t = _LONGEST_STEP / length
    if curvature.sum() > 0:
        t = min(t, -slope.sum() / curvature.sum())
    for _ in range(5):
        new = chi + t * d
        factors = c.norm_factors(new)
        new *= factors
        new_derivatives = (
            c.derivatives(new) if refresh else factors * (derivatives + t * derivatives_d)
        )
        new_state, new_gradient = evaluate(c, new, new_derivatives)
        if t * length < 1e-4 or new_state.energy <= state.energy + 1e-12 * abs(state.energy):
            break
        t /= 3
    return new_state, new_gradient, new_derivatives


def has_nodes(state: State) -> bool:
    """Whether a component has the wrong sign somewhere, by more than a coarse grid explains."""
    c = state.condensate
    if c.energy.is_complex:
        return False
    wrong = np.minimum(c.energy.signs * state.chi, 0)
    return bool(np.any(c.relative(wrong, wrong) > 1e-2))


def downhill(c: Condensate, chi: Array, side: int, direction: Array) -> Array:
    """A start beyond a saddle, given a unit direction in which H₊ or H₋ is negative."""
    step = _LONGEST_STEP * direction
    if c.energy.is_complex:
        return chi + step
    moved = chi + step if side == PLUS else np.hypot(chi, step)
    return c.energy.signs * np.abs(moved)
