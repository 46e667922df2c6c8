"""How far a state is from losing its stability, at the wave vector where it is nearest to that."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..case.problem import Problem
from ..storage.writer import Content
from .analysis import Analysis, Findings
from .band_datasets import wave_number_unit
from .subject import Subject
from .wave_vectors import WaveVectors, wave_vectors

_PRECISION = 1e-3  # of the distance between two wave vectors of the path
_NEAR_ZERO = 0.01, 0.002  # of the zone, and of the inverse healing length


@dataclass(frozen=True)
class Margin(Analysis):
    """Gives `margin`, the least (ω/q)² along a path of entries, and `least_stable`, where it is.

    It is negative if that mode grows or has ω < 0. With `only_growth`, the second does not count,
    and stable places are all alike.
    """

    path: Array
    only_growth: bool

    @staticmethod
    def is_in(problem: Problem) -> bool:
        return False  # only the search for a threshold asks for it

    def run(self, subject: Subject) -> Findings:
        from scipy.optimize import minimize_scalar

        def entries(t: float) -> Array:
            return np.array([np.interp(t, range(len(self.path)), line) for line in self.path.T])

        with wave_vectors(subject, len(self.path), bands=1, amplitudes=False) as solver:
            margins = self._at(subject, solver, self.path)
            best = int(np.argmin(margins))
            least, where = margins[best], self.path[best]
            bounds = max(best - 1, 0), min(best + 1, len(self.path) - 1)
            if bounds[0] < bounds[1]:
                ceiling = 1 + abs(min(least, 1e6))  # keeps the search's arithmetic finite
                found = minimize_scalar(
                    lambda t: min(self._at(subject, solver, entries(t)[None])[0], ceiling),
                    bounds=bounds,
                    method="bounded",
                    options={"xatol": _PRECISION},
                )
                if found.fun < least:
                    least, where = found.fun, entries(found.x)
        return Findings(Content({"margin": float(least), "least_stable": where}))

    def _at(self, subject: Subject, solver: WaveVectors, entries: Array) -> Array:
        model, unit = subject.problem.model, wave_number_unit(subject)
        has_zone = np.isin(np.flatnonzero(model.periodic), model.cell_axes)
        scale = subject.agreed(lambda assessment: float(assessment.values[-1]))
        reduced = entries - np.rint(entries) * has_zone
        near_zero = np.where(has_zone, _NEAR_ZERO[0], _NEAR_ZERO[1] * scale**0.5)
        counts = np.flatnonzero(np.any(np.abs(reduced) >= near_zero, axis=1))
        margins = np.full(len(entries), np.inf)
        for index, point in zip(counts, solver.solve(entries[counts])):
            if point and "failure" not in point:  # or else right at a zero or a collision
                lowest = 1.0 if self.only_growth else point["omega"][0] * abs(point["omega"][0])
                square = -(point["fastest"] ** 2) if point["fastest"] else lowest
                margins[index] = square / np.sum((reduced[index] * unit) ** 2)
        return margins
