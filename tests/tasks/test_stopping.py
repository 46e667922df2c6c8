"""Tasks save and stop by the one rule."""

import logging
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from support import cli, family, finish, make_case, mixture, solve_in_short_jobs, start, write

import parbdg

STOP = "--set=checkpoint.wall_time=0"
FLOW = {
    "grid": {"boundary": "periodic", "half_width": np.pi / 2, "points": 16},
    "model": {"density": 1, "beta": 1, "potential": "2*sin(x)^2", "velocity": [0.1]},
    "solver": {"modes": 1, "tolerance": 1e-7, "accuracy": 1e-3},
    "bands": {"path": [[0.1], [0.5]], "count": 3},
    "sweep": {"key": "model.velocity[0]", "values": [0.3, 0.9]},
}


def test_a_dealt_sweep_stops_within_its_points_and_goes_on_with_other_ranks():
    case = mixture(modes=4) | {"sweep": {"key": "model.rabi", "values": [0.3, 2]}}
    cli(write(case), STOP, ranks=2, status=75)
    saved = sorted(path.name for path in Path("case.checkpoint.points").iterdir())
    assert saved == ["0000.checkpoint.h5", "0001.checkpoint.h5"]
    resumed, _ = solve_in_short_jobs(case)
    assert np.abs(resumed.omega - parbdg.solve(case).omega).max() < 1e-9


def test_a_signal_to_one_group_of_a_sweep_stops_all():
    sweep = {"key": "model.rabi", "start": 0.3, "stop": 2, "count": 80}
    process = start("-m", "parbdg", write(mixture(modes=4) | {"sweep": sweep}), ranks=2)
    next(line for line in process.stderr if "point 2 of" in line)
    os.kill(family(process.pid)[-1], signal.SIGTERM)
    assert "stopped on a signal" in finish(process, 75).stderr
    assert not Path("case.checkpoint.points/0039.h5").exists()


@pytest.mark.slow
def test_the_search_for_a_threshold_obeys_a_signal_and_goes_on():
    process = start("-m", "parbdg", write(FLOW))
    next(line for line in process.stderr if "looking for the threshold" in line)
    process.send_signal(signal.SIGTERM)
    finish(process, 75)
    resumed, jobs = solve_in_short_jobs(FLOW, most=2000)
    assert jobs > 2
    assert resumed["sweep/threshold"] == pytest.approx(parbdg.solve(FLOW)["sweep/threshold"], 1e-5)


def test_ranks_without_a_sector_take_probes_and_join_the_saves():
    """A line has two sectors, so two of the four ranks have no part in its modes."""
    probes = {"probes": ["x", "x^2", "x^3", "x^4"], "stop": 6, "width": 0.3}
    case = make_case(32, 6, 2, trap=1, beta=5) | {"output": {"response": probes}}
    cli(write(case | {"checkpoint": {"every": 0}}), ranks=4)
    result = parbdg.load("case.h5")
    assert result.statistics["working_ranks"] == 4
    assert result["response/strength"] == pytest.approx(
        parbdg.solve(case)["response/strength"], abs=1e-6
    )


def test_a_save_that_fails_only_warns_in_every_phase(caplog):
    """A folder takes the checkpoints' names once the run is under way."""

    class Saboteur(logging.Handler):
        def emit(self, record):
            if "resuming" in record.getMessage():
                Path("case.checkpoint.h5").unlink()
                Path("case.checkpoint.h5").mkdir()

    case = FLOW | {"sweep": None, "output": {"path": "case.h5"}}
    case["output"]["response"] = {"probes": ["cos(2*x)"], "stop": 6, "width": 0.5}
    with pytest.raises(parbdg.Interrupted):
        parbdg.solve(case | {"checkpoint": {"wall_time": 0}})
    logging.getLogger("parbdg").addHandler(saboteur := Saboteur())
    try:
        with caplog.at_level(logging.INFO, "parbdg"):
            result = parbdg.solve(case | {"checkpoint": {"every": 0}})
    finally:
        logging.getLogger("parbdg").removeHandler(saboteur)
    assert "no new checkpoint, and the run goes on" in caplog.text
    assert result.converged and "bands/omega" in result and "response/strength" in result
