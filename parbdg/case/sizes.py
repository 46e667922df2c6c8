"""Limits on the products of a case's sizes, which may each be modest on their own."""

from math import prod

from .problem import Problem
from .values import KeyProblem

_MOST_MODES = 100_000  # so many need 10⁵ unknowns each, and so 160 GB
_MOST_SOLVES = 10**6
_MOST_ENTRIES = 10**7  # of one table in a result, which a single rank holds


def check_sizes(problem: Problem, sweep_points: int) -> None:
    """Of a problem, or of a sweep of such points. Raises KeyProblem."""
    modes = problem.bands.modes if problem.bands else problem.keys.solver.modes
    if modes > _MOST_MODES and not problem.grid:  # a given grid has its memory counted
        raise KeyProblem("solver.modes", f"may be at most {_MOST_MODES:,}, not {modes:,}")

    def require(key: str, most: int, sizes: dict[str, int]) -> None:
        sizes = ({"points of the sweep": sweep_points} if sweep_points > 1 else {}) | sizes
        if (total := prod(sizes.values())) > most:
            factors = " × ".join(f"{count:,} {what}" for what, count in sizes.items())
            raise KeyProblem(
                key, f"{factors} make {total:,}, and the limit is {most:,}; split the work up"
            )

    require("solver.modes", _MOST_ENTRIES, {"modes": modes})
    if problem.bands:
        waves = {"wave vectors": len(problem.bands.points)}
        require("bands", _MOST_SOLVES, waves)
        require("bands", _MOST_ENTRIES, waves | {"bands": modes})
    if problem.wave_vectors is not None:
        waves = {"wave numbers": len(problem.wave_vectors), "modes": max(modes, 1)}
        require("output.structure_factor", _MOST_ENTRIES, waves)
    for group in dict.fromkeys(probe.group for probe in problem.probes):
        counts = [len(probe.omega) for probe in problem.probes if probe.group == group]
        probes = {"probes" if group == "response" else "wave numbers": len(counts)}
        require(f"output.{group}", _MOST_SOLVES, probes)
        require(f"output.{group}", _MOST_ENTRIES, probes | {"frequencies": counts[0]})
