"""Random formulas, spins, cells and probes against a dense solve.

As a command: random_formulas.py FIRST_SEED COUNT [KIND]
"""

import numpy as np
from dense_formulas import Formulas, Spinor, probe_weights, response
from random_models import WAYS, checked_collapse, main, with_dipoles
from random_states import compare, gas
from ruamel.yaml import YAML
from support import make_case

import parbdg


def with_formulas(rng, case):
    """Adds a nonlinearity, a kernel or both. Returns the former as the dense solve takes it."""
    model, kind = case["model"], rng.choice(["local", "kernel", "both"])
    own, powers = np.diagonal(model["beta"]), []
    if kind != "kernel":
        weights, p = rng.uniform(0.5, 1.5, len(own)).tolist(), float(rng.choice([1.5, 2.5, 3]))
        powers = [(float(own[0] * rng.uniform(0.05, 0.4) * (-1 if p < 2 else 1)), weights, p)]
        total = "+".join(f"{w}*n{j + 1}" for j, w in enumerate(weights))
        case["parameters"], model["nonlinearity"] = {"a": powers[0][0]}, f"a*({total})^{p}"
    if kind != "local":
        size, reach = own[0] * rng.uniform(0.2, 1.5), rng.uniform(0.2, 0.8)
        model["kernel"] = f"{size}*cos({reach}*k)*exp(-({reach}*k)**2/4)"
        case["grid"]["boundary"] = "periodic"
    return powers


def formula(rng):
    case = gas(rng, rng.choice([1, 1, 1, 2]), rng.choice([1, 1, 2]))
    powers = with_formulas(rng, case)
    if rng.random() < 0.2:
        case["model"]["velocity"] = rng.normal(0, 0.2, len(case["model"]["trap"])).tolist()
    result = WAYS[rng.choice(["cold", "sweep", "start", "resumed"])](rng, case)
    compare(case, result, Formulas(case["model"], result.grid, result.phi, powers=powers))


def spin(rng):
    f, g = int(rng.choice([1, 2, 2, 3])), rng.uniform(8, 30)
    keys = {"spin": f, "channels": (g * rng.uniform(0.75, 1.25, f + 1)).tolist()}
    keys["quadratic_zeeman"] = rng.normal() / 4
    if rng.random() < 0.5:
        keys["magnetisation"] = f * rng.uniform(-0.8, 0.8)
    else:
        keys["linear_zeeman"] = rng.normal() / 3
    case = make_case(
        [int(2 * rng.integers(14, 20))], 6, int(rng.choice([1, 6])), trap=[1], spinor=keys
    )
    if rng.random() < 0.5:
        case["model"]["dipolar"] = {"strength": g * rng.uniform(0, 0.2), "width": 0.4}
        case["grid"]["boundary"] = "periodic"
    result = parbdg.solve(case)
    compare(case, result, Spinor(case["model"], result.grid, result.phi))


def cell(rng):
    """The bands at q = j/M are together the spectrum of M cells."""
    case, cells, length = (
        gas(rng, 1, rng.choice([1, 1, 2])),
        int(rng.integers(2, 5)),
        rng.uniform(2, 4),
    )
    model, k = case["model"], 2 * np.pi / length
    model["beta"] = (np.array(model["beta"]) / 6).tolist()
    model |= {"trap": [0], "density": rng.uniform(0.5, 2)}
    skew = rng.choice([0, rng.normal()])
    model["potential"] = f"{rng.uniform(0.3, 3)}*cos({k}*x) + {skew}*sin({2 * k}*x)"
    powers = with_formulas(rng, case) if rng.random() < 0.3 else ()
    if rng.random() < 0.25:
        with_dipoles(rng, case)
    if rng.random() < 0.35:
        model["velocity"] = [k * rng.uniform(-0.4, 0.4)]
    elif "rabi" in model and rng.random() < 0.4:
        model["spin_orbit"] = rng.uniform(0.2, 0.8)
    case["grid"] = {"points": [48], "half_width": length / 2, "boundary": "periodic"}
    case["solver"]["modes"] = int(rng.integers(2, 5))
    case["bands"] = {"points": [[j / cells - (2 * j > cells)] for j in range(1, cells)]}
    result = parbdg.solve(case)
    x = result.grid[0][0] + np.arange(48 * cells) * length / 48
    psi = np.tile(result.phi, cells) * np.sqrt(model["density"] * length)
    extra = eval(model["potential"], {"x": x, "cos": np.cos, "sin": np.sin})
    omega, unstable = Formulas(model, [x], psi, extra, powers).spectrum()[1:]
    at_zero = np.concatenate(
        Formulas(model, [x[:48]], psi[:, :48], extra[:48], powers).spectrum()[1:]
    )
    dense = np.concatenate([omega, unstable, -unstable[np.abs(unstable.real) > 1e-6].conj()])
    found = result["bands/omega"] + 1j * result["bands/growth_rate"]
    assert np.abs(found.reshape(-1, 1) - dense).min(1).max() < 1e-5, "a wrong band"
    below = [np.sum(each.real < found.real[:, -1].min() - 1e-4) for each in (found, at_zero, dense)]
    assert below[0] + below[1] == below[2] or np.any(at_zero.imag), "a band is missing"


def probe(rng):
    case = gas(rng, rng.choice([1, 1, 2]), rng.choice([1, 2]))
    model, k = case["model"], rng.uniform(0.5, 2.5)
    if len(model["trap"]) == 2 and rng.random() < 0.5:
        model["rotation"] = rng.uniform(0.1, 0.3)
    elif "rabi" in model:
        model["spin_orbit"] = rng.uniform(0.2, 0.6)
    elif rng.random() < 0.3:
        with_dipoles(rng, case)
    shapes = rng.choice(
        [f"exp({k}*i*x)", "x**2", f"x*cos({k}*x)", "0"], len(model["beta"]), p=[0.4, 0.2, 0.3, 0.1]
    )
    width = rng.uniform(0.1, 0.6)
    case["output"] = {"response": {"probes": [shapes.tolist()], "stop": 12, "width": width}}
    result = parbdg.solve(case)
    equations = Formulas(model, result.grid, result.phi)
    names = {"x": equations.x[0], "i": 1j, "exp": np.exp, "cos": np.cos}
    values = [eval(each, names) + 0 * result.phi[0] for each in shapes]
    expected = response(equations, np.array(values), result["response/omega"], width)
    assert np.abs(result["response/strength"][0] - expected).max() <= 1e-4 * expected.max()
    lines = [probe_weights(equations, each) for each in (np.array(values), np.conj(values))]
    for name, power in (("static", 0), ("susceptibility", 1)):
        mean = np.mean([weights @ (2 / omega) ** power for omega, weights in lines])
        assert np.isclose(result[f"response/{name}"][0], mean, 1e-3), f"a wrong {name} sum"


KINDS = {kind.__name__: kind for kind in (formula, spin, cell, probe)}


def check(seed, kind=None):
    rng = np.random.default_rng(seed)
    drawn = rng.choice(list(KINDS))
    try:
        KINDS[kind or drawn](rng)
    except parbdg.ConvergenceError as error:
        if "collapse" in str(error):
            return checked_collapse(YAML(typ="safe").load(error.result.case), error.result)
        raise
    return str(kind or drawn)


if __name__ == "__main__":
    main(check)
