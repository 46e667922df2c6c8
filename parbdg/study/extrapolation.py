"""A sweep's guesses: the state, the modes and Φ̂, extrapolated from the last few points."""

from dataclasses import replace

import numpy as np

from .._types import Array
from ..eigen import tall
from ..eigen.eigenpairs import Modes
from ..planning.context import Context
from ..search.levels import LevelCopy
from ..search.saved_modes import snapshot_of
from ..spaces.blocks import Field
from ..states.settings import has_settings, settings_of
from ..tasks.saved import Snapshot

# At steps of 1 %, a fifth point would magnify the tolerance by more than it gains.
_POINTS = 4


class History:
    """The last points that the ranks shared in the same way, so that their blocks fit together."""

    def __init__(self) -> None:
        self._arrangement: object = None
        self._points: dict[float, LevelCopy] = {}

    def add(self, context: Context, value: float, copy: LevelCopy) -> None:
        owners = [(sector.parities, sector.owner) for sector in copy.sectors]
        arrangement = context.plan.groups, context.plan.ranks, copy.state.space.axes, owners
        # A rank that idled at an earlier point has fewer than the others.
        count = len(self._points) if arrangement == self._arrangement else 0
        count = min(context.team.comm.allreduce(count, min), _POINTS - 1)
        kept = [(at, point) for at, point in self._points.items() if at != value][::-1][:count]
        self._arrangement, self._points = arrangement, dict([*kept[::-1], (value, copy)])

    def guesses(self, context: Context, value: float) -> Snapshot:
        """Collective over the team that solved the last point."""
        team, weights = context.team, self._weights(value, len(self._points))
        points = list(self._points.values())[-len(weights) :]
        last, space = points[-1], points[-1].state.space
        chi = np.tensordot(weights, [point.state.values for point in points], 1)
        is_smooth = team.group.sum(np.sum((chi - last.state.values) ** 2)) < 0.01
        # Where there are several states, the branch must not depend on how many points are known.
        if not (is_smooth and context.energy.is_convex):
            chi = last.state.values
        fields = {} if team.index else {"state": Field(space, chi)}
        # A broken symmetry leaves H₊ singular, and a guess would keep its part along that mode.
        known = [point.phi_hat.values for point in points if point.phi_hat]
        is_whole = len(known) == len(points) and len({y.shape for y in known}) == 1
        if is_whole and context.energy.is_convex:
            fields["phi_hat"] = Field(space, np.tensordot(weights, known, 1))
        sectors = [
            replace(sector, modes=sector.modes and self._modes(context, index, value))
            for index, sector in enumerate(last.sectors)
        ]
        header = {"settings": settings_of(context).tolist()} if has_settings(context) else {}
        return Snapshot(fields, header) | snapshot_of(sectors, team, context.layout)

    def _weights(self, value: float, count: int) -> Array:
        """Lagrange's weights of the last `count` points, or of fewer for a long step."""
        nodes = np.array(list(self._points)[-count:])
        others = [np.delete(nodes, i) for i in range(count)]
        weights = np.array([np.prod((value - o) / (x - o)) for x, o in zip(nodes, others)])
        is_tame = np.abs(weights).sum() < 2 ** (count + 1)
        return weights if is_tame else self._weights(value, count - 1)

    def _modes(self, context: Context, index: int, value: float) -> Modes:
        """Modes mix at crossings, but their span is smooth. So each earlier point's modes are
        first recombined to match the last point's, for as far back as that is possible."""
        group, is_complex = context.team.group, context.energy.is_complex
        points = list(self._points.values())[::-1]
        every = [modes for point in points if (modes := point.sectors[index].modes)]
        last, *earlier = (modes.first(modes.locked) for modes in every)
        history, count = [(last.f, last.g)], len(last.omega)
        # The modes of a complex state each have a phase of their own, which would spoil the match.
        for old in earlier if count and not is_complex else []:
            with_f, with_g = group.sum_each(
                4 * tall.gram(group.meter, old.f, last.g), 4 * tall.gram(group.meter, old.g, last.f)
            )
            if len(old.omega) < count or np.linalg.svd(with_f.T @ with_g)[1][-1] < 0.5:
                break
            history.append((np.linalg.pinv(with_f) @ old.f, np.linalg.pinv(with_g) @ old.g))
        weights = self._weights(value, len(history))[::-1]
        f, g = every[0].f.copy(), every[0].g.copy()
        f[:count], g[:count] = np.tensordot(weights, history[: len(weights)], 1)
        return Modes(f, g, every[0].omega)
