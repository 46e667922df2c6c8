"""How far a state is from each kind of event, in numbers that pass smoothly through zero there."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Array, Parities
from ..eigen.apart import CountFailure
from ..eigen.deflation import apart_from
from ..eigen.inertia import find_low_directions
from ..eigen.lowest import follow_lowest
from ..eigen.progress import SearchState, Step, Steps, relabelled
from ..physics.symmetries import free_directions
from ..planning.plan import all_parities
from ..preconditioners.operators import Operators
from ..search.sector_pairs import SectorPairs, sharpness
from ..spaces.blocks import Field
from ..spaces.symmetry import Symmetry
from ..states.settings import settings_for
from .tracer import Place, Tracer, is_trace

_MODES = 8  # that the preconditioners are made for
_OF_MODES = 1e-5  # their residuals; a growth rate is good to about its square
_OF_HESSIAN = 4e-9  # its error, from the state's


class Directions(NamedTuple):
    """Some of the lowest eigenvectors of a Hessian, per mirror sector."""

    values: list[tuple[float, Parities, int]]  # ascending, each with its sector and its row
    rows: dict[Parities, Field]  # (count, 2 · species, *local_shape)
    free: dict[Parities, int]  # the motions that cost nothing

    @property
    def margins(self) -> list[float]:
        return [value for value, _, _ in self.values]


def low_directions(
    tracer: Tracer, place: Place, near: Directions | None = None, below: float = 0.0
) -> Directions:
    """Collective. Those that continue the ones `near`; or else all with an eigenvalue `below`.

    Free motions are left out. A component that its μ leaves empty counts with its lowest ω.
    """
    state, context = tracer.complex_state(place), tracer.context_at(place.at)
    operators, most = Operators(state, _MODES), context.solver.max_iterations

    def steps(parities: Parities, progress: SearchState) -> Steps[None]:
        space = state.space.with_parities(parities)
        with operators.pair(space) as pair:
            if len(free := free_directions(state, context.motions, space)[0]):
                pair = apart_from(pair, free)
            progress.numbers["free"] = len(free)
            rows: Array | None
            if near:
                rows = near.rows[parities].on(space).reshape(-1, pair.local_size)
            else:
                focus = sharpness(state, space, pair.local_size)
                rows = yield from find_low_directions(pair, below, focus, most, progress)
            if rows is not None and len(rows):
                values = yield from follow_lowest(pair, rows, most, progress)
                progress.numbers["values"] = values.tolist()
        progress.hold(low=None)

    found = Directions([], {}, {})
    for parities in near.rows if near else all_parities(state.space.parities):
        space = state.space.with_parities(parities)
        search = tracer.log.search(f"directions {parities}", space, partial(steps, parities))
        if values := search.numbers.get("values"):
            free = search.numbers["free"]
            found.free[parities] = near.free[parities] if near else free
            # At an event itself, a spinor's direction may pass for a free motion.
            values = sorted(values + [0.0] * (free - found.free[parities]))[: len(values)]
            values = [value * (abs(value) > _OF_HESSIAN) for value in values]
            found.values.extend((value, parities, row) for row, value in enumerate(values))
            shape = len(values), *state.chi.shape
            found.rows[parities] = Field(space, search.rows["lowest"].reshape(shape))
    traces = (s for s in settings_for(context.energy.model) if is_trace(s, context))
    found.values.extend((trace.misfit(context, state), (), 0) for trace in traces)
    found.values.sort()
    return found


class Quartets(NamedTuple):
    """The oscillatory instabilities of a state."""

    margins: list[float]  # ascending: -(Re ω Im ω)², the discriminant of the two modes' ω²
    sectors: list[Parities]  # that have any
    negative_directions: int  # of the sectors that were searched


def quartets(tracer: Tracer, place: Place, near: Quartets | None = None) -> Quartets | None:
    """Collective. In the sectors of those `near`, or else in all. None if the count fails."""
    state, context = tracer.complex_state(place), tracer.context
    limits = _OF_MODES, context.solver.max_iterations, _OF_HESSIAN
    pairs = SectorPairs(Operators(state, _MODES), context.motions, *limits)

    def steps(parities: Parities, progress: SearchState) -> Steps[None]:
        pairs.progress[Symmetry(parities)] = progress
        with suppress(CountFailure):
            search = pairs.find_apart(Symmetry(parities))
            zero, krein, _ = yield from relabelled(search, lambda status: Step(*status[:4]))
            assert krein is not None
            margins = -((krein.omega.real * krein.omega.imag) ** 2)
            negative = krein.negative + (len(zero.negative) if zero else 0)
            progress.numbers["found"] = margins[margins < 0].tolist(), negative
        progress.rows.clear()

    margins, sectors, count = list[float](), [], 0
    for parities in near.sectors if near else all_parities(state.space.parities):
        search = tracer.log.search(f"quartets {parities}", state.space, partial(steps, parities))
        if "found" not in search.numbers:
            return None
        ours, negative = search.numbers["found"]
        margins, count = margins + ours, count + negative
        sectors += [parities] * bool(ours)
    return Quartets(np.sort(margins).tolist(), sectors, count)
