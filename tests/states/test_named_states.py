"""The state that was asked for, in the cases of data/states.json."""

import numpy as np
import pytest
from radial import droplet_mu
from support import STATES, cli, make_case, slow, state_case, write

import parbdg

QUICK = [
    "lowest/stripes-on-a-ring",
    "exists/metastable-dipoles",
    "exists/stirred",
    "exists/off-centre-vortex",
    "verdict/free-pair",
    "sweep/followed-nodes",
    "sweep/hysteresis",
]
LONG = [
    "lowest/five-vortices",
    "lowest/nineteen-vortices",
    "exists/small-droplet",
    "exists/vortex-dipole",
]


def near(figure):
    """To the digits that it is given with."""
    digits = max(len(repr(each).partition(".")[2]) for each in np.ravel(figure).tolist())
    return pytest.approx(figure, abs=10.0**-digits)


def check(result, name):
    known = STATES[name]
    assert result.converged
    if "last_omega" in known:
        assert result.omega[-1] == near(known["last_omega"])
    if "energy_at_most" in known:
        assert result.energy < known["energy_at_most"]
    if "energy" in known:
        accuracy = known["case"]["solver"].get("accuracy", 0)
        assert result.energy in (
            near(known["energy"]),
            pytest.approx(known["energy"], accuracy / 10),
        )
    if "omega" in known:
        assert result.omega == pytest.approx(known["omega"], rel=1e-5)
    if "mu" in known:
        # The case's own figure is off by one in its last digit, so μ is solved for here.
        model, accuracy = known["case"]["model"], known["case"]["solver"]["accuracy"]
        assert result.mu == pytest.approx([droplet_mu(model["beta"], model["lhy"])], accuracy)
        assert result["ground_state/binding_energy"] < 0 and "metastable" in result.warnings[0]
    if "verdict" in known:
        assert result["stability/verdict"] == known["verdict"]


@pytest.mark.parametrize("name", [*QUICK, *map(slow, LONG)])
def test_on_one_rank(name):
    check(parbdg.solve(state_case(name)), name)


@pytest.mark.parametrize("name", [QUICK[0], *map(slow, [*QUICK[1:], *LONG])])
def test_on_three_ranks(name):
    cli(write(STATES[name]["case"]), ranks=3, seconds=900)
    check(parbdg.load("case.h5"), name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rotation", "vortices", "energy"),
    [
        (0.6, 8, 7.58447),
        slow(0.5, 5, 8.01965),
        slow(0.7, 12, 6.97263),
        slow(0.8, 19, 6.09975),
        slow(0.9, 36, 4.7779),
    ],
)
def test_vortex_lattices(rotation, vortices, energy):
    """The figures are from an independent search, on grids that are good to 1e-4."""
    solver = {"modes": 0, "accuracy": 1e-4, "tolerance": "auto"}
    model = {"trap": [1, 1], "beta": 500, "rotation": rotation}
    result = parbdg.solve({"model": model, "solver": solver})
    (x, y), [psi] = np.ix_(*result.grid), result.phi
    kx, ky = np.ix_(*(2 * np.pi * np.fft.fftfreq(len(a), a[1] - a[0]) for a in result.grid))
    px, py = (np.fft.ifft2(k * np.fft.fft2(psi)) for k in (kx, ky))
    n, turning = np.abs(psi) ** 2, (psi.conj() * (x * py - y * px)).real
    density = (abs(px) ** 2 + abs(py) ** 2 + (x**2 + y**2) * n) / 2 + 250 * n**2
    assert np.sum(density - rotation * turning) / n.sum() == pytest.approx(result.energy, abs=1e-4)
    assert result.energy < energy + 1e-4 and result["ground_state/gap"] > 0
    assert len(result["ground_state/vortices"]) == vortices or result.energy < energy - 1e-4


@pytest.mark.parametrize(
    ("name", "imprint"),
    [
        ("exists/off-centre-vortex", "x-1.1+i*y"),
        ("exists/off-centre-vortex", "x-1.6+i*y"),
        *(slow("exists/vortex-dipole", f"(x-{a}+i*y)*(x+{a}-i*y)") for a in (1.0, 1.55, 1.8)),
    ],
)
def test_a_rough_imprint_is_enough(name, imprint):
    check(parbdg.solve(state_case(name, state__imprint=imprint, solver__modes=0)), name)


def test_the_pinning_of_four_vortices_is_no_instability():
    case = make_case(72, 8, 2, {"tolerance": "auto"}, trap=[1, 1], beta=200, rotation=0.6)
    result = parbdg.solve(case | {"state": {"imprint": "(x+i*y)^4 - 6"}})
    assert len(result["ground_state/vortices"]) == 4
    assert result["stability/verdict"] == "stable" and len(result["symmetry_modes/omega"]) == 1


@pytest.mark.parametrize("symmetry", [True, False])
def test_a_free_droplet_lists_its_three_translations(symmetry):
    case = make_case(28, 11, 0, {"symmetry": symmetry, "tolerance": "auto", "accuracy": 1e-2})
    case["model"], case["grid"]["boundary"] = {"trap": [0, 0, 0], "beta": -300, "lhy": 2000}, "open"
    assert len(parbdg.solve(case)["symmetry_modes/omega"]) == 3


def test_a_descent_from_a_saddle():
    """Followed into strong attraction, the even state of a double well has become a saddle."""
    case = make_case(128, 8, 2, {"follow": True}, trap=1, beta=-2, potential="5*exp(-x^2)")
    followed = parbdg.solve(case | {"sweep": {"key": "model.beta", "values": [0.1, -2]}}).points[1]
    assert "downhill from a saddle" in followed["ground_state/candidates/name"]
    assert followed.omega == pytest.approx(parbdg.solve(case).omega, abs=1e-8)
