"""The physical problem in dimensionless numbers, as the solver takes it."""

from dataclasses import dataclass

from .potentials import Potential

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Model:
    masses: tuple[float, ...]
    trap: Matrix  # γ per component and axis
    beta: Matrix
    rabi: float
    detuning: float
    fractions: tuple[float, ...] | None  # None with a junction
    potentials: tuple[Potential | None, ...]  # per component, added to the trap

    @property
    def components(self) -> int:
        return len(self.masses)

    @property
    def dimension(self) -> int:
        return len(self.trap[0])

    @property
    def extra_potentials(self) -> list[Potential]:
        """The distinct potentials beside the trap."""
        return list({id(each): each for each in self.potentials if each}.values())

    @property
    def attracts(self) -> bool:
        return min(map(min, self.beta)) < 0

    def is_ring(self, a: int) -> bool:
        """Whether nothing confines the gas along axis a, so that the box is part of the physics."""
        return not any(gamma[a] for gamma in self.trap) and not self.extra_potentials


@dataclass(frozen=True)
class Grid:
    points: tuple[int, ...]
    half_width: tuple[float, ...]

    def __str__(self) -> str:
        box = ", ".join(f"{each:.6g}" for each in self.half_width)
        return f"{'×'.join(map(str, self.points))} points, half-width {box}"
