"""`parbdg.plot`."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..errors import InputError
from ..storage.files import replacing, reporting
from ..storage.result import Result, load
from ..storage.xdmf import write_xdmf
from .bands import bands_figure, response_figure
from .bragg_map import structure_factor_figure
from .branch import branch_figure
from .fields import band_figure, ground_figure, mode_figure
from .motion import Motion
from .spectra import spectrum_figure, stability_figure, sweep_figure

_Named = Result | str | os.PathLike[str]
_ENDINGS = (".png", ".pdf", ".svg", ".gif", ".xdmf")
_FIGURES = {
    "ground": ground_figure,
    "stability": stability_figure,
    "structure-factor": structure_factor_figure,
    "bands": bands_figure,
    "response": response_figure,
}
_MOTIONS = {"motion": "", "anomalous": "anomalous", "growth": "unstable"}  # and their groups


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
) -> Figure | None:
    """Draw the `spectrum`, the `ground` state, a `mode` or its `motion`; return the figure.

    Further kinds are `stability`, `structure-factor`, `bands`, `response`, the motion of an
    `anomalous` mode, and the `growth` of an unstable one. With bands, `mode` is a band at one
    `wave_vector`, by default the last. These, and the `point` of a sweep, count from 1.
    A `branch` is a `quantity` of the state along a sweep, or along each of a list of results.
    `output` may end in .png, .pdf or .svg; in .gif for a motion; or in .xdmf for ParaView, which
    gives no figure.
    """
    given = [result] if isinstance(result, Result | str | os.PathLike) else list(result)
    if not given or (kind != "branch" and (len(given) > 1 or quantity)):
        raise InputError("give one result; only a `branch` takes several, and a quantity")
    results = [each if isinstance(each, Result) else load(each) for each in given]
    result = results[0]
    ending = Path(output).suffix.lower() if output else ""
    if output and (ending not in _ENDINGS or (ending == ".gif" and kind not in _MOTIONS)):
        raise InputError(
            f"cannot draw to {output}: use .png, .pdf, .svg, .xdmf, or .gif for a motion"
        )
    if "bands/q" in result and point is not None:
        wave_vector, point = wave_vector or point, None
    if point is not None or (
        result.sweep_key and (kind not in ("spectrum", "bands", "branch") or ending == ".xdmf")
    ):
        result = result.points[_index(point, len(result.points), "sweep point (--point)")]
    path = Path(output or "")
    with reporting(path):
        if ending == ".xdmf":
            write_xdmf(result, path)
            return None
        if ending == ".gif":
            with replacing(path, keep_ending=True) as temporary:
                return _motion(result, kind, mode, epsilon).animate(temporary)
        if kind == "branch":
            names = [
                f"branch {n}" if isinstance(each, Result) else Path(each).stem
                for n, each in enumerate(given, 1)
            ]
            figure = branch_figure([result, *results[1:]], quantity, names)
        elif kind == "mode" and "bands/q" in result:
            points, bands = result["bands/omega"].shape
            place = _index(wave_vector or points, points, "wave vector (--wave-vector)")
            figure = band_figure(result, place, _index(mode, bands, "band"))
        else:
            figure = _figure(result, kind, mode, times, epsilon)
        if not result.converged:
            figure.text(0.005, 0.005, "not converged", color="red", size=8)
        if output:
            with replacing(path, keep_ending=True) as temporary:
                figure.savefig(temporary, dpi=150)
    return figure


def _figure(
    result: Result, kind: str, mode: int | None, times: Sequence[float] | None, epsilon: float
) -> Figure:
    if kind == "spectrum" and result.sweep_key and not result.omega.size:
        kind = "bands" if any("bands/q" in point for point in result.points) else kind
    if kind == "spectrum":
        return sweep_figure(result) if result.sweep_key else spectrum_figure(result)
    if kind in _FIGURES:
        return _FIGURES[kind](result)
    if kind == "mode":
        return mode_figure(result, _index(mode, len(result.omega), "mode"))
    if kind not in _MOTIONS:
        kinds = ", ".join(["spectrum", "mode", "branch", *_FIGURES, *_MOTIONS])
        raise InputError(f"cannot draw {kind!r}; choose one of {kinds}")
    motion = _motion(result, kind, mode, epsilon)
    times = motion.usual_times if times is None else times
    if not 0 < len(times) <= 24 or not np.isfinite(times).all():
        raise InputError("give between 1 and 24 finite times")
    return motion.figure(times)


def _motion(result: Result, kind: str, mode: int | None, epsilon: float) -> Motion:
    if not abs(epsilon) < 1e6:
        raise InputError(f"epsilon must be a modest number, not {epsilon}")
    group = _MOTIONS[kind]
    count, mode = len(result.get(f"{group}/omega", ())), 1 if group and mode is None else mode
    return Motion(result, group, _index(mode, count, f"{group} mode".strip()), epsilon)


def _index(number: int | None, count: int, what: str) -> int:
    if number is None or not 1 <= number <= count:
        raise InputError(
            f"name a {what} from 1 to {count}" if count else f"this result has no {what}"
        )
    return number - 1
