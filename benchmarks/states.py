"""Gases whose state is hard to find, formulas, bands and a Bragg spectrum, with no grid given.

usage: states.py [PART ...]     parts: times, slow_times, infinite, comparisons; default: all
"""

import json
from functools import partial

from laboratory import DATA
from measure import print_times, ratio_of_turns, run, run_parts

STATES = {
    name: entry["case"] for name, entry in json.loads((DATA / "states.json").read_text()).items()
}


def _times(*names: str) -> None:
    print_times({name: partial(run, STATES[f"speed/{name}"], 2) for name in names}, names)


def times() -> None:
    _times("eight-vortices", "supersolid")


def slow_times() -> None:
    _times("dysprosium-droplet", "raman-gradient", "quartic-ring")


def infinite() -> None:
    uniform = {"sweep": None, "experiment__scattering_length": "91 a0", "solver__modes": 4}
    runs = {
        "a uniform tube, 41 wave vectors": partial(
            run, "tube-roton", 2, bands__count=41, **uniform
        ),
        "its crystal, 21 wave vectors": partial(run, "tube-supersolid", 2, bands__count=21),
        "a Bragg spectrum": partial(run, "bragg", 2),
    }
    print_times(runs, profiled=list(runs))


def comparisons() -> None:
    print("\n| comparison | ratio |\n|---|---|")
    gas = {"grid": {"points": 48, "half_width": 8}, "solver": {"modes": 10}}
    models = {"nonlinearity": "150*n^2 + 120*n^2.5"}, {"beta": 300, "lhy": 300}
    cases = [gas | {"model": {"trap": [1, 1.2, 1.5]} | each} for each in models]
    turns = [[run(case).seconds for case in cases] for _ in range(3)]
    ratio_of_turns("contact and LHY as a formula / built in, 48³", *zip(*turns))
    spinor = {"trap": [1, 1.2, 1.5], "spinor": {"c0": 100, "c2": -5, "linear_zeeman": 2}}
    turns = [
        [_seconds_per_product(spinor | more) for more in ({"dipolar": {"strength": 5}}, {})]
        for _ in range(3)
    ]
    ratio_of_turns("a spin-1 gas with full dipoles / without, 20³, per product", *zip(*turns))


def _seconds_per_product(model: dict) -> float:
    """In the search for modes, with all that surrounds a product."""
    solver = {"modes": 2, "symmetry": False, "tolerance": 1e-4, "accuracy": 0.1}
    s = run(
        {"grid": {"points": 20, "half_width": 5}, "model": model, "solver": solver}
    ).result.statistics
    return s["seconds_modes"] / s["operator_applications"]


if __name__ == "__main__":
    run_parts(times, slow_times, infinite, comparisons)
