"""A sweep as text: a row per point, and its events."""

from collections.abc import Iterator

import numpy as np

from ..storage.result import Result
from ..study.jumps import jumps_in
from .rows import event_rows

Table = list[list[str]]


def sweep_tables(result: Result) -> Iterator[Table]:
    """The points: their branches, or with bands their growth rate and verdict. Then any events."""
    heading, points = f"{result.sweep_key} {result.sweep_unit}".strip(), result.points
    columns = [[heading, *(f"{value:.8g}" for value in result["sweep/values"])]]
    hertz = result.frequency_hz
    values, unit = (result.omega, "ω") if hertz is None else (hertz, "f (Hz)")
    if not _has_bands(points):
        columns += [[f"{unit} {n}", *map(_cell, column)] for n, column in enumerate(values.T, 1)]
        if any(anomalous := list(map(_anomalous, points))):
            columns.append([f"anomalous {unit}", *anomalous])
    if "sweep/growth_rate" in result:
        rates = result["sweep/growth_rate" if hertz is None else "sweep/growth_per_second"]
        columns.append(["growth rate" if hertz is None else "growth (1/s)", *map(_cell, rates)])
    verdicts = [point.get("bands/verdict", point.get("stability/verdict", "")) for point in points]
    if any(verdicts):
        columns.append(["verdict", *verdicts])
    yield [list(row) for row in zip(*columns)]
    if events := event_rows(result):
        yield [[""]]
        yield [["event", "kind", heading, "error", "after point"]] + [
            [str(n), e["kind"], f"{e['value']:.8g}", f"{e['error']:.1e}", str(e["after"] + 1)]
            for n, e in enumerate(events, 1)
        ]


def sweep_notes(result: Result) -> Iterator[str]:
    has_bands, values = _has_bands(result.points), result["sweep/values"]
    for before, after in jumps_in(result.get("sweep/state", np.empty(0))):
        text = f"The state changes between {values[before]:.8g} and {values[after]:.8g}"
        yield f"{text}." if has_bands else f"{text}, and new branches begin."
    if has_bands:
        yield f"{_threshold(result)}`parbdg show --csv` lists the bands."
    else:
        yield "Each column follows a branch; `parbdg show --csv` adds the labels."


def _has_bands(points: list[Result]) -> bool:
    return any("bands/verdict" in point for point in points)


def _cell(number: float) -> str:
    return "failed" if np.isnan(number) else f"{number:.8f}"


def _anomalous(point: Result) -> str:
    factor = point.get("units/frequency_hz", 1)
    return " ".join(f"{factor * omega:.6f}" for omega in point.get("anomalous/omega", ()))


def _threshold(result: Result) -> str:
    if (threshold := result.get("sweep/threshold")) is None:
        return ""
    error = result.get("sweep/threshold_error")
    value = f"{threshold:.6g}" if error is None else f"{threshold:.8g} ± {error:.1e}"
    return f"Stability is lost at {result.sweep_key} = {value} {result.sweep_unit}".strip() + ". "
