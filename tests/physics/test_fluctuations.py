"""The LHY term of a mixture."""

import numpy as np
import pytest
from scipy.integrate import quad

import parbdg
from parbdg.case.model import Fluctuations
from parbdg.physics.terms.fluctuations import energy_density

# Densities, g₁₁, g₁₂, g₂₂, masses, dipolar g, and e from the integral over k.
TABLE = [
    ((1, 2), (1, 0.5, 1.2), (1, 1), (0, 0), 0.66686),
    ((1, 2), (1, -np.sqrt(1.2), 1.2), (1, 1), (0, 0), 1.15185),
    ((1, 1), (1, -0.6, 0.8), (1, 2.1), (0, 0), 0.25944),
    ((1, 1), (1, 0.7, 1), (1, 1), (1.44, 1.44), 1.14959),
    ((2, 1), (1, 0.5, 1), (1, 1), (1.44, 0), 1.48849),
]


def energy(gas, masses, density):
    density = np.array(density, float)[:, None]
    return float(np.sum(energy_density(gas, masses).potential(density) * density) / 2.5)


def potassium(own, mutual, **keys):
    lengths = [[f"{own} a0", f"{mutual} a0"], [f"{mutual} a0", f"{own} a0"]]
    return {"mass": "39K", "scattering_length": lengths, "lhy": True} | keys


@pytest.mark.parametrize(("density", "g", "masses", "dipolar", "expected"), TABLE)
def test_the_energy_density(density, g, masses, dipolar, expected):
    gas = Fluctuations((g[:2], g[1:]), dipolar, ((), ()), 1)
    assert energy(gas, masses, density) == pytest.approx(expected, abs=6e-6)


def test_a_third_component_that_is_a_copy_changes_nothing():
    g = ((1, 0.5, 0.5), (0.5, 1, 1), (0.5, 1, 1))
    gas = Fluctuations(g, (1.44, 0, 0), ((),) * 3, 1)
    assert energy(gas, (1, 1, 1), (2, 0.3, 0.7)) == pytest.approx(TABLE[-1][-1], abs=6e-6)


def test_frozen_axes_of_unequal_width():
    g, widths, density = ((1, -0.6), (-0.6, 0.8)), np.array([0.5, 0.2]), np.array([1, 2])
    in_3d = Fluctuations(g, (0, 0), ((), ()), 1)

    def at(z):
        return energy(
            in_3d, (1, 2), density * np.exp(-((z / widths) ** 2)) / np.sqrt(np.pi) / widths
        )

    in_2d = Fluctuations(g, (0, 0), ((0.5,), (0.2,)), 1)
    assert energy(in_2d, (1, 2), density) == pytest.approx(quad(at, -3, 3)[0], rel=1e-8)


def test_gases_that_do_not_interact_keep_their_kohn_modes():
    gases = potassium(1000, 0, atoms=[1e4, 1e4], trap=["100 Hz"] * 3)
    solver = {"modes": 6, "accuracy": 1e-4}
    full = parbdg.solve({"experiment": gases, "solver": solver})
    assert full.frequency_hz == pytest.approx(100, rel=1e-4)
    alone = gases | {"atoms": 1e4, "scattering_length": "1000 a0"}
    assert full.mu == pytest.approx(
        parbdg.solve({"experiment": alone, "solver": solver}).mu[0], rel=1e-4
    )
    petrov = parbdg.solve({"experiment": gases | {"lhy": "petrov"}, "solver": solver})
    assert petrov.frequency_hz[:3] == pytest.approx(85, abs=1)


def test_a_droplet_keeps_petrovs_form():
    gas = potassium(50, -55, atoms=[1e5, 1e5], trap=["100 Hz"] * 3)
    full, petrov = (
        parbdg.Case({"experiment": gas | {"lhy": f}})._problem.model for f in (True, "petrov")
    )
    assert full == petrov and any(full.lhy)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"atoms": 100, "rabi": "1 kHz"}, "Rabi drive"),
        (
            {
                "atoms": [9] * 3,
                "mass": ["39K", "41K", "87Rb"],
                "scattering_length": [["9 a0"] * 3] * 3,
            },
            "one mass",
        ),
    ],
)
def test_what_has_no_form_is_refused(keys, cause):
    gas = potassium(50, 20, trap=["100 Hz"] * 3) | keys
    with pytest.raises(parbdg.InputError, match=f"{cause}.*petrov"):
        parbdg.Case({"experiment": gas})
    parbdg.Case({"experiment": gas | {"lhy": "petrov"}})


@pytest.mark.parametrize(("atoms", "warns"), [(100, True), (2e5, False)])
def test_a_gas_of_fewer_dimensions_gets_a_warning(atoms, warns):
    gas = potassium(50, -48, atoms=[atoms] * 2, trap=["5 Hz"], confinement="10 kHz")
    result = parbdg.solve({"experiment": gas, "solver": {"modes": 1, "accuracy": 1e-3}})
    assert any("LHY" in text for text in result.warnings) == warns
