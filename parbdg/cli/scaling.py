"""`parbdg scaling`: run a strong or a weak series here, write its jobs, or report on it."""

import json
import shlex
import subprocess
import sys
from argparse import Namespace
from math import prod
from pathlib import Path

from ..case.case import parse_case, read_case_text, unwrap
from ..case.grid import Grid
from ..errors import ConvergenceError, InputError
from ..parallel.launcher import launch_command
from ..storage.files import reporting
from .arguments import Parser, positive_integer
from .console import say
from .scaling_report import STUDY, report_study

_EPILOG = """\
examples:
  parbdg scaling run strong case.yaml --ranks 1,2,4
  parbdg scaling jobs weak case.yaml --ranks 64,512 --sbatch=--time=1:00:00
  parbdg scaling report scaling-weak

A strong series keeps the case. A weak one grows the box and the points together, in proportion
to the ranks, so that the resolution and the steps stay as they are."""


def run(arguments: list[str]) -> None:
    parser = Parser("scaling", "Scaling studies.", _EPILOG)
    parser.add_argument("action", choices=["run", "jobs", "report"])
    parser.add_argument(
        "kind", metavar="strong|weak|FOLDER", help="the series, or its folder to report on"
    )
    parser.add_argument("case", nargs="?", type=Path, metavar="CASE")
    parser.add_argument("--ranks", type=_counts, default=[1, 2], metavar="P,P", help="default: 1,2")
    parser.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="default: scaling-KIND")
    parser.add_argument(
        "--sbatch", action="append", default=[], metavar="OPTION", help="a line for each job"
    )
    parser.add_argument("--launcher", default="srun", help="in the jobs (srun); it is given -n P")
    parser.add_settings()
    options = parser.parse_intermixed_args(arguments)
    if options.action == "report":
        return report_study(Path(options.kind))
    if options.kind not in ("strong", "weak") or not options.case:
        parser.error(f"{options.action} needs `strong` or `weak`, and a case")
    if any(not line.startswith("-") or not line.isprintable() for line in options.sbatch):
        parser.error("--sbatch takes one option of sbatch, as in --sbatch=--time=1:00:00")
    folder = (options.output or Path(f"scaling-{options.kind}")).absolute()
    commands = _commands(options, folder)
    with reporting(folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / STUDY).write_text(json.dumps({"kind": options.kind, "ranks": options.ranks}))
        if options.action == "jobs":
            return _write_jobs(options, folder, commands)
    for ranks, command in commands.items():
        say(f"running on {ranks} rank(s)")
        if subprocess.run(launch_command(ranks) + command, stdout=subprocess.DEVNULL).returncode:
            raise ConvergenceError(
                f"the run on {ranks} rank(s) failed; the earlier ones are in {folder}"
            )
    return report_study(folder)


def _counts(text: str) -> list[int]:
    return sorted({positive_integer(word) for word in text.split(",")})


def _commands(options: Namespace, folder: Path) -> dict[int, list[str]]:
    text = read_case_text(options.case)
    problem = unwrap(parse_case(text, options.case, options.set))
    if problem.series or not (grid := problem.grid):
        raise InputError(f"{options.case}: a scaling study needs a full `grid` and no `sweep`")
    commands = {}
    for ranks in options.ranks:
        grown = _grown(grid, ranks / options.ranks[0]) if options.kind == "weak" else []
        settings = ["output.amplitudes=false", *options.set, *grown]
        parse_case(text, options.case, settings)  # a fault shows now, and not in a job
        commands[ranks] = [
            *(sys.executable, "-m", "parbdg", str(options.case.absolute()), "--fresh", "--quiet"),
            *(f"--set={setting}" for setting in settings),
            f"--output={folder / f'ranks-{ranks}.h5'}",
        ]
    return commands


def _grown(grid: Grid, factor: float) -> list[str]:
    """Settings for `factor` times the points, doubling one axis after another."""
    points = list(grid.points)
    while (lacking := factor * prod(grid.points) / prod(points)) > 1:
        a = min(range(len(points)), key=lambda a: points[a] / grid.points[a])
        points[a] = 2 * round(points[a] * min(lacking, 2) / 2)
        if lacking <= 2:
            break
    box = [h * new / n for h, new, n in zip(grid.half_width, points, grid.points)]
    return [f"grid.points={points}", f"grid.half_width={box}"]


def _write_jobs(options: Namespace, folder: Path, commands: dict[int, list[str]]) -> None:
    for ranks, command in commands.items():
        directives = [
            f"--job-name=parbdg-{options.kind}-{ranks}",
            f"--ntasks={ranks}",
            *options.sbatch,
        ]
        launch = shlex.join([*shlex.split(options.launcher), "-n", str(ranks), *command])
        lines = ["#!/bin/bash", *(f"#SBATCH {directive}" for directive in directives), launch, ""]
        (folder / f"ranks-{ranks}.sbatch").write_text("\n".join(lines))
    where = shlex.quote(str(folder))
    print(f'submit:  for job in {where}/*.sbatch; do sbatch "$job"; done')
    print(f"then:    parbdg scaling report {where}")
