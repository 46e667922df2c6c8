"""A result as text."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..parallel.meter import PHASES
from ..storage.result import Result, momentum_symbol, small_datasets
from .band_tables import band_summary, band_table, growth_text, response_summary
from .layout import aligned
from .means import means_of
from .rows import Row, box_of, mode_rows, stability_rows
from .sweep_tables import map_notes, map_table, sweep_notes, sweep_tables
from .thermal_tables import thermal_table

_MOST_STARTS_LISTED = 6
_FORMATS = {"omega": ".12f", "frequency_hz": ".9g", "omega_error": ".1e", "residual": ".1e"}
_FORMATS |= {"growth_rate": ".12f", "growth_per_second": ".9g"}
_HEADINGS = {"omega": "ω", "frequency_hz": "f (Hz)", "omega_error": "error of ω", "delta_m": "Δm"}
_HEADINGS |= {"multiplicity": "copies"}
_HEADINGS |= {"growth_rate": "growth rate", "growth_per_second": "per second"}
_FREQUENCIES = ["trap", "rabi", "detuning", "rotation", "spinor/quadratic_zeeman"]
_FREQUENCIES += ["spinor/linear_zeeman", "chemical_potential"]


def report(result: Result) -> str:
    if result.sweep_key:
        parts = [*map(aligned, sweep_tables(result)), *sweep_notes(result)]
    elif result.map_keys:
        parts = [aligned(map_table(result)), *map_notes(result)]
    else:
        parts = [*_derived(result), *_dipoles(result), *_potential(result), *_ground(result), ""]
        if "bands/omega" in result:
            parts += [aligned(band_table(result)), "", *band_summary(result)]
        else:
            modes = _table(mode_rows(result), angular_momentum=momentum_symbol(result))
            parts += [modes or "no modes", *_stability(result)]
        if "response/omega" in result:
            parts += ["", *response_summary(result)]
        if "thermal/thermal" in result:
            parts += ["", aligned(thermal_table(result))]
    if not result.converged:
        parts.append(f"NOT CONVERGED: {result.failure}")
    return "\n".join([*parts, "", _effort(result)])


def _numbers(values: Any, digits: int = 12) -> str:
    if np.ndim(values):
        return "[" + ", ".join(_numbers(entry, digits) for entry in values) + "]"
    return "varies" if np.isnan(values) else f"{values:.{digits}g}"  # as β may, in space


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _once(table: Any) -> Any:
    """One row, if all components have the same."""
    return table[0] if np.ndim(table) == 2 and np.all(table == table[0]) else table


def _derived(result: Result) -> Iterator[str]:
    if "units/frequency_hz" in result:
        hertz, length = result["units/frequency_hz"], result["units/length_m"]
        yield f"units         frequency {hertz:.8g} Hz, length {length * 1e6:.8g} µm"
        found = {name: result.get(f"model/{name}", 0) * hertz for name in _FREQUENCIES}
        found["confinement"] = result.get("units/confinement_hz", 0)
        given = (
            f"{n} {_numbers(_once(value), 8)} Hz" for n, value in found.items() if np.any(value)
        )
        yield "frequencies   " + (", ".join(given) or "none given")
        shown = (
            f"{path.removeprefix('model/')}: {_numbers(value, 8)}"
            for path, value in small_datasets(result).items()
            if path.startswith("model/") and path != "model/potential_range" and np.any(value)
        )
        yield "model         " + ", ".join(shown)


def _dipoles(result: Result) -> Iterator[str]:
    if (strength := result.get("model/dipolar/strength")) is not None:
        with np.errstate(all="ignore"):
            ratio = _numbers(np.where(strength, strength / np.diagonal(result["model/beta"]), 0), 6)
        yield f"dipoles       ε_dd {ratio}, along {_numbers(result['model/dipolar/direction'], 4)}"


def _potential(result: Result) -> Iterator[str]:
    """In an experiment in Hz, so that a slip of 2π shows."""
    if (ranges := result.get("model/potential_range")) is not None:
        hertz = result.get("units/frequency_hz")
        ranges, unit = (ranges * hertz + 0, " Hz") if hertz else (ranges + 0, "")
        texts = [
            f"depth {high - low:.6g}{unit} (from {low:.6g} to {high:.6g} in the box)"
            for low, high in np.atleast_2d(_once(ranges))
        ]
        yield "potential     " + "; ".join(texts)


def _in_hertz(result: Result, omega: float) -> str:
    hertz = result.get("units/frequency_hz")
    return f" ({omega * hertz:.6g} Hz)" if hertz else ""


def _grid(result: Result) -> str:
    """A uniform axis has neither points nor a width to speak of."""
    box = box_of(result)
    axes = [a for a, count in enumerate(box["points"]) if count > 1]
    uniform = ", ".join(name for name, count in zip("xyz", box["points"]) if count == 1)
    points = [box["points"][a] for a in axes]
    half_width = [box["half_width"][a] for a in axes]
    centre = [box["centre"][a] for a in axes]
    text = f"{'×'.join(map(str, points))} points, half-width {_numbers(half_width, 6)}"
    text += f", centre {_numbers(centre, 6)}" * any(centre)
    return "; ".join([f"uniform in {uniform}"] * bool(uniform) + [text] * bool(axes))


def _ground(result: Result) -> Iterator[str]:
    """The lines about the grid and the state, above the table of modes."""
    yield f"grid          {_grid(result)}"
    name = "excited state" if "stability/verdict" in result else "ground state"
    yield f"{name:14}energy {_numbers(result.energy)}, μ {_numbers(result.mu)}"
    yield from _sizes(result)
    if "ground_state/phase" in result:
        yield f"phase         {result['ground_state/phase']}"
    if "ground_state/vortices" in result:
        yield f"vortices      {_vortices(result)}"
    if len(result.mu) > 1:
        yield f"populations   {_numbers(result['ground_state/populations'], 8)}"
    for name, mean in means_of(result, "ground_state").items():
        yield f"{name.replace('angular_momentum', 'ang. momentum'):13} {mean:.10g}"
    if "ground_state/candidates/name" in result:
        for row, line in enumerate(_states_tried(result)):
            yield f"{'' if row else 'states tried':14}{line}"
    if (gap := result.get("ground_state/gap")) is not None:
        yield f"next state    {gap:.3g}{_in_hertz(result, gap)} higher in energy"
    if (binding := result.get("ground_state/binding_energy", 0)) < 0:
        yield f"metastable    {-binding:.3g}{_in_hertz(result, -binding)} per atom above a free gas"
    if "ground_state/well_depth" in result:
        depth = result["ground_state/well_depth"].min()
        yield f"metastable    in a well about {depth:.3g}{_in_hertz(result, depth)} deep"
    if threshold := result.get("ground_state/threshold"):
        value = f"{threshold:.8g}{_in_hertz(result, threshold)}"
        yield f"threshold     modes above ω = {value} are not bound"
    for omega in result.get("symmetry_modes/omega", ()):
        size = f" (ω = {omega:.0e} on this grid)" if omega else ""
        yield f"zero mode     the state can turn or move at no cost{size}"


def _sizes(result: Result) -> Iterator[str]:
    """The widths, the atoms, the cell and the superfluid fraction."""
    micrometres = 1e6 * result.get("units/length_m", 0)
    factor, unit = (micrometres, " µm") if micrometres else (1, "")
    axes = [a for a, x in enumerate(result.grid) if len(x) > 1]
    if "ground_state/widths" in result and axes:
        widths = factor * _once(result["ground_state/widths"][:, axes])
        yield f"widths        {_numbers(widths, 6)}{unit}"
    if "ground_state/norm" in result:
        has_uniform_axis = len(axes) < len(result.grid)
        per_length = ", per unit length of each uniform axis" if has_uniform_axis else ""
        name = "norm" if "thermal/atoms" in result else "atoms"
        yield f"{name:14}{_numbers(result['ground_state/norm'], 10)}{per_length}"
        if "ground_state/cell" in result:
            yield f"cell          {_numbers(factor * result['ground_state/cell'], 8)}{unit}"
    if "ground_state/superfluid_fraction" in result:
        fraction = result["ground_state/superfluid_fraction"].round(10)
        errors = result.get("ground_state/superfluid_fraction_error")
        bars = "" if errors is None else f" (± {', '.join(f'{e:.1e}' for e in np.ravel(errors))})"
        yield f"superfluid    fraction {_numbers(fraction, 6)}{bars}"


def _states_tried(result: Result) -> Iterator[str]:
    """The lowest few. Starts that ended in one state share a line."""
    names, energies = (result[f"ground_state/candidates/{k}"] for k in ("name", "energy"))
    is_same = np.isclose(energies[:, None], energies, rtol=1e-10, atol=1e-10)
    firsts = [i for i in np.argsort(energies, kind="stable") if not is_same[i, :i].any()]
    for index in firsts[:_MOST_STARTS_LISTED]:
        others = is_same[index].sum() - 1
        more = f", and {others} more" if others else ""
        yield f"energy {energies[index]:.10f}  {names[index]}{more}"
    if rest := len(firsts[_MOST_STARTS_LISTED:]):
        yield f"and {rest} higher"


def _vortices(result: Result) -> str:
    table, texts = result["ground_state/vortices"], []
    for j in range(len(result.mu)):
        charges, counts = np.unique(table[table[:, 0] == j, 3], return_counts=True)
        listed = " and ".join(f"{n} of charge {charge:+.0f}" for charge, n in zip(charges, counts))
        where = f" in component {j + 1}" if len(result.mu) > 1 else ""
        texts.append((listed or "none") + where)
    return "; ".join(texts)


def _stability(result: Result) -> Iterator[str]:
    """An excited state's unusual modes, the count of its negative directions, and the verdict."""
    if "stability/verdict" not in result:
        return
    for group in ("anomalous", "unstable"):
        if rows := stability_rows(result, group):
            yield "\n" + _table(rows, angular_momentum=momentum_symbol(result, "|m|"))
    count, zeros = (result[f"stability/{name}"] for name in ("negative_directions", "zero_modes"))
    text = _counted(count, "negative direction")
    if count:
        text += ", all accounted for"
    if zeros:
        text += f" (with {_counted(zeros, 'free motion')} of negative inertia)"
    yield f"\nHessian       {text}"
    verdict = str(result["stability/verdict"])
    if verdict == "undecided":
        verdict += ": the grid is too coarse to tell its pinning from an instability"
    elif rate := result["stability/growth_rate"]:
        verdict += f", growth rate {growth_text(result, rate)}"
    if result["stability/marginal"]:
        verdict += "; marginal, as two modes are close to a collision"
    yield f"verdict       {verdict}"


def _table(rows: list[Row], **headings: str) -> str:
    if not rows:
        return ""
    shown = [key for key in rows[0] if any(row[key] not in ("", None) for row in rows)]
    cells = [[_cell(key, row[key]) for key in shown] for row in rows]
    return aligned([[(_HEADINGS | headings).get(key, key) for key in shown], *cells])


def _cell(key: str, value: Any) -> str:
    if key == "bound":
        return "yes" if value else "not bound"
    if key == "omega" and 0 < abs(value) < 1e-4:
        return f"{value:.8e}"
    return "" if value is None else format(value, _FORMATS.get(key, ""))


def _effort(result: Result) -> str:
    s, ranks = result.statistics, _counted(result.ranks, "rank")
    seconds = {name: s.get(f"seconds_{name}") for name in PHASES}
    phases = ", ".join(f"{name.replace('_', ' ')} {t:.2f} s" for name, t in seconds.items() if t)
    steps, products = s.get("iterations", 0), s.get("operator_applications", 0)
    return (
        f"time          {s['seconds_total']:.2f} s on {ranks}: {phases}\n"
        f"work          {steps} iterations, {products} operator applications, "
        f"{s['peak_memory'] / 1e9:.2f} GB"
    )
