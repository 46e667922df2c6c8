"""The condensate in its cloud; and along a sweep, its fraction."""

import numpy as np

from .._types import Array
from ..errors import InputError
from ..storage.result import Result
from .branch import branch_figure
from .canvas import Canvas
from .maps import map_figure
from .panels import smooth
from .view import Units
from .words import entry_name, subscripts


def thermal_figure(canvas: Canvas, result: Result) -> None:
    group = "map" if result.map_keys else "sweep"
    name = "thermal/" + ("condensate_fraction" if f"{group}/thermal/atoms" in result else "thermal")
    if "map/thermal/thermal" in result:
        map_figure(canvas, result, name)
    elif "sweep/thermal/thermal" in result:
        branch_figure(canvas, [result], name, [""])
    elif "thermal/thermal" not in result:
        why = result.failure or "give its case a `thermal` section"
        raise InputError(f"this result has no depletion: {why}")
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
    places, condensate = _condensate_along(result, a)
    if is_counted := "thermal/atoms" in result:
        condensate *= result["thermal/atoms"] @ result["thermal/condensate_fraction"] * per_volume
    above, below = canvas.stack((6.4, 5.2), [1, 1])
    for j, (inner, outer, mark) in enumerate(zip(condensate, cloud, subscripts(result))):
        above.plot(length * places, inner, f"C{j}", label=f"$n{mark}$")
        below.plot(length * x, per_volume * outer, f"C{j}")
    unit = "atoms/" + units.density[1].partition("/")[2]
    seen = x[cloud.max(axis=0) >= 3e-3 * cloud.max()]
    above.set(ylabel=f"condensate ({unit if is_counted else units.density[1]})")
    above.set_ylim(0, 1.08 * condensate.max())
    below.set(ylabel=f"cloud ({unit})", xlabel=f"{name} ({units.length[1]})")
    below.set_ylim(0, 1.08 * per_volume * cloud.max() or 1)
    below.set_xlim(length * seen[[0, -1]])
    if len(cloud) > 1:
        above.legend(fontsize=8)


def _condensate_along(result: Result, a: int) -> tuple[Array, Array]:
    """Places and densities through the middle, up to the far end of a cell or a disc."""
    middle = [slice(None) if b == a else len(each) // 2 for b, each in enumerate(result.grid)]
    x, densities = result.grid[a], np.abs(result.phi[(slice(None), *middle)]) ** 2
    if result["grid/boundary"][a] in ("periodic", "disc"):  # the far end is as the first point
        x = np.append(x, 2 * x[-1] - x[-2])
        densities = np.column_stack([densities, densities[:, 0]])
    return smooth(x, densities)


def _draw_numbers(canvas: Canvas, result: Result) -> None:
    [axes] = canvas.stack((5, 3.6))
    quantum = result["thermal/quantum"]
    names = [entry_name(result, "component", j) for j in range(len(quantum))]
    axes.bar(names, quantum, label="quantum")
    axes.bar(names, result["thermal/thermal"], bottom=quantum, label="thermal")
    axes.set(ylabel="atoms outside the condensate, per unit volume")
    axes.legend(fontsize=8)
