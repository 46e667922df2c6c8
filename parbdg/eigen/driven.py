"""Corrections of many unstable modes at once: rough solutions of (𝓗 - iωJ) t = r.

For a growing mode that matrix is not Hermitian. So the rows take the steps of the generalised
conjugate residual method, side by side, where they share products and messages.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._types import Array
from .pair import PLUS, Pair, turned

_MOST_STEPS = 24  # each keeps two rows for every mode


def solve_side_by_side(pair: Pair, omega: Array, b: Array, reductions: Array) -> Array:
    """Off the null space, until each row's residual has fallen by its one of the `reductions`.

    The rows b are complex; or all real, for imaginary ω.
    """
    is_real = not np.iscomplexobj(b)
    rates = omega.imag if is_real else -1j * omega
    projected = partial(_by_parts, partial(_projected, pair))

    def dots(a: Array, c: Array) -> Array:
        sums = (a[..., None, :] @ c.conj()[..., None]).conj()
        real, imaginary = pair.group.sum([sums.real, sums.imag]).reshape(2, *a.shape[:-1], 1)
        return np.asarray(real if is_real else real + 1j * imaginary)

    x, r = np.zeros_like(b), projected(b)
    enough = reductions[:, None] ** 2 * dots(r, r).real
    steps, images = np.empty((2, _MOST_STEPS, *b.shape), b.dtype)
    for known in range(_MOST_STEPS):
        step = projected(pair.precondition(PLUS, r) if is_real else _driven_inverse(pair, omega, r))
        image = _by_parts(partial(pair.apply, PLUS), step) + rates[:, None] * turned(step)
        image = projected(image)
        parts = dots(images[:known], image).transpose(1, 2, 0)
        image -= (parts @ images[:known].swapaxes(0, 1))[:, 0]
        step -= (parts @ steps[:known].swapaxes(0, 1))[:, 0]
        size = np.sqrt(dots(image, image).real) + 1e-300
        steps[known], images[known] = step / size, image / size
        length = dots(images[known], r)
        x += length * steps[known]
        r -= length * images[known]
        if np.all(dots(r, r).real <= enough):
            break
    return x


def _projected(pair: Pair, rows: Array) -> Array:
    pair.project(rows := rows.copy())
    return rows


def _by_parts(action: Callable[[Array], Array], rows: Array) -> Array:
    if not np.iscomplexobj(rows):
        return action(rows)
    real, imaginary = np.split(action(np.vstack([rows.real, rows.imag])), 2)
    return np.asarray(real + 1j * imaginary)


def _driven_inverse(pair: Pair, omega: Array, rows: Array) -> Array:
    """The real and imaginary parts are a mode's f and ±Jg, with the sign of Re ω."""
    assert pair.interior_corrector is not None
    sign, out = np.copysign(1, omega.real)[:, None], np.empty((2, *rows.shape))
    pair.group.count("preconditioner_applications", 2 * len(rows))
    pair.interior_corrector(np.abs(omega), [rows.real.copy(), -sign * turned(rows.imag)], list(out))
    return np.asarray(out[0] + 1j * sign * turned(out[1]))
