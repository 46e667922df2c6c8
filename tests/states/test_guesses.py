"""The state that was meant: from a guess, with its vortices held, or in an endless lattice."""

from pathlib import Path

import numpy as np
import pytest
from dense_complex import Equations
from support import cli, make_case, slow, solve_in_short_jobs, write

import parbdg

HILL = {"trap": 0.075, "beta": -1, "potential": "0.3*sech(0.5*x)^2", "chemical_potential": -1}
LATTICE = {"masses": 0.5, "beta": -1, "potential": "-3*(cos(x)^2+cos(y)^2)"}
EVERYWHERE = [0, slow(3)]
SLOW = [slow(0), slow(3)]


def solved(case, ranks):
    if not ranks:
        return parbdg.solve(case)
    cli(write(case), ranks=ranks, seconds=900)
    return parbdg.load("case.h5")


def dipole(offset, points=52):
    case = make_case([points] * 2, 7, 0, {"tolerance": 1e-5}, trap=[1, 1], beta=500)
    return case | {"state": {"imprint": f"(x-{offset}+i*y)*(x+{offset}-i*y)"}}


@pytest.mark.parametrize("ranks", EVERYWHERE)
def test_a_soliton_on_a_hill(ranks):
    """The growth rate is that of github.com/yakovbraver/QuantumHamiltonians.jl."""
    result = solved({"model": HILL, "state": {"guess": "sech(x)"}, "solver": {"modes": 1}}, ranks)
    assert result["stability/growth_rate"] == pytest.approx(0.3306185, abs=1e-6)
    assert not result.warnings


def test_a_state_that_is_unlike_its_formula_says_so():
    case = {"model": HILL, "solver": {"modes": 0, "accuracy": 1e-3}}
    as_imprint = parbdg.solve(case | {"state": {"imprint": "sech(x)"}})
    assert "give it as state.guess" in as_imprint.warnings[-1]
    case = make_case(64, 8, 0, trap=1, beta=-2) | {"state": {"guess": "sech(2*(x - 2))"}}
    slid = parbdg.solve(case)
    assert np.argmax(np.abs(slid.phi[0])) == 32 and "lies elsewhere" in slid.warnings[-1]


@pytest.mark.parametrize("ranks", SLOW)
def test_a_lattice_soliton_at_a_given_mu(ranks):
    """github.com/omelchert/SWtools has this μ for the norm 3."""
    case = {"grid": {"half_width": [6 * np.pi] * 2, "boundary": "periodic"}}
    case |= {"model": LATTICE | {"chemical_potential": -3.7045}, "state": {"guess": "exp(-r^2)"}}
    result = solved(case | {"solver": {"modes": 1, "accuracy": 1e-4}}, ranks)
    assert result["ground_state/norm"] == pytest.approx(3.0001, abs=2e-4)


def test_a_gap_soliton_keeps_the_nodes_in_its_tails_and_needs_a_box():
    model = {"beta": 1, "potential": "-3*cos(x)^2", "chemical_potential": -1.7}
    case = {"model": model, "state": {"guess": "exp(-x^2)"}, "solver": {"modes": 0}}
    with pytest.raises(parbdg.ConvergenceError, match=r"multiple of the period.*3\.14159"):
        parbdg.solve(case)
    grid = {"points": 96, "half_width": 4 * np.pi, "boundary": "periodic"}
    result = parbdg.solve(case | {"grid": grid})
    [x], [phi] = result.grid, result.phi.real
    equations = Equations({"beta": [[1]]}, result.grid, result.phi, -3 * np.cos(x) ** 2)
    scaled = np.sqrt(result["ground_state/norm"] / np.sum(phi**2 * (x[1] - x[0]))) * result.phi
    image = equations.linear(scaled) + equations.interaction(scaled)
    assert np.abs(image + 1.7 * scaled).max() < 1e-8 and phi[48] * phi[60] < 0


@pytest.mark.parametrize("ranks", SLOW)
def test_a_fractional_vortex(ranks):
    spinor = {"spin": 2, "channels": [-30, -10, 60]}
    case = make_case([32, 32], 4.6, 0, {"tolerance": 1e-4}, trap=[1, 1], spinor=spinor)
    case["model"]["potential"] = "20*exp(-r^2)"
    guess = ["(x+i*y)*exp(-r^2/8)", "0", "0", "r*exp(-r^2/8)", "0"]
    result = solved(case | {"state": {"guess": guess}}, ranks)
    assert result["ground_state/populations"] == pytest.approx([1 / 3, 0, 0, 2 / 3, 0], abs=1e-9)
    assert result["ground_state/vortices"][:, [0, 3]].tolist() == [[0, 1]]


@pytest.mark.parametrize("ranks", SLOW)
def test_grey_solitons_have_the_pattern_of_their_imprint(ranks):
    """Two Josephson vortices. The energy is from a dense solve."""
    kinks, cores = "tanh(0.63*(x-15))*tanh(0.63*(x+15))", "(sech(0.63*(x-15))+sech(0.63*(x+15)))"
    model = {"masses": 0.5, "beta": [[1, 0], [0, 1]], "rabi": -0.4, "density": 2.4}
    case = {"grid": {"boundary": "periodic", "half_width": 30}, "model": model}
    case["state"] = {"imprint": [f"{kinks} {sign} 0.58*i*{cores}" for sign in "+-"]}
    assert solved(case | {"solver": {"modes": 2}}, ranks).energy == pytest.approx(
        0.468551, abs=1e-6
    )


@pytest.mark.slow
def test_the_mixed_state_of_components_that_separate():
    case = make_case(64, 22, 0, trap=0.087, beta=[[112, 231], [231, 112]], fractions=[0.5, 0.5])
    alone = parbdg.solve(make_case(64, 22, 0, trap=0.087, beta=(112 + 231) / 2))
    assert parbdg.solve(case | {"state": {"guess": "exp(-(x/16)^4)"}}).energy == pytest.approx(
        alone.energy
    )


@pytest.mark.parametrize(("offset", "ranks"), [(0.8, 0), slow(1.05, 3), slow(0.6, 0), slow(2.6, 0)])
def test_a_vortex_dipole_from_any_offset(offset, ranks):
    assert solved(dipole(offset), ranks).energy == pytest.approx(8.902862, abs=3e-4)


@pytest.mark.slow
def test_vortices_are_moved_in_short_jobs():
    result, jobs = solve_in_short_jobs(dipole(2.6), most=600)
    assert result.energy == pytest.approx(8.902862, abs=3e-4) and jobs > 3


@pytest.mark.slow
def test_a_multiple_vortex_of_an_imprint_splits_too():
    """The energy is by Newton's method with the dense Hessian, on this grid."""
    case = make_case([28, 44], [4.2, 5.4], 0, trap=[1.5, 1], beta=20)
    result = parbdg.solve(case | {"state": {"imprint": "(x+i*y)^3"}})
    assert result.energy == pytest.approx(5.09597529232, abs=1e-9)


def test_another_state_is_kept_and_described():
    """So weak a gas has no vortex in an oblong trap, but a nodal line."""
    case = make_case([24, 24], 5, 1, trap=[1, 1.5], beta=0.5) | {"output": {"path": "first.h5"}}
    with pytest.raises(parbdg.ConvergenceError, match=r"2 lobes.*in place of vortices") as failure:
        parbdg.solve(case | {"state": {"winding": 1}})
    kept = failure.value.result
    assert Equations(case["model"] | {"beta": [[0.5]]}, kept.grid, kept.phi).residual < 1e-9
    case |= {"state": {"result": next(Path().glob("first*.h5")).name}, "output": {}}
    assert parbdg.solve(case).energy == pytest.approx(kept.energy)


@pytest.mark.parametrize("ranks", EVERYWHERE)
def test_a_soliton_in_an_endless_lattice(ranks):
    """Mathieu's a₀ gives the lattice's lowest band, and a dense solve the energy."""
    from scipy.special import mathieu_a

    case = {"model": {"beta": -1, "potential": "-3*cos(x)^2"}, "solver": {"modes": 1}}
    result = solved(case, ranks)
    assert result.energy == pytest.approx(-2.209757, abs=1e-6)
    assert result.mu[0] + result["ground_state/threshold"] == pytest.approx(
        mathieu_a(0, 1.5) / 2 - 1.5
    )
    assert -result.grid[0][0] / np.pi == pytest.approx(round(-result.grid[0][0] / np.pi))


@pytest.mark.slow
def test_a_lattice_without_a_mirror_gives_the_soliton_of_a_periodic_box():
    model = {"beta": -1, "potential": "2*cos(1.3*x+0.4)+0.7*cos(2.6*x)"}
    ring = make_case(192, 8 * np.pi / 1.3, 0, **model)
    ring["grid"]["boundary"] = "periodic"
    chosen = parbdg.solve({"model": model, "solver": {"modes": 0}})
    assert chosen.energy == pytest.approx(parbdg.solve(ring).energy, 1e-6)


@pytest.mark.slow
def test_an_endless_lattice_in_two_dimensions_at_a_given_mu():
    model = LATTICE | {"trap": [0, 0], "chemical_potential": -3.7045}
    result = parbdg.solve({"model": model, "solver": {"modes": 0, "accuracy": 1e-4}})
    assert result["ground_state/norm"] == pytest.approx(3.0001, abs=2e-3)


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"guess": "x", "imprint": "x"}, "whole state"),
        ({"guess": ["x", None]}, "every component"),
        ({"guess": ["x", "0"]}, "state.guess: it vanishes"),
        ({"guess": "1/x"}, "guess must be finite"),
    ],
)
def test_refusals(state, words):
    case = make_case(16, 4, 0, trap=1, beta=[[1, 0], [0, 1]], fractions=[0.5, 0.5])
    with pytest.raises(parbdg.InputError, match=words):
        parbdg.solve(case | {"state": state})


@pytest.mark.slow
def test_the_townes_soliton_is_marginal():
    model = {"trap": [0, 0], "beta": -1, "chemical_potential": -0.5}
    case = {"grid": {"boundary": "open"}, "model": model, "state": {"guess": "sech(r)"}}
    result = parbdg.solve(case | {"solver": {"modes": 1, "accuracy": 1e-4}})
    assert result["stability/marginal"] and result.omega[0] < 1e-5
