"""Whether a gas is round about z: its terms, and its state but for a winding of each species."""

from collections.abc import Iterator, Sequence

import numpy as np
from mpi4py import MPI

from .._types import Array
from ..case.grid import Grid
from ..parallel.failure import together
from ..spaces.axes import Roundness
from ..spaces.blocks import Field
from .complex_fields import as_complex
from .energy import Energy
from .symmetries import moved
from .terms.potential import External

_ABOUT_Z = (0, 1)
_ROUNDING = 1e-12  # a relative difference that the radius's own rounding can make
_SLAB = 2**18  # points that are compared at once
_EMPTY = 1e-10  # of the atoms
_SMALL_TURN = 1e-3  # in radians; less than half a turn for any winding that a grid can hold


def has_round_terms(energy: Energy, grid: Grid) -> bool:
    """As far as a few samples show; see `is_round_on`."""
    kinds = energy.model.kinds[:2]
    if len(kinds) < 2 or not (all(kind.is_open for kind in kinds) or energy.model.has_round_wall):
        return False
    if any(entry.axis in _ABOUT_Z for entry in energy.model.one_body):
        return False
    turns_spin = any(term.spin_turned_with(_ABOUT_Z) is not None for term in energy.terms)
    return not turns_spin and _ABOUT_Z in energy.motions(grid)


def is_round_on(energy: Energy, grid: Grid, windings: Sequence[int], comm: MPI.Comm) -> bool:
    """Collective. Whether, at every point of a grid, the potentials and any imprint are what they
    are on the half-plane y = 0, x > 0, with these windings."""
    imprint = energy.imprint if energy.imprint and energy.imprint.is_given else None
    with_potential = range(energy.species if energy.model.extra_potentials else 0)
    external, is_round = External(energy.model), True
    profiles = energy.model.profiles
    with together(comm), np.errstate(all="ignore"):
        for x, y, *z in _slabs(grid, comm) if imprint or with_potential or profiles else ():
            here, turned = (x, y, *z), (np.hypot(x, y), 0 * y[:, :1], *z)
            for j in with_potential:
                values = external.values(j, here)
                # Large terms may cancel in a formula.
                scale = np.abs(values) + np.median(np.abs(values.ravel()[::97])) + 1
                is_round &= _is_close(values, external.values(j, turned), scale)
            for profile in profiles:
                values, image = (profile.at(p, energy.model.centre) for p in (here, turned))
                is_round &= _is_close(values, image, np.abs(values).max())
            if imprint:
                phases = np.exp(1j * energy.column(np.array(windings)) * np.arctan2(y, x))
                values = imprint.factor(here, 1)
                scale = energy.column(np.abs(values).reshape(len(values), -1).max(axis=1))
                is_round &= _is_close(values, phases * imprint.factor(turned, 1), scale)
    return bool(comm.allreduce(is_round, MPI.LAND))


def windings_of_imprint(energy: Energy, grid: Grid) -> tuple[int, ...]:
    """Those that it has if it is round."""
    assert energy.imprint is not None
    rng = np.random.default_rng(0)
    r, _, *z = np.ix_(*(rng.uniform(0, 1, 21) * half for half in grid.half_width))
    before, after = (
        energy.imprint.factor([r * np.cos(angle), r * np.sin(angle), *z], 1)
        for angle in (0, _SMALL_TURN)
    )
    turns = np.angle([np.vdot(old, new) for old, new in zip(before, after)])
    return tuple(np.rint(turns / _SMALL_TURN).astype(int).tolist())


def windings_of_state(energy: Energy, state: Field) -> tuple[int, ...]:
    """Collective. Each species' nearest whole L_z. An empty one gets that of the fullest."""
    space, chi = state
    if not energy.is_complex or any(space.parities[:2]):
        return (0,) * energy.species
    values, turned = as_complex(chi), as_complex(moved(space, _ABOUT_Z, chi)[1])
    sums = [[np.vdot(f, f).real, np.vdot(f, g).imag] for f, g in zip(values, turned)]
    atoms, momenta = space.group.sum(sums).T
    windings = np.rint(momenta / (atoms + 1e-300)).astype(int)
    return tuple(np.where(atoms > _EMPTY, windings, windings[np.argmax(atoms)]).tolist())


def roundness_with(energy: Energy, windings: Sequence[int]) -> Roundness | None:
    """None if a term converts atoms in a way that these windings do not allow."""
    model, steps = energy.model, np.diff(windings)
    if any(windings[entry.row] != windings[entry.column] for entry in model.one_body):
        return None
    if model.spinor and steps.any():
        # Turning the spin about z with θ keeps the collisions, but no tilt, and no dipoles.
        can_tilt = any(np.triu(spin, 1).any() for spin in energy.spin_rotations)
        if np.ptp(steps) or can_tilt or model.dipolar:
            return None
    return Roundness(tuple(windings), any(windings) or model.rotation != 0)


def _slabs(grid: Grid, comm: MPI.Comm) -> Iterator[tuple[Array, ...]]:
    """This rank's share of the grid's points."""
    first, *others = (axis.x for axis in grid.axes)
    count = max(comm.size, int(np.prod(grid.points)) // _SLAB)
    for part in np.array_split(first, count)[comm.rank :: comm.size]:
        if len(part):
            yield np.ix_(part, *others)


def _is_close(a: Array, b: Array, scale: Array) -> bool:
    return bool(np.all(np.abs(a - b) <= _ROUNDING * scale))
