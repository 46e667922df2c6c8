"""Atoms outside the condensate, and static responses."""

import json

import h5py
import numpy as np
import pytest
import random_thermal
from dense_complex import Equations
from dense_formulas import probe_weights
from scipy.integrate import trapezoid
from support import DATA, cli, make_case, slow, solve_in_short_jobs, write

import parbdg
from parbdg.cli.tables import report

KNOWN = json.loads((DATA / "thermal.json").read_text())
BULK = {"boundary": ["uniform"] * 3}
TUBE = {"boundary": ["open", "open", "periodic"], "half_width": [4, 4, 8]}
POPOV = {"thermal": {"temperature": 0.3, "atoms": 300, "popov": True}}


def solve(temperature, grid=None, thermal=None, **model):
    case = {"grid": grid or {}, "model": model, "solver": {} if grid == BULK else {"modes": 0}}
    return parbdg.solve(case | {"thermal": {"temperature": temperature} | (thermal or {})})


def assert_is_known(result, known):
    for name in ("quantum", "thermal"):
        assert result[f"thermal/{name}"] == pytest.approx(known[name], rel=1e-2)
    total = result["thermal/quantum"] + result["thermal/thermal"]
    assert np.abs(total - known["quantum"] - known["thermal"]) <= result["thermal/error"]
    assert result["thermal/error"] <= 1e-2 * total
    if "mu" in known:
        assert result.mu == pytest.approx(known["mu"], rel=1e-3)
        assert result.omega == pytest.approx(known["omega"], rel=1e-3)


@pytest.mark.parametrize("symmetry", [True, slow("mirrors")])
@pytest.mark.parametrize("name", ["thermal/sphere", "thermal/pancake", slow("thermal/popov")])
def test_known_answers(name, symmetry):
    case = parbdg.Case(KNOWN[name]["case"]).replace({"solver.symmetry": symmetry})
    assert_is_known(parbdg.solve(case), KNOWN[name])


@pytest.mark.parametrize(
    "name", ["thermal/pancake", *map(slow, ["thermal/sphere", "thermal/popov"])]
)
def test_known_answers_on_three_ranks(name):
    cli(write(KNOWN[name]["case"]), "-o", "result.h5", ranks=3)
    assert_is_known(parbdg.load("result.h5"), KNOWN[name])


def test_the_uniform_gas():
    a, n = 0.02, 3
    result = solve(0, BULK, beta=4 * np.pi * a, density=n)
    assert result["thermal/quantum"] / n == pytest.approx(8 / 3 * np.sqrt(n * a**3 / np.pi), 1e-4)


def test_the_ideal_gas_is_a_sum_over_levels():
    trap, temperature, n = [1, 1.4], 3, np.arange(200)
    levels = np.add.outer(trap[0] * n, trap[1] * n).ravel()[1:]
    result = solve(temperature, trap=trap, beta=0)
    error = result["thermal/thermal"] - np.sum(1 / np.expm1(levels / temperature))
    assert np.abs(error) < result["thermal/error"] < 1e-2 * result["thermal/thermal"]
    assert result["thermal/quantum"] == pytest.approx([0], abs=1e-10)


def test_two_gases_that_do_not_interact():
    both = solve(2, trap=1, beta=[[40, 0], [0, 10]], fractions=[0.25, 0.75])
    for j, beta in enumerate([10, 7.5]):
        alone = solve(2, trap=1, beta=beta)
        for name in ("thermal/quantum", "thermal/thermal"):
            assert both[name][j] == pytest.approx(alone[name][0], rel=1e-2)


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 14))])
def test_random_gases(seed):
    assert random_thermal.check(seed)


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 4))])
def test_random_popov_gases(seed):
    assert random_thermal.check(seed, "popov")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_random_gases_in_a_plane(seed):
    assert random_thermal.check(seed, "plane")


def test_static_responses_against_all_modes():
    case = make_case(64, 8, 0, trap=1, beta=15) | {"thermal": {"temperature": 2}}
    case["output"] = {"response": {"probes": ["x", "exp(i*x)"], "stop": 6, "width": 1}}
    result = parbdg.solve(case)
    x, equations = result.grid[0], Equations(case["model"], result.grid, result.phi)
    for p, probe in enumerate([x, np.exp(1j * x)]):
        omega, w = probe_weights(equations, probe)
        assert result["response/static"][p] == pytest.approx(w @ (1 / np.tanh(omega / 4)), 1e-4)
        assert result["response/susceptibility"][p] == pytest.approx(2 * w @ (1 / omega), 1e-4)


@pytest.mark.slow
def test_popovs_gas_in_short_jobs():
    case = make_case(32, 7, 1, trap=1, beta=10)
    case["thermal"] = {"temperature": 2, "atoms": 100, "popov": True}
    (chained, jobs), whole = solve_in_short_jobs(case, 2000), parbdg.solve(case)
    assert jobs > 1 and chained.mu == pytest.approx(whole.mu, rel=1e-4)
    assert chained["thermal/thermal"] == pytest.approx(whole["thermal/thermal"], rel=1e-3)


def test_popovs_gas_goes_on_when_a_later_job_asks_for_more_modes():
    case = make_case(32, 7, 1, trap=1, beta=10)
    case["thermal"] = {"temperature": 2, "atoms": 100, "popov": True}
    saved = parbdg.Case(case).replace({"output.path": "case.h5"})
    header = b""
    while b'"revision"' not in header:
        with pytest.raises(parbdg.Interrupted):
            parbdg.solve(saved.replace({"checkpoint.wall_time": 0}))
        with h5py.File("case.checkpoint.h5") as file:
            header = file["header"][()].tobytes()
    resumed = parbdg.solve(saved.replace({"solver.modes": 3}))
    assert resumed.mu == pytest.approx(parbdg.solve(case).mu, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"state": {"imprint": "tanh(x)"}}, "unstable"),
        ({"grid": {"boundary": "uniform"}, "model": {"beta": 1, "density": 1}}, "diverges"),
        ({"thermal": {"temperature": 5, "atoms": 4}}, "critical"),
        ({"grid": BULK, "model": {"beta": 1, "density": 1, "velocity": [1.1, 0, 0]}}, "unstable"),
        ({"grid": BULK, "model": {"beta": [[1, 1.1], [1.1, 1]], "density": [1, 1]}}, "unstable"),
        (
            {
                "model": {"trap": 1, "beta": [[20, 10], [10, 20]], "fractions": [0.98, 0.02]},
                "thermal": {"temperature": 3, "atoms": 200},
            },
            "component 2",
        ),
        ({"grid": {"boundary": "open"}, "model": {"beta": -4}} | POPOV, "would pin it"),
        ({"grid": TUBE, "model": {"trap": [1, 1, 0], "beta": -5}} | POPOV, "would pin it"),
    ],
)
def test_no_answer(changes, words):
    case = {"model": {"trap": 1, "beta": 5}, "solver": {"modes": 0}, "thermal": {"temperature": 1}}
    with pytest.raises(parbdg.ConvergenceError, match=words):
        parbdg.solve(case | changes)


def test_the_bar_covers_the_edge_of_a_solitons_continuum():
    """A bright soliton has no bound mode, and so no thermal atoms."""
    result = solve(1, {"boundary": "open"}, beta=-4)
    assert result["thermal/thermal"] <= result["thermal/error"]
    assert any("edge of the continuum" in text for text in result.warnings)


def test_a_spinors_empty_levels_take_their_atoms_from_the_condensate():
    spinor = {"c0": 1, "c2": 0.2, "quadratic_zeeman": 0.3}
    grid = {"boundary": "periodic", "half_width": 5}
    result = solve(1, grid, {"atoms": 100}, spinor=spinor, density=1)
    outside, atoms = result["thermal/quantum"] + result["thermal/thermal"], result["thermal/atoms"]
    assert atoms.sum() == pytest.approx(100)
    assert atoms * result["thermal/condensate_fraction"] == pytest.approx(atoms - outside)


@pytest.mark.slow
def test_popovs_gas_in_a_disc_keeps_its_atoms():
    grid = {"boundary": ["disc", "disc"], "half_width": 4}
    result = solve(1, grid, {"atoms": 500, "popov": True}, beta=50)
    assert result["thermal/atoms"] == pytest.approx([500], abs=0.05)


@pytest.mark.slow
def test_popovs_gas_settles_where_plain_iteration_swings():
    """A dense fixed-point iteration leaves 58.8 atoms in the condensate."""
    result = solve(10, thermal={"atoms": 100, "popov": True}, trap=1, beta=20)
    assert result["thermal/condensate_fraction"] == pytest.approx([0.588], abs=0.005)


@pytest.mark.slow
def test_popovs_cloud_does_not_flip_a_polarised_junction():
    """The cloud repels the fuller component, so the mirror image of its state lies lower."""
    model = {"trap": 1, "beta": [[20, 28], [28, 20]], "rabi": 0.8}
    cold, warm = (solve(t, thermal={"atoms": 200, "popov": t > 0}, **model) for t in (0, 2))
    cold_imbalance, warm_imbalance = (np.diff(r["ground_state/populations"]) for r in (cold, warm))
    assert 0.3 < warm_imbalance / cold_imbalance < 1


def test_popovs_uniform_gas_settles_to_a_fine_accuracy():
    """Its depletion is (β n₀)^1.5/(3π²), with the density n₀ of the condensate."""
    thermal = {"atoms": 100, "popov": True, "accuracy": 2e-4}
    result = solve(0, BULK, thermal, beta=10, density=1)
    condensed = result["thermal/condensate_fraction"][0]
    assert 100 * (1 - condensed) == pytest.approx((10 * condensed) ** 1.5 / (3 * np.pi**2), 2e-4)


@pytest.mark.slow
def test_popovs_gas_settles_where_two_grids_would_suit_its_modes():
    case = {"experiment": {"atoms": 3000, "mass": "87Rb", "scattering_length": "100 a0"}}
    case["grid"] = {"boundary": ["disc", "disc", "wall"], "half_width": ["5 um", "5 um", "6 um"]}
    case |= {"thermal": {"temperature": "10 nK", "popov": True}, "solver": {"modes": 1}}
    assert parbdg.solve(case)["thermal/atoms"] == pytest.approx([3000], rel=1e-3)


def test_the_cloud_is_printed_and_drawn_alone_and_along_a_sweep():
    case = make_case(32, 7, 0, trap=1, beta=10) | {"thermal": {"temperature": 1, "atoms": 100}}
    case["sweep"] = {"key": "thermal.temperature", "values": [1, 2]}
    result = parbdg.solve(case)
    fractions = result["sweep/thermal/condensate_fraction"][:, 0]
    assert f"{fractions[1]:.5g}" in report(result) and "thermal atoms" in report(result.points[1])
    assert parbdg.plot(result, "thermal").axes[0].lines[0].get_ydata() == pytest.approx(fractions)
    panels = parbdg.plot(result, "thermal", point=2).axes
    atoms = [trapezoid(*reversed(axes.lines[0].get_data())) for axes in panels]
    assert atoms == pytest.approx([100 * fractions[1], 100 * (1 - fractions[1])], rel=1e-2)
