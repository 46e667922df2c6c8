"""A constant in the potential moves μ, and changes no grid, warning or threshold."""

import re

import numpy as np
import pytest

import parbdg

SODIUM = {"atoms": 1e4, "mass": "23Na", "trap": ["20 Hz"], "confinement": "150 Hz"}
PAIR = [["55 a0", "50 a0"], ["50 a0", "55 a0"]]
CASES = {
    "too dense": {"experiment": SODIUM | {"scattering_length": "55 a0"}},
    "dilute": {"experiment": SODIUM | {"atoms": 100, "scattering_length": "55 a0"}},
    "spin-orbit": {
        "experiment": SODIUM | {"scattering_length": PAIR, "spin_orbit": "1 /um", "rabi": "2 kHz"}
    },
    "coarse": {"grid": {"points": 24, "half_width": 8}, "model": {"trap": 1, "beta": 100}},
    "tight": {"grid": {"points": 64, "half_width": 5}, "model": {"trap": 1, "beta": 100}},
    "finite well": {"model": {"beta": 3, "potential": "-4*exp(-x^2)"}},
    "metastable": {"model": {"beta": 3, "potential": "-20*exp(-x^2/4) + x"}},
    "two wells": {"model": {"beta": 1, "potential": "(x^2 - 16)^2/4 + 3*x"}},
    "wall": {"grid": {"points": 128}, "model": {"beta": 9, "potential": "100*(abs(x) > 3)"}},
    "droplet": {"grid": {"boundary": "open"}, "model": {"beta": -30, "lhy": 40}},
    "ring": {"grid": {"half_width": 3}, "model": {"beta": 5}},
}


def solved(name, constant):
    case = {"solver": {"modes": 3, "accuracy": 1e-4}} | CASES[name]
    section = "model" if "model" in case else "experiment"
    own = case[section].get("potential")
    potential = f"{own} + {constant}" if own else constant or None
    return parbdg.solve(case | {section: case[section] | {"potential": potential}})


@pytest.mark.parametrize("name", CASES)
def test_a_constant_changes_nothing(name):
    plain = solved(name, 0)
    for constant in (-300, 300):
        moved = solved(name, constant)
        assert moved.mu == pytest.approx(plain.mu + constant, abs=2e-3)
        is_bound = plain["modes/bound"]  # the others belong to the box, which may differ
        assert moved.omega[is_bound] == pytest.approx(plain.omega[is_bound], rel=2e-4)
        assert len(moved.grid[0]) == pytest.approx(len(plain.grid[0]), rel=0.13)
        assert np.array_equal(moved["modes/bound"], plain["modes/bound"])
        for key in ("ground_state/threshold", "ground_state/well_depth"):
            assert moved.get(key, 0) == pytest.approx(plain.get(key, 0), rel=1e-3)
        words = [[re.sub(r"[\d.]", "", text) for text in r.warnings] for r in (moved, plain)]
        assert words[0] == words[1]


@pytest.mark.parametrize("name", ["too dense", "dilute", "spin-orbit"])
def test_the_reduction_is_judged_from_the_floor(name):
    warns = any("is not below the confinement" in text for text in solved(name, 0).warnings)
    assert warns == (name != "dilute")
