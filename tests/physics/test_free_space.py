"""A kernel of long range acts in free space along an open axis, however small the box."""

import numpy as np
import pytest
from mpi4py import MPI
from scipy.integrate import quad
from scipy.special import j0
from support import fault_case, make_case

import parbdg
from parbdg.parallel.group import Group
from parbdg.physics.terms.kernel import KernelTerm
from parbdg.spaces.layout import Layout
from parbdg.spaces.space import Space


def felt(formula, points, half_width, parity=0, boundary="open"):
    """The potential of the density exp(-r²), and the coordinates."""
    grid = {"points": points, "half_width": half_width, "boundary": boundary}
    model = {"trap": [1] * len(points), "beta": 1, "kernel": formula}
    problem = parbdg.Case({"grid": grid, "model": model, "solver": {"modes": 1}})._problem
    layout = Layout(Group(MPI.COMM_SELF), (1,) * (len(points) - 1))
    space = Space(layout, problem.grid.sector([parity] * len(points)))
    density = np.exp(-sum(x**2 for x in space.coordinates))
    return KernelTerm(problem.model).potential(density[None], space)[0], space.coordinates


def exact(kernel, r, dimension):
    """The same by a radial integral over k."""
    wave = [np.cos, j0, lambda kr: np.sinc(kr / np.pi)][dimension - 1]
    factor = [1 / np.sqrt(np.pi), 0.5, 0.5 / np.sqrt(np.pi)][dimension - 1]

    def integrand(k):
        return kernel(k) * wave(k * r) * k ** (dimension - 1) * np.exp(-(k**2) / 4)

    breaks = [1e-3, 1e-2, 0.1, 1, 1.9, 2, 2.1]
    return factor * quad(integrand, 0, 12, points=breaks, epsabs=1e-12, epsrel=1e-12, limit=900)[0]


@pytest.mark.parametrize(
    ("formula", "dimension", "parity"),
    [
        ("1/(k^2 + 0.01)", 1, 0),
        ("1/(k^2 + 0.01)", 2, 1),
        ("1/(k^2 + 0.01)", 3, 1),
        ("1/(k^2 + 1e-4)", 1, 1),
        ("1/(1 + k)", 1, 1),  # a tail that is a power of the distance
        ("1/(1 + k)", 2, 0),
        ("sin(20*k)/k", 1, 1),  # a soft core that is wider than the box
        ("exp(-400*(k - 2)^2)", 1, 0),  # as of a cavity's mode
        ("exp(-2000*(k - 2)^2)", 2, 1),
        ("exp(-k^2)", 2, 1),
    ],
)
def test_the_potential_is_that_of_free_space(formula, dimension, parity):
    potential, x = felt(formula, [40] * dimension, 6, parity)
    names = {"exp": np.exp, "sin": np.sin}
    for index in (20, 17, 10):
        place = (index, *[20, 19][: dimension - 1])
        r = np.linalg.norm([line.ravel()[i] for line, i in zip(x, place)])
        right = exact(lambda k: eval(formula.replace("^", "**"), names, {"k": k}), r, dimension)
        assert abs(potential[place] - right) < 1e-9 * np.abs(potential).max()


def test_a_kernel_without_mirrors():
    """A Gaussian of the covariance 2A, which reaches many boxes far along one diagonal."""
    potential, (x, y) = felt("exp(-(100*(kx + ky)^2 + kx^2))", [40, 44], 6)
    covariance = 2 * np.array([[101, 100], [100, 100]]) + np.eye(2) / 2
    (a, b), (_, c) = np.linalg.inv(covariance)
    right = np.exp(-(a * x**2 + 2 * b * x * y + c * y**2) / 2) / 2
    right /= np.sqrt(np.linalg.det(covariance))
    assert np.abs(potential - right)[8:-8, 8:-8].max() < 1e-9 * right.max()


def test_a_periodic_axis_keeps_its_images():
    potential, (x, y) = felt("exp(-100*kx^2 - 9*ky^2)", [40, 44], 6, 1, ["open", "periodic"])
    along_y = sum(np.exp(-((y + 12 * n) ** 2) / 37) for n in range(-4, 5)) / np.sqrt(37)
    right = np.exp(-(x**2) / 401) / np.sqrt(401) * along_y
    assert np.abs(potential - right)[8:].max() < 1e-9 * right.max()


@pytest.mark.parametrize("grid", [{"points": 64, "half_width": 8}, {}])
def test_a_weakly_screened_gas(grid):
    """Against a plain iteration with U = 5 exp(-|x|/10), extrapolated in the spacing."""

    def mu_on(points):
        x, h = np.linspace(-7, 7, points + 1, retstep=True)
        kinetic = (np.eye(len(x)) - (np.eye(len(x), k=1) + np.eye(len(x), k=-1)) / 2) / h**2
        pair = 5 * np.exp(-np.abs(x[:, None] - x) / 10) + 5 * np.eye(len(x)) / h
        share = np.full(len(x), 1 / len(x))
        for _ in range(70):
            levels, states = np.linalg.eigh(kinetic + np.diag(x**2 / 2 + pair @ share))
            share += (states[:, 0] ** 2 - share) / 4
        return levels[0]

    result = parbdg.solve(fault_case("wrong/kernel-images", grid=grid))
    assert result["ground_state/mu"][0] == pytest.approx((4 * mu_on(140) - mu_on(70)) / 3, abs=2e-5)
    assert result.omega[0] == pytest.approx(1, abs=2e-6)


@pytest.mark.parametrize(
    ("kernel", "is_rough"), [("where(k < 2, 1, 0)", True), ("1/(1 + k)", False)]
)
def test_a_jump_on_a_circle_is_warned_of(kernel, is_rough):
    case = make_case([16, 16], 4, 1, trap=[1, 1], beta=5, kernel=kernel)
    warnings = parbdg.solve(parbdg.Case(case)).warnings
    assert any("kernel is too sharp" in text for text in warnings) == is_rough
