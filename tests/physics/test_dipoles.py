"""Dipoles and the LHY term: exact answers, droplets, supersolids, and laboratory numbers."""

import numpy as np
import pytest
from dense_complex import dipolar_kernel
from scipy import constants
from scipy.integrate import quad
from support import ROOT, TERMS, make_case, terms_case

import parbdg


@pytest.mark.parametrize("points", [[32], [12, 16], [8, 8, 10]])
def test_the_uniform_gas(points):
    dipolar = {"strength": 12, "direction": [1, 0, 2]} | ({"width": 0.4} if len(points) < 3 else {})
    case = make_case(points, 2.5, 6, trap=[0] * len(points), beta=30, lhy=20, dipolar=dipolar)
    k = np.ix_(*[2 * np.pi / 5 * np.arange(-3, 4)] * len(points))
    n, epsilon = 5.0 ** -len(points), sum(each**2 for each in k) / 2
    squares = epsilon * (epsilon + 2 * n * (30 + 12 * dipolar_kernel(k, k, dipolar)) + 60 * n**1.5)
    assert parbdg.solve(case).omega == pytest.approx(np.sqrt(np.sort(squares, None)[1:7]), abs=1e-9)


def test_kohn_modes_and_the_virial_theorem_survive():
    dipolar = {"strength": 30, "direction": [1, 1, 2]}
    case = make_case([28] * 3, 5.5, 3, trap=[1, 1.1, 1.2], beta=40, lhy=10, dipolar=dipolar)
    result = parbdg.solve(case)
    assert result.omega == pytest.approx([1, 1.1, 1.2], abs=2e-4)
    assert result["checks/virial_error"] < 1e-3


@pytest.mark.slow
def test_a_wider_open_box_changes_nothing():
    wider = {"grid__points": [60, 60, 50], "grid__half_width": [9.375, 9.375, 5.625]}
    a, b = (parbdg.solve(terms_case("dipolar/3d-pancake", **each)) for each in ({}, wider))
    assert np.abs(a.omega - b.omega).max() < 1e-7


def test_a_droplet_needs_no_grid():
    result = parbdg.solve(terms_case("lhy/droplet", solver__accuracy=1e-3, solver__modes=1))
    assert result.omega[0] == pytest.approx(TERMS["lhy/droplet"]["omega"][0], rel=1e-3)
    assert result["ground_state/threshold"] == pytest.approx(-result.mu[0])
    assert len(result["symmetry_modes/omega"]) == 3


def test_a_narrow_droplet_on_a_line_needs_no_grid():
    beta, lhy = -10, 3
    case = {"model": {"trap": [0], "beta": beta, "lhy": lhy}, "grid": {"boundary": "open"}}
    mu = parbdg.solve(parbdg.Case(case | {"solver": {"modes": 3}})).mu[0]
    slope = np.polynomial.Polynomial([-2 * mu, 0, beta, 0.8 * lhy])  # (φ'/φ)², integrated once
    peak = min(root for root in slope.roots() if root > 0)
    rest = slope // np.polynomial.Polynomial([peak, -1])
    half, _ = quad(lambda phi: phi / np.sqrt(rest(phi)), 0, peak, weight="alg", wvar=(0, -0.5))
    assert 2 * half == pytest.approx(1, abs=1e-5)  # the norm


def test_too_few_atoms_evaporate():
    with pytest.raises(parbdg.ConvergenceError, match="evaporates"):
        parbdg.solve(terms_case("lhy/droplet", model__beta=-30, model__lhy=79.06))


def test_a_dipolar_collapse_is_called_one():
    case = make_case([16, 16, 24], [4, 4, 6], 2, trap=[1, 1, 0.5], beta=5, dipolar={"strength": 90})
    with pytest.raises(parbdg.ConvergenceError, match="collapse"):
        parbdg.solve(case)


def test_the_atoms_numbers_give_both_terms():
    case = parbdg.Case.read(ROOT / "examples/dysprosium-supersolid.yaml")
    small = {"experiment.atoms": 500, "grid.points": 12, "grid.half_width": "5 um"}
    dipoles = {"experiment.dipolar": {"moment": "9.93 mu_B"}, "solver.modes": 0}
    result = parbdg.solve(case.replace(small | dipoles))
    bohr, magneton = (constants.value(name) for name in ("Bohr radius", "Bohr magneton"))
    mass = 163.929 * constants.atomic_mass
    a_dd = constants.mu_0 * (9.93 * magneton) ** 2 * mass / (12 * np.pi * constants.hbar**2)
    a, a_dd = (each / result["units/length_m"] for each in (92 * bohr, a_dd))
    q5 = quad(lambda u: ((1 - a_dd / a * (1 - 3 * u**2) + 0j) ** 2.5).real, 0, 1)[0]
    assert result["model/dipolar/strength"] == pytest.approx([4 * np.pi * 500 * a_dd], rel=1e-5)
    lhy = 128 * np.sqrt(np.pi) / 3 * a**2.5 * 500**1.5 * q5
    assert result["model/lhy"] == pytest.approx([lhy], rel=1e-5)
