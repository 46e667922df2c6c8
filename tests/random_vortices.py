"""Random multiple vortices in oblong traps: none is denied that a dense search finds.

As a command: random_vortices.py FIRST_SEED COUNT
"""

import numpy as np
from dense_vortices import Oblong
from random_models import main
from support import make_case

import parbdg


def oblong_case(winding, aspect, beta):
    radius = np.sqrt(2 * np.sqrt(beta * aspect / np.pi) + 1.4 * winding * aspect + 2)
    half_width = np.array([radius / aspect + 1.8 / aspect**0.5, radius + 1.8])
    points = 2 * np.ceil(half_width * (1.3 * radius + 2.5) / np.pi).astype(int)
    case = make_case(points.tolist(), half_width.tolist(), 0, {"tolerance": 1e-4})
    return case | {"model": {"trap": [aspect, 1], "beta": beta}, "state": {"winding": winding}}


def check(seed):
    rng = np.random.default_rng(seed)
    winding, aspect = int(rng.choice([2, 2, 3, 3, 4])), float(np.exp(rng.uniform(0.04, 0.55)))
    return compare(winding, aspect, 10 ** rng.uniform(0.8, 2.4), rng)


def compare(winding, aspect, beta, rng):
    dense = Oblong(winding, beta).energies(aspect, rng)
    try:
        energy = parbdg.solve(oblong_case(winding, aspect, beta)).energy
    except parbdg.ConvergenceError as error:
        assert "no such stationary state" in str(error)
        energy = next(dense, None)
        assert energy is None, f"a state is denied, whose energy is {energy}"
        return "no such state"
    return "found" if any(abs(each - energy) < 1e-3 for each in dense) else "found only by parbdg"


if __name__ == "__main__":
    main(check)
