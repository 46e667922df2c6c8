"""A given chemical potential: the state that has it, or the reason why none does."""

import re

import numpy as np
import pytest
import random_mu
from scipy.integrate import quad
from support import cli, make_case, slow, solve_in_short_jobs, write

import parbdg

OPEN = {"boundary": "open"}


def case_of(grid=None, modes=1, accuracy=1e-6, state=None, **model):
    solver = {"modes": modes, "accuracy": accuracy}
    return {"grid": grid or {}, "model": model, "solver": solver} | (
        {"state": state} if state else {}
    )


def flat_droplet(mu):
    return case_of(OPEN, nonlinearity="-10*n^1.5+20*n^2", chemical_potential=mu)


def norm_of_flat_droplet(mu):
    """From the exact φ = A/(1 + B cosh κx)."""
    height, bend, rate = -mu / 5, np.sqrt(1 + mu / 1.25), np.sqrt(-2 * mu)
    return 2 * quad(lambda x: (height / (1 + bend * np.cosh(rate * x))) ** 2, 0, 40, limit=200)[0]


def solved(case, ranks):
    if not ranks:
        return parbdg.solve(case)
    cli(write(case), ranks=ranks, seconds=900)
    return parbdg.load("case.h5")


@pytest.mark.parametrize("ranks", [0, slow(3)])
def test_a_flat_droplet_has_its_error_bar_at_the_given_mu(ranks):
    """There, an error of 1e-10 in μ changes the breathing mode by 3e-7."""
    result = solved(flat_droplet(-1.24999), ranks)
    assert result["ground_state/norm"] == pytest.approx(norm_of_flat_droplet(-1.24999), 1e-6)
    assert abs(result.omega[0] - 0.3445047) < result["omega_error"][0] + 5e-8 < 5e-7


@pytest.mark.parametrize(("mu", "words"), [(-1.26, "above -1.25"), (0.1, "below 0")])
def test_no_droplet_lies_below_its_liquid_or_above_a_free_atom(mu, words):
    with pytest.raises(parbdg.ConvergenceError, match=words):
        parbdg.solve(flat_droplet(mu))


@pytest.mark.parametrize("mu", [-30, slow(-1e-3)])
def test_a_soliton_of_any_size(mu):
    result = parbdg.solve(case_of(OPEN, 0, beta=-1, chemical_potential=mu))
    assert result["ground_state/norm"] == pytest.approx(np.sqrt(-8 * mu), 1e-5)


@pytest.mark.parametrize(("beta", "mu"), [(1, 0.3), slow(-1, 0.7)])
def test_a_mu_on_the_wrong_side_of_a_single_atom(beta, mu):
    with pytest.raises(parbdg.ConvergenceError, match=r"μ = 0\.(5|49999).*a single atom"):
        parbdg.solve(case_of(trap=1, beta=beta, chemical_potential=mu))


@pytest.mark.parametrize("mu", [1, -0.5])
def test_a_uniform_gas_takes_the_denser_root_and_names_the_other(mu):
    """μ = -n + 0.3 n²."""
    case = case_of({"boundary": "uniform"}, beta=-1, nonlinearity="0.1*n^3", chemical_potential=mu)
    result = parbdg.solve(case | {"bands": {"points": [[1]]}})
    assert result["ground_state/norm"] == pytest.approx(max(np.roots([0.3, -1, -mu])))
    assert ["norm of about 0.61" in text for text in result.warnings] == [True] * (mu < 0)


CUBIC_QUINTIC = {"nonlinearity": "-n^2/2 + n^3/3", "potential": "-0.1*sech(x/2)^2"}
DROPLET = CUBIC_QUINTIC | {"beta": 1, "nonlinearity": "-(2/3)*n^1.5"}


@pytest.mark.parametrize(
    ("model", "mu", "norms"),
    [
        (CUBIC_QUINTIC, -0.21, [5.22522, 1.57341]),
        (CUBIC_QUINTIC, -0.08, [0.37172]),  # a dense gas would pour out of the well
        slow(CUBIC_QUINTIC, -0.19, [9.70791, 1.28641]),
        slow(DROPLET, -0.1, [0.04328]),
        slow(DROPLET, -0.23, [5.8264, 0.59766]),
    ],
)
def test_solitons_and_droplets_in_a_shallow_well(model, mu, norms):
    """The norms are from shooting, that with the lower E - μN first."""
    result = parbdg.solve(case_of({"boundary": "open"}, **model, chemical_potential=mu))
    assert result["ground_state/norm"] == pytest.approx(norms[0], rel=1e-3)
    named = re.findall(r"norm of about ([\d.]+)", " ".join(result.warnings))
    assert list(map(float, named)) == pytest.approx(norms[1:], rel=0.1)


@pytest.mark.slow
def test_a_soliton_that_is_far_wider_than_its_square_well():
    """Shooting gives the norm. The grid places each step only to within a spacing."""
    model = CUBIC_QUINTIC | {"potential": "-0.1*(abs(x) < 1)", "chemical_potential": -0.05}
    result = parbdg.solve(case_of({"boundary": "open"}, **model))
    assert result["ground_state/norm"] == pytest.approx(0.3027, rel=1e-2)


@pytest.mark.slow
def test_an_empty_component_of_a_current_keeps_its_winding():
    """With the winding, it fills beyond μ₂ = ½ + β₁₂ n₁ = 1. Without, it would from ½ on."""
    ring, key = {"boundary": "periodic", "half_width": np.pi, "points": 8}, "chemical_potential"
    case = case_of(ring, beta=[[1, 0.5], [0.5, 1]], chemical_potential=[1.5, 0.7])
    sweep = {"key": f"model.{key}.1", "values": [0.7, 0.8, 1.3], "events": False}
    swept = parbdg.solve(case | {"state": {"imprint": "exp(i*x)"}, "sweep": sweep})
    assert swept["sweep/populations"][:, 1] == pytest.approx([0, 0, 1 / 3], abs=1e-8)
    parbdg.solve(case | {"state": {"imprint": "exp(i*x)"}, "output": {"path": "first.h5"}})
    again = parbdg.solve(case | {"state": {"result": "first.h5"}})
    assert again["ground_state/populations"] == pytest.approx([1, 0], abs=1e-8)


def test_a_guess_chooses_among_the_states_of_one_mu():
    model = {"trap": 1, "beta": -4, "nonlinearity": "0.3*n^3", "chemical_potential": -1}
    case = make_case(64, 6, 0, **model)
    dense, dilute = parbdg.solve(case), parbdg.solve(case | {"state": {"guess": "sech(2*x)"}})
    assert dense.mu == pytest.approx([-1]) and dilute.mu == pytest.approx([-1])
    norms = [result["ground_state/norm"] for result in (dense, dilute)]
    assert norms[0] * (dense.energy + 1) < norms[1] * (dilute.energy + 1)
    assert norms[0] > 10 and f"another has a norm of about {norms[1]:.1f}" in dense.warnings[-1]


@pytest.mark.parametrize("ranks", [slow(0), slow(3)])
def test_beyond_the_attractive_states_lies_a_dense_one(ranks):
    model = {"trap": 1, "beta": -4, "nonlinearity": "0.3*n^3", "chemical_potential": 2}
    result = solved(case_of(**model), ranks)
    assert 10 < result["ground_state/norm"] < 30 and result.mu == pytest.approx([2])
    assert result.omega[0] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("ranks", [slow(0), slow(3)])
def test_a_component_that_was_emptied_comes_back(ranks):
    case = case_of(modes=3, trap=1, beta=[[1, 0.5], [0.5, 1]], chemical_potential=[4, 4])
    sweep = {"key": "model.chemical_potential[1]", "values": [4, 9, 4]}
    first, second, third = solved(case | {"sweep": sweep}, ranks).points
    assert second["ground_state/populations"][0] == 0
    assert third.omega == pytest.approx(first.omega, 1e-6)
    assert third["ground_state/norm"] == pytest.approx(first["ground_state/norm"], 1e-6)


@pytest.mark.parametrize("ranks", [slow(0), slow(3)])
def test_droplets_in_two_and_three_dimensions(ranks):
    """The figures are those of github.com/fmhc/physics."""
    quintic = {"masses": 0.5, "beta": -1, "nonlinearity": "n^3/3", "chemical_potential": -0.175}
    large = solved(case_of(OPEN, 9, trap=[0, 0], **quintic), ranks)
    assert large.omega[-1] == pytest.approx(0.1236, abs=1e-4)
    model = {"trap": [0, 0, 0], "beta": -3, "lhy": 2.5, "chemical_potential": -0.07}
    small = solved(case_of(OPEN, 1, 1e-3, **model), ranks)
    assert small["ground_state/norm"] == pytest.approx(18.73, abs=0.01)
    assert small.omega == pytest.approx([0.0468], abs=1e-4)


@pytest.mark.slow
def test_a_droplet_in_a_waveguide_just_above_its_liquid():
    model = {"trap": [0, 3], "beta": -3, "lhy": 2.5}
    result = parbdg.solve(case_of(OPEN, 0, 1e-5, chemical_potential=1.06, **model))
    norm = result["ground_state/norm"]
    model |= {"beta": -3 * norm, "lhy": 2.5 * norm**1.5}
    assert parbdg.solve(case_of(OPEN, 0, 1e-5, **model)).mu == pytest.approx([1.06], 1e-5)


@pytest.mark.slow
def test_a_saddle_is_no_ground_state_but_a_guess_finds_it():
    """With e = -n⁴/10 alone, φ⁶ = -10μ sech²(3√(-2μ) x), and μ rises with the norm."""
    case = case_of(OPEN, 1, 1e-4, nonlinearity="-0.1*n^4", chemical_potential=-3)
    with pytest.raises(parbdg.ConvergenceError, match=r"a saddle at its own norm.*state\.guess"):
        parbdg.solve(case)
    result = parbdg.solve(case | {"state": {"guess": "exp(-x^2)"}})
    exact = 2 * quad(lambda x: (30 / np.cosh(3 * np.sqrt(6) * x) ** 2) ** (1 / 3), 0, 10)[0]
    assert result["ground_state/norm"] == pytest.approx(exact, 1e-4)
    assert result["stability/verdict"] == "dynamically unstable"


@pytest.mark.slow
def test_it_costs_about_what_the_same_state_does_at_its_norm():
    def products(result):
        return sum(result.statistics[n] for n in ("ground_state_products", "operator_applications"))

    at_mu = parbdg.solve(case_of(modes=6, trap=[1, 1.3], beta=1, chemical_potential=10))
    at_norm = parbdg.solve(case_of(modes=6, trap=[1, 1.3], beta=at_mu["ground_state/norm"]))
    assert at_mu.omega == pytest.approx(at_norm.omega, 2e-6)
    assert products(at_mu) < 1.25 * products(at_norm)


@pytest.mark.slow
@pytest.mark.parametrize("state", [None, {"guess": "sech(x)"}])
def test_short_jobs_reach_a_droplet(state):
    case = flat_droplet(-1.2) | ({"state": state} if state else {})
    result, jobs = solve_in_short_jobs(case)
    assert jobs > 2
    assert result["ground_state/norm"] == pytest.approx(norm_of_flat_droplet(-1.2), 1e-5)


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 4))])
@pytest.mark.parametrize("kind", random_mu.KINDS)
def test_random_gases_at_their_own_mu(kind, seed):
    assert random_mu.check(seed, kind).startswith(kind)
