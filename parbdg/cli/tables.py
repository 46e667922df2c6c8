"""A result as text, as rows for CSV, and as plain data for JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..parallel.meter import PHASES
from ..storage.result import Result

Row = dict[str, Any]
_FORMATS = {"omega": ".12f", "frequency_hz": ".9g", "omega_error": ".1e", "residual": ".1e"}
_FREQUENCIES = ("trap", "rabi", "detuning")
_HEADINGS = {"omega": "ω", "frequency_hz": "f (Hz)", "omega_error": "error of ω"}
_HEADINGS |= {"multiplicity": "copies", "angular_momentum": "l"}


def mode_rows(result: Result) -> list[Row]:
    """One row per mode; for a sweep, per point and mode."""
    if result.sweep_key:
        return list(_sweep_rows(result))
    columns: dict[str, Any] = {"mode": range(1, len(result.omega) + 1), "omega": result.omega}
    for name in ("frequency_hz", "omega_error", "residual"):
        if name in result:
            columns[name] = result[name]
    columns |= {
        "multiplicity": result["modes/multiplicity"],
        "parity": [_parity(each) for each in result["modes/parity"]],
        "character": result["modes/character"],
        "angular_momentum": [None if n < 0 else n for n in result["modes/angular_momentum"]],
        "name": result["modes/name"],
    }
    if not np.all(result.get("modes/bound", True)):
        columns["bound"] = result["modes/bound"]
    rows = zip(*columns.values())
    return [
        {k: v.item() if isinstance(v, np.generic) else v for k, v in zip(columns, row)}
        for row in rows
    ]


def _parity(signs: Sequence[int]) -> str:
    """As in `x+ y-`, which a spreadsheet cannot take for a formula."""
    return " ".join(name + "+-"[int(sign < 0)] for name, sign in zip("xyz", signs) if sign)


def _sweep_rows(result: Result) -> Iterator[Row]:
    tables = zip(
        result["sweep/values"], result["sweep/mode"], result["sweep/branch"], result.points
    )
    for value, modes, branches, point in tables:
        if point.converged:
            for row, branch in zip(mode_rows(point), branches[np.argsort(modes)]):
                yield {result.sweep_key: float(value), "branch": int(branch) + 1, **row}


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def report(result: Result) -> str:
    parts = (
        [_sweep_table(result)]
        if result.sweep_key
        else [*_derived(result), *_dipoles(result), *_ground(result), "", _mode_table(result)]
    )
    if not result.converged:
        parts.append(f"NOT CONVERGED: {result.failure}")
    return "\n".join([*parts, "", _effort(result)])


def _numbers(values: Any, digits: int = 12) -> str:
    if np.ndim(values):
        return "[" + ", ".join(_numbers(each, digits) for each in values) + "]"
    return f"{values:.{digits}g}"


def _once(table: Any) -> Any:
    """One row, if all components have the same."""
    return table[0] if np.ndim(table) == 2 and np.all(table == table[0]) else table


def _derived(result: Result) -> Iterator[str]:
    if "units/frequency_hz" in result:
        hertz, length = result["units/frequency_hz"], result["units/length_m"]
        yield f"units         frequency {hertz:.8g} Hz, length {length * 1e6:.8g} µm"
        found = {name: result.get(f"model/{name}", 0) * hertz for name in _FREQUENCIES}
        found["confinement"] = result.get("units/confinement_hz", 0)
        given = (f"{n} {_numbers(_once(each), 8)} Hz" for n, each in found.items() if np.any(each))
        yield "frequencies   " + (", ".join(given) or "none given")
        names = [
            n
            for n in (
                "trap",
                "beta",
                "masses",
                "fractions",
                "rabi",
                "detuning",
                "lhy",
                "dipolar/strength",
            )
            if f"model/{n}" in result
        ]
        shown = (
            f"{n}: {_numbers(result[f'model/{n}'], 8)}" for n in names if result[f"model/{n}"].any()
        )
        yield "model         " + ", ".join(shown)


def _dipoles(result: Result) -> Iterator[str]:
    if (strength := result.get("model/dipolar/strength")) is not None:
        with np.errstate(all="ignore"):
            ratio = _numbers(strength / np.diagonal(result["model/beta"]), 6)
        yield f"dipoles       ε_dd {ratio}, along {_numbers(result['model/dipolar/direction'], 4)}"


def _in_hertz(result: Result, omega: float) -> str:
    hertz = result.get("units/frequency_hz")
    return f" ({omega * hertz:.6g} Hz)" if hertz else ""


def _ground(result: Result) -> Iterator[str]:
    points, box = (
        "×".join(str(len(x)) for x in result.grid),
        [x[len(x) // 2] - x[0] for x in result.grid],
    )
    centre = result.get("grid/centre", [0])
    yield (
        f"grid          {points} points, half-width {_numbers(box, 6)}"
        + f", centre {_numbers(centre, 6)}" * any(centre)
    )
    yield f"ground state  energy {_numbers(result.energy)}, μ {_numbers(result.mu)}"
    if len(result.mu) > 1:
        yield f"populations   {_numbers(result['ground_state/populations'], 8)}"
    if "ground_state/candidates/name" in result:
        names, energies = (result[f"ground_state/candidates/{k}"] for k in ("name", "energy"))
        for heading, name, energy in zip(["states tried", *[""] * len(names)], names, energies):
            yield f"{heading:14}energy {energy:.10f}  {name}"
    if "ground_state/well_depth" in result:
        depth = result["ground_state/well_depth"].min()
        yield f"metastable    in a well about {depth:.3g}{_in_hertz(result, depth)} deep"
    if threshold := result.get("ground_state/threshold"):
        value = f"{threshold:.8g}{_in_hertz(result, threshold)}"
        yield f"threshold     modes above ω = {value} are not bound"
    for omega in result.get("symmetry_modes/omega", ()):
        yield f"zero mode     the state can turn or move at no cost (ω = {omega:.0e} on this grid)"


def _mode_table(result: Result) -> str:
    rows = mode_rows(result)
    if not rows:
        return "no modes"
    shown = [key for key in rows[0] if any(row[key] not in ("", None) for row in rows)]
    cells = [[_cell(key, row[key]) for key in shown] for row in rows]
    return aligned([[_HEADINGS.get(key, key) for key in shown], *cells])


def _cell(key: str, value: Any) -> str:
    if key == "bound":
        return "yes" if value else "not bound"
    if key == "omega" and value < 1e-4:
        return f"{value:.8e}"
    return "" if value is None else format(value, _FORMATS.get(key, ""))


def _sweep_table(result: Result) -> str:
    hertz = result.frequency_hz
    values, unit = (result.omega, "ω") if hertz is None else (hertz, "f (Hz)")
    heading = f"{result.sweep_key} {result.sweep_unit}".strip()
    rows = [[heading, *(f"{unit} {column + 1}" for column in range(values.shape[1]))]]
    for value, row in zip(result["sweep/values"], values):
        rows.append(
            [f"{value:.8g}", *("failed" if np.isnan(each) else f"{each:.8f}" for each in row)]
        )
    return aligned(rows) + "\nEach column follows a branch; `parbdg show --csv` adds the labels."


def _effort(result: Result) -> str:
    s, ranks = result.statistics, f"{result.ranks} rank{'s' * (result.ranks > 1)}"
    seconds = {name: s.get(f"seconds_{name}") for name in PHASES}
    phases = ", ".join(f"{name.replace('_', ' ')} {t:.2f} s" for name, t in seconds.items() if t)
    steps, products = s.get("iterations", 0), s.get("operator_applications", 0)
    return (
        f"time          {s['seconds_total']:.2f} s on {ranks}: {phases}\n"
        f"work          {steps} iterations, {products} operator applications, "
        f"{s['peak_memory'] / 1e9:.2f} GB"
    )


def as_data(result: Result) -> dict[str, Any]:
    data: dict[str, Any] = {"converged": result.converged, "failure": result.failure}
    if result.sweep_key:
        data["sweep"] = {"key": result.sweep_key, "unit": result.sweep_unit}
        data["sweep"] |= {"values": result["sweep/values"].tolist()}
    else:
        data |= {"energy": result.energy, "mu": result.mu.tolist()}
        data["populations"] = result["ground_state/populations"].tolist()
    data["omega"] = np.where(np.isfinite(result.omega), result.omega, None).tolist()  # type: ignore[call-overload]
    data |= {"modes": mode_rows(result), "warnings": result.warnings}
    return data | {"statistics": result.statistics, "case": result.case}
