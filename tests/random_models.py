"""Random small models against a dense solve, by every way into the solver.

As a command: random_models.py FIRST_SEED COUNT [WAY]
"""

import copy
import logging
import os
import sys
import tempfile
from collections import Counter
from contextlib import contextmanager, suppress
from functools import reduce
from pathlib import Path
from unittest.mock import patch

import dense_complex
import numpy as np
from dense import Equations
from support import make_case

import parbdg


def draw(rng, fine=False):
    """A case. If `fine`, its grid has room for coarser ones."""
    dimension, count = rng.choice([1, 1, 1, 2, 2, 3]), rng.choice([1, 2, 2, 2, 3])
    points = 2 * rng.integers(*{1: (6, 40), 2: (4, 9), 3: (2, 4)}[dimension], dimension)
    half_width = np.sqrt(points) * rng.uniform(0.7, 1.3)
    if fine:
        dimension, count = (1, count) if rng.random() < 0.8 else (2, 1)
        points = 8 * rng.integers(*{1: (6, 24), 2: (3, 5)}[dimension], dimension)
        half_width = np.sqrt(points) * rng.uniform(0.5, 0.9)
    trap = rng.uniform(0.5, 2, (count if rng.random() < 0.3 else 1, dimension))
    if rng.random() < 0.25:  # round, so that sectors have twins
        trap, points, half_width = trap**0, points[[0] * dimension], half_width[[0] * dimension]
    own = 10 ** rng.uniform(-1, 2) * rng.uniform(0.5, 1.5, count)
    mixing = rng.uniform(-0.4, 1.4, (count, count))
    # Modes decouple if the components are alike, or do not feel each other.
    kind = rng.choice(["any", "alike", "apart"], p=[0.5, 0.3, 0.2])
    if kind == "alike":
        own, mixing, trap = own[[0] * count], np.full((count, count), mixing[0, -1]), trap[:1]
    mixing = (mixing + mixing.T) / 2 * (kind != "apart")
    beta = np.sqrt(np.outer(own, own)) * np.where(np.eye(count), 1, mixing)
    beta *= rng.choice([1, 0, -0.5 / own.max()], p=[0.85, 0.05, 0.1])
    model = {"trap": trap.tolist() if len(trap) > 1 else trap[0].tolist(), "beta": beta.tolist()}
    if count == 2 and rng.random() < 0.5:
        model["rabi"] = rng.choice([-1, 1]) * 10 ** rng.uniform(-3 + 2 * (kind == "alike"), 1)
        model["detuning"] = rng.choice([0, rng.normal()]) * (kind != "alike")
    else:
        model["fractions"] = rng.dirichlet([1.5 if kind != "alike" else 1e30] * count).tolist()
    if rng.random() < 0.3 and kind != "alike":
        model["masses"] = rng.uniform(0.5, 2, count).tolist()
    if rng.random() < 0.35:
        model["potential"] = f"{rng.normal() / 3:.4f}*x"
    elif fine and rng.random() < 0.4:  # a narrow well beside the gas, which a coarse grid may miss
        place, depth, width = rng.uniform([3, 2, 0.05], [5, 15, 0.6])
        model["potential"] = f"-{depth:.3f}*exp(-(x-{place:.3f})**2/{width:.3f})"
    available = count * points.prod() - count
    modes = int(min(available, rng.choice([1, 3, 8, 20, 20 if fine else 60])))
    solver = {"symmetry": bool(rng.random() < 0.7)}
    return make_case(points.tolist(), half_width.tolist(), modes, solver, **model)


def with_dipoles(rng, case):
    """Adds dipoles, the LHY term or both, in a periodic box."""
    model, dimension = case["model"], len(case["grid"]["points"])
    own, kind = np.abs(np.diagonal(model["beta"])) + 0.1, rng.choice(["dipolar", "lhy", "both"])
    if kind != "lhy":
        strength = own * rng.uniform(0, 1.6 if kind == "both" else 0.9, len(own))
        direction = rng.normal(size=3) * (np.eye(3)[rng.integers(3)] if rng.random() < 0.6 else 1)
        model["dipolar"] = {"strength": strength.tolist(), "direction": direction.tolist()}
        model["dipolar"] |= {"width": rng.uniform(0.1, 0.8)} if dimension < 3 else {}
    if kind != "dipolar":
        model["lhy"] = (own * rng.uniform(0.2, 2, len(own))).tolist()
    case["grid"]["boundary"] = "periodic"


def step(rng, case):
    """A key of the model, and values from far away that lead to the case's own."""
    model = case["model"]
    keys = ["trap.0" + ".0" * (np.ndim(model["trap"]) > 1)]
    if "spinor" in model:
        keys += ["spinor.c0", "spinor.c2", "spinor.quadratic_zeeman"]
    else:
        keys = ["beta.0.0", *keys, *["rabi"] * 4 * ("rabi" in model)]
        keys += [f"beta.0.{len(model['beta']) - 1}"] * 2
    if "rotation" in model:  # a weaker trap might not hold the gas
        keys.remove(next(key for key in keys if key.startswith("trap")))
    key = value = rng.choice(keys)
    for index, part in enumerate(key.split(".")):
        value = (value if index else model)[int(part) if part.isdigit() else part]
    ratio = rng.choice([1.02, 1.3, 0.7, 3, 0.3])
    return f"model.{key}", [float(value * ratio**n) for n in range(rng.choice([1, 1, 2]), -1, -1)]


@contextmanager
def small_ladders():
    """Coarse levels, and counting on them alone, on grids that a dense solve can check."""
    with (
        patch("parbdg.planning.plan._NOT_WORTH_COARSENING", 8),
        patch("parbdg.search.levels._OVERHEAD", 0),
        patch("parbdg.planning.plan._FEWEST_POINTS", 8),
        patch("parbdg.states.find._SEARCH_IN_PLACE", 0),
    ):
        yield


def cold(rng, case):
    return parbdg.solve(case)


def sweep(rng, case):
    key, values = step(rng, case)
    try:
        return parbdg.solve(case | {"sweep": {"key": key, "values": values}}).points[-1]
    except parbdg.ConvergenceError as error:
        if (last := error.result.points[-1]).converged:
            return last
        failure = parbdg.ConvergenceError(last.failure)
        failure.result = last
        raise failure from None


def start(rng, case):
    key, values = step(rng, case)
    changes = {key: values[0], "output.path": "earlier.h5"}
    changes["solver.modes"] = int(rng.integers(1, case["solver"]["modes"] + 1))
    Path("earlier.h5").unlink(missing_ok=True)
    with suppress(parbdg.ConvergenceError):
        parbdg.solve(parbdg.Case(case).replace(changes))
    return parbdg.solve(parbdg.Case(case).replace({"solver.start": "earlier.h5"}))


def resumed(rng, case):
    """After short jobs that asked for another number of modes, or for the same."""
    saved = parbdg.Case(case).replace({"output.path": "resumed.h5"})
    modes = int(rng.choice([1, 2, case["solver"]["modes"]]))
    short = saved.replace({"checkpoint.wall_time": 0, "solver.modes": modes})
    for _ in range(rng.integers(2, 7)):
        with suppress(parbdg.Interrupted, parbdg.ConvergenceError):
            parbdg.solve(short)
    return parbdg.solve(saved)


def slepc(rng, case):
    case = copy.deepcopy(case)
    case["solver"]["method"] = "slepc"
    return rng.choice([cold, sweep])(rng, case)


WAYS = {way.__name__: way for way in (cold, sweep, start, resumed, slepc)}


def check(seed, way=None):
    """Raises unless the spectrum is right; returns the way in, or why there is no spectrum."""
    rng = np.random.default_rng(seed)
    fine = rng.random() < 0.4
    case, drawn = draw(rng, fine), rng.choice(list(WAYS), p=[0.2, 0.35, 0.2, 0.15, 0.1])
    way = way or str(drawn)
    if rng.random() < 0.25:
        with_dipoles(rng, case)
    try:
        if fine:
            with small_ladders():
                result = WAYS[way](rng, case)
        else:
            result = WAYS[way](rng, case)
    except parbdg.ConvergenceError as error:
        if "collapse" in str(error):
            return checked_collapse(case, error.result)
        if "too coarse" in str(error) and error.result:
            assert solve_densely(case, error.result)[2] < -1e-10, "a false saddle"
            return "a saddle of a coarse grid"
        if "box's edge" in str(error) and error.result:
            x, densest = error.result.grid[0], np.abs(error.result.phi).max(0)
            assert abs(x[np.argmax(densest.reshape(len(x), -1).max(1))]) > 0.85 * abs(x[0])
            return "a well at the box's edge"
        raise
    compare(case, result)
    return way + " with coarse levels" * fine + " (dipoles or LHY)" * ("boundary" in case["grid"])


def checked_collapse(case, result):
    """Something must attract, and a component must be as narrow as the grid allows."""
    model, axes = case["model"], tuple(range(1, result.phi.ndim))
    may_attract = model.keys() & {"dipolar", "kernel", "nonlinearity"}
    assert may_attract or np.min(model["beta"]) < 0, "a collapse without attraction"
    power = np.abs(np.fft.fftn(result.phi, axes=axes)) ** 2
    is_short = reduce(
        np.logical_or.outer, [abs(np.fft.fftfreq(len(x))) > 1 / 3 for x in result.grid]
    )
    assert np.any(power[:, is_short].sum(1) > 1e-4 * power.sum(axes)), "a smooth collapse"
    return "a collapse"


def solve_densely(case, result):
    """Around the result's state: its residual, all ω, and the lowest eigenvalue of H₊ and H₋."""
    x = result.grid[0].reshape(-1, *[1] * (len(result.grid) - 1))
    extra = eval(case["model"].get("potential", "0"), {"x": x, "exp": np.exp})
    if "boundary" in case["grid"]:
        equations = dense_complex.Equations(case["model"], result.grid, result.phi, extra)
        residual, ([lowest, *_], omega, _) = equations.residual, equations.spectrum()
    else:
        equations = Equations(case["model"], result.grid, result.phi, extra)
        residual = np.linalg.norm(equations.minus(result.phi)) / np.linalg.norm(result.phi)
        omega, lowest = equations.spectrum()
    return residual, omega, lowest


def compare(case, result):
    residual, omega, lowest = solve_densely(case, result)
    assert residual < 1e-10
    assert lowest > -1e-10, "a saddle"
    symmetric = result.get("symmetry_modes/omega", [])
    found = np.sort([*symmetric, *result.omega])
    assert len(result.omega) == case["solver"]["modes"]
    # Rounding in H± moves ω² by about 1e-12, which shows in an ω that is nearly zero.
    assert np.all(np.abs(found - omega[: len(found)]) < 1e-8 + 1e-11 / found), "a wrong mode"


def main(check):
    logging.getLogger("parbdg").setLevel(logging.ERROR)
    first, count = map(int, sys.argv[1:3])
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for seed in range(first, first + count):
            try:
                outcomes[check(seed, *sys.argv[3:])] += 1
            except Exception as error:
                outcomes["failed"] += 1
                print(f"seed {seed}: {error!r}", flush=True)
            Path("resumed.checkpoint.h5").unlink(missing_ok=True)
    print(f"{count} draws:", ", ".join(f"{n} {name}" for name, n in sorted(outcomes.items())))
    sys.exit("failed" in outcomes)


if __name__ == "__main__":
    main(check)
