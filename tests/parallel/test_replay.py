"""The benchmark that simulates many ranks keeps time as the ranks would."""

import shutil
import subprocess

import pytest
from replaying.timeline import BANDWIDTH, LATENCY, Event, critical_path
from support import ROOT, script


def test_the_critical_path_follows_whoever_comes_last():
    def meeting(kind, name, seconds, root=-1):
        return Event(kind, name, seconds, members=7, size=2, other=root)

    first = [meeting("all", "a", 1), meeting("spread", "b", 5, 0), Event("work", "c", 1)]
    second = [meeting("all", "A", 3), meeting("spread", "B", 1, 0), Event("work", "C", 2)]
    path = critical_path([first, second])
    assert [link.event.name for link in path if not link.is_network] == ["A", "b", "C"]
    assert path[-1].end == pytest.approx(3 + 5 + 2 + 4 * LATENCY, abs=1e-12)


def test_a_message_delays_only_its_receiver():
    sender = [Event("send", "a", 2, other=1, volume=BANDWIDTH), Event("work", "b", 1.5)]
    receiver = [Event("receive", "A", 0.5, other=0), Event("work", "B", 1)]
    assert critical_path([sender, receiver])[-1].end == pytest.approx(4 + LATENCY, abs=1e-12)
    with pytest.raises(ValueError, match="do not match"):
        critical_path([sender[1:], receiver])


@pytest.mark.slow
def test_a_real_run_is_replayed():
    asked = shutil.which("mpicc") and subprocess.run(["mpicc", "--showme"], capture_output=True)
    if not asked or asked.returncode:
        pytest.skip("needs Open MPI's compiler")
    case = ROOT / "examples/paper/2d-junction.yaml"
    script(f"""
import sys
sys.path.insert(0, {str(ROOT / "benchmarks")!r})
from replay import replay

run = replay(3, [{str(case)!r}, "--set=solver.symmetry=false", "--set=grid.points=64"])
assert 0 < run.start_up < max(run.work) <= run.seconds < sum(run.work)
phases = run.shares()["phase"]
assert abs(phases.total() + run.start_up - run.seconds) < 1e-6
assert phases["modes"] > phases["state"] > 0
""")
