"""The condensate in its cloud; and along a sweep, its fraction."""

import numpy as np

from ..errors import InputError
from ..storage.result import Result
from .branch import branch_figure
from .canvas import Canvas
from .view import Units


def thermal_figure(canvas: Canvas, result: Result) -> None:
    if "sweep/thermal/thermal" in result:
        name = "condensate_fraction" if "sweep/thermal/atoms" in result else "thermal"
        branch_figure(canvas, [result], f"thermal/{name}", [""])
    elif "thermal/thermal" not in result:
        raise InputError("this result has no depletion: give its case a `thermal` section")
    elif max(map(len, result.grid)) == 1:
        _draw_numbers(canvas, result)
    else:
        _draw_cuts(canvas, result)


def _draw_cuts(canvas: Canvas, result: Result) -> None:
    """Along the longest axis. Unless the atoms are known, the condensate has the case's norm."""
    a = int(np.argmax([np.ptp(x) for x in result.grid]))
    units, name = Units.of(result), "xyz"[a]
    length, per_volume = units.length[0], units.length[0] ** -len(result.grid)
    x, cloud = result[f"thermal/cuts/{name}"], result[f"thermal/cuts/along_{name}"]
    middle = [slice(None) if b == a else len(each) // 2 for b, each in enumerate(result.grid)]
    condensate = np.abs(result.phi[(slice(None), *middle)]) ** 2
    if is_counted := "thermal/atoms" in result:
        condensate *= result["thermal/atoms"] @ result["thermal/condensate_fraction"] * per_volume
    above, below = canvas.stack((6.4, 5.2), [1, 1])
    for j, (inner, outer) in enumerate(zip(condensate, cloud)):
        above.plot(length * result.grid[a], inner, f"C{j}", label=f"component {j + 1}")
        below.plot(length * x, per_volume * outer, f"C{j}")
    unit = "atoms/" + units.density[1].partition("/")[2]
    seen = x[cloud.max(axis=0) >= 3e-3 * cloud.max()]
    above.set(ylabel=f"condensate ({unit if is_counted else units.density[1]})")
    below.set(ylabel=f"cloud ({unit})", xlabel=f"{name} ({units.length[1]})", ylim=0)
    below.set_xlim(length * seen[[0, -1]])
    if len(cloud) > 1:
        above.legend(fontsize=8)


def _draw_numbers(canvas: Canvas, result: Result) -> None:
    [axes], quantum = canvas.stack((5, 3.6)), result["thermal/quantum"]
    names = [f"component {j + 1}" for j in range(len(quantum))]
    axes.bar(names, quantum, label="quantum")
    axes.bar(names, result["thermal/thermal"], bottom=quantum, label="thermal")
    axes.set(ylabel="atoms outside the condensate, per unit volume")
    axes.legend(fontsize=8)
