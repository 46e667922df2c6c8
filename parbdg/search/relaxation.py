"""Relaxing one state, in steps that can be paced and saved."""

from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..pacing.reporter import Status
from ..physics.condensate import Condensate, State
from ..physics.excited import newton
from ..physics.goldstone import minimise_with_zero_modes
from ..physics.ground import has_nodes
from ..planning.context import Context
from ..spaces.blocks import Field

_ENERGY_IS_KNOWN = 1e-7  # at this residual, to rounding
# At the first residual, the energy can fall by no more than the second number times its square,
# unless the Hessian has an eigenvalue below 1e-5.
_NEARLY_RELAXED, _SOFTNESS = 3e-5, 1e5


def clear_energy(state: State) -> float:
    """The energy plus its rounding: a state is lower than another only if this is."""
    return float(state.energy + 2e-14 * (np.abs(state.mu).max() + abs(state.energy)))


class Relaxation:
    """Iterate over it to minimise; but only roughly, if the state will not get below `rival`."""

    state: State

    def __init__(
        self, context: Context, c: Condensate, chi: Array, task: str, rival: float = np.inf
    ) -> None:
        self._c, self._task, self._rival = c, f"{task} on {c.space.name}", rival
        self._motions = [] if c.energy.is_convex else context.motions
        self.field = Field(c.space, chi)  # the latest iterate

    def __iter__(self) -> Iterator[Status]:
        c, chi = self._c, self.field.values
        for _ in range(2):
            steps = (
                newton(c, chi)
                if c.energy.imprint
                else minimise_with_zero_modes(c, chi, self._motions)
            )
            for step, state in enumerate(steps):
                self.state, self.field = state, Field(c.space, state.chi)
                if step:
                    c.group.count("ground_state_iterations")
                    digits, reached = -np.log10([state.rounding, state.residual + 1e-99])
                    done = int(np.clip(reached, 0, digits))
                    yield Status(self._task, done, int(digits), state.residual)
                if self._has_lost(state):
                    break
            if not has_nodes(state):
                break
            chi = c.energy.signs * np.abs(state.chi)

    def _has_lost(self, state: State) -> bool:
        lowest = clear_energy(state)
        if state.residual > _ENERGY_IS_KNOWN:
            lowest -= _SOFTNESS * state.residual**2
        return state.residual < _NEARLY_RELAXED and lowest >= self._rival
