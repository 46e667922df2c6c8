"""Random gases at a μ, or from a guess, that is known to belong to a state: none may be denied.

Each is first solved at a norm. The dense equations then give its μ, and check what comes back.

As a command: random_mu.py FIRST_SEED COUNT [KIND]
"""

from contextlib import nullcontext

import numpy as np
from dense_formulas import Formulas
from random_models import main, small_ladders
from random_states import gas
from support import make_case, solve_in_short_jobs

import parbdg


def repulsive(rng):
    case = gas(rng, rng.choice([1, 1, 2]), rng.choice([1, 2]))
    return case, 0.0


def attractive(rng):
    """Beside any trap, a three-body term gives some μ to two states."""
    model = {"trap": [rng.choice([0, rng.uniform(0.2, 1)])], "beta": [[-rng.uniform(1.5, 5)]]}
    case = make_case([96], [rng.uniform(7, 9)], 2, **model)
    case["grid"]["boundary"] = "open"
    return case, rng.choice([0, 10 ** rng.uniform(-1, 0)])


def nodes(rng):
    case = gas(rng, 1, 1)
    place, width = rng.uniform(-0.5, 0.5), rng.uniform(1.5, 5)
    shape = rng.choice([f"(x-{place})", "(x^2-0.7)"])
    formula = rng.choice(["imprint", "guess"])
    case["state"] = {formula: f"{shape}*exp(-x^2/{width})" if formula == "guess" else shape}
    return case, 0.0


def vortices(rng):
    """A dipole or a single one, far from where it rests."""
    beta, a, b = rng.uniform(25, 60), *rng.uniform(0.4, 1.6, 2)
    case = make_case([26, 26], 5.2, 0, trap=[1, rng.uniform(1.05, 1.2)], beta=[[beta]])
    case["state"] = {"imprint": rng.choice([f"(x+i*(y-{a}))*(x-i*(y+{b}))", f"x-{a}+i*(y-{b}/3)"])}
    return case, 0.0


KINDS = {kind.__name__: kind for kind in (repulsive, attractive, nodes, vortices)}


def check(seed, kind=None):
    """Raises unless a state with that μ is found; returns the kind, and whether it is another."""
    rng = np.random.default_rng(seed)
    drawn = str(rng.choice(list(KINDS)))
    kind = kind or drawn
    case, three_body = KINDS[kind](rng)
    case["solver"]["modes"] = min(case["solver"]["modes"], 2)
    model, norm = case["model"], 10 ** rng.uniform(-1, 4)
    first = parbdg.solve(case | {"model": with_three_body(model, three_body)})
    mu = equations(model, three_body, first, 1).mu.ravel()

    scaled = {name: value for name, value in model.items() if name != "fractions"}
    scaled["beta"] = (np.array(model["beta"]) / norm).tolist()
    given = {"chemical_potential": mu[: 1 if "rabi" in model else None].tolist()}
    case |= {"model": with_three_body(scaled, three_body / norm**2) | given}
    # Levels coarser than these grids would pin a vortex, so the plan never takes such.
    with nullcontext() if kind == "vortices" else small_ladders():
        result = solve_in_short_jobs(case, 400)[0] if rng.random() < 0.1 else parbdg.solve(case)
    found = result["ground_state/norm"]
    dense = equations(scaled, three_body / norm**2, result, found)
    is_filled = result["ground_state/populations"] > 0
    assert dense.residual < 1e-8, "no stationary state"
    assert np.allclose(dense.mu.ravel()[is_filled], mu[is_filled], atol=1e-8), "another μ"
    if abs(found / norm - 1) < 1e-5:
        assert np.allclose(result.omega, first.omega, atol=1e-6), "other modes"
        return kind
    assert any("have th" in text for text in result.warnings), "another state, without a word"
    return f"{kind}, another state"


def with_three_body(model, strength):
    return model | ({"nonlinearity": f"{strength:.17g}*n^3"} if strength else {})


def equations(model, three_body, result, norm):
    cell = np.prod([x[1] - x[0] for x in result.grid])
    psi = result.phi * np.sqrt(norm / (cell * np.sum(np.abs(result.phi) ** 2)))
    return Formulas(model, result.grid, psi, powers=[(three_body, [1], 3)] if three_body else ())


if __name__ == "__main__":
    main(check)
