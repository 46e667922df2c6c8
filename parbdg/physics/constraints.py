"""What is held fixed: the norm of each group of joined components, and a spinor's magnetisation."""

import numpy as np

from .._types import Array
from ..case.model import Model

# A state χ gives each component at least this norm, whatever its fraction. A trace then converges
# as well as the rest, and an empty component is the limit of a trace.
_LEAST_NORM = 1e-4
_EMPTY = 1e-16  # of the atoms; fewer in all components but one are none


def constraints_of(model: Model) -> "Constraints":
    if model.chemical_potential and 0 in (model.fractions or ()):
        return PartlyEmptyConstraints(model)
    is_magnetised = model.spinor and model.spinor.magnetisation is not None
    return (SpinorConstraints if is_magnetised else Constraints)(model)


class Constraints:
    """K constraints Σ_j weights_kj ‖χ_j‖² = targets_k; the wave function is √occupation_j χ_j.

    Methods take and give one number per real component. `squares` are the ‖χ_j‖².
    """

    def __init__(self, model: Model) -> None:
        self.fractions = np.array(model.fractions or [1.0])
        weights = np.eye(len(self.fractions))[:, model.groups]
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

    def unweighed(self, squares: Array) -> Array | None:
        """The weights of a constraint whose multiplier is open, and is not 0 by symmetry."""
        return None

    def scales(self, squares: Array) -> Array:
        """Factors that bring χ onto the constraints."""
        return 1 / np.sqrt(self.relative(squares))

    def normals(self, squares: Array) -> Array:
        """Factors (K, C) that turn χ into orthonormal vectors across the constraints."""
        return self.weights / np.sqrt(self.targets)[:, None]


class PartlyEmptyConstraints(Constraints):
    """A component that its given μ leaves without atoms is zero, has no constraint, and keeps μ."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        has_atoms = self.fractions > 0
        self._is_empty = ~has_atoms @ self.weights
        self._given = (~has_atoms * np.array(model.chemical_potential)) @ self.weights
        self.fractions, self.targets = self.fractions[has_atoms], self.targets[has_atoms]
        self.weights = self.weights[has_atoms]

    def multipliers(self, overlaps: Array, squares: Array) -> Array:
        return np.asarray(self.relative(overlaps) + self._given)

    def scales(self, squares: Array) -> Array:
        return np.asarray((1 - self._is_empty) / np.sqrt(self.relative(squares) + self._is_empty))


class SpinorConstraints(Constraints):
    """Where one component alone is occupied, the magnetisation constrains nothing."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.spinor is not None and model.spinor.magnetisation is not None
        self._excess = np.tile(model.spinor.m, model.parts) - model.spinor.magnetisation

    def multipliers(self, overlaps: Array, squares: Array) -> Array:
        normals = self.normals(squares)
        return normals @ overlaps @ normals

    def unweighed(self, squares: Array) -> Array | None:
        return self._excess if self._excess.sum() and len(self.normals(squares)) == 1 else None

    def scales(self, squares: Array) -> Array:
        """Each population is multiplied by exp(t m), with the t that gives the magnetisation."""
        excess, t = self._excess, 0.0
        if not excess.all() and squares @ np.abs(excess) < _EMPTY * squares.sum():
            return (excess == 0) / np.sqrt(squares[excess == 0].sum())
        sides = [excess > 0, excess < 0]
        for _ in range(30):  # Newton's method on the logarithm of the ratio of the two sides
            pulls = np.abs(excess) * (squares + 1e-100) * np.exp(t * excess)
            up, down = (pulls[side].sum() for side in sides)
            slopes = [pulls[side] @ excess[side] for side in sides]
            t -= (step := np.clip(np.log(up / down) / (slopes[0] / up - slopes[1] / down), -40, 40))
            if abs(step) < 1e-9:
                break
        factors = np.exp(t * excess / 2)
        return np.asarray(factors / np.sqrt(factors**2 @ squares))

    def normals(self, squares: Array) -> Array:
        variance = self._excess**2 @ squares
        if variance <= _EMPTY / 4:
            return self.weights
        return np.vstack([self.weights, self._excess / np.sqrt(variance)])
