"""What the benchmarks share: the unit F, timed runs of the whole program, and their ratios."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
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


def run(case: str, ranks: int = 1, may_fail: bool = False, **settings: object) -> Run:
    """Run an example, with keys such as grid__points changed, and without amplitudes."""
    changes = {"output.amplitudes": False} | {k.replace("__", "."): v for k, v in settings.items()}
    command = [sys.executable, "-m", "parbdg", str(EXAMPLES / f"{case}.yaml"), "--quiet"]
    command += [f"--set={key}={value}" for key, value in changes.items()]
    command = launch_command(ranks) + command if ranks > 1 else command
    with tempfile.TemporaryDirectory(dir=os.environ.get("PARBDG_SCRATCH")) as folder:
        start = time.perf_counter()
        done = subprocess.run([*command, "-o", "r.h5"], cwd=folder, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if done.returncode and not (may_fail and done.returncode == 3):
            sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
        return Run(seconds, parbdg.load(Path(folder, "r.h5")))


def ratio(name: str, a: float, b: float, target: str) -> None:
    print(f"| {name} | {a:.4g} / {b:.4g} = {a / b:.2f} | {target} |")


def ratio_of_turns(name: str, a: Sequence[float], b: Sequence[float], target: str) -> None:
    """Single timings on a shared machine vary by a fifth, so give medians and each turn's ratio."""
    turns = ", ".join(f"{x / y:.2f}" for x, y in zip(a, b))
    ratio(f"{name} (median s; turns: {turns})", median(a), median(b), target)
