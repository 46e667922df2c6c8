"""Nothing that is typed is dropped or guessed."""

from pathlib import Path

import numpy as np
import pytest
from scipy import constants
from support import FAULTS, fault_case

import parbdg
from parbdg.case.case import parse_case

GAS = {"atoms": 100, "mass": "87Rb", "trap": ["20 Hz"], "confinement": "2 kHz"}
GAS |= {"scattering_length": "100 a0"}
MIXTURE = FAULTS["wrong/mass-in-a-probe"]["case"]["experiment"]
MASS_RATIO = 40.96182526 / 86.90918053
PLAIN = "model: {trap: 1, beta: 5}\n"
X = np.array([-1.5, 0.3, 2.0])


def read(text, *settings):
    return parse_case(text, Path("case.yaml"), settings)._problem


def experiment(parameters=None, **keys):
    return parbdg.Case({"parameters": parameters, "experiment": GAS | keys})._problem


def in_hertz(formula, **parameters):
    """At x = 1 µm."""
    problem = experiment(parameters, potential=formula)
    return 20 * problem.model.potentials[0](np.array([1e-6 / problem.scales.length_m]))[0]


@pytest.mark.parametrize(
    ("typed", "number"),
    [
        *[(text, 1e5) for text in ("10^5", "10**5", "10⁵", "1D5", "100_000", "(10)^(2 + 3)")],
        *[(text, 5e4) for text in ("5×10⁴", "5*10^4", "5x10^4", "5 · 10⁴", "50000.")],
        *[("10¹²", 1e12), ("10⁻³", 1e-3), ("2²³/2²⁰", 8), ("−1/4", -0.25), ("-2^2", -4)],
        *[("2π", 2 * np.pi), ("2*pi-3", 2 * np.pi - 3), ("-2*pi*3", -6 * np.pi), ("1-0.25", 0.75)],
        *[("sqrt(w₀)", 3), ("2 w0", 18), ("W0/3", 3)],
    ],
)
def test_a_number_is_the_same_in_a_key_a_list_a_sweep_and_a_setting(typed, number):
    given, exact = "parameters: {w₀: 9}\n", pytest.approx(number, rel=1e-15)
    assert read(f"{given}model: {{trap: 1, beta: {typed}}}").model.beta[0][0] == exact
    assert read(f"{given}model: {{trap: 1, beta: [[{typed}]]}}").model.beta[0][0] == exact
    assert read(given + PLAIN, f"model.beta={typed}").model.beta[0][0] == exact
    sweep = read(f"{given}{PLAIN}sweep: {{key: model.beta, values: [1, {typed}]}}").sweep
    assert (sweep.values[1], sweep.points[1].model.beta[0][0], sweep.unit) == (exact, exact, "")
    formula = read(given + PLAIN, f"model.potential=({typed})*x").model.potentials[0]
    assert formula(np.ones(1))[0] == exact


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FAULTS["typed/comma-in-braces"]["text"], "experiment.atoms: .*decimal comma"),
        (FAULTS["typed/comma-in-wave-vectors"]["text"], "bands.points: .*decimal comma"),
        (PLAIN + "bands: {points: [0,1,  # near 0\n  0,25]}", "bands.points: .*decimal comma"),
        ("model: {trap: 1, beta: 10,5}", "model.beta: .*decimal comma"),
        ("model: {beta: 1, potential: 0,5*x^2}", "model.potential: .*decimal comma"),
        ("parameters: {w: 1,5 um}\n" + PLAIN, "parameters.w: .*decimal comma"),
        (PLAIN + "solver: {modes:5}", "'modes:5' is not `key: value`"),
        (PLAIN + "solver: {modes: !5 }", "tag"),
        (PLAIN + "solver: {modes: &5 }", "anchor with no value"),
        (PLAIN + "solver: {modes: 10 000}", "cannot read '10 000' from '000' on"),
        (PLAIN + "solver: {modes: 5 modes}", "unknown name 'modes'"),
        (PLAIN + "grid: {points: 64×64}", "as a list"),
        (PLAIN + "grid: {half_width: 8×8}", "looks like a list"),
        (PLAIN + "sweep: {key: model.beta, values: [1-5]}", "looks like a range"),
        (PLAIN + "sweep: {key: model.beta, values: [1 -2]}", "looks like a list"),
        (PLAIN + "sweep: {key: model.beta, values: [1, 2 b]}", "unknown name 'b'"),
        ("model: {trap: 1, beta: 100 +- 2}", "looks like an uncertainty"),
        ("parameters: {a: 2}\nmodel: {trap: 1, beta: 1/2 a}", "'1/2 a' is ambiguous"),
        ("model: {beta: 1, potential: (abs(x) - R)^2}", "unknown name 'R'"),
        ("parameters: {ℓ: 1, L: 2}\n" + PLAIN, "given twice"),
    ],
    ids=lambda value: value[-24:],
)
def test_what_would_be_dropped_or_guessed_is_refused(text, message):
    with pytest.raises(parbdg.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("model.beta=10,5", "decimal comma"),
        ("model.rabi", "KEY=null"),
        ("model.raby=null", "rabi"),
    ],
)
def test_bad_settings(setting, message):
    with pytest.raises(parbdg.InputError, match=message):
        read(PLAIN, setting)


def test_powers_in_sweeps_and_units():
    sweep = read(FAULTS["typed/powers-in-a-sweep"]["text"]).sweep
    assert sweep.values == [100, 1000]
    assert [point.model.potentials[0](np.ones(1))[0] for point in sweep.points] == [0.1, 1]
    assert read(FAULTS["typed/superscripts"]["text"]).scales.atoms == 5e4
    assert experiment(trap=["10^3 Hz"]).scales.frequency_hz == 1000
    assert read(PLAIN, "model.potential=x²³").model.potentials[0](X) == pytest.approx(X**23)


@pytest.mark.parametrize("typed", ["1.6 µm⁻¹", "1.6/um", "1.6 1/um", "1.6 um-1", "1600 rad/mm"])
def test_wave_numbers(typed):
    output = {"structure_factor": {"stop": typed}}
    problem = parbdg.Case({"experiment": GAS, "output": output})._problem
    assert problem.wave_vectors[-1, 0] / problem.scales.length_m == pytest.approx(1.6e6)


@pytest.mark.parametrize("name", ["alpha", "B", "zeta", "count", "turn", "sigma", "a", "d", "L"])
def test_a_forgotten_parameter_is_none_of_pints_names(name):
    with pytest.raises(parbdg.InputError, match=f"unknown name '{name}'"):
        in_hertz(f"200 Hz*exp(-{name}/{name}*(x/um)^2)")


def test_a_parameter_does_not_hide_a_constant_in_another_letter_case():
    assert in_hertz("H*h*10 Hz", H=5) == pytest.approx(50)
    assert in_hertz("G*mass*g*x", G=2) == pytest.approx(2 * in_hertz("mass*g*x"))
    assert in_hertz("h*10 Hz + Depth", h=3, depth="1 Hz") == pytest.approx(31)
    with pytest.raises(parbdg.InputError, match="m may be a unit or the parameter M"):
        in_hertz("1 Hz*x/m", M="2 um")


@pytest.mark.parametrize("name", ["µ", "ℓ", "ϵ", "Ω", "lambda"])
def test_names_of_parameters(name):
    case = parbdg.Case({"parameters": {name: 5}, "model": {"trap": 1, "beta": f"2*{name}"}})
    assert case._problem.model.beta == ((10,),) and not case._problem.unused_parameters
    again = parse_case(case.to_yaml(), Path("again"), [f"parameters.{name}=6"])
    assert again._problem.model.beta == ((12,),)


@pytest.mark.parametrize("field", ["100 uG", "100 µG", "0.1 mG", "1e-7 kG", "10 nT", "1e-4 gauss"])
def test_gauss_with_any_prefix(field):
    exact = constants.value("Bohr magneton in Hz/T") * 1e-8 * 1e-4
    assert in_hertz(f"mu_B*{field}*x/cm") == pytest.approx(exact, rel=1e-8)


def test_mass_in_a_parameter():
    result = parbdg.solve(fault_case("wrong/mass-in-a-parameter", solver__accuracy=1e-4))
    assert result.frequency_hz == pytest.approx([17.17, np.hypot(20, 10)], abs=0.005)


def test_mass_in_a_plain_key():
    assert experiment(atoms="8690.918053 u/mass").scales.atoms == pytest.approx(100)


def test_mass_is_each_components_own():
    shapes = fault_case("wrong/mass-in-a-probe")._problem.probes[0].shapes
    assert shapes[1](X) == pytest.approx(MASS_RATIO * shapes[0](X))
    keys = {"atoms": None, "chemical_potential": "mass*(1 mm/s)^2", "trap": "sqrt(kappa/mass)"}
    case = {"experiment": MIXTURE | keys, "state": {"imprint": "x/um*mass/u"}}
    model = parbdg.Case(case | {"parameters": {"kappa": "87 u*(2*pi*20 Hz)^2"}})._problem.model
    assert model.chemical_potential[1] == pytest.approx(MASS_RATIO * model.chemical_potential[0])
    assert model.trap[1][0] == pytest.approx(MASS_RATIO**-0.5)
    assert model.state.imprint[1](X) == pytest.approx(MASS_RATIO * model.state.imprint[0](X))


@pytest.mark.parametrize(
    "keys", [{"velocity": "hbar/mass/um"}, {"kernel": "strength*exp(-(k*um)^2)"}]
)
def test_what_all_components_share_needs_one_mass(keys):
    parameters = {"strength": "hbar^2/mass/um"}
    experiment(parameters, **MIXTURE | {"mass": "87Rb"} | keys)
    with pytest.raises(parbdg.InputError, match="`mass` is each component's own"):
        experiment(parameters, **MIXTURE | keys)


def test_an_angular_frequency_stays_angular_in_a_sweep():
    case = {"parameters": {"w": "2*pi*5 Hz"}, "experiment": GAS | {"potential": "mass*w^2*x^2/2"}}
    case["sweep"] = {"key": "parameters.w", "start": "2π×10 Hz", "stop": "2π×30 Hz", "count": 3}
    sweep = parbdg.Case(case)._problem.sweep
    assert (sweep.values, sweep.unit) == ([10, 20, 30], "Hz")
    assert sweep.points[1].model.potentials[0](X) == pytest.approx(X**2 / 2)


def test_a_component_that_is_named_beside_a_superscript():
    model = read("model: {trap: 1, nonlinearity: n1² + 3*n₂², fractions: [0.5, 0.5]}").model
    assert model.nonlinearity.expanded(np.array([[1.0], [2.0]])).value == pytest.approx(13)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"solver.modes": 1e9}, "solver.modes: may be at most 100,000"),
        (
            {"solver.modes": 5000, "bands": {"path": [0, 0.5], "count": 5000}},
            "5,000 wave vectors × 5,000 bands make 25,000,000",
        ),
        (
            {"bands": {"path": [0, 0.5], "count": 1000}}
            | {"sweep": {"key": "model.beta", "start": 1, "stop": 2, "count": 10_000}},
            "10,000 points of the sweep × 1,000 wave vectors",
        ),
        (
            {
                "output.response": {
                    "probes": ["cos(2*x)"] * 200,
                    "stop": 3,
                    "width": 1,
                    "count": 1e5,
                }
            },
            "200 probes × 100,000 frequencies",
        ),
        ({"output.response": {"probes": "x", "stop": 3, "width": 1e-12}}, "response.width: must"),
        ({"output.response": {"probes": "x", "stop": 3, "width": "1e300"}}, "response.width: "),
    ],
)
def test_products_of_sizes_are_limited(changes, message):
    case = FAULTS["crash/too-many-bands"]["case"] | {"solver": {"modes": 2}}
    with pytest.raises(parbdg.InputError, match=message):
        parbdg.Case(case).replace(changes)
