"""Bands and responses as text."""

from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..storage.result import Result
from .layout import Table


def band_table(result: Result) -> Table:
    """A row per wave vector. A folded band is starred, and a growing one has its Im ω."""
    metres, hertz = result.get("units/length_m"), result.get("units/frequency_hz")
    q = result["bands/q"] / (1e6 * metres if metres else 1)
    omega = (hertz or 1) * (result["bands/omega"] + 1j * result["bands/growth_rate"])
    folded = result.get("bands/folded", np.zeros(omega.shape, bool))
    heading = [f"q{'xyz'[a]}" + (" (1/µm)" if metres else "") for a in result["bands/axes"]]
    heading += [f"{'f (Hz)' if hertz else 'ω'} {n + 1}" for n in range(omega.shape[1])]
    rows = [heading]
    for wave, values, marks in zip(q, omega, folded):
        cells = [f"{w.real + 0:.8f}" + (f"{w.imag:+.6f}i" if w.imag else "") for w in values]
        cells = [f"{cell}*" if is_folded else cell for cell, is_folded in zip(cells, marks)]
        cells = ["failed" if np.isnan(w) else cell for w, cell in zip(values, cells)]
        rows.append([*(f"{k:.6g}" for k in wave), *cells])
    if (errors := result.get("bands/omega_error")) is not None:
        largest = (hertz or 1) * np.where(np.isnan(omega), np.nan, errors).max(axis=1)
        column = ["largest error", *("" if np.isnan(e) else f"{e:.1e}" for e in largest)]
        rows = [[*row, cell] for row, cell in zip(rows, column)]
    if "bands/names" in result:
        rows = [[name, *row] for name, row in zip(["point", *result["bands/names"]], rows)]
    return rows


def band_summary(result: Result) -> Iterator[str]:
    metres, hertz = result.get("units/length_m"), result.get("units/frequency_hz")
    if "bands/folded" in result:
        yield "*             folded in from another wave vector"
    if (characters := result.get("bands/character")) is not None and np.any(characters != ""):
        kinds = ("/".join(dict.fromkeys(filter(None, band))) for band in characters.T)
        listed = ", ".join(f"{n} {kind}" for n, kind in enumerate(kinds, 1) if kind)
        yield f"characters    {listed}"
    factor, unit = (2e3 * np.pi * hertz * metres, " mm/s") if hertz else (1, "")
    speeds = factor * result.get("bands/sound_speed", np.empty((0, 0)))
    errors = factor * result.get("bands/sound_speed_error", np.nan * speeds)
    for a, along, bars in zip(result["bands/axes"], speeds, errors):
        if listed := _listed(along, ".8g"):
            margin = f" (± {text})" if (text := _listed(bars, ".1e")) else ""
            yield f"sound speeds  {listed}{unit} along {'xyz'[a]}{margin}"
    verdict = f"{result['bands/verdict']} at the wave vectors that were solved"
    if np.any(result.get("bands/has_unstable_sound", False)):
        verdict = f"{result['bands/verdict']}, also in its longest waves"
    if "modes/only_m" in result:
        verdict += f", for |m| = {_listed(result['modes/only_m'], 'd')} alone"
    if rate := result["bands/fastest_rate"]:
        q = result["bands/fastest_q"] / (1e6 * metres if metres else 1)
        place = ", ".join(f"{k:.6g}" for k in q) + (" /µm" if metres else "")
        verdict += f"; q = {place} grows fastest, at the rate {growth_text(result, rate)}"
    yield f"verdict       {verdict}"


def growth_text(result: Result, rate: float) -> str:
    hertz = result.get("units/frequency_hz")
    return f"{2 * np.pi * hertz * rate:.6g} per second" if hertz else f"{rate:.8g}"


def _listed(values: Array, form: str) -> str:
    return ", ".join(format(value, form) for value in values[np.isfinite(values)])


def _peak(omega: Array, curve: Array) -> float:
    """Between the samples, by the Gaussian through the highest three."""
    n = int(np.argmax(curve))
    if not 0 < n < len(curve) - 1 or curve[n - 1 : n + 2].min() <= 1e-6 * curve[n]:
        return float(omega[n])
    below, at, above = np.log(curve[n - 1 : n + 2])
    steps = (above - below) / (4 * at - 2 * (below + above))
    return float(omega[n] + steps * (omega[1] - omega[0]))


def response_summary(result: Result) -> Iterator[str]:
    hertz = result.get("units/frequency_hz")
    for number, curve in enumerate(result.get("response/strength", ()), 1):
        if not curve.any():
            yield f"response {number:<5}is zero up to the end"
            continue
        peak = _peak(result["response/omega"], curve)
        share = result["response/sum_rule"][number - 1]
        place = f"{peak * hertz:.4g} Hz" if hertz else f"ω = {peak:.4g}"
        yield f"response {number:<5}peaks at {place}; {share:.2%} of its f-sum lies below the end"
