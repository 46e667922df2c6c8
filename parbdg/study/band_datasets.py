"""Bands as the datasets of a result file, and what there is to say of them."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from ..case.problem import Problem
from ..storage.writer import Content, Piece
from .band_run import BandResult


def add_bands(
    content: Content, problem: Problem, bands: BandResult, shape: tuple[int, ...]
) -> None:
    """`shape` is that of the state, (C, *points)."""
    assert problem.bands is not None
    if bands.margin:
        content.arrays |= dict(zip(("bands/margin", "bands/least_stable"), bands.margin))
    if not bands.points:
        return
    names = "omega", "growth_rate", "weight", "residual"
    arrays: dict[str, Any] = {
        name: np.array([getattr(p, name) for p in bands.points]) for name in names
    }
    arrays["q"] = q = problem.bands.points * bands.unit
    arrays["axes"] = np.flatnonzero(problem.model.periodic)
    arrays["sound_speed"] = bands.sound_speeds
    rates = [point.fastest for point in bands.points]
    arrays["fastest_rate"], arrays["is_unstable"] = max(rates), np.array(rates) > 0
    verdict = "energetically unstable" if np.any(arrays["omega"] < 0) else "stable"
    if max(rates):
        verdict, arrays["fastest_q"] = "dynamically unstable", q[np.argmax(rates)]
    arrays["verdict"] = np.bytes_(verdict)
    if len(bands.points[0].errors):
        size = np.abs(arrays["omega"])
        solved = (arrays["residual"] * (1 + size)) ** 2 + 1e-12 * size
        arrays["omega_error"] = np.array([p.errors.sum(axis=0) for p in bands.points]) + solved
    if bands.has_smaller_period:
        arrays["folded"] = np.array([point.is_folded for point in bands.points])
    if problem.scales:
        arrays["frequency_hz"] = arrays["omega"] * problem.scales.frequency_hz
    content.arrays |= {f"bands/{name}": value for name, value in arrays.items()}
    if problem.keys.output.amplitudes:
        content.shapes |= dict.fromkeys(("bands/u", "bands/v"), (*arrays["omega"].shape, *shape))
        content.complex |= {"bands/u", "bands/v"}
        content.pieces = chain(content.pieces, _pieces(bands, shape))


def _pieces(bands: BandResult, shape: tuple[int, ...]) -> Iterator[Piece]:
    everywhere = tuple(slice(0, n) for n in shape[1:])
    for index, point in enumerate(bands.points):
        if point.amplitudes is not None:
            for band, side, j in np.ndindex(point.amplitudes.shape[:3]):
                yield (
                    f"bands/{'uv'[side]}",
                    (index, band, j, *everywhere),
                    point.amplitudes[band, side, j],
                )


def advice_on(bands: BandResult) -> Iterator[str]:
    if bands.excess.sum() > 1:
        key = "grid.points" if bands.excess[0] > bands.excess[1] else "grid.half_width"
        yield f"some bands miss solver.accuracy {bands.excess.sum():.2g}-fold; raise {key}"
    if bands.has_smaller_period:
        yield (
            "the state has a smaller period than its cell, so the bands that are marked are folded "
            "in from other wave vectors; a smaller grid.half_width, or a uniform axis, avoids them"
        )
