"""Where two features meet, the ways to word and to run a case still agree."""

import random
from collections import Counter
from itertools import islice

import pytest
import random_pairs
from random_draws import complete, draws
from random_features import GROUPS, REFUSED, Draw
from random_wording import Wording, written
from support import make_case

import parbdg

AGREEMENTS = [
    "several ranks",
    "a resumed run",
    "the case alone",
    "values written out",
    "the printed model",
    "a short periodic axis",
]


def draw_of(seed, *names):
    groups = {group: members.keys() & names for group, members in GROUPS.items()}
    return Draw(seed, {group: found.pop() for group, found in groups.items() if found})


@pytest.mark.slow
def test_every_pair_that_can_meet_does_so_in_the_first_500_draws():
    met = set().union(*(d.pairs & REFUSED.keys() or d.pairs for d in islice(draws(), 500)))
    rng = random.Random(1)
    possible = set().union(*(Draw(0, complete((), rng, evenly=True)).pairs for _ in range(3000)))
    assert possible - met == set() and REFUSED.keys() <= met
    assert {name for pair in met for name in pair} == set().union(*GROUPS.values())


def test_seeded_draws():
    """Their features are written out, so that they stay as they are when another joins."""
    batch = [
        draw_of(0, "open, uniform", "one component", "density", "path", "experiment", "2 ranks"),
        draw_of(1, "open", "two masses", "norm", "potential", "response", "parameters", "stops"),
        draw_of(2, "periodic", "junction", "norm", "lhy", "swept coupling", "3 ranks", "stops"),
        draw_of(3, "open", "one component", "norm", "nodes", "map", "start"),
        draw_of(4, "open", "spin 1", "norm", "lhy"),
    ]
    tally = Counter()
    assert list(random_pairs.check(batch, tally)) == []
    assert all(tally[f"agree with {name}"] for name in AGREEMENTS)
    assert (tally["solved"], tally["no response of an unstable state"], tally["refused"]) == (
        3,
        1,
        1,
    )


@pytest.mark.slow
def test_the_first_draws():
    assert list(random_pairs.check(list(islice(draws(), 30)), Counter())) == []


@pytest.mark.slow
def test_a_kernel_on_a_rank_that_also_works_alone():
    gas = "open, open", "mixture", "norm", "chosen grid", "potential", "kernel", "nodes", "round"
    draw = draw_of(104, *gas, "response", "swept coupling", "4 ranks")
    assert list(random_pairs.check([draw], Counter())) == []


def test_a_gas_that_differs_slightly_does_not_agree():
    draw = draw_of(0, "open", "one component", "norm")
    case = written(draw, Wording())
    own = random_pairs.solve(case)
    case["model"]["beta"][0][0] *= 1 + 1e-5
    with pytest.raises(AssertionError, match="energy"):
        random_pairs.assert_agree(draw, own, random_pairs.solve(case))


def test_a_spinor_with_empty_components_keeps_its_state_without_a_winding():
    spinor = {"spin": 2, "channels": [3.115, 5.938, 4.918], "linear_zeeman": 0.8}
    case = make_case(32, 5.5, 1, trap=1, spinor=spinor, potential="0.333*exp(-(x-0.4)^2/4)")
    result = parbdg.solve(case | {"state": {"imprint": "1"}})
    assert result.energy == pytest.approx(parbdg.solve(case).energy, abs=1e-10)
    assert result["stability/verdict"] == "stable"
