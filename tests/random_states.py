"""Random complex states, excited states and spinors against a dense solve: all three lists.

As a command: random_states.py FIRST_SEED COUNT [KIND [WAY]]
"""

from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
from dense_complex import Equations
from dense_newton import energies_by_newton
from random_models import WAYS, checked_collapse, main, small_ladders, with_dipoles
from support import make_case

import parbdg


def gas(rng, dimension, count):
    points = 2 * rng.integers(*{1: (12, 33), 2: (6, 9 - count // 2)}[dimension], dimension)
    trap, half_width = rng.uniform(0.8, 1.3, dimension), np.sqrt(points) * rng.uniform(0.85, 1.15)
    if rng.random() < 0.35:
        trap, points, half_width = trap**0, points[[0] * dimension], half_width[[0] * dimension]
    own = 10 ** rng.uniform(0, 1.3) * rng.uniform(0.8, 1.2, count)
    beta = np.sqrt(np.outer(own, own)) * np.where(np.eye(count), 1, rng.uniform(0.2, 1.1))
    model = {"trap": trap.tolist(), "beta": beta.tolist()}
    if count == 2 and rng.random() < 0.5:
        model |= {"rabi": rng.uniform(0.2, 4), "detuning": rng.choice([0, rng.normal() / 3])}
    elif count == 2:
        model["fractions"] = rng.dirichlet([4, 4]).tolist()
    solver = {"symmetry": bool(rng.random() < 0.7)}
    modes = int(rng.choice([1, 4, 10]))
    return make_case(points.tolist(), half_width.tolist(), modes, solver, **model)


def rotating(rng):
    case = gas(rng, 2, rng.choice([1, 1, 2]))
    limit = min(case["model"]["trap"])
    case["model"]["rotation"] = rng.choice([-1, 1]) * rng.uniform(0.1, 0.8) * limit
    return case


def spin_orbit(rng):
    case = gas(rng, rng.choice([1, 1, 1, 2]), 2)
    case["model"]["spin_orbit"] = rng.uniform(0.2, 1.5)
    return case


def excited(rng):
    dimension, count = rng.choice([1, 2]), rng.choice([1, 1, 2])
    case = gas(rng, dimension, count)
    locked = "rabi" in case["model"]
    if dimension == 2 and rng.random() < 0.6:
        winding = int(rng.choice([1, 1, -1, 2]))
        case["state"] = {"winding": winding if locked else [winding, 0][:count]}
    else:
        node = rng.choice(["tanh(2*x)", "tanh(2*x)", "tanh(2*(x*x-0.7))"])
        case["state"] = {"imprint": str(node) if locked else [str(node), "1"][:count]}
    return case


def spinor(rng):
    case = gas(rng, rng.choice([1, 1, 1, 2]), 3)
    c0 = case["model"].pop("beta")[0][0]
    case["model"]["spinor"] = {
        "c0": c0,
        "c2": c0 * rng.choice([-1, 1]) * rng.uniform(0.02, 0.3),
        "quadratic_zeeman": rng.choice([0, 1, 1, 1]) * rng.uniform(-1, 1.5),
        "magnetisation": rng.choice([0, rng.uniform(-0.9, 0.9)]),
    }
    if len(case["model"]["trap"]) == 1 and rng.random() < 0.15:
        case["state"] = {"imprint": "tanh(2*x)"}
    return case


KINDS = {kind.__name__: kind for kind in (rotating, spin_orbit, excited, spinor)}


def check(seed, kind=None, way=None):
    """Raises unless the modes are right; returns the kind, or why there is no spectrum."""
    rng = np.random.default_rng(seed)
    drawn = rng.choice(list(KINDS), p=[0.2, 0.2, 0.4, 0.2])
    kind, drawn = kind or drawn, rng.choice(list(WAYS), p=[0.4, 0.25, 0.15, 0.1, 0.1])
    case = KINDS[kind](rng)
    if rng.random() < 0.15 and kind in ("spin_orbit", "excited"):  # which may be periodic
        with_dipoles(rng, case)
    ladders = small_ladders() if rng.random() < 0.3 else nullcontext()
    try:
        with ladders, patch("parbdg.planning.plan._FOR_CORES", 1):
            result = WAYS[way or drawn](rng, case)
    except parbdg.ConvergenceError as error:
        if "collapse" in str(error):
            return checked_collapse(case, error.result)
        if "no such stationary state" in str(error):
            energies = energies_by_newton(case, error.result.grid)
            assert not energies, f"a state is denied, whose energy is {energies[0]}"
            return "no such state"
        if "no verdict" in str(error):
            assert is_marginal(case, error.result), "no verdict, far from any onset"
            return "no verdict"
        raise
    compare(case, result)
    return f"{kind} {result.get('stability/verdict', '')}".strip()


def is_marginal(case, result):
    """Whether a mode is nearly zero, or two are about to collide or have just done so."""
    _, omega, unstable = Equations(case["model"], result.grid, result.phi).spectrum()
    gaps = np.add.outer(omega[omega < 0], omega[omega > 0]).ravel()
    return np.abs([*omega, *unstable.imag, *gaps]).min() < 1e-3


def turns_on_a_poor_grid(case, result):
    """Whether a state that is far from round sits in a round trap, and the run blames its grid."""
    if len(result.grid) != 2 or np.ptp(case["model"]["trap"]) or "dipolar" in case["model"]:
        return False
    density = np.abs(result.phi) ** 2
    radii = np.add.outer(*(x**2 for x in result.grid)).round(9).ravel()
    rings = np.unique(radii, return_inverse=True)[1]
    means = [np.bincount(rings, n.ravel()) / np.bincount(rings) for n in density]
    unevenness = np.abs(np.array(means)[:, rings] - density.reshape(len(density), -1)).max()
    return unevenness > 0.2 * density.max() and any("raise grid" in w for w in result.warnings)


def compare(case, result, equations=None):
    equations = equations or Equations(case["model"], result.grid, result.phi)
    energies, omega, unstable = equations.spectrum()
    assert equations.residual < 1e-9
    assert len(result.omega) == case["solver"]["modes"]
    # The grid gives a free motion a slight energy of either sign, and it is reported apart.
    # A ferromagnet's magnon is exactly zero: the dense solve leaves it out with the constraints.
    free = np.count_nonzero(result.get("symmetry_modes/omega", []))
    free += result.get("stability/zero_modes", 0)
    everything = np.concatenate([omega, unstable])
    slow = np.argsort(np.abs(everything))[:free]
    slow = list(slow[np.abs(everything[slow]) < 0.05])
    if len(slow) == free - 1 and turns_on_a_poor_grid(case, result):
        pinned, share = equations.turning_mode()
        assert share > 0.5, "no mode is the rotation"
        slow.append(np.argmin(np.abs(everything**2 - pinned**2)))
    assert len(set(slow)) == free, "a mode taken for a free motion"
    everything = np.delete(everything, slow)
    omega, unstable = everything[everything.imag == 0].real, everything[everything.imag != 0]
    expected = {"omega": omega[omega > 0][: len(result.omega)]}
    expected |= {"anomalous/omega": omega[omega < 0], "unstable/omega": unstable}
    for name, values in expected.items():
        found = result.get(name, np.empty(0))
        assert len(found) == len(values), f"the length of {name}"
        errors = np.abs(found[:, None] - values)
        assert np.all(errors.min(0, initial=1) < 1e-7 + 1e-10 / np.abs(values)), f"a wrong {name}"
        assert np.all(errors.min(1, initial=1) < 1e-7 + 1e-10 / np.abs(found)), f"a wrong {name}"
    assert np.allclose(result.omega, expected["omega"], atol=1e-6), "a wrong multiplicity"
    uncounted = np.sum(energies < -1e-8) - result.get("stability/negative_directions", 0)
    assert abs(uncounted) <= 2 * free, "a wrong count of negative directions"
    for group in ("", "anomalous", "unstable"):
        for mode in zip(*(result.get(f"{group}/{name}", ()) for name in ("omega", "u", "v"))):
            assert equations.mode_residual(*mode) < 1e-7, f"wrong {group} amplitudes"


if __name__ == "__main__":
    main(check)
