"""solver.tolerance: auto."""

import numpy as np
import pytest
from support import make_case, mixture

import parbdg


@pytest.mark.parametrize("accuracy", [1e-2, 1e-5, 1e-8])
@pytest.mark.parametrize("has_grid", [True, False])
def test_it_meets_the_accuracy_with_less_work(accuracy, has_grid):
    case = parbdg.Case(mixture((192,), 12, 6, {"accuracy": accuracy}))
    exact = parbdg.solve(case).omega
    case = case if has_grid else case.replace({"grid": None})
    tight, chosen = parbdg.solve(case), parbdg.solve(case.replace({"solver.tolerance": "auto"}))
    assert chosen.omega == pytest.approx(exact, rel=accuracy)
    assert chosen.statistics["operator_applications"] < tight.statistics["operator_applications"]


def test_a_soft_mode_tightens_it():
    solver = {"accuracy": 1e-4}
    case = parbdg.Case(make_case(192, 9, 2, solver, trap=1, beta=5, potential="40*exp(-2*x^2)"))
    exact, chosen = parbdg.solve(case), parbdg.solve(case.replace({"solver.tolerance": "auto"}))
    assert exact.omega[0] < 0.02 and np.abs(chosen.omega / exact.omega - 1).max() < 1e-4
