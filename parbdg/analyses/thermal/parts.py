"""The sectors and wave vectors that hold the modes below a cutoff, as tasks."""

from math import ceil

import numpy as np

from ..._types import Parities
from ...case.model import Model
from ...physics.condensate import State
from ...physics.energy import Energy
from ...planning.plan import all_parities
from ...search.centrifugal import first_empty_m
from ...spaces.symmetry import Symmetry
from ...tasks.dealing import Workload
from ...tasks.engine import Task
from .local_gas import LocalGas
from .low_modes import Part
from .places import Gathered
from .zone import wave_vectors

_MOST_WAVE_VECTORS = 5_000
_FIELDS, _PER_MODE = 350, 3  # that a task holds per real component


class NoAnswer(Exception):
    """On all ranks."""


def sectors_below(state: State, cutoff: float) -> list[tuple[Parities, float, float]]:
    """Each with its copies, and about its share of the modes."""
    even = state.space
    if not even.is_round:
        return [(parities, 1, 1) for parities in all_parities(even.parities)]
    found = list[tuple[Parities, float, float]]()
    for in_z in all_parities(even.parities[2:]):
        last = first_empty_m(state, even.with_parities((0, 1, *in_z)), cutoff)
        for m in range(last):
            copies, size = (1, 2) if even.is_chiral else (2, 1)
            share = (size if m else 1) * (1 - m / last) ** (len(even.axes) - 1)
            found.append(((0, m, *in_z), copies if m else 1, share))
    return found


def whole_axes(gas: Gathered, lengths: tuple[float, ...]) -> tuple[int, ...]:
    """Those whose mirror a wave vector breaks."""
    return tuple(a for a, length in enumerate(lengths) if length and gas.axes[a].parity)


def tasks_of(
    model: Model,
    gas: Gathered,
    sectors: list[tuple[Parities, float, float]],
    local: LocalGas,
    cutoff: float,
    order: int,
    lengths: tuple[float, ...],
) -> list[Task]:
    """Collective. `order` and `lengths` are those of `wave_vectors`."""
    whole = whole_axes(gas, lengths)
    flow = max(
        np.max(speed) for speed in Energy(model).band.speeds(np.ix_(*(axis.x for axis in gas.axes)))
    )
    q_max = float(f"{np.sqrt(2 * max(model.masses) * cutoff) + 2 * max(model.masses) * flow:.4g}")
    waves = wave_vectors(gas.axes, lengths, q_max, order)
    if len(waves) > _MOST_WAVE_VECTORS:
        raise NoAnswer(f"the sum would take {len(waves)} wave vectors; shorten thermal.length")
    modes = local.modes_below(cutoff, model.dimension - len(model.uniform))
    kept = {
        tuple(p * (a not in whole) for a, p in enumerate(parities)): rest
        for parities, *rest in sectors
    }
    total, tasks = sum(copies * share for copies, share in kept.values()), []
    for q, weight in waves:
        for parities, (copies, share) in kept.items():
            symmetry = Symmetry(parities, q if any(q) else ())
            part = Part(symmetry, weight * copies, ceil(modes * share / total))
            name = f"{symmetry.letters} {' '.join(f'{k:.12g}' for k in q if k is not None)}".strip()
            tasks.append(Task(name, part, 5 + part.expected))
    return tasks


def workload_of(tasks: int, shape: tuple[int, ...], modes: int, components: int) -> Workload:
    """`modes` are those of the fullest sector."""
    return Workload(tasks, shape, components * (_FIELDS + _PER_MODE * modes), 1 + modes)
