"""Why no mode is missing between two wave vectors at which random searches have counted them.

A mode that was missed at q is bi-orthogonal to those that were found there. Among such fields:
- `floor_at` bounds ω from below at either anchor, from its count.
- H± are linear in the energy, so the chord (1 - t) H(a) + t H(b) has the chord of these bounds.
- H(q) lies below that chord by no more than the `Sag`, since the kinetic term is quadratic in q,
  and a kernel is known at every wave number.

This needs a real state without nodes, whose H₋ is positive. docs/bands.md has the formulas.
"""

from math import dist, sqrt
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.eigenpairs import Modes
from ..eigen.pair import MINUS, PLUS
from ..physics.condensate import State
from ..physics.pointwise import Pointwise, added
from ..physics.terms.convolved import Convolved
from ..physics.terms.dipolar import Dipolar
from ..physics.terms.kernel import KernelTerm
from ..spaces.axes import Axis
from ..spaces.convolution import Convolution
from ..spaces.symmetry import Symmetry
from .sector import BlochSector

WaveVector = tuple[float | None, ...]  # None on an axis that is open, or has a mirror


class Floor(NamedTuple):
    """Lower bounds among the fields that are bi-orthogonal to some modes."""

    omega: float
    minus: float  # of H₋


class Sag(NamedTuple):
    """How far H± at a wave vector lie below their chord."""

    share: float  # t, of the way from the first anchor to the second
    kinetic: float  # δ, on the diagonal of both
    non_local: float  # η: the kernels' part of H₊ sags by at most η H₋⁻¹
    repulsion: float  # the most of H₊ - H₋
    attraction: float  # the most of H₋ - H₊

    def complete_below(self, first: Floor, second: Floor) -> float:
        omega, minus = (a + self.share * (b - a) for a, b in zip(first, second))
        if minus <= self.kinetic:
            return 0.0
        delta = self.kinetic
        square = omega**2 * (1 - delta / minus) - self.non_local - delta * self.attraction
        return sqrt(max(square, 0) + delta**2 / 4) - delta / 2

    def needed_for(self, omega: float) -> float:
        """The inverse: up to where the anchors must count, if their modes were those at q."""
        delta = self.kinetic
        square = omega**2 + delta * (omega + self.repulsion + self.attraction) + self.non_local
        return sqrt(square + delta**2 / 4) + delta / 2


def can_be_bounded(state: State) -> bool:
    """Whether `sag_at` holds for the state."""
    energy = state.condensate.energy
    terms = [term for term, _ in energy.interactions if not term.is_local]
    if energy.is_complex or energy.is_excited or state.space.is_round:
        return False
    if not all(isinstance(term, Dipolar | KernelTerm) for term in terms):
        return False
    # A junction resists any wave that moves the components by different amounts.
    is_coupled = bool(state.local.couplings)
    return not (is_coupled and any(np.ptp(_moments(state, term)) for term in terms))


def numbers(q: WaveVector) -> list[float]:
    return [q_a or 0.0 for q_a in q]


def sag_at(state: State, q: WaveVector, first: WaveVector, second: WaveVector) -> Sag:
    """Collective. For a q on the line between the other two."""
    energy, space = state.condensate.energy, state.space
    length = dist(numbers(first), numbers(second))
    share = dist(numbers(first), numbers(q)) / length
    minus = {jk: -entry for jk, entry in state.pointwise(MINUS).entries.items()}
    local = added([state.pointwise(PLUS).entries, minus])
    most, least, non_local = [local], [local], 0.0
    for term in (term for term, _ in energy.interactions if isinstance(term, Convolved)):
        sectors = [Symmetry(space.parities, each).of(space) for each in (q, first, second)]
        block = Convolution(sectors[0], term.tilted).block
        here, *ends = kernels = np.array([term.multiplier(sector, block) for sector in sectors])
        waves = np.ix_(*(_wave_numbers(axis)[part] for axis, part in zip(sectors[0].axes, block)))
        sag = (ends[0] + share * (ends[1] - ends[0]) - here) * sum(k**2 for k in waves)
        # By the f-sum rule, ω² then sags no more than in a uniform gas of the peak density.
        psi = energy.column(_moments(state, term)) * state.psi
        density = np.sum(psi**2 / energy.column(energy.masses), axis=0)
        extremes = [each.max(initial=0) for each in (sag, density, kernels, -kernels)]
        largest_sag, peak, highest, lowest = space.group.max(extremes)
        non_local += peak * largest_sag
        pairs = {(j, k): 2 * psi[j] * psi[k] for j, k in np.ndindex(len(psi), len(psi))}
        most.append({jk: highest * entry for jk, entry in pairs.items()})
        least.append({jk: -lowest * entry for jk, entry in pairs.items()})
    negated = {jk: -entry for jk, entry in added(most).items()}
    bounds = [-Pointwise(each).lower_bounds().min(initial=0) for each in (negated, added(least))]
    kinetic = share * (1 - share) * length**2 / 2 / energy.masses.min()
    return Sag(share, kinetic, non_local, *space.group.max(bounds))


def floor_at(anchor: BlochSector, counted: Modes, found: Modes, repulsion: float) -> Floor:
    """Collective. At an anchor, among the fields that are bi-orthogonal to the `found` modes of q.

    counted: all the anchor's modes below their `complete_below`.
    """
    group, f, g = anchor.space.group, 2 * found.f, 2 * found.g  # now ⟨f, g⟩ = 1
    their_f, their_g = 2 * counted.f, 2 * counted.g
    energies = f @ anchor.applied(PLUS, f).T, g @ anchor.applied(MINUS, g).T
    overlaps = their_g @ f.T, their_f @ g.T, their_g @ their_g.T
    plus, minus, along_f, along_g, sizes = group.sum_each(*energies, *overlaps)
    ends = [*counted.omega, counted.complete_below]

    def keeping(n: int) -> Floor:
        """From the count of the first n modes."""
        top, omega = ends[n], counted.omega[:n]
        # Bogoliubov's relation: a field with less of H₋ would have a lower ω than the count allows.
        least = top**2 / (repulsion / 2 + sqrt(repulsion**2 / 4 + top**2))
        if not n:
            return Floor(top, least)
        lost_f, lost_g = _lost(plus, along_f[:n], omega), _lost(minus, along_g[:n], omega)
        mixing = float(np.linalg.norm(lost_g.T * (top - omega) @ lost_f, 2))
        size = np.linalg.norm(lost_f.T @ sizes[:n, :n] @ lost_f, 2)
        return Floor(top**3 / (top**2 + mixing), (least**-0.5 + sqrt(size) / top) ** -2)

    counts = range(min(len(counted.omega), len(f)) + 1)
    return group.agreed(lambda: max(map(keeping, counts)))


def _lost(energy: Array, along: Array, omega: Array) -> Array:
    """A root R Rᵀ of the energies of what the found modes lack of the anchor's, on one side.

    energy: the anchor's matrix between the found modes.
    along: their parts along its own, (its modes, found modes).
    """
    values, vectors = np.linalg.eigh(along @ np.linalg.solve(energy, along.T))
    least = vectors / values.clip(1e-14 * np.abs(values).max() + 1e-30) @ vectors.T
    values, vectors = np.linalg.eigh(least - np.diag(omega))
    return np.asarray(vectors * np.sqrt(np.abs(values)))


def _wave_numbers(axis: Axis) -> Array:
    return axis.padded.k if axis.q is None else axis.signed_k


def _moments(state: State, term: object) -> Array:
    """How strongly each component takes part in a non-local term."""
    model = state.condensate.energy.model
    if isinstance(term, Dipolar) and model.dipolar:
        return np.sqrt(np.abs(model.dipolar.strength))
    return np.ones(model.components)
