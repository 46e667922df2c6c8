"""Count one BOSP step's work and messages on 4 to 64 ranks, and PROJECT its time on a cluster.

The counts are exact on any machine, however oversubscribed, and the model's formulas must
reproduce them. The times are a model, with an assumed latency α and bandwidth β:

    T = serial + values per rank · t + messages · α + bytes / β + collectives · 2 log2(P) · α

It leaves out start-up, I/O, and contention for memory and for the network.
"""

import json
import os
import subprocess
import sys
import time
from functools import partial
from itertools import islice
from math import ceil, log2, prod

from parbdg.parallel.launcher import launch_command, prepare_quick_start

LATENCY, BANDWIDTH = 2e-6, 1e9  # α in seconds, and β in bytes per second and rank
PAIRS = 12  # the window on large grids, all of it active
COUNTED = 64  # points per axis


def one_step(points: tuple[int, ...], ranks: tuple[int, ...]) -> dict:
    """The first rank's counts and times, as the mean of four steps with a full search space."""
    from bare import whole_grid_pair

    from parbdg.eigen.bosp import Bosp
    from parbdg.eigen.eigenpairs import Modes
    from parbdg.eigen.goal import Goal, nth_lowest

    with whole_grid_pair(f"paper/{len(points)}d-junction", points, PAIRS, ranks) as pair:
        meter, goal = pair.group.meter, Goal(partial(nth_lowest, count=20), 20, 0, 9, window=PAIRS)
        marks = [
            meter.counts | meter.activity.read() | {"seconds": time.perf_counter()}
            for _ in islice(Bosp(pair, Modes.none(pair.local_size), goal), 6)
        ]
        step = {name: (value - marks[1].get(name, 0)) / 4 for name, value in marks[5].items()}
        return step if pair.group.comm.rank == 0 else {}


def measured(points: tuple[int, ...], ranks: tuple[int, ...] = ()) -> dict:
    command = [*launch_command(prod(ranks)), sys.executable, __file__, json.dumps([points, ranks])]
    # Python's copy of the environment lacks what MPI has added, which would confuse mpirun.
    return json.loads(subprocess.check_output(command, env=os.environ))


def layout(points: int, count: int) -> tuple[int, ...]:
    """The grid of ranks that a run would choose."""
    from measure import EXAMPLES

    import parbdg
    from parbdg.physics.terms.term import Survey
    from parbdg.planning.plan import make_plan

    case = parbdg.Case.read(EXAMPLES / "paper/3d-junction.yaml")
    case = case.replace({"grid.points": points, "solver.symmetry": False})
    survey = Survey((1, 1, 1), (1.1,) * 3)
    return make_plan(case._problem, case._problem.grid, survey, count).ranks


def transposes(points: int, ranks: tuple[int, ...]) -> tuple[float, float]:
    """One rank's messages and bytes per step.

    Per side, the preconditioner (4 bytes) and the matrix (8 bytes) each go there and back.
    """
    values = 2 * points**3 / prod(ranks)
    batches = ceil(PAIRS / max(1, min(2**17 * prod(ranks), 2**20) // values))
    messages = 8 * batches * sum(p - 1 for p in ranks)
    return messages, 4 * (4 + 8) * PAIRS * values * sum(1 - 1 / p for p in ranks)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def count() -> dict:
    print(f"Counted per step and rank: {COUNTED}³, {PAIRS} pairs\n")
    heading("ranks", "layout", "Mflop", "messages", "MB sent", "collectives", "kB reduced")
    for size in (4, 8, 16, 32, 64):
        ranks = layout(COUNTED, size)
        s = measured((COUNTED,) * 3, ranks)
        s["collectives"] = s["allreduces"] + s["broadcasts"]
        mflop, sent, reduced = s["flops"] / 1e6, s["message_bytes"], s["allreduce_bytes"] / 1e3
        figures = mflop, s["messages"], sent / 1e6, s["collectives"], reduced
        row(size, "×".join(map(str, ranks)), *(f"{each:.4g}" for each in figures))
        if (model := transposes(COUNTED, ranks)) != (s["messages"], sent):
            sys.exit(f"the model gives {model} messages and bytes, unlike the counts")
    return s


def project(s: dict) -> None:
    serial = measured((8, 8, 8))["seconds"]  # Python and the small problem
    print(f"\nPROJECTION. Measured: serial = {1e3 * serial:.1f} ms", end="")
    per_value = {}
    for points in (256, 512):  # a plane has the cube's axes, and two thirds of its transforms
        plane = measured((points, points))
        per_value[points] = (plane["seconds"] - serial + plane["transforms"] / 2) / (2 * points**2)
        print(f", t({points}) = {1e6 * per_value[points]:.2f} µs", end="")
    print(f". Assumed: α = {1e6 * LATENCY:g} µs, β = {BANDWIDTH / 1e9:g} GB/s\n")
    shares = "computing", "bytes", "messages", "collectives", "serial"
    heading("grid", "ranks", "layout", "ms per step", *shares)
    for points in (256, 512):
        alone = 2 * points**3 * per_value[points]
        for size in (64, 256, 1024, 4096):
            ranks = layout(points, size)
            messages, sent = transposes(points, ranks)
            trees = s["collectives"] * LATENCY + s["allreduce_bytes"] / BANDWIDTH
            parts = alone / size, sent / BANDWIDTH, messages * LATENCY, 2 * log2(size) * trees
            total = sum(parts) + serial
            percent = (f"{part / total:.0%}" for part in (*parts, serial))
            row(f"{points}³", size, "×".join(map(str, ranks)), f"{1e3 * total:.0f}", *percent)


if __name__ == "__main__":
    prepare_quick_start()
    os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
    if not sys.argv[1:]:
        project(count())
    elif figures := one_step(*map(tuple, json.loads(sys.argv[1]))):
        print(json.dumps(figures))
