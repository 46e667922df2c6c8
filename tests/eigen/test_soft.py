"""The directions that a preconditioner misses, on matrices that were built with a few."""

import numpy as np
import pytest
from scipy.linalg import orth
from test_set_apart import pair_of

from parbdg.eigen.pair import PLUS
from parbdg.eigen.soft import SoftInverse, soft_span


def with_soft_directions(energies, size=400):
    rng = np.random.default_rng(0)
    values = np.concatenate([energies, np.linspace(1, 5, size - len(energies))])
    turn = orth(rng.normal(size=(size, size)))
    return turn * values @ turn.T


@pytest.mark.parametrize("energies", [[1e-3], [2e-4, 1e-3, 3e-3, 1e-2]])
def test_the_preconditioned_matrix_loses_its_small_eigenvalues(energies):
    hessian = with_soft_directions(energies)
    with pair_of(hessian) as pair:
        better = SoftInverse(pair, soft_span(pair)).for_linear_solves(pair)
        before, after = (
            np.linalg.eigvals(each.precondition(PLUS, hessian)).real for each in (pair, better)
        )
    assert before.max() > 1e3 * before.min() and after.max() < 10 * after.min()


def test_none_are_found_where_there_are_none():
    with pair_of(with_soft_directions([])) as pair:
        assert not len(soft_span(pair))
