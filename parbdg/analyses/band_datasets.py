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
    is_solved = np.array(["failure" not in point for point in points])
    nan = np.full(problem.bands.modes, np.nan)

    def column(name: str, failed: Any = nan) -> Array:
        return np.array([point.get(name, failed) for point in points])

    names = "omega", "growth_rate", "weight", "residual"
    arrays: dict[str, Any] = {name: column(name) for name in names}
    if problem.model.components > 1:
        arrays["spin_weight"] = column("spin_weight")
        arrays["character"] = column("character", [""] * len(nan)).astype("S")
    arrays["q"] = q = problem.bands.points * wave_number_unit(subject)
    arrays["entries"] = problem.bands.points
    arrays["axes"] = np.flatnonzero(problem.model.periodic)
    rates = column("fastest", 0.0)
    arrays["fastest_rate"], arrays["is_unstable"] = rates.max(), rates > 0
    verdict = "energetically unstable" if np.any(arrays["omega"] < 0) else "stable"
    if rates.any():
        verdict, arrays["fastest_q"] = "dynamically unstable", q[np.argmax(rates)]
    elif not is_solved.all():  # any of the others may grow
        verdict = "undecided"
    arrays["verdict"] = np.bytes_(verdict)
    if any(len(point.get("errors", ())) for point in points):
        size = np.abs(arrays["omega"])
        solved = (
            (arrays["residual"] * (1 + size)) ** 2
            + 1e-12 * size
            + column("rounding", np.zeros(len(nan)))
        )
        arrays["omega_error"] = solved + [np.sum(p.get("errors", [nan]), axis=0) for p in points]
    if is_folded:
        arrays["folded"] = column("is_folded", np.zeros(len(nan), bool))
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
            values = as_complex(np.asarray(field.values))
            for row, j in np.ndindex(values.shape[:2]):
                band, side = divmod(row, 2)
                yield f"bands/{'uv'[side]}", (index, band, j, *field.space.block), values[row, j]
