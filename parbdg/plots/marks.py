"""Upright lines at the events and failures of a sweep or a path, with words that cover nothing."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from .names import is_inside

_NEAR = 0.03  # of the panel's width; within it, one text stands for all that are the same
_MOST_NEAR = 3
_HEIGHTS = np.linspace(0.99, 0.1, 19)  # at which the words may begin


def draw_marks(axes: Any, marks: Iterable[tuple[float, str]]) -> None:
    """Call it once the panel has its curves, its limits and its legend."""
    marks, curves = list(marks), list(axes.lines)
    if not marks:
        return
    for x, _ in marks:
        axes.axvline(x, color="0.5", ls=":", lw=1)
    axes.figure.figure.draw_without_rendering()  # which settles the layout
    paths = [curve.get_transform().transform_path(curve.get_path()) for curve in curves]
    taken = [axes.get_legend().get_window_extent()] if axes.get_legend() else []
    reach = _NEAR * np.ptp(axes.get_xlim())
    written: list[tuple[float, str]] = []
    for x, words in marks:
        near = [other for place, other in written if abs(place - x) < reach]
        if words not in near and len(near) < _MOST_NEAR:
            written.append((x, words))
            taken.append(_write(axes, x, words, paths, taken))


def _write(axes: Any, x: float, words: str, paths: list[Any], taken: list[Any]) -> Any:
    """At the highest place that fewest curves cross. Returns the box of the words."""
    style = {"rotation": 90, "size": 8, "color": "0.4", "va": "top", "in_layout": False}
    text = axes.text(x, 1, words, transform=axes.get_xaxis_transform(), **style)

    def moved_to(place: tuple[float, str]) -> Any:
        text.set(y=place[0], ha=place[1])
        return text.get_window_extent()

    def faults(place: tuple[float, str]) -> tuple[bool, int, int]:
        box = moved_to(place)
        crossings = sum(path.intersects_bbox(box.padded(2), filled=False) for path in paths)
        return not is_inside(axes, box), box.count_overlaps(taken), crossings

    return moved_to(min(product(_HEIGHTS, ("right", "left")), key=faults))
