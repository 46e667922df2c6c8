"""Units, chosen grids, warnings, labels and the examples."""

import numpy as np
import pytest
from scipy import constants
from support import REFERENCE, ROOT, make_case, mixture, reference_case

import parbdg

BOHR, U = constants.physical_constants["Bohr radius"][0], constants.atomic_mass


def example(name):
    return parbdg.Case.read(ROOT / f"examples/{name}.yaml")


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


@pytest.mark.parametrize("trap", [20, "20", "125 rad/s", "20 1/s", "20 nm", "2*pi*20 Hz"])
def test_a_frequency_must_be_in_hertz(trap):
    with pytest.raises(parbdg.InputError, match=r"experiment.trap: .*without 2π"):
        parbdg.Case(rubidium(trap=[trap]))


@pytest.mark.slow
def test_the_reduction_warns_where_it_fails():
    assert not parbdg.solve(rubidium()).warnings
    assert "experiment.confinement" in parbdg.solve(rubidium(atoms=100_000)).warnings[0]


@pytest.mark.parametrize("accuracy", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize(
    "name",
    [
        "paper/1d-no-junction",
        "model/lattice",
        "model/unequal-masses",
        "hard/attractive",
        "hard/double-well",
    ],
)
def test_a_chosen_grid_meets_the_accuracy_and_knows_its_error(name, accuracy):
    case = reference_case(name, accuracy=accuracy)
    del case["grid"]
    result = parbdg.solve(case)
    error = np.abs(result.omega - REFERENCE[name]["omega"]) - 1e-9  # less the reference's own
    assert np.all(error < 10 * result.omega_error)
    assert np.all(np.maximum(error, result.omega_error) < accuracy * result.omega)


def test_a_chosen_grid_finds_a_distant_well():
    result = parbdg.solve(
        {"model": {"beta": 0, "potential": "min(x^2/2 + 3, 2*(x-14)^2)"}, "solver": {"modes": 1}}
    )
    assert abs(result.energy - 1) < 1e-6 and abs(result.omega[0] - 2) < 1e-5


@pytest.mark.parametrize(("points", "half_width"), [(64, 16), (128, 6.5)])
def test_verify_measures_a_poor_grid(points, half_width):
    result = parbdg.solve(mixture((points,), half_width, 12, {"verify": True}))
    error = np.abs(result.omega - REFERENCE["paper/1d-junction"]["omega"])
    assert error.max() > 1e-5 and np.all(error < 10 * result.omega_error + 1e-9)
    assert result.omega_error.max() < 10 * error.max()


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        (mixture((32,), 16, 12), ["grid.points"]),
        (mixture((32, 32), 16, 3), ["grid.points"]),
        (mixture((32, 32, 32), 8, 4), ["grid.points"]),
        (mixture((128,), 5.5, 4), ["grid.half_width"]),
        (mixture((512,), 16, 20), []),
        (mixture((256, 256), 16, 21, trap=[1, 2]), []),
        (mixture((64, 64, 64), 8, 2), ["solver.modes to 3"]),
    ],
)
def test_warnings_name_the_key(case, keys):
    warnings = parbdg.solve(case).warnings
    assert all(any(key in warning for warning in warnings) for key in keys)
    assert len(warnings) == len(keys) or "grid" in keys[0]


def test_energy_terms_and_checks_of_an_ideal_gas():
    result = parbdg.solve(
        make_case(48, 7, 3, trap=[1, 2], beta=[[0, 0], [0, 0]], rabi=4, detuning=3)
    )
    terms = {"kinetic": 0.75, "potential": 0.75, "interaction": 0, "rabi": -1.6, "detuning": -0.9}
    assert {name: result[f"ground_state/energy_terms/{name}"] for name in terms} == pytest.approx(
        terms
    )
    assert result["ground_state/populations"] == pytest.approx([0.2, 0.8])
    assert result["checks/virial_error"] < 1e-9 and result["checks/dipole_error"].max() < 1e-9


@pytest.mark.parametrize("symmetry", [True, False])
def test_labels_in_a_round_trap(symmetry):
    result = parbdg.solve(reference_case("paper/2d-no-junction", symmetry=symmetry))

    def labels(omega):
        at = np.abs(result.omega - omega) < 1e-6
        return set(
            zip(
                *(
                    result[f"modes/{k}"][at]
                    for k in ("multiplicity", "character", "angular_momentum", "name")
                )
            )
        )

    assert labels(0.2882463) == {(2, "spin", 1, "")}
    assert labels(1) == {(2, "density", 1, "dipole")}
    assert labels(1.4659181) == {(2, "density", 2, "quadrupole")}
    assert labels(2) == {(1, "density", 0, "breathing")}


def test_a_degenerate_level_is_sorted_by_angular_momentum():
    result = parbdg.solve(make_case(32, 7, 9, trap=[1, 1, 1], beta=0))
    assert sorted(result["modes/angular_momentum"]) == [0, 1, 1, 1, 2, 2, 2, 2, 2]


@pytest.mark.parametrize(
    "changes",
    [
        {"grid.points": 96},
        {"solver.modes": 12},
        {"grid.half_width": 10},
        {"solver.symmetry": False},
    ],
)
def test_a_start_from_an_earlier_result(changes):
    case = parbdg.Case(mixture((64, 64), 9, 10, trap=[1, 1.3]))
    parbdg.solve(case.replace({"output.path": "earlier.h5"}))
    cold, warm = (
        parbdg.solve(case.replace(changes | {"solver.start": name}))
        for name in (None, "earlier.h5")
    )
    assert np.abs(warm.omega - cold.omega).max() < 1e-10
    assert warm.statistics["operator_applications"] < cold.statistics["operator_applications"]


def test_the_rubidium_example():
    result = parbdg.solve(example("rubidium"))
    assert result.frequency_hz[result["modes/name"] == "dipole"] == pytest.approx([20], rel=1e-6)
    assert result["modes/character"][0] == "spin" and not result.warnings


@pytest.mark.slow
def test_the_sodium_example_softens_where_the_cloud_polarises():
    result = parbdg.solve(example("sodium-rabi"))
    imbalance = np.array([np.ptp(point["ground_state/populations"]) for point in result.points])
    softest = result.frequency_hz.min(axis=1).argmin()
    assert imbalance[: softest + 1].max() < 1e-8 < 0.02 < imbalance[softest + 2 :].min()
    assert result.frequency_hz.min() < 10 and np.allclose(result.frequency_hz[:, 0], 20)


def test_the_two_species_example():
    result = parbdg.solve(example("potassium-rubidium"))
    assert 15 < result.frequency_hz[result["modes/name"] == "dipole"][0] < 21.8
    assert result["checks/virial_error"] < 1e-6 and not result.warnings


def test_the_double_well_example():
    result = parbdg.solve(example("double-well"))
    assert result.omega[0] < result.omega[1] / 10 and result["modes/parity"][0] == [-1]
