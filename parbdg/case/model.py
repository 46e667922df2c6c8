"""The physical problem in dimensionless numbers, as the solver takes it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np

from .._types import Array
from ..spaces.axes import KINDS, Axis, DiscAxis
from .cloud import Tabulated
from .entries import Entry, Profile, VaryingBeta, groups_of, twisted
from .interactions import Kernel, Nonlinearity
from .potentials import Potential
from .values import KeyProblem

Matrix = tuple[tuple[float, ...], ...]

# Of a model's fields. All others are among its `numbers` wherever they are set.
_ALWAYS_LISTED = "masses", "trap", "beta", "rabi", "detuning", "fractions"
_FORMULAS = "potentials", "nonlinearity", "kernel", "state", "coupling", "varying_beta", "cloud"
_OF_THE_BOX = "centre", "boundary", "relaxes_cell", "periods", "twist", "relaxed_twists"
_NO_NUMBERS = *_FORMULAS, *_OF_THE_BOX, "parts", "norm"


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
    # Per component and axis: the twist that a formula holds, beside the periodic part.
    carried: tuple[tuple[float, ...], ...] = ()


@dataclass(frozen=True)
class Model:
    masses: tuple[float, ...]
    trap: Matrix  # γ per component and axis
    beta: Matrix
    rabi: float
    detuning: float
    fractions: tuple[float, ...] | None  # per group; None if several components are all one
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
    coupling: tuple[Entry, ...] = ()  # with any drive that varies in space
    varying_beta: VaryingBeta | None = None  # `beta` is then that at the box's centre
    twist: tuple[float, ...] = ()  # a wave number per axis; the fields are the periodic part
    relaxed_twists: tuple[int, ...] = ()  # the axes along which the state settles that itself
    # Popov's, as a density in the condensate's unit; the norm and the fractions are the latter's.
    cloud: Tabulated | None = None

    @cached_property
    def one_body(self) -> tuple[Entry, ...]:
        """All linear terms but the potentials, a rotation, and p²/2m itself."""
        entries = [
            Entry("rabi", None, 0, 1, self.rabi / 2),
            *(Entry("detuning", None, j, j, (0.5 - j) * self.detuning) for j in (0, 1)),
            *(Entry("spin_orbit", 0, j, j, (1 - 2 * j) * self.spin_orbit) for j in (0, 1)),
            *self.coupling,
        ]
        for j in range(self.components):
            entries += [Entry("velocity", a, j, j, -v) for a, v in enumerate(self.velocity)]
        entries += twisted(entries, self.twist)
        for (j, mass), (a, k) in product(enumerate(self.masses), enumerate(self.twist)):
            entries += [
                Entry("twist", a, j, j, k / mass),
                Entry("twist", None, j, j, k * k / 2 / mass),
            ]
        return tuple(entry for entry in entries if entry.factor)

    @cached_property
    def groups(self) -> tuple[int, ...]:
        """Per component, the number of those with which it shares a norm and a μ."""
        return (0,) * self.components if self.spinor else groups_of(self.one_body, self.components)

    @property
    def profiles(self) -> list[Profile]:
        """All that varies in space, beside the potentials."""
        of_nonlinearity = self.nonlinearity.profiles if self.nonlinearity else ()
        return [*self.profiles_of_entries, *of_nonlinearity]

    @property
    def profiles_of_entries(self) -> list[Profile]:
        """Those of the coupling and of β."""
        entries = (*self.coupling, *(self.varying_beta.entries if self.varying_beta else ()))
        return [entry.profile for entry in entries if entry.profile]

    @property
    def has_momenta(self) -> bool:
        """Among the `one_body` terms."""
        return any(entry.axis is not None for entry in self.one_body)

    @property
    def has_own_momenta(self) -> bool:
        """The same, but for those of the frame's `velocity`."""
        return bool(self.spin_orbit) or any(entry.axis is not None for entry in self.coupling)

    @property
    def has_varying_coupling(self) -> bool:
        return any(entry.profile for entry in self.coupling)

    @property
    def betas(self) -> Array:
        """(count, C, C): β at its extremes in space, the least convex first."""
        return self.varying_beta.extremes if self.varying_beta else np.array([self.beta])

    @property
    def has_round_wall(self) -> bool:
        return self.boundary[0] == DiscAxis.boundary

    @property
    def orders(self) -> list[float]:
        """Per axis, the power of the spacing by which errors fall at its walls; or infinity.

        Sines and cosines converge faster than any power only if all else is even about the walls.
        """
        is_plain = not (self.extra_potentials or self.profiles or self.dipolar or self.kernel)
        orders = []
        for a, kind in enumerate(self.kinds):
            is_even = is_plain and not any(gamma[a] for gamma in self.trap)
            flows = any(e.axis == a for e in self.one_body) or bool(self.rotation and a < 2)
            if self.has_round_wall and a < 2:
                orders.append(4.0)
            elif kind.has_walls and (flows or not is_even):
                orders.append(2.0 if not kind.has_nodes else 3.0 if flows or self.dipolar else 4.0)
            else:
                orders.append(np.inf)
        return orders

    @property
    def settles_downhill(self) -> bool:
        """Whether a cell or a twist is yet to be found, where the energy is least."""
        return self.relaxes_cell or bool(self.relaxed_twists)

    @property
    def kinds(self) -> tuple[type[Axis], ...]:
        return tuple(KINDS[name] for name in self.boundary)

    @property
    def periodic(self) -> tuple[bool, ...]:
        return tuple(kind.is_periodic for kind in self.kinds)

    def periodic_axes(self, needed_by: str = "") -> list[int]:
        """With the uniform ones. Raises KeyProblem if a key needs one, and there is none."""
        axes = [a for a, is_ring in enumerate(self.periodic) if is_ring]
        if needed_by and not axes:
            raise KeyProblem(needed_by, "needs an axis whose grid.boundary is periodic or uniform")
        return axes

    @property
    def uniform(self) -> tuple[int, ...]:
        """The periodic axes along which nothing varies; their length is 1."""
        return tuple(a for a, kind in enumerate(self.kinds) if kind.is_uniform)

    def norm_in(self, half_width: Sequence[float]) -> float:
        if self.density is None:
            return self.norm
        return self.density * prod(2 * half_width[a] for a in self.periodic_axes())

    @property
    def is_uniform(self) -> bool:
        return len(self.uniform) == self.dimension

    @property
    def cell_axes(self) -> list[int]:
        """The periodic ones that are not uniform."""
        return [a for a in self.periodic_axes() if a not in self.uniform]

    @property
    def components(self) -> int:
        return len(self.masses)

    @property
    def dimension(self) -> int:
        return len(self.trap[0])

    @property
    def extra_potentials(self) -> list[Potential]:
        """The distinct potentials beside the trap, but for those that only move the zero."""
        return list({id(p): p for p in self.potentials if p and not p.is_constant}.values())

    @property
    def is_tabulated(self) -> bool:
        """Whether a potential is an array, and so is known only on the case's own grid."""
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
        for entry in self.varying_beta.entries if self.varying_beta else ():
            if entry.profile:
                numbers["beta"] = beta = np.array(numbers["beta"])
                beta[entry.row, entry.column] = beta[entry.column, entry.row] = np.nan
        return numbers

    @property
    def kohn_frequencies(self) -> tuple[float, ...] | None:
        """Per axis. The theorem needs one harmonic trap for all, and with a junction one mass."""
        if self.rotation or self.has_momenta or self.profiles or self.cloud:
            return None
        if not all(kind.allows_motion for kind in self.kinds):
            return None
        has_one_trap = len(set(self.trap)) == 1 and all(self.trap[0]) and not self.extra_potentials
        has_a_mass_per_group = len(set(zip(self.groups, self.masses))) == len(set(self.groups))
        return self.trap[0] if has_one_trap and has_a_mass_per_group else None

    @property
    def oldest_format(self) -> int:
        """Of a result, such that no release misreads it."""
        has_twist = any(self.twist) or self.relaxed_twists
        if has_twist or self.coupling or self.profiles or any(k.has_walls for k in self.kinds):
            return 4
        if self.uniform or (self.spinor and self.spinor.spin > 1):
            return 3
        return 2 if any(self.centre) or self.parts == 2 else 1

    def is_free(self, a: int) -> bool:
        """Whether there is neither a trap along axis a nor any potential."""
        return not any(gamma[a] for gamma in self.trap) and not self.extra_potentials
