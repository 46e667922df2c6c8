"""The atoms outside random 1D condensates, against a dense sum over all modes of a fine grid.

As a command: random_thermal.py FIRST_SEED COUNT [KIND]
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


def draw(rng, kind):
    if kind in ("mixture", "spinor"):
        case = {"mixture": mixture, "spinor": spinor}[kind](rng)
        return case, lambda result: Equations(case["model"], result.grid, result.phi)
    return random_couplings.draw(rng, kind, 1)


def check(seed, kind=None):
    rng = np.random.default_rng(seed)
    drawn = rng.choice(["mixture", "mixture", "spinor", "coupling", "walls", "twist"])
    case, around = draw(rng, kind or drawn)
    grid, temperature = case["grid"], float(rng.choice([0, 1, 1, 1]) * rng.uniform(0.3, 3))
    is_open = grid.get("boundary", ["open"]) == ["open"]
    grid |= {"points": [144], "half_width": [11.0]} if is_open else {"points": [80]}
    case["thermal"] = {"temperature": temperature}
    result = WAYS[rng.choice(["cold", "resumed"], p=[0.9, 0.1])](rng, case)
    quantum, thermal = depletion(around(result), temperature)
    atoms = (quantum + thermal).sum(1)
    error = np.abs(result["thermal/quantum"] + result["thermal/thermal"] - atoms)
    assert np.all(error <= result["thermal/error"] + 1e-9), (
        f"errs by {error / atoms}: beyond its bar"
    )
    for name, dense in (("quantum", quantum.sum(1)), ("thermal", thermal.sum(1))):
        found = result[f"thermal/{name}"]
        assert np.allclose(found, dense, rtol=1e-2, atol=1e-6), f"{name}: {found}, not {dense}"
    density = (quantum + thermal) / np.diff(result.grid[0])[0]
    error = np.abs(result["thermal/density"] - density).max() / density.max()
    assert error < 3e-2, f"the density errs by {error}"
    return str(kind or drawn)


if __name__ == "__main__":
    main(check)
