"""What an analysis is, and what it gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._types import Array, Parities
from ..case.grid import Grid
from ..case.problem import Problem
from ..physics.condensate import State
from ..storage.writer import Content
from ..tasks.dealing import Workload
from .subject import Revision, Subject


@dataclass
class Findings:
    """Alike on all ranks, but for the pieces of the distributed datasets."""

    content: Content = field(default_factory=Content)
    warnings: list[str] = field(default_factory=list)
    failure: str = ""
    larger_grid: Grid | None = None  # on which all must be done again; only if `may_grow`
    revision: Revision | None = None


class Analysis(ABC):
    """It holds no state of a run: all that a later job needs goes through the `Subject`."""

    name: str  # as the manual calls it

    @staticmethod
    @abstractmethod
    def is_in(problem: Problem) -> bool:
        """Whether the case asks for it."""

    @abstractmethod
    def run(self, subject: Subject) -> Findings:
        """Collective over all ranks, once the state and its modes are accurate."""

    def applied(self, problem: Problem, change: Any) -> Problem:
        """The case's problem with the change of a `Revision` that it has asked for."""
        raise NotImplementedError

    def suits_a_disc(self, problem: Problem, grid: Grid) -> bool:
        """Whether it can, and should, work on a radial axis where the gas is round."""
        return False

    def needs(self, problem: Problem, state: State) -> tuple[Array, Array]:
        """Collective over the state's group. The least half-width and k_max of each axis."""
        return np.zeros(problem.model.dimension), np.zeros(problem.model.dimension)

    def workload(self, problem: Problem, grid: Grid, mirrors: Parities) -> Workload | None:
        """Its tasks around a state with these mirrors, as far as that is known before any solve."""
        return None

    def result_bytes(self, problem: Problem, grid: Grid) -> int:
        """What it adds to the result, where that is much."""
        return 0
