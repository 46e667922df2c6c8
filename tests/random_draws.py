"""Draws of the features in random_features.py, in which every pair of them meets."""

import random
from itertools import combinations, count, islice
from math import prod

from random_features import GROUPS, REFUSED, Draw

# Roughly how many times longer a draw takes with a feature, or with any of a group. A pair of
# costly ones gets few others beside it.
COSTS = {
    6: ["spin 2", "relaxed cell", "open, open, uniform"],
    3: ["open, open", "periodic, open", "periodic, periodic", "disc, disc", "given mu"],
    2.5: ["spin 1", "separating", "chosen grid", "slepc", "sweep", "thermal"],
    2: ["state", "bands", "response", "map", "start", "ranks", "rotation", "two sweeps"],
    1.5: [
        "velocity",
        "spin-orbit",
        "units",
        "parameters",
        "stops",
        "open, uniform",
        "periodic, uniform",
    ],
}
_USUAL_COST, _CHOICES = 20, 10  # of so many, the first within this is taken, or else the cheapest
_TRIES, _MORE_TRIES = 300, 1500  # to complete a pair, before it counts as one that cannot meet


def cost(features):
    draw = Draw(0, features)
    return prod(factor for factor, names in COSTS.items() for name in names if draw.has(name))


def complete(pair, rng, evenly=False):
    """Features that fit together and hold the `pair`, or None. Shares count, unless `evenly`."""
    draw = Draw(0, {})
    for group, members in GROUPS.items():
        fitting = [each for each in members.values() if each.fits(draw)]
        if wanted := members.keys() & pair:
            if not (fitting := [each for each in fitting if each.name in wanted]):
                return None
            weights = [1, 0]
        else:
            others = {*draw.features.values(), *pair}
            refused = {name for both in REFUSED if others & {*both} for name in both}
            fitting = [each for each in fitting if each.name not in refused]
            rest = max(0, round(1 - sum(each.share for each in members.values()), 6))
            weights = [*(0.3 if evenly else each.share for each in fitting), rest]
        if not any(weights):
            return None
        if chosen := rng.choices([*fitting, None], weights)[0]:
            draw.features[group] = chosen.name
    return draw.features


def all_pairs():
    groups = combinations(GROUPS.values(), 2)
    return [(first, second) for a, b in groups for first in a for second in b]


def draws():
    """Without end. Until all pairs have met, each is built around one that has not."""
    rng, seeds = random.Random(0), count()
    waiting = dict.fromkeys(rng.sample(pairs := all_pairs(), len(pairs)))
    missed = {}  # a rare pair gets a second and longer turn, after all others
    while True:
        is_first = bool(waiting)
        pair = (waiting or missed or {(): None}).popitem()[0]
        most = _TRIES if is_first else _MORE_TRIES
        tries = (complete(pair, rng, evenly=n > _TRIES / 2) for n in range(most))
        choices = islice(filter(None, tries), _CHOICES)
        if features := min(choices, key=lambda each: max(cost(each), _USUAL_COST), default=None):
            yield (draw := Draw(next(seeds), features))
            for met in () if draw.pairs & REFUSED.keys() else draw.pairs:
                waiting.pop(met, None)
                missed.pop(met, None)
        elif is_first:
            missed[pair] = None
