"""The figure of a scaling study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure


def scaling_figure(kind: str, rows: list[dict[str, Any]], shares: Sequence[str]) -> Figure:
    """Time, speed-up and efficiency against the ranks, and where the time goes."""
    column = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    ranks, labels = column["ranks"], list(map(str, column["ranks"]))
    figure = Figure(figsize=(13, 3.4), dpi=130, layout="constrained")
    figure.suptitle(f"{kind} scaling")
    *curves, bars = figure.subplots(1, 4)
    growth = ranks / ranks[0]
    ideals = column["seconds"][0] / (growth if kind == "strong" else growth**0), growth, growth**0
    names = {"seconds": "time (s)", "speedup": "speed-up", "efficiency": "efficiency"}
    for axes, (name, label), ideal in zip(curves, names.items(), ideals):
        axes.plot(ranks, ideal, "--", color="grey", label="ideal")
        axes.plot(ranks, column[name], "o-", label="measured")
        axes.set(xscale="log", xlabel="ranks", ylabel=label, ylim=(0, None))
        axes.set_xticks(ranks, labels)
        axes.minorticks_off()
    curves[0].legend()
    bottom = np.zeros(len(rows))
    for name in shares:
        bars.bar(labels, column[name], bottom=bottom, label=name)
        bottom = bottom + column[name]
    bars.set(xlabel="ranks", ylabel="share of the time")
    bars.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
