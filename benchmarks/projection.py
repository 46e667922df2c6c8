"""Count work and messages on 4 to 64 ranks, and PROJECT the time on a cluster from them.

The counts are exact on any machine, however oversubscribed. The times are a model:

    T = flops/(P r) + messages·α + bytes/β + collectives·2 log2(group)·α + small problems

Its formulas for messages and bytes are first checked against the counts. It assumes the steps of
the 64³ case, although finer grids take fewer, and leaves out start-up, I/O and contention.
"""

import os
from math import ceil, log2, prod

from measure import EXAMPLES, run

import parbdg
from parbdg.physics.survey import Survey
from parbdg.run.plan import make_plan, stored_shape

CASE, POINTS = "paper/3d-junction", 64
LATENCY, BANDWIDTH = 2e-6, 1e9  # α in seconds, and β in bytes per second and rank: assumed
SERIAL_SECONDS = 5e-3  # Python and the small problem per step, on every rank: assumed


def plan_for(points: int, ranks: int, symmetry: bool):
    case = parbdg.Case.read(EXAMPLES / f"{CASE}.yaml")
    case = case.replace({"grid.points": points, "solver.symmetry": symmetry})
    survey = Survey((1, 1, 1), (1.1,) * 3)
    return make_plan(case._problem.model, case._problem.grid, survey, case._keys, ranks)


def transposes(plan, vectors: float) -> tuple[float, float]:
    """Messages and bytes of one rank for one step on `vectors` active pairs of the finest level.

    Per side, the preconditioner (single precision) and the matrix each go there and back.
    """
    values = 2 * prod(stored_shape(plan.grid.points, plan.mirrors)) / prod(plan.ranks)
    batches = ceil(vectors / max(1, 2**20 // values))
    messages = 8 * batches * sum(p - 1 for p in plan.ranks)
    return messages, 4 * (4 + 8) * vectors * values * sum(1 - 1 / p for p in plan.ranks)


def counts() -> dict:
    print("Counted per step and rank; 64³, no symmetry; in brackets, the model\n")
    print(
        "| ranks | grid | Mflop | messages | MB sent | allreduces | kB reduced |\n"
        + "|---" * 7
        + "|"
    )
    for ranks in (4, 8, 16, 32, 64):
        s = run(CASE, ranks, solver__symmetry=False).result.statistics
        steps, plan = s["iterations"], plan_for(POINTS, ranks, False)
        messages, sent = transposes(plan, s["preconditioner_applications"] / 2 / steps)
        each = steps * ranks
        print(
            f"| {ranks} | {'×'.join(map(str, plan.ranks))} | {s['flops'] / each / 1e6:.0f} "
            f"| {s['messages'] / each:.0f} ({messages:.0f}) "
            f"| {s['message_bytes'] / each / 1e6:.1f} ({sent / 1e6:.1f}) "
            f"| {s['allreduces'] / steps:.1f} | {s['allreduce_bytes'] / steps / 1e3:.0f} |"
        )
    return s


def project(s: dict, rate: float) -> None:
    print(f"\nPROJECTION, not measured: r = {rate / 1e9:.1f} Gflop/s, α = 2 µs, β = 1 GB/s\n")
    print(
        "| grid | ranks | layout | ms per step | computing "
        "| transposes | reductions | serial | efficiency |"
    )
    print("|---" * 9 + "|")
    vectors = 12  # the window on large grids
    collectives = (s["allreduces"] + s["broadcasts"]) / s["iterations"]
    for points in (256, 512):
        first = 0.0
        for ranks in (64, 256, 1024, 4096):
            plan = plan_for(points, ranks, False)
            # Per value and pair: the dense products; and per side and axis, three transforms.
            transform = 2 * points if points <= 160 else 10 * log2(points)
            preconditioner = 4 * points if points <= 300 else 10 * log2(points)
            flops = 2 * points**3 * vectors * (62 * vectors + 6 * (transform + preconditioner))
            messages, sent = transposes(plan, vectors)
            parts = [
                flops / ranks / rate,
                messages * LATENCY + sent / BANDWIDTH,
                collectives * 2 * log2(ranks) * LATENCY
                + 2 * s["allreduce_bytes"] / s["iterations"] / BANDWIDTH,
                SERIAL_SECONDS,
            ]
            first = first or sum(parts) * ranks
            print(
                f"| {points}³ | {ranks} | {'×'.join(map(str, plan.ranks))} "
                + f"| {1e3 * sum(parts):.0f} | "
                + " | ".join(f"{part / sum(parts):.0%}" for part in parts)
                + f" | {first / ranks / sum(parts):.0%} |"
            )


if __name__ == "__main__":
    os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
    alone = run(CASE, solver__symmetry=False).result.statistics
    project(counts(), alone["flops"] / alone["seconds_modes"])
