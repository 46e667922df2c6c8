"""Every term's gradient and Hessian against differences of its energy."""

import numpy as np
import pytest
from mpi4py import MPI

import parbdg
from parbdg.case.grid import Grid
from parbdg.parallel.petsc import start_petsc

start_petsc(MPI.COMM_SELF)

from parbdg.observables.energies import term_energies  # noqa: E402
from parbdg.parallel.group import Group  # noqa: E402
from parbdg.physics import terms  # noqa: E402
from parbdg.physics.condensate import Condensate, evaluate  # noqa: E402
from parbdg.physics.energy import Energy  # noqa: E402
from parbdg.preconditioners.operators import Operators  # noqa: E402
from parbdg.spaces.layout import Layout  # noqa: E402
from parbdg.spaces.space import Space  # noqa: E402

MODELS = [
    {
        "trap": [1, 1.4],
        "beta": [[9, -4], [-4, 7]],
        "masses": [1, 1.7],
        "rabi": 0.8,
        "detuning": 0.3,
        "potential": "x*y",
    },
    {
        "trap": [1, 1],
        "beta": [[9, 4], [4, 7]],
        "rabi": 1,
        "rotation": 0.4,
        "spin_orbit": 0.7,
        "lhy": [2, 3],
        "dipolar": {"strength": [3, 1], "direction": [1, 2, 2], "width": 0.4},
    },
    {"trap": [1, 1], "spinor": {"c0": 9, "c2": -2, "quadratic_zeeman": 0.3, "magnetisation": 0.2}},
    {"trap": [1, 1], "rotation": 0.3, "spinor": {"c0": 9, "c2": 2, "magnetisation": -0.4}},
]
DIPOLES = {"strength": 3, "width": 0.4}
MODELS += [
    {"trap": [1, 1], "beta": [["9+sin(x)", 4], [4, 7]], "coupling": "cos(y)*px*sy + x*sz"},
    {"trap": [1, 1], "nonlinearity": "n1^1.5*n2 - n^2*log(n)", "fractions": [0.4, 0.6]},
    {"trap": [1, 1], "kernel": "9*j0(k) + cos(kx*ky)*exp(-k^2)", "velocity": [0.3, -0.2]},
    {"trap": [1, 1], "spinor": {"spin": 2, "channels": [7, 9, 5]}, "dipolar": DIPOLES},
    {"trap": [1, 1], "spinor": {"c0": 9, "c2": 2, "linear_zeeman": 0.4}, "dipolar": DIPOLES},
]
POTASSIUM = {"mass": "39K", "trap": ["90 Hz", "110 Hz"], "confinement": "900 Hz", "lhy": True}
MODELS += [
    POTASSIUM
    | {
        "atoms": [100, 200],
        "mass": ["41K", "87Rb"],
        "scattering_length": [["600 a0", "-300 a0"], ["-300 a0", "900 a0"]],
        "dipolar": {"length": ["800 a0", "0 a0"]},
    },
    POTASSIUM
    | {
        "atoms": [100, 200, 150],
        "scattering_length": [
            [f"{a} nm" for a in row] for row in [[40, 5, -9], [5, 50, 20], [-9, 20, 30]]
        ],
        "dipolar": {"length": ["50 nm", "0 nm", "10 nm"]},
    },
]


def energy_of(model):
    return Energy(
        parbdg.Case({"experiment" if "atoms" in model else "model": model})._problem.model
    )


def test_the_models_have_every_term():
    """A twist is the grid's, and Popov's field is a potential that a run makes."""
    kinds = {type(term) for model in MODELS for term in energy_of(model).terms}
    assert {kind.__name__ for kind in set(terms._KINDS) - kinds} == {"Twist", "PopovField"}


@pytest.mark.parametrize("model", MODELS)
def test_gradient_and_hessian(model):
    energy = energy_of(model)
    grid = Grid((12, 10), (3, 2.5), energy.model.boundary)
    space = Space(Layout(Group(MPI.COMM_SELF), (1,)), grid.axes)
    c, step = Condensate(energy, space), 1e-4
    chi, d = space.random(c.energy.components, range(2)) + np.reshape([0.8, 0], (2, 1, 1, 1))
    chi *= c.norm_factors(chi)
    d /= np.linalg.norm(d)
    state, gradient = evaluate(c, chi)
    gradient += c.column(state.mu) * chi
    before, here, after = (
        term_energies(evaluate(c, chi + t * d)[0]).sum() for t in (-step, 0, step)
    )
    assert here == pytest.approx(state.energy)
    assert (after - before) / (2 * step) == pytest.approx(2 * np.vdot(gradient, d), rel=1e-6)
    with Operators(state, 1).pair(space) as pair:
        image = pair.apply(0, d.reshape(1, -1)).reshape(d.shape) + c.column(state.mu) * d
    assert (after - 2 * here + before) / step**2 == pytest.approx(2 * np.vdot(image, d), rel=1e-5)
