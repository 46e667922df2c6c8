"""The atoms outside the condensate as text."""

import numpy as np

from ..storage.result import Result
from .layout import Table, as_rows, number_column

_COLUMNS = {"quantum": "quantum atoms", "thermal": "thermal atoms", "error": "error"}
_COLUMNS |= {"condensate_fraction": "condensate fraction"}


def thermal_table(result: Result) -> Table:
    """A row per component."""
    columns = [["component", *(str(j + 1) for j in range(len(result.mu)))]]
    for name, heading in _COLUMNS.items():
        if (values := result.get(f"thermal/{name}")) is not None:
            columns.append([heading, *(f"{v:.{2 if name == 'error' else 5}g}" for v in values)])
    return as_rows(columns)


def thermal_columns(result: Result, group: str) -> Table:
    """Of a `sweep` or a `map`: per component, the fraction, or else the atoms outside."""
    if f"{group}/thermal/thermal" not in result:
        return []
    heading, values = "fraction", result.get(f"{group}/thermal/condensate_fraction")
    if values is None:
        heading = "atoms outside"
        values = result[f"{group}/thermal/quantum"] + result[f"{group}/thermal/thermal"]
    return [
        number_column(f"{heading} {j}", column, result[f"{group}/converged"], ".5g")
        for j, column in enumerate(np.moveaxis(values, -1, 0), 1)
    ]
