"""Rows as CSV."""

import csv
from typing import Any, TextIO


def write_csv(stream: TextIO, rows: list[dict[str, Any]]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    names = list(dict.fromkeys(name for row in rows for name in row)) or ["mode", "omega"]
    for row in [names, *(map(row.get, names) for row in rows)]:
        writer.writerow(map(_inert, row))


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from taking text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
