"""A formula for the energy density at its two ends: in a vacuum, and where its domain ends."""

import numpy as np
import pytest
from support import fault_case, make_case, slow

import parbdg


def test_a_linear_part_does_not_hide_the_continuum():
    result = parbdg.solve(fault_case("refused/saturable"))
    assert result["ground_state/mu"][0] == pytest.approx(0.8847315, abs=3e-7)
    assert result["ground_state/threshold"] == pytest.approx(0.1152685, abs=3e-7)


@pytest.mark.parametrize("constant", [3, -40])
def test_a_linear_part_only_moves_mu(constant):
    """The bright soliton of -n²: μ = -1/2, and the energy is -1/6."""
    formula = f"{constant}*n - n^2"
    result = parbdg.solve(fault_case("refused/saturable", model={"nonlinearity": formula}))
    assert result["ground_state/mu"][0] == pytest.approx(constant - 0.5, abs=2e-6)
    assert result["ground_state/energy"] == pytest.approx(constant - 1 / 6, abs=2e-6)
    assert result["ground_state/threshold"] == pytest.approx(0.5, abs=2e-6)


def test_each_component_has_its_own_vacuum():
    """Manakov's soliton, with each component's μ moved by its own constant."""
    model = {"nonlinearity": "2*n1 - 5*n2 - n^2", "fractions": [0.3, 0.7]}
    result = parbdg.solve(fault_case("refused/saturable", model=model, solver__modes=1))
    assert result["ground_state/mu"] == pytest.approx([1.5, -5.5], abs=6e-6)
    assert result["ground_state/threshold"] == pytest.approx(0.5, abs=6e-6)


def test_a_logarithm_leaves_no_continuum():
    """The Gausson of -b n log n has ω = 2b √(j (j - 1)), for j = 2, 3, …"""
    case = make_case(48, 4, 2, nonlinearity="-n*log(n)")
    case["grid"]["boundary"] = "open"
    result = parbdg.solve(parbdg.Case(case))
    assert result.omega == pytest.approx(2 * np.sqrt([2, 6]), rel=1e-4)
    assert result.get("ground_state/threshold", np.inf) == np.inf


@pytest.mark.parametrize(
    "changes",
    [
        {},
        slow({"grid": {"points": 32, "half_width": 6}}),
        slow(
            {"model": {"trap": 1, "nonlinearity": "n1*n2*sqrt(0.1 - n1)", "fractions": [0.5, 0.5]}}
        ),
    ],
)
def test_a_gas_beyond_the_domain_is_refused(changes):
    with pytest.raises(parbdg.ConvergenceError, match=r"nonlinearity n.*sqrt.* has no real value"):
        parbdg.solve(fault_case("crash/outside-the-domain", **changes))


@pytest.mark.parametrize("beta", [0, 1000])
def test_a_state_within_the_domain_is_found(beta):
    """Though the bare trap's state, of density 0.56, lies beyond it. The two formulas are equal
    wherever the first has a value."""
    bounded, plain = (
        parbdg.solve(parbdg.Case(make_case(128, 20, 2, trap=1, beta=beta, nonlinearity=formula)))
        for formula in ("300*n^2 + 0*sqrt(0.1 - n)", "300*n^2")
    )
    assert bounded.omega == pytest.approx(plain.omega, abs=1e-8)
    assert bounded.omega == pytest.approx([1, np.sqrt(3)], abs=1e-3)
