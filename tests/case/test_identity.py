"""A checkpoint's identity tells cases apart, and not their spellings."""

import json
import shutil
from functools import partial

import h5py
import numpy as np
import pytest
from support import DATA, fault_case, make_case

import parbdg
from parbdg.case.identity import identity_of, request_of

GAS = {"atoms": 100, "mass": "87Rb", "trap": ["20 Hz"], "confinement": "2 kHz"}
GAS |= {"scattering_length": "100 a0"}
PLAIN = make_case(8, 4, modes=2, trap=1, beta=5)


def agree(a, b):
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(agree(a[name], b[name]) for name in a)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(agree, a, b))
    return a == (pytest.approx(b, rel=1e-13, abs=0) if isinstance(b, float) else b)


def changed(one, other, read=identity_of):
    """The names of the entries that differ."""
    a, b = (json.loads(json.dumps(read(c._problem), allow_nan=False)) for c in (one, other))
    return {name for name in a | b if not agree(a.get(name), b.get(name))}


def test_spelling_makes_no_difference():
    one = {"potential": "1 kHz*exp(-(x/2 um)^2) + 50 Hz*(1 + tanh((x - 3 um)/1 um))"}
    other = {"potential": "Depth*exp(-(x/w)²) + 2*pi*0.05 kHz*(1+tanh((x-3000 nm)/1 um))"}
    other |= {"trap": ["2*pi*20 Hz"], "confinement": "2000 Hz"}
    parameters = {"depth": "2*pi*1 kHz", "w": "2000 nm"}
    assert not changed(
        parbdg.Case({"experiment": GAS | one}),
        parbdg.Case({"experiment": GAS | other, "parameters": parameters}),
    )


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("wrong/resumed-sweep", {"parameters__waist": 0.5}),
        ("wrong/resumed-far-wall", {"parameters__r0": 30}),
    ],
)
def test_a_parameter_that_matters_late_or_far_away(name, change):
    assert changed(fault_case(name), fault_case(name, **change)) == {"model.potential"}


@pytest.mark.parametrize(
    ("key", "value", "names"),
    [
        ("solver.symmetry", False, {"solver.symmetry"}),
        ("solver.follow", True, {"solver.follow"}),
        ("grid.points", 10, {"grid.points"}),
        ("grid.boundary", "periodic", {"grid.boundary"}),
        ("model.nonlinearity", "n^3", {"model.nonlinearity"}),
        ("model.kernel", "exp(-k^2)", {"model.kernel"}),
        ("state.imprint", "x", {"state.imprint", "state.winding", "model.parts"}),
        ("solver.modes", 3, set()),
        ("parallel.transform", "fft", set()),
    ],
)
def test_each_change_has_its_name(key, value, names):
    assert changed(parbdg.Case(PLAIN), parbdg.Case(PLAIN).replace({key: value})) == names


def test_requests():
    case = fault_case("wrong/resumed-response")
    for change, names in (
        ({"output.response.probes": ["x^2"]}, {"output.response.probes"}),
        ({"output.response.width": 0.2}, {"output.response (stop, count, width)"}),
        ({"solver.accuracy": 1e-4}, {"solver.accuracy"}),
        ({"output.path": "a.h5", "checkpoint.every": 5, "output.xdmf": True}, set()),
    ):
        assert changed(case, case.replace(change), request_of) == names
        assert not changed(case, case.replace(change))


def test_an_array_counts_by_its_values():
    values = np.arange(8.0)
    np.save("a.npy", values)
    with h5py.File("a.h5", "w") as file:
        file["v"] = values
    values[5] += 1e-12
    np.save("b.npy", values)
    a, same, b = (
        parbdg.Case(PLAIN).replace({"model.potential.file": f}) for f in ("a.npy", "a.h5", "b.npy")
    )
    assert not changed(a, same) and changed(a, b) == {"model.potential"}


def test_a_start_counts_by_its_content():
    for name in ("a.h5", "b.h5"):
        shutil.copyfile(DATA / "format-1/result.h5", name)
    a, b = (parbdg.Case(PLAIN).replace({"solver.start": name}) for name in ("a.h5", "b.h5"))
    assert not changed(a, b)
    with h5py.File("b.h5", "r+") as file:
        file["ground_state/phi"][0, 3] += 1e-9
    assert changed(a, b) == {"solver.start"}


def closed_over(radius):
    return lambda x: 1.0 * (np.abs(x) > radius)


def with_argument(radius):
    return partial(lambda x, radius: 1.0 * (np.abs(x) > radius), radius=radius)


def with_global(radius):
    return eval("lambda x: 1.0 * (abs(x) > RADIUS)", {"RADIUS": radius})


def with_constant(radius):
    return eval(f"lambda x: 1.0 * (abs(x) > {radius})")


class Wall:
    def __init__(self, radius):
        self.radii = np.array([radius])

    def __call__(self, x):
        return 1.0 * (np.abs(x) > self.radii[0])


@pytest.mark.parametrize("wall", [closed_over, with_argument, with_global, with_constant, Wall])
def test_a_python_function_that_differs_where_no_sample_lies(wall):
    a, same, b = (
        parbdg.Case(PLAIN).replace({"model.potential": wall(r)}) for r in (2000, 2000, 3000)
    )
    assert not changed(a, same) and changed(a, b) == {"model.potential"}
