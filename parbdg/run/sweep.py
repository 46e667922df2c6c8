"""A sweep: each point is solved from the last ones and stored, and then all become one file."""

import io
import re
from collections import Counter
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..case.case import Case
from ..case.model import Grid
from ..errors import InputError
from ..parallel.failure import on_root
from ..parallel.meter import Meter
from ..storage.files import replacing, reporting, require_space
from ..storage.result import Result, load, load_image, point_group
from ..storage.writer import set_attributes
from .branches import follow, outlines
from .history import SweepHistory
from .job import Job
from .single import SingleRun, root_attributes
from .solution import Solution
from .warm import WarmStart


class SweepRun:
    def __init__(self, job: Job, case: Case, warm: WarmStart) -> None:
        self.job, self.case, self.history = job, case, SweepHistory(warm)
        self.image = b""
        self._images: dict[int, bytes] = {}
        self._solved: list[int] = []  # in this run

    def run(self) -> Path | None:
        job, notes, destination = self.job, self.job.journal.notes, self.job.destination
        for point in self.case._points:  # bad input shows before any solve
            if point._problem.grid:
                job.plan(point, point._problem.grid)
        finished = on_root(job.world, self._finished_points)
        if finished and destination:
            job.reporter.notice(
                f"resuming from {destination.checkpoint}, after {len(finished)} points"
            )
        for index, value in enumerate(self.case._sweep[0]):
            if index in finished:
                continue
            self._solve_point(index, value)
            notes["finished"] = finished = [*finished, index]
            if destination:
                job.journal.save(job.world)
        return on_root(job.world, self._merge)

    def _finished_points(self) -> list[int]:
        if destination := self.job.destination:
            with reporting(destination.points):
                destination.points.mkdir(exist_ok=True)
        return [i for i in self.job.journal.notes.get("finished", []) if self._is_whole(i)]

    def _is_whole(self, index: int) -> bool:
        try:
            return "outline" in self._load(index)
        except InputError:
            return False

    def _solve_point(self, index: int, value: float) -> None:
        job, notes, count = self.job, self.job.journal.notes, len(self.case._points)
        job.reporter.step(f"point {index + 1} of {count}: {self._name(value)}")
        job.meter, self.history.value = Meter(), value
        last = Grid(*map(tuple, notes["grid"])) if "grid" in notes else None

        def extra(solution: Solution) -> dict[str, Any]:
            box = notes.get("box", solution.setting.plan.grid.half_width)
            return {"outline": outlines(solution, box).astype(np.float32)}

        single = SingleRun(
            job, self.case._points[index], self.history, f"point {index}", last, extra
        )
        path = job.destination.point(index) if job.destination else None
        single.run((lambda _: path) if path else None)
        self._images[index] = single.image
        self._solved.append(index)
        assert single.suggested is not None
        notes.setdefault("box", single.suggested.half_width)
        if on_root(job.world, lambda: self._load(index).converged):
            notes["grid"] = [single.suggested.points, single.suggested.half_width]

    def _name(self, value: float) -> str:
        assert self.case._keys.sweep is not None
        return f"{self.case._keys.sweep.key} = {value:.10g} {self.case._sweep[1]}".strip()

    def _load(self, index: int) -> Result:
        destination = self.job.destination
        return load(destination.point(index)) if destination else load_image(self._images[index])

    def _merge(self) -> Path | None:
        arrays, attributes = self._summary()
        destination, count = self.job.destination, len(self.case._points)
        if not destination:
            image = io.BytesIO()
            _write(
                h5py.File(image, "w"),
                arrays,
                attributes,
                [io.BytesIO(self._images[i]) for i in range(count)],
            )
            self.image = image.getvalue()
            return None
        path, sources = (
            destination.path_for(attributes["/"]["converged"]),
            list(map(destination.point, range(count))),
        )
        with replacing(path) as temporary:
            require_space(path, sum(source.stat().st_size for source in sources))
            _write(h5py.File(temporary, "w", locking=False), arrays, attributes, sources)
        return path

    def _summary(self) -> tuple[dict[str, Any], dict[str, Any]]:
        (values, unit), keys = self.case._sweep, self.case._keys
        assert keys.sweep is not None
        count, points = keys.solver.modes, range(len(values))
        results = map(self._load, points)
        modes, branches = follow(
            ((r.omega, r["outline"][...]) if r.converged else None for r in results), count
        )
        omega, hertz = np.full((len(values), count), np.nan), np.ones((len(values), 1))
        failures, warnings, totals = [], [], Counter[str]()
        for index, result in zip(points, map(self._load, points)):
            if result.converged:
                omega[index] = result.omega[modes[index]]
            else:
                failures.append((index, f"at {self._name(values[index])}: {result.failure}"))
            if "units/frequency_hz" in result:
                hertz[index] = result["units/frequency_hz"]
            warnings += [(values[index], text) for text in result.warnings]
            if index in self._solved:
                totals.update({k: v for k, v in result.statistics.items() if k not in _NOT_SUMMED})
        totals.update({k: result.statistics[k] for k in _NOT_SUMMED})
        arrays = {"values": values, "omega": omega, "mode": modes, "branch": branches}
        arrays["converged"] = ~np.isin(points, [index for index, _ in failures])
        if keys.experiment:
            arrays["frequency_hz"] = omega * hertz
        failure = (
            f"{len(failures)} of {len(values)} points failed, first {failures[0][1]}"
            if failures
            else ""
        )
        return arrays, {
            "/": root_attributes(self.case, self.job.world.size, failure, self._digest(warnings)),
            "sweep": {"key": keys.sweep.key, "unit": unit},
            "statistics": dict(totals) | {"seconds_total": self.job.clock.elapsed},
        }

    def _digest(self, warnings: list[tuple[float, str]]) -> list[str]:
        """One line per kind of warning, with the first point that has it."""
        kinds: dict[str, list[tuple[float, str]]] = {}
        for value, text in warnings:
            kinds.setdefault(re.sub(r"[^a-z]", "", text.split(";")[-1]), []).append((value, text))
        return [
            f"at {self._name(found[0][0])}"
            + (f" and {len(found) - 1} more" if len(found) > 1 else "")
            + f": {found[0][1]}"
            for found in kinds.values()
        ]


_NOT_SUMMED = ("peak_memory", "peak_memory_per_rank", "working_ranks", "group_size")


def _write(
    file: h5py.File, arrays: dict[str, Any], attributes: dict[str, Any], sources: list[Any]
) -> None:
    with file:
        for name, array in arrays.items():
            file[f"sweep/{name}"] = array
        for index, source in enumerate(sources):
            with h5py.File(source, "r", locking=False) as point:
                group = file.create_group(point_group(index))
                group.attrs.update(point.attrs)
                for name in point.keys() - {"outline"}:
                    point.copy(name, group)
        set_attributes(file, attributes)
