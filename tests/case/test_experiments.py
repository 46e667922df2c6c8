"""A laboratory's numbers and notation."""

import numpy as np
import pytest
from scipy import constants
from support import cli, write

import parbdg

BOHR, U = constants.physical_constants["Bohr radius"][0], constants.atomic_mass


def rubidium(**keys):
    defaults = {"atoms": 1000, "mass": "87 u", "trap": ["20 Hz"], "scattering_length": "100 a0"}
    return {"experiment": defaults | {"confinement": "1 kHz"} | keys, "solver": {"modes": 2}}


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_textbook_couplings(dimension):
    keys = {"trap": ["20Hz"] * dimension, "confinement": "1kHz" if dimension < 3 else None}
    beta = parbdg.Case(rubidium(**keys))._problem.model.beta[0][0]
    length, tight = (np.sqrt(constants.hbar / (87 * U * 2 * np.pi * f)) for f in (20, 1000))
    a = 1000 * 100 * BOHR
    exact = {
        1: 2 * a * length / tight**2,
        2: np.sqrt(8 * np.pi) * a / tight,
        3: 4 * np.pi * a / length,
    }
    assert beta == pytest.approx(exact[dimension], rel=1e-7)


def test_a_mixtures_coupling_has_the_reduced_mass():
    """For equal confinement frequencies, g in 1D is 2ħω⊥a whatever the masses."""
    a = [["100 a0", "5 nm"], ["0.005 µm", "0.003 um"]]
    case = rubidium(atoms=[600, 400], mass=["87 u", "23 u"], scattering_length=a)
    model = parbdg.Case(case)._problem.model
    length = np.sqrt(constants.hbar / (87 * U * 2 * np.pi * 20))
    assert np.allclose(
        model.beta, 2 * 50 * 1000 / length * np.array([[100 * BOHR, 5e-9], [5e-9, 3e-9]]), rtol=1e-7
    )
    assert model.fractions == (0.6, 0.4) and model.masses == pytest.approx((1, 23 / 87))


@pytest.mark.slow
def test_the_reduction_warns_where_it_fails():
    assert not parbdg.solve(rubidium()).warnings
    assert "experiment.confinement" in parbdg.solve(rubidium(atoms=100_000)).warnings[0]


def model_of(**keys):
    return parbdg.Case(rubidium(**keys))._problem.model


@pytest.mark.parametrize("trap", [20, "20", "20 1/s", "20 nm", "2*pi*20", "2*pi*20 1/s"])
def test_a_frequency_must_say_what_it_is(trap):
    with pytest.raises(parbdg.InputError, match=r"experiment.trap: .*such as `20 Hz`"):
        parbdg.Case(rubidium(trap=[trap]))


@pytest.mark.parametrize(
    "trap",
    ["2*pi*30 Hz", "2π×30 Hz", "2 pi 30Hz", "(2π) 0.03 kHz", "188.49555922 rad/s", "2pi*30 rad/s"],
)
def test_angular_frequencies(trap):
    assert model_of(trap=["20 Hz", trap]).trap[0] == pytest.approx((1, 1.5), rel=1e-9)


@pytest.mark.parametrize("mass", ["87Rb", "Rb87", "Rb-87", "⁸⁷Rb"])
@pytest.mark.parametrize("length", ["100 a_B", "100 bohr"])
def test_isotopes_and_bohr_radii(mass, length):
    expected = model_of(mass="86.90918053 u").beta[0]
    assert model_of(mass=mass, scattering_length=length).beta[0] == pytest.approx(
        expected, rel=1e-9
    )


def test_the_run_prints_its_frequencies_in_hertz():
    case = rubidium(trap=["125.66370614 rad/s"], confinement="2*pi*1 kHz")
    assert "trap [20] Hz, confinement [1000, 1000] Hz" in cli(write(case)).stdout


LENGTH = np.sqrt(constants.hbar / (87 * U * 2 * np.pi * 20))
X = np.array([-1.5, 0.2, 2.0]) * LENGTH


@pytest.mark.parametrize(
    ("formula", "joules"),
    [
        (
            "-200 nK * exp(-2*x^2/(50 um)^2) + mass*g*x",
            -200e-9 * constants.k * np.exp(-2 * X**2 / 50e-6**2) + 87 * U * constants.g * X,
        ),
        ("mass/2 * (2*pi*20 Hz)^2 * x^2", 87 * U / 2 * (2 * np.pi * 20 * X) ** 2),
        ("100 Hz * x/5 µm", constants.h * 100 * X / 5e-6),
        ("2π×100 Hz + 100 Hz", constants.h * 200 + 0 * X),
        ("where(x > 0 & x < 1 um, 0, 50 rad/s)", constants.hbar * 50 * np.array([1, 0, 1])),
        ("1 mHz * (x < -1 um or x > 1 um)", constants.h * 1e-3 * np.array([1, 0, 1])),
        ("mu_B * 2 G/cm * abs(x)", constants.value("Bohr magneton") * 2e-2 * np.abs(X)),
        ("3*x^2", constants.h * 20 * 3 * (X / LENGTH) ** 2),
    ],
)
def test_potentials_with_units(formula, joules):
    values = model_of(potential=formula).potentials[0](X / LENGTH)
    assert values * constants.h * 20 == pytest.approx(joules, rel=1e-7, abs=0)


def test_gravity_pulls_each_component_by_its_own_mass():
    a = [["100 a0", "0 a0"], ["0 a0", "50 a0"]]
    model = model_of(atoms=[1, 1], mass=["87 u", "29 u"], scattering_length=a, potential="mass*g*x")
    assert model.potentials[0](X) == pytest.approx(3 * model.potentials[1](X))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"potential": "x + 1 nK"}, "potential: cannot add or compare a length and a temperature"),
        ({"potential": "1 nK * exp(-x^2)"}, "needs a pure number, not a quantity in m.2"),
        ({"potential": "g*x"}, "must be an energy, a temperature or a frequency"),
        ({"potential": "1 nK * (1 um)^(x/um)"}, "constant power"),
        ({"potential": "5 furlongz"}, "unknown name 'furlongz'"),
        ({"trap": ["1e-300 Hz"]}, "no finite model"),
        ({"mass": "187Rb"}, "mass: .*no known isotope"),
    ],
)
def test_what_is_wrong_is_named(keys, message):
    with pytest.raises(parbdg.InputError, match=message):
        parbdg.Case(rubidium(**keys))


def test_an_array_with_a_unit():
    np.save("v.npy", np.arange(8.0))
    case = rubidium(potential={"file": "v.npy", "unit": "nK"}) | {
        "grid": {"points": 8, "half_width": 4}
    }
    values = parbdg.Case(case)._problem.model.potentials[0](np.arange(-4.0, 4))
    assert values == pytest.approx(np.arange(8) * 1e-9 * constants.k / (constants.h * 20))


def test_a_trap_as_a_potential_alone():
    written = parbdg.solve(rubidium(trap=None, potential="mass/2*(2*pi*20 Hz)^2*(x - 30 um)^2"))
    assert written["units/length_m"] == pytest.approx(1e-6)
    assert written["grid/centre"] == pytest.approx([30]) and written["ground_state/parity"] == [1]
    assert written.frequency_hz == pytest.approx(parbdg.solve(rubidium()).frequency_hz, rel=2e-6)
