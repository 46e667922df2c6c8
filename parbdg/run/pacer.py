"""Runs the solvers step by step, and brings the groups together to save or to stop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import monotonic

from ..errors import InputError, Interrupted
from ..parallel.failure import wait_for_all
from ..parallel.group import Group
from ..parallel.team import Team
from .clock import Clock
from .reporter import Reporter, Status


@dataclass(frozen=True)
class Pacer:
    team: Team
    clock: Clock
    reporter: Reporter
    save: Callable[[], str] | None  # collective; returns where it saved

    def drive(self, steps: Iterator[Status]) -> None:
        """Exhaust each group's own steps. Groups run freely between meetings."""
        clock, everyone = self.clock, Group(self.team.comm)
        finished, interval = False, 5.0
        while True:
            meeting = monotonic() + interval
            while not finished:
                clock.begin_step()
                status = next(steps, None)
                if finished := status is None:
                    break
                clock.end_step()
                self.reporter.progress(status)
                due = clock.must_save or clock.must_stop or monotonic() > meeting
                if self.save and self.team.group.max(due):
                    break
            self.wait()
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
                self._save(self.save, "a signal" if signalled else "its time limit", bool(stop))
            if not busy:
                return

    def wait(self) -> None:
        with self.team.group.meter.activity("waiting"):
            wait_for_all(self.team.comm)

    def _save(self, save: Callable[[], str], reason: str, stop: bool) -> None:
        meter = self.team.group.meter
        try:
            with self.clock.saving(), meter.phase("checkpoints"), meter.activity("io"):
                where = save()
        except InputError as error:
            if stop:
                raise InputError(f"stopped on {reason}, but {error}") from None
            self.reporter.warn(f"no new checkpoint, and the run goes on: {error}")
            return
        if stop:
            raise Interrupted(f"stopped on {reason}; saved {where}. The same command resumes.")
