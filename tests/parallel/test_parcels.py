"""Parcels that are larger than one message may be."""

from support import script


def test_unequal_parcels_arrive_whole_in_many_rounds():
    script(
        """
import numpy as np
from mpi4py import MPI
from parbdg.parallel.parcels import exchange

def parcel(sender, receiver):
    return np.arange(700 * sender * (1 + receiver)) + 10 * sender + receiver

comm = MPI.COMM_WORLD
arrived = exchange(comm, [parcel(comm.rank, to) for to in range(comm.size)], most_bytes=3000)
assert len(arrived) == comm.size
for sender, values in enumerate(arrived):
    assert np.array_equal(values, parcel(sender, comm.rank))
    assert values.flags.writeable
""",
        ranks=3,
    )
