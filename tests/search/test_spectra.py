"""Spectra against independent solves, the paper, and exact answers."""

from itertools import product

import numpy as np
import paper_tables
import pytest
from dense import check_file
from support import BETA, REFERENCE, make_case, mixture, reference_case, slow

import parbdg


@pytest.mark.parametrize("symmetry", [True, slow(False)])
@pytest.mark.parametrize("name", REFERENCE)
def test_reference(name, symmetry):
    result, expected = parbdg.solve(reference_case(name, symmetry=symmetry)), REFERENCE[name]
    assert np.abs(result.omega - expected["omega"]).max() < 1e-8
    assert abs(result.energy - expected["energy"]) < 1e-9
    assert np.abs(result.mu - expected["mu"]).max() < 1e-8


@pytest.mark.parametrize("level", [0, slow(1), slow(2)])
@pytest.mark.parametrize("row", paper_tables.ROWS, ids=lambda row: f"{row.case}-{row.axis}")
def test_the_papers_tables(row, level):
    e_omega, e_uv = paper_tables.errors(row, row.grids[level])
    assert paper_tables.agrees(e_omega, paper_tables.expected(row, level)[0])
    assert level == 0 or e_uv < 10 * row.e_uv[level - 1]


@pytest.mark.parametrize(
    "case",
    [
        mixture((512,), 16, 12, {"symmetry": False}, rabi=-0.7, detuning=1.3),
        mixture((64, 48), [10, 7], 12, trap=[1, 1.7], fractions=[0.2, 0.8], masses=[1, 1.4]),
        mixture((32, 32, 32), 7, 14),
        mixture((24, 400), 6, 4, {"symmetry": False}),
        mixture((700,), 16, 4),
    ],
    ids=["1d", "2d", "3d with twin sectors", "a long axis", "a long mirrored axis"],
)
def test_the_file_alone_proves_the_modes(case):
    result = parbdg.solve(case | {"output": {"path": "r.h5"}})
    assert len(check_file("r.h5", case["model"])) == case["solver"]["modes"]
    assert "zero_modes/phi_hat" in result


@pytest.mark.parametrize(
    ("potential", "mirrors"),
    [("0", [1, 1, 1]), ("0.2*x", [0, 1, 1]), ("0.1*x*z", [0, 1, 0]), ("1e-11*y", [1, 0, 1])],
)
def test_sectors_are_the_same_problem(potential, mirrors):
    split, whole = (
        parbdg.solve(
            mixture((20, 16, 18), 5, 10, {"symmetry": s}, trap=[1, 1.2, 1.5], potential=potential)
        )
        for s in (True, False)
    )
    assert np.abs(split.omega - whole.omega).max() < 1e-10
    assert np.abs(split["modes/parity"]).tolist() == [mirrors] * 10
    for u, parities in zip(split.u, split["modes/parity"]):
        for a in np.flatnonzero(parities):
            assert np.array_equal(np.roll(np.flip(u, a + 1), 1, a + 1), parities[a] * u)


def test_no_sector_is_starved():
    """All the lowest modes lie along the weak axis, in two of the eight sectors."""
    result = parbdg.solve(make_case([64, 20, 20], [9, 1.2, 1.2], 14, trap=[1, 20, 20], beta=0))
    assert np.abs(result.omega - np.arange(1, 15)).max() < 1e-8


@pytest.mark.parametrize("symmetry", [True, slow(False)])
def test_the_ideal_gas_with_every_copy(symmetry):
    case = make_case(
        28,
        6.6,
        23,
        {"symmetry": symmetry},
        trap=[1, 1, 1],
        beta=[[0, 0], [0, 0]],
        rabi=1.2,
        detuning=0.5,
    )
    result = parbdg.solve(case)
    quanta = np.sum(list(product(range(5), repeat=3)), axis=1)
    assert np.abs(result.omega - np.sort([*quanta, *(quanta + 1.3)])[1:24]).max() < 1e-8
    assert "zero_modes/phi_hat" not in result


@pytest.mark.parametrize("symmetry", [True, False])
def test_the_uniform_mixture_with_every_copy(symmetry):
    case = make_case([12] * 3, 4, 58, {"symmetry": symmetry}, beta=BETA, fractions=[0.2, 0.8])
    kinetic = np.sum((np.pi / 4 * np.array(list(product(range(-5, 6), repeat=3)))) ** 2, axis=1) / 2
    kinetic, n = kinetic[kinetic > 0], np.array([0.2, 0.8]) / 8**3
    a = np.diag(BETA) * n
    split = np.sqrt((a[0] - a[1]) ** 2 + 4 * 94**2 * n.prod())
    exact = np.sort(
        [np.sqrt(kinetic * (kinetic + a.sum() + sign * split)) for sign in (1, -1)], None
    )
    result = parbdg.solve(case)
    assert np.abs(result.omega - exact[:58]).max() < 1e-9
    assert not any("edge" in warning for warning in result.warnings)


def test_a_moving_window_misses_none_of_many_modes():
    result = parbdg.solve(make_case([56, 56], 9.4, 104, {"symmetry": False}, trap=[1, 1], beta=0))
    exact = np.sort(np.add.outer(range(14), range(14)), None)[1:105]
    assert np.abs(result.omega - exact).max() < 1e-8


def test_allreduces_per_iteration_do_not_grow_with_the_modes():
    def per_iteration(modes):
        s = parbdg.solve(mixture((48, 48), 9, modes, {"symmetry": False})).statistics
        return s["allreduces"] / s["iterations"]

    few = per_iteration(3)
    assert per_iteration(24) < 1.3 * few and per_iteration(96) < 1.5 * few


@pytest.mark.slow
def test_correcting_both_sides_together_saves_products(monkeypatch):
    from parbdg.preconditioners.preconditioner import Preconditioner

    case = mixture((48, 48), 8, 81, {"symmetry": False})
    together = parbdg.solve(case)
    monkeypatch.setattr(Preconditioner, "coupled", lambda *_: None)
    apart = parbdg.solve(case)
    assert np.abs(together.omega - apart.omega).max() < 1e-10
    products = [each.statistics["operator_applications"] for each in (together, apart)]
    assert products[0] < 0.8 * products[1]
