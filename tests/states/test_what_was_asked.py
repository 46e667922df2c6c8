"""No winding, μ, start or cell is replaced by another without a word."""

import logging

import numpy as np
import pytest
from support import FAULTS, cli, fault_case, make_case, slow, write

import parbdg


def solve_first(name):
    return parbdg.solve(parbdg.Case(FAULTS[name]["first"]).replace({"output.path": "first.h5"}))


@pytest.mark.slow
def test_a_swept_winding_gives_each_state():
    points = parbdg.solve(fault_case("wrong/swept-winding", solver__modes=0)).points
    assert "ground_state/vortices" not in points[0]
    assert len(points[1]["ground_state/vortices"]) == 1
    assert points[1].energy == pytest.approx(2.18894, abs=1e-4)


@pytest.mark.parametrize("follow", [False, True])
def test_a_swept_imprint_gives_each_state(follow):
    """Plane waves around a ring have the energy k²/2 + βn/2."""
    case = make_case(16, np.pi, 0, {"follow": follow}, density=1, beta=1)
    case["grid"]["boundary"] = "periodic"
    case |= {"parameters": {"k": 1}, "state": {"imprint": "exp(i*k*x)"}}
    result = parbdg.solve(case | {"sweep": {"key": "parameters.k", "values": [1, 2]}})
    assert [point.energy for point in result.points] == pytest.approx([1, 2.5])


def test_a_followed_winding_goes_around_a_longer_ring():
    case = make_case(16, np.pi, 0, density=1, beta=1) | {"state": {"imprint": "exp(i*x)"}}
    case["grid"]["boundary"] = "periodic"
    result = parbdg.solve(
        case | {"sweep": {"key": "grid.half_width", "values": [np.pi, 2 * np.pi]}}
    )
    assert [point.energy for point in result.points] == pytest.approx([1, 0.625])


def test_a_component_whose_mu_is_too_low_is_empty_and_keeps_it():
    """Its atoms would have the oscillator's energies n + 1/2; the other has Kohn's mode."""
    result = parbdg.solve(fault_case("wrong/replaced-mu"))
    assert result.mu == pytest.approx([4, 0.2]) and result["ground_state/populations"][1] == 0
    assert result.omega[:3] == pytest.approx([0.3, 1, 1.3], abs=1e-5)
    assert "component 2 is empty" in result.warnings[0]


@pytest.mark.slow
def test_a_sweep_of_mu_fills_and_empties_a_component():
    case = make_case(48, 8, 2, trap=1, beta=[[1, 0], [0, 1]], chemical_potential=[2, 0.2])
    values = [0.2, 0.3, 1.0, 0.4]
    sweep = {"key": "model.chemical_potential[1]", "values": values}
    points = parbdg.solve(case | {"sweep": sweep}).points
    assert [point.mu[1] for point in points] == pytest.approx(values)
    assert [point.omega[0] for point in points] == pytest.approx([0.3, 0.2, 1, 0.1])


@pytest.mark.parametrize("ranks", [slow(1), slow(8)])
def test_a_start_with_fewer_points_than_ranks_is_followed(ranks):
    solve_first("wrong/dropped-start")
    cli(write(FAULTS["wrong/dropped-start"]["case"]), ranks=ranks, seconds=600)
    result = parbdg.load("case.h5")
    assert len(result.get("ground_state/vortices", [])) == 0
    assert result.omega[0] == pytest.approx(0.244, abs=1e-3)


def test_a_tube_starts_a_lattice_and_a_lattice_a_tube():
    tube, name = solve_first("crash/start-from-a-tube"), "crash/start-from-a-tube"
    lattice = parbdg.solve(fault_case(name, output__path="lattice.h5"))
    alone = parbdg.solve(fault_case(name, solver__start=None))
    assert lattice.omega == pytest.approx(alone.omega, 1e-5)
    back = parbdg.solve(parbdg.Case(FAULTS[name]["first"]).replace({"solver.start": "lattice.h5"}))
    assert back.energy == pytest.approx(tube.energy, 1e-6)


def test_a_start_with_other_nodes_is_left_with_a_warning(caplog):
    case = make_case(48, 8, 0, trap=1, beta=0)
    parbdg.solve(case | {"output": {"path": "first.h5"}})
    case["solver"]["start"] = "first.h5"
    assert parbdg.solve(case | {"state": {"imprint": "x"}}).energy == pytest.approx(1.5)
    assert "the earlier state has other windings or nodes" in caplog.text


@pytest.mark.parametrize("half_width", [0.1, slow(0.003), slow(0.4)])
def test_a_crystal_is_found_from_a_cell_of_any_size(half_width, caplog):
    caplog.set_level(logging.INFO, "parbdg")
    result = parbdg.solve(
        fault_case("wrong/small-cell", grid__half_width=half_width, solver__modes=0)
    )
    assert result.energy == pytest.approx(14.73, abs=0.005)
    assert "lower in another cell" in caplog.text


@pytest.mark.parametrize("half_width", [slow(3.5), slow(0.3)])
def test_stripes_are_found_from_a_cell_of_any_size(half_width):
    case = fault_case(
        "wrong/folded-stripes", grid__half_width=half_width, bands=None, solver__modes=0
    )
    assert parbdg.solve(case).energy == pytest.approx(-0.3027, abs=1e-4)


@pytest.mark.parametrize("half_width", [5, slow(0.2)])
def test_the_cell_of_a_separating_mixture_grows_without_end(half_width):
    """Apart, the two have their lowest energy, and interfaces cost less the longer the cell."""
    with pytest.raises(parbdg.ConvergenceError, match="the cell grows without end"):
        parbdg.solve(fault_case("refused/separating-cell", grid__half_width=half_width))


@pytest.mark.slow
def test_stripes_of_a_separating_mixture_keep_their_length():
    with pytest.raises(parbdg.ConvergenceError, match="the cell grows without end") as failure:
        parbdg.solve(fault_case("refused/separating-cell", grid__half_width=[3, 3]))
    assert min(failure.value.result["ground_state/cell"]) == pytest.approx(6)


@pytest.mark.slow
def test_an_attractive_gas_is_not_uniform_in_a_cell_that_may_grow():
    """A soliton of N atoms has the energy -N²/24, which has no lower bound."""
    model = {"density": 1, "beta": -1}
    with pytest.raises(parbdg.ConvergenceError, match="no crystal"):
        parbdg.solve(fault_case("wrong/small-cell", model=model))


@pytest.mark.slow
@pytest.mark.parametrize("accuracy", [1e-2, 1e-3])
def test_a_dipolar_crystal_lies_as_its_cell_was_given(accuracy):
    result = parbdg.solve(fault_case("wrong/turned-cell", solver__accuracy=accuracy, bands=None))
    x, y = result["ground_state/cell"]
    assert y / x == pytest.approx(np.sqrt(3), 1e-2)


@pytest.mark.slow
def test_a_point_of_a_sweep_relaxes_the_given_cell():
    """The first point is a crystal, and the second has melted."""
    sweep = {"key": "model.density", "values": [1, 0.1]}
    case = fault_case("wrong/small-cell", grid__half_width=0.6, solver__modes=0, sweep=sweep)
    assert parbdg.solve(case).points[1]["ground_state/cell"] == pytest.approx([1.2])


@pytest.mark.parametrize(("magnetisation", "follow"), [(-0.5, True), slow(0.2, False)])
@pytest.mark.slow
def test_a_polar_state_is_no_start_that_breaks_the_magnetisation(magnetisation, follow):
    grid, spinor = {"points": 48, "half_width": 8}, {"c0": 50, "c2": 2, "quadratic_zeeman": 0.01}
    case = parbdg.Case({"grid": grid, "model": {"trap": 1, "spinor": spinor}})
    case, key = case.replace({"solver.modes": 2}), "model.spinor.magnetisation"
    sweep = {"key": key, "values": [0, magnetisation]}
    swept = parbdg.solve(case.replace({"sweep": sweep, "solver.follow": follow})).points[1]
    assert swept["ground_state/populations"] @ [1, 0, -1] == pytest.approx(magnetisation)
    assert swept.omega == pytest.approx(parbdg.solve(case.replace({key: magnetisation})).omega)


@pytest.mark.slow
def test_a_far_result_that_leads_to_further_nodes_is_noted():
    solver = {"solver": {"modes": 0}}
    vortex = parbdg.solve(
        {"model": {"trap": [1, 1], "beta": 200}, "state": {"winding": 1}} | solver
    )
    case = {"grid": {"boundary": "disc", "half_width": 5}, "model": {"beta": 100}} | solver
    plain, led = (parbdg.solve(case | {"state": s}) for s in ({"winding": 1}, {"result": vortex}))
    is_noted = any("nodes that the earlier result lacks" in text for text in led.warnings)
    assert is_noted == (led.energy > plain.energy + 1e-3)
