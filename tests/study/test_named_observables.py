"""`output.observables`, against sums over the stored fields; and what sweeps list of them."""

import h5py
import numpy as np
import pytest
from scipy import constants
from support import cli, make_case, mixture, write

import parbdg
from parbdg.cli.tables import report
from parbdg.storage.series import numbers_of, stacked

SX, SY, SZ = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def solved(case, **observables):
    result = parbdg.solve(case | {"output": {"observables": observables}})
    return result, {name: result[f"ground_state/observables/{name}"] for name in observables}


def mean(result, image):
    return np.vdot(result.phi, image).real / np.vdot(result.phi, result.phi).real


def momentum(result, a, twist=0.0):
    x = result.grid[a]
    k = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0]) + twist
    return np.fft.ifft(k * np.fft.fft(result.phi.swapaxes(a + 1, -1))).swapaxes(a + 1, -1)


def test_with_a_mirror_and_a_box_off_the_origin():
    case = mixture((40, 40), 7, 0, trap=0, potential="(x-1)^2/2 + y^2", detuning=0.4)
    case["grid"]["centre"] = [1, 0]
    matrix = [["y^2", "x"], ["x", 0]]
    result, means = solved(case, Z="sz", u="x*sx + y", size="r^2", matrix=matrix, flow="px*sy")
    (x, y), phi = np.ix_(*result.grid), result.phi
    assert result["ground_state/parity"].any()
    assert means == pytest.approx(
        {
            "Z": mean(result, np.tensordot(SZ, phi, 1)),
            "u": mean(result, x * np.tensordot(SX, phi, 1)),
            "size": mean(result, (x**2 + y**2) * phi),
            "matrix": mean(result, np.array([y**2 * phi[0] + x * phi[1], x * phi[0]])),
            "flow": mean(result, np.tensordot(SY, momentum(result, 0), 1)),
        },
        abs=1e-8,
    )


def test_a_real_state_has_a_spin_current():
    case = mixture((64,), 8, 0, potential=["x", "-x"])
    result, means = solved(case, flow="px*sy")
    expected = mean(result, np.tensordot(SY, momentum(result, 0), 1))
    assert abs(expected) > 0.01 and means["flow"] == pytest.approx(expected, abs=1e-9)


def test_on_a_radial_axis():
    case = {"model": {"trap": [1, 1], "beta": 5}, "state": {"winding": 1}, "solver": {"modes": 0}}
    result, means = solved(case, turn="x*py - y*px", bump="exp(-(x-1)^2)", flow="exp(-(y-1)^2)*px")
    x, y = np.ix_(*result.grid)
    assert "ground_state/winding" in result and means["turn"] == pytest.approx(1)
    assert means["bump"] == pytest.approx(mean(result, np.exp(-((x - 1) ** 2)) * result.phi), 1e-5)
    flow = mean(result, np.exp(-((y - 1) ** 2)) * momentum(result, 0))
    assert means["flow"] == pytest.approx(flow, 1e-5)
    assert "ang. momentum 1\n" in report(result) and "current" not in report(result)


def test_with_a_twist_and_a_given_density():
    case = make_case(32, np.pi, 0, beta=2, density=3, potential="cos(x)")
    case["grid"] |= {"boundary": "periodic", "twist": 0.2}
    result, means = solved(case, p="px", local="cos(x)*px", one="1")
    p = momentum(result, 0, 0.2)
    expected = {"p": mean(result, p), "local": mean(result, np.cos(result.grid[0]) * p), "one": 1}
    assert means == pytest.approx(expected, abs=1e-9)
    assert f"current_x     {means['p']:.10g}\ntwist_x       0.2\n" in report(result)


def test_units_in_an_experiment():
    gas = {"atoms": 10, "mass": "87Rb", "trap": ["20 Hz"], "confinement": "2 kHz"}
    case = {"experiment": gas | {"scattering_length": "0 a0"}, "solver": {"modes": 0}}
    _, means = solved(case, plain="x^2", size="x^2/um^2")
    length = constants.hbar / (86.909180 * constants.atomic_mass * 2 * np.pi * 20) * 1e12
    assert means == pytest.approx({"plain": 0.5, "size": length / 2}, rel=1e-5)


def test_ranks_agree_and_a_fault_in_the_block_of_one_hangs_none():
    observables = {"size": "x^2", "odd": "i*(abs(x + 3) < 1e-9)"}
    case = make_case([32, 32], 6, 0, {"symmetry": False}, trap=[1, 2], beta=0)
    cli(write(case | {"output": {"observables": observables}}), ranks=2)
    result = parbdg.load("case.h5")
    assert result["ground_state/observables/size"] == pytest.approx(0.5)
    assert np.isnan(result["ground_state/observables/odd"])


@pytest.mark.parametrize(
    ("observables", "message"),
    [
        ("sz", "output.observables: needs names with their formulas"),
        ({"a/b": "x"}, "'a/b' is no plain name"),
        ({"spin": "sz"}, "output.observables.spin: sx, sy and sz need two components"),
        ({"loss": "i*x"}, "output.observables.loss: must be Hermitian"),
    ],
)
def test_what_is_no_observable(observables, message):
    with pytest.raises(parbdg.InputError, match=message):
        parbdg.Case(make_case(16, 5, trap=1, beta=1) | {"output": {"observables": observables}})


def test_a_sweep_lists_and_draws_them():
    """A free ring with a twist k has the current k."""
    case = make_case(8, np.pi, 1, beta=1) | {
        "output": {"observables": {"P": "2*px"}, "path": "r.h5"}
    }
    case["grid"]["boundary"] = "periodic"
    twists = np.array([0, 0.1, 0.2, 0.1])
    result = parbdg.solve(
        case | {"sweep": {"key": "grid.twist", "values": twists, "events": False}}
    )
    for name, expected in {"P": 2 * twists, "current": twists, "twist.1": twists}.items():
        axes = parbdg.plot(result, quantity=name).axes[0]
        assert axes.lines[0].get_ydata() == pytest.approx(expected, abs=1e-9)
    assert [len(dots.get_offsets()) for dots in axes.collections] == [3, 1]  # out, and back
    assert report(result).split("\n")[0].split()[-3:] == ["current_x", "twist_x", "P"]
    heading, *_, last = cli("show", "r.h5", "--csv").stdout.splitlines()
    assert heading.endswith(",observables/P") and float(last.split(",")[-1]) == pytest.approx(0.2)


def test_the_small_datasets_of_a_warm_gas_are_listed_and_its_density_is_a_field():
    parbdg.solve(mixture((16,), 6, 0) | {"output": {"path": "r.h5"}})
    with h5py.File("r.h5", "r+") as file:
        file["thermal/quantum"], file["thermal/density"] = [1.0, 2.0], np.ones((2, 16))
    result = parbdg.load("r.h5")
    assert not isinstance(result["thermal/density"], np.ndarray)
    assert result.to_xarray()["thermal_density"].dims == ("component", "x")
    rows = stacked([numbers_of(result), {}])
    assert np.array_equal(rows["thermal/quantum"], [[1, 2], [np.nan] * 2], equal_nan=True)
    assert "thermal/density" not in rows

    sweep = {"key": "model.rabi", "values": [1, 2]}
    parbdg.solve(mixture((16,), 6, 0) | {"sweep": sweep}).save("sweep.h5")
    with h5py.File("sweep.h5", "r+") as file:
        file["sweep/thermal/condensate_fraction"] = [[0.9, 0.8], [0.7, 0.6]]
    axes = parbdg.plot("sweep.h5", quantity="condensate_fraction.2").axes[0]
    assert list(axes.lines[0].get_ydata()) == [0.8, 0.6]


def test_a_formula_that_is_finer_than_the_grid():
    """The ideal gas's density is exp(-x²)/√π."""
    case = {"model": {"trap": 1, "beta": 0}, "solver": {"modes": 0}}
    result, means = solved(case, dot="exp(-100*x^2)", right="x>0", wave="cos(50*x)")
    assert means["wave"] == pytest.approx(0, abs=1e-6)  # two coarse grids can alias it alike
    assert means["dot"] == pytest.approx(101**-0.5, rel=1e-5)
    assert means["right"] == pytest.approx(0.5, abs=5e-3)
    assert [text for text in result.warnings if "observable" in text and "right" in text]
    assert not [text for text in result.warnings if "dot" in text]
