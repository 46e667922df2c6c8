import numpy as np
import pytest
from dense import check_file
from support import REFERENCE, cli, mixture, reference_case, refusal, slow, write

import parbdg
from parbdg.case.schema import FORMULATIONS


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_each_formulation_finds_every_copy(formulation):
    from parbdg.eigen.slepc import has_response_solver

    case = mixture((32, 32), 7, 10, {"symmetry": False}, fractions=[0.2, 0.8])
    changed = parbdg.Case(case).replace({"solver.method": "slepc", "solver.slepc": formulation})
    if formulation == "response" and not has_response_solver():
        with pytest.raises(parbdg.InputError, match=r"3\.25"):
            parbdg.solve(changed)
        return
    parbdg.solve(changed.replace({"output.path": "r.h5"}))
    assert np.abs(check_file("r.h5", case["model"]) - parbdg.solve(case).omega).max() < 1e-10


@pytest.mark.parametrize(
    ("name", "ranks", "symmetry"),
    [
        slow("paper/2d-no-junction", 3, False),
        slow("paper/2d-no-junction", 2, False),
        slow("paper/3d-32-junction", 2, True),
        ("hard/attractive", 2, True),
    ],
)
def test_under_mpi(name, ranks, symmetry):
    case = reference_case(name, method="slepc", symmetry=symmetry)
    cli(write(case), ranks=ranks)
    assert np.abs(check_file("case.h5", case["model"]) - REFERENCE[name]["omega"]).max() < 1e-8


def test_a_locked_soft_mode_does_not_stall_the_rest():
    name = "hard/faint-junction"
    result = parbdg.solve(reference_case(name, method="slepc", symmetry=False))
    assert np.abs(result.omega - REFERENCE[name]["omega"]).max() < 1e-8


def test_a_stalled_solve_ends():
    solver = {"method": "slepc", "tolerance": 1e-15, "max_iterations": 100, "symmetry": False}
    assert "no convergence" in cli(write(mixture(solver=solver)), status=3).stderr
    assert parbdg.load("case.h5").statistics["iterations"] < 2000


@pytest.mark.slow
def test_petsc_options_reach_it():
    write(mixture(solver={"method": "slepc"}))
    out = cli(
        "case.yaml", "-eps_type", "krylovschur", "-eps_monitor", "-eps_view", "-log_view"
    ).stdout
    assert "type: krylovschur" in out and "EPS nconv" in out and "EPSSolve" in out
    assert "no such solver" in refusal("case.yaml", "-eps_type", "nonsense", ranks=2)
    assert "SLEPc found" in cli("case.yaml", "-eps_max_it", "1", status=3).stderr


def test_bosp_goes_through_petsc_too():
    assert "MatMatMult" in cli(write(mixture()), "-log_view").stdout


@pytest.mark.parametrize("errors, passes", [([3e-8, 3.1e-8], True), ([3e-8, 5e-7], False)])
def test_only_a_level_residual_is_taken_for_a_floor(errors, passes):
    from slepc4py import SLEPc

    from parbdg.eigen.slepc import _Watch

    eps, watch = SLEPc.EPS().create(), _Watch(1e-9, 500, lambda: False)
    for step, error in enumerate(errors * 30):
        watch.monitor(eps, step, 0, [], [error])
    assert (eps.tol > min(errors)) == passes
    eps.destroy()


def test_the_response_solver_starts_again_from_a_lost_copy():
    """The even sector of an isotropic 3D trap holds two copies of the quadrupole."""
    from parbdg.eigen.slepc import has_response_solver

    if not has_response_solver():
        pytest.skip("needs SLEPc 3.25")
    name = "paper/3d-32-junction"
    result = parbdg.solve(reference_case(name, method="slepc", slepc="response"))
    assert result.converged and np.abs(result.omega - REFERENCE[name]["omega"]).max() < 1e-8
