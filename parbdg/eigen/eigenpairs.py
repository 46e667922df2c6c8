"""The state of an eigensolver as a value, and the final check of its modes."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .._types import Array
from . import tall
from .pair import MINUS, PLUS, Pair

_ROUNDING = 1e-14  # of the largest eigenvalue of a Gram matrix


@dataclass
class Modes:
    """Approximate modes with ⟨f_i, g_k⟩ = δ_ik/4, or guesses for them. All lie off the null space.

    The first `locked` rows have converged. No mode below `complete_below` is missing from those.
    """

    f: Array
    g: Array
    omega: Array
    locked: int = 0
    complete_below: float = -np.inf

    @classmethod
    def none(cls, local_size: int) -> "Modes":
        return cls(np.empty((0, local_size)), np.empty((0, local_size)), np.empty(0))

    def first(self, count: int) -> "Modes":
        """The first rows, with no claim that they are complete."""
        return Modes(self.f[:count], self.g[:count], self.omega[:count], min(self.locked, count))


def residual_norm(squares: Array, omega: Array) -> Array:
    """The residual of each mode from the rows ‖H₊f - ωg‖², ‖H₋g - ωf‖², ‖f‖², ‖g‖²."""
    return np.sqrt((squares[0] + squares[1]) / (squares[2] + squares[3])) / (1 + omega)


def null_parts(pair: Pair, null_images: Array, along: Array, omega: Array) -> Array:
    """The parts in the null space that make up for residuals `along` it, (modes, null vectors).

    That is along/ω, but for the constraints of a complex state, whose `null_images` under the
    matrix do not vanish. There a residual is rounding, which a tiny ω would blow up.
    """
    if not pair.is_complex:
        return np.asarray(along / omega[:, None])
    gram = pair.overlaps(null_images, null_images)
    squares, frame = pair.group.agreed(lambda: np.linalg.eigh(gram))
    squares, size = squares * (squares > _ROUNDING * squares.max(initial=0)), abs(omega[:, None])
    return np.asarray((along @ frame * size**2 / (size**2 + squares)) @ frame.T / omega[:, None])


def finish(pair: Pair, modes: Modes) -> Array:
    """Give g its part in the null space, and return residuals from new products.

    That part follows from H₊f = ωg, and makes the mode bi-orthogonal to the generalized null
    space. ω is recomputed too, so that nothing reported rests on a recurrence.
    """
    residuals, meter = np.empty(len(modes.omega)), pair.group.meter
    null_images = cache(lambda side: pair.apply(side, pair.nullspace))
    step = max(1, 2**20 * pair.group.comm.size // pair.unknowns)
    for start in range(0, len(residuals), step):
        part = slice(start, start + step)
        f, g = modes.f[part], modes.g[part]
        pair.project(g)
        if pair.is_complex:
            pair.project(f)
        plus_f, minus_g = pair.apply(PLUS, f), pair.apply(MINUS, g)
        energies = [tall.dots(f, plus_f), tall.dots(g, minus_g), tall.dots(f, g)]
        f_plus_f, g_minus_g, f_g = pair.group.sum(energies)
        f_plus_f, g_minus_g = np.abs([f_plus_f, g_minus_g]).clip(1e-100)
        omega = modes.omega[part] = np.sqrt(f_plus_f * g_minus_g) / f_g
        balance = (g_minus_g / f_plus_f)[:, None] ** 0.25
        if np.abs(balance - 1).max() > 1e-12:  # f and g of a nearly zero mode, to suit this ω
            for rows, factor in zip(
                (f, plus_f, g, minus_g), (balance, balance, *[1 / balance] * 2)
            ):
                rows *= factor
        if len(pair.nullspace):
            sides = [(g, minus_g, MINUS, pair.overlaps(plus_f, pair.nullspace))]
            if pair.is_complex:  # f has such a part too, along the phases
                sides.append((f, plus_f, PLUS, pair.overlaps(minus_g, pair.nullspace)))
            for rows, images, side, along_null in sides:
                parts = null_parts(pair, null_images(side), along_null, omega)
                tall.subtract(meter, rows, -parts, pair.nullspace)
                tall.subtract(meter, images, -parts, null_images(side))
        tall.scaled_difference(plus_f, omega, g, plus_f)
        tall.scaled_difference(minus_g, omega, f, minus_g)
        squares = pair.group.sum([tall.dots(rows, rows) for rows in (plus_f, minus_g, f, g)])
        residuals[part] = residual_norm(squares, omega)
    return residuals
