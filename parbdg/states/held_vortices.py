"""Bringing vortices to the places where they rest.

Such a state is a saddle only along the vortices' moves. So each is held at its place, by the
constraint ∫ ψ exp(-|z - z_i|²/2ξ²) = 0, while the energy is minimised. The multipliers then give
the force on each place, and Broyden's method makes those vanish. Places are x + iy; in 3D, they
are those of lines along z.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..landscape.lattice import descend
from ..observables.vortices import find_vortices
from ..physics.complex_fields import as_complex, as_real
from ..physics.condensate import Condensate, State, evaluate
from ..physics.symmetries import orthonormal
from ..planning.context import Context
from ..tasks.reporter import Status
from .clouds import SmoothGas
from .minimise import Memory, minimise
from .records import Record

_SAMPLES = 200  # per axis, at least, of the plane in which the imprint's vortices are looked for
_LONGEST_MOVE, _PROBE, _AT_REST = 1.5, 0.4, 0.02  # of a vortex, in units of ξ
_MOST_MOVES, _STEPS_PER_MOVE = 25, 60
_RELAXED, _NO_FORCE = 0.02, 1e-4  # the residual as a share of the force; and a force that is none
_EXPLAINED = 0.3  # of the forces; if the known slopes leave more, another direction is probed


class Vortices(NamedTuple):
    """An entry per vortex."""

    species: Array
    places: Array
    charges: Array

    def split(self, spacing: complex) -> "Vortices":
        """Each multiple one as a row of single ones."""
        counts = np.abs(self.charges)
        offsets = np.concatenate([spacing * (np.arange(n) - (n - 1) / 2) for n in counts])
        species, places, charges = (np.repeat(values, counts) for values in self)
        return Vortices(species, places + offsets, np.sign(charges))

    def factors(self, c: Condensate, core: float, across: complex = 0) -> Array:
        """(species, *local_shape). The cores are longer by the share |across| in its direction."""
        x, y = c.space.coordinates[:2]
        factors = np.ones((c.energy.species, *c.space.local_shape), complex)
        for j, place, charge in zip(*self):
            z = x + 1j * y - place
            z = z - across * (z * np.conj(across)).real / (abs(across) * (1 + abs(across)) + 1e-300)
            z = z if charge > 0 else z.conj()
            factors[j] *= (z / np.sqrt(np.abs(z) ** 2 + core**2)) ** abs(charge)
        return factors


def imprinted_vortices(gas: SmoothGas) -> Vortices:
    """Collective. Those that the imprint has within the gas, in its middle plane."""
    space, imprint, core = gas.c.space, gas.c.energy.imprint, gas.healing_length
    assert imprint is not None
    if len(space.axes) < 2 or min(space.shape[:2]) < 2:  # also on a disc, where none can move
        return Vortices(*np.empty((3, 0), int))
    whole = space.with_parities((0,) * len(space.axes))
    density = np.sum(space.resample(gas.relaxed.phi, whole) ** 2, axis=0)
    column = np.zeros(whole.shape[:2])
    column[whole.block[:2]] = density.sum(axis=tuple(range(2, density.ndim)))
    zoom = -(-_SAMPLES // min(whole.points[:2]))
    size = np.kron(np.sqrt(space.group.sum(column)), np.ones((zoom, zoom)))
    # No sample lies on an axis, where cores tend to be.
    x, y = (
        a.x[0] + a.spacing * ((np.arange(zoom * a.points) + 0.37) / zoom - 0.5)
        for a in whole.axes[:2]
    )

    def levelled(x: Array, y: Array) -> Array:
        middle = [np.zeros((1, 1))] * (len(space.axes) - 2)
        return imprint.levelled([x, y, *middle], core)

    def depth(j: int, x: Array, y: Array) -> Array:
        return np.abs(levelled(x, y)[j])

    def find() -> Vortices:
        species, places, charges = list[int](), list[complex](), list[int]()
        cell = max(x[1] - x[0], y[1] - y[0])
        for j, factor in enumerate(levelled(*np.ix_(x, y))):
            for *place, charge in find_vortices(size * factor, x, y):
                near = [(at - cell, at + cell) for at in place]
                places.append(complex(*descend(partial(depth, j), near, np.array(place))))
                species, charges = [*species, j], [*charges, round(charge)]
        return Vortices(np.array(species, int), np.array(places), np.array(charges, int))

    return space.group.agreed(find)


def at_rest(context: Context, gas: SmoothGas, chi: Array, vortices: Vortices) -> Array:
    """Collective. χ with its vortices moved until no force is left, or as near to that as they
    came. Both χ are on the gas's space."""
    space = gas.c.space
    whole = space.with_parities((0, 0, *space.parities[2:]))
    core = max(gas.healing_length, 0.6 * max(axis.spacing for axis in whole.axes[:2]))
    atoms = np.sum(space.resample(gas.relaxed.phi, whole) ** 2, axis=0)
    hold = _Hold(Condensate(context.energy, whole), core, atoms)
    with closing(Record(context, "vortices", whole)) as record:
        if not record.numbers:
            record.fields["start"] = space.resample(chi, whole)
            places = np.column_stack([vortices.places.real, vortices.places.imag]).ravel() / core
            record.numbers |= vars(_Places(places.tolist()))
        record.drive(_moves(hold, vortices, record))
        return whole.resample(record.fields["start"], space)


def _moves(hold: "_Hold", vortices: Vortices, record: Record) -> Iterator[Status]:
    group, memory = hold.c.group, Memory(hold.c)

    def at(places: Array | list[float]) -> Vortices:
        return vortices._replace(places=hold.core * np.reshape(places, (-1, 2)) @ [1, 1j])

    search = _Places(**record.numbers)
    while (places := group.agreed(search.next_trial)) is not None:
        chi = hold.replaced(record.fields["start"], at(search.places), at(places))
        state, forces = hold.relaxed(chi, at(places), memory)
        is_taken, record.numbers = group.agreed(partial(search.told, places, forces))
        search = _Places(**record.numbers)
        if is_taken:
            record.fields["start"] = state.chi
        task, size = "moving the vortices", float(np.linalg.norm(search.forces))
        yield Status(task, search.moves, _MOST_MOVES, size)


@dataclass(frozen=True)
class _Hold:
    c: Condensate
    core: float  # ξ
    atoms: Array  # of the smooth gas, at each point

    def replaced(self, chi: Array, old: Vortices, new: Vortices) -> Array:
        """The cores of `old` divided out, as far as they can be, and those of `new` put in."""
        if np.array_equal(old.places, new.places):
            return chi
        before, after = old.factors(self.c, self.core), new.factors(self.c, self.core)
        return as_real(as_complex(chi) * after * before.conj() / (np.abs(before) ** 2 + 0.03))

    def relaxed(self, chi: Array, vortices: Vortices, memory: Memory) -> tuple[State, Array]:
        """The lowest state with these cores, and its energy's slopes by their x and y.

        Each is per atom near that place, or else a vortex would come to rest outside the gas.
        """
        c, (x, y) = self.c, self.c.space.coordinates[:2]
        rows = np.zeros((len(vortices.places), 2, *chi.shape))
        near = []
        for pair, j, place in zip(rows, vortices.species, vortices.places):
            bell = np.exp(-((x - place.real) ** 2 + (y - place.imag) ** 2) / (2 * self.core**2))
            pair[0, j] = pair[1, j + c.energy.species] = bell * np.sqrt(c.space.weight) / self.core
            near.append(np.sum(bell**2 * self.atoms))
        rows = rows.reshape(-1, chi.size)
        held = orthonormal(c, rows, 1e-3)
        chi = chi - (c.group.sum(held @ chi.ravel()) @ held).reshape(chi.shape)
        for state, _, force in islice(minimise(c, chi, held, memory), _STEPS_PER_MOVE):
            if state.residual < max(_RELAXED * force, _NO_FORCE):
                break
        if force < 3 * _NO_FORCE:
            return state, np.zeros(len(rows))
        # Moving a bell changes it by the factor (z - z_i)/ξ², and its sum with χ is zero.
        fields = np.reshape([evaluate(c, state.chi)[1], x * state.chi, y * state.chi], (3, -1))
        gram, (pulls, *levers) = c.group.sum_each(rows @ rows.T, fields @ rows.T)
        multipliers = np.linalg.lstsq(gram, pulls, 1e-6)[0]
        slopes = -2 / self.core * (multipliers * levers).reshape(2, -1, 2).sum(axis=2)
        return state, (slopes / (c.group.sum(near) + 1e-12)).T.ravel()


@dataclass
class _Places:
    """Broyden's method for x and y of all vortices, in units of ξ. Plain data.

    Slopes are measured only along the directions that the forces call for: in a symmetric pattern,
    one or two.
    """

    places: list[float]
    forces: list[float] = field(default_factory=list)  # there; none before the first trial
    directions: list[list[float]] = field(default_factory=list)  # orthonormal
    slopes: list[list[float]] = field(default_factory=list)  # of the forces along each
    longest: float = _LONGEST_MOVE
    moves: int = 0

    def next_trial(self) -> Array | None:
        places = np.array(self.places)
        if not self.forces:
            return places
        if self.moves >= _MOST_MOVES or not any(self.forces):
            return None
        step, is_probe = self._step()
        length = np.hypot(*step.reshape(-1, 2).T).max()
        if is_probe:
            return np.asarray(places + step * _PROBE / length)
        return None if length < _AT_REST else places + step * min(1, self.longest / length)

    def told(self, tried: Array, forces: Array) -> tuple[bool, dict[str, Any]]:
        """Whether the search goes on from `tried`, and its data after that."""
        if self.forces:
            step, change = tried - self.places, forces - self.forces
            length = np.linalg.norm(step)
            if self._step()[1]:
                self.directions.append((step / length).tolist())
                self.slopes.append((change / length).tolist())
                return False, vars(self)
            along = np.array(self.directions) @ step
            surprise = change - along @ self.slopes
            self.slopes = (self.slopes + np.outer(along, surprise) / length**2).tolist()
            self.moves += 1
            if np.linalg.norm(forces) > 1.5 * np.linalg.norm(self.forces):
                self.longest = np.hypot(*step.reshape(-1, 2).T).max() / 2
                return False, vars(self)
            self.longest = min(1.5 * self.longest, _LONGEST_MOVE)
        self.places, self.forces = tried.tolist(), forces.tolist()
        return True, vars(self)

    def _step(self) -> tuple[Array, bool]:
        """Newton's within the known directions; or else, and it says so, a new direction."""
        forces = np.array(self.forces)
        known, slopes = (np.reshape(m, (-1, len(forces))) for m in (self.directions, self.slopes))
        amounts = np.linalg.lstsq(slopes.T, -forces, 1e-3)[0]
        rest = forces + amounts @ slopes
        new = rest - known @ rest @ known
        if np.linalg.norm(new) > _EXPLAINED * np.linalg.norm(forces):
            return new, True
        if np.linalg.norm(rest) > _EXPLAINED * np.linalg.norm(forces):
            new = slopes[-1] - known @ slopes[-1] @ known  # the next of Krylov's
            if np.linalg.norm(new) > 1e-2 * np.linalg.norm(slopes[-1]):
                return new, True
        return amounts @ known, False
