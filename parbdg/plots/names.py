"""Names beside the points of a picture, such that none covers another."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

_SAME_LEVEL = 0.004  # of the panel's height
_STEP = 10  # between two lines of text, in points
_MOST_LINES = 6  # by which a name may move away


def place_names(axes: Any, named: Iterable[tuple[str, float, float]]) -> None:
    """Call it last. Of equal names at one height, the first stands for all."""
    kept: list[tuple[str, float, float]] = []
    height = np.ptp(axes.get_ylim())
    for name, x, y in named:
        if name and not any(n == name and abs(y - at) < _SAME_LEVEL * height for n, _, at in kept):
            kept.append((name, x, y))
    if not kept:
        return
    root = axes.figure.figure  # that of a subfigure too
    root.draw_without_rendering()  # which settles the layout
    taken = [each.get_window_extent() for each in (*axes.texts, axes.get_legend()) if each]
    lifts = [lift for n in range(_MOST_LINES) for lift in (6 + _STEP * n, -12 - _STEP * n)]
    # From the top, so that of two close lines the upper is named above and the lower below.
    for name, x, y in sorted(kept, key=lambda entry: -entry[2]):
        text = axes.annotate(name, (x, y), (0, 0), textcoords="offset points", size=8)
        text.set_in_layout(False)
        for lift, side in product(lifts, ("left", "right")):
            text.set(position=(-3 if side == "left" else 3, lift), ha=side)
            box = text.get_window_extent()
            if is_inside(axes, box) and not box.count_overlaps(taken):
                taken.append(box.padded(1))
                if lift not in lifts[:2]:
                    _draw_pointer(axes, (x, y), lift)
                break
        else:
            text.remove()


def is_inside(axes: Any, box: Any) -> bool:
    return all(axes.bbox.contains(*corner) for corner in box.corners())


def _draw_pointer(axes: Any, point: tuple[float, float], lift: float) -> None:
    line = {"arrowstyle": "-", "lw": 0.5, "color": "0.5", "shrinkA": 0}
    axes.annotate("", point, (0, lift), textcoords="offset points", arrowprops=line)
