"""Whole-process time and memory against the project's targets, in the unit F.

usage: speed.py [--large]     --large adds 256³, and 128³ without symmetry (3 minutes, 8 GB)
"""

import sys

from measure import PAPER_3D, Run, run, unit_f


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


def ratios() -> None:
    plane = {"grid__points": [128, 128], "solver__symmetry": False}
    few, many = (run("paper/2d-junction", **plane, solver__modes=m).seconds for m in (20, 200))
    print(
        f"200 modes against 20, 128², no symmetry: {many:.1f} s / {few:.1f} s = {many / few:.1f} (at most 20)"
    )

    one, two = (run("paper/3d-junction", ranks, solver__symmetry=False).seconds for ranks in (1, 2))
    print(
        f"one rank against two, 64³, no symmetry: {one:.1f} s / {two:.1f} s = {one / two:.2f} (at least 1.6)"
    )

    values = [1 + 0.01 * n for n in range(20)]
    for case, points in (("paper/2d-junction", [128, 128]), ("paper/3d-junction", cube(64))):
        sweep = run(case, grid__points=points, sweep={"key": "model.rabi", "values": values})
        apart = [run(case, grid__points=points, model__rabi=value) for value in values]
        work = sweep.result.statistics["operator_applications"]
        work /= sum(each.result.statistics["operator_applications"] for each in apart)
        share = sweep.seconds / sum(each.seconds for each in apart)
        print(
            f"a sweep of 20 points against 20 runs, {points}: {share:.2f} in time, {work:.2f} in products (at most 0.5)"
        )


if __name__ == "__main__":
    before = unit_f()
    rows = timed_rows("--large" in sys.argv)
    f = (before + unit_f()) / 2
    print(f"F = {1e3 * f:.1f} ms\n\n| case | seconds | F | GB | target |\n|---|---|---|---|---|")
    for name, each, target in rows:
        print(
            f"| {name} | {each.seconds:.1f} | {each.seconds / f:.0f} | {each.gigabytes:.2f} | {target} |"
        )
    for name, each, _ in (rows[0], rows[6]):
        s = each.result.statistics
        shares = (
            f"{k[8:]} {v / s['seconds_total']:.0%}"
            for k, v in s.items()
            if k.startswith("seconds_")
        )
        print(f"\n{name}:", ", ".join(shares))
    print()
    ratios()
