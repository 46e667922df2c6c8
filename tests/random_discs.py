"""Random gases within a round wall, with no grid given, against their radial equations.

As a command: random_discs.py FIRST_SEED COUNT [WAY]
"""

import numpy as np
from dense_discs import Disc
from random_models import main
from support import solve_in_short_jobs

import parbdg

WAYS = ["plain", "sweep", "jobs", "slepc", "thermal"]
HIGHEST_M = 24


def draw(rng):
    """A case of one component or two that mix, and the dense state."""
    count, radius = rng.choice([1, 2]), rng.uniform(1.5, 3)
    own = 10 ** rng.uniform(0.5, 2) * rng.uniform(0.8, 1.2, count)
    beta = np.sqrt(np.outer(own, own)) * np.where(np.eye(count), 1, rng.uniform(-0.3, 0.8))
    hill, bowl = rng.uniform(0, 8) * rng.integers(2), rng.uniform(0, 1) * rng.integers(2)
    model = {"beta": beta.tolist(), "masses": 1, "potential": f"{hill}*exp(-r^2) + {bowl}*r^2"}
    windings = rng.choice([-1, 0, 1, 1, 2], count) * rng.integers(2)
    if count == 2 and rng.random() < 0.4:
        model["rabi"], windings[1] = rng.uniform(0.3, 3), windings[0]
    elif count == 2:
        model |= {"fractions": [0.35, 0.65], "masses": [1, rng.choice([1, rng.uniform(0.5, 2)])]}
    case = {"grid": {"boundary": ["disc", "disc"], "half_width": radius}, "model": model}
    case["solver"] = {"modes": int(rng.choice([1, 4, 12])), "accuracy": 10 ** rng.uniform(-5, -3)}
    if windings.any():
        case["state"] = {"winding": windings.tolist() if "fractions" in model else int(windings[0])}
        model |= {"rotation": rng.uniform(0, 0.4)} if rng.random() < 0.3 else {}
    return case, Disc(model, radius, windings, lambda r: hill * np.exp(-(r**2)) + bowl * r**2)


def solved(case, way):
    if way == "jobs":
        return solve_in_short_jobs(case, 5000)[0]
    if way == "sweep":
        radius = case["grid"]["half_width"]
        sweep = {"key": "grid.half_width", "values": [0.9 * radius, radius]}
        return parbdg.solve(case | {"sweep": sweep}).points[-1]
    return parbdg.solve(parbdg.Case(case).replace({"solver.method": way} if way == "slepc" else {}))


def check(seed, way=None):
    rng = np.random.default_rng(seed)
    drawn = rng.choice(WAYS, p=[0.5, 0.15, 0.1, 0.05, 0.2])
    (case, disc), way, temperature = draw(rng), way or str(drawn), rng.uniform(0.3, 1)
    modes = [disc.modes(m) for m in range(-HIGHEST_M, HIGHEST_M + 1)]
    omega, norms, squares = map(np.concatenate, zip(*modes))
    is_real = np.abs(omega.imag) < 1e-6
    is_mode = is_real & (norms > 0)
    dense = {
        "omega": np.sort(omega[is_mode & (omega.real > 0)].real)[: case["solver"]["modes"]],
        "anomalous/omega": omega[is_mode & (omega.real < 0)].real,
        "unstable/omega": omega[~is_real & (omega.imag > 0) & (omega.real > -1e-9)],
    }
    is_stable = not len(dense["anomalous/omega"]) + len(dense["unstable/omega"])
    if way == "thermal" and is_stable:
        case["thermal"] = {"temperature": temperature}
    result = solved(case, way)

    accuracy = case["solver"]["accuracy"]
    scale = 1 + np.abs(disc.mu).max()  # a junction can bring μ to 0
    assert abs(result.energy - disc.energy) < 2 * accuracy * scale, "another state"
    for name, expected in dense.items():
        found = np.asarray(result.get(name, []))
        assert len(found) == len(expected), f"{name}: {found}, not {expected}"
        if len(found):
            errors = np.abs(found[:, None] - expected)
            errors = np.diag(errors) if name == "omega" else errors.min(axis=1)
            excess = np.max(errors / (result[f"{name}_error"] + 1e-9))
            assert excess < 1, f"{name} errs by {excess:.2f} of its bars"
    if "thermal" in case:
        occupied = 1 / np.expm1((omega[is_mode].real / temperature).clip(max=700))
        atoms = occupied / norms[is_mode] @ squares[is_mode]
        assert np.allclose(result["thermal/thermal"], atoms, 1e-2, 1e-6), "the thermal atoms"
    return "stable" if is_stable else "not stable"


if __name__ == "__main__":
    main(check)
