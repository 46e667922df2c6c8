"""The examples show what they say."""

import numpy as np
import pytest
from support import ROOT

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
