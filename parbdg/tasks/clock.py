"""When to save and when to stop. The program's own clock decides: launchers swallow signals."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

# However short its time, a job takes this many steps or works this long, so that it gets on.
_LEAST_STEPS, _LEAST_SECONDS = 20, 1.0


class Clock:
    def __init__(self) -> None:
        self._started = self._saved = self._stepped = monotonic()
        self.every = self.limit = float("inf")
        self.signal = ""
        self.is_called_off: Callable[[], bool] = lambda: False  # by other ranks
        self.longest_step = self._longest_save = self._worked = 0.0
        self._steps = 0
        self._expected_end: float | None = None

    @property
    def elapsed(self) -> float:
        return monotonic() - self._started

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Turn SIGTERM, SIGUSR1 and Ctrl-C into a request to stop; a second Ctrl-C is obeyed."""

        def note(number: int, _: Any) -> None:
            self.signal = signal.Signals(number).name
            if number == signal.SIGINT:
                signal.signal(number, signal.SIG_DFL)

        numbers = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
        may_catch = threading.current_thread() is threading.main_thread()
        previous = {number: signal.signal(number, note) for number in numbers if may_catch}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def begin_step(self) -> None:
        self._stepped = monotonic()

    def end_step(self) -> None:
        seconds = monotonic() - self._stepped
        self.longest_step = max(self.longest_step, seconds)
        self._worked += seconds
        self._steps += 1

    @contextmanager
    def forecast(self) -> Iterator[Callable[[float], None]]:
        """Yield a function that is told the share of the block's work that is done.

        Of nested blocks, only the outermost counts.
        """
        start, is_outermost = monotonic(), self._expected_end is None

        def note(share: float) -> None:
            if is_outermost:
                self._expected_end = start + (monotonic() - start) / share

        if is_outermost:
            self._expected_end = 0.0
        try:
            yield note
        finally:
            if is_outermost:
                self._expected_end = None

    @property
    def seconds_left(self) -> float | None:
        """By the forecast, if there is one and it has not passed."""
        left = (self._expected_end or 0.0) - monotonic()
        return left if left > 0 else None

    @contextmanager
    def saving(self) -> Iterator[None]:
        start = monotonic()
        try:
            yield
        finally:
            self._saved = monotonic()
            self._longest_save = max(self._longest_save, self._saved - start)

    @property
    def must_save(self) -> bool:
        return monotonic() - self._saved >= self.every

    @property
    def must_stop(self) -> bool:
        if self.signal or self.is_called_off():
            return self._steps > 0
        # The next step may be on a finer grid than any so far, and the first save is a guess.
        reserve = min(0.15 * self.limit, 120) + 4 * self.longest_step + 2 * self._longest_save
        has_progressed = self._steps >= _LEAST_STEPS or self._worked >= _LEAST_SECONDS
        return has_progressed and self.elapsed + reserve >= self.limit
