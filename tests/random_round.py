"""Random round gases on the radial axis, against the Cartesian solve: state, modes and error bars.

As a command: random_round.py FIRST COUNT [KIND] [WAY]
"""

import logging
import os
import sys
import tempfile

import numpy as np
from support import solve_in_short_jobs

import parbdg

KINDS = ["gas", "mixture", "spinor", "dipoles", "formula"]
KINDS += ["droplet", "rotating", "winding", "nodes", "tube"]
WAYS = ["plain", "sector", "probe", "sweep", "jobs", "slepc"]


def gas(kind, rng):
    """Some have a lowest state that is not round, or a negative direction in some m."""
    beta, u = 10 ** rng.uniform(0.7, 2.1), rng.uniform(size=4)
    is_3d = kind not in ("tube", "droplet", "rotating", "spinor") and rng.random() < 0.15
    model = {"trap": [1, 1, 0.7 + 2 * u[3]][: 2 + is_3d], "beta": beta}
    case = {"model": model, "grid": {}}
    if kind in ("gas", "winding", "rotating") and rng.random() < 0.6:
        model["potential"] = f"{20 * u[0]}*exp(-(x^2 + y^2)/{0.7 + u[1]}) + r^4/100"
    if kind == "mixture" or (kind == "winding" and u[2] < 0.4):
        own = beta * rng.uniform(0.6, 1.4, 2)
        mixing = rng.uniform(-0.4, 1.4 if kind == "mixture" else 0.9)
        model["beta"] = (np.sqrt(np.outer(own, own)) * np.where(np.eye(2), 1, mixing)).tolist()
        model |= {"rabi": 0.2 + u[0]} if u[1] < 0.3 else {"fractions": [0.3, 0.7]}
        model["masses"] = [1, rng.choice([1, rng.uniform(0.5, 2)])]
    if kind == "mixture" and u[2] < 0.4:  # alike but for a hair, so side by side may be lowest
        model |= {
            "beta": (beta * np.array([[1, 1 + u[0] / 2], [1 + u[0] / 2, 1 + u[1] / 20]])).tolist()
        }
        model |= {"masses": 1, "rabi": 0, "fractions": [0.4, 0.6]}
    if kind == "spinor":
        spinor = {"c0": model.pop("beta"), "c2": beta * 0.2 * (u[0] - 0.5)}
        spinor |= {"quadratic_zeeman": 2 * u[1] - 1, "magnetisation": rng.choice([0, 0.8 * u[2]])}
        model["spinor"] = spinor
    elif kind == "dipoles":
        model["dipolar"] = {"strength": 1.3 * u[0] * beta} | ({} if is_3d else {"width": 0.4})
    elif kind == "formula":
        soft_cores = f"{4 * beta}*exp(-k^2/4)*(1 - k^2/{4 + 6 * u[0]})"
        model |= {"beta": 5, "kernel": rng.choice([soft_cores, f"{beta}/(1 + k)"])}
        model["nonlinearity"] = f"{beta * u[1]}*n^3"
    elif kind == "droplet":
        model |= {"trap": [0, 0], "beta": -40 - beta, "lhy": (40 + beta) * (1.5 + u[0])}
        case["grid"]["boundary"] = "open"
    elif kind == "rotating":
        model |= {"rotation": rng.choice([-1, 1]) * (0.1 + 0.55 * u[2]), "beta": beta / 2}
    elif kind == "winding":
        count = 2 if "fractions" in model else 1
        windings = [int(rng.choice([-1, 1, 1, 2, 3])), int(rng.integers(-1, 2))][:count]
        case["state"] = {"winding": windings[0] if count == 1 else windings}
        model |= {"rotation": 0.4 * u[3]} if rng.random() < 0.3 else {}
    elif kind == "nodes":
        case["state"] = {"imprint": "tanh(2*z)" if is_3d else f"tanh(2*(r - {1.1 + u[0] / 4}))"}
        model["beta"] = beta / 2
    elif kind == "tube":
        model |= {"trap": [1, 1, 0], "density": 1, "beta": beta / 3}
        case["grid"]["boundary"] = ["open", "open", "uniform"]
        if u[0] < 0.4:
            case["grid"] = {"boundary": ["open", "open", "periodic"]}
            case["grid"]["half_width"] = [None, None, 1]
            model["potential"] = f"{3 * u[1]}*cos(pi*z)"
        elif u[0] < 0.7:
            case["state"] = {"winding": 1}
        elif u[0] < 0.85:
            model["dipolar"] = {"strength": u[1] * beta / 4}
        case["bands"] = {"points": [[0.0], [0.1 + 0.3 * u[2]], [0.45]]}
    accuracy = 10 ** rng.uniform(-4.5 if len(model["trap"]) == 3 else -6, -3)
    modes = int(rng.choice([1, 4, 9] if kind in ("tube", "droplet") else [1, 4, 9, 24]))
    solver = {"modes": modes, "accuracy": accuracy, "tolerance": rng.choice(["auto", "1e-9"])}
    return parbdg.Case(case | {"solver": solver})


def check(seed, kind=None, way=None):
    """Returns the kind, and whether the radial axis was taken."""
    rng = np.random.default_rng(seed)
    drawn = rng.choice(KINDS), rng.choice(WAYS, p=[0.5, 0.12, 0.12, 0.1, 0.08, 0.08])
    kind, way = kind or drawn[0], way or drawn[1]
    case = gas(kind, rng)
    is_excited = "state" in case.to_dict()
    if way == "probe" and not is_excited and kind != "droplet":
        square = "x^2 + y^2" if kind == "tube" else "r^2"  # none may vary along a uniform axis
        probes = {"probes": ["x + i*y", f"x*y + {square}"], "stop": 4, "width": 0.3, "count": 41}
        case = case.replace({"output.response": probes})
    elif way == "sweep" and kind not in ("tube", "droplet"):
        case = case.replace({"sweep": {"key": "model.masses", "values": [1, 1.05, 1.3]}})
    elif way == "slepc" and kind not in ("tube", "droplet"):
        case = case.replace({"solver.method": "slepc", "solver.modes": 4})
    radial = solve_in_short_jobs(case, 5000)[0] if way == "jobs" else parbdg.solve(case)
    square = parbdg.solve(case.replace({"solver.symmetry": "mirrors", "solver.method": "bosp"}))
    accuracy = case.to_dict()["solver"]["accuracy"]
    pairs = list(zip(radial.points, square.points)) if radial.sweep_key else [(radial, square)]
    for ours, theirs in pairs:
        compare(ours, theirs, accuracy)
    is_radial = "ground_state/winding" in pairs[-1][0]
    if way == "sector" and is_radial and kind not in ("tube", "droplet"):
        check_sector(case, radial, int(rng.integers(len(radial.omega))))
    return f"{kind} {'radial' if is_radial else 'Cartesian'}"


def compare(radial, square, accuracy):
    assert "ground_state/winding" not in square
    energy, mu = square["ground_state/energy"], square["ground_state/mu"]
    scale = accuracy * (1 + np.abs(mu).max())
    assert abs(radial["ground_state/energy"] - energy) < 2 * scale, "another state"
    assert np.allclose(radial["ground_state/mu"], mu, 0, 3 * scale), "another μ"
    is_bound = square.omega < 0.95 * square.get("ground_state/threshold", np.inf)
    excess = np.abs(radial.omega - square.omega) / (radial.omega_error + square.omega_error + 1e-11)
    assert np.all(excess[is_bound] < 1.5), f"ω errs by {excess[is_bound].max():.2f} of its bars"
    if "ground_state/winding" not in radial:
        return
    close = {"rtol": 0, "atol": 30 * accuracy * (1 + radial.omega.max())}
    for name in ("anomalous/omega", "unstable/omega", "bands/omega", "bands/growth_rate"):
        if name in square:
            ours, theirs = (np.sort(np.abs(r[name]), axis=-1) for r in (radial, square))
            assert ours.shape == theirs.shape and np.allclose(ours, theirs, **close), name
    for name in ("anomalous/omega", "unstable/omega"):
        if len(square.get(name, ())):
            bars = radial[f"{name}_error"] + square[f"{name}_error"].max() + 1e-11
            errors = np.abs(radial[name][:, None] - square[name]).min(axis=1)
            assert np.all(errors < 1.5 * bars), (
                f"{name} errs by {max(errors / bars):.2f} of its bars"
            )
    for name in ("bands/sound_speed", "response/strength", "ground_state/widths"):
        if name in square:
            size = np.nanmax(square[name]) * (3e-4 + np.sqrt(accuracy))
            assert np.allclose(radial[name], square[name], 0, size, equal_nan=True), name
    for name in ("stability/negative_directions", "stability/verdict"):
        assert radial.get(name) == square.get(name), name
    assert len(radial.get("symmetry_modes/omega", ())) == len(
        square.get("symmetry_modes/omega", ())
    )
    check_fields(radial, is_bound, 30 * accuracy)


def check_fields(result, is_bound, error):
    """The written amplitudes are bi-orthonormal, and have the parities that the result lists."""
    volume = np.prod([x[1] - x[0] for x in result.grid if len(x) > 1])
    u, v = (result[name][...][is_bound] for name in "uv")
    rows = [each.reshape(len(each), result["u"][0].size) for each in (u, v)]
    gram = volume * (rows[0].conj() @ rows[0].T - rows[1].conj() @ rows[1].T)
    sizes = volume * np.sum(np.abs(rows[0]) ** 2, axis=1)
    assert np.all(
        np.abs(gram - np.eye(len(gram))) < (1e-3 + error) * np.sqrt(np.outer(sizes, sizes))
    )
    for mode, parities in zip(u, result["modes/parity"][is_bound]):
        for a in np.flatnonzero(parities):
            image = np.roll(np.flip(mode, a + 1), 1, a + 1)
            assert np.allclose(image, parities[a] * mode, 0, 1e-12 * np.abs(mode).max())


def check_sector(case, whole, index):
    """Asking for the |m| of one mode gives those of the whole spectrum that have it."""
    m = whole["modes/angular_momentum"]
    wanted = whole.omega[m == m[index]]
    part = parbdg.solve(
        case.replace({"solver.sector.m": int(m[index]), "solver.modes": len(wanted)})
    )
    bars = part.omega_error + whole.omega_error[m == m[index]] + 1e-11
    assert np.all(np.abs(part.omega - wanted) < 1.5 * bars)


if __name__ == "__main__":
    logging.getLogger("parbdg").setLevel(logging.ERROR)
    first, count = map(int, sys.argv[1:3])
    outcomes, failures = {}, 0
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            try:
                outcome = check(seed, *(word.strip("-") or None for word in sys.argv[3:]))
                outcomes[outcome] = outcomes.get(outcome, 0) + 1
            except Exception as error:
                failures += 1
                print(f"seed {seed}: {error!r}", flush=True)
    print(f"{count} cases, {failures} failed:", dict(sorted(outcomes.items())))
    sys.exit(failures > 0)
