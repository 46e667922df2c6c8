"""Verdicts where a mode is zero, or two collide, within rounding or within the grid's pinning."""

import numpy as np
import pytest
from support import fault_case, make_case, slow

import parbdg


def soliton_pair(half_width, **changes):
    imprint = f"tanh(x-{half_width / 2})*tanh(x+{half_width / 2})"
    changes |= {"grid__half_width": half_width, "state__imprint": imprint}
    return parbdg.solve(fault_case("wrong/growth-by-rounding", **changes))


def current(beta):
    """Once around a ring of unit radius: ω = √(k²/2 (k²/2 + 2β)) + k."""
    case = make_case(16, np.pi, 4, density=1, beta=beta) | {"state": {"imprint": "exp(i*x)"}}
    case["grid"]["boundary"] = "periodic"
    return parbdg.solve(case)


def test_a_growth_rate_that_is_rounding_decides_no_verdict():
    result = soliton_pair(20)
    assert result["stability/verdict"] == "energetically unstable" and result["stability/marginal"]
    assert result["stability/negative_directions"] == result["stability/zero_modes"] == 2
    assert result["stability/growth_rate"] == 0


@pytest.mark.parametrize("distance", [slow(12), 14, slow(16)])
def test_far_solitons_oscillate_however_the_first_grid_pins_them(distance):
    """Two that repel as exp(-2d), on both sides, swing at ω = 8 exp(-d)."""
    result = soliton_pair(distance)
    assert result["stability/verdict"] == "energetically unstable"
    assert result["anomalous/omega"] == pytest.approx([-8 * np.exp(-distance)], rel=0.02)


def test_a_given_grid_that_pins_them_harder_leaves_the_verdict_open():
    assert soliton_pair(14, grid__points=82)["stability/verdict"] == "undecided"


@pytest.mark.parametrize("excess", [-1e-9, 0, 1e-9])
def test_a_current_at_the_speed_of_sound(excess):
    result = current(0.75 + excess)
    [lowest, *_] = np.append(result["anomalous/omega"], result.omega)
    assert lowest == pytest.approx(excess / 2, abs=1e-13)
    assert result["stability/verdict"] == ("energetically unstable" if excess < 0 else "stable")
    assert result["anomalous/residual"].max(initial=0) < 1e-9


@pytest.mark.parametrize("excess", [-1e-9, 0, 1e-9])
def test_an_attractive_current_at_the_onset_of_its_instability(excess):
    result = current(-0.25 - excess)
    assert result["stability/growth_rate"] == pytest.approx(
        np.sqrt(max(excess, 0)), rel=1e-4, abs=0
    )
    assert result["stability/negative_directions"] == 4
