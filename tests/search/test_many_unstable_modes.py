"""A quench leaves a hundred unstable modes. Each is found, at a cost in proportion."""

import numpy as np
import pytest
from support import make_case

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
    assert result.statistics["operator_applications"] < 100 * len(exact)
