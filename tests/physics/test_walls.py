"""Hard walls, free ends, discs and twists, against exact solutions."""

import numpy as np
import pytest
import random_couplings
import random_discs
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk, jn_zeros
from support import slow

import parbdg


def solve(grid, modes, **model):
    return parbdg.solve({"grid": grid, "model": model, "solver": {"modes": modes}})


def box_energies(half_width, first=1):
    return (np.pi / (2 * half_width) * np.arange(first, first + 6)) ** 2 / 2


def test_an_ideal_gas_in_a_box():
    result = solve({"boundary": "wall", "points": 16, "half_width": 2}, 5, beta=0)
    lowest, *others = box_energies(2)
    assert result.mu == pytest.approx([lowest], abs=1e-10)
    assert result.omega == pytest.approx(np.subtract(others, lowest), abs=1e-8)
    assert result.grid[0] == pytest.approx(np.linspace(-2, 2, 33)[1::2])
    assert not result.warnings


def test_walls_beside_an_open_axis_on_a_chosen_grid():
    result = solve({"half_width": [2, None], "boundary": ["wall", "open"]}, 5, trap=[0, 1], beta=0)
    energies = np.sort(np.add.outer(box_energies(2), np.arange(6) + 0.5), None)
    assert result.omega == pytest.approx(energies[1:6] - energies[0], rel=1e-6)
    assert not result.warnings


def test_a_strong_gas_gets_the_points_that_it_needs():
    """ψ is Jacobi's sn(K (x + L)/L | m), with β = 2K (K - E)/L and μ = (1 + m) K²/2L²."""
    result = solve({"boundary": "wall", "half_width": 2}, 2, beta=100)
    m = brentq(lambda m: ellipk(m) * (ellipk(m) - ellipe(m)) - 100, 0.5, 1 - 1e-12, xtol=1e-16)
    assert result.mu == pytest.approx([(1 + m) * ellipk(m) ** 2 / 8], rel=1e-6)
    assert not result.warnings


def test_free_ends_give_bogoliubovs_spectrum():
    result, free = solve({"boundary": "neumann", "half_width": 3}, 4, beta=12), box_energies(3)[:4]
    assert result.omega == pytest.approx(np.sqrt(free * (free + 2 * 12 / 6)), rel=1e-8)


def test_an_ideal_gas_in_a_cylinder():
    result = solve({"boundary": ["disc", "disc", "wall"], "half_width": [2, 2, 3]}, 6, beta=0)
    plane = [zero**2 / 8 for m in range(-3, 4) for zero in jn_zeros(abs(m), 2)]
    energies = np.sort(np.add.outer(plane, box_energies(3)), None)
    assert result.omega == pytest.approx(energies[1:7] - energies[0], rel=1e-6)


def test_a_twist_gives_a_current_and_shifts_the_sound():
    grid = {"boundary": "periodic", "half_width": np.pi, "twist": 0.2}
    result, k = solve(grid, 2, beta=2 * np.pi), 0.2
    assert result["ground_state/current"] == pytest.approx([k])
    assert result.omega == pytest.approx(np.sqrt(1.25) + np.array([-k, k]))


@pytest.mark.parametrize(
    ("grid", "model", "words"),
    [
        ({"boundary": "wall"}, {"trap": 1}, "half_width"),
        ({"boundary": ["disc", "wall"], "half_width": 2}, {}, "disc"),
        ({"boundary": ["disc", "disc"], "half_width": 2}, {"potential": "x"}, "round"),
        ({"boundary": "neumann", "half_width": 2}, {"velocity": [0.1]}, "neumann"),
        ({"boundary": "wall", "half_width": 2, "twist": 0.1}, {}, "twist"),
    ],
)
def test_refusals(grid, model, words):
    with pytest.raises(parbdg.InputError, match=words):
        solve(grid, 2, beta=1, **model)


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 8))])
@pytest.mark.parametrize("kind", ["walls", "twist"])
def test_random_gases(seed, kind):
    assert random_couplings.check(seed, kind) == kind


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 12))])
def test_random_discs(seed):
    assert random_discs.check(seed)


def test_a_momentum_between_walls_on_a_long_axis():
    """A constant one is a gauge. So many points take FFTs in place of matrices."""
    grid = {"boundary": "wall", "half_width": 2, "points": 400}
    moving, resting = solve(grid, 2, beta=10, velocity=[1]), solve(grid, 2, beta=10)
    assert moving.energy == pytest.approx(resting.energy - 0.5, abs=1e-6)
    assert moving.omega == pytest.approx(resting.omega, rel=1e-6)


def test_a_box_that_is_shaken():
    """The n-th standing wave has the share 8/(πn)² of the f-sum, for odd n."""
    case = {"grid": {"boundary": "neumann", "half_width": 3}, "model": {"beta": 10}}
    case["output"] = {"response": {"probes": ["x"], "stop": 20, "width": 0.5}}
    result, n = parbdg.solve(case | {"solver": {"modes": 0}}), np.arange(1, 40, 2)
    free = (np.pi * n / 6) ** 2 / 2
    omega = np.sqrt(free * (free + 10 / 3))
    lines = np.exp(-2 * np.subtract.outer(result["response/omega"], omega) ** 2)
    exact = lines @ (4 / (np.pi * n) ** 2 / omega) / np.sqrt(np.pi / 2)
    assert result["response/strength"][0] == pytest.approx(exact, abs=1e-3 * exact.max())


def test_a_sweep_that_separates_in_a_disc_is_refused_before_its_first_point():
    model = {"beta": [[50, 20], [20, 50]], "fractions": [0.5, 0.5]}
    case = {"grid": {"boundary": "disc", "half_width": 4}, "model": model}
    with pytest.raises(parbdg.InputError, match="= 55, components that separate"):
        parbdg.solve(case | {"sweep": {"key": "model.beta.0.1", "values": [20, 55]}})
