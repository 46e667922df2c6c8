"""What follows from a state and its modes."""

from ..case.problem import Problem
from .analysis import Analysis
from .bands import BandStructure
from .response import Response
from .thermal import Depletion

_KINDS: tuple[type[Analysis], ...] = (Depletion, BandStructure, Response)


def analyses_of(problem: Problem) -> list[Analysis]:
    """Those that the case asks for, in the order in which they run."""
    return [kind() for kind in _KINDS if kind.is_in(problem)]
