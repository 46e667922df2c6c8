"""Random states that have a mirror with conjugation, some with many unstable modes, against a
dense solve.

As a command: random_mirrors.py FIRST_SEED COUNT [KIND [WAY]]
"""

from contextlib import contextmanager, nullcontext
from unittest.mock import patch

import dense_complex
import numpy as np
import random_states
from random_models import WAYS, main, small_ladders
from support import make_case

import parbdg
from parbdg.search import sector_pairs


class Equations(dense_complex.Equations):
    """In a moving frame too."""

    def __init__(self, case, result):
        x = result.grid[0].reshape(-1, *[1] * (len(result.grid) - 1))
        extra = eval(case["model"].get("potential", "0"), {"x": x, "exp": np.exp})
        super().__init__(case["model"], result.grid, result.phi, extra)

    def linear(self, f):
        doppler = sum(v * k for v, k in zip(self.model.get("velocity", ()), self.odd))
        return super().linear(f) - self.filtered(doppler, f)


def vortices(rng):
    """The box's edge breaks the mirror, so the true problem must finish the modes."""
    case = random_states.rotating(rng)
    case["model"]["trap"][1] *= 1.15  # so that the pattern lies along an axis
    return case


def flow(rng):
    """Past an obstacle, around a ring or along a channel."""
    points, trap = ([48], [0]) if rng.random() < 0.6 else ([16, 12], [0, rng.uniform(1, 2)])
    model = {
        "trap": trap,
        "beta": rng.uniform(10, 40),
        "velocity": [rng.uniform(0.1, 1.4), 0][: len(points)],
        "potential": f"{rng.uniform(0.3, 2):.3f}*exp(-x**2)",
    }
    case = make_case(points, [np.pi, 3][: len(points)], int(rng.choice([1, 5, 12])), **model)
    case["grid"]["boundary"] = ["periodic", "open"][: len(points)]
    return case


def quench(rng):
    """A polar spinor or a mixed gas, far beyond the point where it turns unstable."""
    trap, beta = rng.choice([0, rng.uniform(0.05, 0.15)]), rng.uniform(60, 200)
    if trap or rng.random() < 0.5:
        spinor = {"c0": beta, "c2": -beta * rng.uniform(0.1, 0.4), "magnetisation": 0}
        model, imprint = {"spinor": spinor | {"quadratic_zeeman": rng.uniform(0.1, 2)}}, [0, 1, 0]
    else:
        mixing = np.where(np.eye(2), 1, rng.uniform(1.3, 2.5))
        model, imprint = {"beta": (beta * mixing).tolist(), "fractions": [0.5, 0.5]}, [1, 1]
    solver = {"symmetry": bool(rng.random() < 0.6)}
    case = make_case([64], 3 / trap**0.7 if trap else 15, 4, solver, trap=[trap], **model)
    return case | {"state": {"imprint": imprint}}


KINDS = {"vortices": vortices, "flow": flow, "quench": quench}
KINDS |= {"stripes": random_states.spin_orbit, "excited": random_states.excited}


@contextmanager
def mirrors_found():
    """Yields a list that gets whether each mirrored problem of a solve is exact."""
    found, search = [], sector_pairs.mirrored_problem

    def noted(*arguments):
        if mirrored := search(*arguments):
            found.append(mirrored.is_exact)
        return mirrored

    with patch.object(sector_pairs, "mirrored_problem", noted):
        yield found


def check(seed, kind=None, way=None):
    """Raises unless the modes are right; returns the kind, and how a mirror served."""
    rng = np.random.default_rng(seed)
    drawn = rng.choice(list(KINDS)), rng.choice(list(WAYS), p=[0.35, 0.2, 0.15, 0.25, 0.05])
    kind, way = kind or drawn[0], way or drawn[1]
    case = KINDS[kind](rng)
    if kind in ("flow", "quench") and way in ("sweep", "start"):  # they would change the trap
        way = "resumed"
    ladders = small_ladders() if rng.random() < 0.3 else nullcontext()
    # Boxes that a dense solve can check are tight, and break the mirror far more than real ones.
    lenient = patch("parbdg.search.mirrored._NEARLY", 0.03)
    try:
        with ladders, lenient, patch("parbdg.planning.plan._FOR_CORES", 1), mirrors_found() as used:
            result = WAYS[way](rng, case)
    except parbdg.ConvergenceError as error:
        if kind != "excited" or "no such stationary state" not in str(error):
            raise
        energies = random_states.energies_by_newton(case, error.result.grid)
        assert not energies, f"a state is denied, whose energy is {energies[0]}"
        return "no such state"
    random_states.compare(case, result, Equations(case, result))
    return f"{kind} with {'no' if not used else 'an exact' if all(used) else 'a rough'} mirror"


if __name__ == "__main__":
    main(check)
