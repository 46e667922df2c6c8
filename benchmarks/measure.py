"""What the benchmarks share: the unit F, timed runs of the whole program, and their ratios."""

import atexit
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np
import scipy.fft

import parbdg
from parbdg.parallel.launcher import launch_command

EXAMPLES = Path(__file__).parents[1] / "examples"
PAPER_3D = [
    "3d-junction",
    "3d-no-junction",
    "3d-anisotropic-junction",
    "3d-anisotropic-no-junction",
]


def unit_f(seconds: float = 5.0) -> float:
    """The mean time of one rfftn and irfftn of a 128³ array on one core."""
    field, count, start = np.random.default_rng(0).random((128,) * 3), 0, time.perf_counter()
    while time.perf_counter() - start < seconds:
        scipy.fft.irfftn(scipy.fft.rfftn(field, workers=1), workers=1)
        count += 1
    return (time.perf_counter() - start) / count


@dataclass
class Run:
    seconds: float  # of the whole process, the launcher included
    result: parbdg.Result

    @property
    def gigabytes(self) -> float:
        return self.result.statistics["peak_memory"] / 1e9


@cache
def released(commit: str = "e4a851a") -> Path:
    """A folder with that release's package, from the git history; it lasts as long as we run."""
    folder = Path(tempfile.mkdtemp(dir=os.environ.get("PARBDG_SCRATCH")))
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.check_output(["git", "archive", commit, "parbdg"], cwd=EXAMPLES.parent)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    compileall.compile_dir(folder, quiet=1)  # or its first run would pay for that
    return folder


def run(
    case: str | dict,
    ranks: int = 1,
    may_fail: bool = False,
    source: Path = EXAMPLES.parent,
    **settings: object,
) -> Run:
    """Run an example or a case, with keys such as grid__points changed, and without amplitudes.

    `source` is the folder that holds the package to be run.
    """
    changes = {"output.amplitudes": False} | {k.replace("__", "."): v for k, v in settings.items()}
    path = EXAMPLES / f"{case}.yaml" if isinstance(case, str) else "case.json"
    command = [sys.executable, "-m", "parbdg", str(path), "--quiet"]
    command += [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]
    command = launch_command(ranks) + command if ranks > 1 else command
    env = os.environ | {"PYTHONPATH": str(source)}
    with tempfile.TemporaryDirectory(dir=os.environ.get("PARBDG_SCRATCH")) as folder:
        Path(folder, "case.json").write_text(json.dumps(case))
        start = time.perf_counter()
        done = subprocess.run(
            [*command, "-o", "r.h5"], cwd=folder, env=env, capture_output=True, text=True
        )
        seconds = time.perf_counter() - start
        if done.returncode and not (may_fail and done.returncode == 3):
            sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
        return Run(seconds, parbdg.load(next(Path(folder).glob("r*.h5"))))


def print_times(runs: dict[str, Callable[[], Run]], profiled: Sequence[str]) -> None:
    """One run of each, between two measurements of F."""
    before = unit_f()
    done = {name: each() for name, each in runs.items()}
    f = (before + unit_f()) / 2
    print(f"F = {1e3 * f:.1f} ms\n")
    print("| case | seconds | F | GB | products | of the state |\n" + "|---" * 6 + "|")
    for name, each in done.items():
        figures = f"{each.seconds:.1f} | {each.seconds / f:.0f} | {each.gigabytes:.2f}"
        s = each.result.statistics
        print(
            f"| {name} | {figures} | {s['operator_applications']} | {s['ground_state_products']} |"
        )
    for name in profiled:
        s = done[name].result.statistics
        shares = {k[8:]: v / s["seconds_total"] for k, v in s.items() if k.startswith("seconds_")}
        print(f"\n{name}:", ", ".join(f"{k} {share:.0%}" for k, share in shares.items()))


def ratio(name: str, a: float, b: float) -> None:
    print(f"| {name} | {a:.4g} / {b:.4g} = {a / b:.2f} |", flush=True)


def ratio_of_turns(name: str, a: Sequence[float], b: Sequence[float]) -> None:
    """Single timings on a shared machine vary by a fifth, so give medians and each turn's ratio."""
    turns = ", ".join(f"{x / y:.2f}" for x, y in zip(a, b))
    ratio(f"{name} (median s; turns: {turns})", median(a), median(b))


def run_parts(*parts: Callable[[], None]) -> None:
    """Those that the command line names, or else all."""
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        by_name[name]()
