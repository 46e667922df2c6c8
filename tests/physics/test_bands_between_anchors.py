"""Bands that come from the span of their neighbours, and bands in mirror sectors."""

import numpy as np
import pytest
import random_bands
from random_bands import claims, compare, dense_bands
from support import cli, slow, solve_in_short_jobs, write

import parbdg
from parbdg.bands.anchors import by_halving


def lattice(points, potential, path, count, modes, **model):
    return {
        "grid": {"points": points, "half_width": np.pi / 2, "boundary": "periodic"},
        "model": {"density": 1, "beta": 1, "potential": potential, **model},
        "solver": {"modes": modes, "tolerance": 1e-7},
        "bands": {"path": path, "count": count},
    }


def dense(result, depth, kernel=lambda k: 0 * k):
    potential = sum(depth * np.sin(x) ** 2 for x in np.ix_(*result.grid))
    return list(dense_bands(result, np.ones((1, 1)), kernel, potential))


LINE = lattice([32], "3*sin(x)^2", [[0], [0.5]], 21, 3)


def test_most_wave_vectors_need_no_random_search():
    with claims() as noted:
        result = parbdg.solve(LINE)
    compare(result, dense(result, 3), 1e-8)
    assert len(noted) >= 15


@pytest.mark.parametrize("strength", [5.95, 7])
def test_a_band_that_plunges_between_two_anchors(strength):
    """The fifth band comes down, or grows, at one wave vector, and no neighbour holds any of it."""
    kernel = f"-{strength}*exp(-((k - 4.5)/0.02)**2)"
    result = parbdg.solve(lattice([32], "0*x", [[0], [0.5]], 21, 2, kernel=kernel))
    k = np.abs(result["bands/q"] + 2 * np.arange(-4, 5))
    squares = k**2 / 2 * (k**2 / 2 + 2 - 2 * strength * np.exp(-(((k - 4.5) / 0.02) ** 2)))
    compare(result, np.sort(squares), 1e-8)


@pytest.mark.parametrize("seed", [*range(3), *map(slow, range(3, 20))])
def test_random_paths(seed):
    random_bands.check(seed)


@pytest.mark.slow
def test_a_dipolar_channel_has_the_bands_that_random_searches_find():
    """It has two sectors. Two wave vectors alone have no anchors between them."""
    case = {
        "grid": {"boundary": ["periodic", "open"], "points": [48, 96], "half_width": [1.5, 7]},
        "model": {"density": 4, "beta": 2, "trap": [0, 1], "potential": "cos(2*pi*x/3)"},
        "solver": {"modes": 4, "tolerance": 1e-6},
    }
    case["model"]["dipolar"] = {"strength": 1.5, "width": 0.5}
    with claims() as noted:
        path = parbdg.solve(case | {"bands": {"path": [[0.1], [0.5]], "count": 9}})
    assert len(noted) >= 8
    alone = parbdg.solve(case | {"bands": {"points": [[0.15], [0.4]]}})
    assert path["bands/omega"][[1, 6]] == pytest.approx(alone["bands/omega"], rel=1e-8)


def test_the_order_of_a_bent_path():
    path = [[0, 0], [1, 0], [2, 0], [3, 0], [4, 0], [4, 1], [4, 2], [3, 1]]
    assert by_halving(path) == [0, 4, 2, 1, 3, 6, 5, 7]


@pytest.mark.slow
def test_short_jobs():
    result, _ = solve_in_short_jobs(lattice([16], "3*sin(x)^2", [[0.1], [0.2]], 4, 1))
    compare(result, dense(result, 3), 1e-8)


@pytest.mark.parametrize("ranks", [0, slow(3), slow(8)])
def test_a_mirror_across_the_path(ranks):
    """Against a dense solve on a grid that is small, and still fine enough."""
    potential, path = "sin(x)^2 + sin(y)^2", [[0.2, 0], [0.3, 0]]
    small = parbdg.solve(lattice([16, 16], potential, path, 3, 4))
    cli(write(lattice([96, 96], potential, path, 3, 4)), ranks=ranks)
    result = parbdg.load("case.h5")
    compare(result, dense(small, 1), 1e-7)
    assert result["bands/weight"] == pytest.approx(small["bands/weight"], abs=1e-6)
    for name in "uv":
        found, expected = (np.abs(each[f"bands/{name}"][...]) for each in (result, small))
        assert found[..., ::6, ::6] == pytest.approx(expected, abs=1e-4)
