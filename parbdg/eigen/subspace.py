"""BOSP's two search spaces, U = [X, P, W] for f and V = [Y, Q, Z] for g."""

from collections.abc import Callable

import numpy as np

from .._types import Array
from ..errors import ConvergenceError
from . import tall
from .biorthogonal import Block, biorthogonalise
from .eigenpairs import residual_norm
from .goal import EXACT, Goal
from .pair import MINUS, PLUS, NotPositive, Pair
from .small import Directions, RitzStep, solve_small

_NEARLY = 30  # tolerances, within which the locked modes' errors can matter to a residual


class Subspace:
    """Per side, rows `basis` and their `image` under that side's matrix, updated in place.

    The first len(omega) rows are the Ritz vectors, the rows up to `size` the steps that led to
    them, and the next `fresh` ones await the next step. The inner products of the first two kinds
    are known, so only the fresh rows need those, and products with the matrices.
    """

    _SIDES, _ROWS = 2, 1  # that are stored, and their rows per mode

    def __init__(self, pair: Pair, window: int) -> None:
        self.pair, self.meter = pair, pair.group.meter
        shape = self._ROWS * min(3 * window, pair.capacity + window + 1), pair.local_size
        self.basis = [np.empty(shape) for _ in range(self._SIDES)]
        self.image = [np.empty(shape) for _ in range(self._SIDES)]
        self.omega: Array = np.empty(0)
        self.size = [0] * self._SIDES
        self.fresh = 0
        self.is_rough = False  # see `precision`
        self.directions = [Directions()] * self._SIDES
        self.cross: Array = np.empty((0, 0))  # ⟨[X, P], [Y, Q]⟩
        self.loss = 0.0  # how far the recurrences have let ω⟨X, Y⟩ drift from 1

    @property
    def ritz(self) -> Block:
        count = len(self.omega)
        return Block(self.basis[PLUS][:count], self.basis[MINUS][:count], self.omega)

    def _beyond(self, arrays: list[Array], start: int, stop: int) -> list[Array]:
        start, stop = self._ROWS * start, self._ROWS * stop
        return [rows[size + start : size + stop] for rows, size in zip(arrays, self.size)]

    def add(self, f: Array, g: Array) -> None:
        w, z = self._beyond(self.basis, self.fresh, self.fresh + len(f))
        w[...], z[...] = f, g
        self.fresh += len(f)

    def add_corrections(self, active: Array) -> None:
        """Add the preconditioned residuals, which `residuals` left in the free image rows."""
        for residuals in self._beyond(self.image, 0, len(self.omega)):
            for place, index in enumerate(active):
                if place != index:
                    residuals[place] = residuals[index]
        packed, targets = (self._beyond(rows, 0, len(active)) for rows in (self.image, self.basis))
        self.pair.correct(self.omega[active], packed, targets)
        self.fresh = len(active)

    def biorthogonalise(self, locked: Block) -> None:
        """In place, take the fresh rows off the null space, the locked modes and the Ritz pairs."""
        nullspace = self.pair.nullspace
        w, z = self._beyond(self.basis, 0, self.fresh)
        blocks = [Block(nullspace, nullspace, 1), *self._closed(locked), self.ritz]
        biorthogonalise(self.pair.group, w, z, blocks)

    def rayleigh_ritz(self, keep: int, moving: Array) -> None:
        """Take in the fresh rows, and keep the lowest Ritz pairs and the steps of the `moving`."""
        step, old = self._solve_small(keep, moving), self._ROWS * len(self.omega)
        for side, update in enumerate(step.updates):
            if (suspect := update.suspect) is not None:
                self._demand_positive(side, suspect @ self.basis[side][: len(suspect)])
            for rows in (self.basis[side], self.image[side]):
                tall.advance(self.meter, rows, update.ritz, old, update.moving)
            self.size[side] = len(update.ritz) + len(update.moving)
            self.directions[side] = update.directions
        self.omega, self.cross, self.fresh = step.omega, step.cross, 0

    def _solve_small(self, keep: int, moving: Array) -> RitzStep:
        """Apply the matrices to the fresh rows, and get all their inner products at once."""
        (old_u, old_v), new, ritz = self.size, self.fresh, len(self.omega)
        w, z = self._beyond(self.basis, 0, new)
        images = self._beyond(self.image, 0, new)
        if self.is_rough:
            for side, rows in enumerate((w, z)):
                self.pair.apply_roughly(side, rows, images[side])
        else:
            self.pair.apply_both(w, z, *images)
        *grams, lower, upper = self._summed(
            tall.gram(self.meter, w, self.image[PLUS][: old_u + new]),
            tall.gram(self.meter, z, self.image[MINUS][: old_v + new]),
            tall.gram(self.meter, w, self.basis[MINUS][ritz : old_v + new]),
            tall.gram(self.meter, self.basis[PLUS][ritz:old_u], z),
        )
        (known_u, known_v), cross = self.cross.shape, np.pad(self.cross, (0, new))
        # The fresh rows are bi-orthogonal to X and Y.
        cross[ritz:known_u, known_v:] = self.directions[PLUS].mix.T @ upper
        cross[known_u:, ritz:known_v] = lower[:, : old_v - ritz] @ self.directions[MINUS].mix
        cross[known_u:, known_v:] = lower[:, old_v - ritz :]
        return self._agreed(lambda: solve_small(grams, cross, self.directions, keep, moving))

    def _summed(self, *grams: Array) -> list[Array]:
        sums = self.pair.group.sum_each(*grams)
        if not all(np.isfinite(gram).all() for gram in sums):
            raise ConvergenceError("a matrix or a preconditioner gave values that are not finite")
        return sums

    def _agreed(self, solve: Callable[[], RitzStep]) -> RitzStep:
        with self.meter.activity("dense"):
            return self.pair.group.agreed(solve)

    def _residual_rows(self, ritz: Block) -> list[Array]:
        rows = self._beyond(self.image, 0, len(self.omega))
        for residual, image, other in zip(rows, self.image, (ritz.g, ritz.f)):
            tall.scaled_difference(image, self.omega, other, residual)
        return rows

    def _closed(self, locked: Block) -> list[Block]:
        """All that the search keeps off, but for the null space."""
        return [*filter(None, [self.pair.deflated]), locked]

    def residuals(self, locked: Block, goal: Goal) -> tuple[Array, Array]:
        """Each Ritz pair's residual, and its size relative to ω, which bounds the error of ω."""
        (x, y, _), omega = (ritz := self.ritz), self.omega
        with self.meter.activity("dense"):
            r, s = self._residual_rows(ritz)
            self.pair.project_residuals([r, s])
            if self.pair.deflated:
                biorthogonalise(self.pair.group, s, r, [self.pair.deflated])
            sums = self.pair.group.sum(list(map(tall.dots, (r, s, x, y, x), (r, s, x, y, y))))
        squares = sums[:4]
        self.loss = (np.abs(omega * sums[4] - 1) * omega[:1] / omega).max(initial=0)
        for side in (PLUS, MINUS):
            if np.any(squares[2 + side] * self.pair.floor > 1):
                self._demand_positive(side, (x, y)[side][np.argmax(squares[2 + side])])
        norm = residual_norm(squares, omega)
        largest = np.inf if goal.inexact else _NEARLY * goal.tolerance
        close = np.flatnonzero((min(goal.tolerance, EXACT) < norm) & (norm < largest))
        if len(locked.f) and len(close):
            # The locked modes' own errors leave a part that no step can remove.
            part = slice(close[0], close[-1] + 1)
            biorthogonalise(self.pair.group, s[part], r[part], self._closed(locked))
            squares[:2] = self.pair.group.sum([tall.dots(r, r), tall.dots(s, s)])
        relative = (np.sqrt(squares[0] / squares[3]) + np.sqrt(squares[1] / squares[2])) / 2 / omega
        return residual_norm(squares, omega), relative

    def drop_first(self, count: int) -> None:
        """Let go of the first Ritz pairs."""
        gone = self._ROWS * count
        for side, size in enumerate(self.size):
            along, mix = self.directions[side]
            for rows in (self.basis[side], self.image[side]):
                tall.subtract(self.meter, rows[len(along) : size], along[:gone].T, rows[:gone])
                for row in range(size - gone):
                    rows[row] = rows[row + gone]
            self.directions[side] = Directions(along[gone:], mix)
            self.size[side] -= gone
        self.omega, self.cross = self.omega[count:], self.cross[gone:, gone:]
        self._drop_residuals(count)

    def _drop_residuals(self, count: int) -> None:
        for image, size in zip(self.image, self.size):
            for row in range(size, size + len(self.omega)):
                image[row] = image[row + 2 * count]

    def restart(self) -> None:
        """Treat the Ritz vectors as fresh rows, which clears the rounding of the recurrences."""
        self.fresh, self.size = len(self.omega), [0] * self._SIDES
        self.omega, self.cross = np.empty(0), np.empty((0, 0))
        self.directions = [Directions()] * self._SIDES

    def _demand_positive(self, side: int, vector: Array) -> None:
        direction = vector[None].copy()
        self.pair.project(direction)
        image = self.pair.apply(side, direction)
        energy, norm = self.pair.group.sum(
            [np.vdot(direction, image), np.vdot(direction, direction)]
        )
        if energy < self.pair.floor * norm:
            raise NotPositive(side, direction[0] / np.sqrt(norm), energy / norm)
