"""Bands and responses as text."""

from collections.abc import Iterator

import numpy as np

from ..storage.result import Result


def band_table(result: Result) -> list[list[str]]:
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
        rows.append([*(f"{k:.6g}" for k in wave), *cells])
    if (errors := result.get("bands/omega_error")) is not None:
        column = ["largest error", *(f"{(hertz or 1) * e:.1e}" for e in errors.max(axis=1))]
        rows = [[*row, cell] for row, cell in zip(rows, column)]
    return rows


def band_summary(result: Result) -> Iterator[str]:
    metres, hertz = result.get("units/length_m"), result.get("units/frequency_hz")
    if "bands/folded" in result:
        yield "*             folded in from another wave vector"
    factor, unit = (2e3 * np.pi * hertz * metres, " mm/s") if hertz else (1, "")
    for a, speeds in zip(result["bands/axes"], result["bands/sound_speed"]):
        listed = ", ".join(f"{factor * speed:.5g}" for speed in speeds)
        yield f"sound speeds  {listed}{unit} along {'xyz'[a]}"
    verdict = f"{result['bands/verdict']} at the wave vectors that were solved"
    if rate := result["bands/fastest_rate"]:
        q = result["bands/fastest_q"] / (1e6 * metres if metres else 1)
        place = ", ".join(f"{k:.6g}" for k in q) + (" /µm" if metres else "")
        growth = f"{2 * np.pi * hertz * rate:.6g} per second" if hertz else f"{rate:.8g}"
        verdict += f"; q = {place} grows fastest, at the rate {growth}"
    yield f"verdict       {verdict}"


def response_summary(result: Result) -> Iterator[str]:
    hertz = result.get("units/frequency_hz")
    for number, curve in enumerate(result.get("response/strength", ()), 1):
        peak = result["response/omega"][np.argmax(curve)]
        share = result["response/sum_rule"][number - 1]
        place = f"{peak * hertz:.6g} Hz" if hertz else f"ω = {peak:.6g}"
        yield f"response {number:<5}peaks at {place}; {share:.2%} of its f-sum lies below the end"
