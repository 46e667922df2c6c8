"""The attributes of /statistics: one run's work, time and memory, over all its ranks."""

from typing import Any

import numpy as np
from mpi4py import MPI

from ..parallel.meter import ACTIVITIES, PHASES, Meter
from ..parallel.node import peak_memory

_EVENTS = (
    "iterations",
    "ground_state_iterations",
    "ground_state_products",
    "operator_applications",
    "preconditioner_applications",
)
_PER_RANK = ("flops", "messages", "message_bytes")


def statistics(meter: Meter, comm: MPI.Comm, group_size: int, seconds: float) -> dict[str, Any]:
    """Collective. Communication and flops are those of the eigensolver."""
    phases, activities = meter.phase.read(), meter.activity.read()
    ours = {name: float(meter.counts[name]) for name in _EVENTS}
    ours |= {
        name: meter.in_eigensolver[name] / group_size
        for name in ("allreduces", "allreduce_bytes", "broadcasts")
    }
    ours |= {name: meter.in_eigensolver[name] for name in _PER_RANK}
    ours |= {"peak_memory": peak_memory()}
    counts = len(ours)
    ours |= {f"seconds_{name}": phases.get(name, 0) / comm.size for name in PHASES}
    ours |= {f"seconds_in_{name}": activities.get(name, 0) / comm.size for name in ACTIVITIES}
    totals = comm.allreduce(np.array(list(ours.values()), float), np.add)
    result: dict[str, Any] = dict(zip(ours, [*map(round, totals[:counts]), *totals[counts:]]))
    return result | {
        "flops_busiest_rank": comm.allreduce(meter.counts["flops"], MPI.MAX),
        "flops_mean_rank": comm.allreduce(meter.counts["flops"]) // comm.size,
        "peak_memory_per_rank": comm.allreduce(peak_memory(), MPI.MAX),
        "working_ranks": comm.size,
        "group_size": group_size,
        "seconds_total": seconds,
    }
