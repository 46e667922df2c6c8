"""The problem plus·f = ω g, minus·g = ω f, as the solvers see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from .._types import Array
from ..parallel.group import Group
from . import tall
from .biorthogonal import Block
from .shell import BlockMap, multiply

PLUS, MINUS = 0, 1  # the two sides: f lives on the first, g on the second

# From each mode's ω and both sides' residuals, writes both sides' corrections into the last.
Corrector = Callable[[Array, Sequence[Array], Sequence[Array]], None]
# Positive approximations of both sides' inverses. A complex pair's also take a shift per row.
Inverses = tuple[Callable[..., None], Callable[..., None]]


class RoughProduct(NamedTuple):
    """A quicker product with a matrix, partly in single precision."""

    matrix: PETSc.Mat
    apply: BlockMap
    noise: Callable[[], float]  # collective; its error on a smooth unit vector


@dataclass(frozen=True)
class Pair:
    """Vectors are rows; each rank holds its part of every row."""

    group: Group
    matrices: tuple[PETSc.Mat, PETSc.Mat]
    preconditioners: Inverses
    nullspace: Array  # orthonormal rows that span the null space of minus
    random: Callable[[range], Array]  # one random vector per seed
    unknowns: int
    free: Callable[[], Array | float] = lambda: 1.0  # 0 on entries that vanish in every vector
    floor: float = 0.0  # a Rayleigh quotient below this cannot be told from zero
    corrector: Corrector | None = None  # does better than the two preconditioners apart
    interior_corrector: Corrector | None = None  # for an ω with many modes below it
    is_complex: bool = False  # minus is then Jᵀ·plus·J, with J as in `turned`
    deflated: Block | None = None  # modes that the matrices are positive apart from
    preconditioners_for: Callable[[int], Inverses] | None = None  # that many modes
    rough_product: RoughProduct | None = None

    @property
    def rough(self) -> RoughProduct | None:
        """The rough product with plus, unless that matrix has been replaced since."""
        rough = self.rough_product
        return rough if rough and rough.matrix is self.matrices[PLUS] else None

    @property
    def local_size(self) -> int:
        return self.nullspace.shape[1]

    @property
    def capacity(self) -> int:
        """How many modes there are."""
        rest = self.unknowns - len(self.nullspace) - (len(self.deflated.f) if self.deflated else 0)
        return rest // 2 if self.is_complex else rest

    def tuned_for(self, modes: int) -> "Pair":
        """With preconditioners that suit so many modes, if it can make them."""
        if not self.preconditioners_for:
            return self
        return replace(self, preconditioners=self.preconditioners_for(modes))

    def project_residuals(self, residuals: Sequence[Array]) -> None:
        """In place, remove both sides' parts along the null space, which no step can lessen.

        A mode's own part there makes up for the first, and the second is the state's residual.
        """
        if len(null := self.nullspace):
            parts = [tall.gram(self.group.meter, rows, null) for rows in residuals]
            for rows, along in zip(residuals, self.group.sum_each(*parts)):
                tall.subtract(self.group.meter, rows, along, null)

    def apply(self, side: int, rows: Array, out: Array | None = None) -> Array:
        out = np.empty(rows.shape) if out is None else out
        self.group.count("operator_applications", len(rows))
        multiply(self.matrices[side], rows, out)
        return out

    def apply_roughly(self, side: int, rows: Array, out: Array | None = None) -> Array:
        """By the `rough` product, if that side has one."""
        if side == MINUS or not self.rough:
            return self.apply(side, rows, out)
        out = np.empty(rows.shape) if out is None else out
        self.group.count("operator_applications", len(rows))
        self.rough.apply(rows, out)
        return out

    def apply_both(self, f: Array, g: Array, plus_f: Array, minus_g: Array) -> None:
        """Write the images of equally many rows of each side into the last two."""
        self.apply(PLUS, f, plus_f)
        self.apply(MINUS, g, minus_g)

    def precondition(self, side: int, rows: Array, out: Array | None = None) -> Array:
        out = np.empty(rows.shape) if out is None else out
        if len(rows):
            self.group.count("preconditioner_applications", len(rows))
            self.preconditioners[side](rows, out)
        return out

    def correct(self, omega: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
        """Turn the residuals of modes, per side, into approximations of their errors."""
        if self.corrector:
            self.group.count("preconditioner_applications", 2 * len(omega))
            self.corrector(omega, residuals, out)
        else:
            for side in (PLUS, MINUS):
                self.precondition(side, residuals[side], out[side])

    def overlaps(self, a: Array, b: Array) -> Array:
        return self.group.sum(tall.gram(self.group.meter, a, b))

    def project(self, rows: Array) -> Array:
        """Remove, in place, the rows' parts along the null space; return those parts."""
        if not len(self.nullspace):
            return np.zeros((len(rows), 0))
        parts = self.overlaps(rows, self.nullspace)
        tall.subtract(self.group.meter, rows, parts, self.nullspace)
        return parts


def turned(rows: Array) -> Array:
    """J, which is multiplication by -i, for rows that hold a real and then an imaginary half."""
    half = rows.shape[1] // 2
    out = np.empty_like(rows)
    out[:, :half] = rows[:, half:]
    np.negative(rows[:, :half], out=out[:, half:])
    return out


class NotPositive(Exception):
    """One matrix has the Rayleigh quotient `value`, zero or less, along the unit `direction`."""

    def __init__(self, side: int, direction: Array, value: float) -> None:
        super().__init__(side, direction, value)
        self.side, self.direction, self.value = side, direction, value
