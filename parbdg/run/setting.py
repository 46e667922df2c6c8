"""What the steps of one solve have in common."""

from dataclasses import dataclass

from .._types import Parities, Points
from ..case.model import Model
from ..case.schema import SolverKeys
from ..parallel.team import Team
from ..physics.generators import Motion
from ..spaces.layout import Layout
from ..spaces.space import Space
from .pacer import Pacer
from .plan import Plan
from .work import Work


@dataclass(frozen=True)
class Setting:
    model: Model
    solver: SolverKeys
    plan: Plan
    motions: list[Motion]  # that leave the potentials as they are
    team: Team
    layout: Layout
    pacer: Pacer
    work: Work

    def space(self, points: Points, parities: Parities) -> Space:
        return Space.on(self.layout, points, self.plan.grid.half_width, parities)


def grid_name(space: Space) -> str:
    return "×".join(map(str, space.points))
