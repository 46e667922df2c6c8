"""S(k, ω), with each mode broadened into a line, above the share of the f-sum rule."""

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from ..errors import InputError
from ..storage.result import Result
from .view import Units

_WIDTH = 0.012  # of a line, relative to the highest ω


def structure_factor_figure(result: Result) -> Figure:
    if "structure_factor/k" not in result or not len(result.omega):
        raise InputError("this result has no structure factor: run it with output.structure_factor")
    units = Units.of(result)
    k, modes = result["structure_factor/k"] / units.length[0], result.omega
    weight = result["structure_factor/weight"]
    if (anomalous := result.get("structure_factor/anomalous_weight")) is not None:
        modes, weight = np.append(result["anomalous/omega"], modes), np.vstack([anomalous, weight])
    modes = units.frequency[0] * modes
    width = _WIDTH * modes[-1]
    lowest = modes[0] - 4 * width if modes[0] < 0 else 0
    omega = np.linspace(lowest, 1.05 * modes[-1], 400)
    lines = np.exp(-(((omega[:, None] - modes) / width) ** 2) / 2) / (np.sqrt(2 * np.pi) * width)
    figure = Figure(figsize=(6.4, 5.4), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[4, 1])
    # The root keeps a weak branch in sight beside a strong one.
    style = {"cmap": "magma", "norm": PowerNorm(0.4, 0), "rasterized": True}
    image = above.pcolormesh(k, omega, lines @ weight, **style)
    figure.colorbar(image, ax=above, label=f"S(k, ω) per atom (1/{units.frequency[1]})")
    above.set(ylabel=units.frequency_label, xlim=(0, k[-1]), ylim=(lowest, omega[-1]))
    below.plot(k, result["structure_factor/sum_rule"])
    below.set(xlabel=f"k (1/{units.length[1]})", ylabel="share of\nthe f-sum")
    below.set_ylim(0, np.clip(below.get_ylim()[1], 1.1, 2))
    below.grid(alpha=0.25)
    return figure
