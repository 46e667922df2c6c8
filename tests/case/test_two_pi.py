"""A frequency in a potential is read as the keys read it, or refused."""

import numpy as np
import pytest
from support import cli, write

import parbdg

GAS = {"atoms": 10, "mass": "87Rb", "trap": ["100 Hz"], "confinement": "9 kHz"}
GAS |= {"scattering_length": "100 a0"}


def in_hertz(formula):
    problem = parbdg.Case({"experiment": GAS | {"potential": formula}})._problem
    return 100 * problem.model.potentials[0](np.ones(1))[0]


@pytest.mark.parametrize(
    "formula",
    [
        "1 kHz",
        "6283.185 rad/s",
        "6.283185 krad/s",
        "6283.185 radian/s",
        "6.283185 rad/ms",
        "2*pi*1 kHz",
        "2π×1 kHz",
        "2*pi*1*kHz",
        "2*pi*1e6 mHz",
        "2*pi*1 kilohertz",
        "h*1 kHz",
        "hbar*2*pi*1 kHz",
        "hbar*2*pi*(1 kHz)",
        "hbar*6.283185 krad/s",
        "47.99243 nK*kB/hbar",
        "47.99243 nK*kB/h",
        "500 Hz + 2*pi*500 Hz",
        "1 kHz*sin(pi/2)",
        "20*mass*(2*pi*100 Hz)^2*x^2/2",
        "20*mass*4*pi^2*(100 Hz)^2*x^2/2",
    ],
)
def test_one_kilohertz(formula):
    assert in_hertz(formula) == pytest.approx(1000, rel=1e-6)


@pytest.mark.parametrize(
    "formula",
    [
        "2*pi*(1 kHz)",
        "1 kHz*2*pi",
        "pi*2*1 kHz",
        "1/2*pi*1 kHz",
        "(x/um)^2*pi*1 kHz",
        "6283 rad/s/(2*pi)",
        "1000/s",
        "hbar*1 kHz",
        "h*6283 rad/s",
        "mass*(30 Hz)^2*x^2/2",
        "1 nK*kB + hbar*1 kHz",
    ],
)
def test_what_is_ambiguous_is_refused(formula):
    with pytest.raises(parbdg.InputError, match="ambiguous by a factor of 2π"):
        in_hertz(formula)


def test_the_depth_is_printed_back():
    well = "-6.283185 krad/s * exp(-(x/1 um)^2)"
    case = {"experiment": GAS | {"potential": well}, "solver": {"modes": 1}}
    assert "depth 1000 Hz" in cli(write(case)).stdout


def test_atomic_units_are_bohr():
    given, bohr = (GAS | {"scattering_length": f"100 {unit}"} for unit in ("au", "a0"))
    assert parbdg.Case({"experiment": given})._problem == parbdg.Case({"experiment": bohr})._problem


@pytest.mark.parametrize("keys", [{"mass": "2D"}, {"mass": "87 t"}, {"scattering_length": "5 pc"}])
def test_slips_of_the_pen_are_refused(keys):
    with pytest.raises(parbdg.InputError, match=next(iter(keys))):
        parbdg.Case({"experiment": GAS | keys})
