"""H± at one wave vector, as a real pair for the solvers, and on complex fields for their results.

A mode is exp(i q·x) times a complex field on the cell. As a real row, that field has two parts,
and each mode appears twice. Where the state has a centre of inversion, the field can be taken with
an even real part and an odd imaginary one, and their sum stands for both.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from math import prod

import numpy as np

from .._types import Array
from ..eigen.pair import MINUS, PLUS, Corrector, Pair
from ..eigen.shell import BlockMap, shell_matrix
from ..parallel.noise import noise
from ..physics.condensate import State
from ..physics.hessian import Hessian
from ..preconditioners.preconditioner import Preconditioner
from ..spaces.symmetry import Symmetry


class Cell:
    """A state that is whole on its periodic axes, on one rank, with what serves all its sectors."""

    def __init__(self, state: State, bands: int) -> None:
        self.state, self.energy = state, state.condensate.energy
        self.hessian, self.preconditioner = Hessian(state), Preconditioner(state, bands)
        self._rings = [a for a in self.energy.model.cell_axes if state.space.points[a] > 1]

    def inverted(self, fields: Array) -> Array:
        """At -x on the periodic axes."""
        axes = [a - self.energy.dimension for a in self._rings]
        return np.roll(np.flip(fields, axes), 1, axes) if axes else fields

    @cached_property
    def has_inversion(self) -> bool:
        """Whether H±(q) commute with inversion and conjugation together, as a trial shows."""
        if self.energy.is_complex:
            return False
        space = self.state.space
        q = tuple(0.3 + 0.1 * a if ring else None for a, ring in enumerate(self.energy.is_periodic))
        sector = BlochSector(self, Symmetry(space.parities, q), is_folded=True)
        trial = sector.fields(space.random(self.energy.components, range(1)))
        images = np.array([sector.product(side, trial) for side in (PLUS, MINUS)])
        asymmetry = np.abs(images - self.inverted(images).conj()).max()
        return bool(asymmetry < 1e-12 * np.abs(images).max())


class BlochSector:
    """Rows are real, (count, size). Fields are complex, (count, C, *shape)."""

    def __init__(self, cell: Cell, symmetry: Symmetry, is_folded: bool | None = None) -> None:
        self.cell, self.space = cell, symmetry.of(cell.state.space)
        self.is_folded = cell.has_inversion if is_folded is None else is_folded
        self._shape = (cell.energy.components, *self.space.shape)
        self._parts = 1 if self.is_folded else 2
        self._products = [cell.hessian.product(self.space, side) for side in (PLUS, MINUS)]

    def fields(self, rows: Array) -> Array:
        if not self.is_folded:
            return np.ascontiguousarray(rows).view(complex).reshape(-1, *self._shape)
        both = rows.reshape(-1, *self._shape)
        return np.asarray((0.5 + 0.5j) * both + (0.5 - 0.5j) * self.cell.inverted(both))

    def product(self, side: int, fields: Array) -> Array:
        images = np.empty((len(fields), prod(self._shape)), complex)
        self._products[side](fields.reshape(images.shape), images)
        return images.reshape(fields.shape)

    def preconditioned(self, side: int, fields: Array) -> Array:
        parts = np.concatenate([fields.real, fields.imag]).reshape(2 * len(fields), -1)
        steps = np.empty(parts.shape)
        self._inverses[side](parts, steps)
        real, imaginary = steps.reshape(2, *fields.shape)
        return np.asarray(real + 1j * imaginary)

    @contextmanager
    def pair(self) -> Iterator[Pair]:
        """H±(q) on real rows. Off q = 0, there is no null space."""
        cell, space, size = self.cell, self.space, self._parts * prod(self._shape)
        free = np.repeat(np.tile(space.free.ravel(), self._shape[0]), self._parts)
        with ExitStack() as cleanup:
            plus, minus = (
                shell_matrix(self._on_rows(s), size, space.group.comm) for s in (PLUS, MINUS)
            )
            cleanup.callback(plus.destroy)
            cleanup.callback(minus.destroy)
            interior = None
            if cell.energy.is_complex:
                interior = self._by_parts(cell.preconditioner.coupled(space, is_interior=True))
            yield Pair(
                group=space.group,
                matrices=(plus, minus),
                preconditioners=(self._inverse_on_rows(PLUS), self._inverse_on_rows(MINUS)),
                nullspace=np.empty((0, size)),
                random=lambda seeds: noise(np.arange(size), seeds) * free,
                unknowns=int(free.sum()),
                floor=cell.state.rounding,
                corrector=self._by_parts(cell.preconditioner.corrector(space)),
                interior_corrector=interior,
                is_complex=cell.energy.is_complex,
            )

    @cached_property
    def _inverses(self) -> list[Callable[..., None]]:
        """They are real, and know of q only its kinetic energy."""
        return [self.cell.preconditioner.on(self.space, side) for side in (PLUS, MINUS)]

    def _on_rows(self, side: int) -> BlockMap:
        def apply(rows: Array, out: Array) -> None:
            images = self.product(side, self.fields(rows)).reshape(len(rows), -1)
            out[...] = images.real + images.imag if self.is_folded else images.view(float)

        return apply

    def _split(self, rows: Array) -> Array:
        """A row for each part."""
        return (
            rows.reshape(len(rows), -1, self._parts)
            .swapaxes(1, 2)
            .reshape(len(rows) * self._parts, -1)
        )

    def _join(self, parts: Array, out: Array) -> None:
        out[...] = parts.reshape(len(out), self._parts, -1).swapaxes(1, 2).reshape(out.shape)

    def _inverse_on_rows(self, side: int) -> Callable[..., None]:
        def apply(rows: Array, out: Array, *lift: Array) -> None:
            steps = np.empty((parts := self._split(rows)).shape)
            self._inverses[side](parts, steps, *(np.repeat(shift, self._parts) for shift in lift))
            self._join(steps, out)

        return apply

    def _by_parts(self, corrector: Corrector) -> Corrector:
        def correct(omega: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
            if len(omega):
                parts = list(map(self._split, residuals))
                steps = [np.empty(part.shape) for part in parts]
                corrector(np.repeat(omega, self._parts), parts, steps)
                for step, target in zip(steps, out):
                    self._join(step, target)

        return corrector if self.is_folded else correct
