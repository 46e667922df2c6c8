"""Which mode is which: density or spin, angular momentum, and a name where one is certain."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._types import Array, Motion
from ..eigen import tall
from ..physics.complex_fields import times_i
from ..physics.condensate import State
from ..physics.symmetries import moved, rotated
from ..spaces.space import Space
from .names import Namer
from .spin_labels import spin_character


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
            spun = self.relative_momentum(coarse, self._phi[None])[0]
            momenta = c.group.sum(c.dots(self._phi, spun))
            self._windings = np.rint(c.energy.per_species(momenta) / (squares + 1e-300))
            beyond_windings = self.relative_momentum(coarse, self._phi[None])
            self.has_signs = _squared_norm(coarse, beyond_windings) < 1e-3
        self.rotations = [
            plane
            for plane in rotations
            if state.is_real and _squared_norm(*moved(coarse, plane, self._phi)) < 1e-3
        ]
        self._namer = Namer(c.energy, coarse, self._phi, rotations)
        self._slopes = [coarse.derivative(a, self._phi) for a in range(len(coarse.axes))]
        local = c.energy.local(coarse.coordinates)
        self._junctions = {(j, k): entry for (j, k), entry in local.items() if j < k}

    def labels(self, space: Space, f: Array, g: Array, omega: Array) -> list[Label]:
        """For modes whose f and g are rows. Those of a batch share their messages."""
        coarse, found = self._coarse.with_parities(space.parities), []
        for part in space.batches(len(f), 2 * len(self._phi)):
            shape = part.stop - part.start, -1, *space.local_shape
            f_part, g_part = space.resample(f[part].reshape(shape), coarse), g[part].reshape(shape)
            if f_part.shape[1] > 1:
                g_part = space.resample(g_part, coarse)
            found += self._labels(coarse, f_part, g_part, omega[part])
        return found

    def _labels(self, space: Space, f: Array, g: Array, omega: Array) -> list[Label]:
        """For f and g (count, C, *local_shape) on the coarse grid."""
        # Around a complex state, the motion a quarter period later is another pattern.
        phases = [(f, g), (-times_i(g, 1), -times_i(f, 1))] if self.is_complex else [(f, g)]
        cosines = [np.nan] * len(f)
        if len(self._masses) > 1:
            cosines = self._in_phase(space, np.stack([g_now for _, g_now in phases], 1))
        changes = 2 * self._phi * np.stack([f_now for f_now, _ in phases], 1)
        names = self._namer.names(space, changes, omega)
        labels = [Label(character_by_phase(c), c, name=name) for c, name in zip(cosines, names)]
        for row in range(len(f)) if self._spinor else ():
            phi, f_m, g_m = map(self._energy.as_values, (self._phi, f[row], g[row]))
            character, change = spin_character(space, phi, f_m, g_m, self.only_m)
            labels[row] = labels[row]._replace(character=character, change_of_m=change)
        if self.has_signs:
            return list(map(_with_signed_momentum, labels, self._signed_momenta(space, f + g)))
        return list(map(self._with_momentum, labels, self._angular_momenta(space, f)))

    def _with_momentum(self, label: Label, momentum: int) -> Label:
        if momentum < 0:
            return label
        is_sphere = len(self.rotations) == 3
        copies = 2 * momentum + 1 if is_sphere or not momentum else 2
        symbol = "l" if is_sphere else "|m|"
        return label._replace(angular_momentum=momentum, copies=copies, momentum_symbol=symbol)

    def _signed_momenta(self, space: Space, u: Array) -> list[int | None]:
        """None for a mode that has no definite one."""
        spun = self.relative_momentum(space, u)
        norms, along, squares = space.group.sum([_dots(u, u), _dots(u, spun), _dots(spun, spun)])
        m = np.rint(along / norms)
        is_definite = squares - 2 * m * along + m**2 * norms <= 0.02 * norms
        return [int(value) if is_so else None for value, is_so in zip(m, is_definite)]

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
        turned = sum(map(_gram, rotated(coarse, self.rotations, fields)))
        squares = np.linalg.eigvals(np.linalg.solve(*space.group.sum([_gram(fields), turned]))).real
        return bool(np.ptp(squares) > 0.5)

    def _in_phase(self, space: Space, changes: Array) -> list[float]:
        """Per mode, the mean cosine between the components' currents, where they meet.

        `changes` are each mode's one or two g. δn would not do: clouds that lie side by side and
        move as one have opposite δn there.
        """
        gradients = zip(*(space.derivative(a, changes) for a in range(len(space.axes))))
        sums = space.group.sum([self._currents(space, *mode) for mode in zip(changes, gradients)])
        return [
            float(s / total) if total > 1e-6 * flowing else np.nan for s, total, flowing in sums
        ]

    def _currents(self, space: Space, changes: Array, gradient: Sequence[Array]) -> list[float]:
        """This rank's share of the currents' products: signed, in size, and with themselves."""
        phi, masses = self._phi, self._masses
        flows = [
            phi * of_g[phase] - g * of_phi
            for phase, g in enumerate(changes)
            for of_g, of_phi in zip(gradient, self._slopes)
        ]
        currents = np.stack(list(map(self._energy.per_species, flows)), axis=1)
        currents /= masses.reshape(-1, *[1] * phi.ndim) * np.sqrt(space.weight)
        sizes, signed, total = np.linalg.norm(currents, axis=1), 0.0, 0.0
        for j, k in combinations(range(len(masses)), 2):
            # The current through a junction leaves one component and enters the other.
            transfer = self._transfer(space, changes, j, k) / np.sqrt(masses[j] * masses[k])
            signed += np.vdot(currents[j], currents[k]) - transfer
            total += np.vdot(sizes[j], sizes[k]) + transfer
        return [signed, total, np.vdot(sizes, sizes)]

    def _transfer(self, space: Space, changes: Array, j: int, k: int) -> float:
        """This rank's share of the squared current through a junction h_jk, over |h_jk|."""
        if (junction := self._junctions.get((j, k))) is None:
            return 0.0
        phi, g = self._energy.as_values(self._phi), self._energy.as_values(changes, 1)
        through = np.real(junction * (phi[j].conj() * g[:, k] - g[:, j].conj() * phi[k]))
        return float(np.sum(through**2 / (np.abs(junction) + 1e-300) / space.weight))

    def _angular_momenta(self, space: Space, f: Array) -> list[int]:
        if space.is_round and len(self.rotations) < 3:
            return [space.m] * len(f)
        if len(self.rotations) not in (1, 3):
            return [-1] * len(f)
        turned = sum(_dots(spun, spun) for spun in rotated(space, self.rotations, f))
        squares = np.divide(*space.group.sum([turned, _dots(f, f)]))
        values = np.sqrt(squares) if len(self.rotations) == 1 else np.sqrt(squares + 0.25) - 0.5
        is_whole = np.abs(values - np.rint(values)) < 0.03 + 0.07 * (values < 0.5)
        return [round(value) if is_so else -1 for value, is_so in zip(values, is_whole)]


def character_by_phase(in_phase: float) -> str:
    if np.isnan(in_phase):
        return ""
    return "density" if in_phase > 0.5 else "spin" if in_phase < -0.5 else "mixed"


def _with_signed_momentum(label: Label, m: int | None) -> Label:
    if m is None:
        return label
    return label._replace(angular_momentum=abs(m), signed_momentum=m, momentum_symbol="|m|")


def _dots(a: Array, b: Array) -> Array:
    """This rank's share, for each of some modes."""
    return tall.dots(a.reshape(len(a), -1), b.reshape(len(b), -1))


def _squared_norm(space: Space, fields: Array) -> float:
    return float(space.group.sum(np.vdot(fields, fields)))


def _gram(fields: Array) -> Array:
    rows = fields.reshape(len(fields), -1)
    return rows @ rows.T
