"""The physical problem in dimensionless numbers, as the solver takes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from math import ceil, prod
from typing import Any

import numpy as np

from .._types import Array, Parities, Points
from ..spaces.axes import KINDS, Axis, Roundness, in_sector, round_axes
from .interactions import Kernel, Nonlinearity
from .potentials import Potential

Matrix = tuple[tuple[float, ...], ...]

# Of a model's fields. All others are among its `numbers` wherever they are set.
_ALWAYS_LISTED = "masses", "trap", "beta", "rabi", "detuning", "fractions"
_FORMULAS = "potentials", "nonlinearity", "kernel", "state"
_NO_NUMBERS = *_FORMULAS, "centre", "boundary", "relaxes_cell", "parts", "norm", "periods"


@dataclass(frozen=True)
class Dipoles:
    strength: tuple[float, ...]  # g per component
    direction: tuple[float, ...]  # a unit vector, always in x, y and z
    width: tuple[float, ...]  # ℓ per frozen axis


@dataclass(frozen=True)
class Fluctuations:
    """A mixture as its LHY term sees it: in 3D, with couplings that include the atom number."""

    contact: Matrix
    dipolar: tuple[float, ...]
    widths: Matrix  # ℓ per component and frozen axis
    atoms: float


@dataclass(frozen=True)
class Spinor:
    spin: int
    # Of the multipoles of rank 0 to f. The first is every entry of the model's β, and the second
    # multiplies F·F/2.
    couplings: tuple[float, ...]
    channels: tuple[float, ...]  # g of the total spins 0, 2, …
    quadratic_zeeman: float
    linear_zeeman: float
    magnetisation: float | None  # None if it is free

    @property
    def m(self) -> Array:
        return np.arange(self.spin, -self.spin - 1, -1)

    @property
    def numbers(self) -> dict[str, Any]:
        named: dict[str, Any] = dict(zip(("c0", "c2"), self.couplings))
        if self.spin > 1:
            named = {"spin": self.spin, "multipoles": self.couplings}
        named["quadratic_zeeman"] = self.quadratic_zeeman
        if self.magnetisation is None:
            return named | {"linear_zeeman": self.linear_zeeman}
        return named | {"magnetisation": self.magnetisation}


@dataclass(frozen=True)
class Excitation:
    """The state that is asked for, in place of the ground state."""

    winding: tuple[int, ...]  # per component
    imprint: tuple[Potential | None, ...]
    result: str | None  # an earlier one that holds the state, in place of both
    is_whole: bool = False  # the imprint is a guess at the whole state, and multiplies nothing


@dataclass(frozen=True)
class Model:
    masses: tuple[float, ...]
    trap: Matrix  # γ per component and axis
    beta: Matrix
    rabi: float
    detuning: float
    fractions: tuple[float, ...] | None  # None with a junction
    potentials: tuple[Potential | None, ...]  # per component, added to the trap
    centre: tuple[float, ...]  # of the box; the solver's coordinates count from it
    boundary: tuple[str, ...]  # each axis's kind
    lhy: tuple[float, ...] = ()  # γ per component
    fluctuations: Fluctuations | None = None  # where Petrov's form, with those γ, does not hold
    dipolar: Dipoles | None = None
    rotation: float = 0.0
    spin_orbit: float = 0.0
    spinor: Spinor | None = None
    state: Excitation | None = None
    parts: int = 1  # of a field's value: 2 if it may be complex
    nonlinearity: Nonlinearity | None = None
    kernel: Kernel | None = None
    velocity: tuple[float, ...] = ()
    density: float | None = None  # the mean over the periodic axes, in place of a norm
    chemical_potential: tuple[float, ...] = ()  # which `norm` and `fractions` must be made to give
    norm: float = 1.0
    relaxes_cell: bool = False
    periods: tuple[float, ...] = ()  # of an endless lattice along each open axis, or 0; see `Site`

    @property
    def kinds(self) -> tuple[type[Axis], ...]:
        return tuple(KINDS[name] for name in self.boundary)

    @property
    def periodic(self) -> tuple[bool, ...]:
        return tuple(kind.is_periodic for kind in self.kinds)

    @property
    def uniform(self) -> tuple[int, ...]:
        """The periodic axes along which nothing varies; their length is 1."""
        return tuple(a for a, kind in enumerate(self.kinds) if kind.is_uniform)

    def norm_in(self, half_width: Sequence[float]) -> float:
        if self.density is None:
            return self.norm
        return self.density * prod(
            2 * half for half, ring in zip(half_width, self.periodic) if ring
        )

    @property
    def is_uniform(self) -> bool:
        return len(self.uniform) == self.dimension

    @property
    def cell_axes(self) -> list[int]:
        """The periodic ones that are not uniform."""
        return [a for a, ring in enumerate(self.periodic) if ring and a not in self.uniform]

    @property
    def components(self) -> int:
        return len(self.masses)

    @property
    def dimension(self) -> int:
        return len(self.trap[0])

    @property
    def extra_potentials(self) -> list[Potential]:
        """The distinct potentials beside the trap, but for those that only move the zero."""
        varying = (
            potential for potential in self.potentials if potential and not potential.is_constant
        )
        return list({id(potential): potential for potential in varying}.values())

    @property
    def is_tabulated(self) -> bool:
        """Whether a potential comes from a file, and so is known only on the case's own grid."""
        return any(potential.tabulated for potential in self.extra_potentials)

    @property
    def numbers(self) -> dict[str, Any]:
        """By their keys, as a result holds them. Those of a term that is absent are left out."""
        numbers = {name: getattr(self, name) for name in _ALWAYS_LISTED}
        for name in (entry.name for entry in fields(self) if entry.name not in _NO_NUMBERS):
            if is_dataclass(value := getattr(self, name)):
                section = getattr(value, "numbers", vars(value))
                numbers |= {f"{name}.{key}": v for key, v in section.items() if np.size(v)}
            elif value and (name != "lhy" or any(value)):
                numbers[name] = value
        return numbers

    @property
    def kohn_frequencies(self) -> tuple[float, ...] | None:
        """Per axis. The theorem needs one harmonic trap for all, and with a junction one mass."""
        if self.rotation or self.spin_orbit or any(self.velocity):
            return None
        if not all(kind.allows_motion for kind in self.kinds):
            return None
        is_common = len(set(self.trap)) == 1 and not (self.rabi and len(set(self.masses)) > 1)
        return (
            self.trap[0] if is_common and all(self.trap[0]) and not self.extra_potentials else None
        )

    @property
    def oldest_format(self) -> int:
        """Of a result, such that no release misreads it."""
        if self.uniform or (self.spinor and self.spinor.spin > 1):
            return 3
        return 2 if any(self.centre) or self.parts == 2 else 1

    def is_free(self, a: int) -> bool:
        """Whether there is neither a trap along axis a nor any potential."""
        return not any(gamma[a] for gamma in self.trap) and not self.extra_potentials


@dataclass(frozen=True)
class Grid:
    """In plain values, one per axis."""

    points: Points
    half_width: tuple[float, ...]
    boundary: tuple[str, ...]  # the kinds
    # With one, the sectors lie on the disc within x and y, and only the result on the square.
    roundness: Roundness | None = field(default=None, compare=False)

    @classmethod
    def of(cls, axes: Iterable[Axis]) -> "Grid":
        points, half_width, boundary = zip(*((a.points, a.half_width, a.boundary) for a in axes))
        return cls(points, half_width, boundary)

    @property
    def axes(self) -> tuple[Axis, ...]:
        """Whole ones."""
        values = zip(self.points, self.half_width, self.boundary)
        return tuple(KINDS[name](points, half) for points, half, name in values)

    def sector(self, parities: Parities) -> tuple[Axis, ...]:
        axes = round_axes(self.axes, self.roundness) if self.roundness else self.axes
        return in_sector(axes, parities)

    def finer(self, factor: float) -> "Grid":
        return replace(Grid.of(a.finer(factor) for a in self.axes), roundness=self.roundness)

    def wider(self, factor: float) -> "Grid":
        """On its open axes, at the same spacing."""
        return replace(Grid.of(a.wider(factor) for a in self.axes), roundness=self.roundness)

    def in_whole_periods(self, periods: Sequence[float]) -> "Grid":
        """No smaller and no coarser, but for rounding; with the same points in every period."""
        points, half_width = list(self.points), list(self.half_width)
        for a, period in enumerate(periods):
            if period:
                cells = ceil(0.99 * half_width[a] / period)
                each = max(ceil(0.99 * period * points[a] / (2 * half_width[a])), 4)
                points[a], half_width[a] = 2 * cells * each, cells * period
        return replace(self, points=tuple(points), half_width=tuple(half_width))

    def __str__(self) -> str:
        box = ", ".join(f"{half:.6g}" for half in self.half_width)
        return f"{'×'.join(map(str, self.points))} points, half-width {box}"
