"""The roton of a smooth dipolar gas, and the modulated starts that it suggests."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from ..._types import Array
from .pattern import Cloud, Family, Pattern, Peak, Superposition

_SAMPLES = 14  # wave numbers per axis; the neighbouring starts make up for their spacing
_FEWEST_PEAKS, _ROOM_FOR_A_LATTICE = 1.3, 2.0  # peaks along an axis
_LENGTH = 4.5  # of a cloud, in its root mean square widths


def modulations(cloud: Cloud) -> Iterator[Family]:
    """Rows of peaks along each axis that has a roton, and lattices in each plane of two.

    And all atoms in one peak, since peaks that repel each other never merge.
    """
    rotons = {a: k for a, width in enumerate(cloud.width) if width and (k := _roton(cloud, a))}
    wide = [a for a, k in rotons.items() if _peaks(cloud, a, k) >= _ROOM_FOR_A_LATTICE]
    for a, k in rotons.items():
        strides = (1,) if len(rotons) == 1 or wide == [a] else ()
        yield Family(partial(_rows, cloud, a, k), strides=strides)
    if len(rotons) > 1:
        a, b = sorted(rotons, key=lambda a: -cloud.width[a])[:2]
        k = float(np.sqrt(rotons[a] * rotons[b]))
        if wide == [a]:  # a cigar has room for a zigzag at most
            yield Family.fixed(islice(_lattices(cloud, a, b, k, 0), 2, 3))
        else:
            yield Family(partial(_lattices, cloud, a, b, k))
            yield Family(partial(_lattices, cloud, b, a, k))
    if any(not cloud.period[a] for a in rotons) and not cloud.may_collapse:
        waves = np.array([rotons.get(a, 0.0) for a in range(len(cloud.width))])
        yield Family.fixed([Peak("one droplet", (), waves, cloud.middle)])


def _peaks(cloud: Cloud, a: int, k: float) -> float:
    return (cloud.period[a] or _LENGTH * cloud.width[a]) * k / (2 * np.pi)


def _roton(cloud: Cloud, a: int) -> float | None:
    """The wave number at which the gas is softest, unless that is one of its longest waves."""
    lowest = 0.75 / _peaks(cloud, a, 1)
    k = np.geomspace(lowest, max(cloud.k_max[a] / 2, 2 * lowest), _SAMPLES)
    if period := cloud.period[a]:
        k = np.unique(np.ceil(k * period / (2 * np.pi) - 0.3)) * 2 * np.pi / period
    stiffness = np.array(cloud.stiffness(a, k))
    softest = int(np.argmin(stiffness))
    if 0 < softest < len(k) - 1:
        near = slice(softest - 1, softest + 2)
        curve = np.polyfit(k[near], stiffness[near], 2)
        k[softest] = -curve[1] / (2 * curve[0])
    return float(k[softest]) if _peaks(cloud, a, k[softest]) > _FEWEST_PEAKS or period else None


def _rows(cloud: Cloud, a: int, k: float, more: int) -> Iterator[Pattern]:
    """With so many `more` peaks than the roton suggests."""
    peaks, period, axis = _peaks(cloud, a, k), cloud.period[a], np.eye(len(cloud.width))[a]
    count = (round(peaks) if period else peaks) + more
    wave = k * count / peaks
    if count < 1 or wave > cloud.k_max[a]:
        return
    # Around a ring, the other phase is the same state moved along.
    for sign, centre in ((1, "peak"), (-1, "dip"))[: 1 if period else 2]:
        name = f"peaks {2 * np.pi / wave:.3g} apart along {'xyz'[a]}, a {centre} in the centre"
        yield _modulation(name, (), [wave * axis], sign, cloud.middle)


def _lattices(cloud: Cloud, a: int, b: int, k: float, finer: int) -> Iterator[Pattern]:
    """Triangular ones with their rows along axis a, placed in three ways; and a honeycomb."""
    axes, scale = np.eye(len(cloud.width)), 1.2**finer
    places = ("a peak", "a gap", "a triangle", "a hole")
    for place in places[: 2 if finer else 4] if abs(finer) <= 4 else ():
        along, across = scale * k * np.sqrt(3) / 2, scale * k / 2
        along, across = (_fitting(wave, cloud.period[c]) for wave, c in ((along, a), (across, b)))
        waves = [2 * across * axes[b], *(s * along * axes[a] - across * axes[b] for s in (1, -1))]
        shifts = {"a gap": np.pi / along * axes[a], "a triangle": 2 * np.pi / 3 / across * axes[b]}
        name = f"a lattice {2 * np.pi / along:.3g} wide with rows along {'xyz'[a]}, about {place}"
        origin, sign = cloud.middle + shifts.get(place, 0), -1 if place == "a hole" else 1
        yield _modulation(name, (b,) * (place == "a triangle"), waves, sign, origin)


def _fitting(k: float, period: float | None) -> float:
    return 2 * np.pi / period * max(1, round(k * period / (2 * np.pi))) if period else k


def _modulation(
    name: str, breaks: tuple[int, ...], waves: list[Array], sign: int, origin: Array
) -> Pattern:
    """Deep, so that it is not smoothed out at once, but with no node."""
    depth = 0.8 / (len(waves) if sign < 0 else min(len(waves), 1.5))
    amplitudes = np.array([1.0, *[sign * depth] * len(waves)])[:, None]
    return Superposition(name, breaks, np.array([0 * origin, *waves]), amplitudes, origin, True)
