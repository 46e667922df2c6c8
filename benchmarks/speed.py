"""Whole-process time and memory against the project's targets, in the unit F.

usage: speed.py [--large]     --large adds 256³, and 128³ without symmetry (8 GB)
"""

import sys
from concurrent.futures import ThreadPoolExecutor

from measure import PAPER_3D, Run, ratio, ratio_of_turns, run, unit_f


def cube(points: int) -> list[int]:
    return [points] * 3


def timed_rows(large: bool) -> list[tuple[str, Run, str]]:
    first = "paper/3d-junction"
    rows = [
        (f"128³ {name}", run(f"paper/{name}", 2, grid__points=cube(128)), "400 F, 2.5 GB")
        for name in PAPER_3D
    ]
    rows += [
        (
            "128³ with amplitudes",
            run(first, 2, grid__points=cube(128), output__amplitudes=True),
            "3 GB",
        ),
        ("64³", run(first, 2), ""),
        ("64³ without symmetry", run(first, 2, solver__symmetry=False), "450 F, 2.5 GB"),
        ("1D, N = 512, one rank", run("paper/1d-junction"), "40 F"),
    ]
    if large:
        whole = run(first, 2, grid__points=cube(128), solver__symmetry=False)
        rows.append(("128³ without symmetry", whole, "2,000 F, 12 GB"))
        rows.append(("256³", run(first, 2, grid__points=cube(256)), "10 × 128³, 16 GB"))
    return rows


def two_ranks(turns: int = 15) -> None:
    """Two runs that share nothing show what the machine itself allows."""

    def seconds(ranks: int) -> float:
        return run("paper/3d-junction", ranks, solver__symmetry=False).seconds

    with ThreadPoolExecutor(2) as pool:
        times = [(seconds(1), seconds(2), max(pool.map(seconds, (1, 1)))) for _ in range(turns)]
    one, two, side_by_side = zip(*times)
    ratio_of_turns("one rank / two ranks, 64³, no symmetry", one, two, "≥ 1.6")
    in_turn = [2 * each for each in one]
    ratio_of_turns("two such one-rank runs in turn / side by side", in_turn, side_by_side, "")


def ratios() -> None:
    print("\n| comparison | ratio | target |\n|---|---|---|")
    plane = {"grid__points": [128, 128], "solver__symmetry": False}
    many, few = (run("paper/2d-junction", **plane, solver__modes=m).seconds for m in (200, 20))
    ratio("200 modes / 20 modes, 128², no symmetry (s)", many, few, "≤ 20")
    two_ranks()
    sweeps()


def sweeps() -> None:
    values = [1 + 0.01 * n for n in range(20)]
    for case, points in (("paper/2d-junction", 128), ("paper/3d-junction", 64)):
        sweep = run(case, grid__points=points, sweep={"key": "model.rabi", "values": values})
        apart = [run(case, grid__points=points, model__rabi=value) for value in values]
        name = f"a sweep / its 20 points apart, {points}{'²' if '2d' in case else '³'}"
        ratio(f"{name} (s)", sweep.seconds, sum(each.seconds for each in apart), "≤ 0.5")
        work = [each.result.statistics["operator_applications"] for each in (sweep, *apart)]
        ratio(f"{name} (products)", work[0], sum(work[1:]), "")


def checkpoint_cost(points: int) -> None:
    keys = {"grid__points": points, "solver__symmetry": False, "checkpoint__every": 10}
    s = run("paper/3d-junction", 2, **keys).result.statistics
    name = f"saving every 10 s / the run, {points}³, no symmetry (s)"
    ratio(name, s["seconds_checkpoints"], s["seconds_total"], "≤ 0.05 at 10 min")


if __name__ == "__main__":
    before = unit_f()
    rows = timed_rows("--large" in sys.argv)
    f = (before + unit_f()) / 2
    print(f"F = {1e3 * f:.1f} ms\n\n| case | seconds | F | GB | target |\n|---|---|---|---|---|")
    for name, each, target in rows:
        figures = f"{each.seconds:.1f} | {each.seconds / f:.0f} | {each.gigabytes:.2f}"
        print(f"| {name} | {figures} | {target} |")
    for name, each, _ in (rows[0], rows[6]):
        s = each.result.statistics
        shares = (
            f"{k[8:]} {v / s['seconds_total']:.0%}"
            for k, v in s.items()
            if k.startswith("seconds_")
        )
        print(f"\n{name}:", ", ".join(shares))
    ratios()
    checkpoint_cost(128 if "--large" in sys.argv else 64)
