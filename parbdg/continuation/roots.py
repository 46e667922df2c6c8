"""Where a margin passes through zero, from a few costly samples."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

PRECISION = 2e-6  # of a root's value, relative
_MOST_SAMPLES = 30
_NEAR = 0.01  # of the first bracket; a root is trusted only this close to a sample
# Where one side has no margin, a sample falls short of the root by this share of the way.
_SHORT = 0.03, 0.3


class Sample(NamedTuple):
    place: float  # the variable in which the margin is smooth
    margin: float  # negative inside. Outside, it is infinite if only its sign is known
    value: float  # of the swept key


class Root(NamedTuple):
    place: float
    value: float
    error: float
    nearest: Sample  # of those with a margin
    rate: float  # by which the value moves per unit of the margin


def find_root(sample: Callable[[float], Sample | None], *known: Sample, scale: float) -> Root:
    """By parabolas through the three nearest margins, and by halving where those do not help.

    sample: None if it fails, which ends the search with the error that it has reached.
    known: in their order, from one that is inside to one that is not.
    scale: the least size of a value, for the precision of a root near 0.
    """
    inside, outside = next(pair for pair in pairwise(known) if pair[1].margin >= 0)
    span = abs(known[-1].place - known[0].place)
    steps, last = [np.inf, np.inf], None
    for _ in range(_MOST_SAMPLES):
        centre = last.place if last else inside.place
        usable = [each for each in known if np.isfinite(each.margin)]
        usable = sorted(usable, key=lambda each: abs(each.place - centre))[:3]
        line, parabola = (_zero(usable[:n], n, inside, outside) for n in (2, 3))
        place, width = (inside.place + outside.place) / 2, abs(outside.place - inside.place)
        if best := parabola or line:
            others = [each for each in (line, last) if each and each is not best]
            doubt = min((abs(each.value - best.value) for each in others), default=np.inf)
            precision = PRECISION * max(abs(best.value), scale)
            step = abs(best.place - best.nearest.place)
            if (doubt < precision and step < _NEAR * span) or step < PRECISION**2 * span:
                return best._replace(error=precision + min(doubt, precision))
            if step < steps[-2] / 2:
                place = _aimed(best, line if parabola else None, inside, outside)
            steps.append(step)
        last = best
        further = max(inside.place, outside.place, key=lambda end: abs(end - place))
        beside = place + _SHORT[0] * (further - place)  # the root itself may be too singular
        if width < PRECISION * span or not (new := sample(place) or sample(beside)):
            break
        known = (*known, new)
        inside, outside = (new, outside) if new.margin < 0 else (inside, new)
    return _bracketed(known, inside, outside)


def _zero(samples: list[Sample], count: int, inside: Sample, outside: Sample) -> Root | None:
    """Of the polynomial through `count` samples, if it has one in the bracket. Without an error."""
    if len({each.place for each in samples}) < count:
        return None
    places, margins, values = np.transpose(samples)
    width = outside.place - inside.place
    powers = np.vander((places - inside.place) / width, count)
    margin, value = (np.poly1d(np.linalg.solve(powers, y)) for y in (margins, values))
    shares = [root.real for root in margin.roots if not root.imag and -1e-9 < root.real < 1 + 1e-9]
    if not shares:
        return None
    share = min(shares)
    place = float(inside.place + share * width)
    nearest = min(samples, key=lambda each: abs(each.place - place))
    rate = value.deriv()(share) / (margin.deriv()(share) + 1e-300)
    return Root(place, float(value(share)), np.inf, nearest, float(rate))


def _aimed(best: Root, rougher: Root | None, inside: Sample, outside: Sample) -> float:
    """The next place. Beyond the root, a sample without a margin would teach little."""
    if np.isfinite(outside.margin):
        return best.place
    way = inside.place - best.place
    doubt = abs((rougher.place - best.place) / way) if rougher else 1.0
    return best.place + way * float(np.clip(doubt, *_SHORT))


def _bracketed(known: Sequence[Sample], inside: Sample, outside: Sample) -> Root:
    """The middle of the bracket. The margins inside may point beyond it, as when a narrow window of
    growth has slipped between the wave vectors of a path; the error reaches as far."""
    place, value = (inside.place + outside.place) / 2, (inside.value + outside.value) / 2
    error, rate = abs(outside.value - inside.value) / 2 + PRECISION * abs(value), 0.0
    apart = 100 * abs(outside.place - inside.place)
    further = [s for s in known if s.margin < inside.margin and abs(s.place - place) > apart]
    if further:
        other = min(further, key=lambda each: abs(each.place - place))
        rate = (other.value - inside.value) / (other.margin - inside.margin)
    return Root(place, value, error + abs(rate * inside.margin), inside, rate)
