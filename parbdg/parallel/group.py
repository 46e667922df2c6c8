"""The ranks that share one field, with the few collective operations that the solvers need."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI

from .._types import Array
from .failure import on_root
from .meter import Meter

T = TypeVar("T")


@dataclass(frozen=True)
class Group:
    comm: MPI.Comm
    meter: Meter = field(default_factory=Meter)

    def count(self, name: str, events: int = 1) -> None:
        """Count what the group does together, once, so that sums over the ranks are right."""
        if self.comm.rank == 0:
            self.meter.counts[name] += events

    def _reduce(self, values: Any, operation: MPI.Op) -> Array:
        total = np.array(values, dtype=float, order="C")
        self.meter.counts["allreduces"] += 1
        self.meter.counts["allreduce_bytes"] += total.nbytes
        if self.comm.size > 1:
            with self.meter.activity("reductions"):
                self.comm.Allreduce(MPI.IN_PLACE, total.reshape(-1), operation)
        return total

    def sum(self, values: Any) -> Array:
        return self._reduce(values, MPI.SUM)

    def min(self, values: Any) -> Array:
        return self._reduce(values, MPI.MIN)

    def max(self, values: Any) -> Array:
        return self._reduce(values, MPI.MAX)

    def sum_each(self, *arrays: Array) -> list[Array]:
        """Sum several arrays over the ranks in a single allreduce."""
        total = self.sum(np.concatenate([array.ravel() for array in arrays]))
        sums, start = [], 0
        for array in arrays:
            sums.append(total[start : start + array.size].reshape(array.shape))
            start += array.size
        return sums

    def agreed(self, compute: Callable[[], T]) -> T:
        """Compute on one rank for all: LAPACK's signs may differ between processors."""
        self.meter.counts["broadcasts"] += 1
        return on_root(self.comm, compute)
