"""A state on its own grid and on those of the error bars, ready for wave vectors."""

from collections.abc import Sequence
from functools import cached_property

from .._types import Parities
from ..case.grid import Grid
from ..case.model import Model
from ..physics.condensate import Condensate, State, evaluate
from ..physics.energy import Energy
from ..spaces.blocks import Field
from .anchors import Neighbours
from .chord import WaveVector
from .request import BandRequest
from .search import WaveVectorSearch
from .sector import Cell


class Cells:
    """For the wave vectors that keep the mirrors of these `parities`. Collective over the group.

    The other arguments are those of `BandSolver`.
    """

    def __init__(
        self,
        model: Model,
        states: Sequence[Field],
        request: BandRequest,
        misplaced: Model | None,
        parities: Parities,
    ) -> None:
        self._states, self._request, self._misplaced = states, request, misplaced
        self._parities, energy = parities, Energy(model)
        self._motions = energy.motions(Grid.of(states[0].space.axes))
        self._as_found = self.state = self._evaluated(energy, states[0])
        if energy.is_complex and self.state.is_real and not model.spinor:
            self.state = self._evaluated(energy.of_real_fields, states[0])
        self.neighbours = Neighbours(self.state)

    def search_at(self, q: WaveVector) -> WaveVectorSearch:
        return WaveVectorSearch(*self._own, self._motions, self._request, q)

    @cached_property
    def others(self) -> list[Cell]:
        energies = [self.state.condensate.energy] * (len(self._states) - 1)
        if self._misplaced:
            moved = Energy(self._misplaced)
            energies[-1] = moved if self.state is self._as_found else moved.of_real_fields
        states = map(self._evaluated, energies, self._states[1:])
        return [Cell(state, self._request.bands) for state in states]

    @cached_property
    def _own(self) -> tuple[Cell, Cell]:
        """Without any imaginary part that is empty, and with it."""
        cell = Cell(self.state, self._request.bands)
        is_same = self.state is self._as_found
        return cell, cell if is_same else Cell(self._as_found, self._request.bands)

    def _evaluated(self, energy: Energy, state: Field) -> State:
        space = state.space.with_parities(self._parities)
        return evaluate(Condensate(energy, space), state.on(space)[: energy.components])[0]
