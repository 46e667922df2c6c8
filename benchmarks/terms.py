"""What walls, couplings and temperature cost.

usage: terms.py [PART ...]     parts: couplings, walls, thermal, growth; default: all
"""

import json
from functools import partial
from pathlib import Path

from measure import print_times, ratio_of_turns, run, run_parts

KNOWN = json.loads((Path(__file__).parents[1] / "tests/data/thermal.json").read_text())
SPHERE = KNOWN["thermal/sphere"]["case"]
RUBIDIUM = {
    "experiment": {
        "atoms": 1e5,
        "mass": "87Rb",
        "trap": ["30 Hz", "90 Hz", "110 Hz"],
        "scattering_length": "100.4 a0",
    },
    "solver": {"modes": 8},
    "thermal": {"temperature": "100 nK"},
}
TURNS = 3


def compare(name: str, first: dict, second: dict) -> None:
    turns = [[run(case, 2) for case in (first, second)] for _ in range(TURNS)]
    ratio_of_turns(name, *([each.seconds for each in runs] for runs in zip(*turns)))
    for each in turns[0]:
        products = each.result.statistics["operator_applications"]
        print(f"  {products} products, {each.result.get('thermal/modes', 0)} thermal modes")


def couplings() -> None:
    gas = {"trap": [1, 1.5], "beta": [[300, 280], [280, 300]]}
    rest = {"grid": {"points": [128, 64], "half_width": [9, 6]}, "solver": {"modes": 10}}
    ways = {"coupling": "1.5*px*sz + 6*sx/2"}, {"spin_orbit": 1.5, "rabi": 6}
    compare("a Raman gas as a coupling / built in", *({"model": gas | way} | rest for way in ways))


def walls() -> None:
    grid, solver = {"points": [64] * 3, "half_width": [7, 6.5, 6]}, {"modes": 10}
    box = {"grid": grid | {"boundary": "wall"}, "model": {"beta": 1000}, "solver": solver}
    cloud = {"grid": grid, "model": {"trap": [1, 1.1, 1.2], "beta": 1000}, "solver": solver}
    compare("a box between walls / a harmonic cloud, 64³", box, cloud)


def thermal() -> None:
    cases = {"thermal/sphere": SPHERE, "10⁵ atoms of ⁸⁷Rb at 100 nK": RUBIDIUM}
    print_times({name: partial(run, case, 2) for name, case in cases.items()}, profiled=())


def growth() -> None:
    """A finer accuracy needs more modes."""
    gas = SPHERE | {"solver": {"modes": 0}}
    fine, coarse = (gas | {"thermal": {"temperature": 5, "accuracy": a}} for a in (3e-3, 1e-2))
    compare("many thermal modes / few", fine, coarse)


if __name__ == "__main__":
    run_parts(couplings, walls, thermal, growth)
