"""S(k, ω)."""

import numpy as np
import pytest
from support import TERMS, cli, make_case, slow, write

import parbdg


@pytest.mark.parametrize("symmetry", [True, False])
def test_the_uniform_gas(symmetry):
    case = make_case([32], np.pi, 6, {"symmetry": symmetry}, trap=[0], beta=20)
    result = parbdg.solve(case | {"output": {"structure_factor": {"stop": 4, "count": 5}}})
    epsilon = np.arange(1, 4) ** 2 / 2
    exact = [0, *(epsilon / np.sqrt(epsilon * (epsilon + 20 / np.pi))), 0]
    assert result["structure_factor/weight"].sum(axis=0) == pytest.approx(exact, abs=1e-9)
    assert result["structure_factor/sum_rule"][1:] == pytest.approx([1, 1, 1, 0], abs=1e-9)


@pytest.mark.parametrize(
    "name", [slow("spinor/2d"), "rotating/one-vortex", slow("dipolar/2d-mixture")]
)
@pytest.mark.slow
def test_ranks_without_amplitudes_give_the_integral_of_the_fields(name):
    keys = {"direction": [3, 4, 0], "stop": 2, "count": 5}
    case = TERMS[name]["case"] | {"grid": {"points": [32, 36], "half_width": 6.5}}
    whole = parbdg.solve(case)
    cli(write(case | {"output": {"structure_factor": keys, "amplitudes": False}}), ranks=4)
    result, (x, y) = parbdg.load("case.h5"), whole.grid
    waves = np.exp(-1j * np.linspace(0, 2, 5)[:, None, None] * np.add.outer(0.6 * x, 0.8 * y))
    change = (whole.phi.conj() * whole.u[...] + whole.phi * whole.v[...]).sum(axis=1)
    exact = np.abs(np.einsum("nxy,kxy->nk", change, waves) * (x[1] - x[0]) * (y[1] - y[0])) ** 2
    assert result["structure_factor/weight"] == pytest.approx(exact, abs=1e-5)
    assert parbdg.plot(result, "structure-factor").axes[1].get_xlabel().startswith("wave number")


def test_kohns_mode_holds_the_sum_rule_at_long_waves():
    case = make_case([64], 8, 1, trap=[1], beta=20)
    result = parbdg.solve(case | {"output": {"structure_factor": {"stop": 3}}})
    share = result["structure_factor/sum_rule"]
    assert share[:2] == pytest.approx([1, 1], abs=0.01) and share[-1] < 0.1


def test_a_solitons_anomalous_mode_completes_the_sum():
    case = {"model": {"trap": 1, "beta": 2}, "state": {"imprint": "tanh(x)"}}
    output = {"structure_factor": {"stop": 2, "direction": [1]}}
    result = parbdg.solve(case | {"solver": {"modes": 20}, "output": output})
    assert result["structure_factor/sum_rule"] == pytest.approx(1, abs=1e-4)
    assert result["structure_factor/anomalous_weight"].max() > 0.05


def test_a_droplets_recoil_completes_the_sum():
    case = {"grid": {"boundary": "open"}, "model": {"beta": -30, "lhy": 40}}
    output = {"structure_factor": {"stop": 0.3}}
    result = parbdg.solve(case | {"solver": {"modes": 1}, "output": output})
    assert result["structure_factor/sum_rule"] == pytest.approx(1, abs=1e-2)
    assert result["structure_factor/recoil_share"][0] == pytest.approx(1, abs=1e-4)
