"""The one rule to save and to stop. Solvers are iterators, and the pacer takes their steps."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from time import monotonic
from typing import Any

from mpi4py import MPI

from ..errors import InputError, Interrupted, ParbdgError
from ..parallel.failure import sleep_until, together
from ..parallel.group import Group
from ..parallel.meter import Meter
from ..parallel.team import Team
from ..spaces.blocks import Field
from .clock import Clock
from .reporter import Reporter, Status
from .saved import Snapshot

# Groups meet at least this often, in seconds and in steps, since a signal may reach only one.
_MEETING_SECONDS, _MEETING_STEPS = 5.0, 30
_ORDER = 75  # the tag of the first rank's messages to idle ones


@dataclass
class Pacer:
    """Of one solve, on all ranks of `comm`. Every team that works in it is the first so many.

    A solve has phases, counted from 0. A resumed one passes quickly through those that an earlier
    job had finished. It does not save meanwhile, which would lose what that job did afterwards.
    """

    comm: MPI.Comm
    clock: Clock
    reporter: Reporter
    meter: Meter
    # Collective over `comm`: saves a header and this rank's fields, and returns where.
    save: Callable[[Any, dict[str, Field]], str] | None
    resumed_phase: int = 0
    phase: int = 0
    heading: str = ""  # of each line of progress
    kept: dict[str, Snapshot] = field(default_factory=dict)  # in every checkpoint, by its keeper

    def drive(self, team: Team, steps: Iterator[Status], snapshot: Callable[[], Snapshot]) -> None:
        """Collective over the team. Exhaust each group's own steps; they run freely, and meet to
        save. Raises Interrupted, after saving, if the run must stop."""
        clock, everyone = self.clock, Group(team.comm)
        finished, interval = False, _MEETING_SECONDS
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
            interval = max(interval, _MEETING_STEPS * longest)
            if self._may_save and (save or stop):
                reason = ("a signal" if signalled else "its time limit") if stop else ""
                current = snapshot()
                self._tell(range(team.comm.size, self.comm.size), reason)
                self.save_now(current, reason)
            if not busy:
                return

    def save_now(self, current: Snapshot, reason_to_stop: str = "") -> None:
        """Collective. Save `current` and all that is kept. A failure ends only a run that stops."""
        assert self.save is not None
        whole = reduce(or_, [*self.kept.values(), current, Snapshot({}, {"phase": self.phase})])
        try:
            with self.clock.saving(), self.meter.phase("checkpoints"), self.meter.activity("io"):
                where = self.save(*whole.packed(self.comm))
        except InputError as error:
            if reason_to_stop:
                raise InputError(f"stopped on {reason_to_stop}, but {error}") from None
            self.reporter.warn(f"no new checkpoint, and the run goes on: {error}")
            return
        if reason_to_stop:
            text = f"stopped on {reason_to_stop}; saved {where}. The same command resumes."
            raise Interrupted(text)

    @contextmanager
    def meeting_after(self, team: Team) -> Iterator[None]:
        """Let each group work on its own, then wait for all. One group's error is raised on all."""
        activity = self.meter.activity
        with activity("waiting"), together(team.comm), activity("other"):
            yield

    @contextmanager
    def only(self, working: int, comm: MPI.Comm) -> Iterator[None]:
        """For a block that only the first `working` ranks of `comm` have work in.

        The others sleep at its end, and wake to save the fields that they keep. So nothing that
        needs them may follow a `drive` within the block. Its errors are raised on all.
        """
        with together(comm):
            try:
                yield
            finally:
                self._tell(range(working, comm.size), None)
                while comm.rank >= working and (reason := self._next_order()) is not None:
                    with suppress(ParbdgError):  # the working ranks have it too
                        self.save_now(Snapshot(), reason)

    @property
    def _may_save(self) -> bool:
        return self.save is not None and self.phase >= self.resumed_phase

    def _work(self, team: Team, steps: Iterator[Status], meeting: float) -> bool:
        """Step until there is a reason to meet; return whether the steps have run out."""
        clock = self.clock
        clock.begin_step()
        for status in steps:
            task = self.heading + status.task
            self.reporter.progress(status._replace(task=task, seconds_left=clock.seconds_left))
            if self._may_save:
                clock.end_step()
                if team.group.max(clock.must_save or clock.must_stop or monotonic() > meeting):
                    return False
                clock.begin_step()
        return True

    def _tell(self, idle: range, order: str | None) -> None:
        """An order is to save, with any reason to stop; or None, to go on."""
        for rank in idle if self.comm.rank == 0 else ():
            self.comm.send(order, rank, _ORDER)

    def _next_order(self) -> str | None:
        sleep_until(lambda: self.comm.Iprobe(0, _ORDER))
        order: str | None = self.comm.recv(source=0, tag=_ORDER)
        return order
