"""Words in a picture: what a swept key is, and what happens at some place."""

import re
from typing import Any

import numpy as np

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
_HEIGHTS = 0.99, 0.66, 0.33  # at which the words of a mark may begin
_UNITS = {"a0": "a₀", "um": "µm", "uK": "µK", "/um": "1/µm"}


def sweep_label(result: Result) -> str:
    return key_label(result.sweep_key, result.sweep_unit)


def key_label(key: str, unit: str) -> str:
    """As in `scattering length (a₀)`. Entries of a list count from 1."""
    _, *parts = (part for part in re.split(r"[.\[\], ]", key.lower()) if part)
    name = ".".join(part for part in parts if not part.isdigit())
    entry = ", ".join(str(int(part) + 1) for part in parts if part.isdigit())
    words = _WORDS.get(name) or re.sub("[._]", " ", name)
    unit = _UNITS.get(unit, unit)
    return (words + (f", entry {entry}" if entry else "") + (f" ({unit})" if unit else "")).replace(
        "$", r"\$"
    )


def mark(axes: Any, x: float, text: str) -> None:
    """A dotted upright line, with words along it. Beside other words, they go further down."""
    axes.axvline(x, color="0.5", ls=":", lw=1)
    style = {"rotation": 90, "size": 8, "color": "0.4", "va": "top", "ha": "right"}
    near = [t for t in axes.texts if abs(t.get_position()[0] - x) < 0.03 * np.ptp(axes.get_xlim())]
    if text not in (other.get_text() for other in near) and len(near) < 3:
        height = next(h for h in _HEIGHTS if all(t.get_position()[1] != h for t in near))
        axes.text(x, height, text, transform=axes.get_xaxis_transform(), **style)
