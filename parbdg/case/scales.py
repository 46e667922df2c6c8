"""What the model's units are in the laboratory."""

from dataclasses import dataclass
from math import nan
from typing import Any

from .formula import Laboratory
from .units import constant


@dataclass(frozen=True)
class Scales:
    frequency_hz: float
    length_m: float
    atoms: float
    confinement: tuple[tuple[float, ...], ...]  # per component and frozen axis, in model units
    masses_kg: tuple[float, ...]

    def for_formula(self, component: int | None) -> Laboratory:
        """None for a formula that belongs to all components."""
        masses = self.masses_kg if component is None else [self.masses_kg[component]]
        energy = constant("planck_constant") * self.frequency_hz
        return Laboratory(self.length_m, energy, common_mass(masses), self.atoms)


def common_mass(masses: Any) -> float:
    """The one mass of all, or NaN."""
    return float(masses[0]) if len(set(masses)) == 1 else nan
