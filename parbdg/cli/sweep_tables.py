"""A sweep or a map as text: a row per point, and its events."""

from collections.abc import Iterator

import numpy as np

from ..storage.result import Result, count_points
from ..storage.series import verdict_of
from ..study.jumps import jumps_in
from .layout import Table, as_rows, number_column
from .means import means_of
from .rows import event_rows, map_places
from .thermal_tables import thermal_columns

_MOST_MODES_OF_A_MAP = 4


def sweep_tables(result: Result) -> Iterator[Table]:
    """The points: their branches, or with bands their growth rate and verdict. Then any events."""
    heading, points = f"{result.sweep_key} {result.sweep_unit}".strip(), result.points
    columns = [[heading, *(f"{value:.8g}" for value in result["sweep/values"])]]
    hertz = result.get("sweep/frequency_hz")
    values, unit = (result["sweep/omega"], "ω") if hertz is None else (hertz, "f (Hz)")
    is_solved = result["sweep/converged"]
    if not _has_bands(points):
        columns += [number_column(f"{unit} {n}", f, is_solved) for n, f in enumerate(values.T, 1)]
        if any(anomalous := list(map(_anomalous, points))):
            columns.append([f"anomalous {unit}", *anomalous])
    if "sweep/growth_rate" in result:
        rates = result["sweep/growth_rate" if hertz is None else "sweep/growth_per_second"]
        name = "growth rate" if hertz is None else "growth (1/s)"
        columns.append(number_column(name, rates, is_solved))
    verdicts = list(map(verdict_of, points))
    if any(verdicts):
        columns.append(["verdict", *verdicts])
    columns += _columns_of_means(result, "sweep")
    yield as_rows(columns)
    if events := event_rows(result):
        yield [[""]]
        yield [["event", "kind", heading, "error", "after point"]] + [
            [str(n), e["kind"], f"{e['value']:.8g}", f"{e['error']:.1e}", str(e["after"] + 1)]
            for n, e in enumerate(events, 1)
        ]


def map_table(result: Result) -> Table:
    """A row per point. Its number is the one that `plot --point` takes."""
    columns = [["point", *map(str, range(1, count_points(result) + 1))]]
    for (key, values), unit in zip(map_places(result).items(), result.map_units):
        columns.append([f"{key} {unit}".strip(), *(f"{value:.8g}" for value in values)])
    is_experiment = "map/frequency_hz" in result
    name, unit = ("frequency_hz", "f (Hz)") if is_experiment else ("omega", "ω")
    lowest = np.moveaxis(result[f"map/{name}"], -1, 0)[:_MOST_MODES_OF_A_MAP]
    numbers = {"energy": result["map/energy"]} | {f"{unit} {n}": f for n, f in enumerate(lowest, 1)}
    if is_unstable := np.any(~np.isin(result["map/verdict"], ["stable", ""])):
        name = "growth_per_second" if is_experiment else "growth_rate"
        numbers["growth (1/s)" if is_experiment else "growth rate"] = result[f"map/{name}"]
    is_solved = result["map/converged"]
    columns += [number_column(heading, table, is_solved) for heading, table in numbers.items()]
    for name in ["verdict"] * bool(is_unstable) + ["phase"] * ("map/phase" in result):
        columns.append([name, *result[f"map/{name}"].flat])
    return as_rows(columns + _columns_of_means(result, "map"))


def map_notes(result: Result) -> Iterator[str]:
    if count := sum(result[f"map/changes_{n}"].sum() for n in (1, 2)):
        yield f"The state changes between {count} pair{'s' * int(count > 1)} of neighbours."
    yield "`parbdg plot RESULT map` draws it, and `parbdg show --csv` has all numbers."


def _columns_of_means(result: Result, group: str) -> Table:
    is_solved, means = result[f"{group}/converged"], means_of(result, group)
    of_means = [number_column(name, mean, is_solved) for name, mean in means.items()]
    return thermal_columns(result, group) + of_means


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


def _anomalous(point: Result) -> str:
    factor = point.get("units/frequency_hz", 1)
    return " ".join(f"{factor * omega:.6f}" for omega in point.get("anomalous/omega", ()))


def _threshold(result: Result) -> str:
    if (threshold := result.get("sweep/threshold")) is None:
        return ""
    error = result.get("sweep/threshold_error")
    value = f"{threshold:.6g}" if error is None else f"{threshold:.8g} ± {error:.1e}"
    return f"Stability is lost at {result.sweep_key} = {value} {result.sweep_unit}".strip() + ". "
