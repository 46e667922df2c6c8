"""The laboratory's gases: chosen grids, strong gases, supersolids, vortices and spinors.

usage: laboratory.py [PART ...]     parts: times, products, comparisons, balance; default: all
"""

import json
from pathlib import Path

from measure import print_times, ratio, ratio_of_turns, run, run_parts

DATA = Path(__file__).parents[1] / "tests/data"
CASES = {
    name: entry["case"]
    for file in ("laboratory.json", "terms.json")
    for name, entry in json.loads((DATA / file).read_text()).items()
}
SEVEN_VORTICES = {"grid__points": 112, "grid__half_width": 10, "solver__modes": 40}
STRONG = [  # trap, β, points, half-width
    ([1, 1.1], 2490, 128, 13.92),
    ([1, 1.1], 100_000, 192, 24),
    ([1, 0.0736], 43_700, [80, 384], [10, 116]),
]


def times() -> None:
    names = ["rubidium-3d", "gaussian-beam", "sodium-cigar", "sodium-rubidium", "lhy/droplet"]
    names += ["excited/vortex-line", "supersolid/ultracold"]
    runs = {name: lambda name=name: run(CASES[name], 2) for name in names}
    runs["the same, open"] = lambda: run(CASES[names[-1]], 2, grid__boundary="open")
    runs["seven vortices"] = lambda: run("vortex-lattice", 2, **SEVEN_VORTICES)
    print_times(runs, profiled=names[-2:])


def products() -> None:
    print("\n| trap | β | points | products |\n|---|---|---|---|")
    for trap, beta, points, half_width in STRONG:
        case = {"model": {"trap": trap, "beta": beta}, "solver": {"modes": 8, "symmetry": False}}
        result = run(case, grid__points=points, grid__half_width=half_width).result
        print(f"| {trap} | {beta} | {points} | {result.statistics['operator_applications']} |")


def comparisons() -> None:
    print("\n| comparison | ratio |\n|---|---|")
    turns = [[_seconds_with(transform) for transform in ("fft", "auto")] for _ in range(3)]
    ratio_of_turns("transform fft / auto, 64³, slab of two ranks", *zip(*turns))
    turns = [[_seconds_of_modes(model) for model in _three_components()] for _ in range(3)]
    ratio_of_turns("the modes of a spinor / of a mixture of three, 96²", *zip(*turns))
    slepc, bosp = (
        run("vortex-lattice", 2, may_fail=True, solver__method=method, **SEVEN_VORTICES)
        for method in ("slepc", "bosp")
    )
    outcome = "" if slepc.result.converged else ", not converged"
    ratio(f"seven vortices, SLEPc{outcome} / BOSP (s)", slepc.seconds, bosp.seconds)


def _seconds_with(transform: str) -> float:
    keys = {"parallel__transform": transform, "solver__symmetry": False, "solver__modes": 6}
    return run("paper/3d-junction", 2, **keys).seconds


def _three_components() -> list[dict]:
    beta = [[100, 94, 88], [94, 100, 94], [88, 94, 100]]
    mixture = {"trap": [1, 1.3], "beta": beta, "fractions": [0.5, 0.4, 0.1]}
    return [CASES["spinor/2d"]["model"], mixture]


def _seconds_of_modes(model: dict) -> float:
    done = run(CASES["spinor/2d"] | {"model": model}, grid__points=96)
    return done.seconds - done.result.statistics["seconds_ground_state"]


def balance() -> None:
    """By counted operations, so the ranks may share cores."""
    print("\n| comparison | ratio |\n|---|---|")
    for ranks in (8, 64):
        s = run("paper/3d-junction", ranks).result.statistics
        name = f"flops of the busiest rank / the mean, 64³, {ranks} ranks"
        ratio(name, s["flops_busiest_rank"], s["flops_mean_rank"])


if __name__ == "__main__":
    run_parts(times, products, comparisons, balance)
