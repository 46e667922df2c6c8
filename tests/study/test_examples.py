"""The examples show what they say."""

import numpy as np
import pytest
from scipy import constants
from scipy.signal import find_peaks
from support import DATA, ROOT

import parbdg


def example(name):
    return parbdg.Case.read(ROOT / f"examples/{name}.yaml")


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


def test_the_optical_trap_sags_as_a_single_atom_would():
    def height(z):  # in µK, with z in µm
        gravity = 86.909 * constants.atomic_mass * constants.g / constants.k
        return -5 * np.exp(-2 * z**2 / 60**2) - 4 * np.exp(-2 * z**2 / 70**2) + gravity * z

    result, z = parbdg.solve(example("optical-trap")), np.linspace(-30, 0, 3001)
    density = (result.phi[0] ** 2).sum(axis=(0, 1))
    middle = 1e6 * result["units/length_m"] * density @ result.grid[2] / density.sum()
    assert middle == pytest.approx(z[height(z).argmin()], abs=0.1)
    assert result["ground_state/well_depth"][0] > 0 and not result.warnings


def test_the_ring_carries_sound():
    result = parbdg.solve(example("ring"))
    assert list(result["modes/angular_momentum"]) == list(np.repeat(range(1, 7), 2))
    assert result.omega[2:6:2] / result.omega[0] == pytest.approx([2, 3], rel=0.01)


def test_the_box_trap_has_standing_waves():
    result = parbdg.solve(example("box-trap"))
    x, y, both, twice = result.omega[:4]
    assert [y, both, twice] == pytest.approx([1.5 * x, np.hypot(x, y), 2 * x], rel=0.05)
    assert not result.warnings


def peaks(result):
    line = (result.phi[0] ** 2).reshape(len(result.grid[0]), -1).sum(axis=1)
    return len(find_peaks(np.append(line, line[:2]), prominence=0.05 * line.max())[0])


def test_the_roton_closes_into_a_supersolid():
    smooth, crystal = (parbdg.solve(DATA / f"{name}.yaml") for name in ("roton", "two-sounds"))
    branch = smooth.omega[smooth["structure_factor/weight"].argmax(axis=0)][1:]
    assert np.ptp(smooth.phi) < 1e-8 and len(find_peaks(-branch)[0]) == 1
    assert peaks(crystal) == 17 and len(crystal["symmetry_modes/omega"]) == 1


def test_the_flowing_lattice_is_past_its_critical_velocity():
    result = parbdg.solve(example("flowing-lattice").replace({"bands.count": 5}))
    assert result["bands/verdict"] == "dynamically unstable" and not result.warnings


@pytest.mark.slow
def test_the_barrier_slows_the_sloshing():
    lowest = parbdg.solve(example("barrier-sweep")).frequency_hz.min(axis=1)
    assert lowest[0] == pytest.approx(50, rel=1e-4) and lowest[-1] < 10


@pytest.mark.slow
def test_the_dysprosium_supersolid_has_a_mode_far_below_the_trap_frequency():
    result = parbdg.solve(example("dysprosium-supersolid"))
    assert peaks(result) > 1 and result.frequency_hz[0] < 15
    assert result.frequency_hz[result["modes/name"] == "dipole"][0] == pytest.approx(30, rel=0.01)


@pytest.mark.slow
def test_the_dysprosium_sweep_passes_the_transition():
    result = parbdg.solve(example("dysprosium-sweep"))
    lowest = result.frequency_hz.min(axis=1)
    assert peaks(result.points[0]) == 1 < peaks(result.points[-1])
    assert lowest[0] == pytest.approx(30, rel=0.01) and lowest.min() < 15


@pytest.mark.slow
def test_the_potassium_droplet_has_a_fivefold_surface_mode():
    result = parbdg.solve(example("potassium-droplet"))
    assert result.energy < 0 and result["modes/bound"].all()
    assert np.ptp(result.omega) < 1e-3 * result.omega[0]


@pytest.mark.slow
def test_the_vortex_lattice():
    result = parbdg.solve(example("vortex-lattice"))
    assert list(result["ground_state/vortices"][:, 3]) == [1] * 7
    assert result.energy == pytest.approx(3.1903711, abs=1e-7)


@pytest.mark.slow
def test_the_double_vortex_leaves_its_first_window():
    result = parbdg.solve(example("double-vortex"))
    assert np.array_equal(result["sweep/growth_rate"] > 0, result.sweep_values < 37)


def test_the_soliton_snakes():
    result = parbdg.solve(example("snaking-soliton"))
    assert len(result["unstable/omega"]) == 2 and not result["unstable/omega"].real.any()
    assert result.frequency_hz[result["modes/name"] == "dipole"] == pytest.approx(
        [20, 24], rel=1e-4
    )


@pytest.mark.slow
def test_the_sodium_spinor_changes_phase_with_the_sign_of_q():
    result = parbdg.solve(example("sodium-spinor"))
    phases = ["polar" if q > 0 else "antiferromagnetic" for q in result.sweep_values]
    assert [point["ground_state/phase"] for point in result.points] == phases
