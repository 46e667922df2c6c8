"""Random walls, twists, couplings and interactions that vary, against a dense solve.

In 1D, the energy is also held against independent random starts.
As a command: random_couplings.py FIRST_SEED COUNT [KIND]
"""

import numpy as np
from dense_couplings import Coupled
from dense_formulas import spin_matrices
from random_models import WAYS, main
from random_states import compare, gas
from scipy.optimize import minimize


def with_coupling(rng, case, boundary):
    """Returns its terms as the dense solve takes them."""
    model, count = case["model"], len(case["model"]["beta"])
    spins = dict(zip(("Fx", "Fy", "Fz"), spin_matrices((count - 1) / 2), strict=True))
    matrices = {"1": np.eye(count)} | (spins if count > 1 else {})
    if count == 3:
        matrices["Fz^2"] = spins["Fz"] @ spins["Fz"]
    k = np.pi / case["grid"]["half_width"][0] * int(rng.integers(1, 4))
    shapes = {
        "1": np.ones_like,
        f"cos({k}*x)": lambda x: np.cos(k * x),
        f"sin({k}*x)": lambda x: np.sin(k * x),
    }
    free = [a for a, kind in enumerate(boundary) if kind in ("open", "periodic")]
    words, terms = [], []
    for _ in range(rng.integers(1, 4)):
        size, name = rng.choice([-1, 1]) * rng.uniform(0.2, 0.9), rng.choice(list(matrices))
        shape, a = rng.choice(list(shapes), p=[0.5, 0.25, 0.25]), rng.choice([None, None, *free])
        words.append(f"({size})*{shape}*{name}" + ("" if a is None else f"*p{'xy'[a]}"))
        terms.append((shapes[shape], a, size * matrices[name]))
    model["coupling"] = " + ".join(words)
    if count > 1 and not any("Fx" in word or "Fy" in word for word in words):
        model["fractions"] = rng.dirichlet([4] * count).tolist()
    return terms


def draw(rng, kind, dimension=None):
    """A case, and what gives the dense equations around its result."""
    dimension = dimension or rng.choice([1, 1, 2])
    case = gas(rng, dimension, rng.choice([1, 2, 2, 3][: 5 - dimension]))
    model, grid = case["model"], case["grid"]
    for key in ("rabi", "detuning", "fractions"):
        model.pop(key, None)
    boundary = ["open"] * dimension
    if kind == "walls":
        boundary = [str(rng.choice(["wall", "neumann"])), str(rng.choice(["wall", "open"]))]
    elif kind == "twist":
        boundary[0], grid["twist"] = "periodic", [rng.uniform(-0.45, 0.45)]
    grid["boundary"] = boundary = boundary[:dimension]
    for a in np.flatnonzero(np.not_equal(boundary, "open")):
        model["trap"][a], grid["half_width"][a] = 0, rng.uniform(1.5, 3)
    terms = with_coupling(rng, case, boundary)
    depth, k = rng.choice([0, rng.uniform(0.1, 0.6)]), np.pi / grid["half_width"][0]
    plain = dict(model)
    if depth:
        model["beta"] = [[f"{b}*(1 + {depth}*cos({k}*x))" for b in row] for row in model["beta"]]
    return case, lambda result: Coupled(
        plain, result, boundary, terms, lambda x: 1 + depth * np.cos(k * x)
    )


def lowest_energy(rng, equations, shares, starts=4):
    """By SciPy, on the same grid. `shares` has the atoms of each conserved group."""
    groups, cell = equations.conserved(), np.diff(equations.x[0])[0]

    def energy(values):
        f = values.view(complex).reshape(equations.psi.shape)
        norms = groups @ (np.abs(f) ** 2).sum(1) * cell
        scale = (np.sqrt(shares / norms) @ groups)[:, None]
        psi = scale * f
        linear, rest = equations.linear(psi), equations.interaction(psi)
        mu = groups @ (psi.conj() * (linear + rest)).real.sum(1) * cell / shares
        slope = 2 * cell * scale * (linear + rest - (mu @ groups)[:, None] * psi)
        return cell * np.vdot(psi, linear + rest / 2).real, slope.ravel().view(float)

    guesses = rng.normal(size=(starts, 2 * equations.psi.size))
    return min(minimize(energy, each, jac=True, method="L-BFGS-B").fun for each in guesses)


def check(seed, kind=None):
    rng = np.random.default_rng(seed)
    drawn = rng.choice(["coupling", "walls", "twist"])
    case, around = draw(rng, kind or drawn)
    way = rng.choice(["cold", "resumed"], p=[0.8, 0.2])
    result = WAYS[way](rng, case)
    equations = around(result)
    compare(case, result, equations)
    if len(result.grid) == 1:
        lowest = lowest_energy(rng, equations, np.array(case["model"].get("fractions", [1.0])))
        assert result.energy < lowest + 1e-6, f"a state lies lower, by {result.energy - lowest}"
    return str(kind or drawn)


if __name__ == "__main__":
    main(check)
