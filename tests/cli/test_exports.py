"""All that the table shows reaches CSV and JSON."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from support import cli, make_case

import parbdg
from parbdg.cli.exports import csv_rows


def exported(modes, **sections):
    case = make_case([32, 32], 6, modes, trap=[1, 1], beta=8) | {"state": {"winding": 2}}
    result = parbdg.solve(case | {"output": {"path": "case.h5", "xdmf": True}} | sections)
    rows = list(csv.DictReader(cli("show", "case.h5", "--csv").stdout.splitlines()))
    return result, rows, json.loads(cli("show", "case.h5", "--json").stdout)


@pytest.mark.parametrize("modes", [0, 3])
def test_an_instability_is_exported(modes):
    result, rows, data = exported(modes)
    assert list(rows[0])[:2] == ["mode", "omega"]
    assert [float(row["omega"]) for row in rows[:modes]] == result.omega.tolist()
    assert [row["kind"] for row in rows[modes:]] == ["anomalous", "anomalous", "unstable"]
    assert float(rows[-2]["omega"]) == result["anomalous/omega"][-1]
    assert (
        complex(float(rows[-1]["omega"]), float(rows[-1]["omega_imag"]))
        == result["unstable/omega"][0]
    )
    assert {row["verdict"] for row in rows} == {"dynamically unstable"}
    assert data["stability"]["growth_rate"] == result["stability/growth_rate"] > 0
    assert len(data["modes"]) == modes and len(data["ground_state"]["vortices"]) == 1


def test_the_unit_of_a_swept_key_is_a_last_column():
    gas = {"atoms": 10, "mass": "87Rb", "trap": ["20 Hz"], "confinement": "2 kHz"}
    case = {"experiment": gas | {"scattering_length": "100 a0"}, "solver": {"modes": 0}}
    case["grid"] = {"points": 24, "half_width": 6}
    trap = {"key": "experiment.trap.0", "values": ["20 Hz"]}
    for sweep in (trap, [trap, {"key": "experiment.atoms", "values": [10]}]):
        [row] = csv_rows(parbdg.solve(case | {"sweep": sweep}))
        first, *_, last = row.items()
        assert first == ("experiment.trap.0", 20) and last == ("experiment.trap.0_unit", "Hz")


def test_a_sweep_is_exported_whole():
    result, rows, data = exported(2, sweep={"key": "model.beta", "values": [8, 9]})
    assert [row["kind"] for row in rows] == ["ordinary"] * 4 + [
        "anomalous",
        "anomalous",
        "unstable",
    ] * 2
    assert [float(row["model.beta"]) for row in rows[4:]] == [8, 8, 8, 9, 9, 9]
    rates = [point["stability"]["unstable"][0]["growth_rate"] for point in data["points"]]
    assert rates == data["sweep"]["growth_rate"] == result["sweep/growth_rate"].tolist()
    assert sorted(path.name for path in Path().glob("*.xdmf")) == [
        "case.0001.xdmf",
        "case.0002.xdmf",
    ]


def test_a_sweep_of_a_uniform_gas_has_its_gap():
    """The spin mode of a junction that is not polarised lies at √(Ω(Ω - 1))."""
    model = {"density": 1, "beta": [[1, 2], [2, 1]], "rabi": 2}
    case = {"grid": {"boundary": "uniform"}, "model": model, "solver": {"modes": 1}}
    result = parbdg.solve(case | {"sweep": {"key": "model.rabi", "values": [2, 3]}})
    gaps = pytest.approx([2**0.5, 6**0.5])
    assert result.omega[:, 0] == gaps and [row["omega"] for row in csv_rows(result)] == gaps


def test_a_point_that_fails_is_not_listed_as_stable():
    case = make_case(32, np.pi, 1, beta=1, density=1) | {"state": {"imprint": "1"}}
    case["grid"]["boundary"] = "periodic"
    case["thermal"] = {"temperature": 1, "atoms": 100}
    with pytest.raises(parbdg.ConvergenceError, match="critical") as caught:
        parbdg.solve(case | {"sweep": {"key": "thermal.atoms", "values": [100, 1]}})
    assert caught.value.result["sweep/verdict"].tolist() == ["stable", ""]


def test_a_sweep_of_mu_lists_the_atoms():
    """A bright soliton has √(-8μ) of them."""
    case = {"grid": {"boundary": "open"}, "model": {"beta": -1, "chemical_potential": -0.5}}
    sweep = {"key": "model.chemical_potential", "values": [-0.5, -2], "events": False}
    rows = csv_rows(parbdg.solve(case | {"solver": {"modes": 0}, "sweep": sweep}))
    assert [row["atoms"] for row in rows] == pytest.approx([2, 4], rel=1e-4)
