"""`parbdg.bosp` on pairs that have nothing to do with condensates."""

import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.sparse.linalg import aslinearoperator, factorized
from support import script

import parbdg


def chain(size, free=False):
    """Masses on springs: eigenvalues 4 sin²(πk/2(n+1)) between walls, 4 sin²(πk/2n) if free."""
    diagonal = np.full(size, 2.0)
    diagonal[[0, -1]] -= free
    return sparse.diags([-1, diagonal, -1], [-1, 0, 1], (size, size), format="csc")


def assert_modes(plus, minus, modes, exact):
    assert np.abs(modes.omega - exact).max() < 1e-9 * (1 + exact.max())
    assert np.abs(4 * modes.f @ modes.g.T - np.eye(len(exact))).max() < 1e-10
    for omega, f, g in zip(modes.omega, modes.f, modes.g):
        error = np.linalg.norm([plus @ f - omega * g, minus @ g - omega * f])
        assert error <= 1e-9 * (1 + omega) * np.linalg.norm([f, g])


@pytest.mark.parametrize("wrap", [lambda a: a, lambda a: a.toarray(), aslinearoperator])
def test_a_chain_between_walls(wrap):
    plus, minus = chain(150), sparse.identity(150) / 4
    exact = np.sin(np.pi * np.arange(1, 7) / 302)
    assert_modes(plus, minus, parbdg.bosp(wrap(plus), wrap(minus), 6), exact)


def test_a_free_chain_is_singular_and_a_preconditioner_helps():
    plus, minus = sparse.identity(300), chain(300, free=True)
    exact, settings = 2 * np.sin(np.pi * np.arange(1, 6) / 600), {"nullspace": [np.ones(300)]}
    plain = parbdg.bosp(plus, minus, 5, **settings)
    inverse = factorized((minus + 1e-4 * plus).tocsc())
    helped = parbdg.bosp(plus, minus, 5, **settings, preconditioners=(None, inverse))
    assert_modes(plus, minus, plain, exact)
    assert_modes(plus, minus, helped, exact)
    assert helped.iterations < plain.iterations / 3


@pytest.mark.parametrize("scale", [1, 1e7])
def test_matrices_that_do_not_commute_with_a_ninefold_level_and_two_null_vectors(scale):
    rng, omega = np.random.default_rng(1), np.array([0, 0, 0.5, *[1] * 9, *np.linspace(2, 9, 188)])
    mixing = np.eye(200) + rng.normal(size=(200, 200)) / 50
    dual = np.linalg.inv(mixing)
    plus, minus = scale * dual.T @ dual, scale * mixing * omega**2 @ mixing.T
    modes = parbdg.bosp(plus, minus, 11, nullspace=dual[:2])
    assert_modes(plus, minus, modes, scale * omega[2:13])


@pytest.mark.parametrize(
    ("plus", "minus", "settings", "message"),
    [
        (np.eye(40), chain(40, free=True), {}, "nullspace lacks"),
        (np.diag(np.arange(40) - 0.5), np.eye(40), {}, "plus is not positive"),
        (np.tri(40), np.eye(40), {}, "symmetric"),
        (np.eye(40), np.eye(41), {}, "one size"),
        (np.eye(40), np.eye(40), {"nullspace": [np.ones(40)]}, "not a null vector"),
        (np.eye(2), np.eye(2), {}, "from 1 to 2"),
        (np.eye(40) * 1j, np.eye(40), {}, "real"),
    ],
)
def test_bad_matrices(plus, minus, settings, message):
    with pytest.raises(parbdg.InputError, match=message):
        parbdg.bosp(plus, minus, 3, **settings)


def test_no_convergence_is_an_error():
    with pytest.raises(parbdg.ConvergenceError) as caught:
        parbdg.bosp(chain(500), chain(500), 3, max_iterations=3)
    assert caught.value.result.residual.max() > 1e-9


def test_petsc_matrices_on_a_communicator_of_their_own():
    text = """
import numpy as np, parbdg
from mpi4py import MPI
from petsc4py import PETSc
comm, n = MPI.COMM_WORLD.Split(MPI.COMM_WORLD.rank > 0), 101
minus = PETSc.Mat().createAIJ((n, n), nnz=3, comm=comm)
for i in range(*minus.getOwnershipRange()):
    for j in (i - 1, i + 1):
        if 0 <= j < n:
            minus.setValues([i], [i, j], [1, -1], addv=True)
minus.assemble()
class Times4:
    def mult(self, _, x, y):
        y.array[:] = 4 * x.array_r
plus = PETSc.Mat().createPython(minus.getSizes(), Times4(), comm=comm)
plus.setUp()
ones = minus.createVecRight()
ones.set(1)
jacobi = PETSc.PC().create(comm)
jacobi.setOperators(minus)
jacobi.setType("jacobi")
modes = parbdg.bosp(plus, minus, 4, nullspace=[ones], preconditioners=(None, jacobi))
assert modes.f.shape == (4, ones.getLocalSize())
assert abs(modes.omega - 4 * np.sin(np.pi * np.arange(1, 5) / (2 * n))).max() < 1e-10
print("right")
"""
    assert script(text, ranks=3).stdout.count("right") == 3


def test_a_shell_works_on_the_callers_own_memory():
    from mpi4py import MPI

    from parbdg.eigen.shell import multiply, shell_matrix

    rows, out, seen = np.arange(12.0).reshape(3, 4), np.zeros((3, 4)), []

    def double(x, y):
        seen.append((len(x), np.shares_memory(x, rows), np.shares_memory(y, out)))
        y[...] = 2 * x

    multiply(shell_matrix(double, 4, MPI.COMM_SELF), rows, out)
    assert seen == [(3, True, True)] and np.array_equal(out, 2 * rows)
