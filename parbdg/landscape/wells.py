"""Which well holds a component, and how deep that well is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..errors import ConvergenceError
from .filling import Filling
from .lattice import FIRST_LOOK, POINTS, REACH, Function, Lattice, Span, descend

_SEEDS = 6  # minima that are followed up: the lowest so many, and as many nearest to the centre


class Basin(NamedTuple):
    """The places that belong to a metastable well, as cells of a lattice."""

    axes: list[Array]
    inside: Array
    rim: float

    def filling(self, values: Array, coordinates: Sequence[Array]) -> Array:
        """What raises the potential to the rim everywhere outside, so that no gas falls there."""
        cells = (np.searchsorted((x[1:] + x[:-1]) / 2, at) for x, at in zip(self.axes, coordinates))
        return np.where(self.inside[tuple(cells)], 0, np.maximum(self.rim - values, 0))


@dataclass(frozen=True)
class Well:
    place: Array  # of its bottom
    bottom: float
    mu: float  # estimated
    top: float  # μ plus the highest ω, estimated
    low: Array  # the corners of the region below `top`
    high: Array
    lattice: Lattice
    basin: Basin | None = None  # if the potential is lower elsewhere
    others: list[Array] = field(default_factory=list)  # empty wells that could hold the gas


def trap_well(function: Function, spans: Sequence[Span], filling: Filling) -> Well:
    """Of a potential that is known to have one minimum, at the origin."""
    well = _fill(function, spans, filling, np.zeros(len(spans)), POINTS[len(spans)] // 2, False)
    assert well is not None
    return well


def find_well(
    function: Function, spans: Sequence[Span], filling: Filling, asked: Array | None
) -> Well:
    """The lowest well; or the one at the place `asked`; or, if the potential falls without bound,
    the deepest that holds the gas. Raises ConvergenceError if none does."""
    count, origin = POINTS[len(spans)], np.zeros(len(spans)) if asked is None else asked
    first = Lattice.about(function, spans, origin, np.full(len(spans), FIRST_LOOK), count)
    seeds = _seeds(function, spans, first, origin)
    bottom = _value(function, seeds[0]) if seeds else np.inf
    far = first.values[first.is_far].min(initial=np.inf)
    falls = not seeds or far < bottom - 1e-9 * abs(bottom)
    taken = None
    if not falls and (taken := _fill(function, spans, filling, seeds[0], count, False)):
        if np.any((taken.high - taken.low)[first.is_unbounded] > REACH):
            raise ConvergenceError(
                "the wells go on without end, so the gas would spread over all of them. For a "
                "lattice, set grid.boundary: periodic and give grid.half_width; or add a trap."
            )
        for seed in seeds:
            if _value(function, seed) < taken.top and not _is_within(taken, seed):
                taken = _shared_with(taken, seed)
    rest = [seed for seed in seeds if not (taken and _is_within(taken, seed))]
    if asked is not None:
        rest.sort(key=lambda seed: np.linalg.norm(seed - asked))
    held = [
        well for seed in rest[:4] if (well := _fill(function, spans, filling, seed, count, True))
    ]
    if taken and asked is not None and held:
        outside = np.linalg.norm(asked - asked.clip(taken.low, taken.high))
        if outside > np.linalg.norm(asked - asked.clip(held[0].low, held[0].high)):
            taken, held = held[0], [taken, *held[1:]]
    if not taken and held:
        depths = [well.basin.rim - well.bottom if well.basin else np.inf for well in held]
        taken = held[0 if asked is not None else int(np.argmax(depths))]
    if not taken:
        raise ConvergenceError(
            "no well of the potential holds this gas, so it would spill. Deepen the well or use "
            "fewer atoms; if the well lies far from the origin, give its place as grid.centre."
        )
    return replace(taken, others=[well.place for well in held if not _is_within(taken, well.place)])


def _shared_with(well: Well, place: Array) -> Well:
    """Widened to a far well that holds a part of the gas."""
    reach = np.minimum(well.place - well.low, well.high - well.place)
    low, high = np.minimum(well.low, place - reach), np.maximum(well.high, place + reach)
    return replace(well, low=low, high=high)


def _value(function: Function, place: Array) -> float:
    return float(function(*np.ix_(*place[:, None])).item())


def _is_within(well: Well, place: Array) -> bool:
    margin = 0.05 * (well.high - well.low)
    return bool(np.all((well.low - margin <= place) & (place <= well.high + margin)))


def _seeds(function: Function, spans: Sequence[Span], first: Lattice, origin: Array) -> list[Array]:
    """Distinct minima, the lowest first; among equals, the nearest to the origin."""
    found = [first.minima()]
    for a in range(len(spans)) if len(spans) > 1 else ():  # lines show far wells that are narrow

        def along(x: Array, a: int = a) -> Array:
            return function(*np.ix_(*origin[:a, None], x, *origin[a + 1 :, None])).ravel()

        line = Lattice.about(along, spans[a : a + 1], origin[a:], np.array([FIRST_LOOK]), POINTS[1])
        found.append(np.where(np.arange(len(spans)) == a, line.minima(), origin))
    places = np.concatenate(found)
    places = places[np.argsort(np.linalg.norm(places - origin, axis=1), kind="stable")][:400]
    lowest = np.argsort([_value(function, place) for place in places], kind="stable")
    seeds: list[Array] = []
    for start in [*places[lowest[:_SEEDS]], origin, *places[:_SEEDS]]:
        seed = descend(function, spans, start)
        is_new = all(np.abs(seed - other).max() > 1e-2 for other in seeds)
        if is_new and np.abs(seed).max() < REACH:
            seeds.append(seed)
    floor = min((_value(function, seed) for seed in seeds), default=0)
    return sorted(
        seeds, key=lambda s: (round(_value(function, s) - floor, 5), np.abs(s - origin).sum())
    )


def _fill(
    function: Function,
    spans: Sequence[Span],
    filling: Filling,
    seed: Array,
    count: int,
    alone: bool,
) -> Well | None:
    """Zoom in on the gas. If `alone`, it stays in the seed's basin; None if that overflows."""
    bottom, centre, inner = _value(function, seed), seed, np.full(len(seed), FIRST_LOOK)
    for _ in range(8):
        lattice = Lattice.about(function, spans, centre, inner, count)
        start, rim = lattice.index(seed), float(lattice.values[lattice.is_far].min(initial=np.inf))
        if alone:
            lower = lattice.values < bottom - 1e-3 * abs(lattice.values.min() - bottom)
            rim = lattice.rim(seed, lattice.is_far | lower)
        region = lattice.basin(seed, rim) if alone else lattice.values < rim
        region[start] = True
        mu, top = filling.energies(lattice.values[region], lattice.volumes[region])
        top = min(top, (mu + rim) / 2)
        occupied = region & (lattice.values < min(top, bottom + 0.98 * (rim - bottom)))
        occupied[start] = True
        low, high = lattice.bounds(occupied)
        wanted = 1.5 * np.maximum(high - seed, seed - low)
        fits = (wanted < 1.4 * inner) & (inner < 2.5 * wanted)
        if fits[lattice.is_unbounded].all():
            break
        inner = wanted
    if alone and mu > rim:
        return None
    basin = None
    if alone:
        from scipy.ndimage import binary_dilation

        basin = Basin(lattice.axes, binary_dilation(region, np.ones((3,) * len(seed))), rim)
    return Well(seed, bottom, min(mu, top), top, low, high, lattice, basin)
