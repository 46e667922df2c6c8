"""The physical problem in dimensionless numbers, as the solver takes it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .potentials import Potential

Matrix = tuple[tuple[float, ...], ...]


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
    c0: float  # which is also every entry of the model's β
    c2: float
    quadratic_zeeman: float
    magnetisation: float


@dataclass(frozen=True)
class Excitation:
    """The state that is asked for, in place of the ground state."""

    winding: tuple[int, ...]  # per component
    imprint: tuple[Potential | None, ...]
    result: str | None  # an earlier one that holds the state, in place of both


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
    periodic: tuple[bool, ...]  # per axis: the box is physics, and does not stand for open space
    lhy: tuple[float, ...] = ()  # γ per component
    fluctuations: Fluctuations | None = None  # where Petrov's form, with those γ, does not hold
    dipolar: Dipoles | None = None
    rotation: float = 0.0
    spin_orbit: float = 0.0
    spinor: Spinor | None = None
    state: Excitation | None = None
    parts: int = 1  # of a field's value: 2 if it may be complex

    @property
    def components(self) -> int:
        return len(self.masses)

    @property
    def dimension(self) -> int:
        return len(self.trap[0])

    @property
    def extra_potentials(self) -> list[Potential]:
        """The distinct potentials beside the trap, but for those that only move the zero."""
        varying = (each for each in self.potentials if each and not each.is_constant)
        return list({id(each): each for each in varying}.values())

    @property
    def parameters(self) -> dict[str, Any]:
        """The numbers by their keys, for a result and for a checkpoint's identity."""
        names = ("masses", "trap", "beta", "rabi", "detuning", "fractions")
        later: dict[str, Any] = {"lhy": self.lhy} if any(self.lhy) else {}
        later |= {
            name: getattr(self, name) for name in ("rotation", "spin_orbit") if getattr(self, name)
        }
        for section in ("spinor", "dipolar", "fluctuations"):
            if numbers := getattr(self, section):
                later |= {f"{section}.{name}": value for name, value in vars(numbers).items()}
        given = {name: value for name, value in later.items() if np.size(value)}
        return {name: getattr(self, name) for name in names} | given

    @property
    def kohn_frequencies(self) -> tuple[float, ...] | None:
        """Per axis. The theorem needs one harmonic trap for all, and with a junction one mass."""
        if self.rotation or self.spin_orbit:
            return None
        is_common = len(set(self.trap)) == 1 and not (self.rabi and len(set(self.masses)) > 1)
        return (
            self.trap[0] if is_common and all(self.trap[0]) and not self.extra_potentials else None
        )

    @property
    def needs_format_2(self) -> bool:
        """Whether release 1.0 would misread the result."""
        return any(self.centre) or self.parts == 2

    def is_free(self, a: int) -> bool:
        """Whether there is neither a trap along axis a nor any potential."""
        return not any(gamma[a] for gamma in self.trap) and not self.extra_potentials


@dataclass(frozen=True)
class Grid:
    points: tuple[int, ...]
    half_width: tuple[float, ...]

    def __str__(self) -> str:
        box = ", ".join(f"{each:.6g}" for each in self.half_width)
        return f"{'×'.join(map(str, self.points))} points, half-width {box}"
