"""∫ Σ_j V_j n_j: the harmonic trap, and the potentials that a case adds to it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from mpi4py import MPI

from ..._types import Array, Motion
from ...case.grid import Grid
from ...case.potentials import Potential
from ...parallel.failure import together
from ...spaces.axes import Axis
from ..pointwise import Entries
from .profiles import ROUNDING, finite, mirrored, own_slabs
from .term import Survey, Term

# A spacing h resolves a potential while m V'' h⁴ stays below this: a trap's width is then about h.
CURVATURE = 1.5


class External(Term):
    name = "potential"

    @property
    def dilation(self) -> float | None:
        is_harmonic = not any(self.model.potentials) and not any(self.model.centre)
        axes = zip(self.model.kinds, np.any(self.model.trap, axis=0))
        is_held = all(kind.is_open or (is_trap and kind.allows_motion) for kind, is_trap in axes)
        return -2 if is_harmonic and is_held else None

    def values(self, j: int, coordinates: Sequence[Array]) -> Array:
        """V_j, at coordinates that count from the box's centre."""
        x, potential = self._from_origin(coordinates), self.model.potentials[j]
        return self._harmonic(j, x) + (potential(*x) if potential else 0)

    def pointwise(self, coordinates: tuple[Array, ...]) -> Entries:
        model, found = self.model, {}
        kinds = list(zip(model.masses, model.trap, map(id, model.potentials)))
        for j, kind in enumerate(kinds):
            if kind not in found:
                found[kind] = self.values(j, coordinates)
        return {(j, j): found[kind] for j, kind in enumerate(kinds)}

    def _from_origin(self, coordinates: Sequence[Array]) -> list[Array]:
        return [x + at for x, at in zip(coordinates, self.model.centre)]

    def _harmonic(self, j: int, coordinates: Sequence[Array]) -> Array:
        parts = ((gamma * x) ** 2 for gamma, x in zip(self.model.trap[j], coordinates))
        return self.model.masses[j] / 2 * sum(parts, np.zeros(1))

    def _anharmonic(self) -> list[Potential]:
        """The distinct potentials beside a trap that is centred on the box."""
        model = self.model
        if not any(model.centre):
            return model.extra_potentials

        def rest(j: int, *x: Array) -> Array:
            return self.values(j, x) - self._harmonic(j, x)

        keys = [potential.key if potential else "grid.centre" for potential in model.potentials]
        return [Potential(partial(rest, j), key) for j, key in enumerate(keys)]

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        """The ranks share the grid in slabs, and look for asymmetries and for the sharpest bend."""
        model, axes = self.model, grid.axes
        stiffness = (np.array(model.masses)[:, None] * model.trap).max(axis=0) ** 2
        uneven = np.zeros(len(axes), bool)
        with together(comm):
            for potential in self._anharmonic():
                floor = _floor(potential, axes)
                for coordinates in own_slabs(axes, comm):
                    values = _finite_values(potential, coordinates)
                    for a, axis in enumerate(axes):
                        image = _finite_values(potential, mirrored(coordinates, axes, a))
                        scale = np.abs(values) + np.abs(image) + 1
                        if any(model.centre):  # large terms cancel in a shifted trap
                            scale += 10 * np.abs(values).max()
                        uneven[a] |= np.any(np.abs(values - image) > ROUNDING * scale)
                        curvature = _curvature(values - floor, a, axis.spacing, max(model.masses))
                        stiffness[a] = max(stiffness[a], curvature)
        worst = np.concatenate([uneven, stiffness])
        comm.Allreduce(MPI.IN_PLACE, worst, MPI.MAX)
        widest = (CURVATURE / worst[len(axes) :].clip(1e-100)) ** 0.25
        return Survey(tuple(int(not is_uneven) for is_uneven in worst[: len(axes)]), tuple(widest))

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        potentials, rng = self._anharmonic(), np.random.default_rng(0)
        if self.model.is_tabulated:
            return False
        x = np.ix_(*(rng.uniform(-0.6, 0.6, 9) * min(grid.half_width) for _ in grid.points))
        moved, trap, (a, *others) = list(x), np.array(self.model.trap), motion
        if others:
            b = others[0]
            moved[a], moved[b] = 0.6 * x[a] - 0.8 * x[b], 0.6 * x[b] + 0.8 * x[a]
        else:
            moved[a] = 0.61 * x[a]
        return bool(np.all(trap[:, a] == (trap[:, b] if others else 0))) and all(
            np.allclose(potential(*x), potential(*moved), rtol=1e-12, atol=1e-12)
            for potential in potentials
        )


def _floor(potential: Potential, axes: Sequence[Axis]) -> float:
    """The bottom of the lowest well on the axes through the box's centre, or else the centre."""
    bottoms = []
    for a, axis in enumerate(axes):
        x = np.ix_(*(axis.x if b == a else np.zeros(1) for b in range(len(axes))))
        line = np.nan_to_num(potential(*x).ravel(), posinf=0, neginf=0)  # refused elsewhere
        inner = line[1:-1]
        bottoms += [line[len(line) // 2], *inner[(inner <= line[:-2]) & (inner <= line[2:])]]
    return float(min(bottoms))


def _finite_values(potential: Potential, coordinates: Sequence[Array]) -> Array:
    return finite(potential(*coordinates), coordinates, potential, "the potential")


def _curvature(values: Array, a: int, spacing: float, mass: float) -> float:
    """The largest m V'' along an axis, discounted high up on walls, where no mode goes."""
    line = np.moveaxis(values, a, 0)
    second = mass * np.abs(np.diff(line, 2, axis=0)) / spacing**2
    height = np.minimum(np.minimum(line[:-2], line[2:]), line[1:-1]).clip(0)
    # A wall may bend as much as it likes on spacings over which it changes by under half itself.
    gentle = np.minimum(second, CURVATURE * (2 * second / (mass * height + 1e-30)) ** 2)
    return float(gentle.max(initial=0))
