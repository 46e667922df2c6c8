"""Sending Python objects of any size between all ranks."""

import pickle
from collections.abc import Sequence
from typing import TypeVar

from mpi4py import MPI

T = TypeVar("T")


def exchange(comm: MPI.Comm, parcels: Sequence[T], most_bytes: int = 2**28) -> list[T]:
    """Collective. Send a parcel to each rank, and return the one that each rank sent here.

    mpi4py's own `alltoall` aborts at 2 GiB in all, so this takes rounds of `most_bytes`.
    """
    packed = [
        pickle.dumps(None if rank == comm.rank else parcel, pickle.HIGHEST_PROTOCOL)
        for rank, parcel in enumerate(parcels)
    ]
    received = [bytearray() for _ in packed]
    sent, step, longest = 0, most_bytes // comm.size, max(map(len, packed))
    while sent < longest:
        pieces = comm.alltoall([(longest, data[sent : sent + step]) for data in packed])
        for data, (_, piece) in zip(received, pieces):
            data.extend(piece)
        sent, longest = sent + step, max(length for length, _ in pieces)
    del packed, pieces
    arrived = [pickle.loads(received.pop(0)) for _ in parcels]  # each buffer is freed in turn
    arrived[comm.rank] = parcels[comm.rank]
    return arrived
