"""What a grid does to an excited state's anomalous and unstable modes, and what it may do.

Arrays have an entry for each anomalous mode, and then for each unstable one.
"""

import numpy as np

from .._types import Array, Parities
from ..physics.condensate import State
from ..search.krein_shifts import krein_shifts
from ..search.solution import Solution
from ..search.stability import KreinMode, Stability
from ..tasks.saved import Snapshot
from .shifts import check_name, operators_on

_SMALL = 0.1  # of an ordinary ω; a mode with a smaller gap is about to collide


def krein_modes(solution: Solution) -> list[KreinMode]:
    stability = solution.stability
    return [*stability.anomalous, *stability.unstable] if stability else []


def allowed_errors(solution: Solution, usual: float, accuracy: float) -> Array:
    """A share of |ω|, or of the growth rate. `usual` is an ordinary ω.

    Two modes that are about to collide move inversely as their gap, and no grid is grown for that.
    But the verdict rests on any growth, so that must stand clear of its error.
    """
    errors = []
    for mode in krein_modes(solution):
        size = mode.omega.imag or abs(mode.omega)
        gap = mode.omega.imag or min(size, abs(mode.nearest - size))
        small = _SMALL * max(usual, _SMALL * abs(mode.omega))
        errors.append(accuracy * max(size, small**2 / (gap + 1e-30)))
        if mode.omega.imag:
            errors[-1] = min(errors[-1], max(size / 2, accuracy * small))
    return np.array(errors)


def krein_shifts_to(solution: Solution, other: State) -> Array:
    """Collective. An upper estimate of each one's change. Later checkpoints hold it."""
    context, modes, stability = solution.context, krein_modes(solution), solution.stability
    name, saved = f"{check_name(solution.state.space, other.space)}/krein", context.resumed
    if not (stability and modes):
        return np.empty(0)
    if saved and not saved.is_stale and len(saved.header.get(name, ())) == len(modes):
        shifts = np.array(saved.header[name])
    else:
        with context.pacer.meeting_after(context.team):
            found = _own_shifts(solution, stability, other)
        ours = [found[mode.parities][mode.row] if mode.parities in found else 0.0 for mode in modes]
        shifts = context.team.across.allreduce(np.array(ours), np.add)
    context.keep(name, Snapshot(header={name: shifts.tolist()}))
    return shifts


def _own_shifts(solution: Solution, stability: Stability, other: State) -> dict[Parities, Array]:
    """Of this group's sectors."""
    if not (sectors := {p: held for p, held in stability.vectors.items() if len(held.omega)}):
        return {}
    operators, found = operators_on(solution, other), {}
    for parities, held in sectors.items():
        source, target = (state.space.with_parities(parities) for state in (solution.state, other))
        span = source.resample(held.span.f.reshape(-1, *source.local_shape), target)
        with operators.pair(target) as pair:
            found[parities] = krein_shifts(pair, span.reshape(len(held.span.f), -1), held.omega)
    return found
