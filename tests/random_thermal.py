"""The atoms outside random condensates, against a dense sum over all modes of a fine grid.

As a command: random_thermal.py FIRST_SEED COUNT [KIND]
The kinds `plane` and `popov` are drawn only when they are named; all but the first are 1D.
"""

import numpy as np
import random_couplings
import random_states
from dense_complex import Equations
from dense_couplings import depletion
from random_models import WAYS, main


def mixture(rng):
    return random_states.gas(rng, 1, rng.choice([1, 2]))


def spinor(rng):
    case = random_states.gas(rng, 1, 3)
    c0 = case["model"].pop("beta")[0][0]
    keys = {"c0": c0, "c2": c0 * rng.uniform(0.05, 0.3), "quadratic_zeeman": rng.uniform(0.2, 1)}
    case["model"]["spinor"] = keys
    return case


def plane(rng):
    case = random_states.gas(rng, 2, 1)
    case["grid"] = {"points": [30, 30], "half_width": [5.0, 5.0]}
    return case


def popov(rng):
    return mixture(rng) | {"thermal": {"popov": True, "atoms": int(rng.integers(300, 1000))}}


def around_popovs_state(case, result):
    """The condensate has the atoms that the cloud leaves, and must be stationary in its field."""
    beta, atoms = np.array(case["model"]["beta"]), case["thermal"]["atoms"]
    cloud, share = result["thermal/density"] / atoms, result["ground_state/norm"]
    outside = np.sum(result["thermal/quantum"] + result["thermal/thermal"]) / atoms
    assert abs(1 - share - outside) < 2e-3 * outside, "atoms are lost"
    field = (beta + np.diag(np.diag(beta))) @ cloud
    equations = Equations(case["model"] | {"beta": share * beta}, result.grid, result.phi, field)
    assert equations.residual < 1e-2 * field.max(), "the state does not feel this cloud"
    return equations


def beyond_a_plane(case, result):
    """The quantum atoms per point at wave numbers that its grid lacks: v² = (βn)²/k⁴."""
    field = np.array(case["model"]["beta"]) * result.phi.reshape(1, -1) ** 2
    return field**2 * (np.pi + 2) / (8 * np.pi**4) * np.diff(result.grid[0])[0] ** 4


def draw(rng, kind):
    if kind in ("coupling", "walls", "twist"):
        return random_couplings.draw(rng, kind, 1)
    case = {each.__name__: each for each in (mixture, spinor, plane, popov)}[kind](rng)
    if kind == "popov":
        return case, lambda result: around_popovs_state(case, result)
    return case, lambda result: Equations(case["model"], result.grid, result.phi)


def check(seed, kind=None):
    rng = np.random.default_rng(seed)
    drawn = rng.choice(["mixture", "mixture", "spinor", "coupling", "walls", "twist"])
    case, around = draw(rng, kind or drawn)
    grid, temperature = case["grid"], float(rng.choice([0, 1, 1, 1]) * rng.uniform(0.3, 3))
    is_open = grid.get("boundary", ["open"]) == ["open"]
    if kind == "plane":  # its box and its wave numbers hold only a cold cloud
        temperature /= 3
    else:
        grid |= {"points": [144], "half_width": [11.0]} if is_open else {"points": [80]}
    case.setdefault("thermal", {})["temperature"] = temperature
    result = WAYS[rng.choice(["cold", "resumed"], p=[0.9, 0.1])](rng, case)
    quantum, thermal = depletion(around(result), temperature)
    quantum += beyond_a_plane(case, result) if kind == "plane" else 0
    atoms = (quantum + thermal).sum(1)
    error = np.abs(result["thermal/quantum"] + result["thermal/thermal"] - atoms)
    assert np.all(error <= result["thermal/error"] + 1e-9), (
        f"errs by {error / atoms}: beyond its bar"
    )
    for name, dense in (("quantum", quantum.sum(1)), ("thermal", thermal.sum(1))):
        found = result[f"thermal/{name}"]
        assert np.allclose(found, dense, rtol=1e-2, atol=1e-6), f"{name}: {found}, not {dense}"
    density = (quantum + thermal) / np.prod([x[1] - x[0] for x in result.grid])
    error = (
        np.abs(result["thermal/density"][...].reshape(density.shape) - density).max()
        / density.max()
    )
    assert error < 3e-2, f"the density errs by {error}"
    return str(kind or drawn)


if __name__ == "__main__":
    main(check)
