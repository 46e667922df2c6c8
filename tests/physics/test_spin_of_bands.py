"""The weight of each band for the spin, and its character."""

import numpy as np
import pytest

import parbdg


def uniform(modes, **model):
    case = {"grid": {"boundary": "uniform"}, "model": {"density": 1, **model}}
    return parbdg.solve(case | {"solver": {"modes": modes}, "bands": {"points": [[0.5], [1.5]]}})


@pytest.mark.parametrize("between", [0.6, 0])
def test_a_symmetric_mixture_has_feynmans_weights(between):
    """Without a force between the components, the two bands are one multiplet."""
    result = uniform(2, beta=[[1, between], [between, 1]], fractions=[0.5, 0.5])
    free = np.array([0.5, 1.5]) ** 2 / 2
    spin, density = (0, 1) if between else (1, 0)
    assert result["bands/spin_weight"][:, spin] == pytest.approx(
        np.sqrt(free / (free + 1 - between))
    )
    assert result["bands/weight"][:, density] == pytest.approx(np.sqrt(free / (free + 1 + between)))
    assert result["bands/spin_weight"][:, density].max() < 1e-12
    assert result["bands/character"][:, [spin, density]].tolist() == [["spin", "density"]] * 2


def test_an_antiferromagnetic_spinor():
    """With half of the atoms in each of m = ±1, it is a mixture whose spin feels c₂."""
    result = uniform(3, spinor={"spin": 1, "c0": 1, "c2": 0.2, "quadratic_zeeman": -0.1})
    free, characters = np.array([0.5, 1.5]) ** 2 / 2, result["bands/character"]
    assert (np.sort(characters) == ["density", "magnetisation", "transverse spin"]).all()
    weights = result["bands/spin_weight"][characters == "magnetisation"]
    assert weights == pytest.approx(np.sqrt(free / (free + 0.4)))


def test_in_a_lattice_it_is_the_sum_over_the_stored_amplitudes():
    model = {"density": 1, "beta": [[1, 0.5], [0.5, 2]], "rabi": 0.7, "potential": "2*sin(x)^2"}
    grid = {"boundary": "periodic", "half_width": np.pi / 2, "points": 16}
    case = {"grid": grid, "model": model, "solver": {"modes": 3}, "bands": {"points": [[0.3]]}}
    result = parbdg.solve(case)
    change = result.phi * (result["bands/u"][0] + result["bands/v"][0])
    expected = np.abs(np.pi / 16 * (change[:, 0] - change[:, 1]).sum(axis=1)) ** 2
    assert result["bands/spin_weight"][0] == pytest.approx(expected, abs=1e-10)
    dots = parbdg.plot(result, "bands", quantity="spin_weight").axes[0].collections[-1]
    assert np.array(dots.get_array()) == pytest.approx(expected, abs=1e-10)


def test_around_a_round_tube():
    model = {"density": 1, "trap": [1, 1, 0], "beta": [[9, 6], [6, 9]], "fractions": [0.5, 0.5]}
    case = {"grid": {"boundary": ["open", "open", "uniform"]}, "model": model}
    case |= {"solver": {"modes": 6, "accuracy": 1e-3}, "bands": {"points": [[0.3]]}}
    result = parbdg.solve(case)
    u = result["bands/u"][0]
    in_phase = np.sum(u[:, 0].conj() * u[:, 1], axis=(1, 2, 3)).real > 0
    assert "ground_state/winding" in result
    assert list(result["bands/character"][0]) == list(np.where(in_phase, "density", "spin"))
