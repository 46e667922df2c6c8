"""The results of a scaling study as a table, a CSV file and a plot."""

import json
from math import prod
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..parallel.meter import ACTIVITIES
from ..storage.files import replacing
from ..storage.result import Result, load
from .console import say
from .csv_file import write_csv
from .layout import aligned

STUDY = "study.json"


def report_study(folder: Path) -> None:
    """Print the table of the runs that have converged, and write it as CSV and as a plot."""
    try:
        study = json.loads((folder / STUDY).read_text())
        kind, paths = study["kind"], [folder / f"ranks-{ranks}.h5" for ranks in study["ranks"]]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder} is not the folder of a scaling study") from None
    results = [result for path in paths if path.exists() and (result := load(path)).converged]
    if not results:
        raise InputError(f"{folder} holds no converged result yet")
    if len(results) < len(paths):
        say(f"parbdg: warning: {len(paths) - len(results)} run(s) are missing")
    rows = [_row(result, results[0]) for result in results]
    print(aligned([list(rows[0]), *([_cell(*column) for column in row.items()] for row in rows)]))
    with replacing(folder / "scaling.csv") as temporary, temporary.open("w") as stream:
        write_csv(stream, rows)
    print(f"written to {folder / 'scaling.csv'}")
    try:
        from ..plots.scaling_study import scaling_figure
    except ImportError:
        say("parbdg: warning: no plot, as matplotlib is not installed")
        return
    with replacing(folder / "scaling.png", keep_ending=True) as temporary:
        scaling_figure(kind, rows, ACTIVITIES).savefig(temporary)
    print(f"written to {folder / 'scaling.png'}")


def _row(result: Result, first: Result) -> dict[str, Any]:
    """The speed-up is in grid points per second, which serves both kinds of series."""
    s, points = result.statistics, [len(x) for x in result.grid]
    growth = prod(points) / prod(len(x) for x in first.grid)
    speedup = growth * first.statistics["seconds_total"] / s["seconds_total"]
    measured = sum(s[f"seconds_in_{name}"] for name in ACTIVITIES)
    return {
        "ranks": result.ranks,
        "points": "x".join(map(str, points)),
        "seconds": s["seconds_total"],
        "speedup": speedup,
        "efficiency": speedup * first.ranks / result.ranks,
        **{name: s[f"seconds_in_{name}"] / measured for name in ACTIVITIES},
    }


def _cell(name: str, value: Any) -> str:
    if name in ("efficiency", *ACTIVITIES):
        return f"{value:.0%}"
    return f"{value:.2f}" if isinstance(value, float) else str(value)
