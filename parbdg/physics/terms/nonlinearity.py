"""∫ e(n₁, n₂, …), for the user's own local energy density."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from ..._types import Array
from ...case.entries import Profile
from ...case.jets import Jet
from ...case.model import Model
from ...spaces.space import Space
from ..pointwise import Entries, entries_of
from .profiles import WithProfiles

_DILUTE = np.array([1e-15, 1e-30, 1e-45])  # densities that show the limit of a vacuum
_NEAR_EDGE = 0.999  # of the density at which a formula's domain ends; its slope may diverge there


class NonlinearityTerm(WithProfiles):
    """The part of e that is linear in the densities is a constant potential, which atoms feel far
    from the gas too. So it is the term's pointwise matrix, and the rest is its interaction.

    What it does to a gas is judged on samples of the densities, with the contact term's help.
    """

    name, dilation = "nonlinearity", None

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.nonlinearity is not None
        self._e = model.nonlinearity
        self._linear, self.confines = self._in_vacuum()
        beta, samples = model.betas[0], self._e.samples
        totals = samples.sum(axis=0).ravel()
        undefined = totals[~self._has_values(samples.reshape(len(beta), -1))]
        self._far_inside = undefined.min(initial=np.inf) / 2  # a total density
        self._edge = 0.0  # of the domain, if it is one density and has been met
        extremes = [self._placed(place) for place in self._e.extremes] or [self]
        bends = np.concatenate([e._bends(samples.reshape(len(beta), -1)) for e in extremes], 2)
        bends = np.nan_to_num(np.moveaxis(bends, -1, 0) + beta, posinf=1e100, neginf=-1e100)
        sizes = np.abs(bends).max(axis=(1, 2))
        self.is_convex = bool(np.all(np.linalg.eigvalsh(bends)[:, 0] >= -1e-12 * sizes))
        self.attracts = not self.is_convex and bool(bends.min() < 0)
        self.separates = not self.is_convex and bool(np.any(np.triu(bends, 1) > 0))

        density = samples[..., [-5, -1]]  # one is ten times the other
        energy = (
            np.min([each.energy_density(density, density) for each in extremes], axis=0)
            + np.einsum("jab,jk,kab->ab", density, beta, density) / 2
        )
        energy += 0.4 * np.tensordot(np.array(model.lhy) ** 0.4, density, 1) ** 2.5
        dense, denser = (energy / density.sum(axis=0)).T  # per atom
        has_floor = np.all(denser >= 1.01 * dense.clip(max=0))
        self.stops_collapse = bool(has_floor) and not model.dipolar
        # Squeezed to the density n, a gas pays n^(2/d) per atom in kinetic energy.
        growth = 10 ** (2 / model.dimension)
        self.is_unbounded = bool(np.any(denser < 1.01 * growth * dense.clip(max=0)))

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.nonlinearity is not None

    @property
    def profiles(self) -> Sequence[Profile]:
        return self._e.profiles

    def at(self, coordinates: Sequence[Array]) -> "NonlinearityTerm":
        if not self.profiles:
            return self
        x = np.broadcast_arrays(*(x + at for x, at in zip(coordinates, self.model.centre)))
        return self._placed([x_a.ravel() for x_a in x])

    def _placed(self, place: Sequence[Array | float]) -> "NonlinearityTerm":
        placed = copy(self)
        placed._e = replace(self._e, place=tuple(place))
        return placed

    def pointwise(self, coordinates: tuple[Array, ...]) -> Entries:
        return entries_of(np.diag(self._linear))

    def energy_density(self, density: Array, potential: Array) -> Array:
        flat = density.reshape(len(density), -1)
        return np.reshape(self._expanded(flat).value - self._linear @ flat, density.shape[1:])

    def potential(self, density: Array, space: Space | None = None) -> Array:
        flat = density.reshape(len(density), -1)
        slope = self._expanded(flat).slope - self._linear[:, None]
        return np.broadcast_to(slope, flat.shape).reshape(density.shape)

    def curvature(self, density: Array) -> Entries:
        return self._entries(self._bends(density.reshape(len(density), -1)), density.shape)

    def repulsion(self, density: Array) -> Entries:
        bends = self._bends(density.reshape(len(density), -1))
        if self._e.is_of_total or len(bends) == 1:
            return self._entries(bends.clip(0), density.shape)
        values, vectors = np.linalg.eigh(np.moveaxis(bends, -1, 0))
        positive = np.einsum("pja,pa,pka->jkp", vectors, values.clip(0), vectors)
        return self._entries(positive, density.shape)

    def objection(self, density: Array) -> str:
        flat = density.reshape(len(density), -1)
        if not (outside := flat[:, ~self._has_values(flat / _NEAR_EDGE)]).size:
            return ""
        if self.profiles:
            return f"the nonlinearity {self._e.text} has no real value in a part of the gas"
        densest = outside[:, [outside.sum(axis=0).argmax()]]
        edge = self._last_inside(densest / _NEAR_EDGE).sum()
        return (
            f"the nonlinearity {self._e.text} has no real value beyond a density of {edge:.3g}, in "
            "the model's units, and the gas is pressed beyond that. Extend the formula to higher "
            "densities, or lower the density with fewer atoms, more repulsion or a weaker trap."
        )

    def _in_vacuum(self) -> tuple[Array, bool]:
        """Each component's ∂e/∂n as it vanishes alone, or 0 where that has no limit; and whether
        all rise without one, as for -n log n."""
        limits, rises = [], []
        for j, alone in enumerate(np.eye(self.model.components)):
            slope = self._e.expanded(np.outer(alone, _DILUTE)).slope
            values = np.broadcast_to(slope, (len(alone), len(_DILUTE)))[j]
            first, second = np.diff(values)
            has_limit = abs(second) <= abs(first) / 2 or abs(second) < 1e-12
            rest = second**2 / (first - second) if has_limit and first != second else 0  # Aitken's
            limits.append(round(values[-1] + rest, 14) if has_limit else 0.0)
            rises.append(not has_limit and second > 0)
        return np.array(limits), all(rises)

    def _expanded(self, density: Array, with_bend: bool = False) -> Jet:
        """At densities (C, points). Beyond the formula's domain, a parabola continues it: a start
        or a step may pass there on the way to a state that lies within."""
        jet = self._e.expanded(density, with_bend)
        if self.profiles:  # it is real at all densities
            return jet
        if density.sum(axis=0).max() < self._far_inside and np.isfinite(jet.slope.sum()):
            return jet
        is_outside, near = ~self._has_values(density / _NEAR_EDGE), density.copy()
        if not is_outside.any():
            return jet
        near[:, is_outside] = _NEAR_EDGE * self._last_inside(density[:, is_outside] / _NEAR_EDGE)
        jet, step = self._e.expanded(near, True), density - near
        bend = np.broadcast_to(np.asarray(jet.bend), (len(step), *step.shape))
        bend = bend * (np.einsum("jp,jkp,kp->p", step, bend, step) >= 0)  # so that none collapses
        with np.errstate(all="ignore"):
            change = np.einsum("jkp,kp->jp", bend, step)
            value = jet.value + np.sum((jet.slope + change / 2) * step, axis=0)
            return Jet(value, jet.slope + change, bend)

    def _has_values(self, density: Array) -> Array:
        jet = self._e.expanded(density)
        is_finite = np.isfinite(jet.value) & np.isfinite(jet.slope).all(axis=0)
        return np.broadcast_to(is_finite, density.shape[1:])

    def _last_inside(self, density: Array) -> Array:
        """Densities outside the domain, scaled down to its edge."""
        totals = density.sum(axis=0)
        if not (self._e.is_of_total or len(density) == 1):
            return self._bisected(density)
        self._edge = self._edge or float(self._bisected(density[:, [totals.argmin()]]).sum())
        return np.asarray(density * (self._edge / totals))

    def _bisected(self, density: Array) -> Array:
        low, high = np.full(density.shape[1], 1e-12), np.ones(density.shape[1])
        for _ in range(30):
            middle = np.sqrt(low * high)
            is_inside = self._has_values(middle * density)
            low, high = np.where(is_inside, middle, low), np.where(is_inside, high, middle)
        return np.asarray(low * density)

    def _bends(self, density: Array) -> Array:
        """(C, C, points), from (C, points)."""
        bend = self._expanded(density, with_bend=True).bend
        assert bend is not None
        return np.broadcast_to(bend, (len(density), *density.shape))

    @staticmethod
    def _entries(bends: Array, shape: tuple[int, ...]) -> Entries:
        return {(j, k): bends[j, k].reshape(shape[1:]) for j, k in np.ndindex(*bends.shape[:2])}
