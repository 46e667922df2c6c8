"""The colours of modes, by their character, or else by their symmetry."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .._types import Array
from ..storage.result import Result, momentum_symbol

COLOURS = {"density": "#3b76af", "spin": "#c43c39", "mixed": "#8a6bb1", "": "#444444"}
COLOURS |= {"magnetisation": "#c43c39", "transverse spin": "#3a923a"}
COLOURS |= {"anomalous": "#e1812c", "unstable": "#b0179b", "not bound": "#bbbbbb"}
COLOURS |= {"even in x": "#3b76af", "odd in x": "#c43c39", "odd in y or z": "#3a923a"}
_MOMENTA = {"= 0": "#3b76af", "= 1": "#c43c39", "= 2": "#3a923a", "= 3": "#8a6bb1"}
_MOMENTA |= {"≥ 4": "#8c6d46"}
COLOURS |= {f"{s} {value}": colour for s in ("|m|", "l") for value, colour in _MOMENTA.items()}
_ABOVE = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 4, "frameon": False}


def characters(result: Result) -> Array:
    return np.where(result.get("modes/bound", True), result["modes/character"], "not bound")


def by_momentum(result: Result) -> Array:
    symbol, values = momentum_symbol(result), list(_MOMENTA)
    momenta = result["modes/angular_momentum"].clip(max=len(values) - 1)
    return np.array([f"{symbol} {values[m]}" if m >= 0 else "" for m in momenta], object)


def by_parity(result: Result) -> Array:
    parities = result["modes/parity"]
    in_x = np.array(["", "even in x", "odd in x"], object)[parities[:, 0]]
    return np.where((parities[:, 1:] < 0).any(axis=1), "odd in y or z", in_x)


def add_legend(
    axes: Any,
    kinds: Collection[str],
    lines: dict[str, Any] | None = None,
    starred: Collection[str] = (),
    above: bool = False,
) -> None:
    """Of the colours in use, and of some styles of lines. A long one goes above the panel too."""
    entries: dict[str, dict[str, Any]] = {}
    for name, colour in COLOURS.items():
        if name and name in kinds:
            entries[name] = {"marker": "*" if name in starred else "o", "ls": "", "color": colour}
    for name, style in (lines or {}).items():
        entries[name] = {"ls": style, "color": "0.3", "lw": 1}
    if entries:
        handles = [axes.plot([], [], **style)[0] for style in entries.values()]
        place = _ABOVE if above or len(entries) > 4 else {}
        axes.legend(handles, list(entries), fontsize=8, **place)
