"""The states of one μ in a gas that attracts itself until it saturates: dilute, and dense.

No fixed shape fits both a soliton and a flat droplet, so the gas is relaxed at rising norms.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..landscape.continuum import continuum_threshold
from ..landscape.liquid import Liquid
from ..landscape.shapes import Root, mean_mu
from ..observables.energies import mu_per_atom
from ..observables.resolution import spills
from ..physics.condensate import Condensate
from ..physics.energy import Energy
from ..planning.context import Context
from .minimise import minimise

_RATIO, _MOST_RUNGS = 1.5, 24  # between the norms of two rungs
_LONE = 1e-3  # of the least norm; a first rung there stands for a lone atom
_MOST_STEPS, _ROUGH = 30, 1e-3  # a residual, relative to the interaction's share of μ


class _Rung(NamedTuple):
    norm: float
    excess: float  # of its μ over the given one
    grand_potential: float
    spills: bool


def roots_by_relaxing(context: Context, c: Condensate, chi: Array, least: float) -> list[Root]:
    """Collective. From χ at the `least` norm, up to the first state whose μ rises with its norm."""
    roots, may_fill_the_box = [], not _is_endless(context)
    for low, high in pairwise(_rungs(context, c, chi, least)):
        if high.spills and high.excess > low.excess and not may_fill_the_box:
            break
        if (low.excess < 0) != (high.excess < 0):
            gain = (high.norm - low.norm) * low.excess / (low.excess - high.excess)
            grand_potential = low.grand_potential + gain * low.excess / 2
            roots.append(Root(low.norm + gain, grand_potential, low.excess < 0))
            if roots[-1].is_rising:
                break
    return roots


def _rungs(context: Context, c: Condensate, chi: Array, least: float) -> Iterator[_Rung]:
    mu, enough = mean_mu(c.energy), 0.0
    for norm in (least * _LONE, *(least * _RATIO**n for n in range(_MOST_RUNGS))):
        c = Condensate(Energy(replace(c.energy.model, norm=norm)), c.space)
        for state, *_ in islice(minimise(c, chi * c.norm_factors(chi)), _MOST_STEPS):
            if state.residual < enough:
                break
        chi, own_mu = state.chi, mu_per_atom(state)
        enough = _ROUGH * abs(own_mu - state.energy)
        rung = _Rung(norm, own_mu - mu, norm * (state.energy - mu), bool(spills(state).any()))
        yield context.agreed(rung)


def _is_endless(context: Context) -> bool:
    """Whether its liquid would pour out at this μ, so that only the box could stop it."""
    energy, liquid = context.energy, Liquid.of(context.energy)
    mu = np.resize(energy.model.chemical_potential, energy.components)
    return bool(liquid and continuum_threshold(energy, context.plan.grid, mu) + liquid.mu <= 0)
