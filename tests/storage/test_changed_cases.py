"""A resumed run equals an unbroken one, or is refused."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from support import DATA, fault_case, make_case

import parbdg

SHORT = {"output.path": "case.h5", "checkpoint.wall_time": 0}
UNLIMITED = {"output.path": "case.h5"}


def stop_after_a_point(case):
    while not Path("case.checkpoint.points/0001.h5").exists():
        with pytest.raises(parbdg.Interrupted):
            parbdg.solve(case.replace(SHORT))


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("wrong/resumed-sweep", {"parameters.waist": 0.5}),
        ("wrong/resumed-far-wall", {"parameters.R0": 30}),
    ],
)
def test_a_parameter_that_no_sample_shows_makes_another_case(name, change):
    stop_after_a_point(fault_case(name))
    with pytest.raises(parbdg.InputError, match=r"another case: model\.potential"):
        parbdg.solve(fault_case(name).replace(UNLIMITED | change))


def test_no_point_keeps_the_curve_of_another_probe():
    stop_after_a_point(fault_case("wrong/resumed-response"))
    case = fault_case("wrong/resumed-response", output__response__probes=["x^2"])
    resumed, unbroken = parbdg.solve(case.replace(UNLIMITED)), parbdg.solve(case)
    for found, expected in zip(resumed.points, unbroken.points, strict=True):
        assert found["response/strength"] == pytest.approx(expected["response/strength"], abs=1e-5)


def test_a_constant_that_has_moved_leaves_first_guesses():
    def case(mass):
        gas = {"atoms": 300, "mass": f"{mass!r} u", "trap": ["20 Hz"], "confinement": "2 kHz"}
        return parbdg.Case(
            {
                "grid": {"points": 64, "half_width": "40 um"},
                "experiment": gas | {"scattering_length": "100 a0"},
                "solver": {"modes": 3},
                "sweep": {"key": "experiment.atoms", "values": [300, 400, 500, 600]},
            }
        )

    stop_after_a_point(case(87.0))
    moved = case(87 * (1 + 3e-8))
    resumed, unbroken = parbdg.solve(moved.replace(UNLIMITED)), parbdg.solve(moved)
    energies = [[point.energy for point in each.points] for each in (resumed, unbroken)]
    assert energies[0] == pytest.approx(energies[1], rel=1e-12)
    assert np.abs(resumed.omega - unbroken.omega).max() < 1e-10


def test_the_points_of_another_chain_of_jobs_are_not_taken():
    case = parbdg.Case(make_case(48, 7, 2, trap=1, beta=5))
    case = case.replace({"sweep": {"key": "model.beta", "values": [5, 6, 7, 8]}})
    stop_after_a_point(case.replace({"model.trap": 1.5}))
    shutil.move("case.checkpoint.points", "other")
    Path("case.checkpoint.h5").unlink()
    stop_after_a_point(case)
    shutil.copy("other/0000.h5", "case.checkpoint.points")
    assert parbdg.solve(case.replace(UNLIMITED)).omega[:, 0] == pytest.approx([1] * 4, abs=1e-6)


def test_an_old_sweep_loses_the_points_whose_case_has_changed():
    """Its identity did not hold the structure factor."""
    shutil.copytree(DATA / "released/e4a851a/dealt-sweep", ".", dirs_exist_ok=True)
    case = parbdg.Case.read("case.yaml").replace({"output.structure_factor.stop": 2})
    assert all("structure_factor/k" in p for p in parbdg.solve(case.replace(UNLIMITED)).points)
