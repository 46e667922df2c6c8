"""Finding the well, staying in it, and walls."""

import re

import numpy as np
import pytest
from support import LABORATORY, cli, make_case, write

import parbdg
from parbdg.case.case import unwrap
from parbdg.landscape.walls import find_wall

# The lowest levels of |x| are zeros of Ai' and Ai, over the cube root of 2.
GAP_OF_A_KINK = (2.338107410459767 - 1.018792971647471) / 2 ** (1 / 3)

TILTED = LABORATORY["tilted-beam"]


def centre_of_mass(result):
    density = result.phi[0] ** 2
    return [np.sum(x * density) / density.sum() for x in np.ix_(*result.grid)]


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_tilted_beam_keeps_its_gas(ranks):
    done, result = cli(write(TILTED["case"]), ranks=ranks), parbdg.load("case.h5")
    assert result.omega == pytest.approx(TILTED["omega"], rel=1e-6)
    x = np.linspace(-40, 0, 40001)
    potential = -4584 * np.exp(-(x**2) / 2 / 18.55**2) + 128.8 * x
    depth = potential[x < -15].max() - potential[x > -15].min()
    assert result["ground_state/well_depth"] == pytest.approx([depth], rel=0.01)
    assert "metastable" in done.stdout and abs(centre_of_mass(result)[0] + 11.9) < 0.1


def test_a_far_well_is_found_and_another_can_be_chosen():
    case = LABORATORY["far-shell"]["case"]
    said, result = cli(write(case)).stderr, parbdg.load("case.h5")
    assert result.omega == pytest.approx([3.3703, 5.8558], abs=1e-4)
    assert abs(centre_of_mass(result)[0] + 250) < 1
    other = float(re.search(r"The one at x = (\S+) could hold it too; .*grid.centre", said)[1])
    upper = parbdg.solve(case | {"grid": {"centre": other}})
    assert abs(centre_of_mass(upper)[0] - 246.4) < 0.1 and "ground_state/well_depth" in upper


def test_a_sagging_trap_keeps_its_mirrors():
    case = {"model": {"trap": [1, 2], "beta": 50, "potential": "123.4*y"}, "solver": {"modes": 4}}
    result = parbdg.solve(case)
    assert result["grid/centre"] == pytest.approx([0, -123.4 / 4])
    assert list(result["ground_state/parity"]) == [1, 1]
    assert result.omega[[0, 2]] == pytest.approx([1, 2], rel=1e-6)


def test_a_given_centre_moves_the_box_and_is_a_new_format():
    import h5py

    case = make_case(64, 8, 2, trap=1, beta=20, potential="3*x") | {"output": {"path": "r.h5"}}
    case["grid"]["centre"] = -3
    result = parbdg.solve(case)
    assert result.grid[0][0] == -11 and abs(centre_of_mass(result)[0] + 3) < 1e-9
    with h5py.File("r.h5") as file:
        assert file.attrs["format_version"] == 2
    again = parbdg.solve(parbdg.Case(case).replace({"solver.start": "r.h5", "output": None}))
    assert again.omega == pytest.approx(result.omega) and again.omega[0] == pytest.approx(1)


def test_a_gas_that_has_fallen_to_the_edge_is_no_answer():
    case = TILTED["case"] | {"grid": {"points": 512, "half_width": 60}}
    said = cli(write(case), status=3).stderr
    assert "fallen" in said and "lower grid.half_width" in said and "raise grid.half" not in said


def test_a_lattice_that_fills_its_box_has_not_fallen():
    assert parbdg.solve(make_case(64, np.pi, 2, beta=5, potential="cos(x)")).converged


@pytest.mark.parametrize("term", [{"potential": "cos(x)"}, {"coupling": "cos(x)*sx"}])
def test_an_endless_lattice_holds_no_gas_that_repels(term):
    model = {"beta": [[10, 8], [8, 10]], "rabi": 0.1} | term
    with pytest.raises(parbdg.ConvergenceError, match="wells go on without end"):
        parbdg.solve({"grid": {"boundary": "open"}, "model": model, "solver": {"modes": 1}})


def test_a_slope_holds_nothing():
    with pytest.raises(parbdg.ConvergenceError, match="no well"):
        parbdg.solve({"model": {"beta": 100, "potential": "x - exp(-x^2)"}})


def test_modes_above_the_rim_are_marked_and_grow_no_grid():
    """The levels of -λ(λ+1)/2 sech² x are -(λ - n)²/2."""
    case = {"model": {"beta": 0, "potential": "-3.5*4.5/2*sech(x)^2"}, "solver": {"modes": 6}}
    printed, result = cli(write(case)).stdout, parbdg.load("case.h5")
    assert result["ground_state/threshold"] == pytest.approx(3.5**2 / 2, rel=1e-5)
    assert result.omega[:2] == pytest.approx([3, 5], rel=1e-6) and len(result.grid[0]) < 200
    assert list(result["modes/bound"][[0, 1, 4, 5]]) == [True, True, False, False]
    assert "not bound" in printed


@pytest.mark.parametrize("accuracy", [1e-2, 1e-6])
def test_a_hard_wall_is_named_and_its_error_bar_holds(accuracy):
    case = parbdg.Case(LABORATORY["hard-box"]["case"]).replace({"solver.accuracy": accuracy})
    result = parbdg.solve(case)
    assert abs(result.omega[0] - 0.0357949) < result.omega_error[0] < 0.01 * result.omega[0]
    assert re.search(r"step at x = -?46.36.*tanh", result.warnings[0])


def test_a_kink_is_named():
    result = parbdg.solve({"model": {"beta": 0, "potential": "abs(x)"}, "solver": {"modes": 1}})
    assert abs(result.omega[0] - GAP_OF_A_KINK) < result.omega_error[0] < 1e-4
    assert "kink at x = 0" in result.warnings[0]


@pytest.mark.parametrize("place", [0, 0.04, 0.36, 0.94, 1.3])
def test_the_error_bar_holds_wherever_a_kink_falls_between_the_points(place):
    case = make_case(128, 10, 1, {"verify": True}, beta=0, potential=f"abs(x - {place})")
    result = parbdg.solve(case)
    assert abs(result.omega[0] - GAP_OF_A_KINK) < result.omega_error[0] < 1e-2


def test_a_gas_that_a_wall_holds_does_not_reach_the_edge():
    case = make_case(512, 21, 2, beta=100, potential="200*(1 + tanh((abs(x) - 20)/0.3))")
    assert not parbdg.solve(case).warnings


@pytest.mark.parametrize(
    ("key", "highest", "name"),
    [
        ("potential", np.inf, "the potential"),
        ("potential", 1, None),
        ("coupling", 1, "model.coupling"),
        ("beta", 1, "model.beta"),
    ],
)
def test_only_the_wall_of_a_potential_can_lie_too_high_to_count(key, highest, name):
    model = {"trap": 1, "beta": 1, key: "5 + step(x - 1)"}
    problem = unwrap(parbdg.Case(make_case(32, 6, **model)))
    wall = find_wall(problem.model, problem.grid, [highest])
    assert (wall and wall.name) == name
