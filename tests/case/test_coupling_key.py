"""The key `coupling`, as far as it shows before a solve."""

import numpy as np
import pytest

import parbdg
from parbdg.case.case import unwrap
from parbdg.case.entries import matrix_of


def test_a_coupling_that_confines_is_sent_to_the_potential():
    with pytest.raises(parbdg.InputError, match="write that part as `potential`"):
        parbdg.Case({"model": {"coupling": "x^2/2", "beta": 10}})
    with pytest.raises(parbdg.InputError, match="nothing confines the gas along x"):
        parbdg.Case({"model": {"coupling": "y^2/2", "beta": 10, "trap": [0, 1]}})


def test_where_ignores_the_branch_that_it_does_not_take():
    gas = {"trap": 1, "beta": [[2, 1], [1, 2]], "coupling": "where(x > 0, sqrt(x)*sx, 3)"}
    model = unwrap(parbdg.Case({"model": gas})).model
    matrix = matrix_of(model.coupling, [np.array([-4.0, 4.0])], model.centre)
    assert matrix[0, 1].tolist() == [0, 2] and matrix[1, 1].tolist() == [3, 0]
