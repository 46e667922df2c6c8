"""Error bars of random cases against far larger grids. As a command: random_grids.py FIRST COUNT"""

import logging
import sys

import numpy as np

import parbdg


def draw(seed):
    rng = np.random.default_rng(seed)
    dimension, count = rng.choice([1, 2, 3], p=[0.55, 0.37, 0.08]), rng.choice([1, 1, 2])
    own = 10 ** rng.uniform(-0.5, {1: 3.5, 2: 3.5, 3: 2.8}[dimension]) * rng.uniform(
        0.7, 1.3, count
    )
    mixing = rng.uniform(-0.5, 1.3 if dimension == 1 else 0.95)
    beta = np.sqrt(np.outer(own, own)) * np.where(np.eye(count), 1, mixing)
    model = {"trap": (10 ** rng.uniform(-0.4, 0.4, dimension)).tolist(), "beta": beta.tolist()}
    if count == 2:
        model |= {"rabi": rng.uniform(0.1, 2)} if rng.random() < 0.4 else {"fractions": [0.3, 0.7]}
        model["masses"] = [1, rng.choice([1, rng.uniform(0.4, 3)])]
    a, b = rng.uniform(0.5, 2, 2)
    extras = [
        f"{4 * a}*sin({b}*x)^2",
        f"{8 * a}*exp(-r^2/{b})",
        f"{a / 20}*x^4 + {b}*x",
        f"{9 * a}*x",
    ]
    if dimension == 1:
        extras += [f"{3 * a}*abs(x - {b})", f"{20 * a}*(abs(x) > {2 * b})"]
    if rng.random() < 0.55:
        model["potential"] = rng.choice(extras)
    accuracy = 10 ** rng.uniform(-6 if dimension == 3 else -8, -2)
    return {"model": model, "solver": {"modes": int(rng.choice([1, 4, 10])), "accuracy": accuracy}}


def excess(seed):
    """The largest ratio of a true error to its bar."""
    case = parbdg.Case(draw(seed))
    result = parbdg.solve(case)
    dimension, is_rough = len(result.grid), any("converges slowly" in w for w in result.warnings)
    finer, wider = {1: (3, 1.5), 2: (1.9, 1.35), 3: (1.6, 1.25)}[dimension]
    points = [2 * round(finer * wider * len(x) / 2) for x in result.grid]
    grid = {
        "points": 2**15 if is_rough else points,
        "half_width": [wider * (x[len(x) // 2] - x[0]) for x in result.grid],
        "centre": result["grid/centre"],
    }
    changes = {"grid": grid, "output.amplitudes": False, "solver.accuracy": 0.9}
    reference = parbdg.solve(
        case.replace(changes | {"solver.tolerance": 1e-7 if is_rough else 1e-9})
    )
    assert is_rough or np.all(
        result.omega_error
        < case.to_dict()["solver"]["accuracy"] * result.omega + 1e-6 * (result.omega < 0.01)
    )
    return float(np.max((np.abs(result.omega - reference.omega) - 1e-11) / result.omega_error))


if __name__ == "__main__":
    logging.getLogger("parbdg").setLevel(logging.ERROR)
    first, count = map(int, sys.argv[1:])
    ratios = []
    for seed in range(first, first + count):
        try:
            ratios.append(excess(seed))
        except Exception as error:
            ratios.append(np.inf)
            print(f"seed {seed}: {error!r}", flush=True)
        if 1 < ratios[-1] < np.inf:
            print(f"seed {seed}: the error is {ratios[-1]:.2f} of its bar", flush=True)
    print(
        f"{count} cases; error over bar: median {np.median(ratios):.2f}, at most {max(ratios):.2f}"
    )
    sys.exit(max(ratios) > 2)
