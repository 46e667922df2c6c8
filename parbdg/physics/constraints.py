"""What is held fixed: each component's norm, or their sum, or a spinor's norm and magnetisation."""

import numpy as np

from .._types import Array
from ..case.model import Model

# A state χ gives each component at least this norm, whatever its fraction. A trace then converges
# as well as the rest, and an empty component is the limit of a trace.
_LEAST_NORM = 1e-4
_EMPTY = 1e-16  # of the atoms; fewer in m = ±1 together are none


def constraints_of(model: Model) -> "Constraints":
    return (SpinorConstraints if model.spinor else Constraints)(model)


class Constraints:
    """K constraints Σ_j weights_kj ‖χ_j‖² = targets_k; the wave function is √occupation_j χ_j.

    Methods take and give one number per real component. `squares` are the ‖χ_j‖².
    """

    def __init__(self, model: Model) -> None:
        count, self.fractions = model.components, np.array(model.fractions or [1.0])
        weights = np.eye(count) if model.fractions else np.ones((1, count))
        self.shares = self.fractions / weights.sum(axis=1) @ weights  # of the atoms, roughly
        self.weights = np.tile(weights, model.parts)
        self.targets = np.maximum(self.fractions, _LEAST_NORM)
        self.occupation = (self.fractions / self.targets) @ self.weights

    def relative(self, overlaps: Array) -> Array:
        """Each constraint's sum of ⟨a_j, b_j⟩ over its norm."""
        return (self.weights @ overlaps / self.targets) @ self.weights

    def multipliers(self, overlaps: Array, squares: Array) -> Array:
        """From ⟨χ_j, a_j⟩, the μ_j that make a - μχ keep the constraints."""
        return self.relative(overlaps)

    def scales(self, squares: Array) -> Array:
        """Factors that bring χ onto the constraints."""
        return 1 / np.sqrt(self.relative(squares))

    def normals(self, squares: Array) -> Array:
        """Factors (K, C) that turn χ into orthonormal vectors across the constraints."""
        return self.weights / np.sqrt(self.targets)[:, None]


class SpinorConstraints(Constraints):
    """Where only m = 0 is occupied, the magnetisation constrains nothing: its multiplier is 0."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.spinor is not None
        self._target, self._m = model.spinor.magnetisation, np.tile([1, 0, -1], model.parts)

    def multipliers(self, overlaps: Array, squares: Array) -> Array:
        normals = self.normals(squares)
        return normals @ overlaps @ normals

    def scales(self, squares: Array) -> Array:
        m, target = self._m * (np.sign(self._target) or 1), abs(self._target)
        up, zero, down = (squares[m == each].sum() + 1e-100 for each in (1, 0, -1))
        # The populations become up·x, zero and down/x, before they are normalised.
        root = np.sqrt((target * zero) ** 2 + 4 * (1 - target**2) * up * down)
        factors = ((target * zero + root) / (2 * (1 - target) * up)) ** (m / 2)
        if not target and up + down < _EMPTY * zero:
            factors = 1.0 * (m == 0)
        return factors / np.sqrt(factors**2 @ squares)

    def normals(self, squares: Array) -> Array:
        spin = self._m - self._target
        variance = spin**2 @ squares
        return np.vstack(
            [self.weights, *[spin / np.sqrt(variance + 1e-300)] * bool(variance > _EMPTY / 4)]
        )
