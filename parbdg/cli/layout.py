"""Tables of text."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._types import Array

Table = list[list[str]]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def as_rows(columns: Iterable[Sequence[str]]) -> Table:
    return [list(row) for row in zip(*columns)]


def number_column(heading: str, numbers: Array, is_solved: Array, form: str = ".8f") -> list[str]:
    """Of a sweep's or a map's points. One that is solved may lack a number, such as a mode."""
    lacking = np.where(is_solved, "-", "failed").flat
    cells = zip(numbers.flat, lacking)
    return [heading, *(word if np.isnan(each) else format(each, form) for each, word in cells)]
