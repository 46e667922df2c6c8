"""Bands as the datasets of a result file."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._types import Array
from ..physics.complex_fields import as_complex
from ..spaces.blocks import Field
from ..storage.writer import Content, Piece
from ..tasks.engine import Numbers
from .subject import Subject
from .wave_vectors import name_of


def wave_number_unit(subject: Subject) -> Array:
    """The wave number of an entry, per periodic or uniform axis."""
    model, half_width = subject.problem.model, subject.grid.half_width
    axes = np.flatnonzero(model.periodic)
    return np.array([1 if a in model.uniform else np.pi / half_width[a] for a in axes])


def band_content(
    subject: Subject, points: list[Numbers], fields: dict[str, dict[str, Field]], is_folded: bool
) -> Content:
    """From the outcome at each wave vector, and the fields that this rank has of them."""
    problem = subject.problem
    assert problem.bands is not None
    names = "omega", "growth_rate", "weight", "residual"
    arrays: dict[str, Any] = {name: np.array([p[name] for p in points]) for name in names}
    arrays["q"] = q = problem.bands.points * wave_number_unit(subject)
    arrays["axes"] = np.flatnonzero(problem.model.periodic)
    rates = [point["fastest"] for point in points]
    arrays["fastest_rate"], arrays["is_unstable"] = max(rates), np.array(rates) > 0
    verdict = "energetically unstable" if np.any(arrays["omega"] < 0) else "stable"
    if max(rates):
        verdict, arrays["fastest_q"] = "dynamically unstable", q[np.argmax(rates)]
    arrays["verdict"] = np.bytes_(verdict)
    if len(points[0]["errors"]):
        size = np.abs(arrays["omega"])
        solved = (arrays["residual"] * (1 + size)) ** 2 + 1e-12 * size
        arrays["omega_error"] = np.array([np.sum(p["errors"], axis=0) for p in points]) + solved
    if is_folded:
        arrays["folded"] = np.array([point["is_folded"] for point in points])
    if problem.scales:
        arrays["frequency_hz"] = arrays["omega"] * problem.scales.frequency_hz
    content = Content({f"bands/{name}": value for name, value in arrays.items()})
    if problem.keys.output.amplitudes:
        shape = (*arrays["omega"].shape, problem.model.components, *subject.grid.points)
        content.shapes = dict.fromkeys(("bands/u", "bands/v"), shape)
        content.complex = frozenset(content.shapes)
        content.pieces = _pieces([fields.get(name_of(row), {}) for row in problem.bands.points])
    return content


def _pieces(fields: list[dict[str, Field]]) -> Iterator[Piece]:
    for index, named in enumerate(fields):
        if field := named.get("amplitudes"):
            values = as_complex(field.values)
            for row, j in np.ndindex(values.shape[:2]):
                band, side = divmod(row, 2)
                yield f"bands/{'uv'[side]}", (index, band, j, *field.space.block), values[row, j]
