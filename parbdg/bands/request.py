"""What is asked at a wave vector, and one band of the answer."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..eigen.eigenpairs import Modes
from .sector import BlochSector
from .waves import BlochModes


class Band(NamedTuple):
    sector: BlochSector
    waves: BlochModes
    row: int
    stable: Modes | None = None  # the sector's rows, if its real H± are positive

    @property
    def omega(self) -> complex:
        return complex(self.waves.omega[self.row])


def grouped(keys: Sequence[Any]) -> list[list[int]]:
    """The indices of the bands that share each key, in the order of the keys."""
    members: dict[Any, list[int]] = {key: [] for key in sorted(keys)}
    for index, key in enumerate(keys):
        members[key].append(index)
    return list(members.values())


class BandRequest(NamedTuple):
    """What is asked at every wave vector."""

    bands: int
    tolerance: float
    max_steps: int
    uncertainty: float  # of the Hessian, from the state's residual
    amplitudes: bool
    momenta: tuple[int, ...] = ()  # on a disc, the only |m| that are searched
    is_primitive: bool = False  # bands that the cell folds in do not count
