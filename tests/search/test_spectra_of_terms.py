"""Dipoles, droplets, rotation, spin-orbit coupling, excited states and spinors: known spectra."""

import numpy as np
import pytest
from support import TERMS, cli, make_case, slow, solve_in_short_jobs, terms_case, write

import parbdg

LONG = [name for name in TERMS if name.startswith(("supersolid", "rotating/j", "rotating/s"))]
LONG += ["excited/vortex-line", "dipolar/3d-pancake", "lhy/droplet", "excited/double-vortex-stable"]
SHORT = [name for name in TERMS if name not in LONG]
ONE_OF_EACH = ["dipolar/1d-head-to-tail", "spin-orbit/plane-wave", "excited/dark-soliton"]
ONE_OF_EACH += ["spinor/antiferromagnetic"]


def check(result, name, error=None):
    known = TERMS[name]
    error = error or (1e-6 if name.startswith(("dipolar", "supersolid", "lhy/droplet")) else 1e-8)
    assert result.energy == pytest.approx(known["energy"], abs=error)
    assert result.mu == pytest.approx(known["mu"], abs=error)
    assert len(result.omega) == known["case"]["solver"]["modes"]
    # For the 3D supersolid, only the lowest eight are known.
    assert result.omega[: len(known["omega"])] == pytest.approx(known["omega"], abs=error)
    if "anomalous" in known:
        assert result["stability/negative_directions"] == known["negative_directions"]
        assert result["anomalous/omega"] == pytest.approx(known["anomalous"], abs=error)
        unstable = [complex(*each) for each in known["unstable"]]
        assert result["unstable/omega"] == pytest.approx(unstable, abs=error)


def on_ranks(name, ranks, *settings):
    options = [f"--set={each}" for each in ("output.amplitudes=false", *settings)]
    cli(write(TERMS[name]["case"]), *options, ranks=ranks, seconds=900)
    return parbdg.load("case.h5")


@pytest.mark.parametrize("name", [*SHORT, *map(slow, LONG)])
def test_on_one_rank(name):
    result = parbdg.solve(terms_case(name))
    check(result, name)
    assert np.iscomplexobj(result.phi) == any(
        word in name for word in ("rotating", "spin-orbit", "vortex")
    )


@pytest.mark.parametrize(
    "name, ranks, symmetry",
    [
        slow("dipolar/2d-tilted", 3, False),
        ("rotating/one-vortex", 2, True),
        slow("excited/snaking-stripe", 4, True),
        *(slow(name, 2, "supersolid" in name or "droplet" in name) for name in TERMS),
    ],
)
def test_on_several_ranks(name, ranks, symmetry):
    check(on_ranks(name, ranks, f"solver.symmetry={symmetry}"), name)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dipolar/3d-pancake", "excited/vortex-line"])
def test_on_pencils(name):
    check(on_ranks(name, 4, "solver.symmetry=false", "parallel.decomposition=pencil"), name)


@pytest.mark.parametrize(
    "name", [slow(n) if "plane-wave" in n or "soliton" in n else n for n in ONE_OF_EACH]
)
def test_with_slepc(name):
    check(parbdg.solve(terms_case(name, solver__method="slepc")), name)


@pytest.mark.parametrize(
    "case",
    [
        make_case(128, 12, 3, trap=[0], beta=-30, lhy=40),
        slow(make_case(48, 6.5, 8, trap=[1, 1], beta=100, rotation=0.8)),
    ],
    ids=["a droplet", "seven vortices"],
)
def test_slepc_beside_a_zero_mode(case):
    bosp, slepc = (
        parbdg.solve(parbdg.Case(case).replace({"solver.method": method, "solver.symmetry": False}))
        for method in ("bosp", "slepc")
    )
    assert len(slepc["symmetry_modes/omega"]) == 1
    assert slepc.omega == pytest.approx(bosp.omega, abs=1e-8)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_on_a_chosen_grid(name):
    result = parbdg.solve({k: v for k, v in TERMS[name]["case"].items() if k != "grid"})
    check(result, name, 2e-5)
    assert np.all(np.abs(result.omega - TERMS[name]["omega"]) < 2 * result.omega_error + 1e-8)


@pytest.mark.parametrize("name", [*ONE_OF_EACH[:2], ONE_OF_EACH[3], "excited/snaking-stripe"])
def test_in_short_jobs(name):
    result, jobs = solve_in_short_jobs(TERMS[name]["case"])
    check(result, name)
    assert jobs > 1
