"""The paper's cases: whole-process time and memory, in the unit F.

usage: speed.py [--large] [PART ...]     parts: times, ratios; default: both
       --large adds 256³, and 128³ without symmetry (8 GB)
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from measure import PAPER_3D, print_times, ratio, ratio_of_turns, run


def times(large: bool) -> None:
    first = partial(run, "paper/3d-junction", 2)
    runs = {f"128³ {name}": partial(run, f"paper/{name}", 2, grid__points=128) for name in PAPER_3D}
    runs["128³ with amplitudes"] = partial(first, grid__points=128, output__amplitudes=True)
    runs["64³ without symmetry"] = partial(first, solver__symmetry=False)
    runs["1D, N = 512, one rank"] = partial(run, "paper/1d-junction")
    if large:
        runs["128³ without symmetry"] = partial(first, grid__points=128, solver__symmetry=False)
        runs["256³"] = partial(first, grid__points=256)
    print_times(
        runs, profiled=[name for name in runs if "3d-junction" in name or "without" in name]
    )


def two_ranks(turns: int = 3) -> None:
    """Two runs that share nothing show what the machine itself allows."""

    def seconds(ranks: int) -> float:
        return run("paper/3d-junction", ranks, solver__symmetry=False).seconds

    with ThreadPoolExecutor(2) as pool:
        times = [(seconds(1), seconds(2), max(pool.map(seconds, (1, 1)))) for _ in range(turns)]
    one, two, side_by_side = zip(*times)
    ratio_of_turns("one rank / two ranks, 64³, no symmetry", one, two)
    in_turn = [2 * each for each in one]
    ratio_of_turns("two such one-rank runs in turn / side by side", in_turn, side_by_side)


def ratios(large: bool) -> None:
    print("\n| comparison | ratio |\n|---|---|")
    plane = {"grid__points": [128, 128], "solver__symmetry": False}
    many, few = (run("paper/2d-junction", **plane, solver__modes=m).seconds for m in (200, 20))
    ratio("200 modes / 20 modes, 128², no symmetry (s)", many, few)
    two_ranks()
    sweeps()
    checkpoint_cost(128 if large else 64)


def sweeps() -> None:
    values = [1 + 0.01 * n for n in range(20)]
    for case, points in (("paper/2d-junction", 128), ("paper/3d-junction", 64)):
        sweep = run(case, grid__points=points, sweep={"key": "model.rabi", "values": values})
        apart = [run(case, grid__points=points, model__rabi=value) for value in values]
        name = f"a sweep / its 20 points apart, {points}{'²' if '2d' in case else '³'}"
        ratio(f"{name} (s)", sweep.seconds, sum(each.seconds for each in apart))
        work = [each.result.statistics["operator_applications"] for each in (sweep, *apart)]
        ratio(f"{name} (products)", work[0], sum(work[1:]))


def checkpoint_cost(points: int) -> None:
    keys = {"grid__points": points, "solver__symmetry": False, "checkpoint__every": 10}
    s = run("paper/3d-junction", 2, **keys).result.statistics
    name = f"saving every 10 s / the run, {points}³, no symmetry (s)"
    ratio(name, s["seconds_checkpoints"], s["seconds_total"])


if __name__ == "__main__":
    large, parts = "--large" in sys.argv, [word for word in sys.argv[1:] if word != "--large"]
    for name in parts or ["times", "ratios"]:
        {"times": times, "ratios": ratios}[name](large)
