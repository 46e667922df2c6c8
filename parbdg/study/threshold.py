"""The events of a sweep of bands: where stability is lost or regained, at any wave vector."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..analyses.analysis import Findings
from ..analyses.margin import Margin
from ..analyses.subject import Subject
from ..case.problem import Problem, Sweep, followed
from ..continuation.events import BRANCH_POINT, COLLISION, FOLD, Event
from ..continuation.roots import Sample, find_root
from ..continuation.tracer import as_excited
from ..parallel.failure import on_root
from ..parallel.meter import Meter
from ..storage.result import Result
from .events import Found, lean
from .job import Job
from .point import solve_point
from .statistics import statistics
from .tracing import Known, counts_of
from .written import Written

_OFF_A_FOLD = 1e-3  # of the way to it
_LOST = "the sweep crosses a threshold, but the state could not be followed to it"


class _Crossing(NamedTuple):
    stable: list[int]  # points, from the nearest outward
    unstable: int
    path: Array  # the entries at which it is unstable, and their neighbours
    only_growth: bool
    power: int  # of ω that passes through zero: 1 as a band sinks below it, 2 as growth sets in
    is_first: bool  # no milder instability comes before it in this sweep

    @property
    def kind(self) -> str:
        return COLLISION if self.only_growth else BRANCH_POINT


def with_thresholds(
    job: Job, problem: Problem, points: list[Written], found: Found, arrays: dict[str, Any]
) -> tuple[Found, dict[str, Any]]:
    """Collective. The events with those of the bands, and the arrays with the first of these."""
    sweep, events = problem.sweep, list(found.events)
    assert sweep is not None and problem.keys.sweep is not None
    is_refined = problem.keys.sweep.events and sweep.is_continuous
    whole_run, job = job.meter, replace(job, meter=Meter())
    for crossing in on_root(job.world, lambda: list(_crossings(sweep, points))):
        pair = crossing.stable[0], crossing.unstable
        after, event = min(pair), Event.between(crossing.kind, *(sweep.values[n] for n in pair))
        fold = next((e for n, e in events if n == after and e.kind == FOLD), None)
        has_turned = len(set(arrays.get("direction", [1])[min(pair) : max(pair) + 1])) > 1
        may_refine = is_refined and (fold or not has_turned)
        if refined := may_refine and _refined(job, sweep, points, crossing, fold):
            after, event = refined
        elif may_refine:
            found.warnings.append((after, _LOST))
        if not any(n == after and e.coincides_with(event) for n, e in events):  # as at q = 0
            events.insert(0 if fold and pair[0] < pair[1] else len(events), (after, event))
        if crossing.is_first and refined:
            arrays = {"threshold": event.value, "threshold_error": event.error} | arrays
    found.statistics.update(statistics(job.meter, job.world, 1, 0.0))
    whole_run.counts["flops"] += job.meter.counts["flops"]
    events.sort(key=lambda each: (each[0], 0 if "direction" in arrays else _way(sweep, *each)))
    return found._replace(events=events), arrays


def _way(sweep: Sweep, after: int, event: Event) -> float:
    return abs(event.value - sweep.values[after])


def _refined(
    job: Job, sweep: Sweep, points: list[Written], crossing: _Crossing, fold: Event | None
) -> tuple[int, Event] | None:
    """Collective. The journal notes each margin, so a later job retraces the search at no cost.

    Beyond a `fold`, a value does not say which state is meant. So the search ends just before it.
    """
    margins, errors = job.journal.notes.setdefault("margins", {}), dict[float, float]()
    suspect: float | None = None
    first = crossing.stable[0]
    is_saddle = on_root(job.world, lambda: counts_of(points[first].load()).negative_directions)

    def at(value: float) -> Problem:
        problem = lean(followed(sweep.at(value)))
        return replace(problem, model=as_excited(problem.model)) if is_saddle else problem

    known = Known.read(job, at(sweep.values[first]), sweep.values[first], points[first])

    def sample(value: float) -> Sample | None:
        nonlocal suspect
        if (name := f"margin of {crossing.kind} from {first} at {value!r}") not in margins:
            job.reporter.step(f"looking for the threshold, at {sweep.key} = {value:.8g}")
            analysis = Margin(crossing.path, crossing.only_growth, crossing.power, suspect)
            start = known.state, known.grid
            margins[name] = solve_point(job, at(value), name, [analysis], _margin_of, *start)
        if not margins[name]:
            return None
        least, errors[value], place = margins[name]
        suspect = place if np.isfinite(least) else suspect
        return Sample(value, least, value)

    unstable, end = crossing.unstable, sweep.values[crossing.unstable]
    if fold:
        way = sweep.values[first] - fold.value
        end = fold.value + np.sign(way) * min(_OFF_A_FOLD * abs(way) + 3 * fold.error, abs(way))
    if (inside := sample(float(end))) and fold and inside.margin >= 0:
        return min(first, unstable), fold
    for stable in crossing.stable:
        if not (inside and inside.margin < 0 and (outside := sample(sweep.values[stable]))):
            break
        if outside.margin >= 0:
            root = find_root(sample, inside, outside, scale=abs(outside.value - inside.value) / 2)
            of_margin = np.interp(root.value, sorted(errors), [errors[v] for v in sorted(errors)])
            error = root.error + float(of_margin) * abs(root.rate)
            return min(stable, unstable), Event(crossing.kind, root.value, error)
        unstable, inside = stable, outside  # it is so only between the wave vectors asked for
    return None


def _margin_of(_: Subject, findings: list[Findings]) -> tuple[float, float, float] | None:
    arrays = findings[-1].content.arrays
    if "margin" not in arrays:
        return None
    return arrays["margin"], arrays["margin_error"], arrays["least_stable"]


def _crossings(sweep: Sweep, points: list[Written]) -> Iterator[_Crossing]:
    results: list[Result] = [point.load() for point in points]
    verdicts = {i: r.get("bands/verdict", "undecided") for i, r in enumerate(results)}
    verdicts = {i: verdict for i, verdict in verdicts.items() if verdict != "undecided"}
    for only_growth in (False, True):
        unsafe = ["dynamically unstable"] + ["energetically unstable"] * (not only_growth)
        is_safe = {i: verdict not in unsafe for i, verdict in verdicts.items()}
        for pair in (pair for pair in pairwise(verdicts) if is_safe[pair[0]] != is_safe[pair[1]]):
            stable, unstable = pair if is_safe[pair[0]] else pair[::-1]
            result, bands = results[unstable], sweep.points[unstable].bands
            assert bands is not None
            is_mild = verdicts[unstable] == "energetically unstable"
            sinks = is_mild or np.any(result["bands/omega"] < 0)
            if only_growth and verdicts[stable] == "stable" and not sinks:
                continue  # it was by growth that stability was lost
            side = [i for i in verdicts if (i - unstable) * (stable - unstable) > 0]
            side = list(takewhile(is_safe.get, sorted(side, key=lambda i: abs(i - unstable))))
            path = result.get("bands/entries", bands.points)[_where_lost(result, only_growth)]
            is_first = not (only_growth and "stable" in verdicts.values())
            power = 1 if sinks and not only_growth else 2
            yield _Crossing(side, unstable, path, only_growth, power, is_first)


def _where_lost(result: Result, only_growth: bool) -> slice:
    is_lost = result["bands/is_unstable"]
    if not only_growth:
        is_lost = is_lost | (result["bands/omega"][:, 0] < 0)
    lost = np.flatnonzero(is_lost if is_lost.any() else result["bands/has_unstable_sound"])
    return slice(max(lost[0] - 1, 0), lost[-1] + 2)
