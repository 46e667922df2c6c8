"""Error bars of random cases against far larger grids.

As a command: random_grids.py FIRST COUNT [mixture | terms | formulas | supersolids | round]
"""

import logging
import sys

import numpy as np
import random_round

import parbdg

ROUNDING = 1e-11  # of a reference


def mixture(rng):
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


def terms(rng):
    """Spinors, dipoles, droplets, rotation, spin-orbit coupling, solitons and vortices."""
    kind = rng.choice(["spinor", "spinor", "dipolar", "droplet", "rotating", "soc", "excited"])
    dimension = {"rotating": 2, "soc": 1}.get(kind) or rng.choice([1, 1, 2])
    beta, u = 10 ** rng.uniform(0.7, 2.2), rng.uniform(size=3)
    model = {"trap": [1, rng.uniform(1.1, 1.6)][:dimension], "beta": beta}
    case = {"model": model}
    if kind == "spinor":
        spinor = {"c0": model.pop("beta"), "c2": beta * 0.2 * (u[0] - 0.5)}
        spinor |= {"quadratic_zeeman": 2 * u[1] - 1, "magnetisation": rng.choice([0, 0.8 * u[2]])}
        model["spinor"] = spinor
    elif kind == "dipolar":
        direction = [rng.choice([0, u[1]]), 0, 1]
        model["dipolar"] = {
            "strength": u[0] * beta,
            "width": 0.2 + u[2] / 2,
            "direction": direction,
        }
    elif kind == "droplet":
        model |= {"trap": [0] * dimension, "beta": -20 - beta, "lhy": (20 + beta) * (1 + u[0])}
        case["grid"] = {"boundary": "open"}
    elif kind == "rotating":
        model["rotation"] = 0.2 + 0.35 * u[0]
    elif kind == "soc":
        model["beta"] = (beta * np.where(np.eye(2), 1, 0.7 + u[0] / 2)).tolist()
        model |= {"rabi": 0.2 + 4 * u[1], "spin_orbit": 0.5 + 1.5 * u[2]}
    else:
        case["state"] = {"imprint": "tanh(3*x)"} if dimension == 1 else {"winding": 1}
    solver = {"modes": int(rng.choice([1, 4, 8])), "accuracy": 10 ** rng.uniform(-6, -2)}
    return case | {"solver": solver}


def formulas(rng):
    """Formulas, spin 2, and crystals, whose sliding mode is soft."""
    kind, beta, u = (
        rng.choice(["formula", "spin", "crystal", "crystal"]),
        rng.uniform(20, 60),
        rng.random(3),
    )
    if kind == "formula":
        model = {"beta": beta, "nonlinearity": f"{beta * u[0]}*n^3 - {5 * u[1]}*n^1.5"}
    elif kind == "spin":
        model = {"spinor": {"spin": 2, "channels": (beta * (1 + u / 3)).tolist()}}
        model["spinor"] |= {"quadratic_zeeman": rng.normal() / 3, "magnetisation": 0.5}
    else:
        model = {"beta": 5, "kernel": f"{8 * beta}*exp(-k^2/8)*(1 - k^2/{5 + u[0]})"}
    solver = {"modes": 4, "accuracy": 10 ** rng.uniform(-6, -2)}
    return {"model": {"trap": [1]} | model, "solver": solver}


def supersolids(rng):
    """Dipoles that attract, with LHY. Their trials count the modes in single precision."""
    dimension, beta, u = rng.choice([1, 1, 1, 2]), rng.uniform(60, 300), rng.random(4)
    dipolar = {"strength": beta * (1.3 + u[0]), "width": 0.4 + 0.3 * u[1]}
    dipolar["direction"] = [1, 0, 0.3] if dimension == 1 and u[2] < 0.5 else [0, 0, 1]
    model = {"trap": [0.6, 1.5][:dimension], "beta": beta, "lhy": beta * (0.2 + 0.6 * u[3])}
    model["dipolar"] = dipolar
    solver = {"modes": int(rng.choice([1, 3, 8])), "accuracy": 10 ** rng.uniform(-4, -2)}
    return {"model": model, "solver": solver}


def round_gas(rng):
    """On a radial axis, while the reference is Cartesian."""
    kinds = [kind for kind in random_round.KINDS if kind != "tube"]
    return random_round.gas(rng.choice(kinds), rng).to_dict()


FAMILIES = {"mixture": mixture, "terms": terms, "formulas": formulas, "supersolids": supersolids}
FAMILIES["round"] = round_gas


def errors_and_bars(seed, family="mixture"):
    """Each mode's true error, and its bar."""
    case = parbdg.Case(FAMILIES[family](np.random.default_rng(seed)))
    case = case.replace({"solver.tolerance": "auto"}) if seed % 3 == 2 else case
    result = parbdg.solve(case)
    dimension, is_rough = len(result.grid), any("converges slowly" in w for w in result.warnings)
    finer, wider = {1: (3, 1.5), 2: (1.9, 1.35), 3: (1.6, 1.25)}[dimension]
    points = [2 * round(finer * wider * len(x) / 2) for x in result.grid]
    grid = {
        "points": 2**15 if is_rough else points,
        "half_width": [wider * (x[len(x) // 2] - x[0]) for x in result.grid],
        "centre": result["grid/centre"],
    }
    changes = {f"grid.{key}": value for key, value in grid.items()}
    changes |= {"output.amplitudes": False, "solver.accuracy": 0.9}
    reference = parbdg.solve(
        case.replace(changes | {"solver.tolerance": 1e-7 if is_rough else 1e-9})
    )
    allowed = case.to_dict()["solver"]["accuracy"] * result.omega + 1e-6 * (result.omega < 0.01)
    threshold = result.get("ground_state/threshold", np.inf)
    is_bound = result.omega < 0.95 * threshold
    assert is_rough or np.all((result.omega_error < allowed)[is_bound])
    assert np.all(reference.omega[~result["modes/bound"]] > 0.95 * threshold), "a mode is missing"
    return np.abs(result.omega - reference.omega), result.omega_error


def excess(errors, bars):
    """The largest ratio of a true error to its bar."""
    return float(np.max((errors - ROUNDING) / bars))


def waste(errors, bars):
    """How many times too wide the bar of the softest mode is."""
    return float(bars[0] / (errors[0] + ROUNDING))


if __name__ == "__main__":
    logging.getLogger("parbdg").setLevel(logging.ERROR)
    first, count = map(int, sys.argv[1:3])
    ratios, wastes = [], []
    for seed in range(first, first + count):
        try:
            found = errors_and_bars(seed, *sys.argv[3:])
        except Exception as error:
            ratios.append(np.inf)
            print(f"seed {seed}: {error!r}", flush=True)
            continue
        ratios.append(excess(*found))
        wastes.append(waste(*found))
        if ratios[-1] > 1:
            print(f"seed {seed}: the error is {ratios[-1]:.2f} of its bar", flush=True)
        if wastes[-1] > 30:
            print(f"seed {seed}: the first bar is {wastes[-1]:.0f} times its error", flush=True)
    tenth, median = np.quantile(ratios, [0.1, 0.5], method="lower")
    print(f"{count} cases; error over bar: a tenth below {tenth:.3f},", end=" ")
    print(f"median {median:.2f}, at most {max(ratios):.2f}")
    print(f"first bar over its error: median {np.median(wastes):.1f},", end=" ")
    print(f"above 30 in {np.sum(np.greater(wastes, 30))} cases")
    sys.exit(max(ratios) > 2)
