"""Which mode is which: density or spin, angular momentum, and a name where one is certain."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._types import Array, Motion
from ..physics.complex_fields import times_i
from ..physics.condensate import State
from ..physics.symmetries import moved
from ..spaces.polar import moment_rows
from ..spaces.space import Space
from .spin_labels import spin_character

_CERTAIN = 0.9  # the share of an operator's f-sum rule that earns a mode the operator's name
Polynomial = dict[tuple[int, ...], float]  # powers of the coordinates → coefficient


class Label(NamedTuple):
    character: str = ""  # density, spin, mixed; empty for one component; a spinor has its own
    in_phase: float = np.nan  # from +1, where the components move together, to -1
    angular_momentum: int = -1  # l, or |m| about the one axis of symmetry; -1 if there is none
    name: str = ""
    signed_momentum: float = np.nan  # about z and relative to the state's, if that is complex
    change_of_m: float = np.nan  # in a spinor that has one component alone
    copies: int = 1  # that rotations give it
    momentum_symbol: str = ""  # which of the two `angular_momentum` is: "l" or "|m|"


class Labeller:
    """Labels need few digits, so they are taken on `coarse`, the least grid that will do."""

    def __init__(self, state: State, coarse: Space, rotations: list[Motion]) -> None:
        c, self._energy = state.condensate, state.condensate.energy
        self._coarse, self._masses = coarse, c.energy.masses[: c.energy.species]
        self._phi, self.is_complex = c.space.resample(state.phi, coarse), c.energy.is_complex
        self._spinor = c.energy.model.spinor
        squares = c.energy.per_species(c.group.sum(c.dots(self._phi, self._phi)))
        self.only_m: int | None = None  # of a spinor that has one component alone
        if self._spinor and np.sum(squares > 1e-16) == 1:
            self.only_m = int(self._spinor.m[np.argmax(squares)])
        self.has_signs, self._windings = False, np.zeros(c.energy.species)
        has_mirrors = not coarse.is_chiral if coarse.is_round else any(coarse.parities[:2])
        if not state.is_real and (0, 1) in rotations and not has_mirrors:
            momenta = c.group.sum(
                c.dots(self._phi, self.relative_momentum(coarse, self._phi[None])[0])
            )
            self._windings = np.rint(c.energy.per_species(momenta) / (squares + 1e-300))
            self.has_signs = (
                _squared_norm(coarse, self.relative_momentum(coarse, self._phi[None])) < 1e-3
            )
        self.rotations = [
            plane
            for plane in rotations
            if state.is_real and _squared_norm(*moved(coarse, plane, self._phi)) < 1e-3
        ]
        self._families = _families(c.energy.is_periodic, rotations)
        self._density = c.energy.per_species(_moments(coarse, self._phi**2))
        self._slopes = [coarse.derivative(a, self._phi) for a in range(len(coarse.axes))]
        self._junctions = {
            jk: float(c.group.max(np.abs(entry).max()))
            for jk, entry in c.pointwise.couplings.items()
        }

    def label(self, space: Space, f: Array, g: Array, omega: float) -> Label:
        """For one mode's f and g, each (C, *local_shape)."""
        coarse = self._coarse.with_parities(space.parities)
        f, in_phase, count = space.resample(f, coarse), np.nan, len(self._masses)
        g = space.resample(g, coarse) if len(f) > 1 else g
        # Around a complex state, the motion a quarter period later is another pattern.
        phases = [(f, g), (-times_i(g), -times_i(f))] if self.is_complex else [(f, g)]
        if count > 1:
            in_phase = self._in_phase(coarse, [g_now for _, g_now in phases])
        moments = [
            self._energy.per_species(_moments(coarse, 2 * self._phi * f_now)) for f_now, _ in phases
        ]
        names = [
            name
            for name, family in self._families.items()
            # A push on every atom alike, or one that gives all the same velocity.
            for charges in (np.ones(count), self._masses)
            if omega * sum(self._strength(q, charges, m) for q in family for m in moments)
            > _CERTAIN
        ]
        character = "density" if in_phase > 0.5 else "spin" if in_phase < -0.5 else "mixed"
        label = Label("" if np.isnan(in_phase) else character, in_phase, name="".join(names[:1]))
        if self._spinor:
            phi, f_m, g_m = map(self._energy.as_values, (self._phi, f, g))
            character, change = spin_character(coarse, phi, f_m, g_m, self.only_m)
            label = label._replace(character=character, change_of_m=change)
        if not self.has_signs:
            momentum = self._angular_momentum(coarse, f)
            if momentum < 0:
                return label
            is_sphere = len(self.rotations) == 3
            copies = 2 * momentum + 1 if is_sphere or not momentum else 2
            symbol = "l" if is_sphere else "|m|"
            return label._replace(angular_momentum=momentum, copies=copies, momentum_symbol=symbol)
        u = (f + g)[None]
        spun, norm = self.relative_momentum(coarse, u), _squared_norm(coarse, u)
        m = round(float(coarse.group.sum(np.vdot(u, spun))) / norm)
        if _squared_norm(coarse, spun - m * u) > 0.02 * norm:
            return label
        return label._replace(angular_momentum=abs(m), signed_momentum=m, momentum_symbol="|m|")

    def relative_momentum(self, space: Space, fields: Array) -> Array:
        """L_z less each component's winding, on complex fields (count, C, *local_shape)."""
        windings = self._energy.column(np.tile(self._windings, 2))
        return -times_i(moved(space, (0, 1), fields)[1], 1) - windings * fields

    def mixes_momenta(self, space: Space, fields: Array) -> bool:
        """Whether the span of some modes holds more than one angular momentum."""
        if len(self.rotations) <= space.is_round:
            return False
        coarse = self._coarse.with_parities(space.parities)
        fields = space.resample(fields, coarse)
        grams = [_gram(*moved(coarse, plane, fields)) for plane in self.rotations]
        squares = np.linalg.eigvals(np.linalg.solve(_gram(coarse, fields), sum(grams))).real
        return bool(np.ptp(squares) > 0.5)

    def _in_phase(self, space: Space, changes: list[Array]) -> float:
        """The mean cosine between the components' currents, where they meet, for one or two g.

        δn would not do: clouds that lie side by side and move as one have opposite δn there.
        """
        phi, masses, count = self._phi, self._masses, len(self._masses)
        flows = [
            phi * space.derivative(a, g) - g * slope
            for g in changes
            for a, slope in enumerate(self._slopes)
        ]
        currents = np.stack(list(map(self._energy.per_species, flows)), axis=1)
        currents /= masses.reshape(-1, *[1] * phi.ndim) * np.sqrt(space.weight)
        sizes, signed, total = np.linalg.norm(currents, axis=1), 0.0, 0.0
        for j, k in combinations(range(count), 2):
            # The current through a junction leaves one component and enters the other.
            through = [
                (phi[j::count] * g[k::count] - phi[k::count] * g[j::count]).sum(axis=0)
                for g in changes
            ]
            transfer = np.sum(np.square(through) / space.weight)
            transfer *= self._junctions.get((j, k), 0) / np.sqrt(masses[j] * masses[k])
            signed += np.vdot(currents[j], currents[k]) - transfer
            total += np.vdot(sizes[j], sizes[k]) + transfer
        signed, total, flowing = space.group.sum([signed, total, np.vdot(sizes, sizes)])
        return float(signed / total) if total > 1e-6 * flowing else np.nan

    def _angular_momentum(self, space: Space, f: Array) -> int:
        if space.is_round and len(self.rotations) < 3:
            return space.m
        if len(self.rotations) not in (1, 3):
            return -1
        square = sum(_squared_norm(*moved(space, plane, f)) for plane in self.rotations)
        square /= _squared_norm(space, f)
        value = np.sqrt(square) if len(self.rotations) == 1 else np.sqrt(square + 0.25) - 0.5
        return round(value) if abs(value - round(value)) < 0.03 + 0.07 * (value < 0.5) else -1

    def _strength(self, q: Polynomial, charges: Array, moments: Array) -> float:
        """|⟨Q⟩|² over the sum rule Σ ω |⟨Q⟩|² = ∫ n |∇Q|²/2m, for Q_j = charge_j q."""
        density = np.tensordot(charges**2 / self._masses, self._density, 1)
        moments, rule = np.tensordot(charges, moments, 1), 0.0
        for powers, factor in q.items():  # no two terms share an axis, so none mix in |∇Q|²
            for a in np.flatnonzero(powers):
                doubled = tuple(2 * (n - (a == b)) for b, n in enumerate(powers))
                rule += (factor * powers[a]) ** 2 * density[doubled] / 2
        return float(sum(factor * moments[powers] for powers, factor in q.items()) ** 2 / rule)


def _families(periodic: tuple[bool, ...], rotations: list[Motion]) -> dict[str, list[Polynomial]]:
    """Of the axes that are not periodic: around a ring, a coordinate is no observable.

    A push by xy rocks the cloud, unless the trap is round in that plane; then it squeezes it.
    """
    axes = [a for a, is_ring in enumerate(periodic) if not is_ring]

    def term(*factors: int) -> tuple[int, ...]:
        return tuple(factors.count(a) for a in range(len(periodic)))

    planes = list(combinations(axes, 2))
    quadrupoles: list[Polynomial] = [{term(*plane): 1} for plane in planes if plane in rotations]
    if len(axes) > 1:
        quadrupoles.append({term(a, a): sign for a, sign in zip(axes, (1, -1))})
    if len(axes) > 2:
        quadrupoles.append({term(0, 0): 1, term(1, 1): 1, term(2, 2): -2})
    return {
        "dipole": [{term(a): 1} for a in axes],
        "breathing": [{term(a, a): 1 for a in axes}] if axes else [],
        "scissors": [{term(*plane): 1} for plane in planes if plane not in rotations],
        "quadrupole": quadrupoles,
    }


def _moments(space: Space, density: Array) -> Array:
    """∫ x^i y^j z^k density for powers up to 2; those that a mirror cancels are zero."""
    powers = np.arange(3)[:, None]
    rows = [axis.x**powers * (axis.parity * (-1) ** powers >= 0) for axis in space.axes]
    if not space.is_round:
        return space.contract(rows, density)
    lines = density @ rows[2].T if len(rows) > 2 else density
    return np.asarray(np.einsum("ijr,ijh,crh...->cij...", *moment_rows(space, 3), lines))


def _squared_norm(space: Space, fields: Array) -> float:
    return float(space.group.sum(np.vdot(fields, fields)))


def _gram(space: Space, fields: Array) -> Array:
    rows = fields.reshape(len(fields), -1)
    return space.group.sum(rows @ rows.T)
