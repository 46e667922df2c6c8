"""The starts for an excited state: the smooth gas with the imprint on it."""

from itertools import islice

import numpy as np

from .._types import Array
from ..errors import InputError
from ..parallel.failure import together
from ..physics.complex_fields import as_complex, as_real
from ..physics.condensate import Condensate, evaluate
from ..physics.imprint import Imprint
from ..physics.symmetries import orthonormal
from .clouds import SmoothGas
from .minimise import minimise

_AS_GIVEN = 4  # attempts, before a multiple winding is split
_SPACINGS = 1.3, 1.0  # of the split vortices, in widths of the gas
# Minimising smooths the imprint, but for long it would find some other way down.
_RELAXING_STEPS, _NEAR_ENOUGH, _SETTLED = 40, 0.02, 1e-5
_STRIDES, _STEPS_PER_STRIDE, _FIRST_STRIDE = 25, 10, 0.08  # the last is relative to χ
_ONE_PHASE = 1e-3  # of a sum of sizes; the ripples in a smooth gas's tails cancel less


def count_starts(imprint: Imprint) -> int:
    return _AS_GIVEN + imprint.is_multiple * len(_SPACINGS) if imprint.is_given else 0


def imprinted_start(gas: SmoothGas, attempt: int) -> Array:
    """Collective. The starts are tried in turn, from 1 to `count_starts`.

    The imprint's size may merely come with its zeros, as that of a polynomial does, or be meant,
    as in a weak gas. Minimising mends a poor size, but carries the zeros along.
    A gas that is not round splits a multiple winding into a row along its longest axis.
    """
    if attempt > _AS_GIVEN:
        return with_imprint(gas, False, _SPACINGS[attempt - _AS_GIVEN - 1] * _long_axis(gas))
    chi = with_imprint(gas, levelled=attempt != 1)
    if attempt == 2:
        return chi
    return _on_the_crest(gas, chi) if attempt == 4 else _smoothed(gas, chi)


def with_imprint(gas: SmoothGas, levelled: bool, spacing: complex = 0) -> Array:
    c, imprint, core = gas.c, gas.c.energy.imprint, gas.healing_length
    assert imprint is not None
    with together(c.group.comm):
        x = c.space.coordinates
        factor = imprint.levelled(x, core) if levelled else imprint.factor(x, core, spacing)
    chi = as_complex(gas.relaxed.chi) * factor
    if not np.all(c.relative(as_real(chi), as_real(chi)) > 1e-100):
        raise InputError(
            "state.imprint: it vanishes wherever the gas is; give it a size of about 1"
        )
    # A state that is real but for a constant phase is made real.
    squares = as_complex(c.group.sum(as_real(np.sum(chi**2, axis=tuple(range(1, chi.ndim))))))
    weights = c.constraints.weights[:, : len(chi)]
    return as_real(chi * c.column(np.exp(-0.5j * np.angle(weights @ squares @ weights))))


def _long_axis(gas: SmoothGas) -> complex:
    """x + iy along the gas's longest axis in that plane, and as long as its rms width there."""
    x, y = gas.c.space.coordinates[:2]
    atoms = gas.relaxed.phi**2
    total, xx, yy, xy = gas.c.group.sum([np.sum(atoms * f) for f in (1, x * x, y * y, x * y)])
    squares, axes = np.linalg.eigh(np.array([[xx, xy], [xy, yy]]) / total)
    return complex(*np.sqrt(squares[-1]) * axes[:, -1])


def _smoothed(gas: SmoothGas, chi: Array) -> Array:
    """Minimised for as long as the residual falls."""
    points = islice(minimise(gas.c, chi, _ways_out(gas, chi)), _RELAXING_STEPS)
    steps = (point.state for point in points)
    best = last = next(steps)
    for state in steps:
        best = min(best, state, key=lambda tried: tried.residual)
        has_settled = last.energy - state.energy < _SETTLED * state.residual**2
        if has_settled or not _NEAR_ENOUGH < state.residual <= 3 * best.residual:
            break
        last = state
    return best.chi


def _on_the_crest(gas: SmoothGas, chi: Array) -> Array:
    """Uphill along the ways out, and downhill along all else.

    Far from the crest, the slope may be too even to lead Newton's method there. A component
    without a pattern does not climb, or it would gain one.
    """
    c, stride, before = gas.c, _FIRST_STRIDE, np.zeros(chi.size)
    is_real, climbers = evaluate(c, chi)[0].is_real, _patterned(c, chi)
    for _ in range(_STRIDES):
        if is_real:  # a soliton turns grey at the slightest imaginary part, even that of rounding
            chi = as_real(as_complex(chi).real)
        held = _ways_out(gas, chi, climbers)
        *_, point = islice(minimise(c, chi, held), _STEPS_PER_STRIDE)
        chi = point.state.chi
        if point.force < _NEAR_ENOUGH / 10:
            break
        uphill = c.group.sum(held @ evaluate(c, chi)[1].ravel()) @ held / point.force
        stride /= 2 if c.group.sum(uphill @ before) < 0 else 1
        chi, before = chi + stride * uphill.reshape(chi.shape), uphill
    return chi


def _patterned(c: Condensate, chi: Array) -> Array:
    """The indices of the components whose phase is not the same everywhere."""
    rows = as_complex(chi).reshape(len(chi) // 2, -1)
    real, imaginary, size = c.group.sum([f(rows).sum(axis=1) for f in (np.real, np.imag, np.abs)])
    return np.flatnonzero(np.hypot(real, imaginary) < (1 - _ONE_PHASE) * size)


def _ways_out(gas: SmoothGas, chi: Array, components: Array | slice = slice(None)) -> Array:
    """Orthonormal rows along which χ would gain overlap with these components of the smooth gas.

    That is how a vortex or a soliton sets out to escape, so they are held while the rest relaxes.
    """
    c, smooth = gas.c, as_complex(gas.relaxed.chi)
    chi = chi * c.norm_factors(chi)
    parts = [c.column(row) * smooth for row in np.eye(len(smooth))[components]]
    rows = [c.tangent(chi, as_real(phase * part)).ravel() for part in parts for phase in (1, 1j)]
    return orthonormal(c, np.reshape(rows, (-1, chi.size)), 1e-3)
