"""Tiny cases in which every pair of features meets. They need no reference.

No run may end in a traceback, and the runs of one draw must agree: one rank and several; a resumed
run and an unbroken one; a sweep's point or a warm start and the case alone; a parameter and its
value written out; an experiment and the model that it prints; a uniform axis and a short periodic
one. random_features.py has the features, and says how another joins them.

As a command: random_pairs.py FIRST COUNT, or random_pairs.py show NUMBER for a draw's cases.
"""

import faulthandler
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from random_draws import draws
from random_features import REFUSED
from random_wording import Wording, written
from support import finish, start

import parbdg

MOST_RANKS, MOST_SECONDS = 4, 300  # of one run, before it counts as hung
BATCH = 50  # draws whose runs on several ranks share one launch
# What is compared, and how much less exact than a frequency it is. Curves and the ends of searches
# have their own precision.
DATASETS = {
    "ground_state/energy": 0,
    "ground_state/mu": 0,
    "ground_state/cell": 1e-6,
    "ground_state/superfluid_fraction": 1e-6,
    "omega": 0,
    "anomalous/omega": 0,
    "unstable/omega": 0,
    "bands/omega": 0,
    "bands/growth_rate": 0,
    "bands/sound_speed": 1e-4,
    "structure_factor/weight": 1e-6,
    "structure_factor/strength": 3e-4,
    "response/strength": 3e-4,
    "ground_state/current": 1e-7,
    "thermal/quantum": 1e-2,
    "thermal/thermal": 1e-2,
    "response/static": 1e-4,
    "response/susceptibility": 1e-4,
    "sweep/threshold": 1e-5,
}
NEEDS_STABILITY = "no response", "thermal: the state is"
WORDS = "stability/verdict", "bands/verdict"


class Outcome(NamedTuple):
    result: parbdg.Result | None
    error: str = ""  # of a refusal or a status 3


def solve(case, comm=None):
    try:
        return Outcome(parbdg.solve(case, comm))
    except parbdg.ConvergenceError as error:
        return Outcome(error.result, str(error))
    except parbdg.InputError as error:
        return Outcome(None, str(error))


def accepted(draw, outcome):
    """The documented limit that the outcome met, if any. Raises if it failed for another reason."""
    if limits := draw.pairs & REFUSED.keys():
        is_named = any(REFUSED[pair] in outcome.error for pair in limits)
        assert is_named and not outcome.result, f"not refused for {limits}: {outcome.error}"
        return "refused"
    assert outcome.result, outcome.error
    failed = [p for p in outcome.result.points or [outcome.result] if not p.converged]
    assert bool(failed) == bool(outcome.error), outcome.error
    if failed and all("would pin it" in point.failure for point in failed):
        for point in failed:
            density = np.abs(point.phi) ** 2
            assert len(point["symmetry_modes/omega"]) and np.ptp(density, axis=1).max() > 1e-3
        return "no Popov's gas around a state that moves freely"
    for point in failed:
        is_unstable = "unstable" in point.get("stability/verdict", "")
        assert is_unstable and point.failure.startswith(NEEDS_STABILITY), point.failure
        assert len(point["anomalous/omega"]) + len(point["unstable/omega"]), "it is stable"
    return "no response of an unstable state" if failed else ""


def assert_agree(draw, first, second, is_short=False):
    """If the second has a short axis, it may go on with modes that vary along that."""
    assert accepted(draw, first) == accepted(draw, second), (
        f"only one has: {first.error}{second.error}"
    )
    if not first.result:
        return
    first, second = first.result, second.result
    for a, b in [(first, second), *zip(first.points, second.points, strict=True)]:
        # A chosen grid may come out otherwise, and a cell is relaxed only so far.
        slack = 1e-6 if draw.has("relaxed cell") else 1e-8
        if draw.has("chosen grid"):
            slack = 4 * draw.case()["solver"]["accuracy"]
        slack += 1e-3 * draw.has("popov")  # its cloud is only so consistent
        # The grid sets moved copies of a state apart, by about the square of the ω of that motion.
        slack += sum(np.sum(np.abs(each.get("symmetry_modes/omega", 0)) ** 2) for each in (a, b))
        # A branch's point has a verdict, which the same ground state alone goes without.
        is_minimum = draw.has("arclength") and a.get(WORDS[0]) == "stable" and WORDS[0] not in b
        implied = (WORDS[0], "anomalous/omega", "unstable/omega") if is_minimum else ()
        for name in set(WORDS).difference(implied):
            assert a.get(name) == b.get(name), f"{name}: {a.get(name)} and {b.get(name)}"
        for name, precision in DATASETS.items():
            if name not in implied and is_comparable(draw, name, a, b, is_short):
                assert (name in a) == (name in b), f"only one has {name}"
                if name in a:
                    assert_close(name, *comparable_parts(name, a, b, is_short), precision + slack)


def is_comparable(draw, name, a, b, is_short):
    if is_short and name in ("ground_state/cell", "ground_state/superfluid_fraction"):
        return False
    # No probe fits a cell that has relaxed, so it matters where the crystal lies.
    if draw.has("relaxed cell") and name.startswith(("response", "structure")) and name in a:
        return np.allclose(np.abs(a.phi), np.abs(b.phi), atol=1e-6)
    return True


def comparable_parts(name, a, b, is_short):
    x, y = np.asarray(a[name]), np.asarray(b[name])
    if is_short and name in ("omega", "bands/omega", "bands/growth_rate"):
        y, beyond = y[..., : x.shape[-1]], y[..., x.shape[-1] :]
        assert "growth" in name or np.all(beyond > 5), f"the uniform axis lacks {name} {beyond}"
    if (
        name == "structure_factor/weight"
    ):  # a multiplet shares its weight in any way, and may be cut
        is_apart = np.diff(a.omega, prepend=0, append=a.omega[-1:]) > 1e-2
        x, y = (each[: len(a.omega)][is_apart[1:] & is_apart[:-1]] for each in (x, y))
    if name == "unstable/omega":  # equal rates come in any order
        x, y = (np.sort(each.real) + 1j * np.sort(each.imag) for each in (x, y))
    return x, y


def assert_close(name, x, y, precision):
    assert x.shape == y.shape, f"{name}: {x.tolist()} and {y.tolist()}"
    size = np.nan_to_num(np.abs(x))
    limit = precision * (size.max(initial=0) + (0 if name.endswith("strength") else 1))
    if name.endswith(("omega", "growth_rate")):  # rounding moves ω², which shows near zero
        limit += 1e-11 / (size + 1e-6)
    is_close = (np.abs(x - y) <= limit + 1e-14) | (np.isnan(x) & np.isnan(y))
    assert np.all(is_close), f"{name}: {x[~is_close][:4].tolist()} and {y[~is_close][:4].tolist()}"


def simplifications(draw):
    """Their names, and what each changes in the wording, given the result before it."""
    if draw.has("sweep", "start"):
        yield "the case alone", lambda _: {"is_warm": False}
    if draw.has("parameters"):
        yield "values written out", lambda _: {"is_named": False}
    if draw.has("experiment"):
        yield "the printed model", lambda result: {"printed": result}
    if draw.along("uniform") and not draw.has("relaxed cell"):  # in which it would relax too
        yield "a short periodic axis", lambda _: {"is_short": True}


def check_on_one_rank(draw, tally):
    """Returns the outcome of the draw's own case."""
    if draw.has("start"):
        earlier = written(draw, Wording(is_earlier=True))
        earlier["output"]["path"] = f"earlier-{draw.seed}.h5"
        outcome = solve(earlier)
        assert draw.pairs & REFUSED.keys() or not outcome.error, f"the start: {outcome.error}"
        if outcome.error:  # the limit is met without it too
            draw = draw._replace(features={g: n for g, n in draw.features.items() if g != "start"})
    last = own = solve(written(draw, wording := Wording()))
    if accepted(draw, own) == "refused":
        return own
    if points := own.result.points:
        last = Outcome(points[-1], points[-1].failure)
    for name, changes in simplifications(draw):
        wording = wording._replace(**changes(last.result))
        outcome = solve(written(draw, wording))
        try:
            assert_agree(draw, last, outcome, wording.is_short)
        except AssertionError as error:
            raise AssertionError(f"against {name}: {error}") from None
        last = outcome
        tally[f"agree with {name}"] += 1
    return own


def jobs_of(draw):
    """The ranks of each job, and whether it stops as soon as it may."""
    rng, most = draw.numbers("jobs"), int(draw.features.get("ranks", "1")[0])
    stops = int(rng.choice([1, 2, 4, 8, 12])) if draw.has("stops") else 0
    return [*((int(rng.choice([1, most])), True) for _ in range(stops)), (most, False)]


def run_jobs(number, case, jobs, world=None):
    """Leaves the result, and a note of the error and the stops. Collective over any `world`."""
    case, error, stops = parbdg.Case(case).replace({"output.path": f"{number}.h5"}), "", 0
    for ranks, is_short in jobs:
        comm, stop = world and world.Split(world.rank >= ranks), True
        if not world or world.rank < ranks:
            with suppress(parbdg.Interrupted):
                error = solve(
                    case.replace({"checkpoint.wall_time": 0} if is_short else {}), comm
                ).error
                stop = False
        if world:
            request = world.Ibarrier()
            while not request.Test():  # ranks that wait leave the cores to the others
                time.sleep(0.005)
            stop = world.bcast(stop)
            comm.Free()
        if not stop:
            break
        stops += 1
    if not world or not world.rank:
        Path(f"{number}.json").write_text(json.dumps({"error": error, "stops": stops}))


def serve_batch():
    """Under the launcher."""
    from mpi4py import MPI

    for run in json.loads(Path("batch.json").read_text()):
        faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
        run_jobs(*run, MPI.COMM_WORLD)


def launch(runs):
    """Yields each run that ends the launch, with its last words; the rest get another launch."""
    while runs:
        Path("batch.json").write_text(json.dumps(runs))
        ranks = max(ranks for *_, jobs in runs for ranks, _ in jobs)
        with suppress(subprocess.TimeoutExpired):
            said = "it hung"
            said = finish(
                start(__file__, "serve", ranks=ranks), None, MOST_SECONDS * len(runs)
            ).stderr
        if runs := [run for run in runs if not Path(f"{run[0]}.json").exists()]:
            yield runs.pop(0)[0], said[:3000]


def check_jobs(draw, own, tally):
    note, path = json.loads(Path(f"{draw.seed}.json").read_text()), Path(f"{draw.seed}.h5")
    try:
        assert_agree(
            draw, own, Outcome(parbdg.load(path) if path.exists() else None, note["error"])
        )
    except AssertionError as error:
        raise AssertionError(f"against the jobs {jobs_of(draw)}: {error}") from None
    tally["agree with several ranks"] += draw.has("ranks")
    tally["agree with a resumed run"] += note["stops"] > 0


def check(batch, tally, met=None):
    """Yields each draw that fails, and why. Counts the others, and notes their pairs."""
    outcomes, runs = {}, []
    for draw in batch:
        try:
            own = check_on_one_rank(draw, tally)
            if own.result:
                run = draw.seed, written(draw, Wording()), jobs_of(draw)
                if draw.has("ranks"):
                    runs.append(run)
                elif draw.has("stops"):
                    run_jobs(*run)
            outcomes[draw.seed] = draw, own
        except Exception as error:
            yield draw, explained(error)
    for seed, said in launch(runs):
        draw, _ = outcomes.pop(seed)
        yield draw, f"the jobs {jobs_of(draw)} broke off:\n{said}"
    for draw, own in outcomes.values():
        try:
            if Path(f"{draw.seed}.json").exists():
                check_jobs(draw, own, tally)
        except AssertionError as error:
            yield draw, explained(error)
        else:
            tally[accepted(draw, own) or "solved"] += 1
            if met is not None:
                met |= draw.pairs if own.result else draw.pairs & REFUSED.keys()


def explained(error):
    return (
        str(error) if isinstance(error, AssertionError) and error.args else traceback.format_exc(-4)
    )


def main(first, count):
    chosen, tally, met = list(islice(draws(), first, first + count)), Counter(), set()
    for at in range(0, count, BATCH):
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            for draw, reason in check(chosen[at : at + BATCH], tally, met):
                tally["failed"] += 1
                print(f"draw {draw.seed} {[*draw.features.values()]}: {reason}", flush=True)
    print(f"{count} draws:", ", ".join(f"{n} {name}" for name, n in sorted(tally.items())))
    print(f"{len(met)} pairs of features met in the draws that passed")
    sys.exit("failed" in tally)


if __name__ == "__main__":
    logging.getLogger("parbdg").setLevel(logging.ERROR)
    if sys.argv[1] == "serve":
        serve_batch()
    elif sys.argv[1] == "show":
        shown = next(islice(draws(), int(sys.argv[2]), None))
        for wording in [Wording(is_earlier=True)] * shown.has("start") + [Wording()]:
            print(json.dumps(written(shown, wording), ensure_ascii=False))
    else:
        main(*map(int, sys.argv[1:3]))
