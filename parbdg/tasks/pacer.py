"""Runs the solvers step by step, and brings the groups together to save or to stop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from time import monotonic
from typing import Any

from mpi4py import MPI

from ..errors import InputError, Interrupted
from ..parallel.failure import together
from ..parallel.group import Group
from ..parallel.team import Team
from ..spaces.blocks import Field
from .clock import Clock
from .reporter import Reporter, Status
from .saved import Snapshot


@dataclass(frozen=True)
class Pacer:
    clock: Clock
    reporter: Reporter
    # Collective: saves a header and this rank's fields, and returns where.
    save: Callable[[MPI.Comm, Any, dict[str, Field]], str] | None
    kept: dict[str, Snapshot] = field(default_factory=dict)  # in every checkpoint, by its keeper

    def drive(self, team: Team, steps: Iterator[Status], snapshot: Callable[[], Snapshot]) -> None:
        """Exhaust each group's own steps. Groups run freely between meetings."""
        clock, everyone = self.clock, Group(team.comm)
        finished, interval = False, 5.0
        while True:
            with self.meeting_after(team):
                finished = finished or self._work(team, steps, monotonic() + interval)
            busy, save, stop, signalled, longest = everyone.max(
                [
                    not finished,
                    clock.must_save,
                    clock.must_stop,
                    bool(clock.signal),
                    clock.longest_step,
                ]
            )
            interval = max(interval, 30 * longest)
            if self.save and (save or stop):
                self._save(team, snapshot, bool(signalled), bool(stop))
            if not busy:
                return

    @contextmanager
    def meeting_after(self, team: Team) -> Iterator[None]:
        """Let each group work on its own, then wait for all. One group's error is raised on all."""
        activity = team.group.meter.activity
        with activity("waiting"), together(team.comm), activity("other"):
            yield

    def _work(self, team: Team, steps: Iterator[Status], meeting: float) -> bool:
        """Step until there is a reason to meet; return whether the steps have run out."""
        clock = self.clock
        clock.begin_step()
        for status in steps:
            clock.end_step()
            self.reporter.progress(status)
            due = clock.must_save or clock.must_stop or monotonic() > meeting
            if self.save and team.group.max(due):
                return False
            clock.begin_step()
        return True

    def _save(
        self, team: Team, snapshot: Callable[[], Snapshot], signalled: bool, stop: bool
    ) -> None:
        assert self.save is not None
        meter = team.group.meter
        try:
            with self.clock.saving(), meter.phase("checkpoints"), meter.activity("io"):
                whole = reduce(or_, [*self.kept.values(), snapshot()])
                where = self.save(team.comm, *whole.packed(team.comm))
        except InputError as error:
            if stop:
                raise InputError(f"stopped on {_reason(signalled)}, but {error}") from None
            self.reporter.warn(f"no new checkpoint, and the run goes on: {error}")
            return
        if stop:
            raise interruption(signalled, where)


def interruption(signalled: bool, checkpoint: str) -> Interrupted:
    text = f"stopped on {_reason(signalled)}; saved {checkpoint}. The same command resumes."
    return Interrupted(text)


def _reason(signalled: bool) -> str:
    return "a signal" if signalled else "its time limit"
