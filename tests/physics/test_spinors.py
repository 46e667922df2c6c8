"""Spin-1 gases."""

import numpy as np
import pytest
from dense_complex import Equations
from support import make_case, refusal, terms_case, write

import parbdg


def test_the_uniform_polar_gas():
    spinor = {"c0": 30, "c2": 4, "quadratic_zeeman": 0.3}
    result = parbdg.solve(make_case([32], 5, 12, trap=[0], spinor=spinor))
    epsilon, n = (np.pi / 5 * np.arange(-6, 7)) ** 2 / 2, 0.1
    density = np.sort(np.sqrt(epsilon * (epsilon + 60 * n)))[1:]
    spin = np.sqrt((epsilon + 0.3) * (epsilon + 0.3 + 8 * n))
    assert result.omega == pytest.approx(np.sort([*density, *spin, *spin])[:12], abs=1e-9)
    is_density = np.abs(result.omega[:, None] - density).min(axis=1) < 1e-8
    assert list(result["modes/character"]) == [
        "density" if each else "transverse spin" for each in is_density
    ]
    assert np.array_equal(np.abs(result["modes/delta_m"]), ~is_density)
    assert result["ground_state/phase"] == "polar"


@pytest.mark.parametrize(("c2", "magnetisation"), [(5, 0), (-4, 0), (-4, 0.4)])
def test_spin_rotations_are_reported_apart(c2, magnetisation):
    spinor = {"c0": 40, "c2": c2, "magnetisation": magnetisation}
    case = make_case([64], 8, 6, trap=[1], spinor=spinor)
    result = parbdg.solve(case)
    # A polar axis can tilt in two ways. With m = ±1 alone, one is a phase of the constraints.
    is_polar = result["ground_state/populations"][1] > 0.99
    assert len(result["symmetry_modes/omega"]) == 1 + is_polar
    assert result.omega[0] > 0.05 and np.abs(result.omega - 1).min() < 1e-6
    assert result["ground_state/phase"].startswith("ferromagnetic") == (c2 < 0)
    if c2 < 0:
        equations, [u] = (
            Equations(case["model"], result.grid, result.phi),
            result["symmetry_modes/f"],
        )
        assert np.abs(u).max() > 0.1 and equations.mode_residual(0, u, 0 * u) < 1e-7


def test_an_antiferromagnet_has_all_three_kinds_of_modes():
    result = parbdg.solve(terms_case("spinor/antiferromagnetic"))
    assert set(result["modes/character"]) == {"density", "magnetisation", "transverse spin"}
    assert result["ground_state/populations"] == pytest.approx([0.65, 0, 0.35])
    assert result["ground_state/phase"] == "antiferromagnetic"


def test_the_scattering_lengths_give_c0_and_c2():
    atoms = {"atoms": 100, "mass": "23Na", "trap": ["20 Hz"], "confinement": "1 kHz"}
    spinor = {"a_0": "30 a0", "a_2": "60 a0", "quadratic_zeeman": "10 Hz"}
    one, three = (
        parbdg.solve({"experiment": atoms | own, "solver": {"modes": 1}})
        for own in ({"scattering_length": "10 a0"}, {"spinor": spinor})
    )
    found = [three[f"model/spinor/{name}"] for name in ("c0", "c2", "quadratic_zeeman")]
    assert found == pytest.approx([5 * one["model/beta"].item(), one["model/beta"].item(), 0.5])


def test_fluctuations_are_refused():
    model = {"trap": [1], "spinor": {"c0": 9, "c2": 1}, "lhy": 1}
    assert "cannot be combined with a spinor" in refusal(write({"model": model}))
