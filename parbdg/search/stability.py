"""An excited state's anomalous and unstable modes, from all sectors, and the verdict on it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Array, Parities
from ..eigen.krein import KreinModes
from ..physics.complex_fields import as_complex, as_real
from ..physics.generators import symmetry_modes
from ..physics.labels import Label, Labeller
from .modes import LevelSearch

# Relative to the spectrum's scale. Growth sets in as the root of the distance from a collision, so
# these correspond to parameters within about 1e-4 of one.
_SLOW_GROWTH, _NEAR_COLLISION = 0.01, 0.005


class KreinMode(NamedTuple):
    omega: complex
    residual: float
    parities: Parities
    row: int  # in its sector
    label: Label
    nearest: float  # the ω of positive energy that it could collide with
    is_symmetry: bool  # it only moves or turns the state, which has a negative inertia that way


@dataclass(frozen=True)
class Stability:
    """All groups have the lists; each has the vectors of its own sectors."""

    negative_directions: int
    anomalous: list[KreinMode]  # ascending
    unstable: list[KreinMode]  # the fastest first
    zero_modes: int  # that account for a negative direction each
    vectors: dict[Parities, KreinModes]

    @property
    def verdict(self) -> str:
        if self.unstable:
            return "dynamically unstable"
        return "energetically unstable" if self.negative_directions else "stable"

    def is_marginal(self, omega: Array) -> bool:
        """Whether a slight change of the model or the grid could turn the verdict."""
        scale = float(np.median(omega)) if len(omega) else 0.0
        if self.unstable:
            fastest = self.unstable[0].omega
            return fastest.imag < _SLOW_GROWTH * max(abs(fastest), scale)
        gaps = [min(abs(each.nearest + each.omega), abs(each.omega)) for each in self.anomalous]
        gaps += [np.abs(omega + each.omega).min(initial=np.inf) for each in self.anomalous]
        return bool(min([*gaps, *omega[:1]], default=np.inf) < _NEAR_COLLISION * scale)


def find_stability(search: LevelSearch, labeller: Labeller) -> Stability:
    """Collective over the team, after a search that met no trouble."""
    context, state, found = search.context, search.level.state, []
    with context.pacer.meeting_after(context.team):
        for sector in (each for each in search.sectors if each.owner == context.team.index):
            with search.pair(sector):  # a resumed search has not looked at its finished sectors
                own, space = search.krein[sector.parities], search.space(sector)
            symmetric = symmetry_modes(state, context.motions, space, own.f, own.g)
            for row, omega in enumerate(own.omega):
                f, g = own.f[row], own.g[row]
                if omega.real:  # a definite phase, which makes a real state's anomalous modes real
                    u, v_bar = as_complex(f + g), as_complex(f - g)
                    probe = space.random(context.energy.species, range(1)).ravel()
                    phase = np.exp(
                        -1j * np.angle(as_complex(space.group.sum(as_real(probe[None] @ u))))
                    )
                    u, v_bar = phase * u, phase.conj() * v_bar
                    f[...], g[...] = as_real(u + v_bar) / 2, as_real(u - v_bar) / 2
                label = labeller.label(
                    space, f.reshape(state.chi.shape), g.reshape(state.chi.shape), 0
                )
                is_symmetry = row in symmetric and abs(omega) < 0.01
                numbers = complex(omega), float(own.residual[row]), sector.parities, row
                found.append(KreinMode(*numbers, label, float(own.nearest[row]), is_symmetry))
    own_count = sum(each.negative for each in search.krein.values())
    found = [mode for each in context.team.across.allgather(found) for mode in each]
    modes = [mode for mode in found if not mode.is_symmetry]
    return Stability(
        context.team.across.allreduce(own_count),
        sorted((m for m in modes if not m.omega.imag), key=lambda m: m.omega.real),
        sorted((m for m in modes if m.omega.imag), key=lambda m: -m.omega.imag),
        len(found) - len(modes),
        search.krein,
    )
