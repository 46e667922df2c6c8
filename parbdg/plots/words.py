"""Words in a picture: what a swept key is, and what happens at some place."""

import re
from typing import Any

from ..storage.result import Result

_WORDS = {
    "atoms": "number of atoms",
    "beta": "interaction β",
    "rabi": "Rabi frequency",
    "trap": "trap frequency",
    "confinement": "frequency of the confinement",
    "lhy": "Lee-Huang-Yang strength γ",
    "rotation": "rotation frequency",
    "spin_orbit": "spin-orbit wave number",
    "fractions": "share of the atoms",
    "masses": "mass",
    "half_width": "half-width of the box",
    "points": "grid points",
    "dipolar.strength": "dipolar strength g",
    "spinor.c0": "density interaction c₀",
    "spinor.c2": "spin interaction c₂",
    "spinor.quadratic_zeeman": "quadratic Zeeman shift",
    "spinor.linear_zeeman": "linear Zeeman shift",
    "spinor.channels": "interaction g",
    "spinor.magnetisation": "magnetisation",
}
_UNITS = {"a0": "a₀", "um": "µm", "uK": "µK", "/um": "1/µm"}


def sweep_label(result: Result) -> str:
    """As in `scattering length (a₀)`. Entries of a list count from 1."""
    _, *parts = (part for part in re.split(r"[.\[\], ]", result.sweep_key.lower()) if part)
    name = ".".join(part for part in parts if not part.isdigit())
    entry = ", ".join(str(int(part) + 1) for part in parts if part.isdigit())
    words = _WORDS.get(name) or re.sub("[._]", " ", name)
    unit = _UNITS.get(result.sweep_unit, result.sweep_unit)
    return (words + (f", entry {entry}" if entry else "") + (f" ({unit})" if unit else "")).replace(
        "$", r"\$"
    )


def mark(axes: Any, x: float, text: str) -> None:
    """A dotted upright line, with words along it."""
    axes.axvline(x, color="0.5", ls=":", lw=1)
    style = {"rotation": 90, "size": 8, "color": "0.4", "va": "top", "ha": "right"}
    axes.text(x, 0.99, text, transform=axes.get_xaxis_transform(), **style)
