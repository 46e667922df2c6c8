"""SIMULATE a run with a core for every rank, and say what it would wait for.

    python benchmarks/replay.py 16 case.yaml --set grid.points=64

The ranks share this machine's cores, and log their CPU time and their MPI calls. The logs are then
replayed, each rank on a clock of its own, so Python, serial stretches and imbalance all count. The
network is a model. The launcher, MPI-IO and contention for memory are left out, and ranks that
share a core cool each other's caches. It needs Open MPI with its headers (libopenmpi-dev).
"""

import argparse
import marshal
import os
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from replaying.timeline import Event, Link, Stack, critical_path

from parbdg.parallel.launcher import launch_command

PARTS = Path(__file__).with_name("replaying")
PHASES = {  # a stack belongs to the first of these that it passes through
    "analyses": ("analyses/bands", "analyses/response", "analyses/sound", "bands/"),
    "files": ("storage/", "study/written"),
    "grid and error bars": ("grids/",),
    "state": ("states/",),
    "modes": ("search/",),
}
CARRIERS = ("parallel/", "spaces/", "eigen/shell", "tasks/", "planning/")  # of others' MPI calls


@dataclass
class Replay:
    path: list[Link]  # the critical one
    work: list[float]  # each rank's seconds
    calls: int  # to MPI, by the rank that makes most

    @classmethod
    def of(cls, logs: list[list[Event]]) -> "Replay":
        work = [sum(event.seconds for event in log) for log in logs]
        calls = max(sum(event.kind != "work" for event in log) for log in logs)
        return cls(critical_path(logs), work, calls)

    @property
    def seconds(self) -> float:
        return self.path[-1].end

    @property
    def start_up(self) -> float:
        """Until the run makes its communicator: imports, MPI's and PETSc's start, and the case."""
        return next(
            link.end
            for link in self.path
            if link.event.kind != "work" and "study/" in "".join(_ours(link.event.stack))
        )

    def shares(self) -> dict[str, Counter[str]]:
        """The critical path's seconds after the start-up, divided in three ways."""
        phases, calls, samples = Counter(), Counter(), Counter()
        start_up, pending = self.start_up, 0.0
        for link in (link for link in self.path if link.end > start_up):
            places = _ours(link.event.stack)
            phase = _phase(link.event.stack)
            phases[phase] += link.seconds
            pending += link.seconds
            if link.event.kind == "work":
                samples[places[0] if places else "Python"] += 1
            else:
                caller = next((place for place in places if not place.startswith(CARRIERS)), "")
                calls[f"{phase}: {link.event.name} for {caller}"] += pending
                pending = 0.0
        calls["the end"] += pending
        network = sum(link.seconds for link in self.path if link.is_network)
        each = (self.seconds - start_up - network) / max(samples.total(), 1)
        functions = Counter({place: each * count for place, count in samples.items()})
        return {
            "phase": phases,
            "call, with the work that leads to it": calls,
            "function, by samples": functions + Counter({"the network": network}),
        }

    def report(self, rows: int) -> str:
        lines = [
            f"SIMULATED on {len(self.work)} ranks: {self.seconds:.2f} s, with a start-up of "
            f"{self.start_up:.2f} s. The busiest rank works {max(self.work):.2f} s, and the mean "
            f"one {sum(self.work) / len(self.work):.2f} s. Up to {self.calls} MPI calls."
        ]
        for title, seconds in self.shares().items():
            lines += ["", f"The critical path by {title}:"]
            lines += [f"{value:8.3f} s  {name}" for name, value in seconds.most_common(rows)]
        return "\n".join(lines)


@cache
def _ours(stack: Stack) -> list[str]:
    """Its places within the package, from the innermost."""
    places = ((file.rpartition("/parbdg/"), function) for file, function, _ in stack)
    return [f"{file} {function}" for (_, is_ours, file), function in places if is_ours]


@cache
def _phase(stack: Stack) -> str:
    found = (name for name, files in PHASES.items() for p in _ours(stack) if p.startswith(files))
    return next(found, "other")


def record(ranks: int, arguments: list[str], folder: Path, tree: Path | None = None) -> None:
    """Run `python -m ARGUMENTS`, with the package in `tree` if given, and log into `folder`."""
    library = folder.absolute() / "log.so"
    subprocess.run(["mpicc", "-O2", "-shared", "-fPIC", "-o", library, PARTS / "log.c"], check=True)
    rank = ["env", f"LD_PRELOAD={library}", sys.executable, PARTS / "rank.py", folder, *arguments]
    settings = {"OMPI_MCA_mpi_yield_when_idle": "1"} | ({"PYTHONPATH": str(tree)} if tree else {})
    # Python's copy of the environment lacks what MPI has added, which would confuse mpirun.
    command, environment = [*launch_command(ranks), *rank], os.environ | settings
    subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)


def read_logs(folder: Path, ranks: int) -> list[list[Event]]:
    def read(rank: int) -> list[Event]:
        stacks = marshal.loads((folder / f"{rank}.stacks").read_bytes())
        lines = map(str.split, (folder / f"{rank}.log").read_text().splitlines())
        return [
            Event(kind, name, float(seconds), stacks[int(stack)], *map(int, numbers))
            for kind, name, seconds, stack, *numbers in lines
        ]

    return [read(rank) for rank in range(ranks)]


def replay(
    ranks: int, arguments: list[str], tree: Path | None = None, keep: Path | None = None
) -> Replay:
    """Of `parbdg ARGUMENTS`. The result file is thrown away, and so are the logs unless kept."""
    with tempfile.TemporaryDirectory(dir=os.environ.get("PARBDG_SCRATCH")) as scratch:
        folder = keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        # Checkpoints go by the wall clock, which for ranks that share a core runs far ahead.
        settings = ["--quiet", "-o", f"{scratch}/result.h5", "--set=checkpoint.every=1e9"]
        record(ranks, ["parbdg", *settings, *arguments], folder, tree)
        return Replay.of(read_logs(folder, ranks))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--tree", type=Path, help="a folder with another release's parbdg/")
    parser.add_argument("--keep", type=Path, help="a folder for the logs")
    parser.add_argument("--rows", type=int, default=12, help="of each table")
    parser.add_argument("ranks", type=int)
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="of parbdg: a case, and --set")
    options = parser.parse_args()
    print(replay(options.ranks, options.arguments, options.tree, options.keep).report(options.rows))
