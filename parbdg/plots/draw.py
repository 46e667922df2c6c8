"""`parbdg.plot`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..storage.files import replacing, reporting
from ..storage.result import Result, count_points, load, point_of
from ..storage.xdmf import write_xdmf
from .bands import bands_figure, response_figure
from .bragg_map import structure_factor_figure
from .branch import branch_figure
from .canvas import Canvas
from .change import change_figure
from .fields import amplitudes_figure, band_title, ground_figure, mode_title
from .kinds import KINDS, MOTIONS
from .maps import map_figure
from .motion import Motion
from .spectra import angular_figure, spectrum_figure, stability_figure
from .sweep_spectrum import sweep_figure
from .thermal import thermal_figure

_Named = Result | str | os.PathLike[str]
_ENDINGS = (".png", ".pdf", ".svg", ".gif", ".xdmf")
_FIGURES = {
    "spectrum": spectrum_figure,
    "angular": angular_figure,
    "ground": ground_figure,
    "stability": stability_figure,
    "structure-factor": structure_factor_figure,
    "response": response_figure,
    "thermal": thermal_figure,
}
_OF_A_MODE = {"mode": amplitudes_figure, "change": change_figure}
_WITH_QUANTITY = "branch", "map", "bands"


def plot(
    result: _Named | Sequence[_Named],
    kind: str = "spectrum",
    mode: int | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    times: Sequence[float] | None = None,
    epsilon: float = 0.1,
    point: int | None = None,
    wave_vector: int | None = None,
    quantity: str | None = None,
    ax: Any = None,
) -> Figure | None:
    """Draw the `spectrum`, the `ground` state, a `mode` or its `motion`; return the figure.

    Further kinds are `angular`, `change`, `stability`, `structure-factor`, `bands`, `response`,
    `thermal`, the motion of an `anomalous` mode, and the `growth` of an unstable one. With bands,
    `mode` is a band at one `wave_vector`, by default the last. These, and a `point`, count from 1.
    A `branch` is a `quantity` along a sweep, or along each of a list of results; a `map` is one
    over two sweeps.
    `output` may end in .png, .pdf or .svg; in .gif for a motion; or in .xdmf for ParaView, which
    gives no figure. With `ax`, the picture takes the place of those matplotlib axes.
    """
    given = [result] if isinstance(result, Result | str | os.PathLike) else list(result)
    if kind not in KINDS:
        raise InputError(f"cannot draw {kind!r}; choose one of {', '.join(KINDS)}")
    if not given or (kind != "branch" and len(given) > 1):
        raise InputError("give one result; only a `branch` takes several")
    result, *others = [each if isinstance(each, Result) else load(each) for each in given]
    path = Path(output or "")
    ending = path.suffix.lower()
    if output and (ending not in _ENDINGS or (ending == ".gif" and kind not in MOTIONS)):
        raise InputError(
            f"cannot draw to {output}: use .png, .pdf, .svg, .xdmf, or .gif for a motion"
        )
    if ax is not None and (not isinstance(ax, Axes) or ending in (".gif", ".xdmf")):
        raise InputError("`ax` must be one matplotlib Axes, and takes only a still picture")
    if "bands/q" in result and point is not None:
        wave_vector, point = wave_vector or point, None
    of_all = ("spectrum", "branch", "map", "thermal", *["bands"] * bool(result.sweep_key))
    if point is not None or (count_points(result) and (kind not in of_all or ending == ".xdmf")):
        what = "map point (--point)" if result.map_keys else "sweep point (--point)"
        result = point_of(result, _index(point, count_points(result), what))
    kind = _usual_kind(result, quantity) if kind == "spectrum" else kind
    if quantity and kind not in _WITH_QUANTITY:
        raise InputError("only a `branch`, a `map` and `bands` take a quantity")
    canvas = Canvas(ax)
    with reporting(path):
        if ending == ".xdmf":
            write_xdmf(result, path)
            return None
        if ending == ".gif":
            with replacing(path, keep_ending=True) as temporary:
                _motion(result, kind, mode, epsilon).animate(canvas, temporary)
            return canvas.figure
        if kind == "branch":
            names = [
                f"branch {n}" if isinstance(each, Result) else Path(each).stem
                for n, each in enumerate(given, 1)
            ]
            branch_figure(canvas, [result, *others], quantity, names)
        elif kind == "map":
            map_figure(canvas, result, _of_mode(result, quantity, mode, wave_vector))
        elif kind == "bands":
            bands_figure(canvas, result, quantity)
        elif kind in _OF_A_MODE:
            _draw_mode(canvas, result, kind, mode, wave_vector)
        elif kind in MOTIONS:
            motion = _motion(result, kind, mode, epsilon)
            times = motion.usual_times if times is None else times
            if not 0 < len(times) <= 24 or not np.isfinite(times).all():
                raise InputError("give between 1 and 24 finite times")
            motion.draw(canvas, times)
        elif kind == "spectrum" and result.sweep_key:
            sweep_figure(canvas, result)
        else:
            _FIGURES[kind](canvas, result)
        canvas.settle()
        figure = canvas.figure.figure  # that of a subfigure too
        if not result.converged:
            canvas.warn("not converged")
        if output:
            with replacing(path, keep_ending=True) as temporary:
                figure.savefig(temporary, dpi=150)
    return figure


def _usual_kind(result: Result, quantity: str | None) -> str:
    """What stands for the spectrum of a result, which may have no modes."""
    if result.map_keys:
        return "map"
    if result.sweep_key:
        if not result["sweep/converged"].any():
            raise InputError("no point of this sweep has converged; pick one with --point")
        points = [] if quantity else result.points
        if any("bands/q" in point for point in points):
            return "bands"
        has_modes = result["sweep/omega"].size or any(map(_has_unusual_modes, points))
        return "spectrum" if has_modes and not quantity else "branch"
    is_uniform = all(len(x) == 1 for x in result.grid)
    held = {
        "spectrum": result.omega.size and not ("bands/q" in result and (is_uniform or quantity)),
        "bands": "bands/q" in result,
        "stability": _has_unusual_modes(result),
        "response": "response/omega" in result,
        "structure-factor": "structure_factor/strength" in result,
        "thermal": "thermal/thermal" in result,
    }
    return next(filter(held.get, held), "ground")


def _of_mode(
    result: Result, quantity: str | None, mode: int | None, wave_vector: int | None
) -> str | None:
    """A map's quantity with its entry. A band is taken at one wave vector, by default the last."""
    if mode and not quantity and "map/bands/omega" in result:
        return f"bands/omega.{wave_vector or result['map/bands/omega'].shape[2]}.{mode}"
    return f"{quantity or 'omega'}.{mode}" if mode else quantity


def _has_unusual_modes(result: Result) -> bool:
    return any(len(result.get(f"{group}/omega", ())) for group in ("anomalous", "unstable"))


def _draw_mode(
    canvas: Canvas, result: Result, kind: str, mode: int | None, wave_vector: int | None
) -> None:
    """Of a band, `mode` shows the periodic parts of u and v, and `change` the whole wave."""
    if "bands/q" not in result:
        index = _index(mode, len(result.omega), "mode")
        u, v, title = result.u[index], result.v[index], mode_title(result, index)
    else:
        points, bands = result["bands/omega"].shape
        place = _index(wave_vector or points, points, "wave vector (--wave-vector)")
        index = _index(mode, bands, "band")
        title = band_title(result, place, index)
        u, v = (result._need(f"bands/{name}")[place, index] for name in "uv")
        if kind == "change":
            for a, q in zip(result["bands/axes"], result["bands/q"][place]):
                wave = np.exp(1j * q * np.ix_(*result.grid)[a])
                u, v = u * wave, v * wave
    _OF_A_MODE[kind](canvas, result, u, v, title)


def _motion(result: Result, kind: str, mode: int | None, epsilon: float) -> Motion:
    if not abs(epsilon) < 1e6:
        raise InputError(f"epsilon must be a modest number, not {epsilon}")
    group = MOTIONS[kind]
    if group and mode is None:
        mode = 1
    count = len(result.get(f"{group}/omega", ()))
    return Motion(result, group, _index(mode, count, f"{group} mode".strip()), epsilon)


def _index(number: int | None, count: int, what: str) -> int:
    if number is None or not 1 <= number <= count:
        raise InputError(
            f"name a {what} from 1 to {count}" if count else f"this result has no {what}"
        )
    return number - 1
