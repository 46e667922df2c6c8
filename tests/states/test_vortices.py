"""Where vortices lie, and that a multiple one is denied only if it has no state."""

import numpy as np
import pytest
import random_vortices
from support import slow

import parbdg
from parbdg.observables.vortices import find_vortices

X = np.linspace(-4, 4, 32, endpoint=False)
Z = X[:, None] + 1j * X
CLOUD = np.exp(-(abs(Z) ** 2) / 8)


def test_places_are_finer_than_the_grid():
    found = find_vortices((Z + 1.03 - 0.29j) * (Z - 0.93).conj() * CLOUD, X, X)
    assert found == pytest.approx(np.array([[-1.03, 0.29, 1], [0.93, 0, -1]]), abs=0.015)


def test_a_nodal_line_has_no_vortices():
    noise = 1e-12j * np.random.default_rng(0).normal(size=Z.shape)
    assert not len(find_vortices((Z.imag - 0.3) * CLOUD + noise, X, X))


def test_the_noise_around_a_thin_ring_has_no_vortices():
    x = np.linspace(-4, 4, 256, endpoint=False)
    z, noise = x[:, None] + 1j * x, np.random.default_rng(0).normal(size=(256, 256, 2)) @ [1, 1j]
    ring = np.exp(7j * np.angle(z) - ((abs(z) - 3) / 0.2) ** 4)
    assert find_vortices(ring + 1e-9 * noise, x, x)[:, 2].tolist() == [7]


@pytest.mark.slow
def test_an_antivortex_is_told_from_vortices_two_points_away():
    model = {"trap": [1, 1], "beta": 1, "chemical_potential": 5}
    state, solver = {"imprint": "(x+i*y)^2 - 0.5*(x-i*y)"}, {"modes": 1, "accuracy": 1e-3}
    result = parbdg.solve({"model": model, "state": state, "solver": solver})
    assert sorted(result["ground_state/vortices"][:, 3]) == [-1, 1, 1, 1]


@pytest.mark.parametrize(
    ("winding", "aspect", "beta", "outcome"),
    [
        (3, 1.24, 25, "found"),  # a row, beyond the fold of the round trap's branch
        slow(3, 1.69, 11, "no such state"),  # too weak a gas
        slow(4, 1.15, 121, "found"),  # a cross, whose branch folds at an aspect of 1.1665
        slow(4, 1.17, 121, "no such state"),
    ],
)
def test_a_multiple_vortex_against_a_dense_search(winding, aspect, beta, outcome):
    assert random_vortices.compare(winding, aspect, beta, np.random.default_rng(0)) == outcome
