"""Words in a picture: what a swept key is, and what the entries of a list are."""

import re

import numpy as np

from ..storage.result import Result, point_of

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
    "grid.half_width": "half-width of the box",
    "grid.points": "grid points",
    "bands.points": "wave vector",
    "dipolar.strength": "dipolar strength g",
    "spinor.c0": "density interaction c₀",
    "spinor.c2": "spin interaction c₂",
    "spinor.quadratic_zeeman": "quadratic Zeeman shift",
    "spinor.linear_zeeman": "linear Zeeman shift",
    "spinor.channels": "interaction g",
    "spinor.magnetisation": "magnetisation",
}
# What the indices of a key count. Where it has fewer, they are the last of these.
_INDICES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("mass", "masses", "lhy", "dipolar.strength", "winding"), ("component",)),
    **dict.fromkeys(("atoms", "fractions", "chemical_potential"), ("group",)),
    **dict.fromkeys(("half_width", "points", "centre", "velocity", "dipolar.direction"), ("axis",)),
    "trap": ("component", "axis"),
    "twist": ("free axis",),
    "bands.points": ("point", "free axis"),
    "spinor.channels": ("channel",),
}
_MATRICES = {"beta": "interaction β", "scattering_length": "scattering length a"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_UNITS = {"a0": "a₀", "um": "µm", "uK": "µK", "/um": "1/µm"}


def is_spinor(state: Result) -> bool:
    return "model/spinor/quadratic_zeeman" in state


def levels(state: Result) -> list[str]:
    """Of the components: a spinor's m, and else their numbers."""
    count = len(state.mu)
    if is_spinor(state):
        return [f"{m:+d}" if m else "0" for m in range(count // 2, -(count // 2) - 1, -1)]
    return [str(j + 1) for j in range(count)]


def subscripts(state: Result) -> list[str]:
    """The same as mathematical text."""
    return [f"_{{{level}}}" for level in levels(state)]


def entry_name(state: Result, counted: str, index: int) -> str:
    """As in `component 2`, `m = +1`, `along y` or `band 1`, for an index from 0."""
    if counted == "group" and len(state.get("model/fractions", state.mu)) == len(state.mu):
        counted = "component"  # as none are joined
    if counted == "component" and is_spinor(state):
        return f"m = {levels(state)[index]}"
    if counted == "channel":
        return f"total spin {2 * index}"
    if counted == "free axis" and "grid/periodic" in state:
        return f"along {'xyz'[np.flatnonzero(state['grid/periodic'])[index]]}"
    return f"along {'xyz'[index]}" if counted == "axis" else f"{counted} {index + 1}"


def sweep_label(result: Result) -> str:
    return key_label(result, result.sweep_key, result.sweep_unit)


def key_label(result: Result, key: str, unit: str) -> str:
    """Of a key of that sweep or map, as in `scattering length a₁₂ (a₀)`."""
    section, *parts = (part for part in re.split(r"[.\[\], ]", key) if part)
    name = ".".join(part for part in parts if not part.isdigit())
    indices = [int(part) for part in parts if part.isdigit()]
    if section == "parameters":  # the user's own name
        words = name
    else:
        words = _key_words(point_of(result, 0), section.lower(), name.lower(), indices)
    label = f"{words} ({_UNITS.get(unit, unit)})" if unit else words
    return label.replace("$", r"\$")


def _key_words(state: Result, section: str, name: str, indices: list[int]) -> str:
    if name in _MATRICES and len(indices) == 2:
        return _MATRICES[name] + "".join(str(n + 1) for n in indices).translate(_SUBSCRIPTS)
    path = f"{section}.{name}"
    words = _WORDS.get(path) or _WORDS.get(name) or re.sub("[._]", " ", name)
    kinds = ("entry",) * len(indices) + (_INDICES.get(path) or _INDICES.get(name, ()))
    counted = kinds[len(kinds) - len(indices) :]
    return ", ".join([words, *(entry_name(state, *each) for each in zip(counted, indices))])
