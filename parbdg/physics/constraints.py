"""The norms that are held fixed: each component's own, or only their sum."""

import numpy as np

from .._types import Array
from ..case.model import Model

# A state χ gives each component at least this norm, whatever its fraction. A trace then converges
# as well as the rest, and an empty component is the limit of a trace.
_LEAST_NORM = 1e-4


class Constraints:
    """K constraints Σ_j weights_kj ‖χ_j‖² = targets_k; the wave function is √occupation_j χ_j.

    Methods take and give one number per component.
    """

    def __init__(self, model: Model) -> None:
        count, fractions = model.components, np.array(model.fractions or [1.0])
        self.weights = np.eye(count) if model.fractions else np.ones((1, count))
        self.targets = np.maximum(fractions, _LEAST_NORM)
        self.fractions = fractions
        self.occupation = (fractions / self.targets) @ self.weights

    def relative(self, overlaps: Array) -> Array:
        """Each constraint's sum of ⟨a_j, b_j⟩ over its norm. For ⟨χ_j, (Hχ)_j⟩, that is μ_j."""
        return (self.weights @ overlaps / self.targets) @ self.weights

    def normals(self) -> Array:
        """Factors (K, C) that turn χ into the orthonormal null vectors of H₋."""
        return self.weights / np.sqrt(self.targets)[:, None]
