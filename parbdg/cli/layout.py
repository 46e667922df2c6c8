"""Tables of text."""

from collections.abc import Iterable, Sequence

import numpy as np

Table = list[list[str]]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def as_rows(columns: Iterable[Sequence[str]]) -> Table:
    return [list(row) for row in zip(*columns)]


def number_column(heading: str, numbers: Iterable[float], form: str = ".8f") -> list[str]:
    """NaN stands for a point that has failed."""
    return [heading, *("failed" if np.isnan(each) else format(each, form) for each in numbers)]
