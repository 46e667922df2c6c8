"""What the ranks on one machine must share: its cores and its memory."""

import os
import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI
from threadpoolctl import threadpool_limits

from ..errors import InputError
from .launcher import THREAD_VARIABLES, allowed_cpus, launched, physical_cores


@dataclass(frozen=True)
class Node:
    ranks: tuple[int, ...]  # of the communicator, on this machine
    threads: int  # that this rank can run without crowding the others

    @classmethod
    def of(cls, comm: MPI.Comm) -> "Node":
        local = comm.Split_type(MPI.COMM_TYPE_SHARED)
        mine = allowed_cpus()
        neighbours = local.allgather((comm.rank, mine))
        local.Free()
        sharing = sum(bool(mine & cpus) for _, cpus in neighbours)
        if comm.size < MPI.COMM_WORLD.size:  # ranks outside the communicator are busy too
            sharing = MPI.COMM_WORLD.size
        return cls(tuple(rank for rank, _ in neighbours), max(1, physical_cores() // sharing))


@contextmanager
def limit_threads(fair_share: int) -> Iterator[None]:
    """One BLAS thread per rank, as the products are too small to gain from more. A user may ask
    for more, up to the rank's share of the cores."""
    asked = [os.environ.get(name, "") for name in THREAD_VARIABLES]
    limit = min((int(text) for text in asked if text.isdigit() and int(text)), default=1)
    with threadpool_limits(min(limit, fair_share)):
        yield


def check_launcher() -> None:
    """Refuse to run as one of many copies that each believe they are alone."""
    started, _ = launched()
    if started > 1 and MPI.COMM_WORLD.size == 1:
        library = MPI.Get_library_version().split(",")[0].splitlines()[0]
        raise InputError(
            f"the launcher started {started} processes, but MPI sees each one alone: the launcher "
            f"belongs to another MPI than mpi4py's ({library}). Use that library's mpirun, or "
            "srun with the right --mpi option."
        )


def prefer_parallel_hdf5() -> None:
    """Debian's h5py picks its parallel build by mpirun's variables, which srun does not set."""
    if MPI.COMM_WORLD.size > 1:
        os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")


def _cgroup_limits() -> Iterator[int]:
    """The memory limits of this process's control group and of those above it, v1 and v2."""
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):
                    yield int(Path(f"/sys/fs/cgroup/{controllers}{folder}", name).read_text())


def node_memory() -> int:
    """The bytes that all ranks on this machine may use together."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError):
        limits += _cgroup_limits()
    return min(limits)


def process_memory() -> float:
    """The bytes that `ulimit` allows one rank."""
    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=float("inf"))


def peak_memory() -> int:
    """The most bytes that this process has held."""
    # getrusage would also count the process that started this one.
    return _own_memory("VmHWM") or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def free_memory_per_rank(comm: MPI.Comm, crowd: int) -> float:
    """Collective. The bytes that every rank can take beside those that it holds, among a `crowd`
    of ranks on its machine."""
    share = min(node_memory() / crowd, process_memory())
    return float(max(comm.allreduce(share - _own_memory("VmRSS"), min), 1))


def _own_memory(entry: str) -> int:
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith(entry):
                return int(line.split()[1]) * 1024
    return 0
