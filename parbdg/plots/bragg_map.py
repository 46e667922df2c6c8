"""S(k, ω), with each mode broadened into a line, above the share of the f-sum rule."""

import numpy as np
from matplotlib.colors import PowerNorm

from .._types import Array
from ..errors import InputError
from ..storage.result import Result
from .canvas import Canvas
from .view import Units

_WIDTH = 0.012  # of a line, relative to the highest ω


def structure_factor_figure(canvas: Canvas, result: Result) -> None:
    """From the map of the response if there is one, and else from the modes."""
    has_map = "structure_factor/strength" in result
    if not (has_map or ("structure_factor/k" in result and len(result.omega))):
        raise InputError("this result has no structure factor: run it with output.structure_factor")
    units = Units.of(result)
    k, factor = result["structure_factor/k"] / units.length[0], units.frequency[0]
    if has_map:
        omega, strength = result["structure_factor/omega"], result["structure_factor/strength"].T
    else:
        omega, strength = _from_modes(result)
    rule = "strength_sum_rule" if has_map else "sum_rule"
    omega, share = factor * omega, result[f"structure_factor/{rule}"]
    above, below = canvas.stack((6.4, 5.4), [4, 1])
    # The root keeps a weak branch in sight beside a strong one.
    style = {"cmap": "magma", "norm": PowerNorm(0.4, 0), "rasterized": True}
    image = above.pcolormesh(k, omega, strength / factor, **style)
    canvas.colour_bar(image, above, label=f"S(k, ω) per atom (1/{units.frequency[1]})")
    above.set(ylabel=units.frequency_label, xlim=(0, k[-1]), ylim=(omega[0], omega[-1]))
    below.plot(k, share)
    below.set(xlabel=f"wave number (1/{units.length[1]})", ylabel="share of\nthe f-sum")
    below.set_ylim(0, np.clip(below.get_ylim()[1], 1.1, 2))
    below.grid(alpha=0.25)


def _from_modes(result: Result) -> tuple[Array, Array]:
    """Frequencies, and S on them, (W, K)."""
    modes, weight = result.omega, result["structure_factor/weight"]
    if (anomalous := result.get("structure_factor/anomalous_weight")) is not None:
        modes, weight = np.append(result["anomalous/omega"], modes), np.vstack([anomalous, weight])
    width = _WIDTH * modes[-1]
    omega = np.linspace(modes[0] - 4 * width if modes[0] < 0 else 0, 1.05 * modes[-1], 400)
    lines = np.exp(-(((omega[:, None] - modes) / width) ** 2) / 2) / (np.sqrt(2 * np.pi) * width)
    return omega, lines @ weight
