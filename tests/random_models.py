"""Random small models against a dense solve. As a command: random_models.py FIRST_SEED COUNT"""

import logging
import sys

import numpy as np
from dense import Equations
from support import make_case

import parbdg


def draw(seed):
    """A case, and the tilt that its formula stands for."""
    rng = np.random.default_rng(seed)
    dimension, count = rng.choice([1, 1, 1, 2, 2, 3]), rng.choice([1, 2, 2, 2, 3])
    points = 2 * rng.integers(*{1: (6, 40), 2: (4, 9), 3: (2, 4)}[dimension], dimension)
    trap = rng.uniform(0.5, 2, (count if rng.random() < 0.3 else 1, dimension))
    trap = np.ones_like(trap) if rng.random() < 0.25 else trap
    half_width = np.sqrt(points) * rng.uniform(0.7, 1.3)
    own = 10 ** rng.uniform(-1, 2) * rng.uniform(0.5, 1.5, count)
    mixing = rng.uniform(-0.4, 1.4, (count, count))
    beta = np.sqrt(np.outer(own, own)) * np.where(np.eye(count), 1, (mixing + mixing.T) / 2)
    beta *= rng.choice([1, 0, -0.5 / own.max()], p=[0.85, 0.05, 0.1])
    model = {"trap": trap.tolist() if len(trap) > 1 else trap[0].tolist(), "beta": beta.tolist()}
    if count == 2 and rng.random() < 0.5:
        model["rabi"] = rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 0.5)
        model["detuning"] = rng.choice([0, rng.normal()])
    else:
        model["fractions"] = rng.dirichlet([1.5] * count).tolist()
    if rng.random() < 0.3:
        model["masses"] = rng.uniform(0.5, 2, count).tolist()
    if tilt := rng.choice([0, 0, rng.normal() / 3]):
        model["potential"] = f"{float(tilt)!r}*x"
    available = count * points.prod() - count
    modes = int(min(available, rng.choice([1, 3, 8, 20, 60])))
    solver = {"symmetry": bool(rng.random() < 0.7)}
    return make_case(points.tolist(), half_width.tolist(), modes, solver, **model), tilt


def check(seed):
    """Raises unless the spectrum is right; returns False for a reported collapse."""
    case, tilt = draw(seed)
    try:
        result = parbdg.solve(case)
    except parbdg.ConvergenceError as error:
        if "collapse" in str(error) and np.min(case["model"]["beta"]) < 0:
            return False
        raise
    x = result.grid[0].reshape(-1, *[1] * (len(result.grid) - 1))
    equations = Equations(case["model"], result.grid, result.phi, tilt * x)
    assert np.linalg.norm(equations.minus(result.phi)) < 1e-10 * np.linalg.norm(result.phi)
    omega, lowest = equations.spectrum()
    assert lowest > -1e-10, "a saddle"
    symmetric = result.get("symmetry_modes/omega", [])
    found = np.sort([*symmetric, *result.omega])
    assert len(result.omega) == case["solver"]["modes"]
    # Rounding in H± moves ω² by about 1e-12, which shows in an ω that is nearly zero.
    assert np.all(np.abs(found - omega[: len(found)]) < 1e-8 + 1e-11 / found)
    return True


if __name__ == "__main__":
    logging.getLogger("parbdg").setLevel(logging.ERROR)
    first, count = map(int, sys.argv[1:])
    collapsed = failed = 0
    for seed in range(first, first + count):
        try:
            collapsed += not check(seed)
        except Exception as error:
            failed += 1
            print(f"seed {seed}: {error!r}", flush=True)
    print(f"{count} draws: {failed} failed, {collapsed} reported a collapse")
    sys.exit(failed > 0)
