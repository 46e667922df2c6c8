"""H± at one wave vector, as a real pair for the solvers, and on complex fields for their results.

A mode is exp(i q·x) times a complex field on the cell. As a real row, that field has two parts,
and each mode appears twice. Where the state has a centre of inversion, the field can be taken with
an even real part and an odd imaginary one, and their sum stands for both.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from math import prod

import numpy as np

from .._types import Array
from ..eigen.pair import MINUS, PLUS, Corrector, Pair
from ..eigen.shell import shell_pair
from ..physics.condensate import State
from ..preconditioners.operators import Operators
from ..spaces.space import Space
from ..spaces.symmetry import Symmetry


class Cell(Operators):
    """Around a state. Its sectors may have any wave number on the periodic axes that are whole."""

    def __init__(self, state: State, bands: int) -> None:
        super().__init__(state, bands)
        axes = state.space.axes
        self._bloch_axes = [
            a for a, axis in enumerate(axes) if axis.is_periodic and not axis.parity
        ]
        self._rings = [a for a in self._bloch_axes if axes[a].points > 1]

    @contextmanager
    def pair(self, space: Space, lift: float = 0.0) -> Iterator[Pair]:
        """Only a sector at q = 0 takes a lift."""
        symmetry = Symmetry(space.parities, tuple(axis.q for axis in space.axes))
        bloch = BlochSector(self, symmetry) if space.is_bloch else None
        with bloch.pair() if bloch else super().pair(space, lift) as pair:
            yield pair

    def inverted(self, fields: Array) -> Array:
        """Collective. At -x on the periodic axes that are whole."""
        if not self._rings:
            return fields
        space, layout = self.state.space, self.state.space.layout
        batch, last = fields.reshape(-1, *space.local_shape), len(space.axes) - 1
        for a in range(last, self._rings[0] - 1, -1):
            batch = layout.gather_axis(a, space.shape[a], batch) if a < last else batch
            if a in self._rings:
                batch = batch.take(-np.arange(space.shape[a]), a + 1)
        for a in range(self._rings[0], last):
            batch = layout.scatter_axis(a, space.shape[a + 1], batch)
        return batch.reshape(fields.shape)

    @cached_property
    def has_inversion(self) -> bool:
        """Whether H±(q) commute with inversion and conjugation together, as a trial shows."""
        if self.energy.is_complex:
            return False
        space = self.state.space
        q = tuple(0.3 + 0.1 * a if a in self._bloch_axes else None for a in range(len(space.axes)))
        sector = BlochSector(self, Symmetry(space.parities, q), is_folded=True)
        trial = sector.fields(space.random(self.energy.components, range(1)))
        images = np.array([sector.product(side, trial) for side in (PLUS, MINUS)])
        asymmetry = np.abs(images - self.inverted(images).conj()).max()
        asymmetry, size = space.group.max([asymmetry, np.abs(images).max()])
        return bool(asymmetry < 1e-12 * size)


class BlochSector:
    """Fields are complex, (count, C, *local_shape). Rows are real, and hold the same shape if the
    sector `is_folded` by inversion, or else (count, C, 2, *local_shape)."""

    def __init__(self, cell: Cell, symmetry: Symmetry, is_folded: bool | None = None) -> None:
        self.cell, self.symmetry, self.space = cell, symmetry, symmetry.of(cell.state.space)
        self.is_folded = cell.has_inversion if is_folded is None else is_folded
        self._shape = (cell.energy.components, *self.space.local_shape)
        self._parts = 1 if self.is_folded else 2
        self.row_size = self._parts * prod(self._shape)
        self._products = [cell.hessian.product(self.space, side) for side in (PLUS, MINUS)]

    def fields(self, rows: Array) -> Array:
        if self.is_folded:
            both = rows.reshape(-1, *self._shape)
            return np.asarray((0.5 + 0.5j) * both + (0.5 - 0.5j) * self.cell.inverted(both))
        parts = rows.reshape(-1, self._shape[0], 2, *self._shape[1:])
        fields = np.empty((len(parts), *self._shape), complex)
        fields.real, fields.imag = parts[:, :, 0], parts[:, :, 1]
        return fields

    def rows(self, fields: Array) -> Array:
        real, imaginary = fields.real, fields.imag
        rows = real + imaginary if self.is_folded else np.stack([real, imaginary], 2)
        return np.asarray(rows).reshape(len(fields), self.row_size)

    def product(self, side: int, fields: Array) -> Array:
        images = np.empty((len(fields), prod(self._shape)), complex)
        self._products[side](fields.reshape(images.shape), images)
        return images.reshape(fields.shape)

    def applied(self, side: int, rows: Array) -> Array:
        """H₊ or H₋ on real rows."""
        images = np.empty(rows.shape)
        self.space.group.count("operator_applications", len(rows))
        self._apply(side, rows, images)
        return images

    def preconditioned(self, side: int, fields: Array) -> Array:
        parts = np.concatenate([fields.real, fields.imag]).reshape(2 * len(fields), -1)
        steps = np.empty(parts.shape)
        self._inverses[side](parts, steps)
        real, imaginary = steps.reshape(2, *fields.shape)
        return np.asarray(real + 1j * imaginary)

    @contextmanager
    def pair(self) -> Iterator[Pair]:
        """H±(q) on real rows. Off q = 0, there is no null space."""
        cell, space, size = self.cell, self.space, self.row_size
        components = self._parts * self._shape[0]
        maps = partial(self._apply, PLUS), partial(self._apply, MINUS)
        with shell_pair(maps, size, space.group.comm) as matrices:
            interior = None
            if cell.energy.is_complex:
                interior = self._by_parts(cell.preconditioner.coupled(space, is_interior=True))
            yield Pair(
                group=space.group,
                matrices=matrices,
                preconditioners=(self._inverse_on_rows(PLUS), self._inverse_on_rows(MINUS)),
                nullspace=np.empty((0, size)),
                random=lambda seeds: space.random(components, seeds).reshape(-1, size),
                unknowns=components * space.unknowns,
                floor=cell.state.rounding,
                corrector=self._by_parts(cell.preconditioner.corrector(space)),
                interior_corrector=interior,
                is_complex=cell.energy.is_complex,
            )

    @cached_property
    def _inverses(self) -> list[Callable[..., None]]:
        """They are real, and know of q only its kinetic energy."""
        return [self.cell.preconditioner.on(self.space, side) for side in (PLUS, MINUS)]

    def _apply(self, side: int, rows: Array, out: Array) -> None:
        """Folded, the matrices are real. So two rows go through one product, as x + iy."""
        if not self.is_folded or len(rows) < 2:
            out[...] = self.rows(self.product(side, self.fields(rows))) if len(rows) else 0
            return
        # Of one size, so that neither drowns in the other's rounding.
        sizes = np.sqrt(self.space.group.sum(np.einsum("ij,ij->i", rows, rows)))[:, None] + 1e-300
        half, pairs = (len(rows) + 1) // 2, len(rows) // 2
        packed = np.zeros((half, self.row_size), complex)
        packed.real, packed.imag[:pairs] = rows[:half] / sizes[:half], rows[half:] / sizes[half:]
        images = self.product(side, self.fields(packed))
        packed = (0.5 - 0.5j) * images + (0.5 + 0.5j) * self.cell.inverted(images)
        packed = packed.reshape(half, -1)
        out[:half], out[half:] = sizes[:half] * packed.real, sizes[half:] * packed.imag[:pairs]

    def _split(self, rows: Array) -> Array:
        """A row for each part."""
        components, points = self._shape[0], prod(self._shape[1:])
        parts = rows.reshape(-1, components, self._parts, points).swapaxes(1, 2)
        return parts.reshape(-1, components * points)

    def _join(self, parts: Array, out: Array) -> None:
        parts = parts.reshape(-1, self._parts, self._shape[0], prod(self._shape[1:]))
        out[...] = parts.swapaxes(1, 2).reshape(out.shape)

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
