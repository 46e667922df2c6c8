"""A quench leaves a hundred unstable modes. Each is found, at a cost in proportion."""

import numpy as np
import pytest
import random_states
from dense_complex import Equations
from support import make_case, slow, solve_in_short_jobs

import parbdg


def test_a_quenched_ring_has_the_growth_rates_of_its_plane_waves():
    """A polar gas: γ² = -(ε + q)(ε + q + 2 c₂ n) for two directions of the spin, and ±k."""
    length, c2, q = 200, -20, 0.03
    spinor = {"c0": 3000, "c2": c2, "quadratic_zeeman": q}
    case = make_case([96], length / 2, 4, trap=[0], spinor=spinor)
    case["grid"]["boundary"] = "periodic"
    result = parbdg.solve(case | {"state": {"imprint": [0, 1, 0]}})
    energies = (2 * np.pi / length * np.arange(-47, 48)) ** 2 / 2 + q
    squares = -energies * (energies + 2 * c2 / length)
    exact = np.repeat(np.sqrt(np.sort(squares[squares > 0])), 2)
    assert len(exact) > 70
    assert np.sort(result["unstable/omega"].imag) == pytest.approx(exact, abs=1e-9)
    assert result.statistics["operator_applications"] < 200 * len(exact)


def test_a_quenched_trapped_gas_against_a_dense_solve():
    spinor = {"c0": 150, "c2": -40, "quadratic_zeeman": 0.3, "magnetisation": 0}
    case = make_case([48], 15, 2, {"symmetry": False}, trap=[0.1], spinor=spinor)
    case["state"] = {"imprint": [0, 1, 0]}
    result = parbdg.solve(case)
    assert len(result["unstable/omega"]) > 20
    random_states.compare(case, result)


@pytest.mark.parametrize("solve", [parbdg.solve, slow(lambda case: solve_in_short_jobs(case)[0])])
def test_a_counterflow_over_a_lattice_against_a_dense_solve(solve):
    """Its many unstable modes oscillate as they grow."""
    model = {"trap": [0], "beta": [[100, 90], [90, 100]], "fractions": [0.5, 0.5]}
    case = make_case([64], 40, 2, potential="0.02*cos(x*pi/40)", **model)
    case["grid"]["boundary"] = "periodic"
    case["state"] = {"imprint": ["exp(i*pi*7*x/40)", "exp(-i*pi*5*x/40)"]}
    result = solve(case)
    assert np.sum(result["unstable/omega"].real > 1e-3) >= 8
    lattice = 0.02 * np.cos(result.grid[0] * np.pi / 40)
    random_states.compare(case, result, Equations(model, result.grid, result.phi, lattice))
