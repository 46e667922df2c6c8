"""BOSP, SLEPc and SciPy's ARPACK on the same operators: the paper's 32³ case on one rank.

Each runs in a process of its own, timed whole. The "cold" rows start from random vectors on the
whole grid with no continuation, which compares the bare eigensolvers.

usage: rivals.py [POINTS]
       rivals.py --turns       only the two ratios to ARPACK, over several turns
"""

import json
import subprocess
import sys
import time
from functools import partial

from parbdg.parallel.launcher import prepare_quick_start

prepare_quick_start()

import numpy as np  # noqa: E402
from measure import ratio_of_turns, run  # noqa: E402

CASE, MODES, TOLERANCE = "paper/3d-junction", 20, 1e-9


def arpack(pair) -> np.ndarray:
    """H₋H₊ with 80 vectors, and the zero mode shifted out of the way."""
    from scipy.sparse.linalg import LinearOperator, eigs

    z = pair.nullspace[0]

    def product(f):
        along = z @ f
        g = pair.apply(0, (f - along * z)[None])
        return pair.apply(1, g)[0] + 100 * along * z

    operator = LinearOperator((pair.unknowns,) * 2, product, dtype=float)
    start = pair.random(range(1))[0]
    values = eigs(
        operator, MODES, which="SR", ncv=80, tol=TOLERANCE, v0=start, return_eigenvectors=False
    )
    return np.sort(np.sqrt(values.real))


def solve_cold(method: str, points: int) -> dict:
    from bare import whole_grid_pair

    from parbdg.eigen.bosp import Bosp
    from parbdg.eigen.eigenpairs import Modes
    from parbdg.eigen.goal import Goal, nth_lowest
    from parbdg.parallel.node import peak_memory

    with whole_grid_pair(CASE, (points,) * 3, MODES) as pair:
        if method == "arpack":
            omega = arpack(pair)
        elif method == "bosp":
            goal = Goal(
                partial(nth_lowest, count=MODES), MODES, TOLERANCE, 500, guards=5, window=32
            )
            omega = Bosp(pair, Modes.none(pair.local_size), goal).run().omega[:MODES]
        else:
            from parbdg.eigen.slepc import solve_with_slepc

            omega = solve_with_slepc(pair, MODES, 2.2, TOLERANCE, method, 500).omega
        products = pair.group.meter.counts["operator_applications"]
    return {
        "omega": omega.tolist(),
        "operator_applications": products,
        "peak_memory": peak_memory(),
    }


def in_own_process(method: str, points: int) -> tuple[float, dict]:
    start = time.perf_counter()
    printed = subprocess.check_output([sys.executable, __file__, str(points), method])
    return time.perf_counter() - start, json.loads(printed)


def by_the_program(points: int, **settings) -> tuple[float, dict]:
    done = run(CASE, may_fail=True, grid__points=[points] * 3, **settings)
    result = done.result
    return done.seconds, result.statistics | {"omega": result.omega, "failed": not result.converged}


def agreement(omega, reference) -> str:
    omega, reference = np.array(omega), np.array(reference)
    if len(omega) == MODES and np.abs(omega - reference).max() < 1e-8:
        return "the same"
    counts = [(np.abs(each - reference[:, None]) < 1e-8).sum(axis=1) for each in (reference, omega)]
    missing = np.sum((counts[0] - counts[1]).clip(0) / counts[0])
    return f"**{missing:.0f} missing**"


def main(points: int) -> None:
    from parbdg.case.schema import FORMULATIONS

    probe = "from parbdg.eigen.slepc import has_response_solver as has; exit(not has())"
    lacks_response = subprocess.run([sys.executable, "-c", probe]).returncode
    forms = [name for name in FORMULATIONS if name != "response" or not lacks_response]
    rows = {
        "parbdg": by_the_program(points),
        "parbdg, no symmetry": by_the_program(points, solver__symmetry=False),
    }
    for name in forms:
        rows[f"method: slepc, {name}"] = by_the_program(
            points, solver__method="slepc", solver__slepc=name
        )
    rows["cold BOSP"] = in_own_process("bosp", points)
    rows |= {f"cold SLEPc, {name}": in_own_process(name, points) for name in forms}
    rows["cold ARPACK"] = in_own_process("arpack", points)
    print(
        "| solver | seconds | ARPACK's time / this | products | MB | modes |\n" + "|---" * 6 + "|"
    )
    for name, (seconds, s) in rows.items():
        print(
            f"| {name} | {seconds:.2f} | {rows['cold ARPACK'][0] / seconds:.1f} "
            f"| {s['operator_applications']} | {s['peak_memory'] / 1e6:.0f} "
            f"| {agreement(s['omega'], rows['parbdg'][1]['omega'])}"
            f"{', but exit 3' if s.get('failed') else ''} |"
        )


def in_turns(turns: int = 3) -> None:
    def turn() -> list[float]:
        ours = [by_the_program(32, solver__symmetry=each)[0] for each in (True, False)]
        return [*ours, in_own_process("arpack", 32)[0]]

    sectors, whole, rival = zip(*(turn() for _ in range(turns)))
    ratio_of_turns("ARPACK / parbdg", rival, sectors)
    ratio_of_turns("ARPACK / parbdg without symmetry", rival, whole)


if __name__ == "__main__":
    if sys.argv[1:] == ["--turns"]:
        in_turns()
    elif sys.argv[2:]:
        print(json.dumps(solve_cold(sys.argv[2], int(sys.argv[1]))))
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 32)
