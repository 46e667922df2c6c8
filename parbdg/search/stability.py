"""An excited state's anomalous and unstable modes, from all sectors, and the verdict on it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Array, Parities
from ..eigen.krein import KreinModes
from ..observables.labels import Label, Labeller
from ..physics.complex_fields import as_complex, as_real
from ..spaces.space import Space
from ..spaces.symmetry import Symmetry
from .modes import LevelSearch
from .spectrum import Mode

# A growth rate, or half a gap, relative to ω. Both go as the root of the distance from a collision,
# so this stands for parameters within a few tenths of a percent of one.
_MARGINAL = 0.01
_NEARLY_ZERO = 1e-5  # an ω, where the table has no larger ones to compare it with
_PINNED = 3  # times the |ω| that the grid gives a free motion: a slower mode may be its work too


class KreinMode(NamedTuple):
    omega: complex
    residual: float
    parities: Parities
    row: int  # in its sector
    label: Label
    nearest: float  # the ω of positive energy that it could collide with


@dataclass(frozen=True)
class Stability:
    """All groups have the lists; each has the vectors of its own sectors."""

    negative_directions: int
    anomalous: list[KreinMode]  # ascending
    unstable: list[KreinMode]  # the fastest first
    zero_modes: int  # free motions of negative inertia, which account for one direction each
    vectors: dict[Parities, KreinModes]
    is_in_doubt: bool = False  # the grid pins a free motion too firmly to tell it from a mode
    is_at_onset: bool = False  # a mode of negative inertia has ω = 0 within its error

    @property
    def verdict(self) -> str:
        if self.is_in_doubt:
            return "undecided"
        if self.unstable:
            return "dynamically unstable"
        return "energetically unstable" if self.negative_directions else "stable"

    def is_marginal(self, modes: list[Mode]) -> bool:
        """Whether a slight change of the model or the grid could turn the verdict."""
        scale = modes[len(modes) // 2].omega if modes else 0.0
        if self.unstable:
            fastest = self.unstable[0].omega
            return fastest.imag < _MARGINAL * max(abs(fastest), scale)
        slowest = [mode.omega for mode in modes[:1]] + [abs(a.omega) for a in self.anomalous]
        if self.is_at_onset or min(slowest, default=np.inf) < _MARGINAL * scale + _NEARLY_ZERO:
            return True
        return any(_gap(mode, modes) < 2 * _MARGINAL * abs(mode.omega) for mode in self.anomalous)


def _gap(anomalous: KreinMode, modes: list[Mode]) -> float:
    """To the nearest mode that symmetry lets it collide with."""
    omega, m = -anomalous.omega.real, anomalous.label.signed_momentum
    gaps = [
        abs(mode.omega - omega)
        for mode in modes
        if mode.parities == anomalous.parities and not abs(mode.label.signed_momentum + m) > 0
    ]
    if not modes or omega > modes[-1].omega:
        gaps.append(abs(anomalous.nearest - omega))
    return min(gaps, default=np.inf)


def find_stability(search: LevelSearch, labeller: Labeller) -> Stability:
    """Collective over the team, after a search that met no trouble."""
    context, found = search.context, []
    vectors, counts = {}, np.zeros(4, int)  # negative directions, zero modes of two kinds, doubts
    pinning = 0.0
    with context.pacer.meeting_after(context.team):
        ours = (sector for sector in search.sectors if sector.owner == context.team.index)
        for parities in (parities for sector in ours for parities in sector.family):
            zero, krein, is_in_doubt = search.pairs.apart[Symmetry(parities)]
            assert krein is not None
            vectors[parities], space = krein, search.pairs.space(Symmetry(parities))
            inertias = len(zero.negative) if zero else 0
            counts += [krein.negative + inertias, inertias, krein.free, is_in_doubt]
            pinning = max(pinning, zero.pinning if zero else 0.0)
            for row, (omega, f, g) in enumerate(zip(krein.omega, krein.f, krein.g)):
                if omega.real:
                    _fix_phase(space, f, g, context.energy.species)
                [label] = labeller.labels(space, f[None], g[None], np.zeros(1))
                numbers = complex(omega), float(krein.residual[row]), parities, row
                found.append(KreinMode(*numbers, label, float(krein.nearest[row])))
    modes = [mode for theirs in context.team.across.allgather(found) for mode in theirs]
    negative, inertias, free, doubts = context.team.across.allreduce(counts, np.add).tolist()
    # A trial's verdict is not kept, and the grid that follows it pins less.
    least = 0 if context.is_trial else _PINNED * context.team.across.allreduce(pinning, max)
    is_firm = [abs(mode.omega) > least for mode in modes]
    grows = any(firm and mode.omega.imag for firm, mode in zip(is_firm, modes))
    return Stability(
        negative,
        sorted((m for m in modes if not m.omega.imag), key=lambda m: m.omega.real),
        sorted((m for m in modes if m.omega.imag), key=lambda m: -m.omega.imag),
        inertias + free,
        vectors,
        bool(doubts) or not (grows or all(is_firm)),
        bool(free),
    )


def _fix_phase(space: Space, f: Array, g: Array, species: int) -> None:
    """In place, a definite phase, which makes a real state's anomalous modes real."""
    u, v_bar = as_complex(f + g), as_complex(f - g)
    overlap = space.random(species, range(1)).reshape(1, -1) @ u
    phase = np.exp(-1j * np.angle(as_complex(space.group.sum(as_real(overlap)))))
    u, v_bar = phase * u, phase.conj() * v_bar
    f[...], g[...] = as_real(u + v_bar) / 2, as_real(u - v_bar) / 2
