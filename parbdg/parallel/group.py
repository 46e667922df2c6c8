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

    def _reduce(self, total: Array, operation: MPI.Op) -> Array:
        """In place."""
        self.meter.counts["allreduces"] += 1
        self.meter.counts["allreduce_bytes"] += total.nbytes
        if self.comm.size > 1:
            with self.meter.activity("reductions"):
                self.comm.Allreduce(MPI.IN_PLACE, (total, MPI.DOUBLE), operation)
        return total

    def sum(self, values: Any) -> Array:
        return self._reduce(np.array(values, float, order="C"), MPI.SUM)

    def min(self, values: Any) -> Array:
        return self._reduce(np.array(values, float, order="C"), MPI.MIN)

    def max(self, values: Any) -> Array:
        return self._reduce(np.array(values, float, order="C"), MPI.MAX)

    def sum_each(self, *arrays: Array) -> list[Array]:
        """Sum several arrays over the ranks in a single allreduce."""
        total = self._reduce(np.concatenate(arrays, axis=None, dtype=float), MPI.SUM)
        sums, start = [], 0
        for array in arrays:
            sums.append(total[start : start + array.size].reshape(array.shape))
            start += array.size
        return sums

    def agreed(self, compute: Callable[[], T]) -> T:
        """Compute on one rank for all: LAPACK's signs may differ between processors."""
        self.meter.counts["broadcasts"] += 1
        return on_root(self.comm, compute)
