"""SIMULATED strong and weak scaling, by replay: the table and the picture of docs/many-ranks.md.

usage: many_ranks.py FOLDER     It keeps each run's logs there, and reuses those that it finds.

It takes about ten minutes of CPU time.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from measure import EXAMPLES, released
from replay import Replay, read_logs, replay

PICTURE = EXAMPLES.parent / "docs/many-ranks.png"
STRONG, WEAK = "anisotropic", "isotropic, no symmetry"
CASES = {STRONG: ("3d-anisotropic-junction", "true"), WEAK: ("3d-junction", "false")}
POINTS, RANKS = 128, (1, 2, 4, 8, 16, 64)
WEAK_POINTS = {1: 32, 8: 64, 64: 128}


def seconds(name: str, ranks: int, points: int = POINTS, is_released: bool = False) -> float:
    """Less the start-up."""
    example, symmetry = CASES[name]
    folder = Path(sys.argv[1]).absolute() / f"{example}-{points}-{ranks}{'-released' * is_released}"
    if len(list(folder.glob("*.stacks"))) == ranks:
        run = Replay.of(read_logs(folder, ranks))
    else:
        keys = f"grid.points={points}", f"solver.symmetry={symmetry}", "output.amplitudes=false"
        arguments = [str(EXAMPLES / f"paper/{example}.yaml"), *(f"--set={key}" for key in keys)]
        run = replay(ranks, arguments, released() if is_released else EXAMPLES.parent, folder)
    after = run.seconds - run.start_up
    print(f"| {folder.name} | {run.start_up:.2f} | {after:.2f} | {run.calls} |", flush=True)
    return after


def draw(gains: dict[int, float], weak: dict[int, float]) -> None:
    figure = Figure(figsize=(9, 3.8), dpi=110, layout="constrained")
    figure.suptitle("SIMULATED: replayed with a core for every rank, less start-up")
    left, right = figure.subplots(1, 2)
    left.plot([1, 64], [1, 64], "--", color="grey", label="ideal")
    left.plot(list(gains), list(gains.values()), "o-", label=STRONG)
    left.set(title=f"strong scaling, {POINTS}³", ylabel="gain over e4a851a on one rank")
    left.set_yscale("log")
    doublings = [2**n for n in range(7)]
    left.set_yticks(doublings, map(str, doublings))
    right.plot(list(weak), list(weak.values()), "o-", color="C1", label=WEAK)
    right.set(title="weak scaling, 32³ points per rank", ylabel="seconds")
    right.set_ylim(0, 1.3 * max(weak.values()))
    weak_labels = [f"{ranks}\n{points}³" for ranks, points in WEAK_POINTS.items()]
    for axes, ticks, labels in ((left, doublings, doublings), (right, list(weak), weak_labels)):
        axes.set(xscale="log", xlabel="ranks")
        axes.set_xticks(ticks, map(str, labels))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(PICTURE)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print("| case, points, ranks | start-up (s) | the rest (s) | MPI calls |\n" + "|---" * 4 + "|")
    before = seconds(STRONG, 1, is_released=True)
    gains = {ranks: before / seconds(STRONG, ranks) for ranks in RANKS}
    draw(gains, {ranks: seconds(WEAK, ranks, points) for ranks, points in WEAK_POINTS.items()})
    print("gains:", ", ".join(f"{gain:.1f} on {ranks}" for ranks, gain in gains.items()))
