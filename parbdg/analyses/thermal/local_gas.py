"""A gas that is taken to be uniform around each place, summed over all its plane waves.

With the local wave vector K of the condensate, u is the wave K + k and v the wave K - k:

    A(k) u + B v = ω u,   B* u + A*(-k) v = -ω v,   A(k) = W(K + k) - μ + Σ a G a†,   B = Σ a G aᵀ.

W holds the linear terms and the mean field, G is an interaction's curvature at k, and the a = Mψ
are the directions in which its densities change.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import gamma, pi

import numpy as np
from mpi4py import MPI

from ..._types import Array
from ...physics.energy import Energy
from ...physics.pointwise import Entries, added
from ...physics.terms.rotation import Rotation
from ...physics.terms.term import Interaction
from .places import Gathered, Places
from .plane_waves import bogoliubov, half_of_the_directions, sphere, symbols_of
from .weights import Occupation, share_of_modes

HOTTEST = 14  # times k_B T, beyond which no atom is found
_STEP = 0.11  # of the trapezoid rule in asinh(k/k₀), which must resolve the cutoff's edge
_BEYOND = 25  # times the healing wave number; from there on, v² falls as 1/k⁴
_EMPTY = 1e-7  # of the peak density; with less, atoms move as free ones
_SOFTEST = 1e-6  # of a free atom's energy; a lower ω is that of an unstable wave
_VALUES = 2**18  # that are held at once


class LocalGas:
    """This rank's share of the places. `refinement` multiplies the nodes in k."""

    def __init__(
        self, gas: Gathered, energy: Energy, places: Places, comm: MPI.Comm, refinement: float = 1
    ) -> None:
        self._energy, self._places, self._comm, self._refinement = energy, places, comm, refinement
        self._ours = np.arange(np.prod(places.shape))[comm.rank :: comm.size]
        x, count = places.coordinates, energy.species
        self._masses, psi = np.array(energy.model.masses), places.padded(gas.psi)
        field = {jk: places.padded(entry) for jk, entry in gas.mean_field.items()}
        with np.errstate(all="ignore"):
            local = self._dense(added([energy.local(x), field]), count) - np.diag(gas.mu)
        local[~np.isfinite(local).all(axis=(1, 2))] = 1e30 * np.eye(count)
        flows = np.array([self._dense(flow, count) for flow in energy.band.flows(x)])
        rotation = Rotation(energy.model).vector_potential(x) if energy.model.rotation else []
        for a, velocity in enumerate(rotation):
            flows[a] -= self._flat(velocity)[:, None, None] * np.eye(count)
        density = self._flat(np.sum(np.abs(psi) ** 2, axis=0))
        least = _EMPTY * np.sum(np.abs(gas.psi) ** 2, axis=0).max()
        # Outside the gas, the sum over k centres on the slowest wave.
        drift = -np.trace(flows, axis1=2, axis2=3).real / np.sum(1 / self._masses)
        carrier = (self._flat(places.padded(gas.flux)) + least * drift) / (density + least)
        velocities = carrier[..., None, None] * np.diag(1 / self._masses)
        self._local = local + np.einsum("ap,apjk->pjk", carrier, flows + velocities / 2)
        self._flows = flows + velocities
        self._is_inside = density > least
        self._walls = self._flat(places.walls)
        self.is_stable = True  # as far as `densities` has seen, at our places
        self._terms = list(self._interactions(psi))

    def _flat(self, fields: Array) -> Array:
        """(..., our places)."""
        batch = np.shape(fields)[: max(np.ndim(fields) - len(self._places.shape), 0)]
        whole = np.broadcast_to(fields, (*batch, *self._places.shape))
        return np.asarray(whole[(..., *np.unravel_index(self._ours, self._places.shape))])

    def _dense(self, matrix: Entries, size: int) -> Array:
        dense = np.zeros((len(self._ours), size, size), complex)
        for (j, k), entry in matrix.items():
            dense[:, j, k] = self._flat(entry)
        return dense

    def _interactions(self, psi: Array) -> Iterator[tuple[Interaction, Array, Array]]:
        """Each with its directions a, (places, densities, C), and its local curvature."""
        plain = np.array([np.diag(row) for row in np.eye(len(psi))])
        for term, _ in self._energy.interactions:
            vectors = np.tensordot(plain if term.matrices is None else term.matrices, psi, 1)
            density = np.sum(psi.conj() * vectors, axis=1).real
            with np.errstate(all="ignore"):
                curvature = term.at(self._places.coordinates).curvature(density)
            bends = np.nan_to_num(self._dense(curvature, len(vectors)), posinf=0, neginf=0)
            yield term, np.moveaxis(self._flat(vectors), -1, 0), bends

    @cached_property
    def stiffness(self) -> Array:
        """At our places, about the most that the interactions add to A."""
        total = np.zeros(len(self._ours))
        for term, vectors, bends in self._terms:
            size = np.abs(bends).sum(axis=2).max(axis=1)
            if not term.is_local:
                long_waves = 1e-3 * np.eye(len(self._flows))
                size += np.abs(symbols_of(term, vectors.shape[1], long_waves)).max()
            total += size * np.sum(np.abs(vectors) ** 2, axis=(1, 2))
        return total

    def modes_below(self, omega: float, axes: int) -> float:
        """Collective. Roughly, if they spread over so many axes."""
        heights = np.diagonal(self._local, axis1=1, axis2=2).real.clip(0, 1e30)
        room = np.hypot(omega, self.stiffness[:, None]) - self.stiffness[:, None] - heights
        per_volume = (self._masses * room.clip(0) / (2 * pi)) ** (axes / 2) / gamma(axes / 2 + 1)
        states = (room > 0) * per_volume
        return float(self._comm.allreduce(self._flat(self._places.volumes) @ states.sum(axis=1)))

    def cutoff_for(self, modes: float, axes: int) -> float:
        """Collective. The inverse."""
        low, high = 1e-9, 1e9
        for _ in range(14):
            omega = np.sqrt(low * high)
            low, high = (omega, high) if self.modes_below(omega, axes) < modes else (low, omega)
        return float(high)

    def densities(self, cutoffs: Sequence[float], occupation: Occupation) -> Array:
        """Collective. Of the waves above each cutoff: (cutoffs, quantum and thermal, C, *nodes)."""
        d, count = len(self._flows), len(self._masses)
        k, weights, tail = self._radii(cutoffs, occupation)
        found = np.zeros((len(cutoffs), 2, count, np.prod(self._places.shape)))
        # Beside a wall, Weyl's formula has a term of one dimension less.
        of_walls = pi / 2 * sphere(d - 1) / sphere(d) / k if d > 1 else 0 * k
        for places, share, (omega, u, v) in self._waves(k):
            self.is_stable &= bool(np.all(omega > _SOFTEST * k[:, None] ** 2 / self._masses.max()))
            measure = share * (1 + np.outer(self._walls[places], of_walls))[..., None]
            thermal = measure * weights[:, None] * occupation.of(omega)
            quantum = measure * (weights + tail)[:, None]
            for row, cutoff in zip(found, cutoffs):
                rest = (1 - share_of_modes(omega, cutoff)) * (omega > 0)
                if v is not None:
                    row[0][:, self._ours[places]] += np.einsum("pkn,pkjn->jp", rest * quantum, v)
                if occupation.temperature:
                    both = u if v is None else u + v
                    row[1][:, self._ours[places]] += np.einsum("pkn,pkjn->jp", rest * thermal, both)
        self._comm.Allreduce(MPI.IN_PLACE, found)
        return found.reshape(len(cutoffs), 2, count, *self._places.shape)

    def _radii(
        self, cutoffs: Sequence[float], occupation: Occupation
    ) -> tuple[Array, Array, Array]:
        """The nodes in |k|; their weights; and that with which the last stands for all beyond."""
        d, temperature = len(self._flows), occupation.temperature
        stiffness = self._comm.allreduce(self.stiffness.max(initial=0), max)
        speed = self._comm.allreduce(np.abs(self._flows[:, self._is_inside]).max(initial=0), max)
        lowest = min(cutoffs) or 1e-3 * min(filter(None, (stiffness, temperature)), default=1)
        unit = 0.3 * np.sqrt(
            2 * self._masses.min() * lowest**2 / (np.hypot(lowest, stiffness) + stiffness)
        )
        energies = HOTTEST * temperature, _BEYOND**2 * stiffness, 4 * max(cutoffs), lowest
        most = np.sqrt(2 * self._masses.max() * max(energies)) + 4 * self._masses.max() * speed
        step = _STEP / self._refinement
        t = step * (np.arange(np.ceil(np.arcsinh(most / unit) / step)) + 0.5)
        k, tail = unit * np.sinh(t), np.zeros(len(t))
        tail[-1] = k[-1] ** 4 * (unit * np.sinh(t[-1] + step / 2)) ** (d - 4) / (4 - d)
        measure = sphere(d) / (2 * pi) ** d
        return k, measure * k ** (d - 1) * unit * np.cosh(t) * step, measure * tail

    def _waves(self, k: Array) -> Iterator[tuple[Array, float, tuple[Array, Array, Array | None]]]:
        """Some of our places, a share of the directions, and ω (places, k, branches) with |u|² and
        |v|² (places, k, C, branches). No v stands for none."""
        kinetic = k[:, None, None] ** 2 * np.diag(0.5 / self._masses)
        size = max(_VALUES // (len(k) * len(self._masses) ** 2), 1)
        is_isotropic = np.abs(self._flows).max(axis=(0, 2, 3), initial=0) <= 1e-3 * k[0]
        is_free = ~self._is_inside & is_isotropic
        is_free &= not np.ptp(self._masses) or not self._energy.converts
        for places in _pieces(is_free, size):
            values = np.diagonal(self._local[places], axis1=1, axis2=2).real
            vectors = np.eye(len(self._masses))
            if self._energy.converts:
                values, vectors = np.linalg.eigh(self._local[places])
            omega = values[:, None] + np.diagonal(kinetic, axis1=1, axis2=2)
            u = np.broadcast_to(
                np.abs(vectors[..., None, :, :]) ** 2, (*omega.shape, len(kinetic[0]))
            )
            yield places, 1.0, (omega, u, None)
        is_plain = all(term.is_local for term, _, _ in self._terms)
        is_plain &= self._comm.allreduce(bool(is_isotropic[~is_free].all()), MPI.LAND)
        directions = (
            [(np.eye(len(self._flows))[0], 1.0)]
            if is_plain
            else half_of_the_directions(len(self._flows))
        )
        if not is_plain and self._energy.model.is_uniform:  # an instability often begins on an axis
            directions += [(axis, 0.0) for axis in np.eye(len(self._flows))]
        for direction, share in directions:
            symbols = [
                0 if t.is_local else symbols_of(t, a.shape[1], np.outer(k, direction))
                for t, a, _ in self._terms
            ]
            for places in _pieces(~is_free, size):
                even, pairing = self._local[places, None] + kinetic, np.zeros(1)
                for (_, a, bends), symbol in zip(self._terms, symbols):
                    pushed = a[places, None].swapaxes(2, 3) @ (bends[places, None] + symbol)
                    even = even + pushed @ a[places, None].conj()
                    pairing = pairing + pushed @ a[places, None]
                odd = k[:, None, None] * np.tensordot(direction, self._flows[:, places], 1)[:, None]
                ways = bogoliubov(even + odd, even - odd, np.broadcast_to(pairing, even.shape))
                for waves in ways[: 1 if is_plain else 2]:
                    yield places, share if is_plain else share / 2, waves


def _pieces(is_taken: Array, size: int) -> Iterator[Array]:
    indices = np.flatnonzero(is_taken)
    return (indices[start : start + size] for start in range(0, len(indices), size))
