"""What an excited state is asked to be: its winding or its nodes, or a guess at all of it."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from .._types import Array, Parities
from ..case.grid import Grid
from ..case.model import Model
from ..errors import InputError


class Imprint:
    def __init__(self, model: Model) -> None:
        assert model.state is not None
        self._state, self._centre = model.state, model.centre
        self.is_given = model.state.result is None  # or else an earlier result has it
        self.is_whole = model.state.is_whole
        self.has_formula = any(model.state.imprint)
        self.name = "guess" if self.is_whole else "imprint"  # its key

    def factor(self, coordinates: Sequence[Array], core: float) -> Array:
        """(species, *shape). Vortices wind about the box's centre, with cores of the given size."""
        shape = np.broadcast_shapes(*(x.shape for x in coordinates))
        from_origin, factors = [x + at for x, at in zip(coordinates, self._centre)], []
        state = self._state
        for winding, formula, twist in zip_longest(state.winding, state.imprint, state.carried):
            factor = np.ones(shape, complex)
            if twist:
                factor *= np.exp(-1j * sum(k * x for k, x in zip(twist, coordinates)))
            if winding:
                z = coordinates[0] + 1j * np.sign(winding) * coordinates[1]
                factor *= (z / np.sqrt(np.abs(z) ** 2 + abs(winding) * core**2)) ** abs(winding)
            if formula:
                values = formula(*from_origin)
                if not np.all(np.abs(values) < 1e100):
                    raise InputError(
                        f"{formula.key}: the {self.name} must be finite on the whole grid"
                    )
                factor *= values
            factors.append(factor)
        return np.array(factors)

    def levelled(self, coordinates: Sequence[Array], core: float) -> Array:
        """The same phases with a size of 1, which falls to 0 only within `core` of a zero."""
        factor = self.factor(coordinates, core)
        squares = np.abs(factor) ** 2
        for a, x in enumerate(coordinates):
            before, after = (
                self.factor([*coordinates[:a], x + step, *coordinates[a + 1 :]], core)
                for step in (-0.49 * core, 0.49 * core)
            )
            squares += np.abs(after - before) ** 2
        return np.asarray(factor / np.sqrt(squares + 1e-300))

    def is_like(self, other: "Imprint") -> bool:
        """Whether both ask for the same, at points that range over all likely sizes."""
        rng, (ours, theirs) = np.random.default_rng(0), (self._state, other._state)
        x = rng.normal(size=(len(self._centre), 4000)) * np.geomspace(1e-3, 1e3, 4000)
        with np.errstate(all="ignore"):
            return ours.winding == theirs.winding and all(
                np.array_equal(a(*x), b(*x), equal_nan=True) if a and b else a is b
                for a, b in zip(ours.imprint, theirs.imprint)
            )

    def mirrors(self, grid: Grid) -> Parities:
        """The axes in which it is even."""
        rng = np.random.default_rng(0)
        x = np.ix_(*(rng.uniform(-1, 1, 21) ** 3 * half for half in grid.half_width))
        images = (self.factor([*x[:a], -x[a], *x[a + 1 :]], 1) for a in range(len(x)))
        return tuple(
            int(np.allclose(image, self.factor(x, 1), rtol=1e-13, atol=0)) for image in images
        )
